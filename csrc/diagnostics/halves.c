#include "diagnostics/halves.h"

#include <math.h>
#include <string.h>

/* Beyond this lag, or while correlation stays this high, all lags by transform are cheaper. */
enum { MOST_DIRECT_LAGS = 192 };
static const double SLOW_DECAY = 0.7;

fmc_halves fmc_halves_take(fmc_arena *arena, const fmc_series_kernels *kernels, size_t chains,
                           size_t draws, bool with_ess) {
    fmc_halves halves = {.kernels = kernels, .chains = chains, .draws = draws, .length = draws / 2};
    halves.series = FMC_TAKE(arena, double, chains *draws);
    halves.means = FMC_TAKE(arena, double, 2 * chains);
    if (!with_ess) return halves;
    halves.size = FMC_SMALLEST_TRANSFORM;
    while (halves.size < 2 * halves.length) halves.size *= 2;
    halves.products = FMC_TAKE(arena, double, halves.size + FMC_LAG_BLOCK);
    halves.signal.real = FMC_TAKE(arena, double, halves.size);
    halves.signal.imaginary = FMC_TAKE(arena, double, halves.size);
    halves.twiddles.real = FMC_TAKE(arena, double, halves.size);
    halves.twiddles.imaginary = FMC_TAKE(arena, double, halves.size);
    return halves;
}

static double *half(const fmc_halves *halves, size_t index) {
    return halves->series + index / 2 * halves->draws +
           index % 2 * (halves->draws - halves->length);
}

void fmc_halves_centre(fmc_halves *halves) {
    size_t count = 2 * halves->chains;
    double n = (double)halves->length, squares = 0, grand_mean;
    for (size_t h = 0; h < count; h++) {
        squares += halves->kernels->centre(half(halves, h), halves->length, &halves->means[h]);
    }
    double between =
        halves->kernels->centre(halves->means, count, &grand_mean) / (double)(count - 1);
    halves->within = squares / (double)count / (n - 1);
    halves->pooled = halves->within * (n - 1) / n + between;
}

double fmc_halves_rhat(const fmc_halves *halves) {
    if (halves->within > 0) return sqrt(halves->pooled / halves->within);
    return halves->pooled > 0 ? (double)INFINITY : (double)NAN;
}

static void fill_twiddles(fmc_complex twiddles, size_t size) {
    size_t top = size / 2;
    for (size_t j = 0; j < top; j++) {
        double angle = -M_PI * (double)j / (double)top;
        twiddles.real[top + j] = cos(angle);
        twiddles.imaginary[top + j] = sin(angle);
    }
    for (size_t j = top - 1; j > 0; j--) {
        twiddles.real[j] = twiddles.real[2 * j];
        twiddles.imaginary[j] = twiddles.imaginary[2 * j];
    }
}

/* With a chain's halves as the two parts of a complex series, the real part of its autocorrelation
 * is the sum of theirs. Power spectra add up in any order, so nothing is unscrambled. */
static void find_all_products(fmc_halves *halves) {
    size_t size = halves->size, used = halves->length * sizeof(double), all = size * sizeof(double);
    fmc_complex z = halves->signal;
    double *power = halves->products;
    if (halves->twiddles.real[1] == 0) fill_twiddles(halves->twiddles, size);
    memset(power, 0, all);
    for (size_t chain = 0; chain < halves->chains; chain++) {
        memcpy(z.real, half(halves, 2 * chain), used);
        memcpy(z.imaginary, half(halves, 2 * chain + 1), used);
        memset(z.real + halves->length, 0, all - used);
        memset(z.imaginary + halves->length, 0, all - used);
        halves->kernels->transform_to_scrambled(z, size, halves->twiddles);
        halves->kernels->add_power(z, size, power);
    }
    memset(z.imaginary, 0, all);
    halves->kernels->transform_from_scrambled((fmc_complex){power, z.imaginary}, size,
                                              halves->twiddles);
}

/* Finds more products, and returns how many lags are now known. */
static size_t find_products(fmc_halves *halves, size_t known, double last_correlation) {
    if (known >= MOST_DIRECT_LAGS || (known > 0 && last_correlation > SLOW_DECAY)) {
        find_all_products(halves);
        return halves->length;
    }
    double *sums = memset(halves->products + known, 0, FMC_LAG_BLOCK * sizeof(double));
    for (size_t h = 0; h < 2 * halves->chains; h++) {
        halves->kernels->add_lagged_products(half(halves, h), halves->length, known, sums);
    }
    return known + FMC_LAG_BLOCK;
}

/* Geyer's (1992) initial monotone sequence, ended and capped as in R's posterior package. */
double fmc_halves_ess(fmc_halves *halves) {
    if (!(halves->pooled > 0)) return (double)NAN;
    double total = (double)(2 * halves->chains * halves->length);
    double base = 1 - halves->within / halves->pooled, slope = 1 / (total * halves->pooled);
    size_t known = find_products(halves, 0, 1), lag = 0;
    double even = 1, odd = base + slope * halves->products[1], smallest_pair = even + odd, sum = 0;
    while (lag + 5 < halves->length && even + odd > 0) {
        smallest_pair = FMC_MIN(smallest_pair, even + odd);
        sum += smallest_pair;
        lag += 2;
        if (lag >= known) known = find_products(halves, known, odd);
        even = base + slope * halves->products[lag];
        odd = base + slope * halves->products[lag + 1];
    }
    double time = lag == 0 ? 2 : 2 * sum - 1 + (even > 0 || even + odd >= 0 ? even : 0);
    return total / fmax(time, 1 / log10(total));
}
