/* One reversible-jump chain. A sweep draws the labels, then the parameters, and then tries the
 * jumps. As the next sweep begins with new labels, they are no part of the state, and the last jump
 * need not reallocate them. Missing rows are summed out. */
#ifndef FMC_JUMP_CHAIN_H
#define FMC_JUMP_CHAIN_H

#include "base/team.h"
#include "jump/maps.h"
#include "jump/prior.h"
#include "model/emission.h"
#include "simd/pairs.h"

typedef struct {
    const fmc_jump_prior *prior;
    /* A shallow copy of the model, whose k follows the chain's, so that its kernels serve. */
    fmc_model model;
    uint64_t seed, number;

    /* The state. Components are in order of mean; `moves` are tried and accepted. */
    uint64_t sweeps, moves[FMC_JUMP_MOVES][2];
    size_t k;
    fmc_component *components;
    double rate;

    fmc_stream stream;
    uint8_t *labels;
    double *draw, *prepared, *log_weight;
    /* As in a fixed-k chain, each part of the slots has its own stream and sums. */
    size_t parts, part_stride;
    double *sums;
    fmc_team *team;
    fmc_worker *workers;
} fmc_jump_chain;

/* chain.c. The caller checks the arena, and then sets the state. */
void fmc_jump_chain_create(fmc_jump_chain *chain, const fmc_model *model,
                           const fmc_jump_prior *prior, size_t workers, fmc_arena *arena);

/* The Gibbs half of a sweep. Gives the complete-data log-posterior, unless that is NULL. */
FMC_CHECKED fmc_status fmc_jump_gibbs(fmc_jump_chain *chain, double *log_posterior,
                                      fmc_error *error);

/* Stable, so that components which share a mean stay together. */
void fmc_jump_sort(fmc_jump_chain *chain);

/* The log-likelihood ratio over all slots. */
double fmc_jump_gain(fmc_jump_chain *chain, const fmc_contest *contest);

/* moves.c: the other half. */
void fmc_jump_try_moves(fmc_jump_chain *chain, bool counted);

#endif
