/* Vector types and the few operations that the compiler's extensions lack or do badly.
 * Only for files that are compiled once per target. Comparisons give lanes of 0 or -1. */
#ifndef FMC_VECTOR_H
#define FMC_VECTOR_H

#include <math.h>
#include <string.h>

#include "simd/dispatch.h"

#if defined(FMC_TARGET_AVX512)
#include <immintrin.h>
#define VECTOR_BYTES 64
#elif defined(FMC_TARGET_AVX2)
#include <immintrin.h>
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#if defined(FMC_TARGET_NEON)
#include <arm_neon.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif
#endif

#define FLOAT_LANES ((size_t)VECTOR_BYTES / 4)
#define DOUBLE_LANES ((size_t)VECTOR_BYTES / 8)
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 16")

/* Runs CALL(count), or CALL(8) if that is less, with a constant for the compiler to unroll by. */
// clang-format off
#define WITH_UP_TO_EIGHT(count, CALL)                                                              \
    switch (count) {                                                                               \
    case 1: { CALL(1); break; }                                                                    \
    case 2: { CALL(2); break; }                                                                    \
    case 3: { CALL(3); break; }                                                                    \
    case 4: { CALL(4); break; }                                                                    \
    case 5: { CALL(5); break; }                                                                    \
    case 6: { CALL(6); break; }                                                                    \
    case 7: { CALL(7); break; }                                                                    \
    default: { CALL(8); }                                                                          \
    }
// clang-format on

typedef float vf __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t vi __attribute__((vector_size(VECTOR_BYTES)));
typedef uint32_t vu __attribute__((vector_size(VECTOR_BYTES)));
typedef double vd __attribute__((vector_size(VECTOR_BYTES)));
typedef int64_t vl __attribute__((vector_size(VECTOR_BYTES)));
typedef uint64_t vq __attribute__((vector_size(VECTOR_BYTES)));
typedef uint8_t vb __attribute__((vector_size(VECTOR_BYTES)));

/* type_load, type_store (neither needs alignment) and type_all. */
#define DEFINE_ACCESS(type, lane)                                                                  \
    typedef lane type##_loose __attribute__((vector_size(VECTOR_BYTES), aligned(1)));              \
    INLINE type type##_load(const lane *from) { return *(const type##_loose *)from; }              \
    INLINE void type##_store(lane *to, type x) { *(type##_loose *)to = x; }                        \
    INLINE type type##_all(lane x) { return x - (type){0}; }
DEFINE_ACCESS(vf, float)
DEFINE_ACCESS(vi, int32_t)
DEFINE_ACCESS(vu, uint32_t)
DEFINE_ACCESS(vd, double)
DEFINE_ACCESS(vl, int64_t)
DEFINE_ACCESS(vb, uint8_t)

INLINE vi vi_select(vi mask, vi yes, vi no) { return (mask & yes) | (~mask & no); }
INLINE vf vf_select(vi mask, vf yes, vf no) { return (vf)vi_select(mask, (vi)yes, (vi)no); }
INLINE vd vd_select(vl mask, vd yes, vd no) { return (vd)((mask & (vl)yes) | (~mask & (vl)no)); }
INLINE vd vd_abs(vd x) { return (vd)((vl)x & INT64_MAX); }

#if VECTOR_BYTES == 64
#define X86(name) _mm512_##name
#elif VECTOR_BYTES == 32
#define X86(name) _mm256_##name
#elif defined(__SSE2__)
#define X86(name) _mm_##name
#endif

/* Where `a` is NaN, max and min give `b`. */
#ifdef X86
INLINE vf vf_max(vf a, vf b) { return X86(max_ps)(a, b); }
INLINE vf vf_min(vf a, vf b) { return X86(min_ps)(a, b); }
INLINE vd vd_max(vd a, vd b) { return X86(max_pd)(a, b); }
INLINE vd vd_min(vd a, vd b) { return X86(min_pd)(a, b); }
INLINE vd vd_sqrt(vd x) { return X86(sqrt_pd)(x); }
#else
INLINE vf vf_max(vf a, vf b) { return vf_select(a > b, a, b); }
INLINE vf vf_min(vf a, vf b) { return vf_select(a < b, a, b); }
INLINE vd vd_max(vd a, vd b) { return vd_select((vl)(a > b), a, b); }
INLINE vd vd_min(vd a, vd b) { return vd_select((vl)(a < b), a, b); }
INLINE vd vd_sqrt(vd x) { return (vd){sqrt(x[0]), sqrt(x[1])}; }
#endif

INLINE double vd_sum(vd x) {
#if VECTOR_BYTES == 64
    return _mm512_reduce_add_pd(x);
#elif VECTOR_BYTES == 32
    return (x[0] + x[2]) + (x[1] + x[3]);
#else
    return x[0] + x[1];
#endif
}

/* Two vectors of doubles as one of floats. */
INLINE vf vf_narrow(vd low, vd high) {
#if VECTOR_BYTES == 64
    return _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps(low)), _mm512_cvtpd_ps(high),
                              1);
#elif VECTOR_BYTES == 32
    return _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low));
#elif defined(X86)
    return _mm_movelh_ps(_mm_cvtpd_ps(low), _mm_cvtpd_ps(high));
#else
    return (vf){(float)low[0], (float)low[1], (float)high[0], (float)high[1]};
#endif
}

/* The lower 32 bits of each of two vectors of doubles. */
INLINE vi vi_low_words(vd low, vd high) {
#if VECTOR_BYTES == 64
    const vi even = {0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30};
    return (vi)_mm512_permutex2var_epi32((__m512i)low, (__m512i)even, (__m512i)high);
#elif VECTOR_BYTES == 32
    return (vi)_mm256_permute4x64_pd((vd)_mm256_shuffle_ps((vf)low, (vf)high, 0x88), 0xd8);
#else
    return (vi){((vi)low)[0], ((vi)low)[2], ((vi)high)[0], ((vi)high)[2]};
#endif
}

/* from[0], from[gap], from[2 * gap] and so on. */
INLINE vd vd_load_spaced(const double *from, size_t gap) {
#if VECTOR_BYTES == 64
    return (vd){from[0],       from[gap],     from[2 * gap], from[3 * gap],
                from[4 * gap], from[5 * gap], from[6 * gap], from[7 * gap]};
#elif VECTOR_BYTES == 32
    return (vd){from[0], from[gap], from[2 * gap], from[3 * gap]};
#else
    return (vd){from[0], from[gap]};
#endif
}

/* All bits set in the first `count` lanes. */
INLINE vl vl_first_lanes(size_t count) {
    static const int64_t edge[16] = {-1, -1, -1, -1, -1, -1, -1, -1};
    return vl_load(edge + 8 - FMC_MIN(count, DOUBLE_LANES));
}

/* Neither touches memory past `count` entries, which is at least 1. The other lanes load zero. */
INLINE vd vd_load_first(const double *from, size_t count) {
    if (__builtin_expect(count >= DOUBLE_LANES, 1)) return vd_load(from);
#if VECTOR_BYTES == 64
    return _mm512_maskz_loadu_pd((__mmask8)((1u << count) - 1), from);
#elif VECTOR_BYTES == 32
    return _mm256_maskload_pd(from, (__m256i)vl_first_lanes(count));
#else
    return (vd){from[0], 0};
#endif
}

INLINE void vd_store_first(double *to, size_t count, vd x) {
    if (count >= DOUBLE_LANES) {
        vd_store(to, x);
        return;
    }
#if VECTOR_BYTES == 64
    _mm512_mask_storeu_pd(to, (__mmask8)((1u << count) - 1), x);
#else
    for (size_t lane = 0; lane < count; lane++) to[lane] = x[lane];
#endif
}

/* For loops that wait for memory, as hardware prefetchers stop at each page. The address may lie
 * outside the array. */
INLINE void prefetch(const void *from, ptrdiff_t bytes_ahead) {
    __builtin_prefetch((const void *)((uintptr_t)from + (uintptr_t)bytes_ahead));
}

INLINE vi vi_load_labels(const uint8_t *from) {
#if VECTOR_BYTES == 64
    return (vi)_mm512_cvtepu8_epi32(_mm_loadu_si128((const void *)from));
#elif VECTOR_BYTES == 32
    return (vi)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const void *)from));
#else
    return (vi){from[0], from[1], from[2], from[3]};
#endif
}

INLINE vl vl_load_labels(const uint8_t *from) {
#if VECTOR_BYTES == 64
    return (vl)_mm512_cvtepu8_epi64(_mm_loadl_epi64((const void *)from));
#elif VECTOR_BYTES == 32
    int32_t four;
    memcpy(&four, from, sizeof four);
    return (vl)_mm256_cvtepu8_epi64(_mm_cvtsi32_si128(four));
#else
    return (vl){from[0], from[1]};
#endif
}

INLINE void vi_store_labels(uint8_t *to, vi labels) {
#if VECTOR_BYTES == 64
    _mm_storeu_si128((void *)to, _mm512_cvtepi32_epi8((__m512i)labels));
#elif VECTOR_BYTES == 32
    __m128i words = _mm_packs_epi32(_mm256_castsi256_si128((__m256i)labels),
                                    _mm256_extracti128_si256((__m256i)labels, 1));
    _mm_storel_epi64((void *)to, _mm_packus_epi16(words, words));
#else
    for (size_t lane = 0; lane < FLOAT_LANES; lane++) to[lane] = (uint8_t)labels[lane];
#endif
}

INLINE void vl_store_labels(uint8_t *to, vl labels) {
#if VECTOR_BYTES == 64
    _mm_storel_epi64((void *)to, _mm512_cvtepi64_epi8((__m512i)labels));
#elif VECTOR_BYTES == 32
    /* Each half gathers its two bytes, the upper half two places on; an index of 1 gives zero. */
    __m256i bytes =
        _mm256_shuffle_epi8((__m256i)labels, (__m256i)(vl){0x01010800, 0, 0x08000101, 0});
    int32_t four =
        _mm_cvtsi128_si32(_mm256_castsi256_si128(bytes) | _mm256_extracti128_si256(bytes, 1));
    memcpy(to, &four, sizeof four);
#else
    to[0] = (uint8_t)labels[0];
    to[1] = (uint8_t)labels[1];
#endif
}

/* x where the label is `wanted`, otherwise zero. */
INLINE vd vd_where_label(vl labels, size_t wanted, vd x) {
#if VECTOR_BYTES == 64
    return _mm512_maskz_mov_pd(
        _mm512_cmpeq_epi64_mask((__m512i)labels, (__m512i)vl_all((int64_t)wanted)), x);
#elif VECTOR_BYTES == 16 && defined(X86)
    /* SSE2 compares only 32-bit lanes. */
    return (vd)((vi)x & ((vi)_mm_shuffle_epi32((__m128i)labels, 0xa0) == (int32_t)wanted));
#else
    return (vd)((vl)x & (vl)(labels == (int64_t)wanted));
#endif
}

/* `yes` where a < b, otherwise `no`. */
INLINE vd vd_if_less(vd a, vd b, vd yes, vd no) {
#if VECTOR_BYTES == 64
    return _mm512_mask_mov_pd(no, _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), yes);
#else
    return vd_select((vl)(a < b), yes, no);
#endif
}

/* Adds 1 in the lanes where a < b. */
INLINE vi vi_count_less(vi count, vf a, vf b) {
#if VECTOR_BYTES == 64
    return (vi)_mm512_mask_sub_epi32((__m512i)count, _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ),
                                     (__m512i)count, (__m512i)vi_all(-1));
#else
    return count - (a < b);
#endif
}

/* Adds 1 in the lanes where a == b. */
INLINE vb vb_count_equal(vb count, vb a, vb b) {
#if VECTOR_BYTES == 64
    return (vb)_mm512_mask_sub_epi8((__m512i)count, _mm512_cmpeq_epi8_mask((__m512i)a, (__m512i)b),
                                    (__m512i)count, (__m512i)vb_all(0xff));
#else
    return count - (vb)(a == b);
#endif
}

INLINE uint32_t vb_sum(vb x) {
#if VECTOR_BYTES == 64
    return (uint32_t)_mm512_reduce_add_epi64(_mm512_sad_epu8((__m512i)x, (__m512i){0}));
#elif VECTOR_BYTES == 32
    __m256i eights = _mm256_sad_epu8((__m256i)x, (__m256i){0});
    __m128i halves = _mm256_castsi256_si128(eights) + _mm256_extracti128_si256(eights, 1);
    return (uint32_t)(halves + _mm_unpackhi_epi64(halves, halves))[0];
#else
    vq fours = ((vq)x & 0x00ff00ff00ff00ff) + ((vq)x >> 8 & 0x00ff00ff00ff00ff);
    return (uint32_t)((fours[0] + fours[1]) * 0x0001000100010001 >> 48);
#endif
}

/* How many bytes of up to 255 whole vectors equal `wanted`. */
INLINE uint32_t count_bytes(const uint8_t *bytes, size_t count, uint8_t wanted) {
    vb hits = {0};
    _Pragma("GCC unroll 4") for (size_t i = 0; i < count; i += VECTOR_BYTES) hits =
        vb_count_equal(hits, vb_load(bytes + i), vb_all(wanted));
    return vb_sum(hits);
}

/* A bit for each lane in which a == b. */
INLINE uint64_t vb_equal_bits(vb a, vb b) {
#if VECTOR_BYTES == 64
    return _mm512_cmpeq_epi8_mask((__m512i)a, (__m512i)b);
#elif VECTOR_BYTES == 32
    return (uint32_t)_mm256_movemask_epi8((__m256i)(a == b));
#else
    vq ones = (vq)((vb)(a == b) & 1);
    return ones[0] * 0x0102040810204080 >> 56 | ones[1] * 0x0102040810204080 >> 56 << 8;
#endif
}

/* Whether any bit is set. */
INLINE bool vi_any(vi x) {
#if VECTOR_BYTES == 64
    return _mm512_test_epi32_mask((__m512i)x, (__m512i)x) != 0;
#elif VECTOR_BYTES == 32
    return !_mm256_testz_si256((__m256i)x, (__m256i)x);
#else
    return (((vl)x)[0] | ((vl)x)[1]) != 0;
#endif
}

/* table[index] in each lane, for indices below FLOAT_LANES. */
INLINE vf vf_lookup(vf table, vi index) {
#if VECTOR_BYTES == 64
    return _mm512_permutexvar_ps((__m512i)index, table);
#elif VECTOR_BYTES == 32
    return _mm256_permutevar8x32_ps(table, (__m256i)index);
#elif defined(FMC_TARGET_NEON)
    return (vf)vqtbl1q_u8((uint8x16_t)table, (uint8x16_t)(index * 0x04040404 + 0x03020100));
#else
    return (vf){table[index[0]], table[index[1]], table[index[2]], table[index[3]]};
#endif
}

INLINE vi vi_lane_numbers(void) {
    static const int32_t numbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return vi_load(numbers);
}

#endif
