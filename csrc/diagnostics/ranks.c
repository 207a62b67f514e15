#include "diagnostics/ranks.h"

#include <float.h>
#include <math.h>

enum { AHEAD = 24 };

static double rational(const double coefficients[2][8], double x) {
    double numerator = 0, denominator = 0;
    for (size_t i = 0; i < 8; i++) {
        numerator = numerator * x + coefficients[0][i];
        denominator = denominator * x + coefficients[1][i];
    }
    return numerator / denominator;
}

/* Wichura (1988), for probabilities from 1e-11 to one half. */
static double normal_quantile(double p) {
    static const double middle[2][8] = {
        {2509.0809287301226727, 33430.575583588128105, 67265.770927008700853, 45921.953931549871457,
         13731.693765509461125, 1971.5909503065514427, 133.14166789178437745, 3.387132872796366608},
        {5226.495278852854561, 28729.085735721942674, 39307.89580009271061, 21213.794301586595867,
         5394.1960214247511077, 687.1870074920579083, 42.313330701600911252, 1}};
    static const double tail[2][8] = {
        {7.7454501427834140764e-4, 0.0227238449892691845833, 0.24178072517745061177,
         1.27045825245236838258, 3.64784832476320460504, 5.7694972214606914055,
         4.6303378461565452959, 1.42343711074968357734},
        {1.05075007164441684324e-9, 5.475938084995344946e-4, 0.0151986665636164571966,
         0.14810397642748007459, 0.68976733498510000455, 1.6763848301838038494,
         2.05319162663775882187, 1}};
    double q = p - 0.5;
    return q >= -0.425 ? q * rational(middle, 0.180625 - q * q)
                       : -rational(tail, sqrt(-log(p)) - 1.6);
}

/* The score of the rank that lies midway between two positions with the given sum. */
static inline double normal_score(size_t sum, size_t count, double *known) {
    bool mirrored = sum >= count;
    size_t lower = mirrored ? 2 * (count - 1) - sum : sum;
    /* Whole ranks are stored together, as they are all that untied draws need. */
    double *score = known + lower / 2 + lower % 2 * (count / 2);
    if (*score == 0) *score = normal_quantile(((double)lower / 2 + 0.625) / ((double)count + 0.25));
    return mirrored ? -*score : *score;
}

/* Neighbours are tied when they differ by at most `relative * (value + offset)`. */
static inline __attribute__((always_inline)) void score(const fmc_item *sorted, size_t count,
                                                        double relative, double offset,
                                                        double *known, double *out) {
    for (size_t first = 0; first < count; first++) {
        if (first + AHEAD < count) __builtin_prefetch(out + sorted[first + AHEAD].place, 1);
        double limit = sorted[first].value;
        if (relative > 0) limit += relative * (limit + offset);
        size_t last = first;
        while (last + 1 < count && sorted[last + 1].value <= limit) last++;
        double z = normal_score(first + last, count, known);
        for (; first < last; first++) out[sorted[first].place] = z;
        out[sorted[last].place] = z;
    }
}

void fmc_score_ranks(const fmc_item *sorted, size_t count, double *known, double *out) {
    score(sorted, count, 0, 0, known, out);
}

/* Merging outwards from the median saves a second sort. Distances that differ only by rounding are
 * tied, or the result would depend on the units of the draws. Halving prevents overflow. */
void fmc_score_folded_ranks(const fmc_item *sorted, size_t count, double below, double above,
                            fmc_item *spare, double *known, double *out) {
    size_t left = 0, right = count, done = 0;
    while (left < right) {
        size_t middle = (left + right) / 2;
        if (sorted[middle].value < above) {
            left = middle + 1;
        } else {
            right = middle;
        }
    }
    below /= 2, above /= 2;
    while (left > 0 && right < count) {
        double down = below - sorted[left - 1].value / 2, up = sorted[right].value / 2 - above;
        size_t goes_down = down < up, places[2] = {sorted[right].place, sorted[left - 1].place};
        spare[done++] = (fmc_item){FMC_MIN(down, up), places[goes_down]};
        left -= goes_down, right += 1 - goes_down;
    }
    while (left-- > 0)
        spare[done++] = (fmc_item){below - sorted[left].value / 2, sorted[left].place};
    for (; right < count; right++) {
        spare[done++] = (fmc_item){sorted[right].value / 2 - above, sorted[right].place};
    }
    score(spare, count, 2 * DBL_EPSILON, fmax(fabs(below), fabs(above)), known, out);
}
