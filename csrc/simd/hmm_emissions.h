/* Each slot's densities, relative to its largest, as weights [rows][k][FMC_LANES].
 *
 * A filter adds up the errors of many emissions, and the states that matter to it may lie far below
 * the largest. As a float, a log-density's error would grow with that distance, so it is narrowed
 * to fixed point: a base-2 log plus a half, with its 23 bits after the point where a float has
 * them. */
#ifndef FMC_HMM_EMISSIONS_H
#define FMC_HMM_EMISSIONS_H

#include "simd/hmm_lanes.h"
#include "simd/weights.h"

/* Of natural logs that are at most 0. NaN becomes negligible. */
INLINE vi fixed_log2(vd low, vd high) {
    const vd least = vd_all(FMC_NEGLIGIBLE_LOG2 * LN_2), shift = vd_all(0x1.8p29 + 0.5);
    return vi_low_words(vd_max(low, least) * LOG2_E + shift, vd_max(high, least) * LOG2_E + shift);
}

/* To a relative error of 2e-7. Exact at 0. */
INLINE vf fixed_exp2(vi x) {
    vi fraction = x & 0x7fffff;
    vf f = (vf)(fraction | (vi)vf_all(1)) - 1.5f;
    vf p = 0.693146978f +
           f * (0.240222421f + f * (0.0555073374f + f * (0.00967151265f + f * 0.00132647271f)));
    return (vf)((vi)(1 + f * p) + (x - fraction));
}

/* One of two weights is 1, which saves the maximum and an exponential. */
static void find_emissions_of_two(const double *log_densities, size_t stride, size_t rows,
                                  float *weights) {
    _Pragma("GCC unroll 2") for (size_t slot = 0; slot < rows * FMC_LANES; slot += FLOAT_LANES) {
        const double *low = log_densities + slot, *high = low + DOUBLE_LANES;
        float *weight = weights + 2 * slot - slot % FMC_LANES;
        wide odds = {vd_load(low + stride) - vd_load(low), vd_load(high + stride) - vd_load(high)};
        vf_store(weight, (vf)fixed_log2(-vd_abs(odds.low), -vd_abs(odds.high)));
        vf_store(weight + FMC_LANES, vf_narrow(odds.low, odds.high));
    }
    _Pragma("GCC unroll 2") for (size_t slot = 0; slot < rows * FMC_LANES; slot += FLOAT_LANES) {
        float *weight = weights + 2 * slot - slot % FMC_LANES;
        vf lesser = fixed_exp2((vi)vf_load(weight)), odds = vf_load(weight + FMC_LANES);
        vf_store(weight, vf_select(odds <= 0, vf_all(1), lesser));
        vf_store(weight + FMC_LANES, vf_select(odds >= 0, vf_all(1), lesser));
    }
}

INLINE void find_emissions(size_t k, const double *log_densities, size_t stride, size_t rows,
                           float *weights) {
    for (size_t slot = 0; slot < rows * FMC_LANES; slot += FLOAT_LANES) {
        const double *low = log_densities + slot, *high = low + DOUBLE_LANES;
        float *weight = weights + (slot - slot % FMC_LANES) * k + slot % FMC_LANES;
        wide top = largest_in_columns(low, stride, k);
        EACH_LABEL(j, k)
            vf_store(weight + j * FMC_LANES, (vf)fixed_log2(vd_load(low + j * stride) - top.low,
                                                            vd_load(high + j * stride) - top.high));
    }
    _Pragma("GCC unroll 4") for (size_t i = 0; i < rows * k * FMC_LANES; i += FLOAT_LANES)
        vf_store(weights + i, fixed_exp2((vi)vf_load(weights + i)));
}

#endif
