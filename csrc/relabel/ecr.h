/* ECR (Papastamoulis and Iliopoulos 2010) for one draw, in two steps so that threads can share
 * the first. Labels lie in "slots": a sampler's own order of the observations, with gaps that hold
 * FMC_NO_LABEL in every draw and in the pivot. Any slot array may be read up to the next multiple
 * of 64, whatever lies there. */
#ifndef FMC_ECR_H
#define FMC_ECR_H

#include "base/memory.h"
#include "base/random.h"
#include "simd/dispatch.h"

/* A pivot, prepared for counting. Threads may share it. */
typedef struct fmc_pivot fmc_pivot;

/* Scratch for fmc_ecr_solve; one per thread. */
typedef struct fmc_ecr_work fmc_ecr_work;

/* Both give NULL when the arena fails. */
fmc_pivot *fmc_pivot_create(fmc_arena *arena, size_t k, size_t slots, fmc_level level);
fmc_ecr_work *fmc_ecr_work_create(fmc_arena *arena, size_t k, fmc_level level);

/* Copies `slots` labels. May be called again, and allocates nothing. */
void fmc_pivot_set(fmc_pivot *pivot, const uint8_t *labels);

/* New labels may be written here, and then passed to fmc_pivot_set. */
uint8_t *fmc_pivot_labels(fmc_pivot *pivot);

/* Adds to overlap[a * k + j] the number of slots in [first, first + count) that have label a in
 * `labels` (the whole array) and j in the pivot. `first` is a multiple of 64. */
void fmc_ecr_overlap(const fmc_pivot *pivot, const uint8_t *labels, size_t first, size_t count,
                     uint32_t *overlap);

/* Sets new_label[old] from the overlap of all slots, and tells whether the draw was tied.
 * Ties go to the lexicographically smallest relabelled vector over the n observations, observation
 * i being labels[slot_of ? slot_of[i] : i]; `stream` shuffles the empty components. */
bool fmc_ecr_solve(fmc_ecr_work *work, const uint32_t *overlap, const uint8_t *labels,
                   const uint32_t *slot_of, size_t n, fmc_stream *stream, uint8_t *new_label);

#endif
