/* The inside of a sampler. */
#ifndef FMC_SAMPLER_H
#define FMC_SAMPLER_H

#include "samplers/chain.h"
#include "samplers/runner.h"
#include "samplers/tally.h"

/* The mode is taken over at most this many sweeps, evenly spread up to the end of the burn-in. */
enum { FMC_MOST_VOTES = 256 };

/* A chain, with what it keeps in order to relabel and record its draws. */
typedef struct {
    _Alignas(64) fmc_chain chain;
    bool started;
    fmc_ecr_work *ecr;
    fmc_tally tally;
    /* The chain's offer for the pivot, and its complete-data log-posterior: the best seen, or for
     * the mode the sum over the sweeps that made it. */
    uint8_t *candidate;
    double score;
    /* For the mode: holds the candidate, prepared for aligning the late burn-in. */
    fmc_pivot *reference;
} fmc_member;

struct fmc_sampler {
    fmc_arena arena;
    /* The members' queues, candidates and references. Released after the last draw, to make room
     * for the caller's copy of the results. */
    fmc_arena scratch;
    const fmc_model *model;
    /* Checked, with FMC_RELABEL_AUTO resolved. The runner has the schedule. */
    fmc_sampler_options options;
    fmc_runner runner;
    fmc_member *members;
    fmc_pivot *pivot;
    bool has_pivot;
};

/* sampler.c */
FMC_CHECKED fmc_status fmc_member_start(fmc_sampler *sampler, fmc_member *member,
                                        const double *parameters, const uint8_t *labels,
                                        fmc_error *error);

/* advance.c */
fmc_mover fmc_move_member;

/* pivot.c */
FMC_CHECKED fmc_status fmc_burn_sweep(const fmc_sampler *sampler, fmc_member *member,
                                      fmc_error *error);
void fmc_choose_pivot(fmc_sampler *sampler);

/* Whether a chain that has made this many sweeps is part way through counting for the mode. */
bool fmc_counting_mode(const fmc_sampler *sampler, uint64_t sweeps);

/* The permutation that ECR gives the last sweep; tells whether it was tied. */
bool fmc_align(fmc_member *member, uint8_t *new_label);

#endif
