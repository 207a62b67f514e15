/* Poisson counts, with a Gamma(shape, rate) prior on each component's rate. */
#include "families/family.h"
#include "families/moments.h"

/* Beyond this, y log(rate) is not exact enough to tell close components apart. */
#define LARGEST_COUNT 1e10

typedef struct {
    const fmc_parameter *rate;
    double prior_shape[FMC_MAX_COMPONENTS], prior_rate[FMC_MAX_COMPONENTS];
    double log_factorials, log_prior_constant;
} poisson;

enum { COUNT, LOG_FACTORIAL, ROOT };
enum { SIZE, SUM, STATISTICS };

static fmc_status create(fmc_family *family, fmc_builder *builder) {
    FMC_REQUIRE(builder->data.d == 1, builder->error,
                "the poisson family takes one column, but y has %zu", builder->data.d);
    FMC_REQUIRE(!builder->data.x, builder->error,
                "X was given, but the poisson family has no use for it; leave it out");
    poisson *self = family->self = FMC_TAKE(builder->arena, poisson, 1);
    if (!self) return FMC_NO_MEMORY;
    self->rate = fmc_declare_per_component(builder, "rate", FMC_POSITIVE, false);
    family->extra_columns = 2;
    family->statistics = STATISTICS;
    family->prepared_size = 2 * family->k;
    /* On the scale of the square root every component has the same spread. */
    family->first_feature = ROOT;
    family->features = 1;
    return FMC_OK;
}

static fmc_status read_counts(fmc_family *family, fmc_builder *builder, fmc_table *table) {
    poisson *self = family->self;
    enum { TABULATED = 128 };
    double small[TABULATED];
    for (size_t y = 0; y < TABULATED; y++) small[y] = fmc_log_gamma((double)y + 1);
    for (size_t i = 0; i < table->rows; i++) {
        if (!fmc_present(table, i)) continue;
        double y = fmc_column(table, COUNT)[i];
        FMC_REQUIRE(
            y >= 0 && y == floor(y) && y <= LARGEST_COUNT, builder->error,
            "y must be counts, whole numbers from 0 to %g, but row %zu is %.15g; the \"normal\" "
            "family takes any numbers",
            LARGEST_COUNT, i, y);
        double log_factorial = y < TABULATED ? small[(size_t)y] : fmc_log_gamma(y + 1);
        fmc_column(table, LOG_FACTORIAL)[i] = log_factorial;
        fmc_column(table, ROOT)[i] = sqrt(y + 0.375);
        if (!builder->options.prior_only) self->log_factorials += log_factorial;
    }
    return FMC_OK;
}

static fmc_status set_prior(fmc_family *family, fmc_builder *builder, const fmc_table *table) {
    poisson *self = family->self;
    fmc_extent extent = fmc_column_extent(table, COUNT);
    fmc_limit_shape(builder, "shape");
    fmc_read_per_component(builder, "shape", FMC_POSITIVE, 1, self->prior_shape);
    bool given = fmc_read_per_component(builder, "rate", FMC_POSITIVE, 1, self->prior_rate);
    for (size_t j = 0; j < family->k; j++) {
        double shape = self->prior_shape[j];
        if (!given) self->prior_rate[j] = shape / fmax(0.5 * (extent.low + extent.high), 0.5);
        self->log_prior_constant += shape * log(self->prior_rate[j]) - fmc_log_gamma(shape);
    }
    return FMC_OK;
}

static void initial(const fmc_family *family, double *rate) {
    const poisson *self = family->self;
    for (size_t j = 0; j < family->k; j++) rate[j] = self->prior_shape[j] / self->prior_rate[j];
}

/* The rates, then their logs. */
static void prepare(const fmc_family *family, const double *rate, double *prepared) {
    for (size_t j = 0; j < family->k; j++) {
        prepared[j] = rate[j];
        prepared[family->k + j] = log(rate[j]);
    }
}

static void log_density(const fmc_family *family, const double *prepared, const double *offset,
                        fmc_tile tile, double *out, size_t stride) {
    const double *y = fmc_column(tile.table, COUNT) + tile.first;
    const double *log_factorial = fmc_column(tile.table, LOG_FACTORIAL) + tile.first;
    for (size_t j = 0, k = family->k; j < k; j++, out += stride) {
        double log_rate = prepared[k + j], constant = offset[j] - prepared[j];
        for (size_t i = 0; i < tile.count; i += DOUBLE_LANES)
            vd_store(out + i, vd_load(y + i) * log_rate - vd_load(log_factorial + i) + constant);
    }
}

static void accumulate(const fmc_family *family, const double *prepared, fmc_tile tile,
                       const uint8_t *labels, fmc_stream *stream, double *statistics) {
    (void)prepared, (void)stream;
    add_moments(fmc_column(tile.table, COUNT) + tile.first, labels, tile.count, family->k, NULL,
                false, statistics + SUM, STATISTICS);
}

static void accumulate_weighted(const fmc_family *family, const double *prepared, fmc_tile tile,
                                const double *weights, size_t stride, double *statistics) {
    (void)prepared;
    add_weighted_moments(fmc_column(tile.table, COUNT) + tile.first, weights, stride, tile.count,
                         family->k, NULL, false, statistics + SUM, STATISTICS);
}

static void update(const fmc_family *family, fmc_evidence evidence, fmc_stream *stream,
                   double *rate) {
    const poisson *self = family->self;
    for (size_t j = 0; !self->rate->fixed && j < family->k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        double drawn = fmc_gamma(stream, self->prior_shape[j] + sums[SUM]) /
                       (self->prior_rate[j] + sums[SIZE]);
        rate[j] = FMC_MAX(drawn, FMC_TINY);
    }
}

static bool maximise(const fmc_family *family, fmc_evidence evidence, double *rate) {
    const poisson *self = family->self;
    for (size_t j = 0; !self->rate->fixed && j < family->k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        if (sums[SIZE] > 0) rate[j] = fmax(sums[SUM] / sums[SIZE], FMC_TINY);
    }
    return false;
}

static double log_likelihood(const fmc_family *family, fmc_evidence evidence,
                             const double *prepared) {
    double total = -((const poisson *)family->self)->log_factorials;
    for (size_t j = 0; j < family->k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        total += sums[SUM] * prepared[family->k + j] - sums[SIZE] * prepared[j];
    }
    return total;
}

static double log_prior(const fmc_family *family, const double *rate, const double *prepared) {
    const poisson *self = family->self;
    double total = self->log_prior_constant;
    for (size_t j = 0; j < family->k; j++)
        total +=
            (self->prior_shape[j] - 1) * prepared[family->k + j] - self->prior_rate[j] * rate[j];
    return total;
}

const fmc_family_ops FMC_TARGETED(fmc_family_poisson) = {
    .name = "poisson",
    .create = create,
    .read = read_counts,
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
