/* The loops of Stephens' method over one draw's n x k probabilities. */
#ifndef FMC_STEPHENS_H
#define FMC_STEPHENS_H

#include "simd/dispatch.h"

typedef struct {
    /* totals += p, over `count` values. Returns their sum, or NaN if any is negative or NaN. */
    double (*add)(const double *p, size_t count, double *totals);
    /* Changes the permutation with which p counts in the totals. */
    void (*move)(const double *p, size_t n, size_t k, const int64_t *from, const int64_t *to,
                 double *totals);
    /* gain[l * k + j] = the sum over i of log_q[i * k + l] * p[i * k + j]. */
    void (*gains)(const double *p, const double *log_q, size_t n, size_t k, double *gain);
} fmc_stephens_kernels;
FMC_DECLARE_TARGETS(fmc_stephens_kernels, fmc_stephens_kernels);

#endif
