#include "base/matrix.h"

#include <math.h>

bool fmc_cholesky(size_t d, const double *matrix, double *factor) {
    for (size_t i = 0; i < d; i++) {
        for (size_t j = 0; j <= i; j++) {
            double rest = matrix[i * d + j];
            for (size_t l = 0; l < j; l++) rest -= factor[i * d + l] * factor[j * d + l];
            if (j == i && !(rest > 0 && isfinite(rest))) return false;
            factor[i * d + j] = j < i ? rest / factor[j * d + j] : sqrt(rest);
        }
        for (size_t j = i + 1; j < d; j++) factor[i * d + j] = 0;
    }
    return true;
}

static void factor_anyhow(size_t d, double *matrix, bool definite) {
    for (size_t j = 0; j < d; j++) {
        double *row = matrix + j * d, least = fmax(FMC_LEAST_PIVOT * row[j], 1e-300);
        double rest = row[j] - fmc_dot(j, row, row);
        bool independent = rest > least;
        row[j] = independent ? sqrt(rest) : definite ? sqrt(least) : 0;
        for (size_t i = j + 1; i < d; i++) {
            double *below = matrix + i * d;
            below[j] = independent ? (below[j] - fmc_dot(j, below, row)) / row[j] : 0;
            row[i] = 0;
        }
    }
}

void fmc_cholesky_semidefinite(size_t d, double *matrix) { factor_anyhow(d, matrix, false); }

void fmc_cholesky_definite(size_t d, double *matrix) { factor_anyhow(d, matrix, true); }

void fmc_solve_lower(size_t d, const double *factor, double *x) {
    for (size_t i = 0; i < d; i++, factor += d)
        x[i] = factor[i] != 0 ? (x[i] - fmc_dot(i, factor, x)) / factor[i] : 0;
}

void fmc_solve_upper(size_t d, const double *factor, double *x) {
    for (size_t i = d; i--;) {
        const double *row = factor + i * d;
        x[i] = row[i] != 0 ? x[i] / row[i] : 0;
        for (size_t j = 0; j < i; j++) x[j] -= row[j] * x[i];
    }
}

void fmc_invert_lower(size_t d, double *factor) {
    for (size_t i = 0; i < d; i++) {
        double *row = factor + i * d, reciprocal = 1 / row[i];
        for (size_t l = 0; l < i; l++) {
            double entry = -row[l] * reciprocal;
            row[l] = 0;
            for (size_t j = 0; j <= l; j++) row[j] += entry * factor[l * d + j];
        }
        row[i] = reciprocal;
    }
}

void fmc_multiply_lower(size_t d, double *left, const double *right) {
    for (size_t i = 0; i < d; i++, left += d) {
        for (size_t l = 0; l <= i; l++) {
            double entry = left[l];
            left[l] = 0;
            for (size_t j = 0; j <= l; j++) left[j] += entry * right[l * d + j];
        }
    }
}

void fmc_outer_square(size_t d, const double *factor, double *out) {
    for (size_t i = 0; i < d; i++)
        for (size_t j = 0; j <= i; j++)
            out[i * d + j] = out[j * d + i] = fmc_dot(j + 1, factor + i * d, factor + j * d);
}

void fmc_inner_square(size_t d, const double *factor, double *out) {
    for (size_t i = 0; i < d; i++) {
        for (size_t j = 0; j <= i; j++) {
            double total = 0;
            for (size_t l = i; l < d; l++) total += factor[l * d + i] * factor[l * d + j];
            out[i * d + j] = out[j * d + i] = total;
        }
    }
}
