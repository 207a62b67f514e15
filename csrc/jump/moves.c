/* The jumps. Each pair of moves has one function for the log acceptance ratio of the move up; the
 * move down uses its negative. The labels of the components involved are summed out of it. */
#include <string.h>

#include "jump/chain.h"

static double chance_up(const fmc_jump_prior *prior, size_t k) {
    return k == prior->most ? 0 : k == prior->least ? 1 : 0.5;
}

/* The terms for k -> k + 1 that depend on k alone: the prior's, and the chances of the directions.
 */
static double log_step_up(const fmc_jump_prior *prior, size_t k) {
    return prior->log_constant[k + 1] - prior->log_constant[k] +
           M_LN2 * ((k + 1 == prior->most) - (k == prior->least));
}

/* Beta(2, 2) is the law of the median of three uniforms. */
static double draw_beta22(fmc_stream *stream) {
    double a = fmc_uniform(stream), b = fmc_uniform(stream), c = fmc_uniform(stream);
    double low = FMC_MIN(a, b), high = FMC_MAX(a, b), capped = FMC_MIN(high, c);
    return FMC_MAX(low, capped);
}

static double beta22(double u) { return 6 * u * (1 - u); }

static bool is_simple(const fmc_jump_chain *chain, size_t j) {
    return !chain->components[j].shares && !(j + 1 < chain->k && chain->components[j + 1].shares);
}

static size_t count_means(const fmc_jump_chain *chain) {
    size_t means = 0;
    for (size_t j = 0; j < chain->k; j++) means += !chain->components[j].shares;
    return means;
}

static void open_place(fmc_jump_chain *chain, size_t j) {
    fmc_component *place = chain->components + j;
    memmove(place + 1, place, (chain->k++ - j) * sizeof *place);
}

static void close_place(fmc_jump_chain *chain, size_t j) {
    fmc_component *place = chain->components + j;
    memmove(place, place + 1, (--chain->k - j) * sizeof *place);
}

/* Whether a pair that replaces components first..last would keep the means in order. */
static bool fits_between(const fmc_jump_chain *chain, const fmc_component *pair, size_t first,
                         size_t last) {
    return pair[0].mean < pair[1].mean &&
           (first == 0 || chain->components[first - 1].mean < pair[0].mean) &&
           (last + 1 == chain->k || pair[1].mean < chain->components[last + 1].mean);
}

/* Writes the parabolas of components, and gives the log prior of their weights, variances and
 * distinct means, less the terms that depend on k alone. */
static double describe(const fmc_jump_chain *chain, const fmc_component *components, size_t count,
                       double variance_constant, fmc_parabola *parabolas) {
    const fmc_jump_prior *prior = chain->prior;
    double shape = prior->normal->shape, total = 0;
    for (size_t j = 0; j < count; j++) {
        const fmc_component *one = &components[j];
        double log_weight = log(one->weight), log_variance = log(one->variance);
        double precision = 1 / one->variance;
        parabolas[j] = (fmc_parabola){one->mean, -0.5 * precision, log_weight - 0.5 * log_variance};
        total += (prior->concentration - 1) * log_weight + variance_constant -
                 (shape + 1) * log_variance - chain->rate * precision;
        if (!one->shares) total += fmc_log_mean_prior(prior, one->mean);
    }
    return total;
}

static bool allowed(const fmc_jump_chain *chain, const fmc_component *components, size_t count) {
    double least = FMC_MAX(chain->prior->normal->min_variance, FMC_TINY);
    for (size_t j = 0; j < count; j++) {
        const fmc_component *one = &components[j];
        if (!(one->variance >= least && one->variance <= 1 / FMC_TINY && one->weight >= FMC_TINY))
            return false;
    }
    return true;
}

/* The log ratio of posterior densities, a pair's over that of `others`, but for the terms in k.
 * The observations are those of the chain's components first..last. */
static double log_density_ratio(fmc_jump_chain *chain, const fmc_component *pair,
                                const fmc_component *other, size_t others, size_t first,
                                size_t last) {
    const fmc_component *a = &chain->components[first], *b = &chain->components[last];
    fmc_contest contest = {.labels = {a->label, b->label}, .others = others};
    double constant = fmc_variance_constant(chain->prior, log(chain->rate));
    double ratio = describe(chain, pair, 2, constant, contest.pair) -
                   describe(chain, other, others, constant, contest.other);
    return a->size + b->size > 0 ? ratio + fmc_jump_gain(chain, &contest) : ratio;
}

/* From k components. */
static double log_split_ratio(fmc_jump_chain *chain, const fmc_split *split, size_t k, size_t first,
                              size_t last) {
    return log_density_ratio(chain, split->pair, &split->one, 1, first, last) +
           log_step_up(chain->prior, k) + fmc_split_log_jacobian(split) +
           log((double)(k + 1) / (beta22(split->u[0]) * beta22(split->u[1])));
}

static bool try_split(fmc_jump_chain *chain) {
    fmc_stream *stream = &chain->stream;
    size_t j = fmc_index(stream, chain->k);
    fmc_split split = {.one = chain->components[j]};
    split.u[0] = draw_beta22(stream);
    split.u[1] = draw_beta22(stream);
    split.u[2] = fmc_uniform(stream);
    fmc_split_forward(&split);
    if (!fits_between(chain, split.pair, j, j) || !allowed(chain, split.pair, 2) ||
        !fmc_accept(stream, log_split_ratio(chain, &split, chain->k, j, j)))
        return false;
    open_place(chain, j);
    memcpy(chain->components + j, split.pair, sizeof split.pair);
    return true;
}

static bool try_combine(fmc_jump_chain *chain) {
    size_t j = fmc_index(&chain->stream, chain->k - 1);
    fmc_split split = {.pair = {chain->components[j], chain->components[j + 1]}};
    fmc_split_backward(&split);
    if (!allowed(chain, &split.one, 1) ||
        !fmc_accept(&chain->stream, -log_split_ratio(chain, &split, chain->k - 1, j, j + 1)))
        return false;
    close_place(chain, j);
    chain->components[j] = split.one;
    return true;
}

/* From k components, of which `empty` could die, and `means` distinct means. The old weights shrink
 * by `kept`, which is 1 - weight. The new mean and variance come from their prior, which cancels.
 */
static double log_birth_ratio(const fmc_jump_chain *chain, size_t k, size_t means, size_t empty,
                              double weight, double kept) {
    const fmc_jump_prior *prior = chain->prior;
    double excess = prior->concentration - 1, log_kept = log(kept);
    double log_density =
        excess * log(weight) + ((double)chain->model.n + (double)k * excess) * log_kept;
    /* The Jacobian, kept^(k - 1), over the Beta(1, k) density of the weight is 1 / k. */
    return log_density + log_step_up(prior, k) +
           log((double)(means + 1) / (double)(k * (empty + 1)));
}

static size_t list_empty(const fmc_jump_chain *chain, uint8_t *list) {
    size_t count = 0;
    for (size_t j = 0; j < chain->k; j++) {
        list[count] = (uint8_t)j;
        count += chain->components[j].size == 0 && is_simple(chain, j);
    }
    return count;
}

static void scale_weights(fmc_jump_chain *chain, double factor) {
    for (size_t j = 0; j < chain->k; j++)
        chain->components[j].weight = FMC_MAX(chain->components[j].weight * factor, FMC_TINY);
}

static bool try_birth(fmc_jump_chain *chain) {
    const fmc_normal_prior *normal = chain->prior->normal;
    fmc_stream *stream = &chain->stream;
    uint8_t list[FMC_MAX_COMPONENTS];
    size_t k = chain->k, empty = list_empty(chain, list);
    double kept = exp(-fmc_exponential(stream) / (double)k);
    if (!fmc_accept(stream, log_birth_ratio(chain, k, count_means(chain), empty, 1 - kept, kept)))
        return false;
    fmc_component born = {.weight = 1 - kept, .label = (uint8_t)k};
    born.mean = fmc_draw_mean(normal, 0, normal->mean[0], 0, 0, stream);
    born.variance = chain->rate / fmc_gamma(stream, normal->shape);
    if (!allowed(chain, &born, 1)) return false;
    scale_weights(chain, kept);
    chain->components[chain->k++] = born;
    fmc_jump_sort(chain);
    return true;
}

static bool try_death(fmc_jump_chain *chain) {
    uint8_t list[FMC_MAX_COMPONENTS];
    size_t empty = list_empty(chain, list);
    if (empty == 0) return false;
    size_t dying = list[fmc_index(&chain->stream, empty)];
    double kept = 0;
    for (size_t j = 0; j < chain->k; j++) kept += j == dying ? 0 : chain->components[j].weight;
    if (!fmc_accept(&chain->stream,
                    -log_birth_ratio(chain, chain->k - 1, count_means(chain) - 1, empty - 1,
                                     chain->components[dying].weight, kept)))
        return false;
    close_place(chain, dying);
    scale_weights(chain, 1 / kept);
    return true;
}

/* The j at which components j and j + 1 share a mean, or could. */
static size_t list_sites(const fmc_jump_chain *chain, uint8_t *list) {
    size_t count = 0;
    for (size_t j = 0; j + 1 < chain->k; j++) {
        list[count] = (uint8_t)j;
        count +=
            chain->components[j + 1].shares || (is_simple(chain, j) && is_simple(chain, j + 1));
    }
    return count;
}

/* At site j, whichever side of the move the chain is on. */
static double log_mean_split_ratio(fmc_jump_chain *chain, const fmc_mean_split *split, size_t j) {
    uint8_t list[FMC_MAX_COMPONENTS];
    bool *shares = &chain->components[j + 1].shares, now = *shares;
    *shares = true;
    size_t sites_before = list_sites(chain, list);
    *shares = false;
    size_t sites_after = list_sites(chain, list), means_after = count_means(chain);
    *shares = now;
    const double *u = split->u;
    return log_density_ratio(chain, split->pair, split->shared, 2, j, j + 1) +
           fmc_mean_split_log_jacobian(split) +
           log((double)(means_after * sites_before) / (double)sites_after * beta22(u[0]) /
               (beta22(u[1]) * beta22(u[2])));
}

/* Puts a pair in place of components j and j + 1, and deals their members out afresh. */
static void replace_pair(fmc_jump_chain *chain, size_t j, fmc_component *pair) {
    fmc_component *old = chain->components + j;
    const double *y = fmc_column(&chain->model.table, 0);
    fmc_parabola curves[2];
    describe(chain, pair, 2, 0, curves);
    for (size_t side = 0; side < 2; side++) pair[side].label = old[side].label, pair[side].size = 0;
    for (size_t i = 0; i < chain->model.n; i++) {
        if (chain->labels[i] != old[0].label && chain->labels[i] != old[1].label) continue;
        double a = y[i] - curves[0].mean, b = y[i] - curves[1].mean;
        double odds = exp(curves[1].peak - curves[0].peak + b * curves[1].curvature * b -
                          a * curves[0].curvature * a);
        fmc_component *chosen = &pair[fmc_uniform(&chain->stream) * (1 + odds) > 1];
        chain->labels[i] = chosen->label;
        chosen->size++;
    }
    memcpy(old, pair, 2 * sizeof *pair);
}

static bool try_mean_split(fmc_jump_chain *chain, size_t j) {
    fmc_stream *stream = &chain->stream;
    /* The two have no order, so either may take the lower mean. */
    size_t lower = fmc_index(stream, 2);
    fmc_mean_split split = {
        .shared = {chain->components[j + lower], chain->components[j + 1 - lower]}};
    split.shared[0].shares = false;
    split.shared[1].shares = true;
    split.u[1] = draw_beta22(stream);
    split.u[2] = draw_beta22(stream);
    fmc_mean_split_forward(&split);
    if (!fits_between(chain, split.pair, j, j + 1) || !allowed(chain, split.pair, 2) ||
        !fmc_accept(stream, log_mean_split_ratio(chain, &split, j)))
        return false;
    replace_pair(chain, j, split.pair);
    return true;
}

static bool try_mean_combine(fmc_jump_chain *chain, size_t j) {
    fmc_mean_split split = {.shared[1].shares = true,
                            .pair = {chain->components[j], chain->components[j + 1]}};
    split.u[0] = draw_beta22(&chain->stream);
    fmc_mean_split_backward(&split);
    if (!(split.u[2] < 1) || !allowed(chain, split.shared, 2) ||
        !fmc_accept(&chain->stream, -log_mean_split_ratio(chain, &split, j)))
        return false;
    replace_pair(chain, j, split.shared);
    return true;
}

static void note(fmc_jump_chain *chain, bool counted, fmc_jump_move move, bool accepted) {
    chain->moves[move][0] += counted;
    chain->moves[move][1] += counted && accepted;
}

static bool goes_up(fmc_jump_chain *chain) {
    return fmc_uniform(&chain->stream) < chance_up(chain->prior, chain->k);
}

void fmc_jump_try_moves(fmc_jump_chain *chain, bool counted) {
    const fmc_jump_prior *prior = chain->prior;
    bool k_varies = prior->least < prior->most;
    if (k_varies) {
        if (goes_up(chain)) note(chain, counted, FMC_MOVE_BIRTH, try_birth(chain));
        else note(chain, counted, FMC_MOVE_DEATH, try_death(chain));
    }
    if (prior->common_means && chain->k > 1) {
        uint8_t list[FMC_MAX_COMPONENTS];
        size_t sites = list_sites(chain, list), j = list[fmc_index(&chain->stream, sites)];
        if (chain->components[j + 1].shares)
            note(chain, counted, FMC_MOVE_MEAN_SPLIT, try_mean_split(chain, j));
        else note(chain, counted, FMC_MOVE_MEAN_COMBINE, try_mean_combine(chain, j));
    }
    /* These come last because they leave the labels out of date. */
    if (k_varies && count_means(chain) == chain->k) {
        if (goes_up(chain)) note(chain, counted, FMC_MOVE_SPLIT, try_split(chain));
        else note(chain, counted, FMC_MOVE_COMBINE, try_combine(chain));
    }
}
