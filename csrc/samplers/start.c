/* Starting values. Whatever the structure, they come from short trial runs of a mixture on a
 * subsample: each trial begins at a different clustering, and the best fit wins. */
#include <string.h>

#include "samplers/chain.h"
#include "simd/clusters.h"

enum {
    TRIALS = 4,
    TRIAL_SWEEPS = 8,
    LEAST_SUBSAMPLE = 2048,
    ROWS_PER_COMPONENT = 64,
    MOST_SWAPPED = 12,
    MOST_NAMING_WORK = 30000000
};

typedef struct {
    fmc_chain *chain;
    const fmc_model *model;
    fmc_stream stream;
    /* The subsample has `count` rows; row r came from observation origin[r]. */
    fmc_table table;
    size_t count;
    uint32_t *origin;
    uint8_t *labels;
    fmc_points points;
    double share[FMC_MAX_COMPONENTS], log_share[FMC_MAX_COMPONENTS];
    /* The parameters to hold at given values, NaN for the others. */
    double *held;
    double *best, best_share[FMC_MAX_COMPONENTS], best_score;
    /* Scores are of all the data under the model's own structure. */
    bool by_structure;
} search;

/* One row at random from each of `count` equal runs of the rows that are present. */
static void take_subsample(search *self) {
    const fmc_model *model = self->model;
    size_t i = 0, seen = 0;
    for (size_t row = 0; row < self->count; row++) {
        size_t from = fmc_share_start(model->present, row, self->count);
        size_t rank =
            from +
            fmc_index(&self->stream, fmc_share_start(model->present, row + 1, self->count) - from);
        if (model->present == model->n) i = seen = rank;
        for (; seen <= rank; i++) {
            size_t slot = fmc_slot(model, i);
            seen += fmc_present(&model->table, slot) && !(model->gap && model->gap[slot]);
        }
        self->origin[row] = (uint32_t)(i - 1);
    }
    for (size_t c = 0; c < self->table.columns; c++)
        for (size_t row = 0; row < self->table.stride; row++)
            fmc_column(&self->table, c)[row] = fmc_column(
                &model->table, c)[fmc_slot(model, self->origin[row < self->count ? row : 0])];
}

static void standardise_features(search *self, double *points) {
    const fmc_family *family = &self->model->family;
    for (size_t l = 0; l < family->features; l++, points += self->table.stride) {
        const double *values = fmc_column(&self->table, family->first_feature + l);
        double mean = fmc_column_extent(&self->table, family->first_feature + l).mean, squares = 0;
        for (size_t i = 0; i < self->count; i++) {
            points[i] = isnan(values[i]) ? 0 : values[i] - mean;
            squares += points[i] * points[i];
        }
        double scale = squares > FMC_TINY ? 1 / sqrt(squares) : 0;
        for (size_t i = 0; i < self->count; i++) points[i] *= scale;
    }
}

static fmc_status open_search(search *self, fmc_arena *arena, fmc_error *error) {
    const fmc_model *model = self->model;
    size_t d = model->family.features, centres = model->k + FMC_SPARE_CENTRES;
    size_t count = self->count =
        FMC_MIN(model->present, FMC_MAX(LEAST_SUBSAMPLE, ROWS_PER_COMPONENT * model->k));
    size_t stride = fmc_round_up(count, FMC_SLOT_PADDING);
    self->table = (fmc_table){.rows = fmc_round_up(count, FMC_SLOT_STEP),
                              .columns = model->table.columns,
                              .stride = stride};
    self->table.values = FMC_TAKE(arena, double, stride * model->table.columns);
    self->origin = FMC_TAKE(arena, uint32_t, count);
    self->labels = FMC_TAKE(arena, uint8_t, stride);
    self->best = FMC_TAKE(arena, double, model->draw_size);
    self->held = FMC_TAKE(arena, double, model->draw_size);
    double *points = FMC_TAKE(arena, double, stride *d);
    self->points = (fmc_points){points,
                                count,
                                d,
                                stride,
                                FMC_TAKE(arena, double, stride),
                                FMC_TAKE(arena, int64_t, stride),
                                FMC_TAKE(arena, double, centres *d),
                                FMC_TAKE(arena, double, centres)};
    FMC_TRY(fmc_arena_status(arena, error));
    take_subsample(self);
    standardise_features(self, points);
    return FMC_OK;
}

/* Brings the structure's parameters, the held values and all that is prepared into line. */
static void settle(search *self) {
    const fmc_model *model = self->model;
    double *parameters = self->chain->parameters;
    model->structure.ops->initial(model, self->share, parameters);
    fmc_overlay_draw(model, self->held, parameters);
    const fmc_parameter *weight = fmc_model_find(model, "weight");
    for (size_t j = 0; j < model->k; j++)
        self->log_share[j] = log(weight ? parameters[weight->offset + j] : self->share[j]);
    model->family.ops->prepare(&model->family, parameters, self->chain->prepared);
}

static void reset(search *self) {
    const fmc_family *family = &self->model->family;
    family->ops->initial(family, self->chain->parameters);
    for (size_t j = 0; j < family->k; j++) self->share[j] = 1 / (double)family->k;
    settle(self);
}

/* Moves the parameters to their best values given the labels, or draws them. */
static void fit_labels(search *self, bool draw) {
    fmc_chain *chain = self->chain;
    const fmc_family *family = &self->model->family;
    memset(self->labels + self->count, FMC_NO_LABEL, self->table.stride - self->count);
    memset(chain->statistics, 0, chain->part_stride * sizeof(double));
    fmc_gather(self->model, &self->table, chain->prepared, chain->workers, 0, self->table.rows,
               self->labels, &self->stream, chain->statistics);
    fmc_evidence evidence = {chain->statistics, chain->prepared, chain->workers->scratch};
    if (draw) family->ops->update(family, evidence, &self->stream, chain->parameters);
    else family->ops->maximise(family, evidence, chain->parameters);
    for (size_t j = 0; j < family->k; j++)
        self->share[j] =
            (chain->statistics[j * family->statistics] + 1) / (double)(self->count + family->k);
    settle(self);
}

/* Twice, because the first statistics are centred far away; the draw frees collapsed components.
 * With few rows for each coefficient the best fit may be exact, which would take the hyperparameter
 * down with the variances, so those rows get only draws. */
static void adopt_labels(search *self) {
    bool few = self->count <= 2 * self->model->parameters[0].size;
    fit_labels(self, few);
    fit_labels(self, few);
    fit_labels(self, true);
}

static void trial_sweeps(search *self) {
    for (int sweep = 0; sweep < TRIAL_SWEEPS; sweep++) {
        fmc_draw_independent(self->model, &self->table, self->chain->prepared, self->log_share,
                             self->chain->workers, 0, self->table.rows, &self->stream,
                             self->labels);
        fit_labels(self, true);
    }
}

/* The prior counts only where it tells components apart: otherwise it would favour narrow ones. */
static bool keep_if_best(search *self, bool first, double noise) {
    const fmc_model *model = self->model;
    fmc_chain *chain = self->chain;
    fmc_marginals fit = {0};
    if (!self->by_structure) {
        fmc_mix(model, &self->table, self->count, chain->prepared, self->log_share, chain->workers,
                &fit);
        fit.log_likelihood = fit.log_likelihood * (double)model->present / (double)self->count;
    } else if (model->structure.ops->evaluate(model, chain->work, chain->workers, chain->parameters,
                                              chain->prepared, &fit, NULL) != FMC_OK) {
        fit.log_likelihood = -INFINITY;
    }
    double score = fit.log_likelihood + noise;
    if (!model->symmetric) score += fmc_chain_log_prior(chain);
    if (!first && !(score > self->best_score)) return false;
    self->best_score = isnan(score) ? -INFINITY : score;
    memcpy(self->best, chain->parameters, model->draw_size * sizeof(double));
    memcpy(self->best_share, self->share, model->k * sizeof(double));
    return true;
}

static void take_best(search *self, size_t a, size_t b) {
    uint8_t new_label[FMC_MAX_COMPONENTS];
    for (size_t j = 0; j < self->model->k; j++) {
        new_label[j] = (uint8_t)(j == a ? b : j == b ? a : j);
        self->share[new_label[j]] = self->best_share[j];
    }
    fmc_permute_draw(self->model, self->best, new_label, self->chain->parameters);
    settle(self);
}

/* Where labels have a meaning, a chain can be trapped with the right clusters under wrong names. */
static void improve_names(search *self) {
    size_t k = self->model->k;
    bool improved = k <= MOST_SWAPPED;
    /* A mixture cannot see the order in which a chain must visit its states. */
    const fmc_structure_ops *structure = self->model->structure.ops;
    self->by_structure = improved && structure->evaluate && structure->draw_labels &&
                         self->model->n * k * k * k <= MOST_NAMING_WORK;
    take_best(self, 0, 0);
    keep_if_best(self, true, 0);
    for (size_t pass = 0; improved && pass < k; pass++) {
        improved = false;
        for (size_t a = 0; a < k; a++) {
            for (size_t b = a + 1; b < k; b++) {
                take_best(self, a, b);
                improved |= keep_if_best(self, false, 0);
            }
        }
    }
}

static void run_trials(search *self) {
    const fmc_model *model = self->model;
    size_t k = model->k;
    fmc_stream noise = fmc_stream_open(self->chain->seed, self->chain->number, UINT64_MAX, 1);
    for (int trial = 0; trial < TRIALS; trial++) {
        reset(self);
        if (self->points.d && trial < TRIALS - 1) {
            size_t spare =
                trial == 1 ? 0 : FMC_MIN(FMC_MIN(2 * k, FMC_SPARE_CENTRES), self->count / 16);
            FMC_DISPATCH(fmc_cluster_kernels, model->level)
                ->cluster(&self->points, k, spare, &self->stream, self->labels);
            adopt_labels(self);
        }
        trial_sweeps(self);
        /* Gumbel noise picks a trial in proportion to its likelihood, so that chains spread over
         * modes that are nearly as good as each other. */
        keep_if_best(self, trial == 0, -log(fmc_exponential(&noise)));
    }
    if (!model->symmetric) improve_names(self);
    take_best(self, 0, 0);
}

static void draw_first_labels(search *self) {
    const fmc_model *model = self->model;
    fmc_chain *chain = self->chain;
    fmc_draw_independent(model, &chain->table, chain->prepared, self->log_share, chain->workers, 0,
                         chain->table.rows, &self->stream, chain->labels);
    for (size_t slot = model->gap ? 0 : model->n; slot < chain->table.stride; slot++)
        chain->labels[slot] |= model->gap ? model->gap[slot] : FMC_NO_LABEL;
}

static void find_start(search *self, const double *parameters, const uint8_t *labels) {
    const fmc_model *model = self->model;
    memcpy(self->held, model->fixed, model->draw_size * sizeof(double));
    if (parameters) fmc_overlay_draw(model, parameters, self->held);
    reset(self);
    if (self->count == 0) {
        fit_labels(self, true);
    } else if (labels) {
        for (size_t row = 0; row < self->count; row++)
            self->labels[row] = labels[self->origin[row]];
        adopt_labels(self);
    } else if (parameters && !isnan(parameters[0])) {
        trial_sweeps(self);
    } else {
        run_trials(self);
    }
    if (labels) fmc_import_labels(model, labels, self->chain->labels);
    else draw_first_labels(self);
    fmc_chain_prepare(self->chain);
}

fmc_status fmc_chain_start(fmc_chain *chain, const double *parameters, const uint8_t *labels,
                           const fmc_host *host, fmc_error *error) {
    search self = {.chain = chain,
                   .model = chain->model,
                   .stream = fmc_stream_open(chain->seed, chain->number, UINT64_MAX, 0)};
    fmc_arena arena = {.host = *host};
    fmc_status status = open_search(&self, &arena, error);
    if (status == FMC_OK) find_start(&self, parameters, labels);
    fmc_arena_release(&arena);
    FMC_TRY(status);
    FMC_TRY(fmc_check_finite(chain->model, chain->parameters, error));
    if (!parameters) return FMC_OK;
    return fmc_check_support("start ", chain->model, chain->parameters, chain->previous, error);
}
