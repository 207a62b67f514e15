/* Learning scales and covariances during burn-in. All zeros is the untuned state. */
#ifndef FMC_TUNING_H
#define FMC_TUNING_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    double log_scale, reversals, last_error;
} fmc_scale_tuner;

/* Steers the scale toward an acceptance rate, given the log ratio of a proposal. While the density
 * is `changing`, as in annealing, the scale never settles. */
void fmc_tune_scale(fmc_scale_tuner *tuner, double log_ratio, double target, bool changing);

/* A walk first finds each coordinate's scale by moving one at a time, which copes with any units,
 * and then learns the covariance (Haario et al. 2001) and an overall scale. */
typedef struct {
    double visits, scale;
    fmc_scale_tuner overall;
    /* `size` scale tuners, the mean, the covariance, and its Cholesky factor. */
    double rest[];
} fmc_walk_tuner;

enum { FMC_SINGLE_VISITS = 40, FMC_SCALE_TUNER_SIZE = sizeof(fmc_scale_tuner) / sizeof(double) };

static inline size_t fmc_walk_tuner_size(size_t size) {
    return sizeof(fmc_walk_tuner) / sizeof(double) + size * (FMC_SCALE_TUNER_SIZE + 1 + 2 * size);
}

static inline fmc_scale_tuner *fmc_single_tuner(fmc_walk_tuner *tuner, size_t coordinate) {
    return (fmc_scale_tuner *)tuner->rest + coordinate;
}

static inline double *fmc_tuned_factor(fmc_walk_tuner *tuner, size_t size) {
    return tuner->rest + size * (FMC_SCALE_TUNER_SIZE + 1 + size);
}

/* The step to use for one coordinate alone. */
double fmc_single_scale(fmc_walk_tuner *tuner, size_t coordinate);

/* Starts the covariance afresh, from the single scales, at `point`. */
void fmc_restart_covariance(fmc_walk_tuner *tuner, size_t size, const double *point);

/* Learns from a joint move that ended at `point`, which it overwrites. */
void fmc_tune_walk(fmc_walk_tuner *tuner, size_t size, double *point, double log_ratio,
                   bool changing);

#endif
