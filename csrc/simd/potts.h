/* Hot loops on a stretch of one colour class of a lattice. */
#ifndef FMC_SIMD_POTTS_H
#define FMC_SIMD_POTTS_H

#include "base/random.h"
#include "simd/dispatch.h"

enum { FMC_MOST_NEIGHBOURS = 12 };

/* Slots first to first + count - 1, both numbers being multiples of 64. The neighbours of slot i
 * are the slots i + offset[n]. Slots with 0xff in `skip` are neither changed nor counted. */
typedef struct {
    uint8_t *labels;
    const uint8_t *skip;
    const ptrdiff_t *offset;
    size_t degree, k, first, count;
} fmc_sites;

/* How a site's neighbours split into groups of equal labels is told by three sums over the groups:
 * of their sizes, of the pairs in them and of the triples. These weights give each split of up to 6
 * neighbours its own byte, and each split of up to 12 its own byte for that number of pairs. */
enum {
    FMC_PAIR_CODE = 5,
    FMC_TRIPLE_CODE = 13,
    FMC_ONE_BYTE_DEGREE = 6,
    FMC_SPLIT_CODES = 67 * 256
};

typedef struct {
    uint32_t from, to;
} fmc_link;

typedef struct {
    /* weight[d] belongs to a label with d fewer equal neighbours than the commonest, or if `repels`
     * d more than the rarest. It has 16 entries. */
    void (*draw_prior)(fmc_sites sites, const float *weight, bool repels, fmc_stream *stream);

    /* Weighs a label by the exponential of its log-density in the tile, times pull[its number of
     * equal neighbours]. `pull` has 16 entries; those in use are from 1 to 2^60. The tile is
     * overwritten. */
    void (*draw_hidden)(fmc_sites sites, const float *pull, double *tile, size_t stride,
                        fmc_stream *stream);

    /* Counts the neighbours that share their site's label. */
    uint64_t (*count_equal)(fmc_sites sites);

    /* Adds each site to bins[the code of its split], where that is one of `codes`. Other bins may
     * change too. */
    void (*count_splits)(fmc_sites sites, const uint16_t *codes, size_t code_count, uint32_t *bins);

    /* Bonds each site to each equal neighbour with this probability. parent[site] becomes one
     * bonded neighbour, or the site itself; the other bonds go to `links`, which has 16 spare
     * entries. Returns their number. */
    size_t (*bond)(fmc_sites sites, double probability, fmc_stream *stream, uint32_t *parent,
                   fmc_link *links);
} fmc_potts_kernels;

FMC_DECLARE_TARGETS(fmc_potts_kernels, fmc_potts_kernels);

#endif
