/* The missing responses of a row, given the others, have the matching block of the precision. */
#include <string.h>

#include "base/matrix.h"
#include "model/gaussian.h"

typedef struct {
    /* Which responses are missing, held as doubles because the scratch is. */
    size_t count;
    double *index;
    /* The factor of their precision, and their log-density at their mean. */
    double *factor, log_peak;
} conditional;

/* Replaces each NaN by its conditional mean. Takes 2 d + d^2 doubles of scratch. */
static conditional condition(size_t d, const double *precision, double *residual, double *scratch) {
    double *index = scratch, *mean = index + d, *factor = mean + d;
    size_t count = 0;
    for (size_t a = 0; a < d; a++) {
        if (!isnan(residual[a])) continue;
        index[count++] = (double)a;
        residual[a] = 0;
    }
    for (size_t s = 0; s < count; s++) {
        const double *row = precision + (size_t)index[s] * d;
        mean[s] = -fmc_dot(d, row, residual);
        for (size_t t = 0; t <= s; t++) factor[s * count + t] = row[(size_t)index[t]];
    }
    fmc_cholesky_definite(count, factor);
    fmc_solve_lower(count, factor, mean);
    fmc_solve_upper(count, factor, mean);
    double log_peak = 0;
    for (size_t s = 0; s < count; s++) {
        residual[(size_t)index[s]] = mean[s];
        log_peak += log(factor[s * count + s]) - 0.5 * FMC_LOG_2_PI;
    }
    return (conditional){count, index, factor, log_peak};
}

double fmc_gaussian_marginal(const fmc_gaussian *self, fmc_gaussian_component component,
                             const fmc_table *table, size_t slot, double *scratch) {
    size_t d = self->d;
    const double *slope = component.coef + self->intercept * d;
    double *residual = scratch, squares = 0;
    for (size_t a = 0; a < d; a++) {
        residual[a] = fmc_column(table, a)[slot] - (self->intercept ? component.coef[a] : 0);
        for (size_t r = 0; r < self->p; r++)
            residual[a] -= slope[r * d + a] * fmc_column(table, d + r)[slot];
    }
    conditional missing = condition(d, component.precision, residual, scratch + d);
    for (size_t a = 0; a < d; a++) {
        double white = fmc_dot(a + 1, component.whitener + a * d, residual);
        squares += white * white;
    }
    return component.log_peak - 0.5 * squares - missing.log_peak;
}

void fmc_gaussian_fill(const fmc_gaussian *self, fmc_gaussian_component component, double *residual,
                       size_t stride, double weight, fmc_stream *stream, double *statistics,
                       double *scratch) {
    size_t d = self->d, width = d + self->p;
    double *row = scratch, *noise = row + d, *covariance = noise + d;
    for (size_t a = 0; a < d; a++) row[a] = residual[a * stride];
    conditional missing = condition(d, component.precision, row, covariance + d * d);
    size_t count = missing.count;
    if (stream) {
        for (size_t s = 0; s < count; s++) noise[s] = fmc_normal(stream);
        statistics[FMC_GAUSSIAN_IMPUTED] += missing.log_peak - 0.5 * fmc_dot(count, noise, noise);
        fmc_solve_upper(count, missing.factor, noise);
    } else {
        memset(noise, 0, count * sizeof *noise);
        fmc_invert_lower(count, missing.factor);
        fmc_inner_square(count, missing.factor, covariance);
    }
    for (size_t s = 0; s < count; s++) {
        size_t a = (size_t)missing.index[s];
        double *products = statistics + FMC_GAUSSIAN_SUMS + (1 + a) * width;
        residual[a * stride] = row[a] + noise[s];
        for (size_t t = 0; !stream && t <= s; t++)
            products[(size_t)missing.index[t]] += weight * covariance[s * count + t];
    }
}
