/* A row of hmm_rows.h times a matrix, for the recursions that sum over paths. */
#ifndef FMC_HMM_PRODUCTS_H
#define FMC_HMM_PRODUCTS_H

#include "simd/hmm_rows.h"

/* `width` vectors of x times a matrix, whose columns for them start at `matrix`. */
INLINE void times_columns(size_t k, size_t stride, const double *x, const double *matrix,
                          size_t width, vd *out) {
    size_t i = 0;
    vd even[4] = {0}, odd[4] = {0};
    for (; i + 2 <= k; i += 2, matrix += 2 * stride) {
        UNROLL
        for (size_t v = 0; v < width; v++) {
            even[v] += x[i] * vd_load(matrix + v * DOUBLE_LANES);
            odd[v] += x[i + 1] * vd_load(matrix + stride + v * DOUBLE_LANES);
        }
    }
    UNROLL
    for (size_t v = 0; v < width; v++) {
        if (i < k) even[v] += x[i] * vd_load(matrix + v * DOUBLE_LANES);
        out[v] = even[v] + odd[v];
    }
}

static void times_in_memory(size_t k, size_t stride, const double *x, const double *matrix,
                            vd *out) {
    size_t j = 0;
    for (; j + 3 * DOUBLE_LANES < k; j += 4 * DOUBLE_LANES)
        times_columns(k, stride, x, matrix + j, 4, out + j / DOUBLE_LANES);
    for (; j + DOUBLE_LANES < k; j += 2 * DOUBLE_LANES)
        times_columns(k, stride, x, matrix + j, 2, out + j / DOUBLE_LANES);
    if (j < k) times_columns(k, stride, x, matrix + j, 1, out + j / DOUBLE_LANES);
}

/* A row times one of the chain's matrices. */
INLINE void times(size_t small, const fmc_markov *markov, const vd *x, const double *matrix,
                  vd *out) {
    size_t k = small;
    if (!small) times_in_memory(markov->k, markov->stride, (const double *)x, matrix, out);
    EACH_VECTOR(v) {
        vd sum[2] = {0};
        EACH(i) {
            vd term = spread(small, x, i) *
                      vd_load(matrix + i * stride_of(small, markov) + v * DOUBLE_LANES);
            sum[i % 2] = i < 2 ? term : sum[i % 2] + term;
        }
        out[v] = sum[0] + sum[1];
    }
}

#endif
