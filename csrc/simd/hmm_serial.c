#include "simd/hmm_serial.h"

#include <float.h>

#include "simd/functions.h"
#include "simd/hmm_rows.h"

/* While every predicted probability is above this, whatever underflows is lost in rounding. */
#define LEAST_PREDICTED 1e-120

enum { TILE_CELLS = 1024, TILE_STEPS = 256 };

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
        prefetch(log_emission, (ptrdiff_t)i);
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
        prefetch(out, -TILE_CELLS);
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

INLINE vl offer_wins(vd offer, vd top, vl yes, vl no) {
#if VECTOR_BYTES == 64
    return (vl)_mm512_mask_mov_epi64((__m512i)no, _mm512_cmp_pd_mask(offer, top, _CMP_GT_OQ),
                                     (__m512i)yes);
#else
    return (vl)vd_select((vl)(offer > top), (vd)yes, (vd)no);
#endif
}

/* The best scores of `width` vectors of states from vector `first` on, and where they come from. */
INLINE void best_into(size_t small, const fmc_markov *markov, const vd *score,
                      const double *log_emission, size_t first, size_t width, vd *best,
                      uint8_t *origins) {
    typedef uint8_t bytes __attribute__((vector_size(DOUBLE_LANES), aligned(1)));
    size_t k = small ? small : markov->k, stride = stride_of(small, markov);
    const double *matrix = markov->log_transition + first * DOUBLE_LANES;
    /* Few states are bound by latency, which is less if the emissions join the matrix. */
    bool early = small && small <= 4;
    vd top[4], emission[4];
    vl origin[4] = {0}, here = {0};
    UNROLL
    for (size_t v = 0; v < width; v++) {
        emission[v] = load_part(log_emission, k, first + v);
        vd step = vd_load(matrix + v * DOUBLE_LANES);
        top[v] = spread(score, 0) + (early ? step + emission[v] : step);
    }
    _Pragma("GCC unroll 15") for (size_t i = 1; i < k; i++) {
        vd from = small ? spread(score, i) : vd_all(((const double *)score)[i]);
        here += 1;
        UNROLL
        for (size_t v = 0; v < width; v++) {
            vd step = vd_load(matrix + i * stride + v * DOUBLE_LANES);
            vd offer = from + (early ? step + emission[v] : step);
            origin[v] = offer_wins(offer, top[v], here, origin[v]);
            top[v] = vd_max(offer, top[v]);
        }
    }
    UNROLL
    for (size_t v = 0; v < width; v++) {
        best[first + v] = early ? top[v] : top[v] + emission[v];
        *(bytes *)(origins + (first + v) * DOUBLE_LANES) =
            __builtin_convertvector(origin[v], bytes);
    }
}

/* Moves the scores on from step t to the end of the sequence, or to `end`; returns that step. */
INLINE size_t advance_scores(size_t small, fmc_steps steps, size_t t, size_t end,
                             const double *log_emission, double *scores, uint8_t *origins) {
    const fmc_markov markov = *steps.markov;
    size_t k = small ? small : markov.k, vectors = (k + DOUBLE_LANES - 1) / DOUBLE_LANES;
    row score, best;
    EACH_VECTOR(v) score[v] = vd_load(scores + v * DOUBLE_LANES);
    for (; t < end && !steps.last[t - 1]; t++) {
        const double *emission = log_emission + t * k;
        size_t v = 0;
        prefetch(emission, TILE_CELLS);
        if (small) best_into(small, &markov, score, emission, 0, vectors, best, origins + t * k);
        for (; !small && v + 4 <= vectors; v += 4)
            best_into(0, &markov, score, emission, v, 4, best, origins + t * k);
        for (; !small && v + 2 <= vectors; v += 2)
            best_into(0, &markov, score, emission, v, 2, best, origins + t * k);
        if (!small && v < vectors)
            best_into(0, &markov, score, emission, v, 1, best, origins + t * k);
        EACH_VECTOR(w) score[w] = best[w];
    }
    EACH_VECTOR(v) vd_store(scores + v * DOUBLE_LANES, score[v]);
    return t;
}

/* Each value of `small` has its own copy of the loops. */
typedef struct {
    double (*scale)(size_t k, const double *log_emission, size_t count, emissions *out);
    size_t (*filter)(fmc_steps steps, size_t t, const double *emission, double *predicted,
                     double *filtered, double *ratios, double *log_likelihood);
    void (*smooth)(fmc_steps steps, const double *filtered, double *smoothed, const double *after,
                   double *pairs);
    size_t (*score)(fmc_steps steps, size_t t, size_t end, const double *log_emission,
                    double *scores, uint8_t *origins);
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
    }                                                                                              \
    static size_t score_##K(fmc_steps steps, size_t t, size_t end, const double *in,               \
                            double *scores, uint8_t *origins) {                                    \
        return advance_scores(K, steps, t, end, in, scores, origins);                              \
    }
EACH_SMALL(DEFINE_LOOPS)
#define LIST_LOOPS(K) [K] = {scale_##K, filter_##K, smooth_##K, score_##K},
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

static uint8_t best_state(const double *score, size_t k, double *total) {
    size_t best = 0;
    for (size_t j = 1; j < k; j++) best = score[j] > score[best] ? j : best;
    *total += score[best];
    return (uint8_t)best;
}

/* origins[t][j] is the state before step t on the best path into j. */
static fmc_filter_result viterbi(fmc_steps steps, const double *log_emission, uint8_t *origins,
                                 uint8_t *path) {
    size_t k = steps.markov->k;
    fmc_filter_result result = {.impossible = SIZE_MAX};
    double start[MOST_STATES], score[MOST_STATES] = {0};
    for (size_t j = 0; j < k; j++) start[j] = log(steps.markov->initial[j]);
    for (size_t t = 0; t < steps.count;) {
        size_t end = FMC_MIN(t + TILE_CELLS / k, steps.count);
        if ((result.invalid = !all_valid(log_emission + t * k, (end - t) * k))) return result;
        while (t < end) {
            if (t == 0 || steps.last[t - 1]) {
                memset(origins + t * k, best_state(score, k, &result.log_likelihood), k);
                for (size_t j = 0; j < k; j++) score[j] = start[j] + log_emission[t * k + j];
                t++;
            }
            t = loops_for(k)->score(steps, t, end, log_emission, score, origins);
        }
    }
    size_t state = best_state(score, k, &result.log_likelihood);
    for (size_t t = steps.count; t--;) {
        /* A shift is quicker than a load that must wait for its address. */
        uint64_t eight;
        memcpy(&eight, origins + t * k, sizeof eight);
        path[t] = (uint8_t)state;
        state = __builtin_expect(k <= 8, 1) ? eight >> 8 * state & 0xff : origins[t * k + state];
    }
    return result;
}

const fmc_serial_kernels FMC_TARGETED(fmc_serial_kernels) = {
    .filter = filter,
    .probabilities = probabilities,
    .draw = draw,
    .smooth = smooth,
    .viterbi = viterbi,
};
