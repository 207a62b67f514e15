#include "simd/hmm_lanes.h"

#include "simd/hmm_emissions.h"
#include "simd/hmm_memory.h"
#include "simd/hmm_precise.h"
#include "simd/weights.h"

/* While rows are in double precision anyway, a probe is seldom worth its cost. */
enum { STEPS_BETWEEN_PROBES = 64 };

/* The vectors of a row advance together, so that each hides the others' latency. */
enum { PARTS = FMC_LANES / FLOAT_LANES, BLOCK = 8 / PARTS };
typedef vf whole_row[PARTS];

#define EACH_PART(p)                                                                               \
    UNROLL                                                                                         \
    for (size_t p = 0; p < PARTS; p++)

INLINE void add_moves(size_t first, size_t end, const float *weight, const float *transition,
                      size_t stride, size_t width, whole_row *sum) {
    _Pragma("GCC unroll 3") for (size_t i = first; i < end; i++) {
        whole_row from;
        EACH_PART(p) from[p] = vf_load(weight + i * FMC_LANES + p * FLOAT_LANES);
        EACH_LABEL(j, width)
            EACH_PART(p) sum[j][p] += from[p] * transition[i * stride + j];
    }
}

/* The predicted probabilities of `width` states, whose columns start at `transition`. The sums
 * start at state `first` and wrap round. */
INLINE void predict(size_t k, size_t first, const float *weight, const float *transition,
                    size_t stride, size_t width, const whole_row scale, whole_row *prior) {
    whole_row sum[BLOCK];
    EACH_LABEL(j, width)
        EACH_PART(p)
            sum[j][p] = vf_load(weight + first * FMC_LANES + p * FLOAT_LANES) *
                        transition[first * stride + j];
    add_moves(first + 1, k, weight, transition, stride, width, sum);
    add_moves(0, first, weight, transition, stride, width, sum);
    EACH_LABEL(j, width)
        EACH_PART(p) prior[j][p] = sum[j][p] * scale[p];
}

INLINE bool forward_rows(fmc_leaky_chain chain, size_t k, size_t rows, const uint8_t *last,
                         whole_row *prior, float *predicted, float *restrict weight) {
    const size_t width = __builtin_constant_p(k) ? FMC_MIN(k, BLOCK) : BLOCK;
    vf least = vf_all(FMC_LEAST_TOTAL);
    EACH_LABEL(j, k)
        EACH_PART(p) prior[j][p] = vf_load(predicted + j * FMC_LANES + p * FLOAT_LANES);
    for (size_t row = 0; row < rows; row++, weight += k * FMC_LANES) {
        whole_row total = {{0}}, scale;
        EACH_LABEL(j, k)
            EACH_PART(p) {
                vf joint = prior[j][p] * vf_load(weight + j * FMC_LANES + p * FLOAT_LANES);
                vf_store(weight + j * FMC_LANES + p * FLOAT_LANES, joint);
                total[p] = j ? total[p] + joint : joint;
            }
        EACH_PART(p) {
            scale[p] = (float)(FMC_PREDICTED_SCALE / FMC_TRANSITION_SCALE) / total[p];
            least = vf_min(least, total[p]);
        }
        /* A long sum ends with the chance of staying, which would swallow small terms after it. */
        _Pragma("GCC unroll 2") for (size_t j = 0; j < k; j += width) predict(
            k, k > 8 && j + width < k ? j + width : 0, weight, chain.transition + j, chain.stride,
            __builtin_constant_p(k) ? FMC_MIN(width, k - j) : width, scale, prior + j);
        if (!last) continue;
        EACH_PART(p) {
            vi ends = vi_load_labels(last + row * FMC_LANES + p * FLOAT_LANES) != 0;
            EACH_LABEL(j, k) prior[j][p] = vf_select(ends, vf_all(chain.initial[j]), prior[j][p]);
        }
    }
    EACH_LABEL(j, k)
        EACH_PART(p) vf_store(predicted + j * FMC_LANES + p * FLOAT_LANES, prior[j][p]);
    return !vi_any(least < FMC_LEAST_TOTAL);
}

static bool forward_quickly(const fmc_lane_run *run, float *predicted) {
#define FORWARD(k, room)                                                                           \
    whole_row prior[(room + BLOCK - 1) / BLOCK * BLOCK];                                           \
    if (k == 2) find_emissions_of_two(run->log_densities, run->stride, run->rows, run->filtered);  \
    else find_emissions(k, run->log_densities, run->stride, run->rows, run->filtered);             \
    return forward_rows(*run->chain, k, run->rows, run->last, prior, predicted, run->filtered)
    WITH_ROOM_FOR(run->chain->k, FORWARD)
}

static bool any_above(const float *row, float bound) {
    vi above = {0};
    EACH_PART(p) above |= vf_load(row + p * FLOAT_LANES) > bound;
    return vi_any(above);
}

static bool forward(const fmc_lane_run *run, float *law, bool *precise) {
    float *remembered = law + run->chain->k * FMC_LANES, limit = run->chain->most_rounded_steps;
    if (isinf(limit)) return forward_quickly(run, law);
    bool spent = any_above(remembered, limit - (float)run->rows);
    bool probes =
        spent ? run->first_row % STEPS_BETWEEN_PROBES == 0 : any_above(remembered, 0.7f * limit);
    probe part;
    if (probes) {
        keep_likeliest(run->chain->k, law, part.predicted);
        forward_quickly(run, part.predicted);
        close_probe(run, &part);
    }
    *precise |= spent;
    bool possible = *precise ? forward_precisely(run, law) : forward_quickly(run, law);
    for (size_t lane = 0; lane < FMC_LANES; lane += FLOAT_LANES) {
        vf steps = vf_load(remembered + lane);
        if (probes) steps *= 1 - share_forgotten(run, law, &part, lane);
        for (size_t row = 0; run->last && row < run->rows; row++)
            steps = vf_select(vi_load_labels(run->last + row * FMC_LANES + lane) != 0, vf_all(0),
                              steps);
        vf_store(remembered + lane, *precise ? steps : steps + (float)run->rows);
    }
    return possible;
}

/* row[index] in each lane. */
INLINE vf look_up(const float *row, size_t k, vi index) {
    if (k <= FLOAT_LANES) return vf_lookup(vf_load(row), index);
#if VECTOR_BYTES == 16
    return (vf){row[index[0]], row[index[1]], row[index[2]], row[index[3]]};
#else
    vi within = index & (int32_t)(FLOAT_LANES - 1);
    vf found = vf_lookup(vf_load(row), within);
    for (size_t j = FLOAT_LANES; j < k; j += FLOAT_LANES)
        found = vf_select(index >= (int32_t)j, vf_lookup(vf_load(row + j), within), found);
    return found;
#endif
}

INLINE void backward_rows(fmc_leaky_chain chain, size_t k, const float *filtered,
                          const uint8_t *last, const uint8_t *next, fmc_lanes lanes, vf *running,
                          uint8_t *labels) {
    vi label[PARTS];
    EACH_PART(p) label[p] = vi_load_labels(next + p * FLOAT_LANES);
    for (size_t row = FMC_TILE_ROWS; row--;) {
        EACH_PART(p) {
            size_t slot = row * FMC_LANES + p * FLOAT_LANES;
            const float *weight = filtered + row * k * FMC_LANES + p * FLOAT_LANES;
            vi ends = last ? vi_load_labels(last + slot) != 0 : (vi){0};
            vf total = {0};
            EACH_LABEL(i, k) {
                vf into = look_up(chain.transition + i * chain.stride, k, label[p]);
                if (last) into = vf_select(ends, vf_all(1), into);
                running[i] = total += vf_load(weight + i * FMC_LANES) * into;
            }
            vi_store_labels(labels + slot, label[p] = search(running, k, &lanes));
        }
    }
}

static void backward(const fmc_leaky_chain *chain, const float *filtered, const uint8_t *last,
                     const uint8_t *next, fmc_stream *stream, uint8_t *labels) {
#define BACKWARD(k, room)                                                                          \
    vf running[room];                                                                              \
    if (last) backward_rows(*chain, k, filtered, last, next, lanes, running, labels);              \
    else backward_rows(*chain, k, filtered, NULL, next, lanes, running, labels)
    fmc_lanes lanes = fmc_lanes_open(stream);
    WITH_ROOM_FOR(chain->k, BACKWARD)
}

enum { BATCH_WORDS = 32, MOST_CODED = 15 };

/* One pass for each pair of labels, which beats a visit to each change once there are many. */
static void count_by_codes(const uint8_t *from, const uint8_t *to, size_t count, size_t k,
                           uint32_t *changes) {
    _Alignas(64) uint8_t codes[64 * BATCH_WORDS];
    for (size_t i = 0; i < count; i += VECTOR_BYTES)
        vb_store(codes + i, ((vb)((vu)vb_load(from + i) << 4) & 0xf0) | vb_load(to + i));
    for (size_t a = 0; a < k; a++)
        for (size_t b = 0; b < k; b++)
            if (a != b) changes[a * k + b] += count_bytes(codes, count, (uint8_t)(a << 4 | b));
}

static void count_batch(const uint8_t *from, const uint8_t *to, size_t count, size_t k,
                        uint32_t *changes) {
    uint64_t changed[BATCH_WORDS];
    size_t words = (count + 63) / 64, total = 0, done = 0;
    for (size_t w = 0; w < words; w++) {
        uint64_t same = 0;
        UNROLL
        for (size_t i = 0; i < 64; i += VECTOR_BYTES)
            same |= vb_equal_bits(vb_load(from + 64 * w + i), vb_load(to + 64 * w + i)) << i;
        total += (size_t)__builtin_popcountll(changed[w] = ~same);
    }
    changed[words - 1] &= UINT64_MAX >> -count % 64;
    /* About the cycles that each way takes. */
    if (k <= MOST_CODED && k * (k - 1) * (count / VECTOR_BYTES + 10) < 4 * total + 10 * words)
        count_by_codes(from, to, 64 * (done = count / 64), k, changes);
    for (size_t w = done; w < words; w++) {
        for (uint64_t bits = changed[w]; bits; bits &= bits - 1) {
            size_t i = 64 * w + (size_t)__builtin_ctzll(bits);
            if (to[i] != FMC_NO_LABEL) changes[from[i] * k + to[i]]++;
        }
    }
}

static void count_changes(const uint8_t *from, const uint8_t *to, size_t count, size_t k,
                          uint32_t *changes) {
    for (size_t first = 0; first < count; first += 64 * BATCH_WORDS)
        count_batch(from + first, to + first, FMC_MIN(64 * BATCH_WORDS, count - first), k, changes);
}

const fmc_lane_kernels FMC_TARGETED(fmc_lane_kernels) = {
    .forward = forward,
    .backward = backward,
    .count_changes = count_changes,
};
