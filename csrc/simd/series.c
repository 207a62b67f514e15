#include "simd/series.h"

#include "simd/vector.h"

static bool extent(const double *x, size_t count, double *low, double *high) {
    vd lows = vd_all(x[0]), highs = lows, poison = {0};
    size_t i = 0;
    for (; i + DOUBLE_LANES <= count; i += DOUBLE_LANES) {
        vd value = vd_load(x + i);
        lows = vd_min(lows, value);
        highs = vd_max(highs, value);
        poison += value * 0;
    }
    *low = *high = x[0];
    double zero = vd_sum(poison);
    for (size_t lane = 0; lane < DOUBLE_LANES; lane++) {
        double left_over = x[FMC_MIN(i + lane, count - 1)];
        *low = FMC_MIN(*low, FMC_MIN(lows[lane], left_over));
        *high = FMC_MAX(*high, FMC_MAX(highs[lane], left_over));
        zero += left_over * 0;
    }
    return zero == 0;
}

static double centre(double *x, size_t count, double *mean) {
    size_t whole = count - count % DOUBLE_LANES;
    double first = x[0];
    vd sums = {0}, squares = {0};
    for (size_t i = 0; i < whole; i += DOUBLE_LANES) sums += vd_load(x + i) - first;
    double sum = vd_sum(sums);
    for (size_t i = whole; i < count; i++) sum += x[i] - first;
    double average = first + sum / (double)count;
    for (size_t i = 0; i < whole; i += DOUBLE_LANES) {
        vd value = vd_load(x + i) - average;
        vd_store(x + i, value);
        squares += value * value;
    }
    double total = vd_sum(squares);
    for (size_t i = whole; i < count; i++) {
        x[i] -= average;
        total += x[i] * x[i];
    }
    *mean = average;
    return total;
}

static void add_lagged_products(const double *x, size_t count, size_t lag, double *sums) {
    vd totals[FMC_LAG_BLOCK] = {{0}};
    size_t i = 0;
    for (; i + lag + FMC_LAG_BLOCK + DOUBLE_LANES <= count + 1; i += DOUBLE_LANES) {
        vd value = vd_load(x + i);
        UNROLL
        for (size_t j = 0; j < FMC_LAG_BLOCK; j++) {
            totals[j] += value * vd_load(x + i + lag + j);
        }
    }
    UNROLL
    for (size_t j = 0; j < FMC_LAG_BLOCK; j++) sums[j] += vd_sum(totals[j]);
    for (; i + lag < count; i++) {
        size_t reach = FMC_MIN((size_t)FMC_LAG_BLOCK, count - i - lag);
        for (size_t j = 0; j < reach; j++) sums[j] += x[i] * x[i + lag + j];
    }
}

/* Combines entries i and i + half with twiddle w, which is applied after or before the sum. */
#define BUTTERFLY(type, load, store, z, i, half, twiddles, w, after)                               \
    do {                                                                                           \
        type ar = load(z.real + i), ai = load(z.imaginary + i);                                    \
        type br = load(z.real + i + half), bi = load(z.imaginary + i + half);                      \
        type wr = load(twiddles.real + w), wi = load(twiddles.imaginary + w);                      \
        type dr = after ? ar - br : br, di = after ? ai - bi : bi;                                 \
        type tr = dr * wr - di * wi, ti = dr * wi + di * wr;                                       \
        store(z.real + i, ar + (after ? br : tr));                                                 \
        store(z.imaginary + i, ai + (after ? bi : ti));                                            \
        store(z.real + i + half, after ? tr : ar - tr);                                            \
        store(z.imaginary + i + half, after ? ti : ai - ti);                                       \
    } while (0)

INLINE double load_one(const double *from) { return *from; }
INLINE void store_one(double *to, double x) { *to = x; }

INLINE void stage(fmc_complex z, size_t size, size_t half, fmc_complex twiddles, bool after) {
    for (size_t start = 0; start < size; start += 2 * half) {
        if (half >= DOUBLE_LANES) {
            for (size_t j = 0; j < half; j += DOUBLE_LANES) {
                BUTTERFLY(vd, vd_load, vd_store, z, start + j, half, twiddles, half + j, after);
            }
        } else if (half == 1) {
            double *real = z.real + start, *imaginary = z.imaginary + start;
            double ar = real[0], ai = imaginary[0], br = real[1], bi = imaginary[1];
            real[0] = ar + br, imaginary[0] = ai + bi, real[1] = ar - br, imaginary[1] = ai - bi;
        } else {
            UNROLL
            for (size_t j = 0; j < half; j++) {
                BUTTERFLY(double, load_one, store_one, z, start + j, half, twiddles, half + j,
                          after);
            }
        }
    }
}

/* Larger transforms are halved until they fit in the first-level cache. */
enum { CACHED_SIZE = 512 };

static fmc_complex upper_half(fmc_complex z, size_t size) {
    return (fmc_complex){z.real + size / 2, z.imaginary + size / 2};
}

static void transform_to_reversed(fmc_complex z, size_t size, fmc_complex twiddles) {
    size_t last = size > CACHED_SIZE ? size / 2 : 8;
    for (size_t half = size / 2; half >= last; half /= 2) stage(z, size, half, twiddles, true);
    if (size > CACHED_SIZE) {
        transform_to_reversed(z, size / 2, twiddles);
        transform_to_reversed(upper_half(z, size), size / 2, twiddles);
    } else {
        stage(z, size, 4, twiddles, true);
        stage(z, size, 2, twiddles, true);
        stage(z, size, 1, twiddles, true);
    }
}

static void transform_from_reversed(fmc_complex z, size_t size, fmc_complex twiddles) {
    if (size > CACHED_SIZE) {
        transform_from_reversed(z, size / 2, twiddles);
        transform_from_reversed(upper_half(z, size), size / 2, twiddles);
    } else {
        stage(z, size, 1, twiddles, false);
        stage(z, size, 2, twiddles, false);
        stage(z, size, 4, twiddles, false);
    }
    size_t first = size > CACHED_SIZE ? size / 2 : 8;
    for (size_t half = first; half < size; half *= 2) stage(z, size, half, twiddles, false);
}

const fmc_series_kernels FMC_TARGETED(fmc_series) = {
    extent, centre, add_lagged_products, transform_to_reversed, transform_from_reversed,
};
