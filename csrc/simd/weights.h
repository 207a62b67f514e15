/* From a tile of log-densities to the single-precision weights from which labels are drawn. */
#ifndef FMC_WEIGHTS_H
#define FMC_WEIGHTS_H

#include "simd/functions.h"

#define EACH_LABEL(j, end) _Pragma("GCC unroll 8") for (size_t j = 0; j < (end); j++)

/* Runs CALL(k, room), where arrays of `room` entries hold k. Up to 8, both are constants, so that
 * such arrays stay in registers. */
// clang-format off
#define WITH_ROOM_FOR(k, CALL)                                                                     \
    switch (k) {                                                                                   \
    case 2: { CALL(2, 2); break; }                                                                 \
    case 3: { CALL(3, 3); break; }                                                                 \
    case 4: { CALL(4, 4); break; }                                                                 \
    case 5: { CALL(5, 5); break; }                                                                 \
    case 6: { CALL(6, 6); break; }                                                                 \
    case 7: { CALL(7, 7); break; }                                                                 \
    case 8: { CALL(8, 8); break; }                                                                 \
    default: { CALL(k, FMC_MAX_COMPONENTS); }                                                      \
    }
// clang-format on

/* Two vectors of doubles, for the lanes of one vector of floats. */
typedef struct {
    vd low, high;
} wide;

INLINE wide largest_in_columns(const double *low, size_t stride, size_t k) {
    const double *high = low + DOUBLE_LANES;
    wide top = {vd_load(low), vd_load(high)};
    EACH_LABEL(j, k - 1) {
        top.low = vd_max(top.low, vd_load(low + (j + 1) * stride));
        top.high = vd_max(top.high, vd_load(high + (j + 1) * stride));
    }
    return top;
}

/* The base-2 logs of FLOAT_LANES columns of weights, relative to each column's largest, and at
 * least `least`. The largest is subtracted before narrowing, so that nothing is lost at any offset.
 * Rows of `out` are `out_bytes` apart, and may overwrite those of the tile. */
INLINE void narrow_columns(const double *low, size_t stride, size_t k, float least, void *out,
                           size_t out_bytes) {
    const double *high = low + DOUBLE_LANES;
    wide top = largest_in_columns(low, stride, k);
    EACH_LABEL(j, k) {
        vf below =
            vf_narrow(vd_load(low + j * stride) - top.low, vd_load(high + j * stride) - top.high);
        vb_store((uint8_t *)out + j * out_bytes, (vb)vf_max(below * (float)LOG2_E, vf_all(least)));
    }
}

/* A label in each lane, from the running sums of its k weights. */
INLINE vi search(const vf *running, size_t k, fmc_lanes *lanes) {
    vf target = fmc_lanes_uniform(lanes) * running[k - 1];
    vi label = {0};
    EACH_LABEL(j, k - 1) label = vi_count_less(label, running[j], target);
    return label;
}

#endif
