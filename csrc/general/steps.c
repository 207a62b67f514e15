/* Settling proposals, the caller's own updates, and scans. */
#include "general/chain.h"

/* Leaves the chance of each part, given the point, in the scan's scratch. */
static bool find_chances(fmc_walker *chain, const fmc_node *scan, double *point) {
    double *chance = chain->scratch + scan->scratch, total = 0;
    scan->step.vector((int)chain->stepper->dimension, point, chance, scan->step.vector_data);
    for (size_t j = 0; j < scan->step.part_count; j++) total += chance[j] >= 0 ? chance[j] : NAN;
    for (size_t j = 0; j < scan->step.part_count; j++) chance[j] /= total;
    return (total > 0 && total < INFINITY) ||
           FMC_STOP(&chain->lane, FMC_NUMERICAL, point,
                    "weights must return finite numbers, none negative and not all zero");
}

bool fmc_settle(fmc_walker *chain, const fmc_node *node, const size_t *coordinates, size_t size,
                double value, double log_hastings) {
    double log_ratio = log_hastings, *x = chain->x, *y = chain->y;
    if (node->step.log_density) log_ratio += chain->coldness * (value - chain->cache->log_density);
    if (isnan(log_ratio)) log_ratio = -INFINITY;
    if (chain->chooser && log_ratio > -INFINITY) {
        if (!find_chances(chain, chain->chooser, y)) return false;
        log_ratio +=
            log(chain->scratch[chain->chooser->scratch + chain->chosen] / chain->chance_of_choice);
    }
    chain->log_ratio = log_ratio;
    chain->counts[node->counts] += !chain->tune;
    if (!fmc_accept(&chain->lane.stream, log_ratio)) {
        for (size_t i = 0; i < size; i++) y[coordinates[i]] = x[coordinates[i]];
        return true;
    }
    bool finite = true;
    for (size_t i = 0; i < size; i++)
        finite &= isfinite(x[coordinates[i]] = y[coordinates[i]]) != 0;
    chain->counts[node->counts + 1] += !chain->tune;
    *chain->cache = (fmc_cache){node->density_number, value, chain->cache->moves + 1};
    return finite || FMC_STOP(&chain->lane, FMC_NUMERICAL, y,
                              "the chain overflowed; check that the density has a finite integral");
}

static bool update(fmc_walker *chain, const fmc_node *node) {
    const fmc_step *step = &node->step;
    double log_hastings = 0, value = 0;
    if (step->update((int)step->size, chain->x, chain->y, &log_hastings,
                     fmc_bits(&chain->lane.stream), step->update_data))
        return FMC_STOP(&chain->lane, FMC_CALLBACK_FAILED, chain->x, "an update failed");
    for (size_t i = 0; i < step->size; i++)
        if (!isfinite(chain->y[i]))
            return FMC_STOP(&chain->lane, FMC_NUMERICAL, chain->x,
                            "a draw or proposal gave %g for coordinate %zu", chain->y[i], i);
    if (step->kind == FMC_STEP_DRAW) log_hastings = 0;
    if (step->log_density && log_hastings != -INFINITY &&
        !fmc_evaluate(chain, node, chain->y, &value))
        return false;
    /* Outside the support the proposal's ratio need not be defined. */
    if (isnan(log_hastings) && value > -INFINITY)
        return FMC_STOP(&chain->lane, FMC_NUMERICAL, chain->y, "a proposal's log ratio is NaN");
    return fmc_settle(chain, node, step->coordinates, step->size, value, log_hastings);
}

static bool scan_in_random_order(fmc_walker *chain, const fmc_node *node) {
    size_t count = node->step.part_count;
    double *left = chain->scratch + node->scratch;
    for (size_t j = 0; j < count; j++)
        left[j] = node->step.weights ? node->step.weights[j] : (double)j;
    for (size_t place = 0; place < count; place++) {
        size_t part;
        if (node->step.weights) {
            part = fmc_categorical(&chain->lane.stream, count, left);
            left[part] = 0;
        } else {
            size_t pick = place + fmc_index(&chain->lane.stream, count - place);
            part = (size_t)left[pick];
            left[pick] = left[place];
        }
        if (!fmc_take_step(chain, node->parts + part)) return false;
    }
    return true;
}

static bool take_one_part(fmc_walker *chain, const fmc_node *node) {
    const fmc_step *step = &node->step;
    fmc_stream *stream = &chain->lane.stream;
    if (!step->vector) {
        size_t part = step->weights ? fmc_categorical(stream, step->part_count, step->weights)
                                    : fmc_index(stream, step->part_count);
        return fmc_take_step(chain, node->parts + part);
    }
    if (!find_chances(chain, node, chain->x)) return false;
    const double *chance = chain->scratch + node->scratch;
    chain->chooser = node;
    chain->chosen = fmc_categorical(stream, step->part_count, chance);
    chain->chance_of_choice = chance[chain->chosen];
    bool succeeded = fmc_take_step(chain, node->parts + chain->chosen);
    chain->chooser = NULL;
    return succeeded;
}

static bool scan(fmc_walker *chain, const fmc_node *node) {
    if (node->step.kind == FMC_SCAN_RANDOM) return take_one_part(chain, node);
    if (node->step.kind == FMC_SCAN_PERMUTATION) return scan_in_random_order(chain, node);
    for (size_t j = 0; j < node->step.part_count; j++)
        if (!fmc_take_step(chain, node->parts + j)) return false;
    if (node->step.kind == FMC_SCAN_FORWARD_BACKWARD)
        for (size_t j = node->step.part_count - 1; j-- > 0;)
            if (!fmc_take_step(chain, node->parts + j)) return false;
    return true;
}

bool fmc_take_step(fmc_walker *chain, const fmc_node *node) {
    if (node->step.log_density && !fmc_refresh(chain, node)) return false;
    switch (node->step.kind) {
    case FMC_STEP_RANDOM_WALK:
    case FMC_STEP_MULTIPLICATIVE: return fmc_walk(chain, node);
    case FMC_STEP_AUTOREGRESSIVE: return fmc_autoregress(chain, node);
    case FMC_STEP_LANGEVIN: return fmc_langevin(chain, node);
    case FMC_STEP_SLICE: return fmc_slice(chain, node);
    case FMC_STEP_PROPOSAL:
    case FMC_STEP_DRAW: return update(chain, node);
    default:
        for (size_t r = 1; r <= node->step.repeats; r++)
            if (!scan(chain, node) || (r % 64 == 0 && !fmc_lane_goes_on(&chain->lane)))
                return false;
        return true;
    }
}
