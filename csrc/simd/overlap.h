/* ECR's vector loops. They need a byte shuffle and a bit mask of a comparison, so only AVX2 and
 * AVX-512 have them; elsewhere the table's functions are NULL. */
#ifndef FMC_OVERLAP_H
#define FMC_OVERLAP_H

#include "simd/dispatch.h"

enum {
    /* Masks cost k^2, so above this k a histogram is faster. */
    FMC_MASK_LIMIT = 16,
    /* A score holds the matches above one octal digit for each label, in 32 bits. */
    FMC_SCORE_LABELS = 6,
    FMC_SCORE_MATCHES = 1 << (32 - 3 * FMC_SCORE_LABELS)
};

/* For each 64 slots the pivot has one mask per label, padded with zeros to this many. */
static inline size_t fmc_masks_per_word(size_t k) { return k <= 4 ? 4 : (k + 7) / 8 * 8; }

typedef struct {
    /* As fmc_ecr_overlap, with both arrays starting at the first slot. */
    void (*count)(const uint64_t *pivot_masks, const uint8_t *labels, size_t slots, size_t k,
                  uint32_t *overlap);
    /* The best score over all permutations. By becoming j, label a, unless it is empty, sets the
     * digit at bit shift[a] to 6 - j, or to j + 1 if `last`. So the score belongs to the first or
     * the last of the best permutations, in the order that the shifts give. */
    uint32_t (*best_score)(const uint32_t *overlap, size_t k, const uint32_t *shift, bool last);
} fmc_overlap_kernels;
FMC_DECLARE_TARGETS(fmc_overlap_kernels, fmc_overlap_kernels);

#endif
