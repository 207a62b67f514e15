#include "simd/pairs.h"

#include "simd/functions.h"

INLINE vd height(fmc_parabola parabola, vd y) {
    vd deviation = y - parabola.mean;
    return deviation * parabola.curvature * deviation + parabola.peak;
}

/* log(e^a + e^b) is max(a, b) + log(1 + e^-|a - b|). The second terms are multiplied up, which
 * cannot overflow within a block, and leaves one logarithm in all. */
INLINE double gain_over(const fmc_contest *contest, size_t others, const double *y,
                        const uint8_t *labels, size_t count) {
    vd total = {0}, above = vd_all(1), below = vd_all(1);
    for (size_t i = 0; i < count; i += DOUBLE_LANES) {
        vl label = vl_load_labels(labels + i), all = vl_all(-1);
        vl member = (vl)vd_where_label(label, contest->labels[0], (vd)all) |
                    (vl)vd_where_label(label, contest->labels[1], (vd)all);
        vd x = vd_load(y + i), other = height(contest->other[0], x);
        vd a = height(contest->pair[0], x), b = height(contest->pair[1], x);
        above += above * (vd)(member & (vl)vd_exp(-vd_abs(a - b)));
        if (others == 2) {
            vd second = height(contest->other[1], x);
            below += below * (vd)(member & (vl)vd_exp(-vd_abs(other - second)));
            other = vd_max(other, second);
        }
        total += (vd)(member & (vl)(vd_max(a, b) - other));
    }
    return vd_sum(total + vd_log(others == 2 ? above / below : above));
}

static double gain(const fmc_contest *contest, const double *y, const uint8_t *labels,
                   size_t count) {
    return contest->others == 1 ? gain_over(contest, 1, y, labels, count)
                                : gain_over(contest, 2, y, labels, count);
}

const fmc_pair_kernels FMC_TARGETED(fmc_pair_kernels) = {.gain = gain};
