/* Independent labels, with Dirichlet weights. */
#include <string.h>

#include "samplers/chain.h"

typedef struct {
    const fmc_parameter *weight;
    double concentration[FMC_MAX_COMPONENTS], log_constant;
} mixture;

static fmc_status create(fmc_structure *structure, fmc_builder *builder) {
    mixture *self = structure->self = FMC_TAKE(builder->arena, mixture, 1);
    if (!self) return FMC_NO_MEMORY;
    self->weight = fmc_declare_per_component(builder, "weight", FMC_SIMPLEX, false);
    structure->marginal =
        fmc_read_method(builder, (const char *const[]){"gibbs", "metropolis", NULL}) == 1;
    if (structure->marginal) structure->memory_size = builder->model->draw_size;
    fmc_limit_shape(builder, "concentration");
    fmc_read_per_component(builder, "concentration", FMC_POSITIVE, 1, self->concentration);
    double total = 0;
    for (size_t j = 0; j < builder->model->k; j++) {
        total += self->concentration[j];
        self->log_constant -= fmc_log_gamma(self->concentration[j]);
    }
    self->log_constant += fmc_log_gamma(total);
    return FMC_OK;
}

/* The work space is the logs of the weights. */
static void *create_work(const fmc_model *model, fmc_arena *arena, size_t workers) {
    (void)workers;
    return FMC_TAKE(arena, double, fmc_round_up(model->k, 8));
}

static void initial(const fmc_model *model, const double *share, double *parameters) {
    const mixture *self = model->structure.self;
    memcpy(parameters + self->weight->offset, share, model->k * sizeof *share);
}

static void prepare(fmc_chain *chain) {
    const fmc_model *model = chain->model;
    const mixture *self = model->structure.self;
    model->kernels->logarithms(chain->parameters + self->weight->offset, model->k, chain->work);
}

static void draw_block(fmc_chain *chain, fmc_worker *worker, size_t first, size_t count,
                       fmc_stream *stream) {
    size_t n = chain->model->n;
    fmc_draw_independent(chain->model, &chain->table, chain->prepared, chain->work, worker, first,
                         count, stream, chain->labels);
    if (first + count > n) memset(chain->labels + n, FMC_NO_LABEL, FMC_SLOT_STEP);
}

static void update(fmc_chain *chain, fmc_stream *stream) {
    const mixture *self = chain->model->structure.self;
    if (self->weight->fixed) return;
    double *weight = chain->parameters + self->weight->offset;
    for (size_t j = 0; j < chain->model->k; j++)
        weight[j] = self->concentration[j] + chain->sizes[j];
    fmc_dirichlet(stream, chain->model->k, weight, weight);
}

static double log_likelihood(const fmc_chain *chain) {
    const double *log_weight = chain->work;
    double total = 0;
    for (size_t j = 0; j < chain->model->k; j++)
        if (chain->sizes[j]) total += chain->sizes[j] * log_weight[j];
    return total;
}

static double log_prior(const fmc_model *model, const double *parameters) {
    const mixture *self = model->structure.self;
    if (self->weight->fixed) return 0;
    double total = self->log_constant;
    for (size_t j = 0; j < model->k; j++)
        if (self->concentration[j] != 1)
            total += (self->concentration[j] - 1) * log(parameters[self->weight->offset + j]);
    return total;
}

static fmc_status evaluate(const fmc_model *model, void *work, fmc_worker *worker,
                           const double *parameters, const double *prepared, fmc_marginals *out,
                           fmc_error *error) {
    (void)error;
    const mixture *self = model->structure.self;
    double *log_weight = work;
    for (size_t j = 0; j < model->k; j++) log_weight[j] = log(parameters[self->weight->offset + j]);
    fmc_mix(model, &model->table, model->n, prepared, log_weight, worker, out);
    return FMC_OK;
}

static fmc_status expect(const fmc_model *model, void *work, fmc_worker *worker, double *parameters,
                         const double *prepared, double *statistics, double *log_likelihood,
                         fmc_error *error) {
    (void)error;
    const mixture *self = model->structure.self;
    double *weight = parameters + self->weight->offset, *log_weight = work, total = 0;
    for (size_t j = 0; j < model->k; j++) log_weight[j] = log(weight[j]);
    *log_likelihood = 0;
    for (size_t first = 0; first < model->n; first += worker->tile) {
        size_t count = FMC_MIN(worker->tile, model->n - first);
        *log_likelihood +=
            fmc_mix_tile(model, &model->table, prepared, log_weight, worker, first, count);
        fmc_gather_weighted(model, prepared, worker, first, fmc_round_up(count, FMC_SLOT_STEP),
                            worker->densities, worker->stride, statistics);
    }
    for (size_t j = 0; j < model->k; j++) total += statistics[j * model->family.statistics];
    for (size_t j = 0; !self->weight->fixed && total > 0 && j < model->k; j++)
        weight[j] = statistics[j * model->family.statistics] / total;
    return FMC_OK;
}

const fmc_structure_ops fmc_structure_mixture = {
    .name = "mixture",
    .default_pivot = FMC_RELABEL_MAP,
    .create = create,
    .create_work = create_work,
    .initial = initial,
    .prepare = prepare,
    .draw_block = draw_block,
    .update = update,
    .log_likelihood = log_likelihood,
    .log_prior = log_prior,
    .evaluate = evaluate,
    .expect = expect,
};
