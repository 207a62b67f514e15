/* The univariate normal, with separate or common variance. */
#include "families/family.h"
#include "families/moments.h"
#include "model/normal_prior.h"
#include "simd/functions.h"

typedef struct {
    const fmc_parameter *mean, *variance;
    fmc_normal_prior prior;
} normal;

/* Sums are of deviations from the mean under which they were gathered. */
enum { SIZE, SUM, SQUARES, STATISTICS };

/* Prepared rows, each padded for vectors. */
enum { MEAN, PRECISION, LOG_PRECISION, ROWS };

static size_t row(const fmc_family *family, size_t which) {
    return which * fmc_round_up(family->k, 8);
}

static fmc_status create(fmc_family *family, fmc_builder *builder) {
    FMC_REQUIRE(builder->data.d == 1, builder->error,
                "the normal family takes one column, but y has %zu; use \"mvnormal\"",
                builder->data.d);
    normal *self = family->self = FMC_TAKE(builder->arena, normal, 1);
    if (!self) return FMC_NO_MEMORY;
    bool common = fmc_read_number(builder, "common_variance", FMC_REAL, 0) != 0;
    self->mean = fmc_declare_per_component(builder, "mean", FMC_REAL, false);
    self->variance = fmc_declare_per_component(builder, "variance", FMC_POSITIVE, common);
    fmc_normal_prior_create(&self->prior, builder, common);
    family->statistics = STATISTICS;
    family->prepared_size = row(family, ROWS);
    family->features = 1;
    return FMC_OK;
}

static fmc_status set_prior(fmc_family *family, fmc_builder *builder, const fmc_table *table) {
    return fmc_normal_prior_set(&((normal *)family->self)->prior, builder, table);
}

static void initial(const fmc_family *family, double *parameters) {
    const normal *self = family->self;
    double variance = fmc_initial_variance(&self->prior);
    for (size_t j = 0; j < family->k; j++) {
        parameters[j] = self->prior.mean[j];
        parameters[family->k + j] = variance;
    }
    fmc_suit_precision_rate(&self->prior, variance, parameters);
}

static void prepare(const fmc_family *family, const double *parameters, double *prepared) {
    double *precision = prepared + row(family, PRECISION);
    for (size_t j = 0; j < family->k; j++) {
        prepared[j] = parameters[j];
        precision[j] = 1 / parameters[family->k + j];
    }
    for (size_t j = 0; j < family->k; j += DOUBLE_LANES)
        vd_store(prepared + row(family, LOG_PRECISION) + j, vd_log(vd_load(precision + j)));
}

static void log_density(const fmc_family *family, const double *prepared, const double *offset,
                        fmc_tile tile, double *out, size_t stride) {
    const double *y = fmc_column(tile.table, 0) + tile.first;
    for (size_t j = 0, k = family->k; j < k; j++, out += stride) {
        double mean = prepared[j], curvature = -0.5 * prepared[row(family, PRECISION) + j];
        double peak = offset[j] + 0.5 * (prepared[row(family, LOG_PRECISION) + j] - FMC_LOG_2_PI);
        for (size_t i = 0; i < tile.count; i += FMC_SLOT_STEP) {
            UNROLL
            for (size_t lane = 0; lane < FMC_SLOT_STEP; lane += DOUBLE_LANES) {
                vd deviation = vd_load(y + i + lane) - mean;
                vd_store(out + i + lane, deviation * curvature * deviation + peak);
            }
        }
    }
}

static void accumulate(const fmc_family *family, const double *prepared, fmc_tile tile,
                       const uint8_t *labels, fmc_stream *stream, double *statistics) {
    (void)stream;
    if (!prepared) __builtin_unreachable();
    add_moments(fmc_column(tile.table, 0) + tile.first, labels, tile.count, family->k, prepared,
                true, statistics + SUM, STATISTICS);
}

static void accumulate_weighted(const fmc_family *family, const double *prepared, fmc_tile tile,
                                const double *weights, size_t stride, double *statistics) {
    add_weighted_moments(fmc_column(tile.table, 0) + tile.first, weights, stride, tile.count,
                         family->k, prepared, true, statistics + SUM, STATISTICS);
}

/* The sum of squares of component j about `mean`. */
static double squares_about(fmc_evidence evidence, size_t j, double mean) {
    const double *sums = evidence.statistics + j * STATISTICS;
    double shift = mean - evidence.prepared[j];
    double squares = sums[SQUARES] + shift * (sums[SIZE] * shift - 2 * sums[SUM]);
    return FMC_MAX(squares, 0);
}

static void pool(const fmc_family *family, fmc_evidence evidence, const double *mean, double *size,
                 double *squares) {
    *size = *squares = 0;
    for (size_t j = 0; j < family->k; j++) {
        *size += evidence.statistics[j * STATISTICS + SIZE];
        *squares += squares_about(evidence, j, mean[j]);
    }
}

static void update(const fmc_family *family, fmc_evidence evidence, fmc_stream *stream,
                   double *parameters) {
    const normal *self = family->self;
    const fmc_normal_prior *prior = &self->prior;
    const double *precision = evidence.prepared + row(family, PRECISION);
    size_t k = family->k;
    double *mean = parameters, *variance = parameters + k;
    for (size_t j = 0; !self->mean->fixed && j < k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        mean[j] = fmc_draw_mean(prior, j, mean[j], sums[SIZE] * precision[j],
                                sums[SUM] * precision[j], stream);
    }
    double rate = fmc_precision_rate(prior, parameters), precisions = 0;
    if (!self->variance->fixed && self->variance->common) {
        double size, squares;
        pool(family, evidence, mean, &size, &squares);
        double common = fmc_draw_variance(prior, rate, size, squares, stream);
        for (size_t j = 0; j < k; j++) variance[j] = common;
    } else if (!self->variance->fixed) {
        for (size_t j = 0; j < k; j++)
            variance[j] = fmc_draw_variance(prior, rate, evidence.statistics[j * STATISTICS + SIZE],
                                            squares_about(evidence, j, mean[j]), stream);
    }
    for (size_t j = 0; j < prior->variances; j++) precisions += 1 / variance[j];
    fmc_update_precision_rate(prior, prior->variances, precisions, stream, parameters);
}

static bool maximise(const fmc_family *family, fmc_evidence evidence, double *parameters) {
    const normal *self = family->self;
    const fmc_normal_prior *prior = &self->prior;
    double *mean = parameters, *variance = parameters + family->k, size, squares;
    for (size_t j = 0; !self->mean->fixed && j < family->k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        if (sums[SIZE] > 0) mean[j] += sums[SUM] / sums[SIZE];
        if (prior->bounded) mean[j] = fmin(fmax(mean[j], prior->bounds[0]), prior->bounds[1]);
    }
    pool(family, evidence, mean, &size, &squares);
    double pooled = size > 0 && squares > 0 ? squares / size : fmc_initial_variance(prior);
    double least = fmax(prior->min_variance, fmax(1e-30 * pooled, FMC_TINY));
    bool collapsed = false;
    for (size_t j = 0; !self->variance->fixed && j < family->k; j++) {
        double own_size = evidence.statistics[j * STATISTICS + SIZE];
        if (self->variance->common) variance[j] = size > 0 ? squares / size : variance[j];
        else if (own_size > 0) variance[j] = squares_about(evidence, j, mean[j]) / own_size;
        collapsed |= variance[j] <= least;
        variance[j] = fmax(variance[j], least);
    }
    fmc_suit_precision_rate(prior, fmax(pooled, least), parameters);
    return collapsed;
}

static double log_likelihood(const fmc_family *family, fmc_evidence evidence,
                             const double *prepared) {
    const double *precision = prepared + row(family, PRECISION);
    const double *log_precision = prepared + row(family, LOG_PRECISION);
    double total = 0;
    for (size_t j = 0; j < family->k; j++)
        total += evidence.statistics[j * STATISTICS + SIZE] * (log_precision[j] - FMC_LOG_2_PI) -
                 precision[j] * squares_about(evidence, j, prepared[j]);
    return 0.5 * total;
}

static double log_prior(const fmc_family *family, const double *parameters,
                        const double *prepared) {
    const normal *self = family->self;
    const fmc_normal_prior *prior = &self->prior;
    double precisions = 0, log_precisions = 0;
    for (size_t j = 0; j < prior->variances; j++) {
        if (parameters[family->k + j] < prior->min_variance && !self->variance->fixed)
            return -INFINITY;
        precisions += prepared[row(family, PRECISION) + j];
        log_precisions += prepared[row(family, LOG_PRECISION) + j];
    }
    return fmc_normal_log_prior(prior, family->k, parameters, precisions, log_precisions,
                                parameters);
}

const fmc_family_ops FMC_TARGETED(fmc_family_normal) = {
    .name = "normal",
    .create = create,
    .set_prior = set_prior,
    .initial = initial,
    .prepare = prepare,
    .log_density = log_density,
    .accumulate = accumulate,
    .accumulate_weighted = accumulate_weighted,
    .update = update,
    .maximise = maximise,
    .log_likelihood = log_likelihood,
    .log_prior = log_prior,
};
