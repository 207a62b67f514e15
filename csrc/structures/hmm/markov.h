/* A Markov chain's matrix: as the hot loops want it, its stationary law, and its updates. */
#ifndef FMC_MARKOV_H
#define FMC_MARKOV_H

#include "base/memory.h"
#include "simd/hmm_serial.h"

/* The caller checks the arena. */
fmc_markov fmc_markov_create(size_t k, fmc_arena *arena);

/* Sets all but the initial law from a k x k matrix. */
void fmc_markov_set(fmc_markov *markov, const double *transition);

/* Whether every state leads to every other through the positive entries. */
bool fmc_irreducible(size_t k, const double *matrix);

/* False if the chain has no single stationary law that can be found. `reduced` is k x k. */
bool fmc_stationary(size_t k, const double *transition, double *reduced, double *law);

/* Says in which sequence, and at which of its steps, the data became impossible. */
FMC_CHECKED fmc_status fmc_refuse_impossible(const uint8_t *last, size_t step, fmc_error *error);

/* The function of a transition matrix P with stationary law pi that both Gibbs and EM meet:
 *     product of P[i][j] ^ weight[i][j]  times  product of pi[j] ^ starts[j].
 * An entry whose weight is zero is forbidden. */
typedef struct {
    size_t k;
    double *weight;
    /* NULL unless the chain starts from its stationary law. */
    const double *starts;
    /* Three k x k matrices. */
    double *scratch;
} fmc_transition_target;

/* A step that leaves invariant the Dirichlet rows with these weights, times the factor in pi.
 * `law` is the stationary law of `transition`. The step may look for about `effort` more. */
void fmc_draw_transition(const fmc_transition_target *target, const double *law, size_t effort,
                         fmc_stream *stream, double *transition);

/* Moves towards the maximum. Rows without weight stay as they are. */
void fmc_raise_transition(const fmc_transition_target *target, double *transition);

#endif
