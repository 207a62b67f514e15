#include "simd/stephens.h"

#include "simd/vector.h"

/* These loops wait for memory, which serves them faster when they read several places in turn. */
enum { AHEAD = 2048 };

static double add(const double *p, size_t count, double *totals) {
    vd sums = {0}, lowest = {0};
    size_t quarter = count / (4 * DOUBLE_LANES) * DOUBLE_LANES, e = 4 * quarter;
    for (size_t first = 0; first < quarter; first += DOUBLE_LANES) {
        vd four = {0};
        UNROLL
        for (size_t stream = 0; stream < 4; stream++) {
            size_t at = first + stream * quarter;
            prefetch(p + at, AHEAD);
            vd values = vd_load(p + at);
            four += values;
            lowest = vd_min(lowest, values);
            vd_store(totals + at, vd_load(totals + at) + values);
        }
        sums += four;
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
    enum { ROWS = 64 };
    size_t i = 0;
    if (k <= DOUBLE_LANES) {
        /* Rows overlap as vectors, and adding them to the totals one by one would stall. */
        double change[ROWS * DOUBLE_LANES];
        vi gained = as_halves(to, k), lost = as_halves(from, k);
        for (; (i + ROWS) * k + DOUBLE_LANES <= n * k; i += ROWS) {
            for (size_t r = 0; r < ROWS; r++) {
                prefetch(p + (i + r) * k, AHEAD);
                vf row = (vf)vd_load(p + (i + r) * k);
                vd_store(change + r * k, (vd)vf_lookup(row, gained) - (vd)vf_lookup(row, lost));
            }
            add(change, ROWS * k, totals + i * k);
        }
    }
    /* As a rule most columns stay, so each pair that moves has its own pass over a few rows. */
    typedef double pair __attribute__((vector_size(16), aligned(8)));
    for (; i < n; i += ROWS) {
        size_t end = FMC_MIN(n, i + ROWS) * k, l = 0;
        for (; l + 1 < k; l += 2) {
            if (to[l] == from[l] && to[l + 1] == from[l + 1]) continue;
            const double *a = p + to[l], *b = p + to[l + 1], *c = p + from[l], *d = p + from[l + 1];
            _Pragma("GCC unroll 4") for (size_t e = i * k; e < end; e += k) {
                *(pair *)(totals + l + e) += (pair){a[e], b[e]} - (pair){c[e], d[e]};
            }
        }
        for (size_t e = i * k; l < k && to[l] != from[l] && e < end; e += k)
            totals[e + l] += p[e + (size_t)to[l]] - p[e + (size_t)from[l]];
    }
}

/* Twelve sums fill the registers of AVX2, and are enough to hide their latency. */
enum { HEIGHT = VECTOR_BYTES == 64 ? 1 : 2, WIDTH = VECTOR_BYTES == 64 ? 8 : 6 };

/* One row's products. Only `readable` entries of log_q are read. */
INLINE void add_products(const double *p, const double *log_q, size_t readable, size_t height,
                         size_t width, vd (*sums)[HEIGHT]) {
    UNROLL
    for (size_t e = 0; e < width * height; e++) {
        size_t first = e % height * DOUBLE_LANES;
        sums[e / height][e % height] +=
            vd_load_first(log_q + first, readable - first) * p[e / height];
    }
}

/* `width` columns of p from j, against `height` vectors of log_q's from l. */
INLINE void gain_block(const double *p, const double *log_q, size_t n, size_t k, size_t l, size_t j,
                       size_t height, size_t width, double *gain) {
    vd sums[8][HEIGHT] = {{{0}}};
    /* Vectors run past the end of their row, which those of the last rows must not. */
    size_t inner = n - FMC_MIN(n, (DOUBLE_LANES - 1) / k + 1);
    /* Rows come from the two halves in turn. */
    for (size_t turn = 0, i = 0, other = (inner + 1) / 2 * k; turn < inner; turn++) {
        prefetch(p + i, AHEAD);
        add_products(p + i + j, log_q + i + l, height * DOUBLE_LANES, height, width, sums);
        size_t next = i + k;
        i = other;
        other = next;
    }
    for (size_t i = inner * k; i < n * k; i += k)
        add_products(p + i + j, log_q + i + l, k - l, height, width, sums);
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

const fmc_stephens_kernels FMC_TARGETED(fmc_stephens_kernels) = {add, move, gains};
