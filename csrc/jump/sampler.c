/* Creating a reversible-jump handle, moving its chains on and reading their draws. */
#include "jump/sampler.h"

#include <string.h>

#include "samplers/chain.h"

enum { DEFAULT_MAX_K = 30, MOST_CHAINS = 1000000, LARGEST_PAGE = 1 << 15 };

static fmc_status check_options(fmc_jump_options *options, fmc_error *error) {
    if (options->max_k == 0) options->max_k = DEFAULT_MAX_K;
    options->chains = FMC_MAX(options->chains, 1);
    options->thin = FMC_MAX(options->thin, 1);
    FMC_REQUIRE(options->max_k <= FMC_MAX_COMPONENTS, error, "max_k must be from 1 to %d, got %zu",
                FMC_MAX_COMPONENTS, options->max_k);
    FMC_REQUIRE(options->chains <= MOST_CHAINS, error, "chains must be at most %d, got %zu",
                MOST_CHAINS, options->chains);
    double draws = (double)options->first_draw + (double)options->draws;
    double sweeps = (double)options->burn + draws * (double)options->thin;
    FMC_REQUIRE(sweeps <= 0x1p62 && draws <= UINT32_MAX, error,
                "a chain may have 2^32 - 1 draws and 2^62 sweeps, got %g and %g", draws, sweeps);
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

    size_t threads = (size_t)host->threads;
    jump->groups = FMC_MIN(threads, options->chains);
    jump->workers = FMC_MIN(threads / jump->groups, fmc_part_count(jump->model));
    jump->members = FMC_TAKE(&jump->arena, fmc_jump_member, options->chains);
    FMC_TRY(fmc_arena_status(&jump->arena, error));
    for (size_t i = 0; i < options->chains; i++) {
        fmc_jump_member *member = &jump->members[i];
        member->arena.host = *host;
        fmc_jump_chain_create(&member->chain, jump->model, &jump->prior, jump->workers,
                              &member->arena);
        FMC_TRY(fmc_arena_status(&member->arena, error));
        member->chain.seed = options->seed;
        member->chain.number = options->first_chain + i;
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
    for (size_t i = 0; jump->members && i < jump->options.chains; i++)
        fmc_arena_release(&jump->members[i].arena);
    fmc_model_free(jump->model);
    fmc_arena_release(&jump->arena);
}

fmc_status fmc_jump_check_chain(const fmc_jump *jump, size_t chain, fmc_error *error) {
    FMC_REQUIRE(jump, error, "jump is NULL");
    FMC_REQUIRE(chain < jump->options.chains, error, "chain must be below %zu, got %zu",
                jump->options.chains, chain);
    return FMC_OK;
}

/* Before the sweep, so that a failure leaves the chain whole. */
static fmc_status make_room(fmc_jump_member *member) {
    fmc_page *last = member->last_page;
    if (last && last->rows + member->chain.k <= last->capacity) return FMC_OK;
    size_t capacity = FMC_MIN(FMC_MAX_COMPONENTS + member->rows / 4, LARGEST_PAGE);
    member->arena.refused = 0;
    fmc_page *page = fmc_arena_take(&member->arena, 1,
                                    sizeof *page + capacity * FMC_JUMP_COLUMNS * sizeof(double));
    FMC_TRY(fmc_arena_status(&member->arena, &member->error));
    page->capacity = capacity;
    *(last ? &last->next : &member->first_page) = member->last_page = page;
    return FMC_OK;
}

static fmc_status record_gibbs(const fmc_jump_options *options, fmc_jump_member *member,
                               size_t index) {
    fmc_jump_chain *chain = &member->chain;
    FMC_TRY(make_room(member));
    FMC_TRY(fmc_jump_gibbs(chain, options->log_posterior ? options->log_posterior + index : NULL,
                           &member->error));
    if (options->k) options->k[index] = (uint8_t)chain->k;
    if (options->precision_rate) options->precision_rate[index] = chain->rate;
    fmc_page *page = member->last_page;
    fmc_jump_write_rows(chain, page->values + page->rows * FMC_JUMP_COLUMNS);
    page->rows += chain->k;
    member->rows += chain->k;
    return FMC_OK;
}

static fmc_status advance_member(fmc_jump *jump, size_t index, uint64_t until) {
    const fmc_jump_options *options = &jump->options;
    fmc_jump_member *member = &jump->members[index];
    fmc_jump_chain *chain = &member->chain;
    uint64_t draw =
        chain->sweeps > options->burn ? (chain->sweeps - options->burn) / options->thin : 0;
    for (; chain->sweeps < until; chain->sweeps++) {
        if (fmc_cancelled(&jump->arena.host))
            return FMC_FAIL(&member->error, FMC_CANCELLED, "cancelled");
        bool ends_draw = chain->sweeps + 1 == options->burn + (draw + 1) * options->thin;
        if (ends_draw && draw >= options->first_draw)
            FMC_TRY(record_gibbs(options, member,
                                 index * options->draws + (draw - options->first_draw)));
        else FMC_TRY(fmc_jump_gibbs(chain, NULL, &member->error));
        fmc_jump_try_moves(chain, chain->sweeps >= options->burn);
        draw += ends_draw;
    }
    return FMC_OK;
}

typedef struct {
    fmc_jump *jump;
    uint64_t until;
} leg;

static void advance_group(void *context, size_t group, size_t groups) {
    const leg *self = context;
    fmc_jump *jump = self->jump;
    fmc_jump_member *members = jump->members;
    fmc_team *team;
    members[group].status =
        fmc_team_start(&jump->arena.host, jump->workers, &team, &members[group].error);
    if (members[group].status != FMC_OK) return;
    for (size_t i = group; i < jump->options.chains; i += groups) {
        members[i].chain.team = team;
        members[i].status = advance_member(jump, i, self->until);
        if (members[i].status != FMC_OK) break;
    }
    fmc_team_stop(team);
}

static fmc_status first_failure(const fmc_jump *jump, bool only_lasting, fmc_error *error) {
    for (size_t i = 0; i < jump->options.chains; i++) {
        const fmc_jump_member *member = &jump->members[i];
        if (only_lasting ? member->status == FMC_NUMERICAL : member->status != FMC_OK)
            return FMC_FAIL(error, member->status, "%s", member->error.message);
    }
    return FMC_OK;
}

fmc_status fmc_jump_advance(fmc_jump *jump, uint64_t sweeps, fmc_error *error) {
    FMC_REQUIRE(jump, error, "jump is NULL");
    FMC_TRY(first_failure(jump, true, error));
    uint64_t now = fmc_jump_sweeps(jump), left = fmc_jump_last_sweep(&jump->options) - now;
    FMC_TRY(fmc_parallel(&jump->arena.host, jump->groups, advance_group,
                         &(leg){jump, now + FMC_MIN(sweeps, left)}, error));
    return first_failure(jump, false, error);
}

uint64_t fmc_jump_sweeps(const fmc_jump *jump) {
    uint64_t least = jump ? UINT64_MAX : 0;
    for (size_t i = 0; jump && i < jump->options.chains; i++)
        least = FMC_MIN(least, jump->members[i].chain.sweeps);
    return least;
}

fmc_status fmc_jump_components(const fmc_jump *jump, size_t chain, size_t rows, double *components,
                               fmc_error *error) {
    FMC_TRY(fmc_jump_check_chain(jump, chain, error));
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
    FMC_TRY(fmc_jump_check_chain(jump, chain, error));
    FMC_REQUIRE(counts, error, "counts is NULL");
    const fmc_jump_chain *own = &jump->members[chain].chain;
    memcpy(counts, own->moves, sizeof own->moves);
    return FMC_OK;
}
