/* Successes in known numbers of trials, with a beta prior on each component's probability. The
 * trials are a setting, or the one covariate. */
#include "families/family.h"
#include "families/moments.h"

/* Beyond this, y log(probability) is not exact enough to tell close components apart. */
#define MOST_TRIALS 1e10

typedef struct {
    const fmc_parameter *probability;
    double prior_successes[FMC_MAX_COMPONENTS], prior_failures[FMC_MAX_COMPONENTS];
    double log_choices, log_prior_constant;
} binomial;

/* The last columns of the table. */
enum { FAILURE_COLUMN, LOG_CHOOSE, ANGLE, EXTRA_COLUMNS };
enum { SIZE, SUCCESSES, FAILURES, STATISTICS };

static double *extra(const fmc_table *table, size_t which) {
    return fmc_column(table, table->columns - EXTRA_COLUMNS + which);
}

static fmc_status create(fmc_family *family, fmc_builder *builder) {
    const fmc_data *data = &builder->data;
    FMC_REQUIRE(data->d == 1, builder->error,
                "the binomial family takes one column, but y has %zu; for several yes-or-no "
                "columns use \"categorical\"",
                data->d);
    FMC_REQUIRE(data->p <= 1, builder->error,
                "the binomial family takes X only as one column of trials, but it has %zu",
                data->p);
    size_t given = fmc_setting_count(builder, "trials");
    FMC_REQUIRE(data->x || given, builder->error,
                "the binomial family needs trials; use Binomial(trials=...), or give each row's "
                "as X");
    FMC_REQUIRE(!data->x || !given, builder->error,
                "trials and X both give the numbers of trials; leave out one of them");
    FMC_REQUIRE(data->x || given == 1 || given == data->n, builder->error,
                "trials must be one number or one for each of %zu rows, got %zu; to predict "
                "new data, fit with the trials given as X",
                data->n, given);
    builder->uses_x = true;
    binomial *self = family->self = FMC_TAKE(builder->arena, binomial, 1);
    if (!self) return FMC_NO_MEMORY;
    self->probability = fmc_declare_per_component(builder, "probability", FMC_PROBABILITY, false);
    family->extra_columns = EXTRA_COLUMNS;
    family->statistics = STATISTICS;
    family->prepared_size = 2 * family->k;
    /* On the scale of the arcsine every component has the same spread. */
    family->first_feature = 1 + data->p + ANGLE;
    family->features = 1;
    return FMC_OK;
}

static fmc_status read_counts(fmc_family *family, fmc_builder *builder, fmc_table *table) {
    binomial *self = family->self;
    double *failures = extra(table, FAILURE_COLUMN);
    const double *trials = builder->data.x ? fmc_column(table, 1) : failures;
    if (!builder->data.x) fmc_read_setting(builder, "trials", FMC_REAL, table->rows, failures);
    FMC_TRY(builder->status);
    for (size_t i = 0; i < table->rows; i++) {
        double y = fmc_column(table, 0)[i], n = trials[i];
        if (isnan(n) && !fmc_present(table, i)) continue;
        FMC_REQUIRE(n >= 0 && n == floor(n) && n <= MOST_TRIALS, builder->error,
                    "trials must be whole numbers from 0 to %g, but row %zu has %.15g", MOST_TRIALS,
                    i, n);
        if (!fmc_present(table, i)) continue;
        FMC_REQUIRE(y >= 0 && y == floor(y) && y <= n, builder->error,
                    "y must be whole numbers from 0 to the trials, but row %zu is %.15g out of "
                    "%.15g; give counts of successes, not shares",
                    i, y, n);
        failures[i] = n - y;
        double log_choose = fmc_log_gamma(n + 1) - fmc_log_gamma(y + 1) - fmc_log_gamma(n - y + 1);
        extra(table, LOG_CHOOSE)[i] = log_choose;
        extra(table, ANGLE)[i] = asin(sqrt((y + 0.375) / (n + 0.75)));
        if (!builder->options.prior_only) self->log_choices += log_choose;
    }
    return FMC_OK;
}

static fmc_status set_prior(fmc_family *family, fmc_builder *builder, const fmc_table *table) {
    (void)table;
    binomial *self = family->self;
    fmc_limit_shape(builder, "prior_successes");
    fmc_limit_shape(builder, "prior_failures");
    fmc_read_per_component(builder, "prior_successes", FMC_POSITIVE, 1, self->prior_successes);
    fmc_read_per_component(builder, "prior_failures", FMC_POSITIVE, 1, self->prior_failures);
    for (size_t j = 0; j < family->k; j++) {
        double a = self->prior_successes[j], b = self->prior_failures[j];
        self->log_prior_constant += fmc_log_gamma(a + b) - fmc_log_gamma(a) - fmc_log_gamma(b);
    }
    return FMC_OK;
}

/* Rounding must not make an outcome impossible. */
static double inside(double probability) { return fmin(fmax(probability, FMC_TINY), 1 - 0x1p-53); }

static void initial(const fmc_family *family, double *probability) {
    const binomial *self = family->self;
    for (size_t j = 0; j < family->k; j++)
        probability[j] = inside(1 / (1 + self->prior_failures[j] / self->prior_successes[j]));
}

/* The logs of the probabilities, then those of their complements. */
static void prepare(const fmc_family *family, const double *probability, double *prepared) {
    for (size_t j = 0; j < family->k; j++) {
        prepared[j] = log(probability[j]);
        prepared[family->k + j] = log1p(-probability[j]);
    }
}

/* Zero times the log of zero is zero. */
static double times(double count, double log_probability) {
    return count != 0 ? count * log_probability : 0;
}

INLINE vd vd_times(vd count, double log_probability) {
    return (vd)((vl)(count * log_probability) & (vl)(count > 0));
}

static void log_density(const fmc_family *family, const double *prepared, const double *offset,
                        fmc_tile tile, double *out, size_t stride) {
    const double *y = fmc_column(tile.table, 0) + tile.first;
    const double *failures = extra(tile.table, FAILURE_COLUMN) + tile.first;
    const double *log_choose = extra(tile.table, LOG_CHOOSE) + tile.first;
    for (size_t j = 0, k = family->k; j < k; j++, out += stride) {
        double log_success = prepared[j], log_failure = prepared[k + j], constant = offset[j];
        for (size_t i = 0; i < tile.count; i += DOUBLE_LANES)
            vd_store(out + i, vd_times(vd_load(y + i), log_success) +
                                  vd_times(vd_load(failures + i), log_failure) +
                                  vd_load(log_choose + i) + constant);
    }
}

static void accumulate(const fmc_family *family, const double *prepared, fmc_tile tile,
                       const uint8_t *labels, fmc_stream *stream, double *statistics) {
    (void)prepared, (void)stream;
    const double *columns[] = {fmc_column(tile.table, 0), extra(tile.table, FAILURE_COLUMN)};
    for (size_t c = 0; c < 2; c++)
        add_moments(columns[c] + tile.first, labels, tile.count, family->k, NULL, false,
                    statistics + SUCCESSES + c, STATISTICS);
}

static void accumulate_weighted(const fmc_family *family, const double *prepared, fmc_tile tile,
                                const double *weights, size_t stride, double *statistics) {
    (void)prepared;
    const double *columns[] = {fmc_column(tile.table, 0), extra(tile.table, FAILURE_COLUMN)};
    for (size_t c = 0; c < 2; c++)
        add_weighted_moments(columns[c] + tile.first, weights, stride, tile.count, family->k, NULL,
                             false, statistics + SUCCESSES + c, STATISTICS);
}

static void update(const fmc_family *family, fmc_evidence evidence, fmc_stream *stream,
                   double *probability) {
    const binomial *self = family->self;
    for (size_t j = 0; !self->probability->fixed && j < family->k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        double pair[] = {self->prior_successes[j] + sums[SUCCESSES],
                         self->prior_failures[j] + sums[FAILURES]};
        fmc_dirichlet(stream, 2, pair, pair);
        probability[j] = inside(pair[0]);
    }
}

static bool maximise(const fmc_family *family, fmc_evidence evidence, double *probability) {
    const binomial *self = family->self;
    for (size_t j = 0; !self->probability->fixed && j < family->k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        double trials = sums[SUCCESSES] + sums[FAILURES];
        if (trials > 0) probability[j] = inside(sums[SUCCESSES] / trials);
    }
    return false;
}

static double log_likelihood(const fmc_family *family, fmc_evidence evidence,
                             const double *prepared) {
    double total = ((const binomial *)family->self)->log_choices;
    for (size_t j = 0; j < family->k; j++) {
        const double *sums = evidence.statistics + j * STATISTICS;
        total +=
            times(sums[SUCCESSES], prepared[j]) + times(sums[FAILURES], prepared[family->k + j]);
    }
    return total;
}

static double log_prior(const fmc_family *family, const double *probability,
                        const double *prepared) {
    (void)probability;
    const binomial *self = family->self;
    if (self->probability->fixed) return 0;
    double total = self->log_prior_constant;
    for (size_t j = 0; j < family->k; j++)
        total += times(self->prior_successes[j] - 1, prepared[j]) +
                 times(self->prior_failures[j] - 1, prepared[family->k + j]);
    return total;
}

const fmc_family_ops FMC_TARGETED(fmc_family_binomial) = {
    .name = "binomial",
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
