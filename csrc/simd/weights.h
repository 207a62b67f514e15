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

/* The base-2 logs of FLOAT_LANES columns of weights, relative to each column's largest, and at
 * least `least`. The largest is subtracted before narrowing, so that nothing is lost at any offset.
 * Rows of `out` are `out_bytes` apart, and may overwrite those of the tile. */
INLINE void narrow_columns(const double *low, size_t stride, size_t k, float least, void *out,
                           size_t out_bytes) {
    const double *high = low + DOUBLE_LANES;
    vd top_low = vd_load(low), top_high = vd_load(high);
    EACH_LABEL(j, k - 1) {
        top_low = vd_max(top_low, vd_load(low + (j + 1) * stride));
        top_high = vd_max(top_high, vd_load(high + (j + 1) * stride));
    }
    EACH_LABEL(j, k) {
        vf below =
            vf_narrow(vd_load(low + j * stride) - top_low, vd_load(high + j * stride) - top_high);
        vb_store((uint8_t *)out + j * out_bytes, (vb)vf_max(below * (float)LOG2_E, vf_all(least)));
    }
}

/* The base-2 log of the second row's weight over the first's. With two labels one weight can be 1,
 * which saves the maximum and an exponential. */
INLINE vf log2_odds(const double *low, size_t stride) {
    const double *high = low + DOUBLE_LANES;
    return (float)LOG2_E *
           vf_narrow(vd_load(low + stride) - vd_load(low), vd_load(high + stride) - vd_load(high));
}

/* A label in each lane, from the running sums of its k weights. */
INLINE vi search(const vf *running, size_t k, fmc_lanes *lanes) {
    vf target = fmc_lanes_uniform(lanes) * running[k - 1];
    vi label = {0};
    EACH_LABEL(j, k - 1) label = vi_count_less(label, running[j], target);
    return label;
}

#endif
