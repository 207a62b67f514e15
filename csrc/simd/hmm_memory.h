/* How much of its past a filter forgets over a run of rows.
 *
 * After the run, each state's relative error is an average of the errors before it, under the law
 * of the run's first state given that state. So their spread shrinks by at least the mass that
 * those laws have in common (Dobrushin 1956). A probe filters only the paths that start in the
 * likeliest state, and its least share in any state of the whole filter bounds that mass. */
#ifndef FMC_HMM_MEMORY_H
#define FMC_HMM_MEMORY_H

#include "simd/hmm_precise.h"

typedef struct {
    float predicted[FMC_MAX_COMPONENTS * FMC_LANES];
    wide likelihood[FMC_LANES / FLOAT_LANES];
} probe;

/* Of the rows just filtered, up to a factor that does not depend on the start. */
INLINE wide likelihood_of(const fmc_lane_run *run, size_t lane) {
    const float *weight = run->filtered + lane;
    wide product = {vd_all(1), vd_all(1)};
    for (size_t row = 0; row < run->rows; row++) {
        vf total = {0};
        for (size_t j = 0; j < run->chain->k; j++, weight += FMC_LANES) total += vf_load(weight);
        product.low *= widen(total).low;
        product.high *= widen(total).high;
    }
    return product;
}

static void keep_likeliest(size_t k, const float *predicted, float *kept) {
    for (size_t lane = 0; lane < FMC_LANES; lane += FLOAT_LANES) {
        vf top = {0};
        for (size_t j = 0; j < k; j++) top = vf_max(top, vf_load(predicted + j * FMC_LANES + lane));
        for (size_t j = 0; j < k; j++) {
            vi best = vf_load(predicted + j * FMC_LANES + lane) == top;
            vf_store(kept + j * FMC_LANES + lane, vf_select(best, top, vf_all(0)));
            /* Of states that tie, only the first. */
            top = vf_select(best, vf_all(0), top);
        }
    }
}

static void close_probe(const fmc_lane_run *run, probe *part) {
    for (size_t lane = 0; lane < FMC_LANES; lane += FLOAT_LANES)
        part->likelihood[lane / FLOAT_LANES] = likelihood_of(run, lane);
}

/* Call once the whole filter has made the same run as the probe. */
INLINE vf share_forgotten(const fmc_lane_run *run, const float *predicted, const probe *part,
                          size_t lane) {
    vf least = vf_all(INFINITY);
    for (size_t i = lane; i < run->chain->k * FMC_LANES; i += FMC_LANES)
        least = vf_min(vf_load(part->predicted + i) / vf_load(predicted + i), least);
    wide own = part->likelihood[lane / FLOAT_LANES], whole = likelihood_of(run, lane);
    return least * vf_narrow(own.low / whole.low, own.high / whole.high);
}

#endif
