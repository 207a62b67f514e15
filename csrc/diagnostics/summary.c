#include <math.h>

#include "base/team.h"
#include "diagnostics/halves.h"
#include "diagnostics/ranks.h"
#include "fastmcmc/diagnostics.h"

/* Columns are gathered a cache line at a time. A thread must have enough values to pay its start.
 */
enum { GROUP = 8, VALUES_PER_THREAD = 1 << 16 };

typedef struct {
    double *gathered, *scores;
    fmc_sorter sorter;
    fmc_halves halves;
    fmc_status status;
    fmc_error error;
} workspace;

typedef struct {
    fmc_host host;
    const double *x;
    size_t chains, draws, columns, count;
    fmc_summary out;
    bool sorts;
    workspace *workspaces;
} job;

static void put(double *output, size_t column, double value) {
    if (output) output[column] = value;
}

static void summarise_moments(const job *j, fmc_halves *halves, const double *values,
                              double largest, size_t column) {
    /* A power of two rescales exactly, and keeps squares from overflowing or vanishing. */
    int exponent;
    frexp(largest, &exponent);
    exponent = FMC_MAX(exponent, -1000);
    double scale = ldexp(1, -exponent), origin = values[0] * scale, mean;
    for (size_t i = 0; i < j->count; i++) halves->series[i] = values[i] * scale - origin;
    double squares = halves->kernels->centre(halves->series, j->count, &mean);
    double sd = j->count > 1 ? sqrt(squares / (double)(j->count - 1)) : (double)NAN;
    put(j->out.mean, column, ldexp(origin + mean, exponent));
    put(j->out.sd, column, ldexp(sd, exponent));
    if (!j->out.rhat_split && !j->out.ess_mean && !j->out.mcse) return;
    fmc_halves_centre(halves);
    put(j->out.rhat_split, column, fmc_halves_rhat(halves));
    if (!j->out.ess_mean && !j->out.mcse) return;
    double ess = fmc_halves_ess(halves);
    put(j->out.ess_mean, column, ess);
    put(j->out.mcse, column, ldexp(sd / sqrt(ess), exponent));
}

static double quantile(const fmc_item *sorted, size_t count, double probability) {
    double position = (double)(count - 1) * probability, fraction = position - floor(position);
    size_t index = (size_t)position;
    double low = sorted[index].value, high = sorted[FMC_MIN(index + 1, count - 1)].value;
    return low == high ? low : (1 - fraction) * low + fraction * high;
}

/* No draw lies between a quantile and the draw below it, so that draw is threshold enough. */
static double quantile_ess(const job *j, workspace *w, const double *values, size_t percent) {
    double threshold = w->sorter.items[(j->count - 1) * percent / 100].value;
    for (size_t i = 0; i < j->count; i++) w->halves.series[i] = values[i] <= threshold ? 1 : 0;
    fmc_halves_centre(&w->halves);
    return fmc_halves_ess(&w->halves);
}

static size_t drop_middle_draws(const job *j, fmc_item *sorted) {
    if (j->draws % 2 == 0) return j->count;
    size_t kept = 0;
    for (size_t i = 0; i < j->count; i++) {
        if ((uint32_t)sorted[i].place % (uint32_t)j->draws != j->draws / 2)
            sorted[kept++] = sorted[i];
    }
    return kept;
}

static void summarise_ranks(const job *j, workspace *w, const double *values, size_t column) {
    const fmc_summary *out = &j->out;
    fmc_item *sorted = w->sorter.items;
    fmc_sort(&w->sorter, values, j->count);
    put(out->lower, column, quantile(sorted, j->count, (1 - out->interval) / 2));
    put(out->median, column, quantile(sorted, j->count, 0.5));
    put(out->upper, column, quantile(sorted, j->count, (1 + out->interval) / 2));
    if (out->ess_tail) {
        double lower = quantile_ess(j, w, values, 5);
        out->ess_tail[column] = fmin(lower, quantile_ess(j, w, values, 95));
    }
    if (!out->ess_bulk && !out->rhat) return;

    double below = sorted[(j->count - 1) / 2].value, above = sorted[j->count / 2].value;
    size_t kept = drop_middle_draws(j, sorted);
    fmc_score_ranks(sorted, kept, w->scores, w->halves.series);
    fmc_halves_centre(&w->halves);
    if (out->ess_bulk) out->ess_bulk[column] = fmc_halves_ess(&w->halves);
    if (!out->rhat) return;

    double bulk = fmc_halves_rhat(&w->halves);
    fmc_score_folded_ranks(sorted, kept, below, above, w->sorter.spare, w->scores,
                           w->halves.series);
    fmc_halves_centre(&w->halves);
    out->rhat[column] = fmax(bulk, fmc_halves_rhat(&w->halves));
}

static fmc_status summarise_column(const job *j, workspace *w, const double *values,
                                   size_t column) {
    FMC_TRY(fmc_poll(&j->host, &w->error));
    double low, high;
    if (!w->halves.kernels->extent(values, j->count, &low, &high)) {
        size_t i = 0;
        while (isfinite(values[i])) i++;
        return FMC_FAIL(&w->error, FMC_BAD_ARGUMENT,
                        "x must be finite; got %g at chain %zu, draw %zu, column %zu", values[i],
                        i / j->draws, i % j->draws, column);
    }
    if (j->out.mean || j->out.sd || j->out.rhat_split || j->out.ess_mean || j->out.mcse) {
        summarise_moments(j, &w->halves, values, fmax(-low, high), column);
    }
    if (j->sorts) summarise_ranks(j, w, values, column);
    return FMC_OK;
}

static void summarise_share(void *context, size_t worker, size_t workers) {
    const job *j = context;
    workspace *w = &j->workspaces[worker];
    size_t end = fmc_share_start(j->columns, worker + 1, workers);
    for (size_t first = fmc_share_start(j->columns, worker, workers); first < end; first += GROUP) {
        size_t width = FMC_MIN((size_t)GROUP, end - first);
        for (size_t i = 0; i < j->count; i++) {
            const double *row = j->x + i * j->columns + first;
            for (size_t c = 0; c < width; c++) w->gathered[c * j->count + i] = row[c];
        }
        for (size_t c = 0; c < width; c++) {
            w->status = summarise_column(j, w, w->gathered + c * j->count, first + c);
            if (w->status != FMC_OK) return;
        }
    }
}

static fmc_status run(job *j, fmc_arena *arena, bool with_ess, fmc_error *error) {
    fmc_level level;
    FMC_TRY(fmc_choose_level(&level, error));
    size_t workers = FMC_MIN((size_t)j->host.threads, j->columns);
    workers = FMC_MIN(workers, j->count * j->columns / VALUES_PER_THREAD + 1);
    j->workspaces = FMC_TAKE(arena, workspace, workers);
    FMC_TRY(fmc_arena_status(arena, error));
    size_t width = FMC_MIN((size_t)GROUP, (j->columns + workers - 1) / workers);
    for (workspace *w = j->workspaces; w < j->workspaces + workers; w++) {
        w->gathered = FMC_TAKE(arena, double, width * j->count);
        w->halves = fmc_halves_take(arena, FMC_DISPATCH(fmc_series_kernels, level), j->chains,
                                    j->draws, with_ess);
        if (!j->sorts) continue;
        w->scores = FMC_TAKE(arena, double, j->count);
        w->sorter = fmc_sorter_take(arena, j->count);
    }
    FMC_TRY(fmc_arena_status(arena, error));
    FMC_TRY(fmc_parallel(&j->host, workers, summarise_share, j, error));
    for (workspace *w = j->workspaces; w < j->workspaces + workers; w++) {
        if (w->status != FMC_OK) return FMC_FAIL(error, w->status, "%s", w->error.message);
    }
    return FMC_OK;
}

fmc_status fmc_summarise(const fmc_host *host, const double *x, size_t chains, size_t draws,
                         size_t columns, const fmc_summary *summary, fmc_error *error) {
    job j = {.x = x, .chains = chains, .draws = draws, .columns = columns, .count = chains * draws};
    fmc_summary *out = &j.out;
    FMC_REQUIRE(x && summary, error, "x and summary must not be NULL");
    FMC_TRY(fmc_read_host(host, &j.host, error));
    FMC_TRY(fmc_read_options("summary", summary, out, sizeof *out, error));
    if (out->interval == 0) out->interval = 0.95;
    FMC_REQUIRE(out->interval > 0 && out->interval < 1, error,
                "interval must lie between 0 and 1; got %g", out->interval);

    bool with_ess = out->ess_bulk || out->ess_tail || out->ess_mean || out->mcse;
    size_t fewest = with_ess                       ? FMC_ESS_MIN_DRAWS
                    : out->rhat || out->rhat_split ? FMC_RHAT_MIN_DRAWS
                                                   : 1;
    FMC_REQUIRE(chains > 0 && draws >= fewest, error,
                "x needs at least 1 chain of %zu draws; got %zu of %zu", fewest, chains, draws);
    FMC_REQUIRE(chains <= UINT32_MAX / draws && columns <= SIZE_MAX / sizeof *x / j.count, error,
                "x is too large: %zu chains of %zu draws in %zu columns; thin it", chains, draws,
                columns);
    if (columns == 0) return FMC_OK;
    j.sorts =
        out->lower || out->median || out->upper || out->rhat || out->ess_bulk || out->ess_tail;

    fmc_arena arena;
    fmc_status status = fmc_arena_open(&arena, host, error);
    if (status == FMC_OK) status = run(&j, &arena, with_ess, error);
    fmc_arena_release(&arena);
    return status;
}
