#include "simd/stephens.h"

#include "simd/vector.h"

/* Hardware prefetchers stop at each page, and these loops do too little to hide that. */
INLINE void fetch_ahead(const double *p) {
    __builtin_prefetch((const void *)((uintptr_t)p + 2048));
}

static double add(const double *p, size_t count, double *totals) {
    vd sums = {0}, lowest = {0};
    size_t e = 0;
    for (; e + DOUBLE_LANES <= count; e += DOUBLE_LANES) {
        fetch_ahead(p + e);
        fetch_ahead(totals + e);
        vd values = vd_load(p + e);
        sums += values;
        lowest = vd_min(lowest, values);
        vd_store(totals + e, vd_load(totals + e) + values);
    }
    double sum = vd_sum(lowest) < 0 ? NAN : vd_sum(sums);
    for (; e < count; e++) {
        sum += p[e] < 0 ? NAN : p[e];
        totals[e] += p[e];
    }
    return sum;
}

/* The indices with which vf_lookup reorders doubles. */
INLINE vi as_halves(const int64_t *order, size_t k) {
    int32_t halves[FLOAT_LANES] = {0};
    for (size_t h = 0; h < 2 * k; h++) halves[h] = (int32_t)(2 * order[h / 2] + (int64_t)(h % 2));
    return vi_load(halves);
}

static void move(const double *p, size_t n, size_t k, const int64_t *from, const int64_t *to,
                 double *totals) {
    enum { ROWS = 16 };
    size_t i = 0;
    if (k <= DOUBLE_LANES) {
        /* Rows overlap as vectors, and adding them to the totals one by one would stall. */
        double change[ROWS * DOUBLE_LANES];
        vi gained = as_halves(to, k), lost = as_halves(from, k);
        for (; (i + ROWS) * k + DOUBLE_LANES <= n * k; i += ROWS) {
            for (size_t r = 0; r < ROWS; r++) {
                fetch_ahead(p + (i + r) * k);
                vf row = (vf)vd_load(p + (i + r) * k);
                vd_store(change + r * k, (vd)vf_lookup(row, gained) - (vd)vf_lookup(row, lost));
            }
            add(change, ROWS * k, totals + i * k);
        }
    }
    for (; i < n; i++)
        for (size_t l = 0; l < k; l++)
            totals[i * k + l] += p[i * k + (size_t)to[l]] - p[i * k + (size_t)from[l]];
}

/* `width` columns of p from j, against a vector of log_q's from l. */
INLINE void gain_block(const double *p, const double *log_q, size_t n, size_t k, size_t l, size_t j,
                       size_t width, double *gain) {
    vd sums[8] = {{0}};
    for (size_t i = 0; i < n; i++) {
        vd logs = vd_load(log_q + i * k + l);
        fetch_ahead(p + i * k);
        fetch_ahead(log_q + i * k);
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

const fmc_stephens_kernels FMC_TARGETED(fmc_stephens_loops) = {add, move, gains};
