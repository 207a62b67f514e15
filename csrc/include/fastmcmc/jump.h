/* Reversible jump over the number of components of a univariate normal mixture (Richardson and
 * Green 1997), in which pairs of components may also share a mean (Papastamoulis and Iliopoulos
 * 2009). One thread at a time may use a handle; separate handles are independent. */
#ifndef FASTMCMC_JUMP_H
#define FASTMCMC_JUMP_H

#include "fastmcmc/model.h"

typedef struct fmc_jump fmc_jump;

typedef enum {
    FMC_MOVE_SPLIT,
    FMC_MOVE_COMBINE,
    FMC_MOVE_BIRTH,
    FMC_MOVE_DEATH,
    FMC_MOVE_MEAN_SPLIT,
    FMC_MOVE_MEAN_COMBINE,
    FMC_JUMP_MOVES
} fmc_jump_move;

/* A draw has one row of doubles for each component, in order of mean. FMC_JUMP_SHARES is 1 if the
 * component shares the mean of the one before it, and otherwise 0. */
enum { FMC_JUMP_MEAN, FMC_JUMP_VARIANCE, FMC_JUMP_WEIGHT, FMC_JUMP_SHARES, FMC_JUMP_COLUMNS };

typedef struct {
    size_t struct_size;
    /* 0 means 30. */
    size_t max_k;
    /* [max_k]: the log prior of k = 1, 2, ..., up to a constant; NULL is uniform. Entries at either
     * end may be -infinity. */
    const double *log_k_prior;
    int common_means;
    /* Those of the normal family, and "concentration", as for fmc_model_create; one value each. */
    const fmc_setting *settings;
    size_t setting_count;
    /* Switches the likelihood off. */
    int prior_only;

    /* As in fmc_sampler_options. */
    uint64_t seed, burn, thin;
    size_t chains, first_chain, draws, first_draw;

    /* The caller's arrays, [chains][draws], which must outlive the handle. Any may be NULL.
     * The log-posterior is log p(y, labels, parameters, k), without the labels of missing rows. */
    uint8_t *k;
    double *precision_rate, *log_posterior;
} fmc_jump_options;

/* The data and the settings are copied. */
FMC_API FMC_CHECKED fmc_status fmc_jump_create(const fmc_jump_options *options,
                                               const fmc_data *data, const fmc_host *host,
                                               fmc_jump **jump, fmc_error *error);

/* Accepts NULL. */
FMC_API void fmc_jump_free(fmc_jump *jump);

/* Starts a chain that has not moved at k components, in place of the least k that the prior allows.
 * The arrays have k entries, in any order; NULL, or a NaN `precision_rate`, is left to the library.
 * With common means, two equal means start as one. */
FMC_API FMC_CHECKED fmc_status fmc_jump_start(fmc_jump *jump, size_t chain, size_t k,
                                              const double *mean, const double *variance,
                                              const double *weight, double precision_rate,
                                              fmc_error *error);

/* Makes `sweeps` more sweeps of every chain, stopping at the last draw; UINT64_MAX runs to the end.
 * After FMC_CANCELLED, FMC_NO_THREAD or FMC_NO_MEMORY nothing is lost, and it can be repeated.
 * FMC_NUMERICAL ends the run for good. */
FMC_API FMC_CHECKED fmc_status fmc_jump_advance(fmc_jump *jump, uint64_t sweeps, fmc_error *error);

/* The number of sweeps that every chain has made. */
FMC_API uint64_t fmc_jump_sweeps(const fmc_jump *jump);

/* The handle keeps the components of its draws, one draw after another. This writes a chain's first
 * `rows` to components[rows][FMC_JUMP_COLUMNS]: the sum of k over the draws that are wanted. */
FMC_API FMC_CHECKED fmc_status fmc_jump_components(const fmc_jump *jump, size_t chain, size_t rows,
                                                   double *components, fmc_error *error);

/* Writes counts[FMC_JUMP_MOVES][2]: how often a chain has tried and accepted each move since its
 * burn-in. */
FMC_API FMC_CHECKED fmc_status fmc_jump_move_counts(const fmc_jump *jump, size_t chain,
                                                    uint64_t *counts, fmc_error *error);

/* As fmc_sampler_save and fmc_sampler_restore. */
FMC_API FMC_CHECKED fmc_status fmc_jump_save(const fmc_jump *jump, size_t chain, void *state,
                                             size_t capacity, size_t *size, fmc_error *error);
FMC_API FMC_CHECKED fmc_status fmc_jump_restore(fmc_jump *jump, size_t chain, const void *state,
                                                size_t size, fmc_error *error);

/* Completes draws of one k with labels, which fmc_ecr needs to relabel them. `mixture` is a normal
 * mixture with that k, and `parameters` has `draws` rows in its layout. Each row of
 * labels[draws][n] is drawn from its conditional law, and depends only on its parameters, `seed`
 * and its entry of `addresses`. The complete-data log-densities, [draws], may be NULL. */
FMC_API FMC_CHECKED fmc_status fmc_jump_labels(const fmc_model *mixture, const double *parameters,
                                               const uint64_t *addresses, size_t draws,
                                               uint64_t seed, uint8_t *labels,
                                               double *complete_log_likelihood,
                                               double *log_posterior, fmc_error *error);

#endif
