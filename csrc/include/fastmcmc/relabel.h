/* Undoing label switching in any sampler's draws, and the assignment problem behind it.
 *
 * Arrays are row-major and belong to the caller. Labels count from 0. A draw's permutation has k
 * entries, and reorders its components as new[j] = old[permutation[j]]. Every call runs on the
 * caller's thread; after a failure its outputs are unspecified. */
#ifndef FASTMCMC_RELABEL_H
#define FASTMCMC_RELABEL_H

#include "fastmcmc/base.h"

/* Solves `count` assignment problems, each rows x columns.
 *
 * An infinite cost (minus infinity when maximising) forbids a pair. NaN, the other infinity and a
 * problem with no complete assignment are refused. `column_of` (count x rows) gets each row's
 * column, or -1 for the rows that are left over when there are fewer columns.
 *
 * The duals (count x rows and count x columns) are both NULL or both given. A row's and a column's
 * add up to at most their cost (at least, when maximising), with equality on the assignment, and
 * are zero for whatever is left over. */
FMC_API FMC_CHECKED fmc_status fmc_assign(const double *cost, size_t count, size_t rows,
                                          size_t columns, int maximize, int64_t *column_of,
                                          double *row_duals, double *column_duals,
                                          const fmc_host *host, fmc_error *error);

/* The same, exact for all 64-bit costs. Duals that do not fit give FMC_NUMERICAL. */
FMC_API FMC_CHECKED fmc_status fmc_assign_integers(const int64_t *cost, size_t count, size_t rows,
                                                   size_t columns, int maximize, int64_t *column_of,
                                                   int64_t *row_duals, int64_t *column_duals,
                                                   const fmc_host *host, fmc_error *error);

/* ECR: gives each draw of `labels` (draws x n) the permutation under which most labels equal those
 * of `pivot` (n). Ties go to the lexicographically smallest relabelled vector, and empty components
 * are shuffled by the random stream (seed, part); give each chunk of a long run its own `part`.
 * `matches` and `tied` (draws each) may be NULL. */
FMC_API FMC_CHECKED fmc_status fmc_ecr(const uint8_t *labels, size_t draws, size_t n, size_t k,
                                       const uint8_t *pivot, uint64_t seed, uint64_t part,
                                       int64_t *permutations, int64_t *matches, uint8_t *tied,
                                       const fmc_host *host, fmc_error *error);

/* Pivotal reordering: gives each draw of `parameters` (draws x k x width) the permutation that
 * brings it nearest to `pivot` (k x width). `squared_distances` (draws) may be NULL. */
FMC_API FMC_CHECKED fmc_status fmc_pra(const double *parameters, size_t draws, size_t k,
                                       size_t width, const double *pivot, int64_t *permutations,
                                       double *squared_distances, const fmc_host *host,
                                       fmc_error *error);

/* Checks `probabilities` (draws x n x k), and adds each draw, permuted, to `totals` (n x k). */
FMC_API FMC_CHECKED fmc_status fmc_add_probabilities(const double *probabilities, size_t draws,
                                                     size_t n, size_t k,
                                                     const int64_t *permutations, double *totals,
                                                     fmc_error *error);

/* One pass of Stephens' method over draws that fmc_add_probabilities has put into `totals`. A draw
 * takes the permutation of least divergence from q, whose finite logarithms are `log_q` (n x k),
 * unless its own is as good. `totals` follows, and `changed` gets the number of draws that moved.
 * Take q from `totals` and repeat, over all chunks of the run, until none moves. */
FMC_API FMC_CHECKED fmc_status fmc_stephens_pass(const double *probabilities, size_t draws,
                                                 size_t n, size_t k, const double *log_q,
                                                 int64_t *permutations, double *totals,
                                                 size_t *changed, const fmc_host *host,
                                                 fmc_error *error);

/* Renames `labels` (draws x n) to go with the permuted components. `renamed` may be `labels`. */
FMC_API FMC_CHECKED fmc_status fmc_rename_labels(const uint8_t *labels, size_t draws, size_t n,
                                                 size_t k, const int64_t *permutations,
                                                 uint8_t *renamed, fmc_error *error);

#endif
