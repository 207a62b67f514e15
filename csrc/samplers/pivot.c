/* The burn-in, during which each chain looks for a pivot, and the choice among their offers. */
#include <string.h>

#include "samplers/sampler.h"

typedef struct {
    uint64_t votes, spacing, first;
} election;

static election election_for(uint64_t burn) {
    uint64_t late = (burn + 1) / 2, votes = FMC_MIN(late, FMC_MOST_VOTES),
             spacing = votes ? late / votes : 1;
    return (election){votes, spacing, burn - (votes - 1) * spacing - 1};
}

bool fmc_counting_mode(const fmc_sampler *sampler, uint64_t sweeps) {
    uint64_t burn = sampler->runner.burn;
    return sampler->options.relabel == FMC_RELABEL_MODE && sweeps < burn &&
           sweeps > election_for(burn).first;
}

bool fmc_align(fmc_member *member, uint8_t *new_label) {
    fmc_chain *chain = &member->chain;
    return fmc_ecr_solve(member->ecr, chain->overlap, chain->labels,
                         chain->model->structure.slot_of, chain->model->n, &chain->stream,
                         new_label);
}

static double log_posterior(const fmc_chain *chain) {
    return fmc_chain_log_likelihood(chain) + fmc_chain_log_prior(chain);
}

/* Aligns a sweep to the mode so far and counts it. A single allocation is a noisy reference, so the
 * mode replaces it as the counts grow. */
static fmc_status vote(fmc_member *member, fmc_sweep_plan plan, uint64_t cast, uint64_t votes,
                       fmc_error *error) {
    fmc_chain *chain = &member->chain;
    const fmc_model *model = chain->model;
    uint8_t new_label[FMC_MAX_COMPONENTS];
    if (cast == 0) {
        memcpy(member->candidate, chain->labels, model->table.stride);
        fmc_pivot_set(member->reference, member->candidate);
        member->score = 0;
    }
    plan.pivot = member->reference;
    plan.copy = fmc_tally_next(&member->tally);
    FMC_TRY(fmc_chain_sweep(chain, plan, error));
    fmc_align(member, new_label);
    fmc_tally_add(&member->tally, new_label, chain->team);
    member->score += log_posterior(chain);
    cast++;
    if (cast == 4 || cast == 16 || cast == 64 || cast == votes) {
        fmc_tally_flush(&member->tally, chain->team);
        model->kernels->commonest(member->tally.counts, model->k, model->table.stride,
                                  member->candidate);
        fmc_pivot_set(member->reference, member->candidate);
    }
    if (cast == votes) fmc_tally_clear(&member->tally);
    return FMC_OK;
}

fmc_status fmc_burn_sweep(const fmc_sampler *sampler, fmc_member *member, fmc_error *error) {
    const fmc_sampler_options *options = &sampler->options;
    fmc_chain *chain = &member->chain;
    fmc_sweep_plan plan = {.permute = options->permute, .tune = true};
    if (options->relabel == FMC_RELABEL_MODE) {
        election mode = election_for(sampler->runner.burn);
        uint64_t since = chain->sweeps - mode.first;
        if (chain->sweeps >= mode.first && since % mode.spacing == 0)
            return vote(member, plan, since / mode.spacing, mode.votes, error);
    }
    FMC_TRY(fmc_chain_sweep(chain, plan, error));
    if (options->relabel == FMC_RELABEL_MAP) {
        double score = log_posterior(chain);
        if (score > member->score) {
            member->score = score;
            memcpy(member->candidate, chain->labels, chain->table.stride);
        }
    }
    return FMC_OK;
}

void fmc_choose_pivot(fmc_sampler *sampler) {
    if (sampler->has_pivot || !sampler->pivot) return;
    const fmc_model *model = sampler->model;
    fmc_member *best = sampler->members;
    for (size_t i = 1; i < sampler->runner.chains; i++)
        if (sampler->members[i].score > best->score) best = &sampler->members[i];

    /* The tie rule depends on the pivot's own labels, so name them by first appearance. */
    uint8_t name[FMC_NO_LABEL + 1], named = 0, *labels = best->candidate;
    memset(name, FMC_NO_LABEL, sizeof name);
    for (size_t i = 0; i < model->n && named < model->k; i++) {
        uint8_t label = labels[fmc_slot(model, i)];
        if (label != FMC_NO_LABEL && name[label] == FMC_NO_LABEL) name[label] = named++;
    }
    for (size_t slot = 0; slot < model->table.stride; slot++) labels[slot] = name[labels[slot]];
    fmc_pivot_set(sampler->pivot, labels);
    sampler->has_pivot = true;
}
