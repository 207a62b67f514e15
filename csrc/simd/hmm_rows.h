/* Rows of k doubles as vectors, for recursions that take one step at a time.
 *
 * Functions take `small`, which is k as a constant if rows should stay in registers, and otherwise
 * zero. The lanes past k are zero. */
#ifndef FMC_HMM_ROWS_H
#define FMC_HMM_ROWS_H

#include "base/memory.h"
#include "simd/hmm_serial.h"
#include "simd/vector.h"

enum { MOST_STATES = 256, MOST_SMALL = 2 * DOUBLE_LANES };
enum { TILE_CELLS = 1024, TILE_BYTES = TILE_CELLS * sizeof(double) };

typedef vd row[MOST_STATES / DOUBLE_LANES];

#define EACH(j) _Pragma("GCC unroll 16") for (size_t j = 0; j < k; j++)
#define EACH_VECTOR(v)                                                                             \
    _Pragma("GCC unroll 2") for (size_t v = 0; v < (k + DOUBLE_LANES - 1) / DOUBLE_LANES; v++)

/* Applies X to each value that `small` may take. */
#if VECTOR_BYTES == 64
#define EACH_SMALL(X)                                                                              \
    X(0) X(2) X(3) X(4) X(5) X(6) X(7) X(8) X(9) X(10) X(11) X(12) X(13) X(14) X(15) X(16)
#elif VECTOR_BYTES == 32
#define EACH_SMALL(X) X(0) X(2) X(3) X(4) X(5) X(6) X(7) X(8)
#else
#define EACH_SMALL(X) X(0) X(2) X(3) X(4)
#endif

INLINE size_t stride_of(size_t small, const fmc_markov *markov) {
    return small ? fmc_round_up(small, 8) : markov->stride;
}

/* Vector v of a row: its lanes that lie within the row, and its load and store. */
INLINE vl within(size_t k, size_t v) { return vl_first_lanes(k - v * DOUBLE_LANES); }

INLINE vd load_part(const double *values, size_t k, size_t v) {
    return vd_load_first(values + v * DOUBLE_LANES, k - v * DOUBLE_LANES);
}

INLINE void store_part(double *values, size_t k, size_t v, vd x) {
    vd_store_first(values + v * DOUBLE_LANES, k - v * DOUBLE_LANES, x);
}

/* Entry i in every lane of a row of `small` entries, or at least in those within the row. */
INLINE vd spread(size_t small, const vd *x, size_t i) {
    (void)small;
#if VECTOR_BYTES > 16
    /* A move within 16 bytes takes a fraction of the time. */
    if (small == 2) return i ? X86(unpackhi_pd)(x[0], x[0]) : X86(unpacklo_pd)(x[0], x[0]);
#endif
#if VECTOR_BYTES == 64
    return _mm512_permutexvar_pd((__m512i)vl_all((int64_t)i % 8), x[i / 8]);
#elif VECTOR_BYTES == 32
    vd halves = i % 4 < 2 ? _mm256_insertf128_pd(x[i / 4], _mm256_castpd256_pd128(x[i / 4]), 1)
                          : _mm256_permute2f128_pd(x[i / 4], x[i / 4], 0x11);
    return i % 2 ? _mm256_unpackhi_pd(halves, halves) : _mm256_unpacklo_pd(halves, halves);
#else
    return vd_all(x[i / 2][i % 2]);
#endif
}

INLINE double sum_of(size_t small, size_t k, const vd *x) {
    vd total = x[0];
    if (small && small <= 4) {
        EACH(i)
            if (i) total += spread(small, x, i);
        return total[0];
    }
    EACH_VECTOR(v)
        if (v) total += x[v];
    return vd_sum(total);
}

INLINE double largest_of(size_t small, size_t k, const double *values) {
    double top = values[0];
    if (small) {
        EACH(i)
            if (i) top = FMC_MAX(values[i], top);
        return top;
    }
    vd tops = vd_all(top);
    EACH_VECTOR(v) tops = vd_max(tops, vd_select(within(k, v), load_part(values, k, v), tops));
    UNROLL
    for (size_t lane = 0; lane < DOUBLE_LANES; lane++) top = FMC_MAX(top, tops[lane]);
    return top;
}

/* viterbi.c */
fmc_filter_result FMC_TARGETED(fmc_viterbi)(fmc_steps steps, const double *log_emission,
                                            uint8_t *origins, uint8_t *path);

#endif
