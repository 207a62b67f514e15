/* Labels that follow a Markov chain, whose transition matrix has Dirichlet rows. */
#include "structures/hmm/hmm.h"

#include <string.h>

#define NEEDS_INITIAL                                                                              \
    "leaves the chain reducible, so it cannot start from a stationary law; give initial"

typedef struct {
    fmc_markov markov;
    /* False if a stationary start has no law. */
    bool has_initial;
    fmc_windows windows;
    fmc_lane_work *lanes;
    fmc_path_counts counts;
    fmc_transition_target target;
} work_space;

static fmc_status read_prior(fmc_hmm *self, fmc_builder *builder) {
    size_t k = builder->model->k;
    double *prior = self->concentration;
    /* The persistent prior of Frühwirth-Schnatter (2001). */
    for (size_t i = 0; i < k * k; i++) prior[i] = i % (k + 1) ? 1 / (double)(k - 1) : 2;
    fmc_limit_shape(builder, "transition_prior");
    fmc_read_setting(builder, "transition_prior", FMC_NON_NEGATIVE, k * k, prior);
    FMC_TRY(builder->status);
    for (size_t i = 0; i < k; i++) {
        double total = 0;
        for (size_t j = 0; j < k; j++) {
            double entry = prior[i * k + j];
            total += entry;
            if (entry > 0) self->log_constant -= fmc_log_gamma(entry);
            builder->model->symmetric &= entry == prior[i != j];
        }
        FMC_REQUIRE(total > 0, builder->error,
                    "each row of transition_prior must have a positive sum, but row %zu "
                    "has %g",
                    i, total);
        self->log_constant += fmc_log_gamma(total);
    }
    return FMC_OK;
}

static fmc_status check_allowed(const fmc_hmm *self, size_t k, const char *prefix,
                                const double *transition, fmc_error *error) {
    for (size_t i = 0; i < k * k; i++)
        FMC_REQUIRE(self->concentration[i] > 0 || transition[i] == 0, error,
                    "%stransition[%zu, %zu] is %g, but transition_prior forbids it; make it 0",
                    prefix, i / k, i % k, transition[i]);
    return FMC_OK;
}

static fmc_status read_initial(fmc_hmm *self, fmc_builder *builder) {
    size_t k = builder->model->k;
    self->stationary = !fmc_read_per_component(builder, "initial", FMC_SIMPLEX, 0, self->initial);
    FMC_TRY(builder->status);
    double total = 0;
    for (size_t j = 0; j < k; j++) total += self->initial[j];
    FMC_REQUIRE(self->stationary || fabs(total - 1) <= 1e-6, builder->error,
                "initial must sum to 1, got %.9g", total);
    FMC_REQUIRE(!self->stationary || fmc_irreducible(k, self->concentration), builder->error,
                "transition_prior " NEEDS_INITIAL);
    const fmc_setting *fixed =
        fmc_find_setting(builder->options.fixed, builder->options.fixed_count, "transition");
    if (fixed && fixed->count == k * k) {
        FMC_TRY(fmc_check_entries("fixed ", "transition", FMC_SIMPLEX, k * k, fixed->values,
                                  builder->error));
        FMC_TRY(check_allowed(self, k, "fixed ", fixed->values, builder->error));
        FMC_REQUIRE(!self->stationary || fmc_irreducible(k, fixed->values), builder->error,
                    "fixed transition " NEEDS_INITIAL);
    }
    return FMC_OK;
}

static fmc_status create(fmc_structure *structure, fmc_builder *builder) {
    size_t k = builder->model->k;
    fmc_hmm *self = structure->self = FMC_TAKE(builder->arena, fmc_hmm, 1);
    if (!self || !(self->concentration = FMC_TAKE(builder->arena, double, k *k)))
        return FMC_NO_MEMORY;
    self->serial = FMC_DISPATCH(fmc_serial_kernels, builder->model->level);
    self->vector = FMC_DISPATCH(fmc_lane_kernels, builder->model->level);
    self->single_site =
        fmc_read_method(builder, (const char *const[]){"ffbs", "single-site", NULL});
    self->transition = fmc_declare(builder, (fmc_parameter){.name = "transition",
                                                            .rank = 2,
                                                            .shape = {k, k},
                                                            .component_axes = 2,
                                                            .domain = FMC_SIMPLEX});
    FMC_TRY(read_prior(self, builder));
    FMC_TRY(read_initial(self, builder));
    return fmc_lay_out(&self->line, structure, builder);
}

static void *create_work(const fmc_model *model, fmc_arena *arena, size_t workers) {
    const fmc_hmm *self = model->structure.self;
    size_t k = model->k;
    work_space *work = FMC_TAKE(arena, work_space, 1);
    if (!work) return NULL;
    work->markov = fmc_markov_create(k, arena);
    work->windows = fmc_windows_create(model, arena);
    if (workers && self->line.lanes > 1 && !self->single_site)
        work->lanes = fmc_lane_work_create(model, arena, workers);
    fmc_path_counts_create(&work->counts, &work->markov, workers, arena);
    work->target =
        (fmc_transition_target){.k = k, .starts = self->stationary ? work->counts.starts : NULL};
    work->target.weight = FMC_TAKE(arena, double, k *k);
    work->target.scratch = FMC_TAKE(arena, double, 3 * k * k);
    return work;
}

/* A mildly sticky chain, with these shares as its stationary law if nothing is forbidden. */
static void initial(const fmc_model *model, const double *share, double *parameters) {
    const fmc_hmm *self = model->structure.self;
    size_t k = model->k;
    for (size_t i = 0; i < k; i++) {
        double *row = parameters + self->transition->offset + i * k, total = 0;
        for (size_t j = 0; j < k; j++)
            total += row[j] =
                self->concentration[i * k + j] > 0 ? FMC_MAX(share[j], 1e-9) + 2 * (i == j) : 0;
        for (size_t j = 0; j < k; j++) row[j] /= total;
    }
}

static fmc_status check(const fmc_model *model, const char *prefix, const double *parameters,
                        fmc_error *error) {
    const fmc_hmm *self = model->structure.self;
    return check_allowed(self, model->k, prefix, parameters + self->transition->offset, error);
}

static void set_markov(const fmc_model *model, const double *parameters, work_space *work) {
    const fmc_hmm *self = model->structure.self;
    const double *transition = parameters + self->transition->offset;
    fmc_markov_set(&work->markov, transition);
    memcpy(work->markov.initial, self->initial, model->k * sizeof(double));
    work->has_initial =
        !self->stationary ||
        fmc_stationary(model->k, transition, work->target.scratch, work->markov.initial);
}

static fmc_status check_markov(const work_space *work, fmc_error *error) {
    FMC_REQUIRE(work->has_initial, error, "transition " NEEDS_INITIAL);
    return FMC_OK;
}

static void prepare(fmc_chain *chain) { set_markov(chain->model, chain->parameters, chain->work); }

static fmc_status draw_labels(fmc_chain *chain, fmc_error *error) {
    const fmc_model *model = chain->model;
    const fmc_hmm *self = model->structure.self;
    work_space *work = chain->work;
    FMC_TRY(check_markov(work, error));
    fmc_pass pass = {model,         &chain->table,  chain->prepared,
                     &work->markov, chain->workers, work->windows};
    if (work->lanes && fmc_propose_in_lanes(chain, work->lanes, &work->markov)) {
        fmc_count_path(chain, &work->counts);
        if (fmc_survives_leak(&work->markov, &work->counts, &chain->stream)) return FMC_OK;
    }
    /* Single sites fail only from a start that is impossible, which one joint draw mends. */
    if (!self->single_site || !fmc_draw_single_sites(&pass, &chain->stream, chain->labels))
        FMC_TRY(fmc_draw_serially(&pass, &chain->stream, chain->labels, error));
    fmc_count_path(chain, &work->counts);
    return FMC_OK;
}

/* How many stationary laws the update may find: enough to mix, or more if the labels cost more. */
static size_t effort(const fmc_model *model) {
    const fmc_hmm *self = model->structure.self;
    size_t k = model->k, sequences = self->line.sequences;
    if (sequences == 1 || k == 1) return 0;
    size_t least = sequences < 100 ? 20 : k <= 8 ? 60 * k : 20 + 30000 / (k * k);
    return FMC_MAX(least, model->n * k / (2 * k * k * k + 100 * k + 400));
}

static void update(fmc_chain *chain, fmc_stream *stream) {
    const fmc_model *model = chain->model;
    const fmc_hmm *self = model->structure.self;
    work_space *work = chain->work;
    if (self->transition->fixed) return;
    for (size_t i = 0; i < model->k * model->k; i++)
        work->target.weight[i] = self->concentration[i] + work->counts.pairs[i];
    fmc_draw_transition(&work->target, work->markov.initial, effort(model), stream,
                        chain->parameters + self->transition->offset);
}

static double log_likelihood(const fmc_chain *chain) {
    const work_space *work = chain->work;
    const fmc_markov *markov = &work->markov;
    double total = 0;
    for (size_t i = 0, k = markov->k; i < k; i++) {
        if (work->counts.starts[i] > 0) total += work->counts.starts[i] * log(markov->initial[i]);
        for (size_t j = 0; j < k; j++)
            if (work->counts.pairs[i * k + j] > 0)
                total +=
                    work->counts.pairs[i * k + j] * markov->log_transition[i * markov->stride + j];
    }
    return total;
}

static double log_prior(const fmc_model *model, const double *parameters) {
    const fmc_hmm *self = model->structure.self;
    if (self->transition->fixed) return 0;
    const double *transition = parameters + self->transition->offset, *prior = self->concentration;
    double total = self->log_constant;
    for (size_t i = 0; i < model->k * model->k; i++)
        if (prior[i] > 0 && prior[i] != 1)
            total += (prior[i] - 1) * log(FMC_MAX(transition[i], FMC_TINY));
    return total;
}

static fmc_status sum_paths(const fmc_model *model, work_space *work, fmc_worker *worker,
                            const double *parameters, const double *prepared, fmc_marginals *out,
                            const fmc_expectations *expected, fmc_error *error) {
    set_markov(model, parameters, work);
    FMC_TRY(check_markov(work, error));
    fmc_pass pass = {model, &model->table, prepared, &work->markov, worker, work->windows};
    return fmc_sum_paths(&pass, out, expected, error);
}

static fmc_status evaluate(const fmc_model *model, void *work, fmc_worker *worker,
                           const double *parameters, const double *prepared, fmc_marginals *out,
                           fmc_error *error) {
    return sum_paths(model, work, worker, parameters, prepared, out, NULL, error);
}

static fmc_status expect(const fmc_model *model, void *space, fmc_worker *worker,
                         double *parameters, const double *prepared, double *statistics,
                         double *log_likelihood, fmc_error *error) {
    const fmc_hmm *self = model->structure.self;
    work_space *work = space;
    size_t k = model->k, stride = work->markov.stride;
    double *transition = parameters + self->transition->offset;
    memset(work->counts.pairs, 0, k * stride * sizeof(double));
    memset(work->counts.starts, 0, sizeof work->counts.starts);
    fmc_marginals out = {0};
    FMC_TRY(sum_paths(model, work, worker, parameters, prepared, &out,
                      &(fmc_expectations){statistics, work->counts.pairs, work->counts.starts},
                      error));
    *log_likelihood = out.log_likelihood;
    for (size_t i = 0; i < k; i++)
        memcpy(work->target.weight + i * k, work->counts.pairs + i * stride, k * sizeof(double));
    if (!self->transition->fixed) fmc_raise_transition(&work->target, transition);
    return FMC_OK;
}

const fmc_structure_ops fmc_structure_hmm = {
    .name = "hmm",
    .default_pivot = FMC_RELABEL_MODE,
    .create = create,
    .create_work = create_work,
    .initial = initial,
    .check = check,
    .prepare = prepare,
    .draw_labels = draw_labels,
    .update = update,
    .log_likelihood = log_likelihood,
    .log_prior = log_prior,
    .evaluate = evaluate,
    .expect = expect,
};
