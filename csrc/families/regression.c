/* Linear regression of one or several responses on the covariates. */
#include <string.h>

#include "base/matrix.h"
#include "simd/gaussian.h"

/* The default sd of a slope, in spans of y per span of x: a component may cover only part of x. */
#define STEEPNESS 4

static fmc_status create(fmc_family *family, fmc_builder *builder) {
    const fmc_data *data = &builder->data;
    FMC_REQUIRE(data->x, builder->error,
                "the regression family needs covariates; give X, with one row for each row of y");
    builder->uses_x = true;
    bool intercept = fmc_read_number(builder, "intercept", FMC_REAL, 1) != 0;
    fmc_parameter coef = {.name = "coef",
                          .rank = 3,
                          .shape = {family->k, data->p + intercept, data->d},
                          .component_axes = 1};
    return fmc_gaussian_create(family, builder, coef, data->p, intercept, false);
}

static fmc_status read_covariates(fmc_family *family, fmc_builder *builder, fmc_table *table) {
    fmc_gaussian *self = family->self;
    for (size_t c = 0; c < self->p; c++) {
        const double *x = fmc_column(table, self->d + c);
        for (size_t i = 0; i < table->rows; i++)
            FMC_REQUIRE(!isnan(x[i]) || !fmc_present(table, i), builder->error,
                        "column %zu of X is missing in row %zu; fill it in, or set that row of y "
                        "to NaN to leave it out",
                        c, i);
        if (self->intercept) self->centre[1 + c] = fmc_column_extent(table, self->d + c).mean;
    }
    return fmc_gaussian_read(family, builder, table);
}

/* A column's range; or its distance from the origin, if lines must pass through that. */
static double span(const fmc_gaussian *self, fmc_extent extent) {
    if (extent.count == 0) return NAN;
    return self->intercept ? extent.high - extent.low : fmax(extent.high, -extent.low);
}

static void unit_free_defaults(const fmc_gaussian *self, const fmc_table *table,
                               const double *x_span, double *mean, double *variance) {
    for (size_t a = 0; a < self->d; a++) {
        fmc_extent y = fmc_column_extent(table, a);
        if (self->intercept) mean[a] = 0.5 * (y.low + y.high);
        for (size_t r = 0; r < self->q; r++) {
            double sd = span(self, y) * (r < self->intercept ? 1 : STEEPNESS / x_span[r]);
            variance[r * self->d + a] = sd * sd;
        }
    }
}

/* The fit of response a to all the data. Takes q (q + 2) doubles of scratch. */
static void least_squares(const fmc_gaussian *self, const fmc_table *table, size_t a,
                          double *scratch, double *coef) {
    size_t q = self->q;
    double *x = memset(scratch, 0, q * (q + 2) * sizeof(double)), *step = x + q, *design = step + q;
    for (size_t i = 0; i < table->rows; i++) {
        double y = fmc_column(table, a)[i];
        if (!fmc_present(table, i) || isnan(y)) continue;
        for (size_t r = 0; r < q; r++) {
            x[r] = r < self->intercept
                       ? 1
                       : fmc_column(table, self->d + r - self->intercept)[i] - self->centre[r];
            step[r] += x[r] * y;
            for (size_t s = 0; s <= r; s++) design[r * q + s] += x[r] * x[s];
        }
    }
    fmc_cholesky_semidefinite(q, design);
    fmc_solve_lower(q, design, step);
    fmc_solve_upper(q, design, step);
    fmc_gaussian_move(self, step, 1, coef + a);
}

/* Papastamoulis (2010): each covariate's range, and three times their mean for a constant. */
static void conjugate_defaults(const fmc_gaussian *self, const fmc_table *table, double *scratch,
                               double *mean, double *variance) {
    size_t d = self->d, varying = 0;
    double total = 0;
    for (size_t r = self->intercept; r < self->q; r++) {
        fmc_extent x = fmc_column_extent(table, d + r - self->intercept);
        total += variance[r * d] = x.count ? x.high - x.low : 0;
        varying += x.high > x.low;
    }
    for (size_t r = 0; r < self->q; r++) {
        double range = variance[r * d], constant = varying ? 3 * total / (double)varying : 1;
        for (size_t a = 0; a < d; a++) variance[r * d + a] = range > 0 ? range : constant;
    }
    for (size_t a = 0; a < d; a++) least_squares(self, table, a, scratch, mean);
}

static fmc_status set_prior(fmc_family *family, fmc_builder *builder, const fmc_table *table) {
    fmc_gaussian *self = family->self;
    size_t q = self->q, coefs = q * self->d;
    double *mean = FMC_TAKE(builder->arena, double, 2 * coefs + q * (q + 3));
    if (!mean) return FMC_NO_MEMORY;
    double *variance = mean + coefs, *x_span = variance + coefs;
    bool scaled = fmc_setting_count(builder, "prior_variance") > 0;
    for (size_t c = 0; c < self->p; c++) {
        x_span[c + self->intercept] = span(self, fmc_column_extent(table, self->d + c));
        FMC_REQUIRE(scaled || x_span[c + self->intercept] > 0, builder->error,
                    "column %zu of X is constant, but the default prior needs its range; drop the "
                    "column%s, or give the family prior_variance",
                    c, self->intercept ? " (the family adds its own intercept)" : "");
    }
    self->prior.conjugate = fmc_read_number(builder, "conjugate", FMC_REAL, 0) != 0;
    if (self->prior.conjugate) conjugate_defaults(self, table, x_span + q, mean, variance);
    else unit_free_defaults(self, table, x_span, mean, variance);
    return fmc_gaussian_set_prior(family, builder, table, mean, variance);
}

const fmc_family_ops FMC_TARGETED(fmc_family_regression) = {
    .name = "regression",
    .create = create,
    .read = read_covariates,
    .set_prior = set_prior,
    FMC_GAUSSIAN_OPS,
};
