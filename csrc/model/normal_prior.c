#include "model/normal_prior.h"

#include "model/model.h"

void fmc_normal_prior_create(fmc_normal_prior *prior, fmc_builder *builder, bool common_variance) {
    builder->model->normal_prior = prior;
    prior->variances = common_variance ? 1 : builder->model->k;
    if (!fmc_read_setting(builder, "precision_rate", FMC_POSITIVE, 1, &prior->rate))
        prior->random_rate =
            fmc_declare(builder, (fmc_parameter){.name = "precision_rate", .domain = FMC_POSITIVE});
}

/* Tells whether a default was needed. */
static bool read_mean_prior(fmc_normal_prior *prior, fmc_builder *builder, double middle,
                            double range) {
    size_t k = builder->model->k;
    prior->bounded = fmc_read_setting(builder, "mean_bounds", FMC_REAL, 2, prior->bounds);
    if (prior->bounded) {
        for (size_t j = 0; j < k; j++) prior->mean[j] = 0.5 * (prior->bounds[0] + prior->bounds[1]);
        prior->log_constant -= (double)k * log(prior->bounds[1] - prior->bounds[0]);
        return false;
    }
    bool centred = fmc_read_per_component(builder, "prior_mean", FMC_REAL, middle, prior->mean);
    bool scaled = fmc_read_per_component(builder, "prior_variance", FMC_POSITIVE, range * range,
                                         prior->mean_precision);
    for (size_t j = 0; j < k; j++) {
        prior->log_constant -= 0.5 * log(2 * M_PI * prior->mean_precision[j]);
        prior->mean_precision[j] = 1 / prior->mean_precision[j];
    }
    return !scaled || (!centred && isnan(middle));
}

fmc_status fmc_normal_prior_set(fmc_normal_prior *prior, fmc_builder *builder,
                                const fmc_table *table) {
    fmc_extent extent = fmc_column_extent(table, 0);
    double range = extent.high - extent.low;
    bool needs_range = read_mean_prior(prior, builder, 0.5 * (extent.low + extent.high), range);
    bool free_rate = prior->random_rate && !prior->random_rate->fixed;
    fmc_limit_shape(builder, "precision_shape");
    fmc_limit_shape(builder, "precision_rate_shape");
    prior->shape = fmc_read_number(builder, "precision_shape", FMC_POSITIVE, 2);
    prior->log_constant -= (double)prior->variances * fmc_log_gamma(prior->shape);
    if (free_rate) {
        prior->rate_shape = fmc_read_number(builder, "precision_rate_shape", FMC_POSITIVE, 0.2);
        prior->rate_rate = 10 / (range * range);
        needs_range |=
            !fmc_read_setting(builder, "precision_rate_rate", FMC_POSITIVE, 1, &prior->rate_rate);
        prior->log_constant +=
            prior->rate_shape * log(prior->rate_rate) - fmc_log_gamma(prior->rate_shape);
        prior->rate = prior->rate_shape / prior->rate_rate;
    } else if (prior->random_rate) {
        prior->rate = builder->model->fixed[prior->random_rate->offset];
    }
    /* Ties make the posterior improper only while the rate can fall to zero. */
    if (!fmc_read_setting(builder, "min_variance", FMC_NON_NEGATIVE, 1, &prior->min_variance) &&
        free_rate && !builder->options.prior_only)
        prior->min_variance = fmc_least_variance(table, 0);
    FMC_TRY(builder->status);
    FMC_REQUIRE(!prior->bounded || prior->bounds[0] < prior->bounds[1], builder->error,
                "mean_bounds must be (low, high) with low < high, got (%g, %g)", prior->bounds[0],
                prior->bounds[1]);
    FMC_REQUIRE(!needs_range || range > 0, builder->error,
                "y is constant or wholly missing, but the default prior needs its range; give the "
                "family prior_mean, prior_variance and precision_rate");
    FMC_REQUIRE(!needs_range || range >= FMC_MIN_RANGE, builder->error,
                "the range of y must be at least %g, got %g; change its units", FMC_MIN_RANGE,
                range);
    return FMC_OK;
}

void fmc_update_precision_rate(const fmc_normal_prior *prior, size_t count, double precisions,
                               fmc_stream *stream, double *parameters) {
    if (!prior->random_rate || prior->random_rate->fixed) return;
    double rate = fmc_gamma(stream, prior->rate_shape + (double)count * prior->shape) /
                  (prior->rate_rate + precisions);
    parameters[prior->random_rate->offset] = FMC_MAX(rate, FMC_TINY);
}

void fmc_suit_precision_rate(const fmc_normal_prior *prior, double variance, double *parameters) {
    if (prior->random_rate && !prior->random_rate->fixed)
        parameters[prior->random_rate->offset] = FMC_MAX(prior->shape * variance, FMC_TINY);
}

double fmc_initial_variance(const fmc_normal_prior *prior) {
    return FMC_MAX(FMC_MAX(prior->rate / prior->shape, prior->min_variance), FMC_TINY);
}

double fmc_normal_log_prior(const fmc_normal_prior *prior, size_t k, const double *mean,
                            double precisions, double log_precisions, const double *parameters) {
    double rate = fmc_precision_rate(prior, parameters),
           power = (double)prior->variances * prior->shape;
    double total = prior->log_constant + (prior->shape + 1) * log_precisions - rate * precisions;
    if (prior->random_rate && !prior->random_rate->fixed) {
        power += prior->rate_shape - 1;
        total -= prior->rate_rate * rate;
    }
    for (size_t j = 0; j < k; j++)
        total -= 0.5 * prior->mean_precision[j] * (mean[j] - prior->mean[j]) *
                 (mean[j] - prior->mean[j]);
    for (size_t j = 0; prior->bounded && j < k; j++)
        if (mean[j] < prior->bounds[0] || mean[j] > prior->bounds[1]) return -INFINITY;
    return total + power * log(rate);
}
