#include "base/random.h"

fmc_stream fmc_stream_open(uint64_t seed, uint64_t chain, uint64_t sweep, uint64_t part) {
    static const int rotation[8][2] = {{14, 16}, {52, 57}, {23, 40}, {5, 37},
                                       {25, 33}, {46, 12}, {58, 22}, {32, 32}};
    const uint64_t key[5] = {seed, 0, 0, 0, seed ^ 0x1BD11BDAA9FC1A22};
    uint64_t a = chain + seed, b = sweep, c = part, d = 0;
#pragma GCC unroll 16
    for (unsigned round = 0; round < 16; round++) {
        a += b;
        c += d;
        uint64_t mixed = fmc_rotate(b, rotation[round % 8][0]) ^ a;
        b = fmc_rotate(d, rotation[round % 8][1]) ^ c;
        d = mixed;
        if (round % 4 == 3) {
            unsigned s = round / 4 + 1;
            a += key[s % 5];
            b += key[(s + 1) % 5];
            c += key[(s + 2) % 5];
            d += key[(s + 3) % 5] + s;
        }
    }
    return (fmc_stream){{a, b, c, d}};
}

/* Robert (1995): an exponential envelope for the tail beyond low >= 0. */
static double normal_tail(fmc_stream *stream, double low) {
    double rate = 0.5 * (low + hypot(low, 2));
    for (;;) {
        double x = low + fmc_exponential(stream) / rate;
        if (fmc_accept(stream, -0.5 * (x - rate) * (x - rate)) || !isfinite(x)) return x;
    }
}

double fmc_normal_outside_core(fmc_stream *stream, size_t layer, double x) {
    if (layer == 0) return copysign(normal_tail(stream, fmc_ziggurat_edge[1]), x);
    double outer = fmc_ziggurat_edge[layer], inner = fmc_ziggurat_edge[layer + 1];
    double bottom = exp(0.5 * (x * x - outer * outer)), top = exp(0.5 * (x * x - inner * inner));
    return bottom + fmc_uniform(stream) * (top - bottom) < 1 ? x : fmc_normal(stream);
}

double fmc_normal_between(fmc_stream *stream, double low, double high) {
    if (!(low < high)) return low;
    if (high <= 0) return -fmc_normal_between(stream, -high, -low);
    double peak = fmax(low, 0);
    bool narrow = (high - low) * fmax(peak, 1) < 2;
    for (;;) {
        if (narrow) {
            double x = low + (high - low) * fmc_uniform(stream);
            if (fmc_accept(stream, 0.5 * (peak - x) * (peak + x))) return x;
        } else {
            double x = low > 0 ? normal_tail(stream, low) : fmc_normal(stream);
            if (low <= x && x <= high) return x;
        }
    }
}

/* Marsaglia and Tsang (2000), for shape >= 1. */
static double gamma_from_one(fmc_stream *stream, double shape) {
    double d = shape - 1.0 / 3, width = 3 * sqrt(d);
    for (;;) {
        double x = fmc_normal(stream), u = fmc_uniform(stream), square = x * x,
               root = 1 + x / width;
        /* The log acceptance is at least -x^4 / (108 d min(1, root)): a squeeze that tightens with
         * the shape, so that large components almost never need a logarithm. A branch on the sign
         * of x would be mispredicted half of the time. */
        if ((1 - u) * 12 * width * (width + 0.5 * (x - fabs(x))) > square * square)
            return d * root * (root * root);
        double v = root * root * root;
        if (isnan(shape) || (root > 0 && log(u) < 0.5 * square + d * (1 - v + log(v))))
            return d * v;
    }
}

static double log_of_gamma(fmc_stream *stream, double shape) {
    double boosted = log(gamma_from_one(stream, shape + 1));
    return fmax(boosted - fmc_exponential(stream) / shape, -1 / FMC_TINY);
}

double fmc_gamma(fmc_stream *stream, double shape) {
    if (shape >= 1) return gamma_from_one(stream, shape);
    return fmax(exp(log_of_gamma(stream, shape)), FMC_TINY);
}

double fmc_gamma_below(fmc_stream *stream, double shape, double limit) {
    double slope = shape - limit;
    if (!(limit < 1 || (slope > 0 && slope * slope > 0.25 * shape))) {
        double x;
        do x = fmc_gamma(stream, shape);
        while (x > limit);
        return x;
    }
    /* Little mass lies below the limit. In t = log(limit / x) the density is log-concave, and its
     * tangent at t = 0 is an exponential envelope; near zero x^(shape - 1) is a better one. */
    for (;;) {
        double t = fmc_exponential(stream) / (limit < 1 ? shape : slope), x = limit * exp(-t);
        if (fmc_accept(stream, limit < 1 ? -x : -limit * (expm1(-t) + t))) return fmax(x, FMC_TINY);
    }
}

void fmc_dirichlet(fmc_stream *stream, size_t count, const double *concentration, double *out) {
    bool all_small = true;
    for (size_t j = 0; j < count; j++) all_small &= concentration[j] < 1;
    if (all_small) {
        /* Every gamma could underflow, so scale them while they are logs. */
        double top = -INFINITY;
        for (size_t j = 0; j < count; j++) {
            out[j] = concentration[j] > 0 ? log_of_gamma(stream, concentration[j]) : -INFINITY;
            top = fmax(top, out[j]);
        }
        for (size_t j = 0; j < count; j++)
            out[j] = isinf(out[j]) ? 0 : fmax(exp(out[j] - top), FMC_TINY);
    } else {
        for (size_t j = 0; j < count; j++)
            out[j] = concentration[j] > 0 ? fmc_gamma(stream, concentration[j]) : 0;
    }
    double total = 0;
    for (size_t j = 0; j < count; j++) total += out[j];
    for (size_t j = 0; j < count; j++) {
        double share = out[j] / total;
        out[j] = share < FMC_TINY && out[j] > 0 ? FMC_TINY : share;
    }
}

size_t fmc_categorical(fmc_stream *stream, size_t count, const double *weight) {
    double total = 0, running = 0;
    for (size_t j = 0; j < count; j++) total += weight[j];
    double target = fmc_uniform(stream) * total;
    size_t chosen = 0;
    for (size_t j = 0; j < count && running <= target; j++) {
        running += weight[j];
        if (weight[j] > 0) chosen = j;
    }
    return chosen;
}

void fmc_permutation(fmc_stream *stream, size_t count, uint8_t *out) {
    for (size_t i = 0; i < count; i++) {
        size_t j = fmc_index(stream, i + 1);
        out[i] = (uint8_t)i;
        out[i] = out[j];
        out[j] = (uint8_t)i;
    }
}

double fmc_log_gamma(double x) {
    extern double lgamma_r(double, int *);
    int sign;
    return lgamma_r(x, &sign);
}
