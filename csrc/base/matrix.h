/* Small dense matrices in row order. */
#ifndef FMC_MATRIX_H
#define FMC_MATRIX_H

#include <stdbool.h>
#include <stddef.h>

/* The lower factor of a symmetric matrix, of which only the lower triangle is read; false unless it
 * is positive definite. `factor` may be the input. */
bool fmc_cholesky(size_t d, const double *matrix, double *factor);

/* A pivot below this share of its diagonal entry is taken for rounding error. */
#define FMC_LEAST_PIVOT 1e-13

/* In place, for a matrix that may be singular: a column that depends on earlier ones is zero. */
void fmc_cholesky_semidefinite(size_t d, double *matrix);

/* In place, and never singular: such a column gets the least pivot. */
void fmc_cholesky_definite(size_t d, double *matrix);

/* x becomes the solution of L x = x, or of L' x = x, with zero where L has no pivot. */
void fmc_solve_lower(size_t d, const double *factor, double *x);
void fmc_solve_upper(size_t d, const double *factor, double *x);

/* In place. */
void fmc_invert_lower(size_t d, double *factor);

/* For lower triangular matrices: `left` becomes left times right. */
void fmc_multiply_lower(size_t d, double *left, const double *right);

/* The whole of L L', and of L' L. */
void fmc_outer_square(size_t d, const double *factor, double *out);
void fmc_inner_square(size_t d, const double *factor, double *out);

static inline double fmc_dot(size_t count, const double *a, const double *b) {
    double total = 0;
    for (size_t i = 0; i < count; i++) total += a[i] * b[i];
    return total;
}

#endif
