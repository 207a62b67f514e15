/* Labels for stored draws: the first half of a fixed-k chain's sweep. */
#include <string.h>

#include "fastmcmc/jump.h"
#include "samplers/chain.h"

static void label_chain(fmc_chain *chain, fmc_stream stream) {
    const fmc_model *model = chain->model;
    fmc_worker *worker = chain->workers;
    fmc_chain_prepare(chain);
    memset(worker->sizes, 0, model->k * sizeof *worker->sizes);
    memset(chain->statistics, 0, chain->part_stride * sizeof *chain->statistics);
    for (size_t first = 0; first < chain->table.rows; first += FMC_BLOCK) {
        size_t count = FMC_MIN(FMC_BLOCK, chain->table.rows - first);
        model->structure.ops->draw_block(chain, worker, first, count, &stream);
        fmc_gather(model, &chain->table, chain->prepared, worker, first, count, chain->labels,
                   &stream, chain->statistics);
    }
}

fmc_status fmc_jump_labels(const fmc_model *mixture, const double *parameters,
                           const uint64_t *addresses, size_t draws, uint64_t seed, uint8_t *labels,
                           double *complete_log_likelihood, double *log_posterior,
                           fmc_error *error) {
    FMC_REQUIRE(mixture && parameters && addresses && labels, error,
                "mixture, parameters, addresses and labels must not be NULL");
    FMC_REQUIRE(!strcmp(mixture->structure.ops->name, "mixture") &&
                    !strcmp(mixture->family.ops->name, "normal") && !mixture->without_prior,
                error, "mixture must be a normal mixture with a prior");
    fmc_arena arena = {.host = mixture->arena.host};
    fmc_chain chain;
    fmc_chain_create(&chain, mixture, seed, 0, 1, &arena);
    fmc_status status = fmc_arena_status(&arena, error);
    if (status == FMC_OK) memset(chain.labels, FMC_NO_LABEL, chain.table.stride);
    /* No update lies between the statistics and the parameters. */
    chain.previous = chain.prepared;
    for (size_t i = 0; status == FMC_OK && i < draws; i++) {
        const double *draw = parameters + i * mixture->draw_size;
        status = fmc_check_draw("", mixture, draw, chain.spare_draw, error);
        if (status != FMC_OK) break;
        memcpy(chain.parameters, draw, mixture->draw_size * sizeof *draw);
        /* No sweep of a chain has this part. */
        label_chain(&chain, fmc_stream_open(seed, addresses[i], 0, UINT64_MAX));
        memcpy(labels + i * mixture->n, chain.labels, mixture->n);
        double log_likelihood = fmc_chain_log_likelihood(&chain);
        if (complete_log_likelihood) complete_log_likelihood[i] = log_likelihood;
        if (log_posterior) log_posterior[i] = log_likelihood + fmc_chain_log_prior(&chain);
    }
    fmc_arena_release(&arena);
    return status;
}
