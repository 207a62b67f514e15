/* The most probable path. origins[t][j] is the state before step t on the best path into j. */
#include "simd/hmm_rows.h"

enum { MOST_FEW = 3, MOST_IN_WORD = 8 };
enum { WARM_UP = 40, STRETCH = 264, LANE_STEPS = DOUBLE_LANES * STRETCH + WARM_UP };

/* Room for the rounding of a stretch's scores. */
#define SEAM_TOLERANCE 1e-10

/* Larger scores are rounded by more than 1e-6, and in the end can no longer tell paths apart. */
#define LARGEST_SCORE 0x1p32

/* Where a step's origins fit in a word, each is kept as the shift that reaches the next. */
INLINE size_t unit_of(size_t k) { return k <= MOST_IN_WORD ? 8 : 1; }

/* The best scores of `width` vectors of states from vector `first` on, and where they come from.
 * Returns the lanes in which the log-emission is valid. */
INLINE vl best_into(size_t small, const fmc_markov *markov, const vd *score,
                    const double *log_emission, size_t first, size_t width, vd *best,
                    uint8_t *origins) {
    size_t k = small ? small : markov->k, stride = stride_of(small, markov);
    const double *matrix = markov->log_transition + first * DOUBLE_LANES;
    vd top[4], so_far[4][MOST_SMALL];
    vl origin[4] = {0}, here = {0}, valid = vl_all(-1);
    UNROLL
    for (size_t v = 0; v < width; v++)
        top[v] = spread(small, score, 0) + vd_load(matrix + v * DOUBLE_LANES);
    _Pragma("GCC unroll 15") for (size_t i = 1; i < k; i++) {
        vd from = small ? spread(small, score, i) : vd_all(((const double *)score)[i]);
        here += (int64_t)unit_of(k);
        UNROLL
        for (size_t v = 0; v < width; v++) {
            vd offer = from + vd_load(matrix + i * stride + v * DOUBLE_LANES);
            if (small) so_far[v][i] = top[v];
            else origin[v] = (vl)vd_if_less(top[v], offer, (vd)here, (vd)origin[v]);
            top[v] = vd_max(offer, top[v]);
        }
    }
    UNROLL
    for (size_t v = 0; v < width; v++) {
        vd emission = load_part(log_emission, k, first + v);
        valid &= (vl)(emission < INFINITY);
        best[first + v] = top[v] + emission;
        /* The origin is the number of offers that came before the best, which needs no blend. */
        UNROLL
        for (size_t i = 1; i < small; i++) origin[v] -= (vl)(so_far[v][i] < top[v]);
        if (small) origin[v] *= (int64_t)unit_of(k);
        vl_store_labels(origins + (first + v) * DOUBLE_LANES, origin[v]);
    }
    return valid;
}

/* Moves the scores on from step t to the end of its sequence, and returns that step; or SIZE_MAX if
 * a log-emission is invalid. */
INLINE size_t advance_scores(size_t small, fmc_steps steps, size_t t, const double *log_emission,
                             double *scores, uint8_t *origins) {
    const fmc_markov markov = *steps.markov;
    size_t k = small ? small : markov.k, vectors = (k + DOUBLE_LANES - 1) / DOUBLE_LANES;
    row score, best;
    vl valid = vl_all(-1);
    EACH_VECTOR(v) score[v] = vd_load(scores + v * DOUBLE_LANES);
    for (; !steps.last[t - 1]; t++) {
#define BEST_INTO(first, width)                                                                    \
    valid &= best_into(small, &markov, score, log_emission + t * k, first, width, best,            \
                       origins + t * k)
        size_t v = 0;
        prefetch(log_emission + t * k, TILE_BYTES);
        if (small) BEST_INTO(0, vectors);
        for (; !small && v + 4 <= vectors; v += 4) BEST_INTO(v, 4);
        for (; !small && v + 2 <= vectors; v += 2) BEST_INTO(v, 2);
        if (!small && v < vectors) BEST_INTO(v, 1);
        EACH_VECTOR(w) score[w] = best[w];
    }
    EACH_VECTOR(v) vd_store(scores + v * DOUBLE_LANES, score[v]);
    return vi_any((vi)~valid) ? SIZE_MAX : t;
}

/* Few states leave a vector's lanes idle, so there each score has a vector of its own. */
typedef struct {
    vd matrix[MOST_FEW][MOST_FEW], score[MOST_FEW];
} few_states;

/* One step in each lane. Returns the origins, a byte for each state. */
INLINE vl step_few(size_t k, few_states *self, const vd *emission) {
    vd best[MOST_FEW];
    vl word = {0};
    EACH(j) {
        vd so_far[MOST_FEW], top = {0};
        EACH(i) {
            so_far[i] = top;
            vd offer = self->score[i] + self->matrix[i][j];
            top = i ? vd_max(offer, top) : offer;
        }
        best[j] = top + emission[j];
        EACH(i)
            if (i) word += (vl)(so_far[i] < top) & (int64_t)unit_of(k) << 8 * j;
    }
    EACH(j) self->score[j] = best[j];
    return word;
}

/* Each lane takes a stretch of time, and starts WARM_UP steps early from a guess. Once the best
 * paths have merged, its scores differ from the true ones by a constant. Moves `scores` on by
 * LANE_STEPS if that holds at every seam, and tells whether it did. */
INLINE bool try_lanes(size_t k, few_states self, const double *log_emission, double *scores,
                      uint8_t *origins) {
    vl words[WARM_UP + STRETCH], valid = vl_all(-1);
    vd warm[MOST_FEW] = {{0}}, emission[MOST_FEW];
    double offset = largest_of(k, k, scores);
    EACH(j) self.score[j] = vd_select(vl_first_lanes(1), vd_all(scores[j] - offset), vd_all(0));
    for (size_t t = 0; t < WARM_UP + STRETCH; t++) {
        if (t == WARM_UP) memcpy(warm, self.score, sizeof warm);
        prefetch(log_emission + t * k * DOUBLE_LANES, (ptrdiff_t)(LANE_STEPS * k * sizeof(double)));
        EACH(j) {
            emission[j] = vd_load_spaced(log_emission + t * k + j, STRETCH * k);
            valid &= (vl)(emission[j] < INFINITY);
        }
        words[t] = step_few(k, &self, emission);
    }
    bool sound = !vi_any((vi)~valid);
    double before[MOST_FEW][DOUBLE_LANES], after[MOST_FEW][DOUBLE_LANES];
    EACH(j) vd_store(before[j], self.score[j]), vd_store(after[j], warm[j]);
    for (size_t lane = 1; lane < DOUBLE_LANES; lane++) {
        double gap = before[0][lane - 1] - after[0][lane];
        EACH(j) sound &= fabs(before[j][lane - 1] - after[j][lane] - gap) <= SEAM_TOLERANCE;
        offset += gap;
    }
    if (!sound) return false;
    EACH(j) scores[j] = before[j][DOUBLE_LANES - 1] + offset;
    for (size_t lane = 0; lane < DOUBLE_LANES; lane++) {
        _Pragma("GCC unroll 8") for (size_t t = lane ? WARM_UP : 0; t < WARM_UP + STRETCH; t++)
            memcpy(origins + (lane * STRETCH + t) * k, (const int64_t *)&words[t] + lane, 4);
    }
    return true;
}

/* As advance_scores. */
INLINE size_t advance_few(size_t k, fmc_steps steps, size_t t, const double *log_emission,
                          double *scores, uint8_t *origins) {
    const double *matrix = steps.markov->log_transition;
    const uint8_t *last = memchr(steps.last + t - 1, 0xff, steps.count - t + 1);
    few_states self;
    EACH(i)
        EACH(j) self.matrix[i][j] = vd_all(matrix[i * stride_of(k, steps.markov) + j]);
    /* A chain whose paths seldom merge is soon left to the serial steps. */
    int credit = 4;
    for (size_t end = (size_t)(last - steps.last) + 1; t < end;) {
        size_t stop = FMC_MIN(end, t + LANE_STEPS);
        if (credit > 0 && stop == t + LANE_STEPS) {
            bool merged = try_lanes(k, self, log_emission + t * k, scores, origins + t * k);
            credit = merged ? FMC_MIN(credit + 1, 16) : credit - 1;
            if (merged) t = stop;
        }
        vl valid = vl_all(-1);
        EACH(j) self.score[j] = vd_all(scores[j]);
        for (; t < stop; t++) {
            vd emission[MOST_FEW];
            prefetch(log_emission + t * k, TILE_BYTES);
            EACH_VECTOR(v) valid &= (vl)(load_part(log_emission + t * k, k, v) < INFINITY);
            EACH(j) emission[j] = vd_all(log_emission[t * k + j]);
            int32_t four = ((vi)step_few(k, &self, emission))[0];
            memcpy(origins + t * k, &four, sizeof four);
        }
        EACH(j) scores[j] = self.score[j][0];
        if (vi_any((vi)~valid)) return SIZE_MAX;
    }
    return t;
}

static size_t advance(fmc_steps steps, size_t t, const double *log_emission, double *scores,
                      uint8_t *origins) {
#define ADVANCE(K)                                                                                 \
    if (K > MOST_FEW && k == K) return advance_scores(K, steps, t, log_emission, scores, origins);
    size_t k = steps.markov->k;
    if (k == 2) return advance_few(2, steps, t, log_emission, scores, origins);
    if (k == 3) return advance_few(3, steps, t, log_emission, scores, origins);
    EACH_SMALL(ADVANCE)
    return advance_scores(0, steps, t, log_emission, scores, origins);
}

/* Takes a row relative to its largest entry, and returns that. */
static double centre(const double *values, size_t k, double *out) {
    double top = largest_of(0, k, values);
    for (size_t j = 0; j < k; j++) out[j] = values[j] - top;
    return top;
}

/* As advance, but keeps the scores small by moving what they share to `total` at every step. */
static size_t advance_centred(fmc_steps steps, size_t t, const double *log_emission, double *scores,
                              uint8_t *origins, double *total) {
    size_t k = steps.markov->k;
    fmc_steps pair = {steps.markov, (const uint8_t[]){0, 0xff}, 2};
    double rows[2 * MOST_STATES];
    for (; !steps.last[t - 1]; t++) {
        *total += centre(scores, k, scores) + centre(log_emission + t * k, k, rows + k);
        advance(pair, 1, rows, scores, origins + (t - 1) * k);
    }
    return t;
}

static size_t best_state(const double *score, size_t k, double *total) {
    size_t best = 0;
    for (size_t j = 1; j < k; j++) best = score[j] > score[best] ? j : best;
    *total += score[best];
    return best;
}

static void trace_back(const uint8_t *origins, size_t count, size_t k, size_t state,
                       uint8_t *path) {
    if (k > MOST_IN_WORD) {
        for (size_t t = count; t--; state = origins[t * k + state]) path[t] = (uint8_t)state;
        return;
    }
    /* A shift is quicker than a load that must wait for its address. */
    uint64_t shift = state * unit_of(k), word;
    _Pragma("GCC unroll 4") for (size_t t = count; t > 0; t--) {
        path[t - 1] = (uint8_t)shift / 8;
        memcpy(&word, origins + (t - 1) * k, sizeof word);
        shift = word >> shift % 64;
    }
}

INLINE fmc_filter_result find_path(bool centred, fmc_steps steps, const double *log_emission,
                                   uint8_t *origins, uint8_t *path) {
    size_t k = steps.markov->k;
    fmc_filter_result result = {.impossible = SIZE_MAX};
    double start[MOST_STATES], score[MOST_STATES] = {0}, *total = &result.log_likelihood;
    for (size_t j = 0; j < k; j++) start[j] = log(steps.markov->initial[j]);
    for (size_t t = 0; t < steps.count;) {
        memset(origins + t * k, (int)(best_state(score, k, total) * unit_of(k)), k);
        if (centred) *total += centre(log_emission + t * k, k, score);
        for (size_t j = 0; j < k; j++) {
            score[j] = start[j] + (centred ? score[j] : log_emission[t * k + j]);
            result.invalid |= !(log_emission[t * k + j] < INFINITY);
        }
        t = centred ? advance_centred(steps, t + 1, log_emission, score, origins, total)
                    : advance(steps, t + 1, log_emission, score, origins);
        if ((result.invalid |= t == SIZE_MAX)) return result;
    }
    trace_back(origins, steps.count, k, best_state(score, k, total), path);
    return result;
}

fmc_filter_result FMC_TARGETED(fmc_viterbi)(fmc_steps steps, const double *log_emission,
                                            uint8_t *origins, uint8_t *path) {
    fmc_filter_result result = find_path(false, steps, log_emission, origins, path);
    double size = fabs(result.log_likelihood);
    if (result.invalid || !isfinite(size) || size <= LARGEST_SCORE) return result;
    return find_path(true, steps, log_emission, origins, path);
}
