/* Starting and advancing the chains of a tree of steps. */
#include "general/chain.h"

#include <string.h>

static void lay_out(fmc_walker *chain, const fmc_stepper *stepper, double *state) {
    chain->stepper = stepper;
    chain->lane.values = chain->x = state;
    chain->best = state + stepper->dimension;
    chain->counts = chain->best + stepper->dimension + 1;
    chain->memory = chain->counts + stepper->counts_size;
    chain->cache = (fmc_cache *)chain->memory;
}

static bool check_start(fmc_walker *chain, const fmc_node *node) {
    for (size_t j = 0; fmc_is_scan(&node->step) && j < node->step.part_count; j++)
        if (!check_start(chain, node->parts + j)) return false;
    if (!node->step.log_density || fmc_refresh(chain, node)) return true;
    if (chain->cache->log_density != -INFINITY) return false;
    return FMC_STOP(&chain->lane, FMC_BAD_ARGUMENT, NULL, "the start has zero density");
}

fmc_status fmc_stepper_start(const fmc_stepper *stepper, const double *point, double *state,
                             fmc_error *error) {
    FMC_REQUIRE(stepper && point && state, error, "stepper, point and state must not be NULL");
    size_t dimension = stepper->dimension;
    for (size_t i = 0; i < dimension; i++)
        FMC_REQUIRE(isfinite(point[i]), error, "the start must be finite, got %g", point[i]);
    fmc_walker chain = {0};
    lay_out(&chain, stepper, state);
    memmove(chain.x, point, dimension * sizeof(double));
    memset(chain.best, 0, (fmc_stepper_state_size(stepper) - dimension) * sizeof(double));
    memcpy(chain.best, chain.x, dimension * sizeof(double));
    if (!check_start(&chain, &stepper->root))
        return FMC_FAIL(error, chain.lane.status, "%s", chain.lane.error.message);
    chain.best[dimension] = chain.cache->log_density;
    return FMC_OK;
}

static bool iterate(fmc_lane *lane) {
    fmc_walker *chain = (fmc_walker *)lane;
    size_t dimension = chain->stepper->dimension;
    if (!fmc_take_step(chain, &chain->stepper->root)) return false;
    if (chain->anneal && chain->cache->log_density > chain->best[dimension]) {
        memcpy(chain->best, chain->x, dimension * sizeof(double));
        chain->best[dimension] = chain->cache->log_density;
    }
    return true;
}

/* A chain works on a copy of its state, so that a failure changes nothing. */
static fmc_lane *open_chain(fmc_arena *arena, const fmc_stepper *stepper,
                            const fmc_stretch *stretch, const double *state) {
    size_t size = fmc_stepper_state_size(stepper), dimension = stepper->dimension;
    fmc_walker *chain = FMC_TAKE(arena, fmc_walker, 1);
    double *copy = FMC_TAKE(arena, double, size + 3 * dimension + stepper->scratch_size);
    if (!copy) return NULL;
    lay_out(chain, stepper, memcpy(copy, state, size * sizeof(double)));
    chain->y = memcpy(copy + size, state, dimension * sizeof(double));
    chain->noise = chain->y + dimension;
    chain->spare = chain->noise + dimension;
    chain->scratch = chain->spare + dimension;
    chain->tune = stretch->tune;
    chain->anneal = stretch->temperature > 0;
    chain->coldness = chain->anneal ? 1 / stretch->temperature : 1;
    return &chain->lane;
}

fmc_status fmc_stepper_advance(const fmc_stepper *stepper, const fmc_stretch *given,
                               const fmc_host *host, double *states, double *draws,
                               fmc_fault *fault, fmc_error *error) {
    fmc_stretch stretch;
    fmc_arena arena;
    FMC_REQUIRE(stepper && states, error, "stepper and states must not be NULL");
    FMC_TRY(fmc_read_stretch(given, draws, &stretch, error));
    FMC_REQUIRE(stretch.temperature == 0 || stepper->target, error,
                "annealing needs steps that all have the same log_density");
    FMC_TRY(fmc_arena_open(&arena, host, error));
    size_t size = fmc_stepper_state_size(stepper);
    fmc_lane **lanes = FMC_TAKE(&arena, fmc_lane *, stretch.chains);
    for (size_t c = 0; lanes && c < stretch.chains; c++)
        lanes[c] = open_chain(&arena, stepper, &stretch, states + c * size);
    fmc_status status = fmc_arena_status(&arena, error);
    if (status == FMC_OK)
        status = fmc_run_lanes(lanes, iterate, stepper->dimension, &stretch, &arena.host, draws,
                               fault, error);
    for (size_t c = 0; status == FMC_OK && c < stretch.chains; c++)
        memcpy(states + c * size, lanes[c]->values, size * sizeof(double));
    fmc_arena_release(&arena);
    return status;
}
