/* What the fixed-k and reversible-jump samplers share: the schedule of draws, the threads that move
 * the chains along it, and their failures. */
#ifndef FMC_RUNNER_H
#define FMC_RUNNER_H

#include <stdatomic.h>

#include "base/memory.h"
#include "base/team.h"

/* The runner's view of a chain. Of the failures, only FMC_NUMERICAL lasts. */
typedef struct {
    const uint64_t *sweeps;
    fmc_status status;
    fmc_error error;
    /* A group is moving it, or has finished with it for this call. */
    atomic_bool taken;
} fmc_progress;

/* Moves one chain on until it has made `until` sweeps. */
typedef fmc_status fmc_mover(void *owner, size_t chain, uint64_t until, fmc_team *team,
                             fmc_error *error);

typedef struct {
    /* As in fmc_sampler_options. */
    uint64_t burn, thin;
    size_t chains, first_draw, draws;
    fmc_mover *move;
    void *owner;

    /* The rest is set by fmc_runner_open, but for each chain's `sweeps`. */
    const fmc_host *host;
    /* Chains run in this many groups at once, each group with this many threads. */
    size_t groups, workers;
    fmc_progress *progress;
} fmc_runner;

/* Checks the schedule and resolves its defaults. One chain can keep `parts` threads busy. */
FMC_CHECKED fmc_status fmc_runner_open(fmc_runner *runner, size_t parts, fmc_arena *arena,
                                       fmc_error *error);

/* The number of sweeps that every chain has made. */
uint64_t fmc_runner_sweeps(const fmc_runner *runner);

static inline uint64_t fmc_last_sweep(const fmc_runner *runner) {
    return runner->burn + (runner->first_draw + runner->draws) * runner->thin;
}

/* Where `sweeps` more sweeps would leave the chains, stopping at the last draw. */
uint64_t fmc_runner_goal(const fmc_runner *runner, uint64_t sweeps);

FMC_CHECKED fmc_status fmc_runner_advance(fmc_runner *runner, uint64_t until, fmc_error *error);

/* Where the next sweep of a chain that has made `sweeps` lies in arrays of [chains][draws]. */
#define FMC_NOT_STORED SIZE_MAX
static inline size_t fmc_place_of_draw(const fmc_runner *runner, size_t chain, uint64_t sweeps) {
    uint64_t first = runner->burn + (runner->first_draw + 1) * runner->thin - 1;
    if (sweeps < first) return FMC_NOT_STORED;
    uint64_t since = sweeps - first, draw = runner->thin > 1 ? since / runner->thin : since;
    return draw * runner->thin == since ? chain * runner->draws + draw : FMC_NOT_STORED;
}

/* Each checks a caller's index of a chain, and asks more than the one before: that the chain has no
 * lasting failure, and that it has not moved. */
FMC_CHECKED fmc_status fmc_check_chain(const fmc_runner *runner, size_t chain, fmc_error *error);
FMC_CHECKED fmc_status fmc_check_sound(const fmc_runner *runner, size_t chain, fmc_error *error);
FMC_CHECKED fmc_status fmc_check_unmoved(const fmc_runner *runner, size_t chain, fmc_error *error);

#endif
