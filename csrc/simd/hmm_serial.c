#include "simd/hmm_serial.h"

#include <float.h>

#include "simd/functions.h"

/* While every predicted probability is above this, whatever underflows is lost in rounding. */
#define LEAST_PREDICTED 1e-120

enum { MOST_STATES = 256, TILE_CELLS = 1024, TILE_STEPS = 256 };

#define EACH(j) _Pragma("GCC unroll 4") for (size_t j = 0; j < k; j++)

/* Runs a statement with the constant K equal to k if that is small, and otherwise with K = 0. */
#define WITH_SMALL(k, statement)                                                                   \
    switch (k) {                                                                                   \
        WITH_CONSTANT(case 2, 2, statement)                                                        \
        WITH_CONSTANT(case 3, 3, statement)                                                        \
        WITH_CONSTANT(case 4, 4, statement)                                                        \
        WITH_CONSTANT(default, 0, statement)                                                       \
    }
#define WITH_CONSTANT(label, value, statement)                                                     \
    label:                                                                                         \
    {                                                                                              \
        enum { K = value };                                                                        \
        statement;                                                                                 \
    }                                                                                              \
    break;

static bool in_logs(const double *law) { return law[0] < 0; }

static double exp_or_zero(double x) { return x > -700 ? exp(x) : 0; }

static bool all_valid(const double *values, size_t count) {
    vl invalid = {0};
    size_t i = 0;
    for (; i + DOUBLE_LANES <= count; i += DOUBLE_LANES)
        invalid |= ~(vl)(vd_load(values + i) < INFINITY);
    for (; i < count; i++)
        if (!(values[i] < INFINITY)) return false;
    return !vi_any((vi)invalid);
}

/* Columns j to j + width * DOUBLE_LANES of x times a matrix. */
INLINE void times_columns(const fmc_markov *markov, const double *x, const double *matrix, size_t j,
                          size_t width, double *out) {
    size_t k = markov->k, stride = markov->stride, i = 0;
    vd even[4] = {0}, odd[4] = {0};
    for (matrix += j; i + 2 <= k; i += 2, matrix += 2 * stride) {
        UNROLL
        for (size_t v = 0; v < width; v++) {
            even[v] += x[i] * vd_load(matrix + v * DOUBLE_LANES);
            odd[v] += x[i + 1] * vd_load(matrix + stride + v * DOUBLE_LANES);
        }
    }
    UNROLL
    for (size_t v = 0; v < width; v++) {
        if (i < k) even[v] += x[i] * vd_load(matrix + v * DOUBLE_LANES);
        vd_store(out + j + v * DOUBLE_LANES, even[v] + odd[v]);
    }
}

static void times_in_vectors(const fmc_markov *markov, const double *x, const double *matrix,
                             double *out) {
    size_t j = 0, k = markov->k;
    for (; j + 3 * DOUBLE_LANES < k; j += 4 * DOUBLE_LANES)
        times_columns(markov, x, matrix, j, 4, out);
    for (; j + DOUBLE_LANES < k; j += 2 * DOUBLE_LANES) times_columns(markov, x, matrix, j, 2, out);
    if (j < k) times_columns(markov, x, matrix, j, 1, out);
}

/* A row vector times a matrix; `small` is k as a constant, or 0. */
INLINE void times(const fmc_markov *markov, size_t small, const double *x, const double *matrix,
                  double *out) {
    size_t k = small;
    if (!small) times_in_vectors(markov, x, matrix, out);
    EACH(j) {
        out[j] = x[0] * matrix[j];
        EACH(i) if (i) out[j] += x[i] * matrix[i * 8 + j];
    }
}

/* A few steps' emissions, each step's divided by its largest. */
typedef struct {
    _Alignas(64) double scaled[TILE_CELLS + 8];
    double top[TILE_STEPS];
} emissions;

/* Returns the sum of the logs of the divisors. */
INLINE double scale_emissions(size_t k, const double *log_emission, size_t count, emissions *out) {
    double total = 0;
    for (size_t t = 0; t < count; t++, log_emission += k) {
        double top = -DBL_MAX;
        EACH(j) top = FMC_MAX(top, log_emission[j]);
        EACH(j) out->scaled[t * k + j] = log_emission[j] - top;
        total += out->top[t] = top;
    }
    vd_store(out->scaled + count * k, vd_all(0));
    for (size_t i = 0; i < count * k; i += DOUBLE_LANES)
        vd_store(out->scaled + i, vd_exp(vd_load(out->scaled + i)));
    return total;
}

static bool has_rare_state(const double *law, size_t k) {
    bool rare = false;
    for (size_t j = 0; j < k; j++) rare |= law[j] < LEAST_PREDICTED;
    return rare;
}

/* Filters from step t until the end, or until scaling could lose a state, and returns where it
 * stopped. The recursion is rescaled only now and then, which keeps division out of its way. */
INLINE size_t filter_scaled(fmc_steps steps, size_t small, size_t t, const double *emission,
                            double *predicted, double *filtered, double *ratios,
                            double *log_likelihood) {
    const fmc_markov *markov = steps.markov;
    size_t k = small ? small : markov->k;
    if (has_rare_state(predicted, k)) return t;
    bool rare_start = has_rare_state(markov->initial, k);
    _Alignas(64) double prior[MOST_STATES], joint[MOST_STATES], next[MOST_STATES];
    double mass = 1;
    EACH(j) prior[j] = predicted[j];
    while (t < steps.count) {
        double total = 0, least = INFINITY;
        EACH(j) total += joint[j] = prior[j] * emission[t * k + j];
        times(markov, small, joint, markov->transition, next);
        EACH(j) least = FMC_MIN(least, next[j]);
        if (!(least > LEAST_PREDICTED * total)) break;
        double scale = 1 / total;
        EACH(j) filtered[t * k + j] = joint[j] * scale;
        EACH(j) prior[j] = next[j];
        if (ratios) ratios[t] = total / mass;
        mass = total;
        bool last = steps.last[t++];
        if (__builtin_expect(last || total < 0x1p-100, 0)) {
            EACH(j) prior[j] = last ? markov->initial[j] : next[j] * scale;
            *log_likelihood += log(total);
            mass = 1;
            if (last && rare_start) break;
        }
    }
    EACH(j) predicted[j] = prior[j] / mass;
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
    double probability[MOST_STATES], next[MOST_STATES];
    for (size_t j = 0; j < k; j++)
        filtered[j] =
            (log_emission[j] - top) + (in_logs(predicted) ? predicted[j] + 1 : log(predicted[j]));
    double term = normalise(filtered, k, probability);
    for (size_t j = 0; j < k; j++) filtered[j] = isinf(term) ? term : filtered[j] - term - 1;
    if (!last) times_in_vectors(markov, probability, markov->transition, next);
    memcpy(predicted, last ? markov->initial : next, k * sizeof *next);
    if (last || !has_rare_state(next, k)) return term;
    for (size_t j = 0; j < k; j++)
        predicted[j] = next[j] < LEAST_PREDICTED ? look_back(markov, filtered, j, probability)
                                                 : log(next[j]) - 1;
    return term;
}

static fmc_filter_result filter(fmc_steps steps, const double *log_emission, double *predicted,
                                double *filtered, double *terms) {
    fmc_filter_result result = {.impossible = SIZE_MAX};
    size_t k = steps.markov->k, width = FMC_MIN(TILE_STEPS, TILE_CELLS / k);
    emissions tile;
    for (size_t first = 0; first < steps.count; first += width) {
        fmc_steps part = {steps.markov, steps.last + first, FMC_MIN(width, steps.count - first)};
        const double *in = log_emission + first * k;
        double *out = filtered + first * k, *own_terms = terms ? terms + first : NULL, total;
        if ((result.invalid = !all_valid(in, part.count * k))) break;
        WITH_SMALL(k, total = scale_emissions(K ? K : k, in, part.count, &tile))
        for (size_t t = 0, stop; t < part.count; t++) {
            WITH_SMALL(
                k, stop = filter_scaled(part, K, t, tile.scaled, predicted, out, own_terms, &total))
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

static void probabilities(double *laws, size_t count, size_t k) {
    for (; count--; laws += k)
        if (in_logs(laws)) normalise(laws, k, laws);
}

/* An index in proportion to a[i] * b[i]. */
INLINE size_t draw_product(size_t k, const double *a, const double *b, double uniform) {
    double running[MOST_STATES], total = 0;
    EACH(i) running[i] = total = i ? total + a[i] * b[i] : a[i] * b[i];
    size_t index = 0;
    EACH(i) if (i + 1 < k) index += running[i] < uniform * total;
    return index;
}

INLINE void draw_path(fmc_steps steps, size_t k, const double *filtered, size_t next,
                      fmc_stream *stream, uint8_t *path) {
    const fmc_markov markov = *steps.markov;
    double ones[MOST_STATES], weight[MOST_STATES];
    fmc_stream own = *stream;
    EACH(j) ones[j] = 1;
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

static void draw(fmc_steps steps, const double *filtered, size_t next, fmc_stream *stream,
                 uint8_t *path) {
    size_t k = steps.markov->k;
    WITH_SMALL(k, draw_path(steps, K ? K : k, filtered, next, stream, path))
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

INLINE void smooth_steps(fmc_steps steps, size_t small, double *laws, const double *after,
                         double *pairs) {
    const fmc_markov *markov = steps.markov;
    size_t k = small ? small : markov->k, stride = markov->stride;
    _Alignas(64) double next[MOST_STATES], ratio[MOST_STATES], back[MOST_STATES];
    EACH(j) next[j] = after[j];
    for (size_t t = steps.count; t--;) {
        double *law = laws + t * k;
        if (__builtin_expect(steps.last[t] || in_logs(law), 0)) {
            if (steps.last[t]) probabilities(law, 1, k);
            else smooth_in_logs(markov, law, t + 1 < steps.count ? law + k : after, pairs);
            EACH(j) next[j] = law[j];
            continue;
        }
        times(markov, small, law, markov->transition, ratio);
        EACH(j) ratio[j] = next[j] * (1 / ratio[j]);
        times(markov, small, ratio, markov->transposed, back);
        for (size_t i = 0; pairs && i < k; i++) {
            const double *row = markov->transition + i * stride;
            EACH(j) pairs[i * stride + j] += law[i] * row[j] * ratio[j];
        }
        EACH(j) {
            next[j] = law[j] * back[j];
            law[j] = FMC_MIN(next[j], 1);
        }
    }
}

static void smooth(fmc_steps steps, double *laws, double *next, double *pairs) {
    WITH_SMALL(steps.markov->k, smooth_steps(steps, K, laws, next, pairs))
    memcpy(next, laws, steps.markov->k * sizeof *next);
}

/* For width * DOUBLE_LANES states from j on, the best score on arrival and where it comes from. */
INLINE void best_into_columns(const fmc_markov *markov, const double *score, size_t j, size_t width,
                              double *best, uint8_t *origins) {
    typedef uint8_t bytes __attribute__((vector_size(DOUBLE_LANES), aligned(1)));
    const double *row = markov->log_transition + j;
    vd top[4];
    vl origin[4] = {0}, here = {0};
    UNROLL
    for (size_t v = 0; v < width; v++) top[v] = score[0] + vd_load(row + v * DOUBLE_LANES);
    for (size_t i = 1, k = markov->k, stride = markov->stride; i < k; i++) {
        here += 1;
        UNROLL
        for (size_t v = 0; v < width; v++) {
            vd offer = score[i] + vd_load(row + i * stride + v * DOUBLE_LANES);
            origin[v] = (vl)vd_select((vl)(offer > top[v]), (vd)here, (vd)origin[v]);
            top[v] = vd_max(offer, top[v]);
        }
    }
    UNROLL
    for (size_t v = 0; v < width; v++) {
        vd_store(best + j + v * DOUBLE_LANES, top[v]);
        *(bytes *)(origins + j + v * DOUBLE_LANES) = __builtin_convertvector(origin[v], bytes);
    }
}

INLINE void best_into(const fmc_markov *markov, size_t small, const double *score, double *best,
                      uint8_t *origins) {
    size_t k = small;
    EACH(j) {
        size_t origin = 0;
        best[j] = score[0] + markov->log_transition[j];
        EACH(i) if (i) {
            double offer = score[i] + markov->log_transition[i * 8 + j];
            origin = FMC_MAX(origin, i * (offer > best[j]));
            best[j] = FMC_MAX(offer, best[j]);
        }
        origins[j] = (uint8_t)origin;
    }
    if (small) return;
    size_t j = 0;
    for (k = markov->k; j + 3 * DOUBLE_LANES < k; j += 4 * DOUBLE_LANES)
        best_into_columns(markov, score, j, 4, best, origins);
    for (; j + DOUBLE_LANES < k; j += 2 * DOUBLE_LANES)
        best_into_columns(markov, score, j, 2, best, origins);
    if (j < k) best_into_columns(markov, score, j, 1, best, origins);
}

INLINE fmc_filter_result find_origins(fmc_steps steps, size_t small, const double *log_emission,
                                      uint8_t *origins) {
    const fmc_markov markov = *steps.markov;
    size_t k = small ? small : markov.k;
    fmc_filter_result result = {.impossible = SIZE_MAX};
    _Alignas(64) double start[MOST_STATES], best[MOST_STATES], score[MOST_STATES];
    EACH(j) best[j] = start[j] = log(markov.initial[j]);
    for (size_t t = 0, width = TILE_CELLS / k; t < steps.count;) {
        size_t end = FMC_MIN(t + width, steps.count);
        if ((result.invalid = !all_valid(log_emission + t * k, (end - t) * k))) break;
        for (; t < end; t++) {
            EACH(j) score[j] = best[j] + log_emission[t * k + j];
            if (__builtin_expect(!steps.last[t], 1)) {
                best_into(&markov, small, score, best, origins + t * k);
                continue;
            }
            double top = score[0];
            uint8_t final = 0;
            EACH(j) if (score[j] > top) top = score[j], final = (uint8_t)j;
            EACH(j) origins[t * k + j] = final, best[j] = start[j];
            result.log_likelihood += top;
        }
    }
    return result;
}

static fmc_filter_result viterbi(fmc_steps steps, const double *log_emission, uint8_t *origins,
                                 uint8_t *path) {
    size_t k = steps.markov->k;
    fmc_filter_result result;
    WITH_SMALL(k, result = find_origins(steps, K, log_emission, origins))
    if (result.invalid) return result;
    uint8_t state = 0;
    for (size_t t = steps.count; t--;) path[t] = state = (origins + t * k)[state];
    return result;
}

const fmc_serial_kernels FMC_TARGETED(fmc_serial_kernels) = {
    .filter = filter,
    .probabilities = probabilities,
    .draw = draw,
    .smooth = smooth,
    .viterbi = viterbi,
};
