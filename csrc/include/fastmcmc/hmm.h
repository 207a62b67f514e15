/* The recursions of a hidden Markov model whose parameters are known.
 *
 * To sample the parameters too, create a model with the structure "hmm". Its settings are
 * "transition_prior" (k x k; persistent by default) and "initial" (k; stationary by default). */
#ifndef FASTMCMC_HMM_H
#define FASTMCMC_HMM_H

#include "fastmcmc/base.h"

/* Arrays are in row order. */
typedef struct {
    size_t struct_size;
    size_t n, k;
    /* [n][k]: the log-density of each step under each state, at any offset; it may be -INFINITY. */
    const double *log_emission;
    /* [k][k], with rows that sum to 1, and [k]: the law of each sequence's first state. */
    const double *transition, *initial;
    /* The lengths of stacked sequences, which sum to n. NULL and 0 mean one sequence. */
    const size_t *lengths;
    size_t sequences;
} fmc_hmm_input;

/* In all four, the last number may be NULL. Data of probability zero give FMC_NUMERICAL and a
 * message that names the sequence and the step, except in fmc_hmm_forward. */

/* Draws path[n] from its joint law given the data. */
FMC_API FMC_CHECKED fmc_status fmc_hmm_ffbs(const fmc_hmm_input *input, uint64_t seed,
                                            const fmc_host *host, uint8_t *path,
                                            double *log_likelihood, fmc_error *error);

/* filtered[n][k] is the law of each state given its sequence so far. Impossible data give a
 * log-likelihood of -INFINITY, and rows of zeros from that step to the end of its sequence. */
FMC_API FMC_CHECKED fmc_status fmc_hmm_forward(const fmc_hmm_input *input, const fmc_host *host,
                                               double *filtered, double *log_likelihood,
                                               fmc_error *error);

/* smoothed[n][k] is the law of each state given its whole sequence. */
FMC_API FMC_CHECKED fmc_status fmc_hmm_smooth(const fmc_hmm_input *input, const fmc_host *host,
                                              double *smoothed, double *log_likelihood,
                                              fmc_error *error);

/* The likeliest path[n], and the log of its joint probability with the data. */
FMC_API FMC_CHECKED fmc_status fmc_hmm_viterbi(const fmc_hmm_input *input, const fmc_host *host,
                                               uint8_t *path, double *log_probability,
                                               fmc_error *error);

/* The stationary laws [count][k] of irreducible transition matrices [count][k][k]. */
FMC_API FMC_CHECKED fmc_status fmc_hmm_stationary(const double *transitions, size_t count, size_t k,
                                                  const fmc_host *host, double *laws,
                                                  fmc_error *error);

#endif
