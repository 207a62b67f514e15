/* Sums by label of one column, for the families whose statistics they are. */
#ifndef FMC_MOMENTS_H
#define FMC_MOMENTS_H

#include "simd/vector.h"

/* Components from..from + group - 1 together: enough independent sums to hide their latency. */
INLINE void add_group_moments(const double *y, const uint8_t *labels, size_t count, size_t from,
                              size_t group, const double *centre, bool squares, double *sums,
                              size_t stride) {
    vd sum[4] = {0}, square[4] = {0};
    for (size_t i = 0; i < count; i += DOUBLE_LANES) {
        vl label = vl_load_labels(labels + i);
        vd x = vd_load(y + i);
        UNROLL
        for (size_t g = 0; g < group; g++) {
            vd own = vd_where_label(label, from + g, centre ? x - centre[from + g] : x);
            sum[g] += own;
            if (squares) square[g] += own * own;
        }
    }
    UNROLL
    for (size_t g = 0; g < group; g++) {
        sums[(from + g) * stride] += vd_sum(sum[g]);
        if (squares) sums[(from + g) * stride + 1] += vd_sum(square[g]);
    }
}

/* For each label j, adds the sum of y - centre[j] to sums[j * stride] and, if asked, the sum of its
 * square to the entry after. `centre` is a constant NULL, or never NULL. */
INLINE void add_moments(const double *y, const uint8_t *labels, size_t count, size_t k,
                        const double *centre, bool squares, double *sums, size_t stride) {
    /* Vector sums cost time in proportion to k, and scattered ones do not. */
    if (k > 2 * DOUBLE_LANES) {
        for (size_t i = 0; i < count; i++) {
            if (labels[i] == FMC_NO_LABEL) continue;
            double own = centre ? y[i] - centre[labels[i]] : y[i], *sum = sums + labels[i] * stride;
            sum[0] += own;
            if (squares) sum[1] += own * own;
        }
        return;
    }
    size_t j = 0;
    for (; j + 4 <= k; j += 4)
        add_group_moments(y, labels, count, j, 4, centre, squares, sums, stride);
    if (k - j == 3) add_group_moments(y, labels, count, j, 3, centre, squares, sums, stride);
    if (k - j == 2) add_group_moments(y, labels, count, j, 2, centre, squares, sums, stride);
    if (k - j == 1) add_group_moments(y, labels, count, j, 1, centre, squares, sums, stride);
}

/* As add_moments, with weights[j * weight_stride + i] in place of labels. */
INLINE void add_weighted_moments(const double *y, const double *weights, size_t weight_stride,
                                 size_t count, size_t k, const double *centre, bool squares,
                                 double *sums, size_t stride) {
    for (size_t j = 0; j < k; j++) {
        vd sum = {0}, square = {0};
        for (size_t i = 0; i < count; i += DOUBLE_LANES) {
            vd own = vd_load(y + i) - (centre ? centre[j] : 0);
            vd weighted = own * vd_load(weights + j * weight_stride + i);
            sum += weighted;
            square += weighted * own;
        }
        sums[j * stride] += vd_sum(sum);
        if (squares) sums[j * stride + 1] += vd_sum(square);
    }
}

#endif
