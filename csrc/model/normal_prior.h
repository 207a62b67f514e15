/* The prior of Richardson and Green (1997) on locations and variances, for all who use it:
 *     mean ~ N(prior_mean, prior_variance), or uniform on mean_bounds
 *     1 / variance ~ Gamma(precision_shape, precision_rate)
 *     precision_rate ~ Gamma(precision_rate_shape, precision_rate_rate), unless it is given.
 * The joint law is conditioned on every variance being at least min_variance, which leaves the
 * conditional of precision_rate as it is. */
#ifndef FMC_NORMAL_PRIOR_H
#define FMC_NORMAL_PRIOR_H

#include "base/random.h"
#include "model/builder.h"
#include "model/table.h"

typedef struct fmc_normal_prior {
    double mean[FMC_MAX_COMPONENTS], mean_precision[FMC_MAX_COMPONENTS];
    bool bounded;
    double bounds[2];
    double shape, rate_shape, rate_rate, min_variance;
    /* The parameter `precision_rate`, or NULL if it was given as `rate`. */
    const fmc_parameter *random_rate;
    double rate;
    /* The number of distinct variances: k, or 1 if they are common. */
    size_t variances;
    /* The terms of the log-density that no parameter changes. */
    double log_constant;
} fmc_normal_prior;

/* Declares `precision_rate` unless it is given. */
void fmc_normal_prior_create(fmc_normal_prior *prior, fmc_builder *builder, bool common_variance);

/* Defaults come from column 0. */
FMC_CHECKED fmc_status fmc_normal_prior_set(fmc_normal_prior *prior, fmc_builder *builder,
                                            const fmc_table *table);

static inline double fmc_precision_rate(const fmc_normal_prior *prior, const double *parameters) {
    return prior->random_rate ? parameters[prior->random_rate->offset] : prior->rate;
}

/* A mean, given that its observations have this total precision and this precision-weighted sum of
 * deviations from `centre`. */
static inline double fmc_draw_mean(const fmc_normal_prior *prior, size_t j, double centre,
                                   double precision, double pull, fmc_stream *stream) {
    if (prior->bounded) {
        double low = prior->bounds[0], high = prior->bounds[1];
        if (precision == 0) return low + (high - low) * fmc_uniform(stream);
        double mode = centre + pull / precision, sd = 1 / sqrt(precision);
        double mean = mode + sd * fmc_normal_between(stream, (low - mode) / sd, (high - mode) / sd);
        return FMC_MIN(FMC_MAX(mean, low), high);
    }
    double variance = 1 / (precision + prior->mean_precision[j]);
    pull += prior->mean_precision[j] * (prior->mean[j] - centre);
    return centre + (pull * variance + sqrt(variance) * fmc_normal(stream));
}

/* A variance, given `size` observations with this sum of squares about their mean parameter. */
static inline double fmc_draw_variance(const fmc_normal_prior *prior, double rate, double size,
                                       double squares, fmc_stream *stream) {
    rate += 0.5 * squares;
    double shape = prior->shape + 0.5 * size, gamma = fmc_gamma(stream, shape);
    if (gamma * prior->min_variance > rate)
        gamma = fmc_gamma_below(stream, shape, rate / prior->min_variance);
    double variance = FMC_MAX(rate / gamma, FMC_MAX(prior->min_variance, FMC_TINY));
    return FMC_MIN(variance, 1 / FMC_TINY);
}

/* Redraws `precision_rate`, if it is free, from the sum of the `count` distinct precisions. */
void fmc_update_precision_rate(const fmc_normal_prior *prior, size_t count, double precisions,
                               fmc_stream *stream, double *parameters);

/* Puts a free `precision_rate` where precisions of about 1 / variance are typical. */
void fmc_suit_precision_rate(const fmc_normal_prior *prior, double variance, double *parameters);

/* The variance of typical precision before any data are seen. */
double fmc_initial_variance(const fmc_normal_prior *prior);

/* The log-density of k means, the distinct variances and `precision_rate`, from the sums of the
 * distinct precisions and of their logs. */
double fmc_normal_log_prior(const fmc_normal_prior *prior, size_t k, const double *mean,
                            double precisions, double log_precisions, const double *parameters);

#endif
