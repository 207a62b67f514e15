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
    /* As a rule most columns stay, so each that moves has a pass of its own over a few rows. */
    for (; i < n; i += ROWS) {
        for (size_t e = 0; e < ROWS * k; e += 8) fetch_ahead(totals + i * k + e);
        for (size_t l = 0; l < k; l++) {
            if (to[l] == from[l]) continue;
            const double *gained = p + to[l], *lost = p + from[l];
            _Pragma("GCC unroll 4") for (size_t e = i * k; e < FMC_MIN(n, i + ROWS) * k; e += k)
                totals[e + l] += gained[e] - lost[e];
        }
    }
}

/* Twelve sums fill the registers of AVX2, and are enough to hide their latency. */
enum { HEIGHT = VECTOR_BYTES == 64 ? 1 : 2, WIDTH = VECTOR_BYTES == 64 ? 8 : 6 };

/* `width` columns of p from j, against `height` vectors of log_q's from l. */
INLINE void gain_block(const double *p, const double *log_q, size_t n, size_t k, size_t l, size_t j,
                       size_t height, size_t width, double *gain) {
    vd sums[8][HEIGHT] = {{{0}}};
    for (size_t i = 0; i < n; i++) {
        fetch_ahead(p + i * k);
        fetch_ahead(log_q + i * k);
        UNROLL
        for (size_t e = 0; e < width * height; e++)
            sums[e / height][e % height] +=
                vd_load(log_q + i * k + l + e % height * DOUBLE_LANES) * p[i * k + j + e / height];
    }
    double lanes[8][HEIGHT * DOUBLE_LANES];
    UNROLL
    for (size_t e = 0; e < width * height; e++)
        vd_store(lanes[e / height] + e % height * DOUBLE_LANES, sums[e / height][e % height]);
    for (size_t lane = 0; lane < FMC_MIN(height * DOUBLE_LANES, k - l); lane++) {
        UNROLL
        for (size_t c = 0; c < width; c++) gain[(l + lane) * k + j + c] = lanes[c][lane];
    }
}

static void gains(const double *p, const double *log_q, size_t n, size_t k, double *gain) {
#define GAIN_BLOCK(width)                                                                          \
    if (width > WIDTH) __builtin_unreachable();                                                    \
    if (k - l > DOUBLE_LANES) gain_block(p, log_q, n, k, l, j, HEIGHT, width, gain);               \
    else gain_block(p, log_q, n, k, l, j, 1, width, gain)
    for (size_t l = 0; l < k; l += HEIGHT * DOUBLE_LANES)
        for (size_t j = 0; j < k; j += WIDTH) WITH_UP_TO_EIGHT(FMC_MIN(WIDTH, k - j), GAIN_BLOCK)
}

const fmc_stephens_kernels FMC_TARGETED(fmc_stephens_loops) = {add, move, gains};
