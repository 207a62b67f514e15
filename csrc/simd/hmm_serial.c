#include "simd/hmm_serial.h"

#include <float.h>

#include "simd/functions.h"
#include "simd/hmm_products.h"

/* While every predicted probability is above this, whatever underflows is lost in rounding. */
#define LEAST_PREDICTED 1e-120

static bool in_logs(const double *law) { return law[0] < 0; }

static double exp_or_zero(double x) { return x > -700 ? exp(x) : 0; }

/* None is NaN or +infinity. */
static bool all_valid(const double *values, size_t count) {
    vl valid = vl_all(-1);
    size_t i = 0, whole = count - count % DOUBLE_LANES;
    _Pragma("GCC unroll 4") for (; i < whole; i += DOUBLE_LANES) valid &=
        (vl)(vd_load(values + i) < INFINITY);
    for (; i < count; i++)
        if (!(values[i] < INFINITY)) return false;
    return !vi_any((vi)~valid);
}

enum { TILE_STEPS = 256 };

/* A few steps' emissions, each step's divided by its largest. */
typedef struct {
    _Alignas(64) double scaled[TILE_CELLS + 8];
    double top[TILE_STEPS];
} emissions;

/* Returns the sum of the logs of the divisors. */
INLINE double scale_emissions(size_t small, size_t k, const double *log_emission, size_t count,
                              emissions *out) {
    double total = 0;
    if (small) k = small;
    for (size_t t = 0; t < count; t++, log_emission += k) {
        double top = largest_of(small, k, log_emission);
        total += out->top[t] = top = FMC_MAX(top, -DBL_MAX);
        EACH_VECTOR(v)
            vd_store(out->scaled + t * k + v * DOUBLE_LANES, load_part(log_emission, k, v) - top);
    }
    vd_store(out->scaled + count * k, vd_all(0));
    for (size_t i = 0; i < count * k; i += DOUBLE_LANES) {
        prefetch(log_emission, (ptrdiff_t)(i * sizeof(double)));
        vd_store(out->scaled + i, vd_exp(vd_load(out->scaled + i)));
    }
    return total;
}

static bool has_rare_state(const double *law, size_t k) {
    bool rare = false;
    for (size_t j = 0; j < k; j++) rare |= law[j] < LEAST_PREDICTED;
    return rare;
}

/* Filters from step t until the end, or until scaling could lose a state, and returns where it
 * stopped. The recursion is rescaled only now and then, which keeps division out of its way. */
INLINE size_t filter_scaled(size_t small, fmc_steps steps, size_t t, const double *emission,
                            double *predicted, double *filtered, double *ratios,
                            double *log_likelihood) {
    const fmc_markov markov = *steps.markov;
    size_t k = small ? small : markov.k;
    bool rare_start = has_rare_state(markov.initial, k);
    row prior, joint, next;
    double mass = 1;
    EACH_VECTOR(v) prior[v] = load_part(predicted, k, v);
    while (t < steps.count) {
        EACH_VECTOR(v) joint[v] = prior[v] * vd_load(emission + t * k + v * DOUBLE_LANES);
        times(small, &markov, joint, markov.transition, next);
        double total = sum_of(small, k, joint), scale = 1 / total;
        vl rare = {0};
        EACH_VECTOR(v) rare |= (vl)(next[v] <= LEAST_PREDICTED * total) & within(k, v);
        if (vi_any((vi)rare)) break;
        EACH_VECTOR(v) {
            store_part(filtered + t * k, k, v, joint[v] * scale);
            prior[v] = next[v];
        }
        if (ratios) ratios[t] = total / mass;
        mass = total;
        bool last = steps.last[t++];
        if (__builtin_expect(last || total < 0x1p-100, 0)) {
            EACH_VECTOR(v) prior[v] = last ? load_part(markov.initial, k, v) : next[v] * scale;
            *log_likelihood += log(total);
            mass = 1;
            if (last && rare_start) break;
        }
    }
    EACH_VECTOR(v) store_part(predicted, k, v, prior[v] / mass);
    *log_likelihood += log(mass);
    return t;
}

/* Turns log-weights into probabilities, and returns the log of their total. */
static double normalise(const double *log_weight, size_t k, double *probability) {
    double top = -DBL_MAX, total = 0;
    for (size_t j = 0; j < k; j++) top = FMC_MAX(top, log_weight[j]);
    for (size_t j = 0; j < k; j++)
        total += probability[j] = log_weight[j] == top ? 1 : exp_or_zero(log_weight[j] - top);
    if (total <= 1) return total == 1 ? top : -INFINITY;
    for (size_t j = 0; j < k; j++) probability[j] /= total;
    return top + log(total);
}

/* The law of a state given the next, from a filtered law in logs. Returns the next state's
 * predicted probability, in the same form. */
static double look_back(const fmc_markov *markov, const double *filtered, size_t next,
                        double *probability) {
    for (size_t i = 0; i < markov->k; i++)
        probability[i] = filtered[i] + markov->log_transition[i * markov->stride + next];
    return normalise(probability, markov->k, probability);
}

/* One step that loses no state. Returns its log-likelihood, less `top`. */
static double filter_in_logs(const fmc_markov *markov, const double *log_emission, double top,
                             bool last, double *predicted, double *filtered) {
    size_t k = markov->k;
    double probability[MOST_STATES];
    row vectors;
    const double *next = (const double *)vectors;
    for (size_t j = 0; j < k; j++)
        filtered[j] =
            (log_emission[j] - top) + (in_logs(predicted) ? predicted[j] + 1 : log(predicted[j]));
    double term = normalise(filtered, k, probability);
    for (size_t j = 0; j < k; j++) filtered[j] = isinf(term) ? term : filtered[j] - term - 1;
    if (!last) times_in_memory(k, markov->stride, probability, markov->transition, vectors);
    memcpy(predicted, last ? markov->initial : next, k * sizeof *next);
    if (last || !has_rare_state(next, k)) return term;
    for (size_t j = 0; j < k; j++)
        predicted[j] = next[j] < LEAST_PREDICTED ? look_back(markov, filtered, j, probability)
                                                 : log(next[j]) - 1;
    return term;
}

static void probabilities(double *laws, size_t count, size_t k) {
    for (; count--; laws += k)
        if (in_logs(laws)) normalise(laws, k, laws);
}

/* An index in proportion to a[i] * b[i]. */
INLINE size_t draw_product(size_t k, const double *a, const double *b, double uniform) {
    double running[MOST_STATES], total = a[0] * b[0];
    _Pragma("GCC unroll 2") for (size_t i = 1; i < k; i++) {
        running[i] = total;
        total += a[i] * b[i];
    }
    size_t index = 0;
    _Pragma("GCC unroll 2") for (size_t i = 1; i < k; i++) index += running[i] < uniform * total;
    return index;
}

INLINE void draw_path(size_t k, fmc_steps steps, const double *filtered, size_t next,
                      fmc_stream *stream, uint8_t *path) {
    const fmc_markov markov = *steps.markov;
    double ones[MOST_STATES], weight[MOST_STATES];
    fmc_stream own = *stream;
    for (size_t j = 0; j < k; j++) ones[j] = 1;
    for (size_t t = steps.count; t--;) {
        const double *law = filtered + t * k;
        const double *into = steps.last[t] ? ones : markov.transposed + next * markov.stride;
        if (__builtin_expect(in_logs(law), 0)) {
            if (steps.last[t]) normalise(law, k, weight);
            else look_back(steps.markov, law, next, weight);
            law = weight;
            into = ones;
        }
        path[t] = (uint8_t)(next = draw_product(k, law, into, fmc_uniform(&own)));
    }
    *stream = own;
}

static void smooth_in_logs(const fmc_markov *markov, double *law, const double *next,
                           double *pairs) {
    size_t k = markov->k;
    double given_next[MOST_STATES], smoothed[MOST_STATES];
    memset(smoothed, 0, k * sizeof *smoothed);
    for (size_t j = 0; j < k; j++) {
        if (next[j] == 0) continue;
        look_back(markov, law, j, given_next);
        for (size_t i = 0; i < k; i++) {
            smoothed[i] += given_next[i] * next[j];
            if (pairs) pairs[i * markov->stride + j] += given_next[i] * next[j];
        }
    }
    for (size_t i = 0; i < k; i++) law[i] = FMC_MIN(smoothed[i], 1);
}

/* Reads a copy of the filtered laws, as vector loads would stall on the stores beside them. */
INLINE void smooth_tile(size_t small, fmc_steps steps, const double *filtered, double *smoothed,
                        const double *after, double *pairs) {
    const fmc_markov markov = *steps.markov;
    size_t k = small ? small : markov.k;
    row next, law, ratio, back;
    EACH_VECTOR(v) next[v] = load_part(after, k, v);
    for (size_t t = steps.count; t--;) {
        double *out = smoothed + t * k;
        prefetch(out, -TILE_BYTES);
        if (__builtin_expect(steps.last[t] || in_logs(filtered + t * k), 0)) {
            if (steps.last[t]) probabilities(out, 1, k);
            else smooth_in_logs(steps.markov, out, t + 1 < steps.count ? out + k : after, pairs);
            EACH_VECTOR(v) next[v] = load_part(out, k, v);
            continue;
        }
        EACH_VECTOR(v) law[v] = load_part(filtered + t * k, k, v);
        times(small, &markov, law, markov.transition, ratio);
        EACH_VECTOR(v) ratio[v] = next[v] * (1 / vd_select(within(k, v), ratio[v], vd_all(1)));
        times(small, &markov, ratio, markov.transposed, back);
        for (size_t i = 0; pairs && i < k; i++) {
            EACH_VECTOR(v) {
                size_t at = i * markov.stride + v * DOUBLE_LANES;
                vd flow = filtered[t * k + i] * vd_load(markov.transition + at);
                vd_store(pairs + at, vd_load(pairs + at) + flow * ratio[v]);
            }
        }
        EACH_VECTOR(v) {
            next[v] = law[v] * back[v];
            store_part(out, k, v, vd_min(next[v], vd_all(1)));
        }
    }
}

/* Each value of `small` has its own copy of the loops. */
typedef struct {
    double (*scale)(size_t k, const double *log_emission, size_t count, emissions *out);
    size_t (*filter)(fmc_steps steps, size_t t, const double *emission, double *predicted,
                     double *filtered, double *ratios, double *log_likelihood);
    void (*smooth)(fmc_steps steps, const double *filtered, double *smoothed, const double *after,
                   double *pairs);
} loops;

// clang-format off
#define DEFINE_LOOPS(K)                                                                            \
    static double scale_##K(size_t k, const double *in, size_t count, emissions *out) {            \
        return scale_emissions(K, k, in, count, out);                                              \
    }                                                                                              \
    static size_t filter_##K(fmc_steps steps, size_t t, const double *in, double *predicted,       \
                             double *out, double *ratios, double *log_likelihood) {                \
        return filter_scaled(K, steps, t, in, predicted, out, ratios, log_likelihood);             \
    }                                                                                              \
    static void smooth_##K(fmc_steps steps, const double *in, double *out, const double *after,    \
                           double *pairs) {                                                        \
        smooth_tile(K, steps, in, out, after, pairs);                                              \
    }
EACH_SMALL(DEFINE_LOOPS)
#define LIST_LOOPS(K) [K] = {scale_##K, filter_##K, smooth_##K},
static const loops all_loops[] = {EACH_SMALL(LIST_LOOPS)};
// clang-format on

static const loops *loops_for(size_t k) { return &all_loops[k >= 2 && k <= MOST_SMALL ? k : 0]; }

static fmc_filter_result filter(fmc_steps steps, const double *log_emission, double *predicted,
                                double *filtered, double *terms) {
    fmc_filter_result result = {.impossible = SIZE_MAX};
    size_t k = steps.markov->k, width = FMC_MIN(TILE_STEPS, TILE_CELLS / k);
    emissions tile;
    for (size_t first = 0; first < steps.count; first += width) {
        fmc_steps part = {steps.markov, steps.last + first, FMC_MIN(width, steps.count - first)};
        const double *in = log_emission + first * k;
        double *out = filtered + first * k, *own_terms = terms ? terms + first : NULL;
        if ((result.invalid = !all_valid(in, part.count * k))) break;
        double total = loops_for(k)->scale(k, in, part.count, &tile);
        for (size_t t = 0; t < part.count; t++) {
            size_t stop =
                has_rare_state(predicted, k)
                    ? t
                    : loops_for(k)->filter(part, t, tile.scaled, predicted, out, own_terms, &total);
            for (; terms && t < stop; t++) own_terms[t] = tile.top[t] + log(own_terms[t]);
            if ((t = stop) == part.count) break;
            double term = filter_in_logs(steps.markov, in + t * k, tile.top[t], part.last[t],
                                         predicted, out + t * k);
            if (isinf(term)) result.impossible = FMC_MIN(result.impossible, first + t);
            if (terms) own_terms[t] = tile.top[t] + term;
            total += term;
        }
        result.log_likelihood += total;
    }
    return result;
}

static void draw(fmc_steps steps, const double *filtered, size_t next, fmc_stream *stream,
                 uint8_t *path) {
    size_t k = steps.markov->k;
    if (k == 2) draw_path(2, steps, filtered, next, stream, path);
    else if (k == 3) draw_path(3, steps, filtered, next, stream, path);
    else draw_path(k, steps, filtered, next, stream, path);
}

static void smooth(fmc_steps steps, double *laws, double *next, double *pairs) {
    size_t k = steps.markov->k;
    double filtered[TILE_CELLS];
    for (size_t end = steps.count, count; end > 0; end -= count) {
        count = FMC_MIN(end, TILE_CELLS / k);
        fmc_steps part = {steps.markov, steps.last + end - count, count};
        double *tile = laws + (end - count) * k;
        memcpy(filtered, tile, count * k * sizeof *tile);
        loops_for(k)->smooth(part, filtered, tile, next, pairs);
        memcpy(next, tile, k * sizeof *next);
    }
}

const fmc_serial_kernels FMC_TARGETED(fmc_serial_kernels) = {
    .filter = filter,
    .probabilities = probabilities,
    .draw = draw,
    .smooth = smooth,
    .viterbi = FMC_TARGETED(fmc_viterbi),
};
