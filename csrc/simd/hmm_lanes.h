/* Forward filtering and backward sampling on sixteen stretches of time at once, in single
 * precision. A row is one step of each stretch.
 *
 * Single precision would lose rare states, so these loops run a chain with a leak: FMC_LEAK is
 * added to every probability of a start or a transition. That bounds every predicted probability
 * from below. The caller removes the leak by rejection. */
#ifndef FMC_HMM_LANES_H
#define FMC_HMM_LANES_H

#include "base/random.h"
#include "simd/dispatch.h"

enum { FMC_LANES = 16, FMC_TILE_ROWS = 16 };

#define FMC_LEAK 0x1p-37
/* Scales at which no product overflows or becomes subnormal. */
#define FMC_PREDICTED_SCALE 0x1p60
#define FMC_TRANSITION_SCALE 0x1p64

typedef struct {
    /* Rows are `stride` apart, a multiple of FMC_LANES. */
    size_t k, stride;
    float *transition, *initial;
} fmc_leaky_chain;

/* `last` marks the slots in which a sequence ends with 0xff, and may be NULL if none does. */
typedef struct {
    /* Writes filtered weights [rows][k][FMC_LANES], and moves predicted[k][FMC_LANES] on by as
     * many rows. False if some slot has no possible state. */
    bool (*forward)(const fmc_leaky_chain *chain, const double *log_densities, size_t stride,
                    size_t rows, const uint8_t *last, float *predicted, float *filtered);

    /* Draws a tile's labels, given the row that follows it. */
    void (*backward)(const fmc_leaky_chain *chain, const float *filtered, const uint8_t *last,
                     const uint8_t *next, fmc_stream *stream, uint8_t *labels);

    /* Adds 1 to changes[from[i]][to[i]] where the two differ and to[i] is a label. */
    void (*count_changes)(const uint8_t *from, const uint8_t *to, size_t count, size_t k,
                          uint32_t *changes);
} fmc_lane_kernels;

FMC_DECLARE_TARGETS(fmc_lane_kernels, fmc_lane_kernels);

#endif
