/* What the steps share: the checked tree, a running chain, and the way a proposal is settled. */
#ifndef FMC_GENERAL_CHAIN_H
#define FMC_GENERAL_CHAIN_H

#include "general/stretch.h"

typedef struct fmc_node {
    /* Its arrays are our own copies, and `coordinates` is never NULL for a built-in step. */
    fmc_step step;
    struct fmc_node *parts;
    /* Equal for steps with the same density, which then share its cached value. */
    double density_number;
    /* Offsets: of its counts among the counts, its values among the private ones, its scratch. */
    size_t counts, memory, scratch;
} fmc_node;

struct fmc_stepper {
    fmc_arena arena;
    fmc_node root;
    size_t dimension, nodes, counts_size, memory_size, scratch_size;
    /* The step whose density all share, or NULL if they do not. */
    const fmc_node *target;
};

/* The private part of a state starts with this. */
typedef struct {
    double density_number, log_density; /* at the present point; number 0 means not known */
    double moves;
} fmc_cache;

typedef struct {
    fmc_lane lane;
    const fmc_stepper *stepper;
    double *x, *best, *counts, *memory;
    fmc_cache *cache;
    /* The proposal. Between steps it equals x, so a small block costs little. */
    double *y, *noise, *spare, *scratch;
    bool tune, anneal;
    double coldness;
    /* The scan that chose the running step by weights that depend on the point. */
    const fmc_node *chooser;
    size_t chosen;
    double chance_of_choice;
    /* The log ratio of the last proposal, for tuning. */
    double log_ratio;
} fmc_walker;

static inline bool fmc_is_scan(const fmc_step *step) { return step->kind >= FMC_SCAN_SYSTEMATIC; }

static inline bool fmc_is_tuned(const fmc_step *step) { return !step->scale && !step->factor; }

/* Each of these returns false after a failure, which the lane describes. */

static inline bool fmc_evaluate(fmc_walker *chain, const fmc_node *node, double *point,
                                double *value) {
    *value = node->step.log_density((int)chain->stepper->dimension, point, node->step.density_data);
    return *value < INFINITY || FMC_STOP(&chain->lane, FMC_NUMERICAL, point,
                                         "log_density returned %s", isnan(*value) ? "NaN" : "+inf");
}

/* Makes the cache hold the step's log-density at x. */
static inline bool fmc_refresh(fmc_walker *chain, const fmc_node *node) {
    if (chain->cache->density_number == node->density_number) return true;
    chain->cache->density_number = node->density_number;
    return fmc_evaluate(chain, node, chain->x, &chain->cache->log_density) &&
           (chain->cache->log_density > -INFINITY ||
            FMC_STOP(&chain->lane, FMC_NUMERICAL, chain->x,
                     "another step moved the chain to a point of zero density"));
}

/* Accepts or rejects y, which differs from x in the given coordinates. `value` is the log-density
 * at y, if the step has a density and has refreshed it. */
bool fmc_settle(fmc_walker *chain, const fmc_node *node, const size_t *coordinates, size_t size,
                double value, double log_hastings);

bool fmc_take_step(fmc_walker *chain, const fmc_node *node);
bool fmc_walk(fmc_walker *chain, const fmc_node *node);
bool fmc_autoregress(fmc_walker *chain, const fmc_node *node);
bool fmc_langevin(fmc_walker *chain, const fmc_node *node);
bool fmc_slice(fmc_walker *chain, const fmc_node *node);

#endif
