/* Likelihoods and label probabilities of given draws. */
#include "model/emission.h"

typedef struct {
    const fmc_model *model;
    fmc_evaluation wanted;
    fmc_worker worker;
    void *work;
    double *prepared, *scratch;
    /* The observation in each slot, plus 1; NULL if the order is the caller's. */
    uint32_t *occupant;
} evaluator;

static void write_log_densities(evaluator *self, double *out) {
    const fmc_model *model = self->model;
    size_t k = model->k, tile = self->worker.tile;
    for (size_t first = 0; first < model->table.rows; first += tile) {
        size_t count = FMC_MIN(tile, model->table.rows - first);
        fmc_log_densities(model, &model->table, self->prepared, NULL, &self->worker, first, count,
                          self->worker.densities, tile);
        for (size_t i = 0; i < count; i++) {
            size_t slot = first + i, row = self->occupant ? (size_t)self->occupant[slot] - 1 : slot;
            bool masked = model->gap && model->gap[slot];
            for (size_t j = 0; row < model->n && j < k; j++)
                out[row * k + j] = masked ? 0 : self->worker.densities[j * tile + i];
        }
    }
}

static fmc_status check_what_is_given(const evaluator *self, const double *draw, fmc_error *error) {
    for (size_t i = 0; i < self->model->parameter_count; i++) {
        const fmc_parameter *parameter = &self->model->parameters[i];
        if (parameter->component_axes > 0 || !isnan(draw[parameter->offset]))
            FMC_TRY(fmc_check_parameter("", parameter, draw, self->scratch, error));
    }
    return FMC_OK;
}

static fmc_status evaluate_all(evaluator *self, fmc_arena *arena, const double *parameters,
                               size_t draws, fmc_error *error) {
    const fmc_model *model = self->model;
    const fmc_evaluation *wanted = &self->wanted;
    const fmc_structure_ops *structure = model->structure.ops;
    size_t n = model->n, cells = n * model->k;
    bool sums_labels = wanted->log_likelihood || wanted->pointwise || wanted->probabilities;
    FMC_REQUIRE(!sums_labels || structure->evaluate, error,
                "the labels of a %s model cannot be summed out; only log_densities can be had",
                structure->name);
    self->worker = fmc_worker_create(model, arena);
    self->prepared = FMC_TAKE(arena, double, model->family.prepared_size);
    self->scratch = FMC_TAKE(arena, double, model->draw_size);
    if (sums_labels) self->work = structure->create_work(model, arena, 0);
    if (wanted->log_densities && model->structure.slot_of)
        self->occupant = FMC_TAKE(arena, uint32_t, model->table.stride);
    FMC_TRY(fmc_arena_status(arena, error));
    for (size_t i = 0; self->occupant && i < n; i++)
        self->occupant[fmc_slot(model, i)] = (uint32_t)i + 1;

    for (size_t draw = 0; draw < draws; draw++, parameters += model->draw_size) {
        FMC_TRY(fmc_poll(&arena->host, error));
        FMC_TRY(check_what_is_given(self, parameters, error));
        model->family.ops->prepare(&model->family, parameters, self->prepared);
        if (wanted->log_densities) write_log_densities(self, wanted->log_densities + draw * cells);
        if (!sums_labels) continue;
        fmc_marginals out = {0};
        if (wanted->pointwise) out.pointwise = wanted->pointwise + draw * n;
        if (wanted->probabilities)
            out.probabilities = wanted->probabilities + (wanted->pooled ? 0 : draw * cells);
        FMC_TRY(structure->evaluate(model, self->work, &self->worker, parameters, self->prepared,
                                    &out, error));
        if (wanted->log_likelihood) wanted->log_likelihood[draw] = out.log_likelihood;
    }
    return FMC_OK;
}

fmc_status fmc_model_evaluate(const fmc_model *model, const double *parameters, size_t draws,
                              const fmc_evaluation *wanted, fmc_error *error) {
    FMC_REQUIRE(model && parameters && wanted, error,
                "model, parameters and wanted must not be NULL");
    evaluator self = {.model = model};
    FMC_TRY(fmc_read_options("wanted", wanted, &self.wanted, sizeof self.wanted, error));
    fmc_arena arena = {.host = model->arena.host};
    fmc_status status = evaluate_all(&self, &arena, parameters, draws, error);
    fmc_arena_release(&arena);
    return status;
}
