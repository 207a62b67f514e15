/* Student's t with known degrees of freedom: a normal whose precision each observation multiplies
 * by its own gamma variate. The squared scale has the prior of the normal's variance. */
#include "families/family.h"
#include "model/emission.h"
#include "model/normal_prior.h"
#include "simd/functions.h"

/* Beyond this, log(1 + x / df) loses the digits that tell it from a normal. */
#define LARGEST_DF 1e6

typedef struct {
    const fmc_parameter *location, *scale;
    fmc_normal_prior prior;
    /* The density at 0 with unit scale, and the power (df + 1) / 2 of its decay. */
    double df, log_peak, power;
} student;

/* Sums are weighted by the multipliers, and are of deviations from the location under which they
 * were gathered. DECAY is the sum of the logs of `spread`. */
enum { SIZE, WEIGHT, SUM, SQUARES, DECAY, STATISTICS };

/* Prepared rows of k. */
enum { LOCATION, PRECISION, LOG_PRECISION, ROWS };

static fmc_status create(fmc_family *family, fmc_builder *builder) {
    FMC_REQUIRE(builder->data.d == 1, builder->error,
                "the student-t family takes one column, but y has %zu; use \"mvnormal\"",
                builder->data.d);
    student *self = family->self = FMC_TAKE(builder->arena, student, 1);
    if (!self) return FMC_NO_MEMORY;
    bool common = fmc_read_number(builder, "common_scale", FMC_REAL, 0) != 0;
    double df = self->df = fmc_read_number(builder, "df", FMC_POSITIVE, 4);
    FMC_REQUIRE(df <= LARGEST_DF, builder->error,
                "df must be at most %g, got %g; use the \"normal\" family", LARGEST_DF, df);
    self->power = 0.5 * (df + 1);
    self->log_peak = fmc_log_gamma(self->power) - fmc_log_gamma(0.5 * df) - 0.5 * log(M_PI * df);
    self->location = fmc_declare_per_component(builder, "location", FMC_REAL, false);
    self->scale = fmc_declare_per_component(builder, "scale", FMC_POSITIVE, common);
    fmc_normal_prior_create(&self->prior, builder, common);
    family->statistics = STATISTICS;
    family->prepared_size = ROWS * family->k;
    family->scratch_size = 4 * FMC_BLOCK;
    family->features = 1;
    return FMC_OK;
}

static fmc_status set_prior(fmc_family *family, fmc_builder *builder, const fmc_table *table) {
    return fmc_normal_prior_set(&((student *)family->self)->prior, builder, table);
}

static void initial(const fmc_family *family, double *parameters) {
    const student *self = family->self;
    double variance = fmc_initial_variance(&self->prior);
    for (size_t j = 0; j < family->k; j++) {
        parameters[j] = self->prior.mean[j];
        parameters[family->k + j] = sqrt(variance);
    }
    fmc_suit_precision_rate(&self->prior, variance, parameters);
}

static void prepare(const fmc_family *family, const double *parameters, double *prepared) {
    const double *scale = parameters + family->k;
    for (size_t j = 0; j < family->k; j++) {
        prepared[j] = parameters[j];
        prepared[PRECISION * family->k + j] = 1 / fmax(scale[j] * scale[j], FMC_TINY);
        prepared[LOG_PRECISION * family->k + j] = -2 * log(scale[j]);
    }
}

/* 1 + (deviation / scale)^2 / df, where `curvature` is the precision over df. */
INLINE vd spread(vd deviation, vd curvature) {
    return vd_min(1 + deviation * curvature * deviation, vd_all(1 / FMC_TINY));
}

static void log_density(const fmc_family *family, const double *prepared, const double *offset,
                        fmc_tile tile, double *out, size_t stride) {
    const student *self = family->self;
    const double *y = fmc_column(tile.table, 0) + tile.first;
    for (size_t j = 0; j < family->k; j++, out += stride) {
        double location = prepared[j], power = self->power;
        double peak = offset[j] + self->log_peak + 0.5 * prepared[LOG_PRECISION * family->k + j];
        vd curvature = vd_all(prepared[PRECISION * family->k + j] / self->df);
        for (size_t i = 0; i < tile.count; i += DOUBLE_LANES)
            vd_store(out + i, peak - power * vd_log(spread(vd_load(y + i) - location, curvature)));
    }
}

/* For a small whole df, a gamma variate is minus the log of a product of uniforms, plus half a
 * squared normal if its shape has a half. */
static void draw_gammas(double shape, size_t count, fmc_stream *stream, double *product,
                        double *out) {
    if (shape < 1 || shape > 6 || 2 * shape != floor(2 * shape)) {
        for (size_t i = 0; i < count; i++) out[i] = fmc_gamma(stream, shape);
        return;
    }
    size_t halves = (size_t)(2 * shape);
    for (size_t i = 0; i < count; i++) {
        double uniforms = fmc_uniform(stream);
        for (size_t factor = 1; factor < halves / 2; factor++) uniforms *= fmc_uniform(stream);
        product[i] = uniforms;
        out[i] = halves % 2 ? fmc_normal(stream) : 0;
    }
    for (size_t i = 0; i < count; i += DOUBLE_LANES) {
        vd normal = vd_load(out + i);
        vd_store(out + i, 0.5 * normal * normal - vd_log(vd_load(product + i)));
    }
}

static void accumulate(const fmc_family *family, const double *prepared, fmc_tile tile,
                       const uint8_t *labels, fmc_stream *stream, double *statistics) {
    const student *self = family->self;
    const double *y = fmc_column(tile.table, 0) + tile.first;
    double *deviation = tile.scratch, *precision = deviation + FMC_BLOCK;
    double *weight = precision + FMC_BLOCK, *decay = weight + FMC_BLOCK, per_df = 1 / self->df;
    draw_gammas(self->power, tile.count, stream, decay, weight);
    const double *precisions = prepared + PRECISION * family->k;
    for (size_t i = 0; i < tile.count; i++) {
        size_t j = labels[i] == FMC_NO_LABEL ? 0 : labels[i];
        deviation[i] = y[i] - prepared[j];
        precision[i] = precisions[j];
    }
    for (size_t i = 0; i < tile.count; i += DOUBLE_LANES) {
        vd own = spread(vd_load(deviation + i), vd_load(precision + i) * per_df);
        vd_store(weight + i, vd_load(weight + i) * (2 * per_df) / own);
        vd_store(decay + i, vd_log(own));
    }
    for (size_t i = 0; i < tile.count; i++) {
        if (labels[i] == FMC_NO_LABEL) continue;
        double *sums = statistics + labels[i] * STATISTICS, pull = weight[i] * deviation[i];
        sums[WEIGHT] += weight[i];
        sums[SUM] += pull;
        sums[SQUARES] += pull * deviation[i];
        sums[DECAY] += decay[i];
    }
}

static void accumulate_weighted(const fmc_family *family, const double *prepared, fmc_tile tile,
                                const double *weights, size_t stride, double *statistics) {
    const student *self = family->self;
    const double *y = fmc_column(tile.table, 0) + tile.first;
    double at_centre = 2 * self->power / self->df;
    for (size_t j = 0; j < family->k; j++, weights += stride, statistics += STATISTICS) {
        vd total = {0}, sum = {0}, squares = {0};
        vd curvature = vd_all(prepared[PRECISION * family->k + j] / self->df);
        for (size_t i = 0; i < tile.count; i += DOUBLE_LANES) {
            vd deviation = vd_load(y + i) - prepared[j];
            vd weight = vd_load(weights + i) / spread(deviation, curvature);
            total += weight;
            sum += weight * deviation;
            squares += weight * deviation * deviation;
        }
        statistics[WEIGHT] += at_centre * vd_sum(total);
        statistics[SUM] += at_centre * vd_sum(sum);
        statistics[SQUARES] += at_centre * vd_sum(squares);
    }
}

/* The weighted sum of squares of component j about `location`. */
static double squares_about(fmc_evidence evidence, size_t j, double location) {
    const double *sums = evidence.statistics + j * STATISTICS;
    double shift = location - evidence.prepared[j];
    return fmax(sums[SQUARES] + shift * (sums[WEIGHT] * shift - 2 * sums[SUM]), 0);
}

typedef struct {
    double size, squares;
} scatter;

static scatter pool(fmc_evidence evidence, const double *location, size_t first, size_t count) {
    scatter total = {0};
    for (size_t j = first; j < first + count; j++) {
        total.size += evidence.statistics[j * STATISTICS + SIZE];
        total.squares += squares_about(evidence, j, location[j]);
    }
    return total;
}

static void update(const fmc_family *family, fmc_evidence evidence, fmc_stream *stream,
                   double *parameters) {
    const student *self = family->self;
    const fmc_normal_prior *prior = &self->prior;
    const double *precision = evidence.prepared + PRECISION * family->k;
    size_t k = family->k, sharing = k / prior->variances;
    double *location = parameters, *scale = parameters + k, precisions = 0;
    for (size_t j = 0; !self->location->fixed && j < k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        location[j] = fmc_draw_mean(prior, j, location[j], sums[WEIGHT] * precision[j],
                                    sums[SUM] * precision[j], stream);
    }
    for (size_t j = 0; j < k; j += sharing) {
        if (!self->scale->fixed) {
            scatter own = pool(evidence, location, j, sharing);
            scale[j] = sqrt(fmc_draw_variance(prior, fmc_precision_rate(prior, parameters),
                                              own.size, own.squares, stream));
            for (size_t l = 1; l < sharing; l++) scale[l] = scale[0];
        }
        precisions += 1 / (scale[j] * scale[j]);
    }
    fmc_update_precision_rate(prior, prior->variances, precisions, stream, parameters);
}

static bool maximise(const fmc_family *family, fmc_evidence evidence, double *parameters) {
    const student *self = family->self;
    const fmc_normal_prior *prior = &self->prior;
    size_t k = family->k;
    double *location = parameters, *scale = parameters + k;
    for (size_t j = 0; !self->location->fixed && j < k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        if (sums[WEIGHT] > 0) location[j] += sums[SUM] / sums[WEIGHT];
        if (prior->bounded)
            location[j] = fmin(fmax(location[j], prior->bounds[0]), prior->bounds[1]);
    }
    scatter all = pool(evidence, location, 0, k);
    double pooled = all.squares > 0 ? all.squares / all.size : fmc_initial_variance(prior);
    double least = fmax(prior->min_variance, fmax(1e-30 * pooled, FMC_TINY));
    bool collapsed = false;
    for (size_t j = 0; !self->scale->fixed && j < k; j++) {
        scatter own = self->scale->common ? all : pool(evidence, location, j, 1);
        if (!(own.size > 0)) continue;
        collapsed |= own.squares / own.size <= least;
        scale[j] = sqrt(fmax(own.squares / own.size, least));
    }
    fmc_suit_precision_rate(prior, fmax(pooled, least), parameters);
    return collapsed;
}

/* Exact where the statistics were gathered, plus the change from there given the multipliers. */
static double log_likelihood(const fmc_family *family, fmc_evidence evidence,
                             const double *prepared) {
    const student *self = family->self;
    double total = 0;
    for (size_t j = 0; j < family->k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        size_t precision = PRECISION * family->k + j;
        total += sums[SIZE] * (self->log_peak + 0.5 * prepared[LOG_PRECISION * family->k + j]) -
                 self->power * sums[DECAY] -
                 0.5 * (prepared[precision] * squares_about(evidence, j, prepared[j]) -
                        evidence.prepared[precision] * sums[SQUARES]);
    }
    return total;
}

static double log_prior(const fmc_family *family, const double *parameters,
                        const double *prepared) {
    const student *self = family->self;
    const fmc_normal_prior *prior = &self->prior;
    double precisions = 0, log_precisions = 0;
    for (size_t j = 0; j < prior->variances; j++) {
        if (parameters[family->k + j] < sqrt(prior->min_variance) && !self->scale->fixed)
            return -INFINITY;
        precisions += prepared[PRECISION * family->k + j];
        log_precisions += prepared[LOG_PRECISION * family->k + j];
    }
    /* The variance changes by twice the scale per unit of scale. */
    return fmc_normal_log_prior(prior, family->k, parameters, precisions, log_precisions,
                                parameters) +
           (double)prior->variances * LN_2 - 0.5 * log_precisions;
}

const fmc_family_ops FMC_TARGETED(fmc_family_student_t) = {
    .name = "student-t",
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
