/* The lanes' forward filter in double precision. Only what it stores is rounded to single. */
#ifndef FMC_HMM_PRECISE_H
#define FMC_HMM_PRECISE_H

#include "simd/hmm_lanes.h"
#include "simd/weights.h"

/* States whose predictions advance together. Transitions have room for a whole last block. */
enum { PRECISE_BLOCK = 4 };

INLINE wide widen(vf from) {
    wide x;
    for (size_t lane = 0; lane < DOUBLE_LANES; lane++)
        x.low[lane] = from[lane], x.high[lane] = from[DOUBLE_LANES + lane];
    return x;
}

INLINE vd emission_of(vd log_density, vd top) {
    return vd_exp(vd_max(log_density - top, vd_all(FMC_NEGLIGIBLE_LOG2 * LN_2)));
}

/* Returns the sum of the weights. */
INLINE wide weigh_precisely(size_t k, const double *low, size_t stride, const wide *prior,
                            wide *weight) {
    const double *high = low + DOUBLE_LANES;
    wide top = largest_in_columns(low, stride, k), total = {{0}, {0}};
    for (size_t j = 0; j < k; j++) {
        total.low += weight[j].low = prior[j].low * emission_of(vd_load(low + j * stride), top.low);
        total.high += weight[j].high =
            prior[j].high * emission_of(vd_load(high + j * stride), top.high);
    }
    return total;
}

INLINE void predict_precisely(const fmc_leaky_chain *chain, const wide *weight, wide total,
                              wide *prior) {
    wide scale = {FMC_PREDICTED_SCALE / total.low, FMC_PREDICTED_SCALE / total.high};
    for (size_t first = 0; first < chain->k; first += PRECISE_BLOCK) {
        wide sum[PRECISE_BLOCK];
        EACH_LABEL(j, PRECISE_BLOCK) sum[j] = (wide){{0}, {0}};
        for (size_t i = 0; i < chain->k; i++) {
            const double *into = chain->precise_transition + i * chain->stride + first;
            EACH_LABEL(j, PRECISE_BLOCK) {
                sum[j].low += weight[i].low * into[j];
                sum[j].high += weight[i].high * into[j];
            }
        }
        EACH_LABEL(j, PRECISE_BLOCK)
            prior[first + j] = (wide){sum[j].low * scale.low, sum[j].high * scale.high};
    }
}

static bool forward_precisely(const fmc_lane_run *run, float *predicted) {
    const fmc_leaky_chain *chain = run->chain;
    const uint8_t *last = run->last;
    size_t k = chain->k;
    wide prior[FMC_MAX_COMPONENTS + PRECISE_BLOCK], weight[FMC_MAX_COMPONENTS];
    vf least = vf_all(FMC_LEAST_TOTAL);
    for (size_t lane = 0; lane < FMC_LANES; lane += FLOAT_LANES) {
        for (size_t j = 0; j < k; j++) prior[j] = widen(vf_load(predicted + j * FMC_LANES + lane));
        for (size_t row = 0; row < run->rows; row++) {
            size_t slot = row * FMC_LANES + lane;
            wide total = weigh_precisely(k, run->log_densities + slot, run->stride, prior, weight);
            least = vf_min(least, vf_narrow(total.low, total.high));
            for (size_t j = 0; j < k; j++)
                vf_store(run->filtered + (row * k + j) * FMC_LANES + lane,
                         vf_narrow(weight[j].low, weight[j].high));
            predict_precisely(chain, weight, total, prior);
            if (!last) continue;
            vl low_ends = vl_load_labels(last + slot) != 0,
               high_ends = vl_load_labels(last + slot + DOUBLE_LANES) != 0;
            for (size_t j = 0; j < k; j++) {
                prior[j].low = vd_select(low_ends, vd_all(chain->initial[j]), prior[j].low);
                prior[j].high = vd_select(high_ends, vd_all(chain->initial[j]), prior[j].high);
            }
        }
        for (size_t j = 0; j < k; j++)
            vf_store(predicted + j * FMC_LANES + lane, vf_narrow(prior[j].low, prior[j].high));
    }
    return !vi_any(least < FMC_LEAST_TOTAL);
}

#endif
