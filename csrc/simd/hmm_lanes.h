/* Forward filtering and backward sampling on sixteen stretches of time at once, in single
 * precision as a rule. A row is one step of each stretch.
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
/* The best state may be entered and left by the leak alone. An emission this far below it still has
 * only 2^-51 of its weight, which cannot change a running sum that a uniform can reach. */
#define FMC_NEGLIGIBLE_LOG2 (-125.f)
/* The weights of a slot that has a possible state sum to more. */
#define FMC_LEAST_TOTAL ((float)(FMC_LEAK * FMC_PREDICTED_SCALE / 2))

typedef struct {
    /* Rows are `stride` apart, a multiple of FMC_LANES. */
    size_t k, stride;
    float *transition, *initial;
    /* Not scaled. */
    double *precise_transition;
    /* How many single-precision steps a filter may remember and stay within 1e-4 of exact. Infinite
     * if no data could make it remember so many. */
    float most_rounded_steps;
} fmc_leaky_chain;

/* Successive rows of a group. `last` marks the slots in which a sequence ends with 0xff, and may be
 * NULL if none does. */
typedef struct {
    const fmc_leaky_chain *chain;
    const double *log_densities;
    size_t stride, first_row, rows;
    const uint8_t *last;
    /* [rows][k][FMC_LANES] weights, to be written. */
    float *filtered;
} fmc_lane_run;

typedef struct {
    /* Moves a law on by the run: predicted[k][FMC_LANES], then a row that counts the rounded steps
     * that each lane may still remember. Works in double precision if `precise` is set, and sets it
     * when a count is at its limit. False if some slot has no possible state. */
    bool (*forward)(const fmc_lane_run *run, float *law, bool *precise);

    /* Draws a tile's labels, given the row that follows it. */
    void (*backward)(const fmc_leaky_chain *chain, const float *filtered, const uint8_t *last,
                     const uint8_t *next, fmc_stream *stream, uint8_t *labels);

    /* Adds 1 to changes[from[i]][to[i]] where the two differ and to[i] is a label. */
    void (*count_changes)(const uint8_t *from, const uint8_t *to, size_t count, size_t k,
                          uint32_t *changes);
} fmc_lane_kernels;

FMC_DECLARE_TARGETS(fmc_lane_kernels, fmc_lane_kernels);

#endif
