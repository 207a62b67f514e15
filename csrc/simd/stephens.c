#include "simd/stephens.h"

#include "simd/vector.h"

/* Hardware prefetchers stop at each page, and these loops do too little to hide that. */
INLINE void fetch_ahead(const double *p) {
    __builtin_prefetch((const void *)((uintptr_t)p + 2048));
}

static double checked_sum(const double *p, size_t count) {
    vd sums = {0};
    vl negative = {0};
    size_t e = 0;
    for (; e + DOUBLE_LANES <= count; e += DOUBLE_LANES) {
        fetch_ahead(p + e);
        sums += vd_load(p + e);
        negative |= (vl)(vd_load(p + e) < 0);
    }
    double sum = vi_any((vi)negative) ? NAN : vd_sum(sums);
    for (; e < count; e++) sum += p[e] < 0 ? NAN : p[e];
    return sum;
}

static void add(const double *p, size_t count, double *totals) {
    size_t e = 0;
    for (; e + DOUBLE_LANES <= count; e += DOUBLE_LANES)
        vd_store(totals + e, vd_load(totals + e) + vd_load(p + e));
    for (; e < count; e++) totals[e] += p[e];
}

/* `width` columns of p from j, against a vector of log_q's from l. */
INLINE void gain_block(const double *p, const double *log_q, size_t n, size_t k, size_t l, size_t j,
                       size_t width, double *gain) {
    vd sums[8] = {{0}};
    for (size_t i = 0; i < n; i++) {
        vd logs = vd_load(log_q + i * k + l);
        fetch_ahead(p + i * k);
        UNROLL
        for (size_t c = 0; c < width; c++) sums[c] += logs * p[i * k + j + c];
    }
    UNROLL
    for (size_t c = 0; c < width; c++) {
        double lanes[DOUBLE_LANES];
        vd_store(lanes, sums[c]);
        for (size_t lane = 0; lane < FMC_MIN(DOUBLE_LANES, k - l); lane++)
            gain[(l + lane) * k + j + c] = lanes[lane];
    }
}

static void gains(const double *p, const double *log_q, size_t n, size_t k, double *gain) {
    for (size_t l = 0; l < k; l += DOUBLE_LANES)
        for (size_t j = 0; j < k; j += 8) {
#define BLOCK(width)                                                                               \
    if (FMC_MIN(8, k - j) == width) gain_block(p, log_q, n, k, l, j, width, gain)
            BLOCK(1);
            BLOCK(2);
            BLOCK(3);
            BLOCK(4);
            BLOCK(5);
            BLOCK(6);
            BLOCK(7);
            BLOCK(8);
        }
}

const fmc_stephens_kernels FMC_TARGETED(fmc_stephens_loops) = {checked_sum, add, gains};
