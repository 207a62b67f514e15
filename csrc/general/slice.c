/* Slice sampling by stepping out and shrinking (Neal 2003). */
#include "general/chain.h"

enum { MOST_WIDTHS = 1000 };

typedef struct {
    fmc_walker *chain;
    const fmc_node *node;
    double *place, depth, value;
    bool failed;
} line;

static bool in_slice(line *along, double at) {
    fmc_walker *chain = along->chain;
    *along->place = at;
    along->failed = along->failed || !fmc_evaluate(chain, along->node, chain->y, &along->value);
    return !along->failed &&
           chain->coldness * (along->value - chain->cache->log_density) > -along->depth;
}

static bool slice_coordinate(fmc_walker *chain, const fmc_node *node, size_t i, double width) {
    fmc_stream *stream = &chain->lane.stream;
    line along = {chain, node, chain->y + i, fmc_exponential(stream), 0, false};
    double x = chain->x[i], low = x - width * fmc_uniform(stream), high = fmax(low + width, x);
    size_t leftward = fmc_index(stream, MOST_WIDTHS), rightward = MOST_WIDTHS - 1 - leftward;
    while (leftward-- > 0 && in_slice(&along, low)) low -= width;
    while (rightward-- > 0 && in_slice(&along, high)) high += width;
    if (!isfinite(high - low))
        return FMC_STOP(&chain->lane, FMC_NUMERICAL, chain->x,
                        "the slice overflowed; check that the density has a finite integral");
    while (!along.failed) {
        double at = low + (high - low) * fmc_uniform(stream);
        if (at == x) {
            chain->y[i] = x;
            return true;
        }
        if (in_slice(&along, at)) {
            chain->x[i] = at;
            chain->cache->log_density = along.value;
            chain->cache->moves++;
            return true;
        }
        *(at < x ? &low : &high) = at;
    }
    return false;
}

/* Its memory: the visits while tuning, then a width for each coordinate. */
bool fmc_slice(fmc_walker *chain, const fmc_node *node) {
    const fmc_step *step = &node->step;
    double *visits = chain->memory + node->memory, *widths = visits + 1;
    bool tune = chain->tune && !step->scale;
    double gain = tune ? pow(++*visits, -0.6) : 0;
    for (size_t i = 0; i < step->size; i++) {
        size_t on = step->coordinates[i];
        double before = chain->x[on];
        double width = step->scale ? step->scale[i] : widths[i] > 0 ? widths[i] : 1;
        if (!slice_coordinate(chain, node, on, width)) return false;
        /* Two points of an interval lie a third of it apart on average. A width must not
         * vanish in the rounding of x. */
        double seen = fmax(3 * fabs(chain->x[on] - before), 1e-15 * fabs(before));
        if (tune) widths[i] = (1 - gain) * width + gain * seen;
    }
    chain->counts[node->counts] += !chain->tune;
    chain->counts[node->counts + 1] += !chain->tune;
    return true;
}
