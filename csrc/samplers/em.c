#include "fastmcmc/em.h"

#include <string.h>

#include "samplers/chain.h"

static fmc_status start(const fmc_model *model, uint64_t seed, uint64_t number,
                        const uint8_t *labels, fmc_arena *arena, double *parameters,
                        fmc_error *error) {
    fmc_chain chain;
    fmc_chain_create(&chain, model, seed, number, 1, arena);
    FMC_TRY(fmc_arena_status(arena, error));
    FMC_TRY(fmc_check_start(model, parameters, labels, chain.spare_draw, error));
    FMC_TRY(fmc_chain_start(&chain, parameters, labels, &arena->host, error));
    memcpy(parameters, chain.parameters, model->draw_size * sizeof *parameters);
    return FMC_OK;
}

fmc_status fmc_model_start(const fmc_model *model, uint64_t seed, uint64_t chain,
                           const uint8_t *labels, const fmc_host *host, double *parameters,
                           fmc_error *error) {
    FMC_REQUIRE(model && parameters, error, "model and parameters must not be NULL");
    FMC_REQUIRE(!model->without_prior, error, "a model made without_prior has no starts");
    fmc_arena arena;
    FMC_TRY(fmc_arena_open(&arena, host, error));
    fmc_status status = start(model, seed, chain, labels, &arena, parameters, error);
    fmc_arena_release(&arena);
    return status;
}

static fmc_status climb(const fmc_model *model, size_t steps, fmc_arena *arena, double *parameters,
                        double *log_likelihood, int *collapsed, fmc_error *error) {
    const fmc_family *family = &model->family;
    const fmc_structure_ops *structure = model->structure.ops;
    size_t cells = model->k * family->statistics;
    fmc_worker worker = fmc_worker_create(model, arena);
    void *work = structure->create_work(model, arena, 0);
    double *prepared = FMC_TAKE(arena, double, family->prepared_size);
    double *statistics = FMC_TAKE(arena, double, cells),
           *scratch = FMC_TAKE(arena, double, model->draw_size);
    FMC_TRY(fmc_arena_status(arena, error));
    FMC_TRY(fmc_check_draw("", model, parameters, scratch, error));
    fmc_overlay_draw(model, model->fixed, parameters);
    if (structure->check) FMC_TRY(structure->check(model, "start ", parameters, error));
    for (size_t step = 0; step < steps; step++) {
        FMC_TRY(fmc_poll(&arena->host, error));
        family->ops->prepare(family, parameters, prepared);
        memset(statistics, 0, cells * sizeof *statistics);
        FMC_TRY(structure->expect(model, work, &worker, parameters, prepared, statistics,
                                  log_likelihood + step, error));
        if (!isfinite(log_likelihood[step]))
            return FMC_FAIL(error, FMC_NUMERICAL,
                            "the data are impossible under the start or fixed values; give others");
        *collapsed = family->ops->maximise(
            family, (fmc_evidence){statistics, prepared, worker.scratch}, parameters);
        FMC_TRY(fmc_check_finite(model, parameters, error));
    }
    return FMC_OK;
}

fmc_status fmc_model_em(const fmc_model *model, size_t steps, const fmc_host *host,
                        double *parameters, double *log_likelihood, int *collapsed,
                        fmc_error *error) {
    FMC_REQUIRE(model && parameters && log_likelihood && collapsed, error,
                "model, parameters, log_likelihood and collapsed must not be NULL");
    FMC_REQUIRE(!model->without_prior && !model->prior_only, error,
                "EM needs a model made with neither without_prior nor prior_only");
    FMC_REQUIRE(model->structure.ops->expect, error,
                "the labels of a %s model cannot be summed out, so it has no EM; sample it",
                model->structure.ops->name);
    *collapsed = 0;
    fmc_arena arena;
    FMC_TRY(fmc_arena_open(&arena, host, error));
    fmc_status status = climb(model, steps, &arena, parameters, log_likelihood, collapsed, error);
    fmc_arena_release(&arena);
    return status;
}
