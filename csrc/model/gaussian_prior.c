#include <string.h>

#include "base/matrix.h"
#include "model/gaussian.h"
#include "model/model.h"

/* Keeps the product of a scale and the heaviest tail finite. */
#define LEAST_GAMMA 1e-60

static bool rate_is_free(const fmc_gaussian_prior *prior) {
    return prior->random_rate && !prior->random_rate->fixed;
}

static const double *rates(const fmc_gaussian_prior *prior, const double *parameters) {
    return prior->random_rate ? parameters + prior->random_rate->offset : prior->rate;
}

/* The side of the covariance's blocks, and half the degrees of freedom of each. */
static size_t side(const fmc_gaussian *self) { return self->diagonal ? 1 : self->d; }

static double half_freedom(const fmc_gaussian *self) {
    return self->prior.shape + 0.5 * (double)(side(self) - 1);
}

static fmc_status refuse_column(size_t a, fmc_error *error) {
    return FMC_FAIL(error, FMC_BAD_ARGUMENT,
                    "column %zu of y is constant or wholly missing, but the default prior needs "
                    "its range; drop the column, or give the family prior_mean, prior_variance "
                    "and precision_rate",
                    a);
}

static fmc_status set_covariance_prior(fmc_family *family, fmc_builder *builder,
                                       const fmc_table *table) {
    fmc_gaussian *self = family->self;
    fmc_gaussian_prior *prior = &self->prior;
    size_t d = self->d;
    /* The conjugate prior has the defaults of Papastamoulis (2010). */
    bool is_free = rate_is_free(prior), conjugate = prior->conjugate, scaled = !is_free;
    fmc_limit_shape(builder, "precision_shape");
    fmc_limit_shape(builder, "precision_rate_shape");
    prior->shape = fmc_read_number(builder, "precision_shape", FMC_POSITIVE, conjugate ? 1 : 2);
    if (is_free) {
        prior->rate_shape =
            fmc_read_number(builder, "precision_rate_shape", FMC_POSITIVE, conjugate ? 1 : 0.2);
        scaled =
            fmc_read_setting(builder, "precision_rate_rate", FMC_POSITIVE, d, prior->rate_rate);
    }
    bool bounded =
        fmc_read_setting(builder, "min_variance", FMC_NON_NEGATIVE, d, prior->min_variance);
    FMC_TRY(builder->status);
    for (size_t a = 0; a < d; a++) {
        fmc_extent extent = fmc_column_extent(table, a);
        double range = extent.high - extent.low, resolution = fmc_least_variance(table, a);
        double rounding = range >= 0 ? 1e-15 * fmax(extent.high, -extent.low) : 0;
        double negligible = fmax(fmax(1e-6 * resolution, rounding * rounding), 1e-280);
        if (!scaled && !(range > 0)) return refuse_column(a, builder->error);
        FMC_REQUIRE(scaled || range >= FMC_MIN_RANGE, builder->error,
                    "the range of column %zu of y must be at least %g, got %g; change its units", a,
                    FMC_MIN_RANGE, range);
        if (!scaled) prior->rate_rate[a] = conjugate ? 1 / 18. : 10 / (range * range);
        if (is_free) {
            prior->rate[a] = prior->rate_shape / prior->rate_rate[a];
            prior->log_constant +=
                prior->rate_shape * log(prior->rate_rate[a]) - fmc_log_gamma(prior->rate_shape);
        } else if (prior->random_rate) {
            prior->rate[a] = builder->model->fixed[prior->random_rate->offset + a];
        }
        /* Ties make the posterior improper only while the rate can fall to zero. */
        if (!bounded && is_free && !builder->options.prior_only)
            prior->min_variance[a] = conjugate ? negligible : fmax(resolution, negligible);
        prior->least_variance[a] = fmax(prior->min_variance[a], negligible);
        double before = self->diagonal ? 0 : (double)a;
        prior->log_constant -=
            (double)fmc_gaussian_covariances(family) *
            (fmc_log_gamma(prior->shape + 0.5 * before) + 0.5 * before * log(M_PI));
    }
    return FMC_OK;
}

fmc_status fmc_gaussian_set_prior(fmc_family *family, fmc_builder *builder, const fmc_table *table,
                                  const double *mean, const double *variance) {
    fmc_gaussian *self = family->self;
    fmc_gaussian_prior *prior = &self->prior;
    size_t d = self->d, coefs = self->q * d, all = family->k * coefs;
    prior->mean = FMC_TAKE(builder->arena, double, all);
    prior->precision = FMC_TAKE(builder->arena, double, all);
    double *given = FMC_TAKE(builder->arena, double, all);
    if (!given) return FMC_NO_MEMORY;
    FMC_TRY(set_covariance_prior(family, builder, table));
    bool located = fmc_read_rows(builder, "prior_mean", FMC_REAL, coefs, prior->mean);
    size_t shared = prior->conjugate ? d : 1;
    bool scaled = fmc_read_rows(builder, "prior_variance", FMC_POSITIVE, coefs / shared, given);
    FMC_TRY(builder->status);
    prior->centred = !scaled && !prior->conjugate;
    for (size_t i = 0; i < all; i++) {
        if (!located) prior->mean[i] = mean[i % coefs];
        double own = scaled ? given[i / shared] : variance[i % coefs];
        if (isnan(prior->mean[i]) || !(own > 0)) return refuse_column(i % d, builder->error);
        FMC_REQUIRE(isnormal(own), builder->error,
                    "the units of X and of column %zu of y are too far apart; change them", i % d);
        prior->precision[i] = 1 / own;
        prior->log_constant -= 0.5 * (FMC_LOG_2_PI + log(own));
    }
    return FMC_OK;
}

void fmc_gaussian_suit_rate(const fmc_gaussian *self, size_t a, double variance,
                            double *parameters) {
    const fmc_gaussian_prior *prior = &self->prior;
    if (rate_is_free(prior))
        parameters[prior->random_rate->offset + a] =
            fmax(prior->shape * fmax(variance, prior->least_variance[a]), FMC_TINY);
}

void fmc_gaussian_initial(const fmc_family *family, double *parameters) {
    const fmc_gaussian *self = family->self;
    const fmc_gaussian_prior *prior = &self->prior;
    size_t d = self->d;
    double *covariance = parameters + self->covariance->offset;
    memcpy(parameters, prior->mean, self->coef->size * sizeof(double));
    memset(covariance, 0, self->covariance->size * sizeof(double));
    for (size_t a = 0; a < d; a++) {
        double variance = fmax(prior->rate[a] / prior->shape, prior->least_variance[a]);
        for (size_t j = 0; j < family->k; j++) covariance[(j * d + a) * d + a] = variance;
        fmc_gaussian_suit_rate(self, a, variance, parameters);
    }
}

/* How far row r of component j's coefficients is from its prior mean, for response a. */
static double deviation(const fmc_gaussian *self, const double *parameters, size_t j, size_t r,
                        size_t a) {
    size_t d = self->d, first = j * self->q * d + a;
    const double *coef = parameters + first, *mean = self->prior.mean + first;
    double total = coef[r * d] - mean[r * d];
    for (size_t s = 1; r == 0 && self->prior.centred && s < self->q; s++)
        total += self->centre[s] * (coef[s * d] - mean[s * d]);
    return total;
}

/* The change in the first row's deviation per unit step of row r, in centred coordinates. */
static double lever(const fmc_gaussian *self, size_t r) {
    return r == 0 ? 1 : self->prior.centred ? 0 : -self->centre[r];
}

/* Adds the prior's precision and gradient for response a to matrices with these steps between
 * rows and between columns. */
static void add_prior_precision(const fmc_gaussian *self, size_t j, size_t a, double *out,
                                size_t down, size_t across) {
    const double *precision = self->prior.precision + j * self->q * self->d + a;
    for (size_t r = 0; r < self->q; r++) {
        for (size_t s = 0; s < self->q; s++)
            out[r * down + s * across] += lever(self, r) * precision[0] * lever(self, s);
        if (r > 0) out[r * (down + across)] += precision[r * self->d];
    }
}

static void add_prior_gradient(const fmc_gaussian *self, const double *parameters, size_t j,
                               size_t a, double *out, size_t down) {
    const double *precision = self->prior.precision + j * self->q * self->d + a;
    double first = precision[0] * deviation(self, parameters, j, 0, a);
    for (size_t r = 0; r < self->q; r++)
        out[r * down] -=
            lever(self, r) * first +
            (r > 0 ? precision[r * self->d] * deviation(self, parameters, j, r, a) : 0);
}

/* A conjugate prior counts as q more observations. */
static fmc_gaussian_moments posterior_moments(const fmc_family *family, fmc_evidence evidence,
                                              size_t j, const double *parameters) {
    const fmc_gaussian *self = family->self;
    size_t d = self->d, q = self->q;
    fmc_gaussian_moments moments =
        fmc_gaussian_moments_at(family, evidence, j, parameters + j * q * d);
    if (!self->prior.conjugate) return moments;
    moments.size += (double)q;
    add_prior_precision(self, j, 0, moments.design, q, 1);
    for (size_t a = 0; a < d; a++) {
        add_prior_gradient(self, parameters, j, a, moments.cross + a, d);
        for (size_t r = 0; r < q; r++) {
            double pull =
                self->prior.precision[(j * q + r) * d] * deviation(self, parameters, j, r, a);
            for (size_t b = self->diagonal ? a : 0; b <= a; b++)
                moments.squares[a * d + b] += pull * deviation(self, parameters, j, r, b);
        }
    }
    return moments;
}

/* The coefficients of `count` responses from `first` on, given those of the others. */
static void draw_coefficients(const fmc_gaussian *self, fmc_gaussian_moments moments,
                              const double *precision, size_t j, size_t first, size_t count,
                              fmc_stream *stream, double *parameters) {
    size_t d = self->d, q = self->q, size = q * count;
    double *step = moments.spare, *matrix = step + size;
    for (size_t r = 0; r < q; r++) {
        for (size_t a = 0; a < count; a++) {
            const double *own = precision + (first + a) * d;
            double *row = matrix + (r * count + a) * size;
            step[r * count + a] = fmc_dot(d, own, moments.cross + r * d);
            for (size_t s = 0; s < q; s++)
                for (size_t b = 0; b < count; b++)
                    row[s * count + b] = moments.design[r * q + s] * own[first + b];
        }
    }
    for (size_t a = 0; !self->prior.conjugate && a < count; a++) {
        add_prior_precision(self, j, first + a, matrix + a * size + a, count * size, count);
        add_prior_gradient(self, parameters, j, first + a, step + a, count);
    }
    fmc_cholesky_semidefinite(size, matrix);
    fmc_solve_lower(size, matrix, step);
    for (size_t i = 0; i < size; i++) step[i] += fmc_normal(stream);
    fmc_solve_upper(size, matrix, step);
    for (size_t a = 0; a < count; a++)
        fmc_gaussian_move(self, step + a, count, parameters + j * q * d + first + a);
}

/* Turns `squares` into the lower factor of a covariance. In Bartlett's decomposition the variances
 * of each response given those before it are independent, so their bounds are met exactly. */
static void draw_factor(const fmc_gaussian *self, const double *rate, double size, double *squares,
                        double *bartlett, fmc_stream *stream) {
    size_t d = self->d;
    for (size_t a = 0; a < d; a++) squares[a * d + a] = fmax(squares[a * d + a], 0) + 2 * rate[a];
    if (!self->diagonal) fmc_cholesky_definite(d, squares);
    for (size_t a = 0; a < d; a++) {
        double *pivot = squares + a * d + a, least = self->prior.min_variance[a];
        double scale = 0.5 * (self->diagonal ? *pivot : *pivot * *pivot);
        double shape = self->prior.shape + 0.5 * (size + (self->diagonal ? 0 : (double)a));
        double gamma = fmc_gamma(stream, shape);
        if (gamma * least > scale) gamma = fmc_gamma_below(stream, shape, scale / least);
        else gamma = fmax(gamma, LEAST_GAMMA);
        if (self->diagonal) {
            *pivot = sqrt(fmax(scale / gamma, FMC_TINY));
            continue;
        }
        for (size_t b = 0; b < a; b++) bartlett[a * d + b] = fmc_normal(stream);
        bartlett[a * d + a] = sqrt(2 * gamma);
    }
    if (self->diagonal) return;
    fmc_invert_lower(d, bartlett);
    fmc_multiply_lower(d, squares, bartlett);
}

/* Adds the diagonal of the precision whose covariance has this factor, which it overwrites. */
static void add_precisions(const fmc_gaussian *self, double *factor, double *precisions) {
    size_t d = self->d;
    if (!self->diagonal) fmc_invert_lower(d, factor);
    for (size_t a = 0; a < d; a++, factor += d) {
        if (self->diagonal) precisions[a] += 1 / (factor[a] * factor[a]);
        else
            for (size_t b = 0; b <= a; b++) precisions[b] += factor[b] * factor[b];
    }
}

void fmc_gaussian_update(const fmc_family *family, fmc_evidence evidence, fmc_stream *stream,
                         double *parameters) {
    const fmc_gaussian *self = family->self;
    const fmc_gaussian_prior *prior = &self->prior;
    size_t d = self->d, k = family->k, block = fmc_gaussian_block(self);
    size_t covariances = fmc_gaussian_covariances(family), sharing = k / covariances;
    double *precisions = memset(evidence.scratch, 0, d * sizeof(double)), *squares = precisions + d;
    evidence.scratch = squares + d * d;

    for (size_t j = 0; !self->coef->fixed && j < k; j++) {
        fmc_gaussian_moments moments = {0};
        for (size_t first = 0; first < d; first += block) {
            if (first == 0 || !self->diagonal)
                moments = posterior_moments(family, evidence, j, parameters);
            draw_coefficients(self, moments, fmc_gaussian_at(self, evidence.prepared, j).precision,
                              j, first, FMC_MIN(block, d - first), stream, parameters);
        }
    }
    for (size_t j = 0; j < covariances; j++) {
        if (self->covariance->fixed) {
            const double *precision = fmc_gaussian_at(self, evidence.prepared, j).precision;
            for (size_t a = 0; a < d; a++) precisions[a] += precision[a * d + a];
            continue;
        }
        double size = 0;
        memset(squares, 0, d * d * sizeof(double));
        for (size_t member = j; member < j + sharing; member++) {
            fmc_gaussian_moments moments = posterior_moments(family, evidence, member, parameters);
            size += moments.size;
            for (size_t i = 0; i < d * d; i++) squares[i] += moments.squares[i];
        }
        draw_factor(self, rates(prior, parameters), size, squares, evidence.scratch, stream);
        fmc_gaussian_store(family, j, squares, parameters);
        if (rate_is_free(prior)) add_precisions(self, squares, precisions);
    }
    double shape = prior->rate_shape + (double)covariances * half_freedom(self);
    for (size_t a = 0; rate_is_free(prior) && a < d; a++)
        parameters[prior->random_rate->offset + a] =
            fmax(fmc_gamma(stream, shape) / (prior->rate_rate[a] + precisions[a]), FMC_TINY);
}

static double log_root_precision(const fmc_gaussian *self, fmc_gaussian_component component) {
    return component.log_peak + 0.5 * (double)self->d * FMC_LOG_2_PI;
}

static double coefficient_log_prior(const fmc_gaussian *self, const double *parameters, size_t j,
                                    fmc_gaussian_component component) {
    size_t d = self->d, q = self->q;
    bool conjugate = self->prior.conjugate;
    double squares = 0;
    for (size_t r = 0; r < q; r++) {
        for (size_t a = 0; a < d; a++) {
            double own = conjugate ? 0 : deviation(self, parameters, j, r, a);
            for (size_t b = 0; conjugate && b <= a; b++)
                own += component.whitener[a * d + b] * deviation(self, parameters, j, r, b);
            squares += own * self->prior.precision[(j * q + r) * d + a] * own;
        }
    }
    return (conjugate ? (double)q * log_root_precision(self, component) : 0) - 0.5 * squares;
}

double fmc_gaussian_log_prior(const fmc_family *family, const double *parameters,
                              const double *prepared) {
    const fmc_gaussian *self = family->self;
    const fmc_gaussian_prior *prior = &self->prior;
    size_t d = self->d, covariances = fmc_gaussian_covariances(family);
    const double *rate = rates(prior, parameters);
    double total = prior->log_constant, power = (double)covariances * half_freedom(self);
    for (size_t j = 0; j < family->k; j++) {
        fmc_gaussian_component component = fmc_gaussian_at(self, prepared, j);
        total += coefficient_log_prior(self, parameters, j, component);
        if (j >= covariances) continue;
        total +=
            (2 * half_freedom(self) + (double)side(self) + 1) * log_root_precision(self, component);
        for (size_t a = 0; a < d; a++) {
            double root = component.whitener[a * d + a];
            if (root * prior->min_variance[a] * root > 1 + 1e-9 && !self->covariance->fixed)
                return -INFINITY;
            for (size_t b = 0; self->diagonal && b < a; b++)
                if (parameters[self->covariance->offset + (j * d + a) * d + b] != 0)
                    return -INFINITY;
            total -= rate[a] * component.precision[a * d + a];
        }
    }
    if (rate_is_free(prior)) {
        power += prior->rate_shape - 1;
        total -= fmc_dot(d, prior->rate_rate, rate);
    }
    for (size_t a = 0; a < d; a++) total += power * log(rate[a]);
    return total;
}
