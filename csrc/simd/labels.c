#include "simd/labels.h"

#include "simd/weights.h"

/* 2^-60 of the largest weight cannot change a running sum that a uniform can reach. */
#define NEGLIGIBLE_LOG2 (-60.f)

enum { BATCH_VECTORS = 64 };

/* In three passes: as one loop, its chain of dependent steps is too long for the CPU to overlap. */
INLINE void draw_tile(const double *tile, size_t stride, size_t k, size_t count, fmc_lanes lanes,
                      vf *running, vf *weight, uint8_t *labels) {
    const size_t batch = FLOAT_LANES * (k > BATCH_VECTORS ? 1 : BATCH_VECTORS / k);
    for (size_t first = 0; first < count; first += batch) {
        size_t columns = FMC_MIN(batch, count - first) / FLOAT_LANES;
        for (size_t c = 0; c < columns; c++)
            narrow_columns(tile + first + c * FLOAT_LANES, stride, k, NEGLIGIBLE_LOG2,
                           weight + c * k, sizeof *weight);
        _Pragma("GCC unroll 4") for (size_t i = 0; i < columns * k; i++) weight[i] =
            vf_exp2(weight[i]);
        for (size_t c = 0; c < columns; c++) {
            EACH_LABEL(j, k) running[j] = j ? running[j - 1] + weight[c * k + j] : weight[c * k];
            vi_store_labels(labels + first + c * FLOAT_LANES, search(running, k, &lanes));
        }
    }
}

/* The base-2 log of the second row's weight over the first's. With two labels one weight can be 1,
 * which saves the maximum and an exponential. */
INLINE vf log2_odds(const double *low, size_t stride) {
    const double *high = low + DOUBLE_LANES;
    return (float)LOG2_E *
           vf_narrow(vd_load(low + stride) - vd_load(low), vd_load(high + stride) - vd_load(high));
}

static void draw_pairs(const double *tile, size_t stride, size_t count, fmc_lanes lanes, vf *odds,
                       uint8_t *labels) {
    for (size_t first = 0; first < count; first += BATCH_VECTORS * FLOAT_LANES) {
        size_t columns = FMC_MIN(BATCH_VECTORS, (count - first) / FLOAT_LANES);
        for (size_t c = 0; c < columns; c++)
            odds[c] = vf_min(
                vf_max(log2_odds(tile + first + c * FLOAT_LANES, stride), vf_all(NEGLIGIBLE_LOG2)),
                vf_all(-NEGLIGIBLE_LOG2));
        _Pragma("GCC unroll 4") for (size_t c = 0; c < columns; c++) odds[c] = vf_exp2(odds[c]);
        for (size_t c = 0; c < columns; c++)
            vi_store_labels(labels + first + c * FLOAT_LANES,
                            search((vf[]){vf_all(1), 1 + odds[c]}, 2, &lanes));
    }
}

static void draw(const double *tile, size_t stride, size_t k, size_t count, fmc_stream *stream,
                 uint8_t *labels) {
#define DRAW(k, room)                                                                              \
    vf running[room];                                                                              \
    draw_tile(tile, stride, k, count, lanes, running, weight, labels)
    fmc_lanes lanes = fmc_lanes_open(stream);
    vf weight[FMC_MAX_COMPONENTS];
    if (k == 2) draw_pairs(tile, stride, count, lanes, weight, labels);
    else WITH_ROOM_FOR(k, DRAW)
}

static void normalise(double *tile, size_t stride, size_t k, size_t count, double *log_total) {
    for (size_t i = 0; i < count; i += DOUBLE_LANES) {
        double *column = tile + i;
        vd top = vd_load(column), total = {0};
        for (size_t j = 1; j < k; j++) top = vd_max(top, vd_load(column + j * stride));
        for (size_t j = 0; j < k; j++) {
            vd weight = vd_exp(vd_load(column + j * stride) - top);
            vd_store(column + j * stride, weight);
            total += weight;
        }
        total = vd_max(total, vd_all(1));
        vd scale = 1 / total;
        for (size_t j = 0; j < k; j++)
            vd_store(column + j * stride, vd_load(column + j * stride) * scale);
        vd_store(log_total + i, top + vd_log(total));
    }
}

static void count_labels(const uint8_t *labels, size_t count, size_t k, uint32_t *sizes) {
    enum { BATCH = 128 * VECTOR_BYTES };
    if (k > VECTOR_BYTES) {
        for (size_t i = 0; i < count; i++)
            if (labels[i] != FMC_NO_LABEL) sizes[labels[i]]++;
        return;
    }
    for (size_t j = 0; j < k; j++) {
        for (size_t first = 0; first < count; first += BATCH)
            sizes[j] += count_bytes(labels + first, FMC_MIN(BATCH, count - first), (uint8_t)j);
    }
}

static void tally(const uint8_t *rows, size_t depth, const uint8_t *old_label, size_t k,
                  size_t stride, size_t count, uint16_t *counts) {
    typedef uint16_t doubled __attribute__((vector_size(2 * VECTOR_BYTES), aligned(2)));
    /* Short stretches, so that the rows stay in L1 while each component passes over them. */
    enum { STRETCH = 1024 };
    for (size_t first = 0; first < count; first += STRETCH) {
        for (size_t j = 0; j < k; j++) {
            vb wanted[FMC_TALLY_DEPTH];
            for (size_t row = 0; row < depth; row++) wanted[row] = vb_all(old_label[row * k + j]);
            for (size_t i = first; i < FMC_MIN(count, first + STRETCH); i += VECTOR_BYTES) {
                vb hits = {0};
                _Pragma("GCC unroll 4") for (size_t row = 0; row < depth; row++) hits -=
                    (vb)(vb_load(rows + row * stride + i) == wanted[row]);
                *(doubled *)(counts + j * stride + i) += __builtin_convertvector(hits, doubled);
            }
        }
    }
}

static void commonest(const uint16_t *counts, size_t k, size_t stride, uint8_t *labels) {
    typedef uint16_t vs __attribute__((vector_size(VECTOR_BYTES), aligned(2)));
    typedef uint8_t narrow __attribute__((vector_size(VECTOR_BYTES / 2), aligned(1)));
    for (size_t i = 0; i < stride; i += VECTOR_BYTES / 2) {
        vs most = {0}, label = most + FMC_NO_LABEL;
        for (size_t j = 0; j < k; j++) {
            vs here = *(const vs *)(counts + j * stride + i), more = (vs)(here > most);
            most = (here & more) | (most & ~more);
            label = ((uint16_t)j & more) | (label & ~more);
        }
        *(narrow *)(labels + i) = __builtin_convertvector(label, narrow);
    }
}

static double sum(const double *values, size_t count) {
    vd low = {0}, high = {0};
    for (size_t i = 0; i < count; i += FLOAT_LANES) {
        low += vd_load(values + i);
        high += vd_load(values + i + DOUBLE_LANES);
    }
    return vd_sum(low + high);
}

static void logarithms(const double *values, size_t count, double *out) {
    for (size_t i = 0; i < count; i += DOUBLE_LANES) {
        vd x = vd_load(values + i);
        vd_store(out + i, vd_select((vl)(x > 0), vd_log(x), vd_all(-INFINITY)));
    }
}

const fmc_label_kernels FMC_TARGETED(fmc_label_kernels) = {
    .draw = draw,
    .normalise = normalise,
    .count = count_labels,
    .tally = tally,
    .commonest = commonest,
    .sum = sum,
    .logarithms = logarithms,
};
