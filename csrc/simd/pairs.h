/* The likelihood ratio of a reversible jump, over the members of the components that it changes. */
#ifndef FMC_PAIRS_H
#define FMC_PAIRS_H

#include "simd/dispatch.h"

/* The log of a weight times a normal density, less a constant: peak + curvature (y - mean)^2. */
typedef struct {
    double mean, curvature, peak;
} fmc_parabola;

typedef struct {
    /* The members have either label; the two may be equal. */
    uint8_t labels[2];
    /* Two components against `others` of them, which is 1 or 2. */
    fmc_parabola pair[2], other[2];
    size_t others;
} fmc_contest;

typedef struct {
    /* The members' log-likelihood under the pair, less that under the others. `count` is a multiple
     * of FMC_SLOT_STEP, and at most FMC_BLOCK. */
    double (*gain)(const fmc_contest *contest, const double *y, const uint8_t *labels,
                   size_t count);
} fmc_pair_kernels;

FMC_DECLARE_TARGETS(fmc_pair_kernels, fmc_pair_kernels);

#endif
