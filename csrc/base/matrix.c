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
