/* A latent structure. Each is one file in this folder that defines
 *     const fmc_structure_ops fmc_structure_FILENAME,
 * with any supporting files in a subfolder and its hot loops in simd/. */
#ifndef FMC_STRUCTURE_H
#define FMC_STRUCTURE_H

#include "base/random.h"
#include "fastmcmc/sampler.h"
#include "model/builder.h"

typedef struct fmc_structure_ops fmc_structure_ops;
typedef struct fmc_chain fmc_chain;
typedef struct fmc_worker fmc_worker;

typedef struct {
    const fmc_structure_ops *ops;
    /* The rest is set by `create`. */
    void *self;
    /* The order in which the hot loops want the data: observation i goes to slot slot_of[i] of
     * `slots`. Other slots, and those of masked pixels, are gaps: they hold FMC_NO_LABEL, and their
     * densities are finite but meaningless. Left at NULL, the order is the caller's. */
    const uint32_t *slot_of;
    size_t slots;
    /* Doubles that a chain carries from sweep to sweep besides its parameters, such as tuning. They
     * start at zero, and may come back from a saved state as any finite numbers. */
    size_t memory_size;
    /* The chain moves the parameters by Metropolis steps on `evaluate`, with a draw's worth of
     * memory, and draws labels only to report them. */
    bool marginal;
} fmc_structure;

/* One draw's share of an fmc_evaluation, in the caller's order of observations. */
typedef struct {
    double log_likelihood;
    double *pointwise, *probabilities;
} fmc_marginals;

struct fmc_structure_ops {
    const char *name;
    fmc_relabelling default_pivot;

    /* Reads the method and the settings, declares the parameters and lays out the slots. */
    fmc_status (*create)(fmc_structure *structure, fmc_builder *builder);

    /* Work space for one chain with this many threads, or for `evaluate` with none. It is not
     * saved, so only what `prepare` writes may last from one sweep to the next. The caller checks
     * the arena. */
    void *(*create_work)(const fmc_model *model, fmc_arena *arena, size_t workers);

    /* Sets the structure's parameters to suit components of these shares. */
    void (*initial)(const fmc_model *model, const double *share, double *parameters);

    /* Optional. Refuses parameters that the prior rules out and `draw_labels` or `expect` cannot
     * leave. Messages call them `prefix` followed by their name. */
    fmc_status (*check)(const fmc_model *model, const char *prefix, const double *parameters,
                        fmc_error *error);

    /* Optional. Called whenever the chain's parameters have changed. */
    void (*prepare)(fmc_chain *chain);

    /* One of these two draws the labels. Where they are independent, the first lets the driver
     * gather a block's statistics while its data are in cache. The second may use chain->team. */
    void (*draw_block)(fmc_chain *chain, fmc_worker *worker, size_t first, size_t count,
                       fmc_stream *stream);
    fmc_status (*draw_labels)(fmc_chain *chain, fmc_error *error);

    /* A Gibbs or Metropolis step on the structure's parameters, unless they are fixed. */
    void (*update)(fmc_chain *chain, fmc_stream *stream);

    /* log p(labels | parameters), called after `update`, and log p(parameters). */
    double (*log_likelihood)(const fmc_chain *chain);
    double (*log_prior)(const fmc_model *model, const double *parameters);

    /* Optional. Sums the labels out. */
    fmc_status (*evaluate)(const fmc_model *model, void *work, fmc_worker *worker,
                           const double *parameters, const double *prepared, fmc_marginals *out,
                           fmc_error *error);

    /* Optional, for EM, with the work space of `evaluate`. Gives the log-likelihood of
     * `parameters`, passes every slot's label probabilities to fmc_gather_weighted, and then moves
     * the structure's own parameters, unless they are fixed, so that the expected log-likelihood
     * does not fall. */
    fmc_status (*expect)(const fmc_model *model, void *work, fmc_worker *worker, double *parameters,
                         const double *prepared, double *statistics, double *log_likelihood,
                         fmc_error *error);
};

#endif
