/* Small dense matrices in row order. */
#ifndef FMC_MATRIX_H
#define FMC_MATRIX_H

#include <stdbool.h>
#include <stddef.h>

/* The lower factor of a symmetric matrix, of which only the lower triangle is read; false unless it
 * is positive definite. `factor` may be the input. */
bool fmc_cholesky(size_t d, const double *matrix, double *factor);

#endif
