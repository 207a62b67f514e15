/* Hot loops over a series of draws. */
#ifndef FMC_SERIES_H
#define FMC_SERIES_H

#include "simd/dispatch.h"

enum { FMC_LAG_BLOCK = 12, FMC_SMALLEST_TRANSFORM = 64 };

/* Complex numbers as two arrays. */
typedef struct {
    double *real, *imaginary;
} fmc_complex;

typedef struct {
    /* Finds the extremes, and says whether every value is finite. */
    bool (*extent)(const double *x, size_t count, double *low, double *high);
    /* Subtracts the mean, reports it, and returns the sum of squares: exactly 0 for a constant. */
    double (*centre)(double *x, size_t count, double *mean);
    /* sums[j] += the sum over i of x[i] * x[i + lag + j], for j below FMC_LAG_BLOCK. */
    void (*add_lagged_products)(const double *x, size_t count, size_t lag, double *sums);
    /* Fourier transforms in place, into and out of a scrambled order. `size` is a power of two, at
     * least FMC_SMALLEST_TRANSFORM. For each power of two h below it and each j below h, twiddle
     * h + j is exp(-i pi j / h). */
    void (*transform_to_scrambled)(fmc_complex z, size_t size, fmc_complex twiddles);
    void (*transform_from_scrambled)(fmc_complex z, size_t size, fmc_complex twiddles);
    /* power[i] += |z[i]|^2 / size. */
    void (*add_power)(fmc_complex z, size_t size, double *power);
} fmc_series_kernels;

FMC_DECLARE_TARGETS(fmc_series_kernels, fmc_series_kernels);

#endif
