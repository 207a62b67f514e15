/* Moving a sampler's chains on, and recording their draws. */
#include <string.h>

#include "samplers/sampler.h"

static fmc_status draw_sweep(const fmc_sampler *sampler, fmc_member *member, size_t index,
                             fmc_error *error) {
    const fmc_sampler_options *options = &sampler->options;
    const fmc_model *model = sampler->model;
    fmc_chain *chain = &member->chain;
    fmc_sweep_plan plan = {.permute = options->permute, .pivot = sampler->pivot};
    if (options->count_labels) plan.copy = fmc_tally_next(&member->tally);
    FMC_TRY(fmc_chain_sweep(chain, plan, error));

    size_t k = model->k;
    uint8_t new_label[FMC_MAX_COMPONENTS];
    bool tied = false;
    if (sampler->pivot) tied = fmc_align(member, new_label);
    else
        for (size_t j = 0; j < k; j++) new_label[j] = (uint8_t)j;
    if (options->count_labels) fmc_tally_add(&member->tally, new_label, chain->team);

    if (options->parameters)
        fmc_permute_draw(model, chain->parameters, new_label,
                         options->parameters + index * model->draw_size);
    if (options->allocations)
        fmc_export_labels(model, chain->labels, new_label, options->allocations + index * model->n);
    if (options->tied) options->tied[index] = tied;
    for (size_t j = 0; options->permutations && j < k; j++)
        options->permutations[index * k + new_label[j]] = (uint8_t)j;
    double log_likelihood = fmc_chain_log_likelihood(chain);
    if (options->complete_log_likelihood) options->complete_log_likelihood[index] = log_likelihood;
    if (!options->log_posterior) return fmc_check_log_density(log_likelihood, error);
    options->log_posterior[index] = log_likelihood + fmc_chain_log_prior(chain);
    return fmc_check_log_density(options->log_posterior[index], error);
}

fmc_status fmc_move_member(void *owner, size_t index, uint64_t until, fmc_team *team,
                           fmc_error *error) {
    fmc_sampler *sampler = owner;
    fmc_member *member = &sampler->members[index];
    fmc_chain *chain = &member->chain;
    fmc_sweep_plan plan = {.permute = sampler->options.permute};
    if (!member->started) FMC_TRY(fmc_member_start(sampler, member, NULL, NULL, error));
    chain->team = team;
    while (chain->sweeps < until) {
        FMC_TRY(fmc_poll(&sampler->arena.host, error));
        size_t place = fmc_place_of_draw(&sampler->runner, index, chain->sweeps);
        if (place != FMC_NOT_STORED) FMC_TRY(draw_sweep(sampler, member, place, error));
        else if (chain->sweeps < sampler->runner.burn)
            FMC_TRY(fmc_burn_sweep(sampler, member, error));
        else FMC_TRY(fmc_chain_sweep(chain, plan, error));
    }
    return FMC_OK;
}

static void release_scratch(fmc_sampler *sampler) {
    for (size_t i = 0; i < sampler->runner.chains; i++) {
        fmc_member *member = &sampler->members[i];
        fmc_tally_flush(&member->tally, NULL);
        member->tally.queue = member->candidate = NULL;
        member->reference = NULL;
    }
    fmc_arena_release(&sampler->scratch);
}

fmc_status fmc_sampler_advance(fmc_sampler *sampler, uint64_t sweeps, fmc_error *error) {
    FMC_REQUIRE(sampler, error, "sampler is NULL");
    fmc_runner *runner = &sampler->runner;
    uint64_t until = fmc_runner_goal(runner, sweeps);
    if (sampler->pivot && !sampler->has_pivot && until > runner->burn) {
        FMC_TRY(fmc_runner_advance(runner, runner->burn, error));
        fmc_choose_pivot(sampler);
    }
    FMC_TRY(fmc_runner_advance(runner, until, error));
    /* A run that ends with its burn-in may still be asked for the pivot. */
    if (until == fmc_last_sweep(runner) && until > runner->burn) release_scratch(sampler);
    return FMC_OK;
}
