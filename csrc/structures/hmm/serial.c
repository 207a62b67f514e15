/* Passes over a model's data in the order of time, in double precision. */
#include <string.h>

#include "structures/hmm/hmm.h"

enum { WINDOW_CELLS = 1 << 21 };

static const fmc_hmm *hmm_of(const fmc_pass *pass) { return pass->model->structure.self; }

fmc_windows fmc_windows_create(const fmc_model *model, fmc_arena *arena) {
    const fmc_timeline *line = &((const fmc_hmm *)model->structure.self)->line;
    size_t k = model->k, group = fmc_group_size(line);
    size_t size = group * FMC_MIN(line->groups, FMC_MAX(1, WINDOW_CELLS / (k * group)));
    fmc_windows windows = {.size = size, .count = (model->n - 1) / size + 1};
    windows.rows = fmc_arena_take(arena, size, k * sizeof(double));
    windows.predicted = fmc_arena_take(arena, windows.count + 1, k * sizeof(double));
    windows.path = FMC_TAKE(arena, uint8_t, size);
    return windows;
}

static fmc_steps steps_of(const fmc_pass *pass, size_t window) {
    size_t first = window * pass->windows.size;
    return (fmc_steps){pass->markov, hmm_of(pass)->line.last + first,
                       FMC_MIN(pass->windows.size, pass->model->n - first)};
}

/* Fills the window's rows with log-densities or, given statistics, gathers with them as weights. */
static void exchange(const fmc_pass *pass, size_t window, double *statistics) {
    const fmc_timeline *line = &hmm_of(pass)->line;
    fmc_worker *worker = pass->worker;
    size_t k = pass->model->k, lanes = line->lanes, group = fmc_group_size(line);
    size_t start = window * pass->windows.size, stride = worker->stride;
    size_t end = FMC_MIN(start + pass->windows.size, line->groups * group);
    for (size_t first = start, count; first < end; first += count) {
        size_t within = first % group;
        count = FMC_MIN(worker->tile, group - within);
        if (!statistics)
            fmc_log_densities(pass->model, pass->table, pass->prepared, NULL, worker, first, count,
                              worker->densities, stride);
        for (size_t lane = 0; lane < lanes; lane++) {
            size_t time = first - within + lane * line->stretch + within / lanes;
            for (size_t j = 0; j < k; j++) {
                double *row = pass->windows.rows + (time - start) * k + j;
                double *tile = worker->densities + j * stride;
                if (statistics)
                    for (size_t i = lane; i < count; i += lanes, row += k) tile[i] = *row;
                else
                    for (size_t i = lane; i < count; i += lanes, row += k) *row = tile[i];
            }
        }
        if (statistics)
            fmc_gather_weighted(pass->model, pass->prepared, worker, first, count,
                                worker->densities, stride, statistics);
    }
}

static fmc_filter_result filter_window(const fmc_pass *pass, size_t window, double *terms) {
    size_t k = pass->model->k;
    double *predicted = pass->windows.predicted + (window + 1) * k, *rows = pass->windows.rows;
    memcpy(predicted, window ? predicted - k : pass->markov->initial, k * sizeof *predicted);
    exchange(pass, window, NULL);
    return hmm_of(pass)->serial->filter(steps_of(pass, window), rows, predicted, rows, terms);
}

/* Leaves the last window filtered. Impossible data are an error only if a backward pass follows. */
static fmc_status filter_all(const fmc_pass *pass, bool goes_back, fmc_marginals *out,
                             fmc_error *error) {
    out->log_likelihood = 0;
    for (size_t window = 0; window < pass->windows.count; window++) {
        size_t first = window * pass->windows.size;
        fmc_filter_result result =
            filter_window(pass, window, out->pointwise ? out->pointwise + first : NULL);
        if (result.invalid)
            return FMC_FAIL(error, FMC_NUMERICAL,
                            "a log-density is not a number; bring the prior, start and fixed "
                            "values nearer to the scale of the data");
        if (goes_back && result.impossible != SIZE_MAX)
            return fmc_refuse_impossible(hmm_of(pass)->line.last, first + result.impossible, error);
        out->log_likelihood += result.log_likelihood;
    }
    return FMC_OK;
}

fmc_status fmc_draw_serially(const fmc_pass *pass, fmc_stream *stream, uint8_t *labels,
                             fmc_error *error) {
    const fmc_windows *windows = &pass->windows;
    FMC_TRY(filter_all(pass, true, &(fmc_marginals){0}, error));
    for (size_t window = windows->count; window--;) {
        if (window + 1 < windows->count) filter_window(pass, window, NULL);
        fmc_steps steps = steps_of(pass, window);
        hmm_of(pass)->serial->draw(steps, windows->rows, windows->path[0], stream, windows->path);
        for (size_t t = 0; t < steps.count; t++)
            labels[fmc_slot(pass->model, window * windows->size + t)] = windows->path[t];
    }
    return FMC_OK;
}

/* Overwrites the log-densities with the conditional weights. */
static bool weigh_site(const fmc_markov *markov, const double *log_arriving, size_t next,
                       double *weight) {
    double top = -INFINITY;
    for (size_t j = 0; j < markov->k; j++) {
        weight[j] += log_arriving[j];
        if (next != FMC_NO_LABEL) weight[j] += markov->log_transition[j * markov->stride + next];
        top = FMC_MAX(top, weight[j]);
        if (isnan(weight[j])) return false;
    }
    for (size_t j = 0; j < markov->k; j++) weight[j] = weight[j] == top ? 1 : exp(weight[j] - top);
    return isfinite(top);
}

bool fmc_draw_single_sites(const fmc_pass *pass, fmc_stream *stream, uint8_t *labels) {
    const fmc_model *model = pass->model;
    const fmc_markov *markov = pass->markov;
    size_t k = model->k;
    double log_initial[FMC_MAX_COMPONENTS];
    for (size_t j = 0; j < k; j++) log_initial[j] = log(markov->initial[j]);
    const double *log_arriving = log_initial;
    for (size_t window = 0, i = 0; window < pass->windows.count; window++) {
        fmc_steps steps = steps_of(pass, window);
        exchange(pass, window, NULL);
        for (size_t t = 0; t < steps.count; t++, i++) {
            double *weight = pass->windows.rows + t * k;
            size_t next = steps.last[t] ? FMC_NO_LABEL : labels[fmc_slot(model, i + 1)];
            if (!weigh_site(markov, log_arriving, next, weight)) return false;
            size_t label = fmc_categorical(stream, k, weight);
            labels[fmc_slot(model, i)] = (uint8_t)label;
            log_arriving =
                steps.last[t] ? log_initial : markov->log_transition + label * markov->stride;
        }
    }
    return true;
}

static void add_starts(const fmc_pass *pass, size_t window, double *starts) {
    fmc_steps steps = steps_of(pass, window);
    size_t k = pass->model->k;
    for (size_t t = 0; t < steps.count; t++)
        if ((window == 0 && t == 0) || (steps.last + t)[-1])
            for (size_t j = 0; j < k; j++) starts[j] += pass->windows.rows[t * k + j];
}

fmc_status fmc_sum_paths(const fmc_pass *pass, fmc_marginals *out, const fmc_expectations *expected,
                         fmc_error *error) {
    const fmc_model *model = pass->model;
    const fmc_windows *windows = &pass->windows;
    bool smooths = expected || out->probabilities;
    FMC_TRY(filter_all(pass, smooths, out, error));
    for (size_t i = 0; out->pointwise && pass->table->absent && i < model->n; i++)
        if (!fmc_present(pass->table, fmc_slot(model, i))) out->pointwise[i] = 0;
    double next[FMC_MAX_COMPONENTS] = {0};
    for (size_t window = windows->count; smooths && window--;) {
        if (window + 1 < windows->count) filter_window(pass, window, NULL);
        fmc_steps steps = steps_of(pass, window);
        hmm_of(pass)->serial->smooth(steps, windows->rows, next, expected ? expected->pairs : NULL);
        for (size_t i = 0; out->probabilities && i < steps.count * model->k; i++)
            out->probabilities[window * windows->size * model->k + i] += windows->rows[i];
        if (!expected) continue;
        add_starts(pass, window, expected->starts);
        exchange(pass, window, expected->statistics);
    }
    return FMC_OK;
}
