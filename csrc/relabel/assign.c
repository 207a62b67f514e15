/* Assignment problems of any shape and type, brought to the form that the solvers take. */
#include "simd/assign.h"

#include <math.h>
#include <string.h>

#include "fastmcmc/relabel.h"

/* Integers up to this size, and every sum that the solvers form of them, are exact as doubles. */
#define EXACT_LIMIT ((int64_t)1 << 46)
/* Entries that are converted and solved together, so that they stay in the cache. */
enum { GROUP_ENTRIES = 2048 };

__extension__ typedef __int128 wide;

void fmc_solver_open(fmc_solver *solver, fmc_arena *arena, size_t rows, size_t columns,
                     fmc_level level) {
    *solver = (fmc_solver){.kernels = FMC_DISPATCH(fmc_assign_kernels, level),
                           .host = &arena->host,
                           .rows = rows,
                           .columns = columns,
                           .column_of = FMC_TAKE(arena, int64_t, rows),
                           .row_of = FMC_TAKE(arena, int64_t, columns),
                           .row_dual = FMC_TAKE(arena, double, rows),
                           .column_dual = FMC_TAKE(arena, double, columns),
                           .distance = FMC_TAKE(arena, double, columns),
                           .reached_from = FMC_TAKE(arena, double, columns),
                           .open_dual = FMC_TAKE(arena, double, columns),
                           .taken = FMC_TAKE(arena, uint64_t, (columns + 63) / 64),
                           .settled_distance = FMC_TAKE(arena, double, rows),
                           .settled = FMC_TAKE(arena, size_t, rows),
                           .free_rows = FMC_TAKE(arena, size_t, rows)};
}

fmc_outcome fmc_solve_many(fmc_solver *solver, const double *cost, size_t count, double sign,
                           int64_t *column_of, size_t *failed) {
    size_t rows = solver->rows, size = rows * solver->columns;
    bool small = rows == solver->columns && rows <= FMC_SUBSET_LIMIT;
    if (small) solver->kernels->by_subsets(cost, count, rows, sign, column_of);
    for (size_t p = 0; p < count; p++) {
        if (small && column_of[p * rows] >= 0) continue;
        *failed = p;
        fmc_outcome outcome = solver->kernels->by_paths(solver, cost + p * size, sign);
        if (outcome != FMC_SOLVED) return outcome;
        memcpy(column_of + p * rows, solver->column_of, rows * sizeof *column_of);
    }
    return fmc_solver_cancelled(solver, count * size) ? FMC_SOLVE_CANCELLED : FMC_SOLVED;
}

/* The solver's rows are the batch's shorter side, and its columns the longer. */
typedef struct {
    const void *cost;
    bool integers;
    size_t count, rows, columns;
    int sign;
    int64_t *column_of;
    void *row_duals, *column_duals;

    fmc_solver solver;
    double *converted;
    wide *exact_row_dual, *exact_column_dual, *exact_distance;
    bool *exact_settled;
} batch;

static bool is_tall(const batch *b) { return b->rows > b->columns; }

static size_t entry_index(const batch *b, size_t problem, size_t i, size_t j) {
    return problem * b->rows * b->columns + (is_tall(b) ? j * b->columns + i : i * b->columns + j);
}

static bool exact_as_doubles(const batch *b, size_t first, size_t count) {
    if (!b->integers) return true;
    size_t size = b->rows * b->columns;
    uint64_t bits = 0;
    for (size_t e = first * size; e < (first + count) * size; e++)
        bits |= (uint64_t)((const int64_t *)b->cost)[e] + (uint64_t)EXACT_LIMIT;
    return bits < 2 * EXACT_LIMIT;
}

static const double *as_doubles(batch *b, size_t first, size_t count) {
    const double *floats = b->cost;
    const int64_t *integers = b->cost;
    if (!b->converted) return floats + entry_index(b, first, 0, 0);
    double *out = b->converted;
    size_t step = entry_index(b, 0, 0, 1);
    for (size_t p = first; p < first + count; p++)
        for (size_t i = 0; i < b->solver.rows; i++)
            for (size_t j = 0, e = entry_index(b, p, i, 0); j < b->solver.columns; j++, e += step)
                *out++ = b->integers ? (double)integers[e] : floats[e];
    return b->converted;
}

/* The path search of simd/assign.c, in 128-bit integers. */
static void augment_exactly(batch *b, size_t problem, size_t start) {
    fmc_solver *s = &b->solver;
    wide *distance = b->exact_distance, least = 0, far = (wide)1 << 120;
    for (size_t j = 0; j < s->columns; j++) distance[j] = far, b->exact_settled[j] = false;
    size_t row = start, column = 0;
    for (b->exact_row_dual[start] = 0;; row = (size_t)s->row_of[column]) {
        wide offset = least - b->exact_row_dual[row];
        least = far;
        for (size_t j = 0; j < s->columns; j++) {
            if (b->exact_settled[j]) continue;
            wide cost = ((const int64_t *)b->cost)[entry_index(b, problem, row, j)];
            wide through = b->sign * cost - b->exact_column_dual[j] + offset;
            if (through < distance[j]) distance[j] = through, s->reached_from[j] = (double)row;
            if (distance[j] < least || (distance[j] == least && s->row_of[j] < 0))
                least = distance[j], column = j;
        }
        if (s->row_of[column] < 0) break;
        b->exact_settled[column] = true;
    }
    b->exact_row_dual[start] = least;
    for (size_t j = 0; j < s->columns; j++)
        if (b->exact_settled[j]) {
            b->exact_column_dual[j] -= least - distance[j];
            b->exact_row_dual[s->row_of[j]] += least - distance[j];
        }
    do {
        row = (size_t)s->reached_from[column];
        size_t vacated = (size_t)s->column_of[row];
        s->column_of[row] = (int64_t)column;
        s->row_of[column] = (int64_t)row;
        column = vacated;
    } while (row != start);
}

static fmc_outcome solve_exactly(batch *b, size_t problem) {
    fmc_solver *s = &b->solver;
    for (size_t j = 0; j < s->columns; j++) s->row_of[j] = -1, b->exact_column_dual[j] = 0;
    for (size_t i = 0; i < s->rows; i++) {
        augment_exactly(b, problem, i);
        if (fmc_solver_cancelled(s, i * s->columns)) return FMC_SOLVE_CANCELLED;
    }
    return FMC_SOLVED;
}

/* Writes the duals of the solver's rows or columns, and tells whether they all fit. */
static bool write_duals(const batch *b, size_t problem, bool of_rows, bool exact) {
    const fmc_solver *s = &b->solver;
    size_t count = of_rows ? s->rows : s->columns;
    void *out = of_rows != is_tall(b) ? b->row_duals : b->column_duals;
    const double *duals = of_rows ? s->row_dual : s->column_dual;
    const wide *exact_duals = of_rows ? b->exact_row_dual : b->exact_column_dual;
    for (size_t i = 0; i < count; i++) {
        if (b->integers) {
            wide dual = b->sign * (exact ? exact_duals[i] : (int64_t)duals[i]);
            if (dual < INT64_MIN || dual > INT64_MAX) return false;
            ((int64_t *)out)[problem * count + i] = (int64_t)dual;
        } else {
            double dual = b->sign * duals[i] / s->unit;
            if (!isfinite(dual)) return false;
            ((double *)out)[problem * count + i] = dual;
        }
    }
    return true;
}

static fmc_outcome solve_one(batch *b, size_t problem) {
    fmc_solver *s = &b->solver;
    bool exact = !exact_as_doubles(b, problem, 1);
    fmc_outcome outcome = exact ? solve_exactly(b, problem)
                                : s->kernels->by_paths(s, as_doubles(b, problem, 1), b->sign);
    if (outcome != FMC_SOLVED) return outcome;
    memcpy(b->column_of + problem * b->rows, is_tall(b) ? s->row_of : s->column_of,
           b->rows * sizeof *b->column_of);
    if (b->row_duals &&
        !(write_duals(b, problem, true, exact) && write_duals(b, problem, false, exact)))
        return FMC_DUALS_OVERFLOW;
    return fmc_solver_cancelled(s, b->rows * b->columns) ? FMC_SOLVE_CANCELLED : FMC_SOLVED;
}

static fmc_status explain(const batch *b, fmc_outcome outcome, size_t problem, fmc_error *error) {
    if (outcome == FMC_SOLVE_CANCELLED) return FMC_FAIL(error, FMC_CANCELLED, "cancelled");
    if (outcome == FMC_DUALS_OVERFLOW)
        return FMC_FAIL(error, FMC_NUMERICAL,
                        "the duals of cost matrix %zu overflow; use smaller costs, or no duals",
                        problem);
    FMC_REQUIRE(outcome != FMC_INFEASIBLE, error,
                "cost matrix %zu is infeasible: every complete assignment takes a forbidden "
                "(infinite) entry",
                problem);
    const double *cost = (const double *)b->cost + entry_index(b, problem, 0, 0);
    size_t e = 0;
    while (e + 1 < b->rows * b->columns && b->sign * cost[e] > -INFINITY) e++;
    const char *forbidden = b->sign > 0 ? "inf" : "-inf", *other = b->sign > 0 ? "-inf" : "inf";
    return FMC_FAIL(error, FMC_BAD_ARGUMENT,
                    "cost matrix %zu has %s in row %zu, column %zu; costs must be finite, or %s to "
                    "forbid a pair",
                    problem, isnan(cost[e]) ? "NaN" : other, e / b->columns, e % b->columns,
                    forbidden);
}

static fmc_status solve_in_arena(batch *b, fmc_arena *arena, fmc_error *error) {
    fmc_level level;
    FMC_TRY(fmc_choose_level(&level, error));
    size_t shorter = FMC_MIN(b->rows, b->columns), longer = FMC_MAX(b->rows, b->columns);
    size_t size = shorter * longer, group = FMC_MIN(b->count, FMC_MAX(GROUP_ENTRIES / size, 1));
    fmc_solver_open(&b->solver, arena, shorter, longer, level);
    if (b->integers || is_tall(b)) b->converted = FMC_TAKE(arena, double, (size * group));
    if (b->integers) {
        b->exact_row_dual = FMC_TAKE(arena, wide, shorter);
        b->exact_column_dual = FMC_TAKE(arena, wide, longer);
        b->exact_distance = FMC_TAKE(arena, wide, longer);
        b->exact_settled = FMC_TAKE(arena, bool, longer);
    }
    FMC_TRY(fmc_arena_status(arena, error));

    for (size_t first = 0; first < b->count; first += group) {
        size_t count = FMC_MIN(group, b->count - first), failed = 0;
        fmc_outcome outcome = FMC_SOLVED;
        if (!b->row_duals && !is_tall(b) && exact_as_doubles(b, first, count))
            outcome = fmc_solve_many(&b->solver, as_doubles(b, first, count), count, b->sign,
                                     b->column_of + first * b->rows, &failed);
        else
            while (failed < count && (outcome = solve_one(b, first + failed)) == FMC_SOLVED)
                failed++;
        if (outcome != FMC_SOLVED) return explain(b, outcome, first + failed, error);
    }
    return FMC_OK;
}

static fmc_status solve_batch(batch *b, const fmc_host *host, fmc_error *error) {
    FMC_REQUIRE(b->cost && b->column_of, error, "cost or column_of is NULL");
    FMC_REQUIRE(!b->row_duals == !b->column_duals, error,
                "row_duals and column_duals must both be given, or both be NULL");
    FMC_REQUIRE(b->rows && b->columns, error, "rows and columns must be at least 1");
    FMC_REQUIRE((double)b->count * (double)b->rows * (double)b->columns < 0x1p56, error,
                "%zu cost matrices of %zu x %zu cannot lie in memory", b->count, b->rows,
                b->columns);
    if (!b->count) return FMC_OK;
    fmc_arena arena;
    fmc_status status = fmc_arena_open(&arena, host, error);
    if (status == FMC_OK) status = solve_in_arena(b, &arena, error);
    fmc_arena_release(&arena);
    return status;
}

#define BATCH_OF_ARGUMENTS(of_integers)                                                            \
    {.cost = cost,                                                                                 \
     .integers = of_integers,                                                                      \
     .count = count,                                                                               \
     .rows = rows,                                                                                 \
     .columns = columns,                                                                           \
     .sign = maximize ? -1 : 1,                                                                    \
     .column_of = column_of,                                                                       \
     .row_duals = row_duals,                                                                       \
     .column_duals = column_duals}

fmc_status fmc_assign(const double *cost, size_t count, size_t rows, size_t columns, int maximize,
                      int64_t *column_of, double *row_duals, double *column_duals,
                      const fmc_host *host, fmc_error *error) {
    batch b = BATCH_OF_ARGUMENTS(false);
    return solve_batch(&b, host, error);
}

fmc_status fmc_assign_integers(const int64_t *cost, size_t count, size_t rows, size_t columns,
                               int maximize, int64_t *column_of, int64_t *row_duals,
                               int64_t *column_duals, const fmc_host *host, fmc_error *error) {
    batch b = BATCH_OF_ARGUMENTS(true);
    return solve_batch(&b, host, error);
}
