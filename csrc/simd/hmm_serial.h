/* The recursions of a hidden Markov chain, one step after another, in double precision.
 *
 * A law over the k states is held as probabilities while that loses nothing. Otherwise it is held
 * as log(probability) - 1, which is negative, so that the first entry tells the two apart. */
#ifndef FMC_HMM_SERIAL_H
#define FMC_HMM_SERIAL_H

#include "base/random.h"
#include "simd/dispatch.h"

typedef struct {
    /* Rows of the matrices are `stride` apart, a multiple of 8, and padded with zeros. */
    size_t k, stride;
    double *transition, *transposed, *log_transition, *initial;
} fmc_markov;

/* Stacked sequences, or a run of their steps. last[t] is 0xff where a sequence ends. */
typedef struct {
    const fmc_markov *markov;
    const uint8_t *last;
    size_t count;
} fmc_steps;

typedef struct {
    double log_likelihood;
    /* The first step that has probability zero, or SIZE_MAX. */
    size_t impossible;
    /* A log-emission was NaN or +infinity, and the work was abandoned. */
    bool invalid;
} fmc_filter_result;

typedef struct {
    /* Writes the filtered laws [count][k], which may overwrite the log-emissions, and moves
     * `predicted` from the first step's law to that of the step after the last. `terms` may be
     * NULL. From an impossible step to the end of its sequence, all probabilities are zero. */
    fmc_filter_result (*filter)(fmc_steps steps, const double *log_emission, double *predicted,
                                double *filtered, double *terms);

    /* Turns `count` laws into probabilities. */
    void (*probabilities)(double *laws, size_t count, size_t k);

    /* Draws the path backwards, given the state that follows it. */
    void (*draw)(fmc_steps steps, const double *filtered, size_t next, fmc_stream *stream,
                 uint8_t *path);

    /* Turns filtered laws into smoothed probabilities, and moves `next` from those of the step
     * after the last to those of the first. Adds the expected transitions to pairs[k][stride],
     * unless that is NULL. */
    void (*smooth)(fmc_steps steps, double *laws, double *next, double *pairs);

    /* For whole sequences. `origins` is work space of count * k + 8 bytes. The result has the
     * path's log-probability, and does not say which step is impossible. */
    fmc_filter_result (*viterbi)(fmc_steps steps, const double *log_emission, uint8_t *origins,
                                 uint8_t *path);
} fmc_serial_kernels;

FMC_DECLARE_TARGETS(fmc_serial_kernels, fmc_serial_kernels);

#endif
