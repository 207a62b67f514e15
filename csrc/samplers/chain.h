/* One Gibbs chain: its state, and the sweep that moves it. */
#ifndef FMC_CHAIN_H
#define FMC_CHAIN_H

#include "base/team.h"
#include "model/emission.h"
#include "relabel/ecr.h"

/* Parts of a sweep's streams from this one on are the structure's. */
#define FMC_STRUCTURE_STREAMS (UINT64_C(1) << 32)

struct fmc_chain {
    const fmc_model *model;
    uint64_t seed, number;

    /* The state. `table` is the model's own unless the family imputes. */
    uint64_t sweeps;
    double *parameters, *memory;
    uint8_t *labels;
    fmc_table table;

    /* Derived from the parameters: now, and before the last update. */
    double *prepared, *previous;
    void *work;

    /* Found by the last sweep: sizes[k] counts missing rows too, unlike the statistics. */
    const uint32_t *sizes, *overlap;
    double *statistics;
    fmc_stream stream;

    /* The slots are cut into parts that depend on their number alone. Each part has its own stream
     * and statistics, summed in order, so it does not matter which thread takes it. */
    size_t parts, part_stride;
    /* Valid only while the chain is being advanced. */
    fmc_team *team;
    fmc_worker *workers;
    size_t worker_count;
    /* Room for two draws. */
    double *spare_draw;
};

/* What a sweep does besides moving the chain. */
typedef struct {
    bool permute, tune;
    /* Fills chain->overlap against this pivot, and copies the labels here; either may be NULL. */
    const fmc_pivot *pivot;
    uint8_t *copy;
} fmc_sweep_plan;

/* The most threads that one chain can keep busy. */
size_t fmc_part_count(const fmc_model *model);

static inline size_t fmc_part_start(const fmc_table *table, size_t part, size_t parts) {
    size_t vectors = fmc_round_up(table->rows, FMC_SLOT_PADDING) / FMC_SLOT_PADDING;
    return FMC_MIN(FMC_SLOT_PADDING * fmc_share_start(vectors, part, parts), table->rows);
}

/* The caller checks the arena, and then sets the state. */
void fmc_chain_create(fmc_chain *chain, const fmc_model *model, uint64_t seed, uint64_t number,
                      size_t workers, fmc_arena *arena);

/* Call after setting the parameters. */
void fmc_chain_prepare(fmc_chain *chain);

static inline fmc_stream fmc_chain_stream(const fmc_chain *chain, uint64_t part) {
    return fmc_stream_open(chain->seed, chain->number, chain->sweeps, part);
}

FMC_CHECKED fmc_status fmc_chain_sweep(fmc_chain *chain, fmc_sweep_plan plan, fmc_error *error);

/* After a sweep: log p(y, labels | parameters), and log p(parameters). */
double fmc_chain_log_likelihood(const fmc_chain *chain);
double fmc_chain_log_prior(const fmc_chain *chain);

/* metropolis.c. With `tune`, step sizes adapt. */
void fmc_metropolis_sweep(fmc_chain *chain, bool tune);

/* start.c. Sets the state from what is given, which has been checked: a draw with NaN in the
 * parameters to choose, and labels in the caller's order. Either may be NULL. */
FMC_CHECKED fmc_status fmc_chain_start(fmc_chain *chain, const double *parameters,
                                       const uint8_t *labels, const fmc_host *host,
                                       fmc_error *error);

#endif
