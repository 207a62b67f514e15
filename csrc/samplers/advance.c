/* Moving a sampler's chains on, and recording their draws. */
#include <string.h>

#include "samplers/sampler.h"

typedef struct {
    fmc_sampler *sampler;
    uint64_t until;
} leg;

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
    if (options->log_posterior)
        options->log_posterior[index] = log_likelihood + fmc_chain_log_prior(chain);
    return FMC_OK;
}

static fmc_status advance_member(const leg *self, size_t index) {
    fmc_sampler *sampler = self->sampler;
    const fmc_sampler_options *options = &sampler->options;
    fmc_member *member = &sampler->members[index];
    fmc_chain *chain = &member->chain;
    fmc_error *error = &member->error;
    if (!member->started) FMC_TRY(fmc_member_start(sampler, member, NULL, NULL, error));
    uint64_t draw =
        chain->sweeps > options->burn ? (chain->sweeps - options->burn) / options->thin : 0;
    while (chain->sweeps < self->until) {
        if (fmc_cancelled(&sampler->arena.host)) return FMC_FAIL(error, FMC_CANCELLED, "cancelled");
        if (chain->sweeps < options->burn) {
            FMC_TRY(fmc_burn_sweep(sampler, member, error));
        } else if (chain->sweeps + 1 < options->burn + (draw + 1) * options->thin ||
                   draw < options->first_draw) {
            FMC_TRY(fmc_chain_sweep(chain, (fmc_sweep_plan){.permute = options->permute}, error));
            draw += chain->sweeps == options->burn + (draw + 1) * options->thin;
        } else {
            FMC_TRY(draw_sweep(sampler, member,
                               index * options->draws + (draw++ - options->first_draw), error));
        }
    }
    return FMC_OK;
}

static void advance_group(void *context, size_t group, size_t groups) {
    const leg *self = context;
    fmc_sampler *sampler = self->sampler;
    fmc_member *members = sampler->members;
    fmc_team *team;
    members[group].status =
        fmc_team_start(&sampler->arena.host, sampler->workers, &team, &members[group].error);
    if (members[group].status != FMC_OK) return;
    for (size_t i = group; i < sampler->options.chains; i += groups) {
        members[i].chain.team = team;
        members[i].status = advance_member(self, i);
        members[i].chain.team = NULL;
        if (members[i].status != FMC_OK) break;
    }
    fmc_team_stop(team);
}

/* The first chain that failed; a group stops there, so later statuses may be stale. */
static fmc_status first_failure(const fmc_sampler *sampler, bool only_lasting, fmc_error *error) {
    for (size_t i = 0; i < sampler->options.chains; i++) {
        const fmc_member *member = &sampler->members[i];
        if (only_lasting ? member->status == FMC_NUMERICAL : member->status != FMC_OK)
            return FMC_FAIL(error, member->status, "%s", member->error.message);
    }
    return FMC_OK;
}

static fmc_status advance_to(fmc_sampler *sampler, uint64_t until, fmc_error *error) {
    FMC_TRY(fmc_parallel(&sampler->arena.host, sampler->groups, advance_group,
                         &(leg){sampler, until}, error));
    return first_failure(sampler, false, error);
}

static void release_scratch(fmc_sampler *sampler) {
    for (size_t i = 0; i < sampler->options.chains; i++) {
        fmc_member *member = &sampler->members[i];
        fmc_tally_flush(&member->tally, NULL);
        member->tally.queue = member->candidate = NULL;
        member->reference = NULL;
    }
    fmc_arena_release(&sampler->scratch);
}

fmc_status fmc_sampler_advance(fmc_sampler *sampler, uint64_t sweeps, fmc_error *error) {
    FMC_REQUIRE(sampler, error, "sampler is NULL");
    FMC_TRY(first_failure(sampler, true, error));
    uint64_t now = fmc_sampler_sweeps(sampler), burn = sampler->options.burn;
    uint64_t last = fmc_last_sweep(&sampler->options), until = now + FMC_MIN(sweeps, last - now);
    if (sampler->pivot && !sampler->has_pivot && until > burn) {
        FMC_TRY(advance_to(sampler, burn, error));
        fmc_choose_pivot(sampler);
    }
    FMC_TRY(advance_to(sampler, until, error));
    /* A run that ends with its burn-in may still be asked for the pivot. */
    if (until == last && last > burn) release_scratch(sampler);
    return FMC_OK;
}
