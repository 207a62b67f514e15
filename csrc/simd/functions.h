/* Vector exponentials, logarithms and random numbers. */
#ifndef FMC_FUNCTIONS_H
#define FMC_FUNCTIONS_H

#include "base/random.h"
#include "simd/vector.h"

#define LOG2_E 1.4426950408889634
#define LN_2 0.6931471805599453

/* 2^x for x in [-125, 127], to a relative error of 3e-6. Exact at x = 0. */
INLINE vf vf_exp2(vf x) {
#if VECTOR_BYTES == 64
    vf whole = _mm512_roundscale_ps(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC),
       f = x - whole;
#else
    vf shifted = x + 0x1.8p23f, f = x - (shifted - 0x1.8p23f);
#endif
    vf p = 0.693124193f + f * (0.240240986f + f * (0.0559064247f + f * 0.00958285299f));
    p = 1 + f * p;
#if VECTOR_BYTES == 64
    return _mm512_scalef_ps(p, whole);
#else
    return (vf)((vu)p + ((vu)shifted << 23));
#endif
}

/* e^x for x <= 709, to a few units in the last place. Zero below -700 and for NaN, so that
 * nothing subnormal comes out. */
INLINE vd vd_exp(vd x) {
    static const double reciprocal_factorial[] = {
        1,         1,          1 / 2.,      1 / 6.,       1 / 24.,       1 / 120.,      1 / 720.,
        1 / 5040., 1 / 40320., 1 / 362880., 1 / 3628800., 1 / 39916800., 1 / 479001600.};
    vl alive = (vl)(x > -700);
    x = vd_max(x, vd_all(-700));
    vd shifted = x * LOG2_E + 0x1.8p52, whole = shifted - 0x1.8p52;
    vd r = x - whole * 0x1.62e42feep-1 - whole * 0x1.a39ef35793c76p-33;
    /* Odd and even terms apart, which halves the chain of dependent steps. */
    vd square = r * r, even = vd_all(reciprocal_factorial[12]),
       odd = vd_all(reciprocal_factorial[11]);
    UNROLL
    for (int i = 10; i > 0; i -= 2) {
        even = even * square + reciprocal_factorial[i];
        odd = odd * square + reciprocal_factorial[i - 1];
    }
    vd p = 1 + r * (odd + r * even);
    return (vd)((vl)((vq)p + ((vq)shifted << 52)) & alive);
}

/* log(x) for positive, finite, normal x, to a few units in the last place. */
INLINE vd vd_log(vd x) {
    const uint64_t root_half = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000;
    vq moved = (vq)x + (one - root_half);
    vd exponent = (vd)(moved >> 52 | (vq)vd_all(0x1p52)) - (0x1p52 + 1023);
    vd mantissa = (vd)((moved & 0xfffffffffffff) + root_half);
    vd s = (mantissa - 1) / (mantissa + 1), square = s * s, series = vd_all(2 / 19.);
    UNROLL
    for (int i = 17; i >= 1; i -= 2) series = series * square + 2. / i;
    return s * series + exponent * LN_2;
}

/* One xoshiro128 generator (Blackman and Vigna 2021) in each lane. */
typedef struct {
    vu word[4];
} fmc_lanes;

INLINE fmc_lanes fmc_lanes_open(fmc_stream *stream) {
    fmc_lanes lanes;
    UNROLL
    for (int i = 0; i < 4; i++) {
        uint64_t bits = fmc_bits(stream);
        vu x = (vu)vi_lane_numbers() * ((uint32_t)(bits >> 32) | 1) + (uint32_t)bits;
        x = (x ^ x >> 16) * 0x7feb352du;
        x = (x ^ x >> 15) * 0x846ca68bu;
        lanes.word[i] = x ^ x >> 16;
    }
    return lanes;
}

/* The lowest four bits are weak: use the others. */
INLINE vu fmc_lanes_bits(fmc_lanes *lanes) {
    vu *s = lanes->word, result = s[0] + s[3], shifted = s[1] << 9;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = s[3] << 11 | s[3] >> 21;
    return result;
}

/* Odd multiples of 2^-24. As u * total then lies strictly between 0 and total, a search of running
 * sums never lands on a weight too small to change them. */
INLINE vf fmc_lanes_uniform(fmc_lanes *lanes) {
    return __builtin_convertvector((vi)(fmc_lanes_bits(lanes) >> 8 | 1), vf) * 0x1p-24f;
}

#endif
