/* Monotone coupling from the past for the Ising model, by heat-bath sweeps. */
#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/team.h"
#include "fastmcmc/general.h"

enum { UPPER = 0, LOWER = 4, SITES_PER_POLL = 1 << 20 };

/* A site holds both chains, one in each half of a byte, as 0 (down) or 2 (up); beyond a free edge
 * lies 1. One sum of four neighbours then serves both. */
enum { UP = 2, BEYOND = 1 << UPPER | 1 << LOWER };

typedef struct {
    fmc_ising model;
    const fmc_host *host;
    uint64_t first;
    size_t count;
    int8_t *spins;
    double chance_up[9];
    /* For each worker: its lattice, followed by a row of BEYOND; its outcome. */
    uint8_t **lattices;
    fmc_status *statuses;
} job;

static void sweep(const job *work, uint8_t *lattice, fmc_stream stream) {
    size_t rows = work->model.rows, columns = work->model.columns;
    bool periodic = work->model.periodic;
    for (size_t i = 0; i < rows; i++) {
        uint8_t *row = lattice + i * columns;
        const uint8_t *above = lattice + (i > 0 ? i - 1 : periodic ? rows - 1 : rows) * columns;
        const uint8_t *below = periodic && i == rows - 1 ? lattice : row + columns;
        /* Every other site first, so that no update waits for the one before it. */
        for (size_t parity = 0; parity < 2; parity++)
            for (size_t j = parity; j < columns; j += 2) {
                int left = j > 0 ? row[j - 1] : periodic ? row[columns - 1] : BEYOND;
                int right = j + 1 < columns ? row[j + 1] : periodic ? row[0] : BEYOND;
                int sum = left + right + above[j] + below[j];
                double u = fmc_uniform(&stream);
                row[j] = (uint8_t)((u < work->chance_up[sum & 15]) * UP << UPPER |
                                   (u < work->chance_up[sum >> LOWER]) * UP << LOWER);
            }
    }
}

static fmc_status couple(const job *work, uint8_t *lattice, size_t draw) {
    size_t sites = work->model.rows * work->model.columns, unpolled = SITES_PER_POLL;
    uint64_t most = work->model.max_lookback;
    for (uint64_t back = 1;; back = back > most / 2 ? most : 2 * back) {
        memset(lattice, UP << UPPER, sites);
        for (uint64_t t = back; t > 0; t--) {
            if ((unpolled += sites) >= SITES_PER_POLL) {
                if (fmc_cancelled(work->host)) return FMC_CANCELLED;
                unpolled = 0;
            }
            sweep(work, lattice, fmc_stream_open(work->model.seed, work->first + draw, t, 0));
        }
        if (!memchr(lattice, UP << UPPER, sites)) break;
        if (back == most) return FMC_NUMERICAL;
    }
    for (size_t s = 0; s < sites; s++) work->spins[draw * sites + s] = lattice[s] ? 1 : -1;
    return FMC_OK;
}

static void draw_share(void *context, size_t worker, size_t workers) {
    const job *work = context;
    fmc_status status = FMC_OK;
    for (size_t draw = worker; draw < work->count && status == FMC_OK; draw += workers)
        status = couple(work, work->lattices[worker], draw);
    work->statuses[worker] = status;
}

static fmc_status draw_all(job *work, fmc_arena *arena, fmc_error *error) {
    size_t workers = FMC_MIN((size_t)arena->host.threads, work->count);
    size_t columns = work->model.columns, sites = work->model.rows * columns;
    work->statuses = FMC_TAKE(arena, fmc_status, workers);
    work->lattices = FMC_TAKE(arena, uint8_t *, workers);
    for (size_t w = 0; work->lattices && w < workers; w++)
        if ((work->lattices[w] = FMC_TAKE(arena, uint8_t, sites + columns)))
            memset(work->lattices[w] + sites, BEYOND, columns);
    FMC_TRY(fmc_arena_status(arena, error));
    FMC_TRY(fmc_parallel(&arena->host, workers, draw_share, work, error));
    for (size_t w = 0; w < workers; w++) {
        if (work->statuses[w] == FMC_CANCELLED) return FMC_FAIL(error, FMC_CANCELLED, "cancelled");
        if (work->statuses[w] != FMC_OK)
            return FMC_FAIL(error, FMC_NUMERICAL,
                            "the chains did not meet within max_lookback=%llu sweeps; raise it and "
                            "keep the seed, or try a smaller beta or lattice",
                            (unsigned long long)work->model.max_lookback);
    }
    return FMC_OK;
}

fmc_status fmc_perfect_ising(const fmc_ising *given, uint64_t first, size_t count,
                             const fmc_host *host, int8_t *spins, fmc_error *error) {
    fmc_arena arena;
    job work = {.host = &arena.host, .first = first, .count = count, .spins = spins};
    const fmc_ising *model = &work.model;
    FMC_TRY(fmc_read_options("model", given, &work.model, sizeof work.model, error));
    size_t least = model->periodic ? 3 : 1;
    FMC_REQUIRE(model->rows >= least && model->columns >= least, error,
                "each side must be at least %zu, got %zu x %zu", least, model->rows,
                model->columns);
    FMC_REQUIRE(model->rows <= PTRDIFF_MAX / model->columns / FMC_MAX(count, 1), error,
                "%zu draws of %zu x %zu are too many", count, model->rows, model->columns);
    FMC_REQUIRE(model->beta >= 0 && isfinite(model->beta) && isfinite(model->field), error,
                "beta must be at least 0, and beta and field finite, got %g and %g", model->beta,
                model->field);
    FMC_REQUIRE(model->max_lookback > 0, error, "max_lookback must be at least 1");
    if (count == 0) return FMC_OK;
    FMC_REQUIRE(spins, error, "spins is NULL");
    for (int sum = 0; sum <= 8; sum++)
        work.chance_up[sum] = 1 / (1 + exp(-2 * (model->beta * (sum - 4) + model->field)));
    FMC_TRY(fmc_arena_open(&arena, host, error));
    fmc_status status = draw_all(&work, &arena, error);
    fmc_arena_release(&arena);
    return status;
}
