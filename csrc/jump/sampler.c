/* Creating a reversible-jump handle, moving its chains on and reading their draws. */
#include "jump/sampler.h"

#include <string.h>

#include "samplers/chain.h"

enum { DEFAULT_MAX_K = 30, LARGEST_PAGE = 1 << 15 };

static fmc_status check_options(fmc_jump_options *options, fmc_error *error) {
    if (options->max_k == 0) options->max_k = DEFAULT_MAX_K;
    FMC_REQUIRE(options->max_k <= FMC_MAX_COMPONENTS, error, "max_k must be from 1 to %d, got %zu",
                FMC_MAX_COMPONENTS, options->max_k);
    return FMC_OK;
}

static void drop_absent_rows(fmc_model *model) {
    fmc_table *table = &model->table;
    double *y = fmc_column(table, 0);
    for (size_t i = 0, kept = 0; table->absent && i < model->n; i++)
        if (!table->absent[i]) y[kept++] = y[i];
    model->n = model->present;
    table->rows = fmc_round_up(model->n, FMC_SLOT_STEP);
    table->absent = NULL;
}

static fmc_mover move_member;

static fmc_status build(fmc_jump *jump, const fmc_data *data, fmc_error *error) {
    const fmc_jump_options *options = &jump->options;
    const fmc_host *host = &jump->arena.host;
    fmc_model_options single = {.struct_size = sizeof single,
                                .k = 1,
                                .settings = options->settings,
                                .setting_count = options->setting_count,
                                .prior_only = options->prior_only};
    FMC_TRY(fmc_model_create(&single, data, host, &jump->model, error));
    FMC_REQUIRE(!fmc_model_find(jump->model, "variance")->common, error,
                "reversible jump needs a variance for each component; leave common_variance off");
    FMC_TRY(fmc_jump_prior_set(&jump->prior, jump->model->normal_prior, options, error));
    drop_absent_rows(jump->model);
    fmc_table present = jump->model->table;
    present.rows = jump->model->n;
    jump->extent = fmc_column_extent(&present, 0);

    fmc_runner *runner = &jump->runner;
    *runner = (fmc_runner){.burn = options->burn,
                           .thin = options->thin,
                           .chains = options->chains,
                           .first_draw = options->first_draw,
                           .draws = options->draws,
                           .move = move_member,
                           .owner = jump};
    FMC_TRY(fmc_runner_open(runner, fmc_part_count(jump->model), &jump->arena, error));
    jump->members = FMC_TAKE(&jump->arena, fmc_jump_member, runner->chains);
    FMC_TRY(fmc_arena_status(&jump->arena, error));
    for (size_t i = 0; i < runner->chains; i++) {
        fmc_jump_member *member = &jump->members[i];
        member->arena.host = *host;
        fmc_jump_chain_create(&member->chain, jump->model, &jump->prior, runner->workers,
                              &member->arena);
        FMC_TRY(fmc_arena_status(&member->arena, error));
        member->chain.seed = options->seed;
        member->chain.number = options->first_chain + i;
        runner->progress[i].sweeps = &member->chain.sweeps;
        FMC_TRY(fmc_jump_start(jump, i, jump->prior.least, NULL, NULL, NULL, NAN, error));
    }
    return FMC_OK;
}

fmc_status fmc_jump_create(const fmc_jump_options *options, const fmc_data *data,
                           const fmc_host *host, fmc_jump **jump, fmc_error *error) {
    FMC_REQUIRE(jump, error, "jump is NULL; pass the address of a pointer");
    *jump = NULL;
    FMC_REQUIRE(options && data, error, "options and data must not be NULL");
    fmc_jump_options checked;
    FMC_TRY(fmc_read_options("options", options, &checked, sizeof checked, error));
    FMC_TRY(check_options(&checked, error));
    void *handle;
    FMC_TRY(fmc_handle_create(host, sizeof(fmc_jump), &handle, error));
    fmc_jump *self = handle;
    self->options = checked;
    fmc_status status = build(self, data, error);
    if (status == FMC_OK) *jump = self;
    else fmc_jump_free(self);
    return status;
}

void fmc_jump_free(fmc_jump *jump) {
    if (!jump) return;
    for (size_t i = 0; jump->members && i < jump->runner.chains; i++)
        fmc_arena_release(&jump->members[i].arena);
    fmc_model_free(jump->model);
    fmc_arena_release(&jump->arena);
}

/* Before the sweep, so that a failure leaves the chain whole. */
static fmc_status make_room(fmc_jump_member *member, fmc_error *error) {
    fmc_page *last = member->last_page;
    if (last && last->rows + member->chain.k <= last->capacity) return FMC_OK;
    size_t capacity = FMC_MIN(FMC_MAX_COMPONENTS + member->rows / 4, LARGEST_PAGE);
    member->arena.refused = 0;
    fmc_page *page = fmc_arena_take(&member->arena, 1,
                                    sizeof *page + capacity * FMC_JUMP_COLUMNS * sizeof(double));
    FMC_TRY(fmc_arena_status(&member->arena, error));
    page->capacity = capacity;
    *(last ? &last->next : &member->first_page) = member->last_page = page;
    return FMC_OK;
}

static fmc_status record_gibbs(const fmc_jump_options *options, fmc_jump_member *member,
                               size_t index, fmc_error *error) {
    fmc_jump_chain *chain = &member->chain;
    FMC_TRY(make_room(member, error));
    FMC_TRY(fmc_jump_gibbs(chain, options->log_posterior ? options->log_posterior + index : NULL,
                           error));
    if (options->k) options->k[index] = (uint8_t)chain->k;
    if (options->precision_rate) options->precision_rate[index] = chain->rate;
    fmc_page *page = member->last_page;
    fmc_jump_write_rows(chain, page->values + page->rows * FMC_JUMP_COLUMNS);
    page->rows += chain->k;
    member->rows += chain->k;
    return FMC_OK;
}

static fmc_status move_member(void *owner, size_t index, uint64_t until, fmc_team *team,
                              fmc_error *error) {
    fmc_jump *jump = owner;
    fmc_jump_member *member = &jump->members[index];
    fmc_jump_chain *chain = &member->chain;
    chain->team = team;
    for (; chain->sweeps < until; chain->sweeps++) {
        FMC_TRY(fmc_poll(&jump->arena.host, error));
        size_t place = fmc_place_of_draw(&jump->runner, index, chain->sweeps);
        if (place != FMC_NOT_STORED) FMC_TRY(record_gibbs(&jump->options, member, place, error));
        else FMC_TRY(fmc_jump_gibbs(chain, NULL, error));
        fmc_jump_try_moves(chain, chain->sweeps >= jump->runner.burn);
    }
    return FMC_OK;
}

fmc_status fmc_jump_advance(fmc_jump *jump, uint64_t sweeps, fmc_error *error) {
    FMC_REQUIRE(jump, error, "jump is NULL");
    return fmc_runner_advance(&jump->runner, fmc_runner_goal(&jump->runner, sweeps), error);
}

uint64_t fmc_jump_sweeps(const fmc_jump *jump) {
    return jump ? fmc_runner_sweeps(&jump->runner) : 0;
}

fmc_status fmc_jump_components(const fmc_jump *jump, size_t chain, size_t rows, double *components,
                               fmc_error *error) {
    FMC_REQUIRE(jump, error, "jump is NULL");
    FMC_TRY(fmc_check_chain(&jump->runner, chain, error));
    const fmc_jump_member *member = &jump->members[chain];
    FMC_REQUIRE(components || rows == 0, error, "components is NULL");
    FMC_REQUIRE(rows <= member->rows, error, "rows must be at most the %zu stored, got %zu",
                member->rows, rows);
    for (const fmc_page *page = member->first_page; rows > 0; page = page->next) {
        size_t count = FMC_MIN(rows, page->rows);
        memcpy(components, page->values, count * FMC_JUMP_COLUMNS * sizeof(double));
        components += count * FMC_JUMP_COLUMNS;
        rows -= count;
    }
    return FMC_OK;
}

fmc_status fmc_jump_move_counts(const fmc_jump *jump, size_t chain, uint64_t *counts,
                                fmc_error *error) {
    FMC_REQUIRE(jump, error, "jump is NULL");
    FMC_TRY(fmc_check_chain(&jump->runner, chain, error));
    FMC_REQUIRE(counts, error, "counts is NULL");
    const fmc_jump_chain *own = &jump->members[chain].chain;
    memcpy(counts, own->moves, sizeof own->moves);
    return FMC_OK;
}
