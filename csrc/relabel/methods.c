/* The relabelling methods over many draws. */
#include <string.h>

#include "fastmcmc/relabel.h"
#include "relabel/ecr.h"
#include "simd/assign.h"
#include "simd/stephens.h"

/* Draws whose assignment problems are solved together. */
enum { GROUP = 32 };

/* Calls function(&arena, ...), and returns its status once the arena is released. */
#define RETURN_FROM_ARENA(host, error, function, ...)                                              \
    fmc_arena arena;                                                                               \
    fmc_status status = fmc_arena_open(&arena, host, error);                                       \
    if (status == FMC_OK) status = function(&arena, __VA_ARGS__, error);                           \
    fmc_arena_release(&arena);                                                                     \
    return status

static fmc_status check_sizes(size_t draws, const char *name, size_t length, size_t k,
                              fmc_error *error) {
    FMC_REQUIRE(k >= 1 && k <= FMC_MAX_COMPONENTS, error, "k must be from 1 to %d, got %zu",
                FMC_MAX_COMPONENTS, k);
    FMC_REQUIRE(length >= 1 && length <= UINT32_MAX, error, "%s must be from 1 to %u, got %zu",
                name, UINT32_MAX, length);
    FMC_REQUIRE((double)draws * (double)length * (double)k < 0x1p56, error,
                "%zu draws cannot lie in memory", draws);
    return FMC_OK;
}

static fmc_status check_labels(const char *name, const uint8_t *labels, size_t n, size_t k,
                               fmc_error *error) {
    for (size_t i = 0; i < n; i++)
        FMC_REQUIRE(labels[i] < k, error, "%s must be from 0 to %zu, but observation %zu has %d",
                    name, k - 1, i, labels[i]);
    return FMC_OK;
}

static fmc_status check_permutations(const int64_t *permutations, size_t draws, size_t k,
                                     fmc_error *error) {
    size_t last_seen[FMC_MAX_COMPONENTS] = {0};
    for (size_t m = 0; m < draws; m++)
        for (size_t j = 0; j < k; j++) {
            uint64_t old = (uint64_t)permutations[m * k + j];
            FMC_REQUIRE(old < k && last_seen[old] <= m, error,
                        "row %zu of permutations does not hold each of 0 to %zu once", m, k - 1);
            last_seen[old] = m + 1;
        }
    return FMC_OK;
}

static fmc_status solve_group(fmc_solver *solver, const double *cost, size_t count, double sign,
                              int64_t *permutations, const char *complaint, fmc_error *error) {
    size_t failed;
    fmc_outcome outcome = fmc_solve_many(solver, cost, count, sign, permutations, &failed);
    if (outcome == FMC_SOLVE_CANCELLED) return FMC_FAIL(error, FMC_CANCELLED, "cancelled");
    FMC_REQUIRE(outcome == FMC_SOLVED, error, "%s", complaint);
    return FMC_OK;
}

static fmc_status ecr(fmc_arena *arena, const uint8_t *labels, size_t draws, size_t n, size_t k,
                      const uint8_t *pivot_labels, fmc_stream stream, int64_t *permutations,
                      int64_t *matches, uint8_t *tied, fmc_error *error) {
    fmc_level level;
    FMC_TRY(fmc_choose_level(&level, error));
    fmc_pivot *pivot = fmc_pivot_create(arena, k, n, level);
    fmc_ecr_work *work = fmc_ecr_work_create(arena, k, level);
    uint32_t *overlap = FMC_TAKE(arena, uint32_t, (k * k));
    uint8_t *padded = FMC_TAKE(arena, uint8_t, n), new_label[FMC_MAX_COMPONENTS];
    FMC_TRY(fmc_arena_status(arena, error));
    fmc_pivot_set(pivot, pivot_labels);

    for (size_t m = 0; m < draws; m++) {
        const uint8_t *z = labels + m * n;
        if ((draws - m) * n < fmc_round_up(n, 64)) z = memcpy(padded, z, n);
        memset(overlap, 0, k * k * sizeof *overlap);
        fmc_ecr_overlap(pivot, z, 0, n, overlap);
        size_t counted = 0, matched = 0;
        for (size_t e = 0; e < k * k; e++) counted += overlap[e];
        if (counted != n) FMC_TRY(check_labels("labels", z, n, k, error));
        bool was_tied = fmc_ecr_solve(work, overlap, z, NULL, n, &stream, new_label);
        for (size_t a = 0; a < k; a++) {
            permutations[m * k + new_label[a]] = (int64_t)a;
            matched += overlap[a * k + new_label[a]];
        }
        if (matches) matches[m] = (int64_t)matched;
        if (tied) tied[m] = was_tied;
        if (m % 256 == 255) FMC_TRY(fmc_poll(&arena->host, error));
    }
    return FMC_OK;
}

fmc_status fmc_ecr(const uint8_t *labels, size_t draws, size_t n, size_t k, const uint8_t *pivot,
                   uint64_t seed, uint64_t part, int64_t *permutations, int64_t *matches,
                   uint8_t *tied, const fmc_host *host, fmc_error *error) {
    FMC_REQUIRE(labels && pivot && permutations, error, "labels, pivot or permutations is NULL");
    FMC_TRY(check_sizes(draws, "n", n, k, error));
    FMC_TRY(check_labels("pivot", pivot, n, k, error));
    RETURN_FROM_ARENA(host, error, ecr, labels, draws, n, k, pivot,
                      fmc_stream_open(seed, 0, 0, part), permutations, matches, tied);
}

static double squared_distance(const double *a, const double *b, size_t width) {
    double sum = 0;
    for (size_t c = 0; c < width; c++) sum += (a[c] - b[c]) * (a[c] - b[c]);
    return sum;
}

static fmc_status pra(fmc_arena *arena, const double *parameters, size_t draws, size_t k,
                      size_t width, const double *pivot, int64_t *permutations, double *distances,
                      fmc_error *error) {
    static const char complaint[] =
        "parameters and pivot must be finite, and near enough for their distance to be";
    fmc_level level;
    FMC_TRY(fmc_choose_level(&level, error));
    fmc_solver solver;
    fmc_solver_open(&solver, arena, k, k, level);
    double *cost = FMC_TAKE(arena, double, GROUP * k * k);
    FMC_TRY(fmc_arena_status(arena, error));

    for (size_t first = 0; first < draws; first += GROUP) {
        size_t count = FMC_MIN(GROUP, draws - first);
        double *out = cost;
        for (size_t m = first; m < first + count; m++)
            for (size_t l = 0; l < k; l++)
                for (size_t j = 0; j < k; j++)
                    *out++ = squared_distance(parameters + (m * k + j) * width, pivot + l * width,
                                              width);
        int64_t *chosen = permutations + first * k;
        FMC_TRY(solve_group(&solver, cost, count, 1, chosen, complaint, error));
        for (size_t m = 0; distances && m < count; m++) {
            double sum = 0;
            for (size_t row = m * k; row < (m + 1) * k; row++)
                sum += cost[row * k + (size_t)chosen[row]];
            distances[first + m] = sum;
        }
    }
    return FMC_OK;
}

fmc_status fmc_pra(const double *parameters, size_t draws, size_t k, size_t width,
                   const double *pivot, int64_t *permutations, double *squared_distances,
                   const fmc_host *host, fmc_error *error) {
    FMC_REQUIRE(parameters && pivot && permutations, error,
                "parameters, pivot or permutations is NULL");
    FMC_TRY(check_sizes(draws, "width", width, k, error));
    RETURN_FROM_ARENA(host, error, pra, parameters, draws, k, width, pivot, permutations,
                      squared_distances);
}

fmc_status fmc_add_probabilities(const double *probabilities, size_t draws, size_t n, size_t k,
                                 const int64_t *permutations, double *totals, fmc_error *error) {
    FMC_REQUIRE(probabilities && permutations && totals, error,
                "probabilities, permutations or totals is NULL");
    FMC_TRY(check_sizes(draws, "n", n, k, error));
    FMC_TRY(check_permutations(permutations, draws, k, error));
    fmc_level level;
    FMC_TRY(fmc_choose_level(&level, error));
    const fmc_stephens_kernels *kernels = FMC_DISPATCH(fmc_stephens_kernels, level);
    int64_t identity[FMC_MAX_COMPONENTS];
    for (size_t l = 0; l < k; l++) identity[l] = (int64_t)l;
    for (size_t m = 0; m < draws; m++) {
        const double *p = probabilities + m * n * k;
        /* Loose enough for probabilities that were printed with three digits. */
        FMC_REQUIRE(fabs(kernels->add(p, n * k, totals) / (double)n - 1) < 0.01, error,
                    "probabilities must be non-negative numbers, not NaN, that sum to 1 over the "
                    "components, which are the last axis");
        if (memcmp(permutations + m * k, identity, k * sizeof *identity))
            kernels->move(p, n, k, identity, permutations + m * k, totals);
    }
    return FMC_OK;
}

/* Rounding must not make a draw flip between two equally good permutations for ever. */
static bool is_better(const double *gain, size_t k, const int64_t *proposed, const int64_t *own) {
    double rise = 0, size = 0;
    for (size_t l = 0; l < k; l++) {
        rise += gain[l * k + (size_t)proposed[l]] - gain[l * k + (size_t)own[l]];
        size += fabs(gain[l * k + (size_t)own[l]]);
    }
    return rise > 1e-12 * size;
}

static fmc_status stephens_pass(fmc_arena *arena, const double *probabilities, size_t draws,
                                size_t n, size_t k, const double *log_q, int64_t *permutations,
                                double *totals, size_t *changed, fmc_error *error) {
    fmc_level level;
    FMC_TRY(fmc_choose_level(&level, error));
    const fmc_stephens_kernels *kernels = FMC_DISPATCH(fmc_stephens_kernels, level);
    /* A draw that moves should still be in the cache. */
    size_t group = FMC_MAX(1, FMC_MIN(GROUP, 32768 / (n * k)));
    fmc_solver solver;
    fmc_solver_open(&solver, arena, k, k, level);
    double *gain = FMC_TAKE(arena, double, group * k * k);
    int64_t *proposed = FMC_TAKE(arena, int64_t, (group * k));
    FMC_TRY(fmc_arena_status(arena, error));

    *changed = 0;
    for (size_t first = 0; first < draws; first += group) {
        size_t count = FMC_MIN(group, draws - first);
        const double *p = probabilities + first * n * k;
        for (size_t m = 0; m < count; m++)
            kernels->gains(p + m * n * k, log_q, n, k, gain + m * k * k);
        FMC_TRY(solve_group(&solver, gain, count, -1, proposed,
                            "probabilities and log_q must be finite", error));
        for (size_t m = 0; m < count; m++) {
            int64_t *own = permutations + (first + m) * k;
            if (!is_better(gain + m * k * k, k, proposed + m * k, own)) continue;
            kernels->move(p + m * n * k, n, k, own, proposed + m * k, totals);
            memcpy(own, proposed + m * k, k * sizeof *own);
            ++*changed;
        }
        if (fmc_solver_cancelled(&solver, count * n * k))
            return FMC_FAIL(error, FMC_CANCELLED, "cancelled");
    }
    return FMC_OK;
}

fmc_status fmc_stephens_pass(const double *probabilities, size_t draws, size_t n, size_t k,
                             const double *log_q, int64_t *permutations, double *totals,
                             size_t *changed, const fmc_host *host, fmc_error *error) {
    FMC_REQUIRE(probabilities && log_q && permutations && totals && changed, error,
                "probabilities, log_q, permutations, totals or changed is NULL");
    FMC_TRY(check_sizes(draws, "n", n, k, error));
    FMC_TRY(check_permutations(permutations, draws, k, error));
    RETURN_FROM_ARENA(host, error, stephens_pass, probabilities, draws, n, k, log_q, permutations,
                      totals, changed);
}

fmc_status fmc_rename_labels(const uint8_t *labels, size_t draws, size_t n, size_t k,
                             const int64_t *permutations, uint8_t *renamed, fmc_error *error) {
    FMC_REQUIRE(labels && permutations && renamed, error,
                "labels, permutations or renamed is NULL");
    FMC_TRY(check_sizes(draws, "n", n, k, error));
    FMC_TRY(check_permutations(permutations, draws, k, error));
    uint8_t new_label[FMC_MAX_COMPONENTS];
    for (size_t m = 0; m < draws; m++) {
        const uint8_t *z = labels + m * n;
        for (size_t j = 0; j < k; j++) new_label[permutations[m * k + j]] = (uint8_t)j;
        for (size_t i = 0; i < n; i++) {
            if (z[i] >= k) return check_labels("labels", z, n, k, error);
            renamed[m * n + i] = new_label[z[i]];
        }
    }
    return FMC_OK;
}
