/* Creating a sampler, setting its starts and reading its results. */
#include "samplers/sampler.h"

#include <string.h>

static fmc_status check_options(const fmc_model *model, fmc_sampler_options *options,
                                fmc_error *error) {
    FMC_REQUIRE(!model->without_prior, error, "a model made without_prior cannot be sampled");
    FMC_REQUIRE((unsigned)options->relabel <= FMC_RELABEL_GIVEN, error,
                "relabel must be an fmc_relabelling, got %d", (int)options->relabel);
    FMC_REQUIRE(!options->pivot == (options->relabel != FMC_RELABEL_GIVEN), error,
                "pivot and FMC_RELABEL_GIVEN must be given together");
    if (options->relabel == FMC_RELABEL_AUTO)
        options->relabel =
            model->symmetric ? model->structure.ops->default_pivot : FMC_RELABEL_NONE;
    FMC_REQUIRE(
        model->symmetric || (options->relabel == FMC_RELABEL_NONE && !options->permute), error,
        "the priors or fixed values differ between components, so the labels have a meaning "
        "and cannot be permuted; leave relabel, pivot and permute at their defaults");
    return options->pivot ? fmc_check_labels(model, "pivot", options->pivot, error) : FMC_OK;
}

static fmc_status build(fmc_sampler *sampler, fmc_error *error) {
    const fmc_model *model = sampler->model;
    const fmc_sampler_options *options = &sampler->options;
    fmc_arena *arena = &sampler->arena, *scratch = &sampler->scratch;
    scratch->host = arena->host;
    size_t stride = model->table.stride;
    bool relabels = options->relabel != FMC_RELABEL_NONE,
         by_mode = options->relabel == FMC_RELABEL_MODE;
    fmc_runner *runner = &sampler->runner;
    *runner = (fmc_runner){.burn = options->burn,
                           .thin = options->thin,
                           .chains = options->chains,
                           .first_draw = options->first_draw,
                           .draws = options->draws,
                           .move = fmc_move_member,
                           .owner = sampler};
    FMC_TRY(fmc_runner_open(runner, fmc_part_count(model), arena, error));
    sampler->members = FMC_TAKE(arena, fmc_member, runner->chains);
    if (relabels) sampler->pivot = fmc_pivot_create(arena, model->k, stride, model->level);
    for (size_t i = 0; i < runner->chains; i++) {
        FMC_TRY(fmc_arena_status(arena, error));
        fmc_member *member = &sampler->members[i];
        fmc_chain_create(&member->chain, model, options->seed, options->first_chain + i,
                         runner->workers, arena);
        runner->progress[i].sweeps = &member->chain.sweeps;
        if (options->count_labels || by_mode)
            member->tally = fmc_tally_create(model, options->draws, arena, scratch);
        if (relabels) member->ecr = fmc_ecr_work_create(arena, model->k, model->level);
        if (by_mode) member->reference = fmc_pivot_create(scratch, model->k, stride, model->level);
        if (member->reference) member->candidate = fmc_pivot_labels(member->reference);
        else if (relabels) member->candidate = FMC_TAKE(scratch, uint8_t, stride);
        FMC_TRY(fmc_arena_status(scratch, error));
    }
    FMC_TRY(fmc_arena_status(arena, error));
    if (options->pivot) {
        fmc_import_labels(model, options->pivot, sampler->members->candidate);
        fmc_pivot_set(sampler->pivot, sampler->members->candidate);
        sampler->has_pivot = true;
    }
    return FMC_OK;
}

fmc_status fmc_sampler_create(const fmc_model *model, const fmc_sampler_options *options,
                              const fmc_host *host, fmc_sampler **sampler, fmc_error *error) {
    FMC_REQUIRE(sampler, error, "sampler is NULL; pass the address of a pointer");
    *sampler = NULL;
    FMC_REQUIRE(model && options, error, "model and options must not be NULL");
    fmc_sampler_options checked;
    FMC_TRY(fmc_read_options("options", options, &checked, sizeof checked, error));
    FMC_TRY(check_options(model, &checked, error));
    void *handle;
    FMC_TRY(fmc_handle_create(host, sizeof(fmc_sampler), &handle, error));
    fmc_sampler *self = handle;
    self->model = model;
    self->options = checked;
    fmc_status status = build(self, error);
    if (status == FMC_OK) *sampler = self;
    else fmc_sampler_free(self);
    return status;
}

void fmc_sampler_free(fmc_sampler *sampler) {
    if (!sampler) return;
    fmc_arena_release(&sampler->scratch);
    fmc_arena_release(&sampler->arena);
}

fmc_status fmc_member_start(fmc_sampler *sampler, fmc_member *member, const double *parameters,
                            const uint8_t *labels, fmc_error *error) {
    member->started = false;
    FMC_TRY(fmc_chain_start(&member->chain, parameters, labels, &sampler->arena.host, error));
    if (member->candidate)
        memcpy(member->candidate, member->chain.labels, member->chain.table.stride);
    member->score = -INFINITY;
    member->started = true;
    return FMC_OK;
}

fmc_status fmc_sampler_start(fmc_sampler *sampler, size_t chain, const double *parameters,
                             const uint8_t *labels, fmc_error *error) {
    FMC_REQUIRE(sampler, error, "sampler is NULL");
    FMC_TRY(fmc_check_unmoved(&sampler->runner, chain, error));
    fmc_member *member = &sampler->members[chain];
    FMC_TRY(fmc_check_start(sampler->model, parameters, labels, member->chain.spare_draw, error));
    return fmc_member_start(sampler, member, parameters, labels, error);
}

uint64_t fmc_sampler_sweeps(const fmc_sampler *sampler) {
    return sampler ? fmc_runner_sweeps(&sampler->runner) : 0;
}

fmc_status fmc_sampler_pivot(fmc_sampler *sampler, uint8_t *labels, fmc_error *error) {
    FMC_REQUIRE(sampler && labels, error, "sampler and labels must not be NULL");
    FMC_REQUIRE(sampler->pivot, error, "this sampler does not relabel, so it has no pivot");
    if (!sampler->has_pivot) {
        FMC_REQUIRE(fmc_sampler_sweeps(sampler) >= sampler->runner.burn, error,
                    "the pivot is chosen at the end of the burn-in; advance the sampler first");
        FMC_TRY(fmc_sampler_advance(sampler, 0, error));
        fmc_choose_pivot(sampler);
    }
    fmc_export_labels(sampler->model, fmc_pivot_labels(sampler->pivot), NULL, labels);
    return FMC_OK;
}

fmc_status fmc_sampler_label_counts(fmc_sampler *sampler, size_t first, size_t count,
                                    uint64_t *counts, fmc_error *error) {
    FMC_REQUIRE(sampler && counts, error, "sampler and counts must not be NULL");
    FMC_REQUIRE(sampler->options.count_labels, error,
                "labels were not counted; set count_labels in the options");
    const fmc_model *model = sampler->model;
    size_t k = model->k, stride = model->table.stride;
    FMC_REQUIRE(first <= model->n && count <= model->n - first, error,
                "first + count must be at most the %zu observations, got %zu + %zu", model->n,
                first, count);
    memset(counts, 0, count * k * sizeof *counts);
    for (size_t c = 0; c < sampler->runner.chains; c++) {
        fmc_tally *tally = &sampler->members[c].tally;
        if (sampler->members[c].chain.sweeps <= sampler->runner.burn) continue;
        fmc_tally_flush(tally, NULL);
        for (size_t i = 0; i < count; i++)
            for (size_t j = 0, cell = fmc_slot(model, first + i); j < k; j++, cell += stride)
                counts[i * k + j] +=
                    (uint64_t)tally->counts[cell] +
                    (tally->spilled ? (uint64_t)tally->spilled[cell] * FMC_SPILL_UNIT : 0);
    }
    return FMC_OK;
}
