#include "samplers/runner.h"

enum { MOST_CHAINS = 1000000, TURNS_PER_GROUP = 16 };

/* Chains take threads first. If that would leave threads idle in the last round, and the chains are
 * large enough to split, fewer of them run at once. */
static void share_threads(fmc_runner *runner, size_t parts) {
    size_t threads = (size_t)runner->host->threads, groups = FMC_MIN(threads, runner->chains);
    if (parts >= 4 * threads)
        while (runner->chains % groups || threads % groups) groups--;
    runner->groups = groups;
    runner->workers = FMC_MIN(threads / groups, parts);
}

fmc_status fmc_runner_open(fmc_runner *runner, size_t parts, fmc_arena *arena, fmc_error *error) {
    runner->chains = FMC_MAX(runner->chains, 1);
    runner->thin = FMC_MAX(runner->thin, 1);
    FMC_REQUIRE(runner->chains <= MOST_CHAINS, error, "chains must be at most %d, got %zu",
                MOST_CHAINS, runner->chains);
    double sweeps = (double)runner->burn +
                    ((double)runner->first_draw + (double)runner->draws) * (double)runner->thin;
    FMC_REQUIRE(sweeps <= 0x1p62 && runner->draws <= INT32_MAX, error,
                "a chain may have 2^31 - 1 draws and 2^62 sweeps, got %zu and %g", runner->draws,
                sweeps);
    FMC_REQUIRE(runner->thin <= UINT64_C(1) << 62, error, "thin must be at most 2^62, got %g",
                (double)runner->thin);
    runner->host = &arena->host;
    share_threads(runner, parts);
    runner->progress = FMC_TAKE(arena, fmc_progress, runner->chains);
    return fmc_arena_status(arena, error);
}

uint64_t fmc_runner_sweeps(const fmc_runner *runner) {
    uint64_t least = UINT64_MAX;
    for (size_t i = 0; i < runner->chains; i++) least = FMC_MIN(least, *runner->progress[i].sweeps);
    return least;
}

uint64_t fmc_runner_goal(const fmc_runner *runner, uint64_t sweeps) {
    uint64_t now = fmc_runner_sweeps(runner);
    return now + FMC_MIN(sweeps, fmc_last_sweep(runner) - now);
}

/* Groups take turns at slices of the chains' way to `until`, so that none waits long for a slower
 * core or a costlier chain. */
typedef struct {
    const fmc_runner *runner;
    uint64_t until, slice;
    /* Chains from `end` on are dropped. Those before a failed one go on, so that the failure that
     * is reported does not depend on the threads. */
    atomic_size_t turn, end;
    _Atomic fmc_status team_status;
    fmc_error team_error;
} leg;

static uint64_t slice_for(const fmc_runner *runner, uint64_t until) {
    if (runner->groups == 1 || runner->groups == runner->chains) return until;
    size_t slices = (TURNS_PER_GROUP * runner->groups - 1) / runner->chains + 1;
    return (until - fmc_runner_sweeps(runner)) / slices + 1;
}

static bool take_chain(leg *self, size_t *chain) {
    for (size_t tries = self->runner->chains; tries--;) {
        *chain = self->turn++ % self->runner->chains;
        if (*chain < self->end && !atomic_exchange(&self->runner->progress[*chain].taken, true))
            return true;
    }
    return false;
}

static void advance_group(void *context, size_t group, size_t groups) {
    (void)group, (void)groups;
    leg *self = context;
    const fmc_runner *runner = self->runner;
    fmc_team *team;
    fmc_error error;
    fmc_status status = fmc_team_start(runner->host, runner->workers, &team, &error);
    if (status != FMC_OK && atomic_exchange(&self->team_status, status) == FMC_OK)
        self->team_error = error;
    for (size_t chain; self->team_status == FMC_OK && take_chain(self, &chain);) {
        fmc_progress *progress = &runner->progress[chain];
        uint64_t goal = FMC_MIN(self->until, *progress->sweeps + self->slice);
        progress->status = runner->move(runner->owner, chain, goal, team, &progress->error);
        if (progress->status == FMC_OK) progress->taken = goal == self->until;
        else if (chain < self->end) self->end = chain;
    }
    fmc_team_stop(team);
}

static fmc_status report(const fmc_progress *progress, fmc_error *error) {
    return FMC_FAIL(error, progress->status, "%s", progress->error.message);
}

fmc_status fmc_runner_advance(fmc_runner *runner, uint64_t until, fmc_error *error) {
    for (size_t i = 0; i < runner->chains; i++) {
        FMC_TRY(fmc_check_sound(runner, i, error));
        runner->progress[i].status = FMC_OK;
        runner->progress[i].taken = false;
    }
    leg next = {
        .runner = runner, .until = until, .slice = slice_for(runner, until), .end = runner->chains};
    FMC_TRY(fmc_parallel(runner->host, runner->groups, advance_group, &next, error));
    if (next.team_status != FMC_OK)
        return FMC_FAIL(error, next.team_status, "%s", next.team_error.message);
    for (size_t i = 0; i < runner->chains; i++)
        if (runner->progress[i].status != FMC_OK) return report(&runner->progress[i], error);
    return FMC_OK;
}

fmc_status fmc_check_chain(const fmc_runner *runner, size_t chain, fmc_error *error) {
    FMC_REQUIRE(chain < runner->chains, error, "chain must be below %zu, got %zu", runner->chains,
                chain);
    return FMC_OK;
}

fmc_status fmc_check_sound(const fmc_runner *runner, size_t chain, fmc_error *error) {
    FMC_TRY(fmc_check_chain(runner, chain, error));
    const fmc_progress *progress = &runner->progress[chain];
    return progress->status == FMC_NUMERICAL ? report(progress, error) : FMC_OK;
}

fmc_status fmc_check_unmoved(const fmc_runner *runner, size_t chain, fmc_error *error) {
    FMC_TRY(fmc_check_sound(runner, chain, error));
    FMC_REQUIRE(*runner->progress[chain].sweeps == 0, error,
                "chain %zu has already moved; use a new sampler", chain);
    return FMC_OK;
}
