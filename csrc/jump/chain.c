#include "jump/chain.h"

#include <string.h>

#include "samplers/chain.h"

/* The normal family's statistics: sums of deviations from the mean that was prepared. */
enum { SIZE, SUM, SQUARES, STATISTICS };

static void resize(fmc_model *model, size_t k) { model->k = model->family.k = k; }

static void fit_tile(fmc_worker *worker, size_t k) {
    worker->tile = fmc_tile_width(k);
    worker->stride = worker->tile + 8;
}

void fmc_jump_chain_create(fmc_jump_chain *chain, const fmc_model *model,
                           const fmc_jump_prior *prior, size_t workers, fmc_arena *arena) {
    size_t most = prior->most, padded = fmc_round_up(most, 8), densities = 0;
    *chain = (fmc_jump_chain){.prior = prior,
                              .model = *model,
                              .parts = fmc_part_count(model),
                              .part_stride = padded * STATISTICS};
    chain->components = FMC_TAKE(arena, fmc_component, most);
    chain->draw = FMC_TAKE(arena, double, 2 * padded);
    chain->prepared = FMC_TAKE(arena, double, most * model->family.prepared_size);
    chain->log_weight = FMC_TAKE(arena, double, padded);
    chain->sums = FMC_TAKE(arena, double, chain->parts * chain->part_stride);
    chain->labels = FMC_TAKE(arena, uint8_t, model->table.stride);
    chain->workers = FMC_TAKE(arena, fmc_worker, workers);
    if (!chain->workers) return;
    memset(chain->labels, FMC_NO_LABEL, model->table.stride);
    for (size_t k = 1; k <= most; k++) densities = FMC_MAX(densities, k * (fmc_tile_width(k) + 8));
    resize(&chain->model, most);
    for (size_t i = 0; i < workers; i++) {
        chain->workers[i] = fmc_worker_create(&chain->model, arena);
        chain->workers[i].densities = FMC_TAKE(arena, double, densities);
    }
}

static size_t part_start(const fmc_jump_chain *chain, size_t part) {
    return fmc_part_start(&chain->model.table, part, chain->parts);
}

static void label_part(void *context, size_t index, size_t part) {
    fmc_jump_chain *chain = context;
    const fmc_model *model = &chain->model;
    fmc_worker *worker = &chain->workers[index];
    fit_tile(worker, chain->k);
    fmc_stream stream = fmc_stream_open(chain->seed, chain->number, chain->sweeps, 1 + part);
    double *sums =
        memset(chain->sums + part * chain->part_stride, 0, chain->k * STATISTICS * sizeof(double));
    size_t end = part_start(chain, part + 1);
    for (size_t first = part_start(chain, part); first < end; first += FMC_BLOCK) {
        size_t count = FMC_MIN(FMC_BLOCK, end - first);
        fmc_draw_independent(model, &model->table, chain->prepared, chain->log_weight, worker,
                             first, count, &stream, chain->labels);
        if (first + count > model->n) memset(chain->labels + model->n, FMC_NO_LABEL, FMC_SLOT_STEP);
        fmc_gather(model, &model->table, chain->prepared, worker, first, count, chain->labels,
                   &stream, sums);
    }
}

static void take_log_weights(fmc_jump_chain *chain) {
    for (size_t j = 0; j < chain->k; j++) chain->log_weight[j] = chain->components[j].weight;
    chain->model.kernels->logarithms(chain->log_weight, chain->k, chain->log_weight);
}

/* Leaves the statistics in the first part's sums. */
static void draw_labels(fmc_jump_chain *chain) {
    size_t k = chain->k;
    fmc_component *components = chain->components;
    for (size_t j = 0; j < k; j++) {
        chain->draw[j] = components[j].mean;
        chain->draw[k + j] = components[j].variance;
    }
    resize(&chain->model, k);
    take_log_weights(chain);
    chain->model.family.ops->prepare(&chain->model.family, chain->draw, chain->prepared);
    fmc_team_run_parts(chain->team, chain->parts, label_part, chain);
    for (size_t part = 1; part < chain->parts; part++)
        for (size_t i = 0; i < k * STATISTICS; i++)
            chain->sums[i] += chain->sums[part * chain->part_stride + i];
    for (size_t j = 0; j < k; j++) {
        components[j].label = (uint8_t)j;
        components[j].size = chain->sums[j * STATISTICS + SIZE];
    }
}

/* The means are drawn freely and sorted afterwards, which mixes better than refusing those that
 * break the order. The sums of squares move to the new means. */
static void draw_means(fmc_jump_chain *chain) {
    fmc_component *components = chain->components;
    for (size_t first = 0, end; first < chain->k; first = end) {
        end = first + 1 + (first + 1 < chain->k && components[first + 1].shares);
        double old = components[first].mean, precision = 0, pull = 0;
        for (size_t j = first; j < end; j++) {
            double own = 1 / components[j].variance;
            precision += own * components[j].size;
            pull += own * chain->sums[j * STATISTICS + SUM];
        }
        double mean = fmc_draw_mean(chain->prior->normal, 0, old, precision, pull, &chain->stream);
        for (size_t j = first; j < end; j++) {
            double *sums = chain->sums + j * STATISTICS, shift = mean - old;
            double squares = sums[SQUARES] + shift * (sums[SIZE] * shift - 2 * sums[SUM]);
            sums[SQUARES] = FMC_MAX(squares, 0);
            components[j].mean = mean;
        }
    }
}

static void draw_variances(fmc_jump_chain *chain) {
    const fmc_normal_prior *normal = chain->prior->normal;
    /* The prior reads and writes the rate in a draw of the one-component model. */
    double precisions = 0, one_component[FMC_MAX_PARAMETERS];
    for (size_t j = 0; j < chain->k; j++) {
        const double *sums = chain->sums + j * STATISTICS;
        chain->components[j].variance =
            fmc_draw_variance(normal, chain->rate, sums[SIZE], sums[SQUARES], &chain->stream);
        precisions += 1 / chain->components[j].variance;
    }
    fmc_update_precision_rate(normal, chain->k, precisions, &chain->stream, one_component);
    chain->rate = fmc_precision_rate(normal, one_component);
}

static void draw_weights(fmc_jump_chain *chain) {
    double *weight = chain->draw;
    for (size_t j = 0; j < chain->k; j++)
        weight[j] = chain->prior->concentration + chain->components[j].size;
    fmc_dirichlet(&chain->stream, chain->k, weight, weight);
    for (size_t j = 0; j < chain->k; j++) chain->components[j].weight = weight[j];
}

static double complete_log_posterior(fmc_jump_chain *chain) {
    const fmc_jump_prior *prior = chain->prior;
    const fmc_normal_prior *normal = prior->normal;
    size_t k = chain->k, means = 0;
    double *log_variance = chain->draw, log_rate = log(chain->rate);
    for (size_t j = 0; j < k; j++) log_variance[j] = chain->components[j].variance;
    chain->model.kernels->logarithms(log_variance, k, log_variance);
    take_log_weights(chain);
    double total = prior->log_constant[k] + (double)k * fmc_variance_constant(prior, log_rate) -
                   0.5 * FMC_LOG_2_PI * (double)chain->model.n;
    if (normal->random_rate)
        total += prior->rate_constant + (normal->rate_shape - 1) * log_rate -
                 normal->rate_rate * chain->rate;
    for (size_t j = 0; j < k; j++) {
        const fmc_component *one = &chain->components[j];
        total += (one->size + prior->concentration - 1) * chain->log_weight[j] -
                 (0.5 * one->size + normal->shape + 1) * log_variance[j] -
                 (0.5 * chain->sums[j * STATISTICS + SQUARES] + chain->rate) / one->variance;
        if (!one->shares) total += fmc_log_mean_prior(prior, one->mean), means++;
    }
    return total + prior->log_factorial[means];
}

void fmc_jump_sort(fmc_jump_chain *chain) {
    fmc_component *components = chain->components;
    for (size_t j = 1; j < chain->k; j++) {
        if (!(components[j].mean < components[j - 1].mean)) continue;
        fmc_component moved = components[j];
        size_t place = j;
        for (; place > 0 && moved.mean < components[place - 1].mean; place--)
            components[place] = components[place - 1];
        components[place] = moved;
    }
}

fmc_status fmc_jump_gibbs(fmc_jump_chain *chain, double *log_posterior, fmc_error *error) {
    chain->stream = fmc_stream_open(chain->seed, chain->number, chain->sweeps, 0);
    draw_labels(chain);
    draw_means(chain);
    draw_variances(chain);
    draw_weights(chain);
    bool finite = isfinite(chain->rate);
    for (size_t j = 0; j < chain->k; j++)
        finite &= isfinite(chain->components[j].mean + chain->components[j].weight);
    if (!finite) return fmc_overflow("a parameter", error);
    if (log_posterior)
        FMC_TRY(fmc_check_log_density(*log_posterior = complete_log_posterior(chain), error));
    fmc_jump_sort(chain);
    return FMC_OK;
}

typedef struct {
    fmc_jump_chain *chain;
    const fmc_contest *contest;
} gain_task;

static void gain_part(void *context, size_t index, size_t part) {
    (void)index;
    const gain_task *task = context;
    fmc_jump_chain *chain = task->chain;
    const fmc_pair_kernels *kernels = FMC_DISPATCH(fmc_pair_kernels, chain->model.level);
    const double *y = fmc_column(&chain->model.table, 0);
    double gain = 0;
    size_t end = part_start(chain, part + 1);
    for (size_t first = part_start(chain, part); first < end; first += FMC_BLOCK)
        gain += kernels->gain(task->contest, y + first, chain->labels + first,
                              FMC_MIN(FMC_BLOCK, end - first));
    chain->sums[part * chain->part_stride] = gain;
}

double fmc_jump_gain(fmc_jump_chain *chain, const fmc_contest *contest) {
    fmc_team_run_parts(chain->team, chain->parts, gain_part, &(gain_task){chain, contest});
    double gain = 0;
    for (size_t part = 0; part < chain->parts; part++)
        gain += chain->sums[part * chain->part_stride];
    return gain;
}
