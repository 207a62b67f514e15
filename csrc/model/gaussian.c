#include "model/gaussian.h"

#include <string.h>

#include "base/matrix.h"
#include "model/model.h"

/* Keeps a stored covariance positive definite in spite of rounding. */
#define INFLATION (1 + 10 * FMC_LEAST_PIVOT)

enum { MOST_ENTRIES = 1 << 25, MOST_DRAWN_TOGETHER = 128 };

size_t fmc_gaussian_block(const fmc_gaussian *self) {
    return self->diagonal ? 1 : FMC_MIN(self->d, FMC_MAX(MOST_DRAWN_TOGETHER / self->q, 1));
}

/* The doubles that fmc_gaussian_moments_at uses. */
static size_t moments_size(const fmc_gaussian *self) {
    return (self->q + self->d) * (self->q + self->d);
}

static const fmc_parameter *declare_covariance(fmc_gaussian *self, fmc_builder *builder,
                                               bool scalar) {
    bool common = fmc_read_number(builder, scalar ? "common_variance" : "common_covariance",
                                  FMC_REAL, 0) != 0;
    if (scalar) return fmc_declare_per_component(builder, "variance", FMC_POSITIVE, common);
    self->diagonal = fmc_read_number(builder, "diagonal_covariance", FMC_REAL, 0) != 0;
    return fmc_declare(builder, (fmc_parameter){.name = "covariance",
                                                .rank = 3,
                                                .shape = {builder->model->k, self->d, self->d},
                                                .component_axes = 1,
                                                .domain = FMC_COVARIANCE,
                                                .common = common});
}

fmc_status fmc_gaussian_create(fmc_family *family, fmc_builder *builder, fmc_parameter coef,
                               size_t p, bool intercept, bool scalar) {
    size_t k = family->k, d = builder->data.d, q = p + intercept, width = d + p;
    if (k * width * width > MOST_ENTRIES)
        return FMC_FAIL(builder->error, FMC_NO_MEMORY,
                        "%zu columns are too many for %zu covariance matrices; observations must "
                        "be rows, so transpose the data or use fewer columns",
                        width, k);
    fmc_gaussian *self = family->self = FMC_TAKE(builder->arena, fmc_gaussian, 1);
    double *vectors = FMC_TAKE(builder->arena, double, q + 4 * d);
    if (!self || !vectors) return FMC_NO_MEMORY;
    *self = (fmc_gaussian){.d = d,
                           .p = p,
                           .q = q,
                           .intercept = intercept,
                           .centre = vectors + 4 * d,
                           .prior = {.rate = vectors,
                                     .rate_rate = vectors + d,
                                     .min_variance = vectors + 2 * d,
                                     .least_variance = vectors + 3 * d}};
    self->coef = fmc_declare(builder, coef);
    self->covariance = declare_covariance(self, builder, scalar);
    if (!fmc_read_setting(builder, "precision_rate", FMC_POSITIVE, d, self->prior.rate))
        self->prior.random_rate = fmc_declare(builder, (fmc_parameter){.name = "precision_rate",
                                                                       .rank = !scalar,
                                                                       .shape = {d},
                                                                       .domain = FMC_POSITIVE});
    size_t drawn = q * fmc_gaussian_block(self);
    family->statistics = FMC_GAUSSIAN_SUMS + width + width * width;
    family->prepared_size = k * fmc_gaussian_prepared_size(self);
    family->scratch_size = FMC_MAX((width + 1) * FMC_GAUSSIAN_STRIDE,
                                   moments_size(self) + q * d + drawn * (drawn + 1)) +
                           2 * d * (d + 2);
    family->features = width;
    return FMC_OK;
}

fmc_status fmc_gaussian_read(fmc_family *family, fmc_builder *builder, fmc_table *table) {
    fmc_gaussian *self = family->self;
    size_t d = self->d;
    for (size_t a = 0; a < d && d > 1; a++) {
        const double *y = fmc_column(table, a);
        for (size_t i = 0; i < table->rows; i++)
            if (isnan(y[i]) && fmc_present(table, i)) self->incomplete = true;
    }
    const double *fixed = builder->model->fixed + self->covariance->offset;
    for (size_t i = 0; self->diagonal && self->covariance->fixed && i < family->k * d * d; i++)
        FMC_REQUIRE(fixed[i] == 0 || i % d == i / d % d, builder->error,
                    "fixed covariance must be diagonal like the family's, but has %g off the "
                    "diagonal; use the full covariance",
                    fixed[i]);
    return FMC_OK;
}

void fmc_gaussian_prepare(const fmc_family *family, const double *parameters, double *prepared) {
    const fmc_gaussian *self = family->self;
    size_t d = self->d, coefs = self->q * d, size = fmc_gaussian_prepared_size(self);
    for (size_t j = 0; j < family->k; j++, prepared += size) {
        const double *covariance = parameters + self->covariance->offset + j * d * d;
        double *whitener = prepared + 1 + coefs, *precision = whitener + d * d;
        memcpy(prepared + 1, parameters + j * coefs, coefs * sizeof(double));
        if (self->diagonal) {
            memset(whitener, 0, 2 * d * d * sizeof(double));
            for (size_t a = 0; a < d * d; a += d + 1)
                whitener[a] = sqrt(precision[a] = 1 / covariance[a]);
        } else if (j > 0 && self->covariance->common) {
            memcpy(whitener, whitener - size, 2 * d * d * sizeof(double));
        } else {
            memcpy(whitener, covariance, d * d * sizeof(double));
            if (!fmc_cholesky(d, covariance, whitener))
                fmc_cholesky_definite(d, memcpy(whitener, covariance, d * d * sizeof(double)));
            fmc_invert_lower(d, whitener);
            fmc_inner_square(d, whitener, precision);
        }
        prepared[0] = -0.5 * (double)d * FMC_LOG_2_PI;
        for (size_t a = 0; a < d * d; a += d + 1) prepared[0] += log(whitener[a]);
    }
}

/* From residuals R to R - X step. */
static void shift_moments(const fmc_gaussian *self, fmc_gaussian_moments moments,
                          const double *step) {
    size_t d = self->d, q = self->q;
    for (size_t r = 0; r < q; r++) {
        double *cross = moments.cross + r * d;
        const double *own = step + r * d;
        for (size_t a = 0; a < d; a++)
            for (size_t b = self->diagonal ? a : 0; b <= a; b++)
                moments.squares[a * d + b] -= own[a] * cross[b];
        for (size_t s = 0; s < q; s++)
            for (size_t a = 0; a < d; a++) cross[a] -= moments.design[r * q + s] * step[s * d + a];
        for (size_t a = 0; a < d; a++)
            for (size_t b = self->diagonal ? a : 0; b <= a; b++)
                moments.squares[a * d + b] -= cross[a] * own[b];
    }
}

fmc_gaussian_moments fmc_gaussian_moments_at(const fmc_family *family, fmc_evidence evidence,
                                             size_t j, const double *coef) {
    const fmc_gaussian *self = family->self;
    size_t d = self->d, q = self->q, width = d + self->p, first = self->intercept;
    const double *statistics = evidence.statistics + j * family->statistics;
    const double *sums = statistics + FMC_GAUSSIAN_SUMS, *products = sums + width;
    double *design = evidence.scratch, *cross = design + q * q, *squares = cross + q * d;
    double *step = squares + d * d;
    if (self->intercept) {
        design[0] = statistics[0];
        memcpy(cross, sums, d * sizeof(double));
    }
    for (size_t r = first; r < q; r++) {
        const double *row = products + (d + r - first) * width;
        memcpy(cross + r * d, row, d * sizeof(double));
        if (self->intercept) design[r] = design[r * q] = sums[d + r - 1];
        for (size_t s = first; s <= r; s++)
            design[r * q + s] = design[s * q + r] = row[d + s - first];
    }
    for (size_t a = 0; a < d; a++)
        for (size_t b = 0; b < d; b++)
            squares[a * d + b] = b == a || (b < a && !self->diagonal) ? products[a * width + b] : 0;

    const double *gathered_under = fmc_gaussian_at(self, evidence.prepared, j).coef;
    for (size_t i = 0; i < q * d; i++) step[i] = coef[i] - gathered_under[i];
    for (size_t r = 1; r < q; r++)
        for (size_t a = 0; a < d; a++) step[a] += self->centre[r] * step[r * d + a];
    fmc_gaussian_moments moments = {statistics[0], design, cross, squares,
                                    evidence.scratch + moments_size(self)};
    shift_moments(self, moments, step);
    return moments;
}

void fmc_gaussian_move(const fmc_gaussian *self, const double *step, size_t stride, double *coef) {
    double first = step[0];
    for (size_t r = 1; r < self->q; r++) {
        coef[r * self->d] += step[r * stride];
        first -= self->centre[r] * step[r * stride];
    }
    coef[0] += first;
}

void fmc_gaussian_store(const fmc_family *family, size_t j, const double *factor,
                        double *parameters) {
    const fmc_gaussian *self = family->self;
    size_t d = self->d;
    double *covariance = parameters + self->covariance->offset + j * d * d;
    if (self->diagonal)
        for (size_t i = 0; i < d * d; i++) covariance[i] = factor[i] * factor[i];
    else fmc_outer_square(d, factor, covariance);
    for (size_t a = 0; a < d * d; a += d + 1) covariance[a] *= INFLATION;
    for (size_t other = 1; self->covariance->common && other < family->k; other++)
        memcpy(covariance + other * d * d, covariance, d * d * sizeof(double));
}

/* Coefficients that the component's covariates cannot tell apart stay where they are. */
static void fit_coefficients(const fmc_gaussian *self, fmc_gaussian_moments moments, double *coef) {
    double *step = moments.spare;
    fmc_cholesky_semidefinite(self->q, moments.design);
    for (size_t a = 0; a < self->d; a++) {
        for (size_t r = 0; r < self->q; r++) step[r] = moments.cross[r * self->d + a];
        fmc_solve_lower(self->q, moments.design, step);
        fmc_solve_upper(self->q, moments.design, step);
        fmc_gaussian_move(self, step, 1, coef + a);
    }
}

/* Under the bound, the best covariance keeps each response's regression on those before it. */
static bool fit_covariance(const fmc_family *family, size_t j, double size, double *squares,
                           double *parameters) {
    const fmc_gaussian *self = family->self;
    size_t d = self->d;
    bool collapsed = false;
    for (size_t i = 0; i < d * d; i++) squares[i] /= size;
    fmc_cholesky_semidefinite(d, squares);
    for (size_t a = 0; a < d; a++) {
        double *pivot = squares + a * d + a, least = sqrt(self->prior.least_variance[a]);
        if (*pivot > least) continue;
        collapsed = true;
        for (size_t b = 1; *pivot > 0 && a + b < d; b++) pivot[b * d] *= least / *pivot;
        *pivot = least;
    }
    fmc_gaussian_store(family, j, squares, parameters);
    return collapsed;
}

bool fmc_gaussian_maximise(const fmc_family *family, fmc_evidence evidence, double *parameters) {
    const fmc_gaussian *self = family->self;
    size_t d = self->d;
    bool collapsed = false, is_free = !self->covariance->fixed;
    double size = 0, *pooled = memset(evidence.scratch, 0, d * d * sizeof(double));
    evidence.scratch += d * d;
    for (size_t j = 0; j < family->k; j++) {
        double *coef = parameters + j * self->q * d;
        if (!(evidence.statistics[j * family->statistics] > 0)) continue;
        if (!self->coef->fixed)
            fit_coefficients(self, fmc_gaussian_moments_at(family, evidence, j, coef), coef);
        fmc_gaussian_moments moments = fmc_gaussian_moments_at(family, evidence, j, coef);
        size += moments.size;
        for (size_t i = 0; i < d * d; i++) pooled[i] += moments.squares[i];
        if (is_free && !self->covariance->common)
            collapsed |= fit_covariance(family, j, moments.size, moments.squares, parameters);
    }
    if (size == 0) return false;
    for (size_t a = 0; a < d; a++)
        fmc_gaussian_suit_rate(self, a, pooled[a * d + a] / size, parameters);
    if (is_free && self->covariance->common)
        collapsed = fit_covariance(family, 0, size, pooled, parameters);
    return collapsed;
}

/* Imputed values count, less their log-density when they were drawn. */
double fmc_gaussian_log_likelihood(const fmc_family *family, fmc_evidence evidence,
                                   const double *prepared) {
    const fmc_gaussian *self = family->self;
    size_t d = self->d;
    double total = 0;
    for (size_t j = 0; j < family->k; j++) {
        fmc_gaussian_component component = fmc_gaussian_at(self, prepared, j);
        fmc_gaussian_moments moments = fmc_gaussian_moments_at(family, evidence, j, component.coef);
        total += moments.size * component.log_peak -
                 evidence.statistics[j * family->statistics + FMC_GAUSSIAN_IMPUTED];
        for (size_t a = 0; a < d; a++) {
            const double *precision = component.precision + a * d, *row = moments.squares + a * d;
            total -= fmc_dot(a, precision, row) + 0.5 * precision[a] * row[a];
        }
    }
    return total;
}
