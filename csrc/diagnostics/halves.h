/* R-hat and effective sample size of chains that are each split in two. */
#ifndef FMC_HALVES_H
#define FMC_HALVES_H

#include "base/memory.h"
#include "simd/series.h"

typedef struct {
    const fmc_series_kernels *kernels;
    /* A half has `length` draws: an odd chain's middle draw is in neither. */
    size_t chains, draws, length;
    /* The caller writes [chains][draws] values here before each fmc_halves_centre. */
    double *series;
    double *means;
    /* The mean variance within halves, and the estimate of the target's variance. */
    double within, pooled;
    /* Sums over halves of the products at each lag, and room to find them all by transform. */
    double *products;
    size_t size;
    fmc_complex signal, twiddles;
} fmc_halves;

fmc_halves fmc_halves_take(fmc_arena *arena, const fmc_series_kernels *kernels, size_t chains,
                           size_t draws, bool with_ess);

/* Centres each half of the series and compares their means. The two below come after it. */
void fmc_halves_centre(fmc_halves *halves);
double fmc_halves_rhat(const fmc_halves *halves);
double fmc_halves_ess(fmc_halves *halves);

#endif
