/* The normal with mean zero, under the prior of Robert, Rydén and Titterington (2000):
 *     scale ~ Uniform(0, scale_bound)
 *     scale_bound ~ Exponential with mean scale_bound_mean, unless it is given.
 * The joint law is conditioned on every scale being at least min_scale. */
#include "families/family.h"
#include "families/moments.h"
#include "model/model.h"

/* Squares and their reciprocals stay finite between these. */
#define LEAST_SCALE 1e-150
#define GREATEST_SCALE 1e150
#define DEFAULT_BOUND_FACTOR 30

enum { DIRECT_ATTEMPTS = 4 };

typedef struct {
    const fmc_parameter *scale;
    /* The parameter `scale_bound`, or NULL if it was given as `bound`. */
    const fmc_parameter *random_bound;
    double bound, bound_mean, min_scale;
    /* A typical size of the data. */
    double typical;
} zero_mean;

enum { SIZE, SUM, SQUARES, STATISTICS };

/* Prepared rows of k. */
enum { PRECISION, LOG_PEAK, ROWS };

static bool bound_is_free(const zero_mean *self) {
    return self->random_bound && !self->random_bound->fixed;
}

static double bound_in(const zero_mean *self, const double *parameters) {
    return bound_is_free(self) ? parameters[self->random_bound->offset] : self->bound;
}

static double largest(const double *scale, size_t k) {
    double top = 0;
    for (size_t j = 0; j < k; j++) top = FMC_MAX(top, scale[j]);
    return top;
}

static fmc_status create(fmc_family *family, fmc_builder *builder) {
    FMC_REQUIRE(builder->data.d == 1, builder->error,
                "the scale family takes one column, but y has %zu; use \"mvnormal\"",
                builder->data.d);
    zero_mean *self = family->self = FMC_TAKE(builder->arena, zero_mean, 1);
    if (!self) return FMC_NO_MEMORY;
    self->scale = fmc_declare_per_component(builder, "scale", FMC_POSITIVE, false);
    if (!fmc_read_setting(builder, "scale_bound", FMC_POSITIVE, 1, &self->bound))
        self->random_bound =
            fmc_declare(builder, (fmc_parameter){.name = "scale_bound", .domain = FMC_POSITIVE});
    family->statistics = STATISTICS;
    family->prepared_size = ROWS * family->k;
    return FMC_OK;
}

static fmc_status set_prior(fmc_family *family, fmc_builder *builder, const fmc_table *table) {
    zero_mean *self = family->self;
    double top = 0, least = INFINITY, total = 0, count = 0;
    bool zeros = false;
    for (size_t i = 0; i < table->rows; i++) {
        if (!fmc_present(table, i)) continue;
        double size = fabs(fmc_column(table, 0)[i]);
        top = FMC_MAX(top, size);
        if (size > 0) least = FMC_MIN(least, size);
        zeros |= size == 0 && !builder->options.prior_only && !self->scale->fixed;
        total += size, count++;
    }
    FMC_REQUIRE(top == 0 || top >= FMC_MIN_RANGE, builder->error,
                "y must reach at least %g in size, got %g; change its units", FMC_MIN_RANGE, top);
    if (bound_is_free(self))
        self->bound = self->bound_mean =
            fmc_read_number(builder, "scale_bound_mean", FMC_POSITIVE, DEFAULT_BOUND_FACTOR * top);
    else if (self->random_bound) self->bound = builder->model->fixed[self->random_bound->offset];
    /* A component could shrink onto exact zeros, so stop it at the data's rounding error. */
    self->min_scale = fmc_read_number(builder, "min_scale", FMC_NON_NEGATIVE,
                                      zeros && top > 0 ? least / sqrt(12) : 0);
    FMC_TRY(builder->status);
    FMC_REQUIRE(self->bound > 0, builder->error,
                "y is all zero or missing, but the default prior needs its size; give the family "
                "scale_bound_mean and min_scale");
    FMC_REQUIRE(!zeros || self->min_scale > 0, builder->error,
                "y has exact zeros, which leave the posterior improper unless the family has a "
                "positive min_scale");
    self->min_scale = FMC_MAX(self->min_scale, LEAST_SCALE);
    FMC_REQUIRE(self->min_scale < self->bound && self->bound <= GREATEST_SCALE, builder->error,
                "scale_bound%s must be above min_scale, which is %g, and at most %g; got %g",
                bound_is_free(self) ? "_mean" : "", self->min_scale, GREATEST_SCALE, self->bound);
    self->typical = FMC_MIN(top > 0 ? total / count : self->bound, 0.4 * self->bound);
    return FMC_OK;
}

static void suit_bound(const fmc_family *family, double *parameters) {
    const zero_mean *self = family->self;
    if (bound_is_free(self))
        parameters[self->random_bound->offset] = 2 * largest(parameters, family->k);
}

/* The scales differ, as the data have no clusters from which a start could tell them apart. */
static void initial(const fmc_family *family, double *parameters) {
    const zero_mean *self = family->self;
    for (size_t j = 0; j < family->k; j++) {
        double spread = exp2(3 * ((double)j + 0.5) / (double)family->k - 1.5);
        parameters[j] = FMC_MIN(FMC_MAX(self->typical * spread, self->min_scale), self->bound);
    }
    suit_bound(family, parameters);
}

static void prepare(const fmc_family *family, const double *parameters, double *prepared) {
    for (size_t j = 0, k = family->k; j < k; j++) {
        double scale = FMC_MAX(parameters[j], LEAST_SCALE);
        prepared[PRECISION * k + j] = 1 / (scale * scale);
        prepared[LOG_PEAK * k + j] = -log(scale) - 0.5 * FMC_LOG_2_PI;
    }
}

static void log_density(const fmc_family *family, const double *prepared, const double *offset,
                        fmc_tile tile, double *out, size_t stride) {
    const double *y = fmc_column(tile.table, 0) + tile.first;
    for (size_t j = 0, k = family->k; j < k; j++, out += stride) {
        double curvature = -0.5 * prepared[PRECISION * k + j];
        double peak = offset[j] + prepared[LOG_PEAK * k + j];
        for (size_t i = 0; i < tile.count; i += DOUBLE_LANES)
            vd_store(out + i, vd_load(y + i) * curvature * vd_load(y + i) + peak);
    }
}

static void accumulate(const fmc_family *family, const double *prepared, fmc_tile tile,
                       const uint8_t *labels, fmc_stream *stream, double *statistics) {
    (void)prepared, (void)stream;
    add_moments(fmc_column(tile.table, 0) + tile.first, labels, tile.count, family->k, NULL, true,
                statistics + SUM, STATISTICS);
}

static void accumulate_weighted(const fmc_family *family, const double *prepared, fmc_tile tile,
                                const double *weights, size_t stride, double *statistics) {
    (void)prepared;
    add_weighted_moments(fmc_column(tile.table, 0) + tile.first, weights, stride, tile.count,
                         family->k, NULL, true, statistics + SUM, STATISTICS);
}

/* A density in proportion to x^-power on (low, high), for a whole power. */
static double draw_power(double power, double low, double high, fmc_stream *stream) {
    double u = fmc_uniform(stream), width = log(high) - log(low), x;
    if (power == 0) x = low + u * (high - low);
    else if (power == 1) x = low * exp(u * width);
    else x = low * exp(log1p(u * expm1((1 - power) * width)) / (1 - power));
    return FMC_MIN(FMC_MAX(x, low), high);
}

/* The precision is a truncated gamma if the size is 2 or more. Where that does not serve, a slice
 * step does (Damien, Wakefield and Walker 1999); the choice never depends on the current scale. */
static double draw_scale(double scale, double size, double squares, double low, double high,
                         fmc_stream *stream) {
    for (int attempt = 0; size >= 2 && squares > FMC_TINY && attempt < DIRECT_ATTEMPTS; attempt++) {
        double drawn = sqrt(0.5 * squares) / sqrt(fmc_gamma(stream, 0.5 * (size - 1)));
        if (drawn >= low && drawn <= high) return drawn;
    }
    scale = FMC_MIN(FMC_MAX(scale, low), high);
    if (squares > FMC_TINY)
        low = fmax(low, 1 / sqrt(1 / (scale * scale) + 2 * fmc_exponential(stream) / squares));
    return draw_power(size, low, high, stream);
}

static void update(const fmc_family *family, fmc_evidence evidence, fmc_stream *stream,
                   double *parameters) {
    const zero_mean *self = family->self;
    size_t k = family->k;
    double bound = bound_in(self, parameters);
    if (bound_is_free(self)) {
        double low = fmax(largest(parameters, k), self->min_scale);
        double high = FMC_MAX(bound, low) + self->bound_mean * fmc_exponential(stream);
        bound = parameters[self->random_bound->offset] = draw_power((double)k, low, high, stream);
    }
    for (size_t j = 0; !self->scale->fixed && j < k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        parameters[j] =
            draw_scale(parameters[j], sums[SIZE], sums[SQUARES], self->min_scale, bound, stream);
    }
}

static bool maximise(const fmc_family *family, fmc_evidence evidence, double *parameters) {
    const zero_mean *self = family->self;
    bool collapsed = false;
    for (size_t j = 0; !self->scale->fixed && j < family->k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        if (sums[SIZE] > 0) parameters[j] = sqrt(sums[SQUARES] / sums[SIZE]);
        collapsed |= parameters[j] <= self->min_scale;
        parameters[j] = FMC_MAX(parameters[j], self->min_scale);
        if (!bound_is_free(self)) parameters[j] = FMC_MIN(parameters[j], self->bound);
    }
    suit_bound(family, parameters);
    return collapsed;
}

static double log_likelihood(const fmc_family *family, fmc_evidence evidence,
                             const double *prepared) {
    double total = 0;
    for (size_t j = 0, k = family->k; j < k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        total += sums[SIZE] * prepared[LOG_PEAK * k + j] -
                 0.5 * sums[SQUARES] * prepared[PRECISION * k + j];
    }
    return total;
}

static double log_prior(const fmc_family *family, const double *parameters,
                        const double *prepared) {
    (void)prepared;
    const zero_mean *self = family->self;
    double bound = bound_in(self, parameters);
    if (self->scale->fixed && !bound_is_free(self)) return 0;
    for (size_t j = 0; j < family->k; j++)
        if (parameters[j] > bound || (parameters[j] < self->min_scale && !self->scale->fixed))
            return -INFINITY;
    return -(double)family->k * log(bound) -
           (bound_is_free(self) ? log(self->bound_mean) + bound / self->bound_mean : 0);
}

const fmc_family_ops FMC_TARGETED(fmc_family_scale) = {
    .name = "scale",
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
