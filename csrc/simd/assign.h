/* The assignment solvers, for callers that keep one across many problems of one shape. */
#ifndef FMC_ASSIGN_H
#define FMC_ASSIGN_H

#include "base/memory.h"
#include "simd/dispatch.h"

/* Up to this size, going through all subsets of the columns is the faster way. */
enum { FMC_SUBSET_LIMIT = 8 };

typedef enum {
    FMC_SOLVED,
    FMC_BAD_COST,
    FMC_INFEASIBLE,
    FMC_DUALS_OVERFLOW,
    FMC_SOLVE_CANCELLED
} fmc_outcome;

typedef struct fmc_solver fmc_solver;

/* `sign` is -1 to maximise, otherwise 1. */
typedef struct {
    /* Leaves the assignment and the duals of sign * unit * cost in the solver. */
    fmc_outcome (*by_paths)(fmc_solver *solver, const double *cost, double sign);
    /* For `count` small square problems. Starts with -1 the answers that it leaves to by_paths. */
    void (*by_subsets)(const double *cost, size_t count, size_t k, double sign, int64_t *column_of);
} fmc_assign_kernels;
FMC_DECLARE_TARGETS(fmc_assign_kernels, fmc_assign_kernels);

struct fmc_solver {
    const fmc_assign_kernels *kernels;
    const fmc_host *host;
    size_t rows, columns;        /* rows <= columns */
    int64_t *column_of, *row_of; /* -1 where free */
    double *row_dual, *column_dual;
    double unit; /* a power of two that keeps sums of huge costs finite */

    double *distance, *reached_from, *open_dual, *settled_distance;
    uint64_t *taken; /* one bit for each column */
    size_t *settled, *free_rows;
    size_t unpolled_work;
};

/* Ask the arena whether it worked. */
void fmc_solver_open(fmc_solver *solver, fmc_arena *arena, size_t rows, size_t columns,
                     fmc_level level);

/* Minimises `count` problems, without duals. On failure `failed` is the one at fault. */
fmc_outcome fmc_solve_many(fmc_solver *solver, const double *cost, size_t count, double sign,
                           int64_t *column_of, size_t *failed);

/* Counts `work` entries read, and polls the host after every few hundredths of a second. */
static inline bool fmc_solver_cancelled(fmc_solver *solver, size_t work) {
    if ((solver->unpolled_work += work) < (size_t)1 << 25) return false;
    solver->unpolled_work = 0;
    return fmc_cancelled(solver->host);
}

#endif
