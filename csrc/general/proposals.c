/* The built-in Metropolis-Hastings proposals. */
#include "base/matrix.h"
#include "general/chain.h"
#include "general/tuning.h"

static void draw_noise(fmc_stream *stream, const fmc_step *step, size_t size, double *noise) {
    if (step->noise == FMC_NOISE_BOX) {
        for (size_t i = 0; i < size; i++) noise[i] = 2 * fmc_uniform(stream) - 1;
        return;
    }
    for (size_t i = 0; i < size; i++) noise[i] = fmc_normal(stream);
    if (step->noise == FMC_NOISE_NORMAL) return;
    double half = step->degrees_of_freedom / 2;
    double stretch = step->noise == FMC_NOISE_T ? sqrt(half / fmc_gamma(stream, half))
                                                : pow(fmc_uniform(stream), 1 / (double)size) /
                                                      sqrt(fmc_dot(size, noise, noise));
    for (size_t i = 0; i < size; i++) noise[i] *= stretch;
}

static double log_noise_density(const fmc_step *step, const double *noise) {
    double square = fmc_dot(step->size, noise, noise), df = step->degrees_of_freedom;
    if (step->noise == FMC_NOISE_NORMAL) return -0.5 * square;
    if (step->noise == FMC_NOISE_T) return -0.5 * (df + (double)step->size) * log1p(square / df);
    if (step->noise == FMC_NOISE_BALL) return square <= 1 + 1e-12 ? 0 : -INFINITY;
    for (size_t i = 0; i < step->size; i++)
        if (fabs(noise[i]) > 1) return -INFINITY;
    return 0;
}

/* Two rows at a time, which halves the loops and keeps two sums in flight. */
static void multiply(size_t size, const double *factor, double times, double *noise) {
    for (size_t i = size; i > 1; i -= 2) {
        const double *lower = factor + (i - 1) * size, *upper = lower - size;
        double low = lower[i - 1] * noise[i - 1], high = 0;
        for (size_t j = 0; j < i - 1; j++) low += lower[j] * noise[j], high += upper[j] * noise[j];
        noise[i - 1] = times * low;
        noise[i - 2] = times * high;
    }
    if (size % 2) noise[0] *= times * factor[0];
}

static void apply_scale(const fmc_step *step, double *noise) {
    if (step->factor) multiply(step->size, step->factor, 1, noise);
    else
        for (size_t i = 0; i < step->size; i++) noise[i] *= step->scale[i];
}

static void undo_scale(const fmc_step *step, double *noise) {
    for (size_t i = 0, size = step->size; i < size; i++) {
        for (size_t j = 0; step->factor && j < i; j++)
            noise[i] -= step->factor[i * size + j] * noise[j];
        noise[i] /= step->factor ? step->factor[i * size + i] : step->scale[i];
    }
}

/* Moves `size` of the step's coordinates, from the `first`, by the chain's noise. */
static bool walk_by_noise(fmc_walker *chain, const fmc_node *node, size_t first, size_t size) {
    const size_t *on = node->step.coordinates + first;
    double log_hastings = 0, value = -INFINITY;
    bool in_range = true;
    if (node->step.kind == FMC_STEP_RANDOM_WALK)
        for (size_t i = 0; i < size; i++) chain->y[on[i]] += chain->noise[i];
    else
        for (size_t i = 0; i < size; i++) {
            double centre = node->step.centre[first + i], *y = chain->y + on[i];
            if (!(*y > centre))
                return FMC_STOP(&chain->lane, FMC_NUMERICAL, chain->x,
                                "a multiplicative step needs coordinate %zu to exceed %g", on[i],
                                centre + 0.0);
            *y = centre + (*y - centre) * exp(chain->noise[i]);
            in_range &= centre < *y && *y < INFINITY;
            log_hastings += chain->noise[i];
        }
    return (!in_range || fmc_evaluate(chain, node, chain->y, &value)) &&
           fmc_settle(chain, node, on, size, value, log_hastings);
}

/* The point on the scale on which the walk adds its noise. */
static double *walked_point(fmc_walker *chain, const fmc_step *step) {
    for (size_t i = 0; i < step->size; i++) {
        double x = chain->x[step->coordinates[i]];
        chain->spare[i] = step->kind == FMC_STEP_RANDOM_WALK ? x : log(x - step->centre[i]);
    }
    return chain->spare;
}

static bool tune_singly(fmc_walker *chain, const fmc_node *node, fmc_walk_tuner *tuner) {
    const fmc_step *step = &node->step;
    for (size_t i = 0; i < step->size; i++) {
        draw_noise(&chain->lane.stream, step, 1, chain->noise);
        chain->noise[0] *= fmc_single_scale(tuner, i);
        if (!walk_by_noise(chain, node, i, 1)) return false;
        fmc_tune_scale(fmc_single_tuner(tuner, i), chain->log_ratio, 0.44, chain->anneal);
    }
    tuner->visits++;
    fmc_restart_covariance(tuner, step->size, walked_point(chain, step));
    return true;
}

bool fmc_walk(fmc_walker *chain, const fmc_node *node) {
    const fmc_step *step = &node->step;
    if (!fmc_is_tuned(step)) {
        draw_noise(&chain->lane.stream, step, step->size, chain->noise);
        apply_scale(step, chain->noise);
        return walk_by_noise(chain, node, 0, step->size);
    }
    fmc_walk_tuner *tuner = (fmc_walk_tuner *)(chain->memory + node->memory);
    if (chain->tune && (tuner->visits < FMC_SINGLE_VISITS || step->size == 1))
        return tune_singly(chain, node, tuner);
    if (tuner->visits == 0) fmc_restart_covariance(tuner, step->size, chain->x);
    draw_noise(&chain->lane.stream, step, step->size, chain->noise);
    multiply(step->size, fmc_tuned_factor(tuner, step->size), tuner->scale, chain->noise);
    if (!walk_by_noise(chain, node, 0, step->size)) return false;
    if (chain->tune)
        fmc_tune_walk(tuner, step->size, walked_point(chain, step), chain->log_ratio,
                      chain->anneal);
    return true;
}

bool fmc_autoregress(fmc_walker *chain, const fmc_node *node) {
    const fmc_step *step = &node->step;
    double *noise = chain->noise, value;
    draw_noise(&chain->lane.stream, step, step->size, noise);
    double forward = log_noise_density(step, noise);
    apply_scale(step, noise);
    for (size_t i = 0; i < step->size; i++) {
        double from = chain->x[step->coordinates[i]] - step->centre[i];
        double to = step->coefficient * from + noise[i];
        chain->y[step->coordinates[i]] = step->centre[i] + to;
        noise[i] = from - step->coefficient * to;
    }
    undo_scale(step, noise);
    return fmc_evaluate(chain, node, chain->y, &value) &&
           fmc_settle(chain, node, step->coordinates, step->size, value,
                      log_noise_density(step, noise) - forward);
}

static bool find_gradient(fmc_walker *chain, const fmc_step *step, double *point, double *out) {
    step->vector((int)chain->stepper->dimension, point, chain->spare, step->vector_data);
    for (size_t i = 0; i < step->size; i++) {
        out[i] = chain->spare[step->coordinates[i]];
        if (isnan(out[i]) || (isinf(out[i]) && point == chain->x))
            return FMC_STOP(&chain->lane, FMC_NUMERICAL, point, "gradient returned %g", out[i]);
    }
    return true;
}

/* Its memory: a scale tuner, one more than the move count at the saved gradient, that gradient. */
bool fmc_langevin(fmc_walker *chain, const fmc_node *node) {
    const fmc_step *step = &node->step;
    fmc_scale_tuner *tuner = (fmc_scale_tuner *)(chain->memory + node->memory);
    double *saved_at = (double *)(tuner + 1), *here = saved_at + 1;
    double moves = chain->cache->moves, tuned = exp(tuner->log_scale), log_hastings = 0, value;
    if (*saved_at != moves + 1 && !find_gradient(chain, step, chain->x, here)) return false;
    for (size_t i = 0; i < step->size; i++) {
        double scale = step->scale ? step->scale[i] : tuned;
        chain->noise[i] = fmc_normal(&chain->lane.stream);
        chain->y[step->coordinates[i]] +=
            scale * (chain->noise[i] + 0.5 * scale * chain->coldness * here[i]);
    }
    if (!fmc_evaluate(chain, node, chain->y, &value)) return false;
    double *there = chain->scratch + node->scratch;
    if (value > -INFINITY) {
        if (!find_gradient(chain, step, chain->y, there)) return false;
        for (size_t i = 0; i < step->size; i++) {
            double scale = step->scale ? step->scale[i] : tuned, out = chain->noise[i];
            double back = out + 0.5 * scale * chain->coldness * (here[i] + there[i]);
            log_hastings += 0.5 * (out * out - back * back);
        }
    }
    if (!fmc_settle(chain, node, step->coordinates, step->size, value, log_hastings)) return false;
    for (size_t i = 0; chain->cache->moves > moves && i < step->size; i++) here[i] = there[i];
    *saved_at = chain->cache->moves + 1;
    if (chain->tune && !step->scale) fmc_tune_scale(tuner, chain->log_ratio, 0.574, chain->anneal);
    return true;
}
