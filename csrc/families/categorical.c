/* Columns of category codes, independent within a component: the latent class model. Each column's
 * probabilities have a Dirichlet prior, and are zero past its own levels. */
#include "families/family.h"
#include "model/model.h"
#include "simd/vector.h"

enum { MOST_LEVELS = 10000, MOST_CELLS = 1 << 25 };

/* With more levels than this, a lookup for each row beats a vector comparison for each level. */
#define FEW_LEVELS (DOUBLE_LANES + 2)

typedef struct {
    const fmc_parameter *probability;
    /* Column c has levels[c] of the `widest`; a component has d times that many cells. */
    size_t d, widest, cells, *levels;
    /* [k][cells], zero past a column's levels. */
    double *concentration, log_prior_constant;
} categorical;

/* A component's statistics are its size and the count of each cell. */
enum { SIZE, COUNTS };

/* `levels` holds what was given, or zeros, and becomes at least 1. */
static fmc_status check_codes(const fmc_data *data, bool given, double *levels, fmc_error *error) {
    for (size_t c = 0; c < data->d; c++) {
        FMC_REQUIRE(levels[c] == floor(levels[c]) && levels[c] <= MOST_LEVELS, error,
                    "levels must be whole numbers up to %d, got %g", MOST_LEVELS, levels[c]);
        levels[c] = fmax(levels[c], 1);
    }
    for (size_t i = 0; i < data->n; i++) {
        for (size_t c = 0; c < data->d && (!data->mask || data->mask[i]); c++) {
            double code = data->y[i * data->d + c], limit = given ? levels[c] : MOST_LEVELS;
            if (isnan(code)) continue;
            FMC_REQUIRE(code >= 0 && code < limit && code == (double)(int)code, error,
                        "column %zu of y must be category codes from 0 to %g, but row %zu is "
                        "%.15g; number the categories from 0%s",
                        c, limit - 1, i, code, given ? ", or fit with more levels" : "");
            levels[c] = FMC_MAX(levels[c], code + 1);
        }
    }
    return FMC_OK;
}

static fmc_status create(fmc_family *family, fmc_builder *builder) {
    size_t k = family->k, d = builder->data.d;
    categorical *self = family->self = FMC_TAKE(builder->arena, categorical, 1);
    size_t *levels = FMC_TAKE(builder->arena, size_t, d);
    double *found = FMC_TAKE(builder->arena, double, d);
    if (!found) return FMC_NO_MEMORY;
    bool given = fmc_read_setting(builder, "levels", FMC_POSITIVE, d, found);
    FMC_TRY(builder->status);
    FMC_TRY(check_codes(&builder->data, given, found, builder->error));
    *self = (categorical){.d = d, .levels = levels};
    for (size_t c = 0; c < d; c++) {
        levels[c] = (size_t)found[c];
        self->widest = FMC_MAX(self->widest, levels[c]);
    }
    self->cells = d * self->widest;
    if (k * self->cells > MOST_CELLS)
        return FMC_FAIL(builder->error, FMC_NO_MEMORY,
                        "%zu columns of up to %zu levels are too many for %zu components; number "
                        "the categories without gaps, or merge some",
                        d, self->widest, k);
    self->probability = fmc_declare(builder, (fmc_parameter){.name = "probability",
                                                             .rank = 3,
                                                             .shape = {k, d, self->widest},
                                                             .component_axes = 1,
                                                             .domain = FMC_SIMPLEX});
    family->statistics = COUNTS + self->cells;
    family->prepared_size = k * self->cells;
    family->features = d;
    return FMC_OK;
}

static bool in_use(const categorical *self, size_t cell) {
    return cell % self->widest < self->levels[cell / self->widest % self->d];
}

static fmc_status set_prior(fmc_family *family, fmc_builder *builder, const fmc_table *table) {
    (void)table;
    categorical *self = family->self;
    const fmc_parameter *probability = self->probability;
    double *concentration = self->concentration =
        FMC_TAKE(builder->arena, double, probability->size);
    if (!concentration) return FMC_NO_MEMORY;
    fmc_limit_shape(builder, "prior_counts");
    bool given = fmc_read_rows(builder, "prior_counts", FMC_POSITIVE, self->cells, concentration);
    for (size_t first = 0; first < probability->size; first += self->widest) {
        double total = 0;
        for (size_t cell = first; cell < first + self->widest; cell++) {
            FMC_REQUIRE(in_use(self, cell) || !(builder->model->fixed[cell] > 0), builder->error,
                        "fixed probability must be zero past the levels of column %zu; give the "
                        "family more levels",
                        first / self->widest % self->d);
            total += concentration[cell] = !in_use(self, cell) ? 0
                                           : given             ? concentration[cell]
                                                               : 1;
            if (in_use(self, cell)) self->log_prior_constant -= fmc_log_gamma(concentration[cell]);
        }
        self->log_prior_constant += fmc_log_gamma(total);
    }
    return FMC_OK;
}

/* Each column's probabilities in proportion to its counts, if it has any. */
static void set_shares(const categorical *self, const double *counts, double *probability) {
    for (size_t c = 0; c < self->d; c++, counts += self->widest, probability += self->widest) {
        double total = 0;
        for (size_t l = 0; l < self->levels[c]; l++) total += counts[l];
        for (size_t l = 0; total > 0 && l < self->widest; l++)
            probability[l] = l < self->levels[c] ? fmax(counts[l] / total, FMC_TINY) : 0;
    }
}

static void initial(const fmc_family *family, double *probability) {
    const categorical *self = family->self;
    for (size_t j = 0; j < family->k; j++)
        set_shares(self, self->concentration + j * self->cells, probability + j * self->cells);
}

static void prepare(const fmc_family *family, const double *probability, double *prepared) {
    for (size_t cell = 0; cell < family->prepared_size; cell++)
        prepared[cell] = log(probability[cell]);
}

/* A missing code, being NaN, equals no level. */
INLINE vd where_code(vd codes, size_t level, vd x) {
    return (vd)((vl)x & (vl)(codes == (double)(int)level));
}

static void add_by_comparing(const double *codes, size_t count, const double *log_probability,
                             size_t levels, double *out) {
    enum { VECTORS = FMC_SLOT_STEP / DOUBLE_LANES };
    for (size_t i = 0; i < count; i += FMC_SLOT_STEP) {
        vd found[VECTORS] = {0};
        for (size_t l = 0; l < levels; l++) {
            UNROLL
            for (size_t v = 0; v < VECTORS; v++)
                found[v] = vd_select((vl)(vd_load(codes + i + v * DOUBLE_LANES) == (double)(int)l),
                                     vd_all(log_probability[l]), found[v]);
        }
        UNROLL
        for (size_t v = 0; v < VECTORS; v++)
            vd_store(out + i + v * DOUBLE_LANES, vd_load(out + i + v * DOUBLE_LANES) + found[v]);
    }
}

static void log_density(const fmc_family *family, const double *prepared, const double *offset,
                        fmc_tile tile, double *out, size_t stride) {
    const categorical *self = family->self;
    for (size_t j = 0; j < family->k; j++)
        for (size_t i = 0; i < tile.count; i += DOUBLE_LANES)
            vd_store(out + j * stride + i, vd_all(offset[j]));
    for (size_t c = 0; c < self->d; c++) {
        const double *codes = fmc_column(tile.table, c) + tile.first;
        for (size_t j = 0; j < family->k; j++) {
            const double *log_probability = prepared + j * self->cells + c * self->widest;
            double *row = out + j * stride;
            if (self->levels[c] <= FEW_LEVELS)
                add_by_comparing(codes, tile.count, log_probability, self->levels[c], row);
            else
                for (size_t i = 0; i < tile.count; i++)
                    if (!isnan(codes[i])) row[i] += log_probability[(int)codes[i]];
        }
    }
}

static void accumulate(const fmc_family *family, const double *prepared, fmc_tile tile,
                       const uint8_t *labels, fmc_stream *stream, double *statistics) {
    (void)prepared, (void)stream;
    const categorical *self = family->self;
    for (size_t c = 0, each = family->statistics; c < self->d; c++) {
        const double *codes = fmc_column(tile.table, c) + tile.first;
        double *counts = statistics + COUNTS + c * self->widest;
        for (size_t i = 0; i < tile.count; i++)
            if (labels[i] != FMC_NO_LABEL && !isnan(codes[i]))
                counts[labels[i] * each + (size_t)(int)codes[i]]++;
    }
}

static void accumulate_weighted(const fmc_family *family, const double *prepared, fmc_tile tile,
                                const double *weights, size_t stride, double *statistics) {
    (void)prepared;
    const categorical *self = family->self;
    for (size_t c = 0; c < self->d; c++) {
        const double *codes = fmc_column(tile.table, c) + tile.first;
        bool few = self->levels[c] <= FEW_LEVELS;
        for (size_t j = 0; j < family->k; j++) {
            const double *weight = weights + j * stride;
            double *counts = statistics + j * family->statistics + COUNTS + c * self->widest;
            for (size_t l = 0; few && l < self->levels[c]; l++) {
                vd total = {0};
                for (size_t i = 0; i < tile.count; i += DOUBLE_LANES)
                    total += where_code(vd_load(codes + i), l, vd_load(weight + i));
                counts[l] += vd_sum(total);
            }
            for (size_t i = 0; !few && i < tile.count; i++)
                if (!isnan(codes[i])) counts[(int)codes[i]] += weight[i];
        }
    }
}

static void update(const fmc_family *family, fmc_evidence evidence, fmc_stream *stream,
                   double *probability) {
    const categorical *self = family->self;
    const double *concentration = self->concentration;
    for (size_t j = 0; !self->probability->fixed && j < family->k; j++) {
        const double *counts = evidence.statistics + j * family->statistics + COUNTS;
        for (size_t cell = 0; cell < self->cells; cell++)
            probability[cell] = *concentration++ + counts[cell];
        for (size_t c = 0; c < self->d; c++, probability += self->widest)
            fmc_dirichlet(stream, self->levels[c], probability, probability);
    }
}

static bool maximise(const fmc_family *family, fmc_evidence evidence, double *probability) {
    const categorical *self = family->self;
    for (size_t j = 0; !self->probability->fixed && j < family->k; j++)
        set_shares(self, evidence.statistics + j * family->statistics + COUNTS,
                   probability + j * self->cells);
    return false;
}

static double log_likelihood(const fmc_family *family, fmc_evidence evidence,
                             const double *prepared) {
    const categorical *self = family->self;
    double total = 0;
    for (size_t j = 0; j < family->k; j++, prepared += self->cells) {
        const double *counts = evidence.statistics + j * family->statistics + COUNTS;
        for (size_t cell = 0; cell < self->cells; cell++)
            if (counts[cell] > 0) total += counts[cell] * prepared[cell];
    }
    return total;
}

static double log_prior(const fmc_family *family, const double *probability,
                        const double *prepared) {
    const categorical *self = family->self;
    if (self->probability->fixed) return 0;
    double total = self->log_prior_constant;
    for (size_t cell = 0; cell < self->probability->size; cell++) {
        double concentration = self->concentration[cell];
        if (concentration == 0 && probability[cell] > 0) return -INFINITY;
        if (concentration != 0 && concentration != 1) total += (concentration - 1) * prepared[cell];
    }
    return total;
}

const fmc_family_ops FMC_TARGETED(fmc_family_categorical) = {
    .name = "categorical",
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
