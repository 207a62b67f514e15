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

/* Combines the vectors at i and j. The twiddle w is applied after the sum, or before it. */
INLINE void butterfly(fmc_complex z, size_t i, size_t j, vd wr, vd wi, bool after) {
    vd ar = vd_load(z.real + i), ai = vd_load(z.imaginary + i);
    vd br = vd_load(z.real + j), bi = vd_load(z.imaginary + j);
    vd dr = after ? ar - br : br, di = after ? ai - bi : bi;
    vd tr = dr * wr - di * wi, ti = dr * wi + di * wr;
    vd_store(z.real + i, ar + (after ? br : tr));
    vd_store(z.imaginary + i, ai + (after ? bi : ti));
    vd_store(z.real + j, after ? tr : ar - tr);
    vd_store(z.imaginary + j, after ? ti : ai - ti);
}

/* A stage whose partners are less than a vector apart works on transposed squares, in which each
 * lane has a run of its own. */
INLINE void stage(fmc_complex z, size_t size, size_t half, fmc_complex twiddles, bool after) {
    bool transposed = half < DOUBLE_LANES;
    size_t gap = transposed ? half * DOUBLE_LANES : half;
    const double *wr = twiddles.real + half, *wi = twiddles.imaginary + half;
    for (size_t j = 0; j < gap; j += DOUBLE_LANES) {
        vd real = transposed ? vd_all(wr[j / DOUBLE_LANES]) : vd_load(wr + j);
        vd imaginary = transposed ? vd_all(wi[j / DOUBLE_LANES]) : vd_load(wi + j);
        for (size_t i = j; i < size; i += 2 * gap) butterfly(z, i, i + gap, real, imaginary, after);
    }
}

static void transpose_squares(double *x, size_t size) {
    for (double *square = x; square < x + size; square += DOUBLE_LANES * DOUBLE_LANES) {
        UNROLL
        for (size_t i = 1; i < DOUBLE_LANES; i++) {
            UNROLL
            for (size_t j = 0; j < i; j++) {
                double kept = square[i * DOUBLE_LANES + j];
                square[i * DOUBLE_LANES + j] = square[j * DOUBLE_LANES + i];
                square[j * DOUBLE_LANES + i] = kept;
            }
        }
    }
}

/* Larger transforms are halved until they fit in the first-level cache. */
enum { CACHED_SIZE = 512 };

static fmc_complex upper_half(fmc_complex z, size_t size) {
    return (fmc_complex){z.real + size / 2, z.imaginary + size / 2};
}

static void transform_to_scrambled(fmc_complex z, size_t size, fmc_complex twiddles) {
    for (size_t half = size / 2; half > 0; half /= 2) {
        stage(z, size, half, twiddles, true);
        if (size > CACHED_SIZE) {
            transform_to_scrambled(z, half, twiddles);
            transform_to_scrambled(upper_half(z, size), half, twiddles);
            return;
        }
        if (half != DOUBLE_LANES) continue;
        transpose_squares(z.real, size);
        transpose_squares(z.imaginary, size);
    }
}

static void transform_from_scrambled(fmc_complex z, size_t size, fmc_complex twiddles) {
    if (size > CACHED_SIZE) {
        transform_from_scrambled(z, size / 2, twiddles);
        transform_from_scrambled(upper_half(z, size), size / 2, twiddles);
    }
    for (size_t half = size > CACHED_SIZE ? size / 2 : 1; half < size; half *= 2) {
        if (half == DOUBLE_LANES) {
            transpose_squares(z.real, size);
            transpose_squares(z.imaginary, size);
        }
        stage(z, size, half, twiddles, false);
    }
}

static void add_power(fmc_complex z, size_t size, double *power) {
    double scale = 1 / (double)size;
    for (size_t i = 0; i < size; i += DOUBLE_LANES) {
        vd real = vd_load(z.real + i), imaginary = vd_load(z.imaginary + i);
        vd_store(power + i, vd_load(power + i) + scale * (real * real + imaginary * imaginary));
    }
}

const fmc_series_kernels FMC_TARGETED(fmc_series_kernels) = {
    extent,    centre, add_lagged_products, transform_to_scrambled, transform_from_scrambled,
    add_power,
};
