/* A regression of each value on those before it in its sequence.
 *
 * The table's columns are y, its lags, and, if some lags are missing, a flag for the rows that
 * hold a stand-in for a missing value. The likelihood leaves those rows out. A chain imputes the
 * values and clears the flags in its own table, so only evaluation and EM go without the rows. */
#include <string.h>

#include "model/emission.h"
#include "simd/gaussian.h"

enum { HIGHEST_ORDER = 1000 };

/* A missing value, and the rows from `first` up to `end` whose densities depend on it. */
typedef struct {
    uint32_t time, first, end;
} hole;

typedef struct {
    /* First, for the shared operations. */
    fmc_gaussian regression;
    hole *holes;
    size_t hole_count;
    /* Of the observed values. */
    fmc_extent extent;
} autoregression;

static fmc_status create(fmc_family *family, fmc_builder *builder) {
    const fmc_data *data = &builder->data;
    FMC_REQUIRE(data->d == 1, builder->error,
                "the autoregression family takes one column, but y has %zu; use \"regression\" "
                "with the lags as X",
                data->d);
    double given = fmc_read_number(builder, "order", FMC_POSITIVE, 1);
    FMC_REQUIRE(given >= 1 && given <= HIGHEST_ORDER && given == floor(given), builder->error,
                "order must be a whole number from 1 to %d, got %g", HIGHEST_ORDER, given);
    size_t order = (size_t)given;
    fmc_parameter coef = {
        .name = "coef", .rank = 2, .shape = {family->k, 1 + order}, .component_axes = 1};
    FMC_TRY(fmc_gaussian_create(family, builder, coef, order, true, true));
    autoregression *self = FMC_TAKE(builder->arena, autoregression, 1);
    if (!self) return FMC_NO_MEMORY;
    self->regression = *(fmc_gaussian *)family->self;
    family->self = self;

    size_t missing = 0;
    for (size_t i = 0; i < data->n; i++) missing += isnan(data->y[i]) != 0;
    self->holes = FMC_TAKE(builder->arena, hole, missing);
    family->extra_columns = order + (missing > 0);
    if (missing) family->scratch_size += family->k * FMC_BLOCK;
    builder->uses_lengths = true;
    return FMC_OK;
}

static double *flags(const autoregression *self, const fmc_table *table) {
    return fmc_column(table, 1 + self->regression.p);
}

/* Missing values at either end of a sequence inform nothing, and stay absent. */
static void read_sequence(autoregression *self, fmc_table *table, size_t start, size_t end) {
    size_t order = self->regression.p;
    double *y = fmc_column(table, 0);
    while (start < end && isnan(y[start])) start++;
    while (start < end && isnan(y[end - 1])) end--;
    size_t modelled = FMC_MIN(start + order, end);
    for (size_t i = start; i < end; i++) {
        table->absent[i] = i < modelled ? 0xff : 0;
        for (size_t lag = 1; i >= modelled && lag <= order; lag++)
            fmc_column(table, lag)[i] = y[i - lag];
        if (!isnan(y[i]) || modelled == end) continue;
        y[i] = y[i - 1];
        hole found = {(uint32_t)i, (uint32_t)FMC_MAX(i, modelled),
                      (uint32_t)FMC_MIN(i + order + 1, end)};
        for (size_t row = found.first; row < found.end; row++) flags(self, table)[row] = 1;
        self->holes[self->hole_count++] = found;
    }
}

static fmc_status read_lags(fmc_family *family, fmc_builder *builder, fmc_table *table) {
    autoregression *self = family->self;
    const fmc_data *data = &builder->data;
    self->extent = fmc_column_extent(table, 0);
    for (size_t lag = 1; lag <= self->regression.p; lag++)
        self->regression.centre[lag] = self->extent.mean;
    for (size_t s = 0, start = 0; start < data->n; s++) {
        size_t end = start + (data->lengths ? data->lengths[s] : data->n);
        read_sequence(self, table, start, end);
        start = end;
    }
    family->imputes = self->hole_count > 0;
    FMC_REQUIRE(memchr(table->absent, 0, data->n) || builder->options.without_prior ||
                    builder->options.prior_only,
                builder->error,
                "y needs a sequence of more than order = %zu values, which are only conditioned "
                "on; give more data or lower the order",
                self->regression.p);
    return FMC_OK;
}

static double half_range(const autoregression *self) {
    return self->extent.count ? 0.5 * (self->extent.high - self->extent.low) : NAN;
}

static fmc_status set_prior(fmc_family *family, fmc_builder *builder, const fmc_table *table) {
    const autoregression *self = family->self;
    size_t q = self->regression.q;
    double *mean = FMC_TAKE(builder->arena, double, 2 * q);
    if (!mean) return FMC_NO_MEMORY;
    double *variance = mean + q;
    mean[0] = self->extent.mean;
    variance[0] = half_range(self) * half_range(self);
    for (size_t lag = 1; lag < q; lag++) variance[lag] = 0.25;
    return fmc_gaussian_set_prior(family, builder, table, mean, variance);
}

static void log_density(const fmc_family *family, const double *prepared, const double *offset,
                        fmc_tile tile, double *out, size_t stride) {
    const autoregression *self = family->self;
    fmc_gaussian_log_density(family, prepared, offset, tile, out, stride);
    for (size_t i = 0; self->hole_count && i < tile.count; i++)
        if (flags(self, tile.table)[tile.first + i] != 0)
            for (size_t j = 0; j < family->k; j++) out[j * stride + i] = offset[j];
}

static void accumulate_weighted(const fmc_family *family, const double *prepared, fmc_tile tile,
                                const double *weights, size_t stride, double *statistics) {
    const autoregression *self = family->self;
    if (self->hole_count) {
        double *kept = tile.scratch + family->scratch_size - family->k * FMC_BLOCK;
        const double *flag = flags(self, tile.table) + tile.first;
        for (size_t j = 0; j < family->k; j++) {
            for (size_t i = 0; i < tile.count; i++) {
                kept[j * FMC_BLOCK + i] = (1 - flag[i]) * weights[j * stride + i];
                statistics[j * family->statistics] -= flag[i] * weights[j * stride + i];
            }
        }
        weights = kept;
        stride = FMC_BLOCK;
    }
    fmc_gaussian_accumulate_weighted(family, prepared, tile, weights, stride, statistics);
}

static void impute(const fmc_family *family, const double *prepared, const uint8_t *labels,
                   const uint32_t *slot_of, fmc_stream *stream, double *scratch, fmc_table *table) {
    (void)scratch;
    const autoregression *self = family->self;
    for (const hole *at = self->holes; at < self->holes + self->hole_count; at++) {
        double value =
            fmc_column(table, at->first - at->time)[slot_of ? slot_of[at->first] : at->first];
        double precision = 0, pull = 0;
        /* A value that is conditioned on has no density of its own, so it takes a wide prior. */
        if (at->first > at->time) {
            precision = half_range(self) > 0 ? 1 / (half_range(self) * half_range(self)) : 1;
            pull = precision * (self->extent.mean - value);
        }
        for (size_t row = at->first; row < at->end; row++) {
            size_t slot = slot_of ? slot_of[row] : row;
            fmc_gaussian_component own = fmc_gaussian_at(&self->regression, prepared, labels[slot]);
            double residual = fmc_column(table, 0)[slot] - own.coef[0];
            for (size_t lag = 1; lag <= self->regression.p; lag++)
                residual -= own.coef[lag] * fmc_column(table, lag)[slot];
            double slope = row == at->time ? -1 : own.coef[row - at->time];
            precision += slope * slope * own.precision[0];
            pull += slope * residual * own.precision[0];
        }
        value += pull / precision + fmc_normal(stream) / sqrt(precision);
        for (size_t row = at->first; row < at->end; row++) {
            size_t slot = slot_of ? slot_of[row] : row;
            fmc_column(table, row - at->time)[slot] = value;
            flags(self, table)[slot] = 0;
        }
    }
}

const fmc_family_ops FMC_TARGETED(fmc_family_autoregression) = {
    .name = "autoregression",
    .create = create,
    .read = read_lags,
    .set_prior = set_prior,
    .initial = fmc_gaussian_initial,
    .prepare = fmc_gaussian_prepare,
    .log_density = log_density,
    .accumulate = fmc_gaussian_accumulate,
    .accumulate_weighted = accumulate_weighted,
    .update = fmc_gaussian_update,
    .maximise = fmc_gaussian_maximise,
    .log_likelihood = fmc_gaussian_log_likelihood,
    .log_prior = fmc_gaussian_log_prior,
    .impute = impute,
};
