/* The hot loops of the linear Gaussian model, and with them all the operations that its families
 * share. Only for files that are compiled once per target. */
#ifndef FMC_SIMD_GAUSSIAN_H
#define FMC_SIMD_GAUSSIAN_H

#include "model/gaussian.h"

#define fmc_gaussian_log_density FMC_TARGETED(fmc_gaussian_log_density)
#define fmc_gaussian_accumulate FMC_TARGETED(fmc_gaussian_accumulate)
#define fmc_gaussian_accumulate_weighted FMC_TARGETED(fmc_gaussian_accumulate_weighted)

void fmc_gaussian_log_density(const fmc_family *family, const double *prepared,
                              const double *offset, fmc_tile tile, double *out, size_t stride);
void fmc_gaussian_accumulate(const fmc_family *family, const double *prepared, fmc_tile tile,
                             const uint8_t *labels, fmc_stream *stream, double *statistics);
void fmc_gaussian_accumulate_weighted(const fmc_family *family, const double *prepared,
                                      fmc_tile tile, const double *weights, size_t stride,
                                      double *statistics);

#define FMC_GAUSSIAN_OPS                                                                           \
    .initial = fmc_gaussian_initial, .prepare = fmc_gaussian_prepare,                              \
    .log_density = fmc_gaussian_log_density, .accumulate = fmc_gaussian_accumulate,                \
    .accumulate_weighted = fmc_gaussian_accumulate_weighted, .update = fmc_gaussian_update,        \
    .maximise = fmc_gaussian_maximise, .log_likelihood = fmc_gaussian_log_likelihood,              \
    .log_prior = fmc_gaussian_log_prior

#endif
