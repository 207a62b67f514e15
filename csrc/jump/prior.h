/* The prior across k. Given k it is that of the fixed-k mixture, with the means in order. With
 * common means, the patterns of each k are equally likely. */
#ifndef FMC_JUMP_PRIOR_H
#define FMC_JUMP_PRIOR_H

#include "fastmcmc/jump.h"
#include "model/normal_prior.h"

typedef struct {
    const fmc_normal_prior *normal;
    /* The values of k that it allows. */
    size_t least, most;
    bool common_means;
    double concentration;
    /* By k: the terms of the log-density that depend on k alone; and log k!. */
    double log_constant[FMC_MAX_COMPONENTS + 1], log_factorial[FMC_MAX_COMPONENTS + 1];
    /* The log-constants of one mean's density, and of the rate's. */
    double mean_constant, rate_constant, log_gamma_shape;
} fmc_jump_prior;

FMC_CHECKED fmc_status fmc_jump_prior_set(fmc_jump_prior *prior, const fmc_normal_prior *normal,
                                          const fmc_jump_options *options, fmc_error *error);

/* The log-constant of one variance's density. */
static inline double fmc_variance_constant(const fmc_jump_prior *prior, double log_rate) {
    return prior->normal->shape * log_rate - prior->log_gamma_shape;
}

static inline double fmc_log_mean_prior(const fmc_jump_prior *prior, double mean) {
    const fmc_normal_prior *normal = prior->normal;
    if (normal->bounded)
        return normal->bounds[0] <= mean && mean <= normal->bounds[1] ? prior->mean_constant
                                                                      : -INFINITY;
    double deviation = mean - normal->mean[0];
    return prior->mean_constant - 0.5 * normal->mean_precision[0] * deviation * deviation;
}

#endif
