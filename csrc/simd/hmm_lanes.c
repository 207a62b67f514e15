#include "simd/hmm_lanes.h"

#include "simd/functions.h"

/* An emission this far below the largest is lost in the rounding of the leak. */
#define NEGLIGIBLE_LOG2 (-120.f)
#define SCALED_LEAK ((float)(FMC_LEAK * FMC_PREDICTED_SCALE))

enum { BLOCK = 8, MOST_STATES = 256 };

#define EACH(j) _Pragma("GCC unroll 4") for (size_t j = 0; j < k; j++)

/* Predicted times emission, with the largest log-density subtracted before narrowing. */
INLINE vf weigh(size_t k, const double *low, size_t stride, const vf *prior, float *weight) {
    const double *high = low + DOUBLE_LANES;
    vd top_low = vd_load(low), top_high = vd_load(high);
    EACH(j) if (j) {
        top_low = vd_max(top_low, vd_load(low + j * stride));
        top_high = vd_max(top_high, vd_load(high + j * stride));
    }
    vf total = {0};
    EACH(j) {
        vf below =
            vf_narrow(vd_load(low + j * stride) - top_low, vd_load(high + j * stride) - top_high);
        vf joint = prior[j] * vf_exp2(vf_max(below * (float)LOG2_E, vf_all(NEGLIGIBLE_LOG2)), true);
        vf_store(weight + j * FMC_LANES, joint);
        total = j ? total + joint : joint;
    }
    return total;
}

/* The predicted probabilities of `width` states, whose columns start at `transition`. */
INLINE void predict(size_t k, const float *weight, const float *transition, size_t stride,
                    size_t width, vf scale, vf *prior) {
    vf sum[BLOCK];
    UNROLL
    for (size_t j = 0; j < width; j++) sum[j] = vf_load(weight) * transition[j];
    EACH(i) if (i) {
        vf from = vf_load(weight + i * FMC_LANES);
        UNROLL
        for (size_t j = 0; j < width; j++) sum[j] += from * transition[i * stride + j];
    }
    UNROLL
    for (size_t j = 0; j < width; j++) prior[j] = sum[j] * scale + SCALED_LEAK;
}

/* `small` is k as a constant, or 0. */
INLINE bool forward_rows(fmc_leaky_chain chain, size_t small, const double *log_densities,
                         size_t stride, size_t rows, const uint8_t *last, float *predicted,
                         float *restrict filtered) {
    size_t k = small ? small : chain.k;
    vf prior[MOST_STATES], least = vf_all(SCALED_LEAK);
    for (size_t lane = 0; lane < FMC_LANES; lane += FLOAT_LANES) {
        EACH(j) prior[j] = vf_load(predicted + j * FMC_LANES + lane);
        for (size_t row = 0; row < rows; row++) {
            size_t slot = row * FMC_LANES + lane;
            float *weight = filtered + row * k * FMC_LANES + lane;
            vf total = weigh(k, log_densities + slot, stride, prior, weight);
            vf scale = (float)(FMC_PREDICTED_SCALE / FMC_TRANSITION_SCALE) / total;
            least = vf_min(least, total);
            if (small) predict(k, weight, chain.transition, FMC_LANES, k, scale, prior);
            for (size_t j = 0; !small && j < k; j += BLOCK)
                predict(k, weight, chain.transition + j, chain.stride, BLOCK, scale, prior + j);
            if (!last) continue;
            vi ends = vi_load_labels(last + slot) != 0;
            EACH(j) prior[j] = vf_select(ends, vf_all(chain.initial[j]), prior[j]);
        }
        EACH(j) vf_store(predicted + j * FMC_LANES + lane, prior[j]);
    }
    return !vi_any(least < SCALED_LEAK / 2);
}

static bool forward(const fmc_leaky_chain *chain, const double *log_densities, size_t stride,
                    size_t rows, const uint8_t *last, float *predicted, float *filtered) {
#define FORWARD(K) forward_rows(*chain, K, log_densities, stride, rows, last, predicted, filtered)
    size_t k = chain->k;
    return k == 2 ? FORWARD(2) : k == 3 ? FORWARD(3) : k == 4 ? FORWARD(4) : FORWARD(0);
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

INLINE bool backward_rows(fmc_leaky_chain chain, size_t k, const float *filtered, bool has_ends,
                          const uint8_t *last, const uint8_t *next, fmc_lanes lanes,
                          uint8_t *labels) {
    vf running[MOST_STATES];
    vi leaked = {0};
    for (size_t lane = 0; lane < FMC_LANES; lane += FLOAT_LANES) {
        vi label = vi_load_labels(next + lane);
        for (size_t row = FMC_TILE_ROWS; row--;) {
            const float *weight = filtered + row * k * FMC_LANES + lane;
            vi ends = has_ends ? vi_load_labels(last + row * FMC_LANES + lane) != 0 : (vi){0};
            vf total = {0}, mass = {0};
            EACH(i) {
                vf into = look_up(chain.transition + i * chain.stride, k, label);
                vf own = vf_load(weight + i * FMC_LANES);
                running[i] = total += own * vf_select(ends, vf_all(1), into);
                mass = i ? mass + own : own;
            }
            vf leak = vf_select(ends, vf_all(0), mass * (float)(FMC_LEAK * FMC_TRANSITION_SCALE));
            vf uniform = fmc_lanes_uniform(&lanes), target = uniform * total + uniform * leak;
            label = (vi){0};
            EACH(i) if (i + 1 < k) label = vi_count_less(label, running[i], target);
            leaked = vi_count_less(leaked, total, target);
            vi_store_labels(labels + row * FMC_LANES + lane, label);
        }
    }
    return !vi_any(leaked);
}

static bool backward(const fmc_leaky_chain *chain, const float *filtered, const uint8_t *last,
                     const uint8_t *next, fmc_stream *stream, uint8_t *labels) {
#define BACKWARD(K)                                                                                \
    (last ? backward_rows(*chain, K, filtered, true, last, next, lanes, labels)                    \
          : backward_rows(*chain, K, filtered, false, last, next, lanes, labels))
    fmc_lanes lanes = fmc_lanes_open(stream);
    size_t k = chain->k;
    return k == 2 ? BACKWARD(2) : k == 3 ? BACKWARD(3) : k == 4 ? BACKWARD(4) : BACKWARD(k);
}

/* A bit for each of 64 places at which the labels differ. */
INLINE uint64_t differences(const uint8_t *a, const uint8_t *b) {
    uint64_t bits = 0;
#if VECTOR_BYTES == 64
    bits = _mm512_cmpneq_epi8_mask((__m512i)vb_load(a), (__m512i)vb_load(b));
#elif VECTOR_BYTES == 32
    for (size_t i = 0; i < 64; i += 32)
        bits |=
            (uint64_t)(uint32_t)_mm256_movemask_epi8((__m256i)(vb_load(a + i) != vb_load(b + i)))
            << i;
#else
    for (size_t i = 0; i < 64; i += 16) {
        vq ones = (vq)((vb)(vb_load(a + i) != vb_load(b + i)) & 1);
        bits |= (ones[0] * 0x0102040810204080 >> 56 | ones[1] * 0x0102040810204080 >> 56 << 8) << i;
    }
#endif
    return bits;
}

enum { MOST_MASKED = 8 };

/* One mask per label, which beats a visit to each change once there are many. */
INLINE void count_by_masks(const uint8_t *from, const uint8_t *to, uint64_t changed, size_t k,
                           uint32_t *changes) {
    uint64_t left[MOST_MASKED], entered[MOST_MASKED];
    for (size_t j = 0; j < k; j++) {
        uint8_t all[64];
        memset(all, (int)j, sizeof all);
        left[j] = ~differences(from, all) & changed;
        entered[j] = ~differences(to, all);
    }
    for (size_t a = 0; a < k; a++)
        _Pragma("GCC unroll 4") for (size_t b = 0; b < k; b++) changes[a * k + b] +=
            (uint32_t)__builtin_popcountll(left[a] & entered[b]);
}

static void count_changes(const uint8_t *from, const uint8_t *to, size_t count, size_t k,
                          uint32_t *changes) {
    for (size_t first = 0; first < count; first += 64) {
        uint64_t bits = differences(from + first, to + first);
        if (count - first < 64) bits &= (UINT64_C(1) << (count - first)) - 1;
        if (VECTOR_BYTES > 16 && k <= MOST_MASKED &&
            (size_t)__builtin_popcountll(bits) > k * k / 2 + k) {
            count_by_masks(from + first, to + first, bits, k, changes);
            continue;
        }
        for (; bits; bits &= bits - 1) {
            size_t i = first + (size_t)__builtin_ctzll(bits);
            if (to[i] != FMC_NO_LABEL) changes[from[i] * k + to[i]]++;
        }
    }
}

const fmc_lane_kernels FMC_TARGETED(fmc_lane_kernels) = {
    .forward = forward,
    .backward = backward,
    .count_changes = count_changes,
};
