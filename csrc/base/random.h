/* Random streams and scalar variates.
 *
 * A stream is opened from its address (seed, chain, sweep, part) and dropped after use, so a
 * chain's state holds no generator and draws do not depend on who does the work, or when. */
#ifndef FMC_RANDOM_H
#define FMC_RANDOM_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* xoshiro256++ (Blackman and Vigna 2021). */
typedef struct {
    uint64_t word[4];
} fmc_stream;

/* Threefry-4x64 (Salmon et al. 2011) turns the address into the state. */
fmc_stream fmc_stream_open(uint64_t seed, uint64_t chain, uint64_t sweep, uint64_t part);

static inline uint64_t fmc_rotate(uint64_t x, int by) { return x << by | x >> (64 - by); }

static inline uint64_t fmc_bits(fmc_stream *stream) {
    uint64_t *s = stream->word;
    uint64_t result = fmc_rotate(s[0] + s[3], 23) + s[0], shifted = s[1] << 17;
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= shifted;
    s[3] = fmc_rotate(s[3], 45);
    return result;
}

/* Never 0 or 1. */
static inline double fmc_uniform(fmc_stream *stream) {
    return (double)(int64_t)(fmc_bits(stream) >> 11 | 1) * 0x1p-53;
}

/* Uniform on 0..count-1, with a bias below count / 2^64. */
static inline size_t fmc_index(fmc_stream *stream, size_t count) {
    return (size_t)(__extension__((unsigned __int128)fmc_bits(stream) * count) >> 64);
}

static inline double fmc_exponential(fmc_stream *stream) { return -log(fmc_uniform(stream)); }

/* The Metropolis-Hastings rule. A NaN ratio is a rejection. */
static inline bool fmc_accept(fmc_stream *stream, double log_ratio) {
    if (log_ratio >= 0) return true;
    double u = fmc_uniform(stream);
    /* 1 + r <= exp(r) <= 1 / (1 - r) settles most cases without the exponential. */
    return u < 1 + log_ratio || (u * (1 - log_ratio) < 1 && u < exp(log_ratio));
}

/* Ziggurat (Marsaglia and Tsang 2000): the right edges of its layers, widest first. */
enum { FMC_ZIGGURAT_LAYERS = 256 };
extern const double fmc_ziggurat_edge[FMC_ZIGGURAT_LAYERS + 1];
double fmc_normal_outside_core(fmc_stream *stream, size_t layer, double x);

static inline double fmc_normal(fmc_stream *stream) {
    uint64_t bits = fmc_bits(stream);
    size_t layer = bits % FMC_ZIGGURAT_LAYERS;
    double x = (double)((int64_t)bits >> 10 | 1) * 0x1p-53 * fmc_ziggurat_edge[layer];
    return fabs(x) < fmc_ziggurat_edge[layer + 1] ? x : fmc_normal_outside_core(stream, layer, x);
}

/* Gamma and Dirichlet draws are at least this, so their logs and reciprocals are finite. */
#define FMC_TINY 1e-300

/* Rate 1. */
double fmc_gamma(fmc_stream *stream, double shape);

/* Rate 1, conditioned on being at most `limit`, which may be infinite. */
double fmc_gamma_below(fmc_stream *stream, double shape, double limit);

/* The standard normal conditioned on [low, high]; either may be infinite. */
double fmc_normal_between(fmc_stream *stream, double low, double high);

/* A concentration of zero gives exactly zero; at least one is positive. `out` may be the input. */
void fmc_dirichlet(fmc_stream *stream, size_t count, const double *concentration, double *out);

/* An index with probability proportional to its weight; at least one is positive. */
size_t fmc_categorical(fmc_stream *stream, size_t count, const double *weight);

/* A uniform permutation of 0..count-1. */
void fmc_permutation(fmc_stream *stream, size_t count, uint8_t *out);

/* lgamma for x > 0. The C library's writes a global sign, which threads must not share. */
double fmc_log_gamma(double x);

#endif
