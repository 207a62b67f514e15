#include "samplers/chain.h"

#include <string.h>

enum { MOST_PARTS = 64, SMALLEST_PART = 2048 };

size_t fmc_part_count(const fmc_model *model) {
    size_t parts = 1;
    while (parts < MOST_PARTS && model->table.rows >= 2 * parts * SMALLEST_PART) parts *= 2;
    return parts;
}

void fmc_chain_create(fmc_chain *chain, const fmc_model *model, uint64_t seed, uint64_t number,
                      size_t workers, fmc_arena *arena) {
    const fmc_family *family = &model->family;
    const fmc_table *table = &model->table;
    *chain = (fmc_chain){.model = model,
                         .seed = seed,
                         .number = number,
                         .table = *table,
                         .parts = fmc_part_count(model),
                         .worker_count = workers,
                         .part_stride = fmc_round_up(model->k * family->statistics, 8)};
    chain->parameters = FMC_TAKE(arena, double, model->draw_size);
    chain->spare_draw = FMC_TAKE(arena, double, 2 * model->draw_size);
    chain->memory = FMC_TAKE(arena, double, model->structure.memory_size);
    chain->labels = FMC_TAKE(arena, uint8_t, table->stride);
    chain->prepared = FMC_TAKE(arena, double, family->prepared_size);
    chain->previous = FMC_TAKE(arena, double, family->prepared_size);
    chain->statistics = FMC_TAKE(arena, double, chain->parts * chain->part_stride);
    chain->work = model->structure.ops->create_work(model, arena, workers);
    if (family->imputes) {
        chain->table.values = FMC_TAKE(arena, double, table->columns * table->stride);
        if (chain->table.values)
            memcpy(chain->table.values, table->values,
                   table->columns * table->stride * sizeof(double));
    }
    chain->workers = FMC_TAKE(arena, fmc_worker, workers);
    if (!chain->workers) return;
    for (size_t i = 0; i < workers; i++) chain->workers[i] = fmc_worker_create(model, arena);
    chain->sizes = chain->workers[0].sizes;
    chain->overlap = chain->workers[0].overlap;
}

void fmc_chain_prepare(fmc_chain *chain) {
    const fmc_model *model = chain->model;
    model->family.ops->prepare(&model->family, chain->parameters, chain->prepared);
    if (model->structure.ops->prepare) model->structure.ops->prepare(chain);
}

typedef struct {
    fmc_chain *chain;
    fmc_sweep_plan plan;
} sweep;

static void pass_over_part(void *context, size_t index, size_t part) {
    const sweep *self = context;
    fmc_chain *chain = self->chain;
    fmc_worker *worker = &chain->workers[index];
    const fmc_model *model = chain->model;
    size_t start = fmc_part_start(&chain->table, part, chain->parts);
    size_t end = fmc_part_start(&chain->table, part + 1, chain->parts);
    fmc_stream stream = fmc_chain_stream(chain, 1 + part);
    double *statistics = memset(chain->statistics + part * chain->part_stride, 0,
                                chain->part_stride * sizeof(double));
    for (size_t first = start; first < end; first += FMC_BLOCK) {
        size_t count = FMC_MIN(FMC_BLOCK, end - first);
        if (model->structure.ops->draw_block)
            model->structure.ops->draw_block(chain, worker, first, count, &stream);
        fmc_gather(model, &chain->table, chain->prepared, worker, first, count, chain->labels,
                   &stream, statistics);
    }
    if (start >= end) return;
    if (self->plan.pivot)
        fmc_ecr_overlap(self->plan.pivot, chain->labels, start, end - start, worker->overlap);
    if (self->plan.copy)
        memcpy(self->plan.copy + start, chain->labels + start,
               fmc_round_up(end - start, FMC_SLOT_PADDING));
}

static void clear_counts(fmc_chain *chain, bool overlap) {
    size_t k = chain->model->k;
    for (size_t i = 0; i < chain->worker_count; i++) {
        fmc_worker *worker = &chain->workers[i];
        memset(worker->sizes, 0, k * sizeof *worker->sizes);
        if (overlap) memset(worker->overlap, 0, k * k * sizeof *worker->overlap);
    }
}

static void add_up(fmc_chain *chain, bool overlap) {
    size_t k = chain->model->k;
    for (size_t part = 1; part < chain->parts; part++)
        for (size_t i = 0; i < chain->part_stride; i++)
            chain->statistics[i] += chain->statistics[part * chain->part_stride + i];
    fmc_worker *total = chain->workers;
    for (size_t i = 1; i < chain->worker_count; i++) {
        for (size_t j = 0; j < k; j++) total->sizes[j] += chain->workers[i].sizes[j];
        for (size_t j = 0; overlap && j < k * k; j++)
            total->overlap[j] += chain->workers[i].overlap[j];
    }
}

/* Frühwirth-Schnatter (2001). */
static void permute_at_random(fmc_chain *chain) {
    const fmc_model *model = chain->model;
    uint8_t new_label[FMC_NO_LABEL + 1];
    new_label[FMC_NO_LABEL] = FMC_NO_LABEL;
    fmc_permutation(&chain->stream, model->k, new_label);
    fmc_permute_draw(model, chain->parameters, new_label, chain->spare_draw);
    memcpy(chain->parameters, chain->spare_draw, model->draw_size * sizeof(double));
    fmc_chain_prepare(chain);
    if (model->structure.ops->draw_block && !model->family.imputes) return;
    for (size_t i = 0; i < chain->table.rows; i++) chain->labels[i] = new_label[chain->labels[i]];
}

static fmc_evidence evidence(const fmc_chain *chain) {
    return (fmc_evidence){chain->statistics, chain->previous, chain->workers[0].scratch};
}

fmc_status fmc_chain_sweep(fmc_chain *chain, fmc_sweep_plan plan, fmc_error *error) {
    const fmc_model *model = chain->model;
    const fmc_family *family = &model->family;
    const fmc_structure_ops *structure = model->structure.ops;
    chain->stream = fmc_chain_stream(chain, 0);
    if (plan.permute) permute_at_random(chain);
    if (model->structure.marginal) fmc_metropolis_sweep(chain, plan.tune);
    if (family->imputes)
        family->ops->impute(family, chain->prepared, chain->labels, model->structure.slot_of,
                            &chain->stream, chain->workers[0].scratch, &chain->table);
    if (structure->draw_labels) FMC_TRY(structure->draw_labels(chain, error));
    clear_counts(chain, plan.pivot != NULL);
    fmc_team_run_parts(chain->team, chain->parts, pass_over_part, &(sweep){chain, plan});
    add_up(chain, plan.pivot != NULL);

    double *gathered_under = chain->prepared;
    chain->prepared = chain->previous;
    chain->previous = gathered_under;
    if (!model->structure.marginal) {
        family->ops->update(family, evidence(chain), &chain->stream, chain->parameters);
        structure->update(chain, &chain->stream);
    }
    FMC_TRY(fmc_check_finite(model, chain->parameters, error));
    fmc_chain_prepare(chain);
    chain->sweeps++;
    return FMC_OK;
}

double fmc_chain_log_likelihood(const fmc_chain *chain) {
    const fmc_model *model = chain->model;
    return model->family.ops->log_likelihood(&model->family, evidence(chain), chain->prepared) +
           model->structure.ops->log_likelihood(chain);
}

double fmc_chain_log_prior(const fmc_chain *chain) {
    const fmc_model *model = chain->model;
    return model->family.ops->log_prior(&model->family, chain->parameters, chain->prepared) +
           model->structure.ops->log_prior(model, chain->parameters);
}
