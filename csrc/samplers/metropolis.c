/* A sweep of the parameters with the labels summed out: a random walk on one entry at a time.
 * The moves follow from each parameter's domain, so every family has them. The chain's memory holds
 * the log of each entry's step size. */
#include <string.h>

#include "samplers/chain.h"

#define TARGET_ACCEPTANCE 0.44
#define LARGEST_LOG_STEP 300.0
#define NUDGE 1e-9

typedef struct {
    fmc_chain *chain;
    const fmc_parameter *parameter;
    size_t entry;
    /* Of the current parameters. */
    double log_likelihood, log_prior;
} walk;

/* Scales one weight and renormalises. Zeros stay as they are. */
static double tilt(double *weights, size_t count, size_t j, double step) {
    double total = 0, free = 0;
    weights[j] *= exp(step);
    for (size_t l = 0; l < count; l++) total += weights[l], free += weights[l] > 0;
    if (!(weights[j] > FMC_TINY && total < 1 / FMC_TINY)) return NAN;
    for (size_t l = 0; l < count; l++) {
        if (weights[l] > 0 && weights[l] < FMC_TINY * total) return NAN;
        weights[l] /= total;
    }
    return step - free * log(total);
}

/* Rescales a coordinate, or shifts a correlation. Zeros stay as they are. */
static double deform(double *matrix, size_t d, size_t a, size_t b, double step) {
    if (a != b) {
        matrix[b * d + a] = matrix[a * d + b] +=
            step * sqrt(matrix[a * d + a]) * sqrt(matrix[b * d + b]);
        return 0;
    }
    double factor = exp(0.5 * step), log_jacobian = 0.5 * step;
    for (size_t l = 0; l < d; l++) {
        matrix[a * d + l] *= factor;
        matrix[l * d + a] *= factor;
        if (matrix[a * d + l] != 0) log_jacobian += 0.5 * step;
    }
    return log_jacobian;
}

static size_t last_axis(const fmc_parameter *parameter) {
    return parameter->rank ? parameter->shape[parameter->rank - 1] : 1;
}

static size_t distinct_entries(const fmc_parameter *parameter) {
    return parameter->common ? parameter->size / parameter->shape[0] : parameter->size;
}

/* The step -step undoes the move. Returns its log-Jacobian. */
static double move(const fmc_parameter *parameter, size_t i, double step, double *values) {
    size_t last = last_axis(parameter), distinct = distinct_entries(parameter);
    double log_jacobian = 0;
    if (parameter->domain == FMC_REAL) {
        values[i] += step;
    } else if (parameter->domain == FMC_SIMPLEX) {
        log_jacobian = tilt(values + i - i % last, last, i % last, step);
    } else if (parameter->domain == FMC_PROBABILITY) {
        double pair[] = {values[i], 1 - values[i]};
        log_jacobian = tilt(pair, 2, 0, step);
        values[i] = pair[0] < 1 ? pair[0] : NAN;
    } else if (parameter->domain == FMC_COVARIANCE) {
        log_jacobian =
            deform(values + i - i % (last * last), last, i / last % last, i % last, step);
    } else {
        values[i] *= exp(step);
        log_jacobian = step;
    }
    for (size_t l = distinct; l < parameter->size; l++) values[l] = values[l - distinct];
    return log_jacobian;
}

static bool movable(const fmc_parameter *parameter, size_t i, const double *values) {
    size_t last = last_axis(parameter);
    if (parameter->domain == FMC_COVARIANCE && i % last > i / last % last) return false;
    return parameter->domain == FMC_REAL || values[i] != 0;
}

static void score(walk *self, const double *draw, bool likelihood_changed) {
    fmc_chain *chain = self->chain;
    const fmc_model *model = chain->model;
    const fmc_family *family = &model->family;
    family->ops->prepare(family, draw, chain->previous);
    self->log_prior = family->ops->log_prior(family, draw, chain->previous) +
                      model->structure.ops->log_prior(model, draw);
    if (!likelihood_changed || !(self->log_prior > -INFINITY)) return;
    fmc_marginals out = {0};
    fmc_status status = model->structure.ops->evaluate(model, chain->work, chain->workers, draw,
                                                       chain->previous, &out, NULL);
    self->log_likelihood = status == FMC_OK ? out.log_likelihood : NAN;
}

/* Leaves the proposal in the spare draw and its scores in `proposed`; returns the log-ratio. */
static double propose(const walk *self, double step, walk *proposed) {
    fmc_chain *chain = self->chain;
    const fmc_parameter *parameter = self->parameter;
    size_t size = chain->model->draw_size;
    double *draw = memcpy(chain->spare_draw, chain->parameters, size * sizeof(double));
    double log_jacobian = move(parameter, self->entry, step, draw + parameter->offset);
    *proposed = *self;
    if (isnan(log_jacobian) ||
        fmc_check_parameter("", parameter, draw, draw + size, NULL) != FMC_OK)
        return -INFINITY;
    /* A parameter that belongs to no component is a hyperparameter. */
    score(proposed, draw, parameter->component_axes > 0);
    return proposed->log_likelihood - self->log_likelihood +
           (proposed->log_prior - self->log_prior) + log_jacobian;
}

/* Bisects for the step at which the log-density has curved down as a normal's does at 2.4 sd, so
 * that the first sweep already suits the data's units. */
static double find_log_step(const walk *self) {
    double low = -LARGEST_LOG_STEP, high = LARGEST_LOG_STEP;
    while (high - low > 0.5) {
        walk ignored;
        double middle = 0.5 * (low + high), step = exp(middle);
        if (propose(self, step, &ignored) + propose(self, -step, &ignored) > -2.4 * 2.4)
            low = middle;
        else high = middle;
    }
    return high;
}

static void step_entry(walk *self, bool tune) {
    fmc_chain *chain = self->chain;
    double *log_step = &chain->memory[self->parameter->offset + self->entry];
    if (chain->sweeps == 0) *log_step = find_log_step(self);
    walk proposed;
    double step = exp(fmin(*log_step, LARGEST_LOG_STEP)) * fmc_normal(&chain->stream);
    bool accepted = fmc_accept(&chain->stream, propose(self, step, &proposed));
    if (accepted) {
        memcpy(chain->parameters, chain->spare_draw, chain->model->draw_size * sizeof(double));
        *self = proposed;
    }
    if (tune) *log_step += (accepted - TARGET_ACCEPTANCE) * 2 / sqrt((double)chain->sweeps + 4);
}

/* Moves keep zeros, so a start must have only those that a draw from the prior has too. */
static void leave_the_boundary(fmc_chain *chain) {
    const fmc_model *model = chain->model;
    double *typical =
        memcpy(chain->spare_draw, chain->parameters, model->draw_size * sizeof(double));
    double share[FMC_MAX_COMPONENTS];
    for (size_t j = 0; j < model->k; j++) share[j] = 1 / (double)model->k;
    model->structure.ops->initial(model, share, typical);
    memset(chain->statistics, 0, chain->part_stride * sizeof(double));
    fmc_evidence none = {chain->statistics, chain->prepared, chain->workers->scratch};
    model->family.ops->update(&model->family, none, &chain->stream, typical);
    for (size_t p = 0; p < model->parameter_count; p++) {
        const fmc_parameter *parameter = &model->parameters[p];
        if (parameter->fixed || parameter->domain == FMC_REAL) continue;
        double *values = chain->parameters + parameter->offset;
        for (size_t i = 0, d = last_axis(parameter); i < parameter->size; i++) {
            if (parameter->domain == FMC_PROBABILITY && values[i] == 1) values[i] -= NUDGE;
            if (values[i] != 0 || typical[parameter->offset + i] == 0) continue;
            values[i] = NUDGE;
            if (parameter->domain != FMC_COVARIANCE) continue;
            const double *matrix = values + i - i % (d * d);
            values[i] *= sqrt(matrix[i / d % d * (d + 1)]) * sqrt(matrix[i % d * (d + 1)]);
        }
    }
}

void fmc_metropolis_sweep(fmc_chain *chain, bool tune) {
    const fmc_model *model = chain->model;
    walk self = {.chain = chain};
    if (chain->sweeps == 0) leave_the_boundary(chain);
    score(&self, chain->parameters, true);
    for (size_t i = 0; i < model->parameter_count; i++) {
        const fmc_parameter *parameter = self.parameter = &model->parameters[i];
        for (self.entry = 0; !parameter->fixed && self.entry < distinct_entries(parameter);
             self.entry++)
            if (movable(parameter, self.entry, chain->parameters + parameter->offset))
                step_entry(&self, tune);
    }
    fmc_chain_prepare(chain);
}
