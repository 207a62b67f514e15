/* The family's hot loops, with absent rows taken care of. */
#ifndef FMC_EMISSION_H
#define FMC_EMISSION_H

#include "model/model.h"

/* The most slots whose statistics are gathered at once. */
enum { FMC_BLOCK = 1024 };

/* One thread's scratch. */
struct fmc_worker {
    /* Log-densities: k rows of `tile` slots, `stride` apart, sized to stay in L1. */
    double *densities;
    size_t tile, stride;
    double *log_total, *scratch;
    uint8_t *present_labels;
    /* What this thread has seen in this sweep: labels [k], and pairs with the pivot [k][k]. */
    uint32_t *sizes, *overlap;
};

/* The width of a tile of k rows, a multiple of FMC_SLOT_PADDING. */
size_t fmc_tile_width(size_t k);

/* The caller checks the arena. */
fmc_worker fmc_worker_create(const fmc_model *model, fmc_arena *arena);

/* out[j * stride + i] = offset[j] + the log-density of slot first + i, which is 0 if it is absent.
 * `offset` may be NULL. */
void fmc_log_densities(const fmc_model *model, const fmc_table *table, const double *prepared,
                       const double *offset, fmc_worker *worker, size_t first, size_t count,
                       double *out, size_t stride);

/* Draws labels[first...] as in a mixture with these log-weights, gaps included. */
void fmc_draw_independent(const fmc_model *model, const fmc_table *table, const double *prepared,
                          const double *log_weight, fmc_worker *worker, size_t first, size_t count,
                          fmc_stream *stream, uint8_t *labels);

/* Adds labels[first...] to the statistics and to worker->sizes. `first` is a multiple of
 * FMC_SLOT_PADDING, as is `count` unless the table ends there. */
void fmc_gather(const fmc_model *model, const fmc_table *table, const double *prepared,
                fmc_worker *worker, size_t first, size_t count, const uint8_t *labels,
                fmc_stream *stream, double *statistics);

/* Adds `count` slots, at most FMC_BLOCK, to the statistics with weights[j * stride + i]. It first
 * zeroes the weights of gaps and absent rows. */
void fmc_gather_weighted(const fmc_model *model, const double *prepared, fmc_worker *worker,
                         size_t first, size_t count, double *weights, size_t stride,
                         double *statistics);

/* Leaves the label probabilities of a mixture in worker->densities, and their log-normalisers in
 * worker->log_total, for `count` rows, at most a tile. Returns the log-likelihood of those rows. */
double fmc_mix_tile(const fmc_model *model, const fmc_table *table, const double *prepared,
                    const double *log_weight, fmc_worker *worker, size_t first, size_t count);

/* The log-likelihood of the first n rows as a mixture; `out` asks for more. */
void fmc_mix(const fmc_model *model, const fmc_table *table, size_t n, const double *prepared,
             const double *log_weight, fmc_worker *worker, fmc_marginals *out);

#endif
