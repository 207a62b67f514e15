/* Gibbs chains on a model, relabelled by ECR as they run.
 * One thread at a time may use a sampler; separate samplers are independent. */
#ifndef FASTMCMC_SAMPLER_H
#define FASTMCMC_SAMPLER_H

#include "fastmcmc/model.h"

typedef struct fmc_sampler fmc_sampler;

typedef enum {
    /* ECR if the model is symmetric, with the pivot that suits its structure. */
    FMC_RELABEL_AUTO,
    FMC_RELABEL_NONE,
    /* ECR to the burn-in allocation of highest complete-data posterior. */
    FMC_RELABEL_MAP,
    /* ECR to the pointwise mode of the aligned second half of the burn-in. */
    FMC_RELABEL_MODE,
    /* ECR to the `pivot` of the options. */
    FMC_RELABEL_GIVEN
} fmc_relabelling;

typedef struct {
    size_t struct_size;
    uint64_t seed;
    /* After `burn` sweeps, the last of every `thin` (0 means 1) is a draw. */
    uint64_t burn, thin;
    /* The sampler runs `chains` chains (0 means 1), numbered from `first_chain`, and stores `draws`
     * draws of each, numbered from `first_draw`. A chain's draws depend only on its number. */
    size_t chains, first_chain, draws, first_draw;
    fmc_relabelling relabel;
    const uint8_t *pivot;
    /* Adds the random permutation move. */
    int permute;
    /* Keeps what fmc_sampler_label_counts needs. */
    int count_labels;

    /* The caller's arrays, [chains][draws] first, which must outlive the sampler. Any may be NULL.
     * Parameters ([draw size]) and allocations ([n]) are stored relabelled. */
    double *parameters;
    uint8_t *allocations;
    /* Complete-data log-densities: log p(y, z, parameters), up to a constant, and
     * log p(y, z | parameters). An autoregression's imputed values count as part of y. Where a
     * Gibbs sweep draws other latent values u (Student t multipliers, missing entries of a Gaussian
     * row), both exceed the exact value by log p(u | y, z, parameters) - log p(u | y, z, those
     * before). */
    double *log_posterior, *complete_log_likelihood;
    /* [k]: the raw label of each component. */
    uint8_t *permutations;
    /* 1 where ECR needed its tie rule. */
    uint8_t *tied;
} fmc_sampler_options;

FMC_API FMC_CHECKED fmc_status fmc_sampler_create(const fmc_model *model,
                                                  const fmc_sampler_options *options,
                                                  const fmc_host *host, fmc_sampler **sampler,
                                                  fmc_error *error);

/* Accepts NULL. */
FMC_API void fmc_sampler_free(fmc_sampler *sampler);

/* Replaces the default start of a chain that has not moved; `chain` counts from 0 in this sampler.
 * `parameters` is a draw with NaN in the parameters to be chosen; `labels` has n entries.
 * Either may be NULL. */
FMC_API FMC_CHECKED fmc_status fmc_sampler_start(fmc_sampler *sampler, size_t chain,
                                                 const double *parameters, const uint8_t *labels,
                                                 fmc_error *error);

/* Makes `sweeps` more sweeps of every chain, stopping at the last draw; UINT64_MAX runs to the end.
 * After FMC_CANCELLED or FMC_NO_THREAD nothing is lost, and the call can be repeated.
 * FMC_NUMERICAL, for a draw or log-density that is not finite, ends the run for good. */
FMC_API FMC_CHECKED fmc_status fmc_sampler_advance(fmc_sampler *sampler, uint64_t sweeps,
                                                   fmc_error *error);

/* The number of sweeps that every chain has made. */
FMC_API uint64_t fmc_sampler_sweeps(const fmc_sampler *sampler);

/* Writes the n labels of the pivot, which exists once every chain has burnt in. */
FMC_API FMC_CHECKED fmc_status fmc_sampler_pivot(fmc_sampler *sampler, uint8_t *labels,
                                                 fmc_error *error);

/* Writes counts[count][k]: how often observations first, first + 1, ... had each relabelled label
 * in the draws that this sampler made, over all its chains. */
FMC_API FMC_CHECKED fmc_status fmc_sampler_label_counts(fmc_sampler *sampler, size_t first,
                                                        size_t count, uint64_t *counts,
                                                        fmc_error *error);

/* A chain's whole state as bytes, without its past draws. Sets *size to the bytes needed, and
 * writes them unless `state` is NULL. */
FMC_API FMC_CHECKED fmc_status fmc_sampler_save(fmc_sampler *sampler, size_t chain, void *state,
                                                size_t capacity, size_t *size, fmc_error *error);

/* Puts a saved state into a chain that has not moved, in a sampler with the same model, seed, burn,
 * thin and relabelling. Its values are checked as a start's are. A refused state changes nothing.
 */
FMC_API FMC_CHECKED fmc_status fmc_sampler_restore(fmc_sampler *sampler, size_t chain,
                                                   const void *state, size_t size,
                                                   fmc_error *error);

#endif
