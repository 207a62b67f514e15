#include "samplers/tally.h"

#include <string.h>

enum { SPILL_AT = FMC_SPILL_UNIT - FMC_TALLY_DEPTH, QUEUE_BYTES = 1 << 25 };

fmc_tally fmc_tally_create(const fmc_model *model, size_t draws, fmc_arena *arena,
                           fmc_arena *scratch) {
    size_t stride = model->table.stride, cells = model->k * stride;
    fmc_tally tally = {.model = model, .depth = FMC_MIN(FMC_TALLY_DEPTH, 2 + QUEUE_BYTES / stride)};
    tally.counts = FMC_TAKE(arena, uint16_t, cells);
    if (draws > UINT16_MAX) tally.spilled = FMC_TAKE(arena, uint16_t, cells);
    tally.queue = FMC_TAKE(scratch, uint8_t, tally.depth *stride);
    tally.old_label = FMC_TAKE(arena, uint8_t, tally.depth * model->k);
    return tally;
}

uint8_t *fmc_tally_next(const fmc_tally *tally) {
    return tally->queue + tally->queued * tally->model->table.stride;
}

void fmc_tally_add(fmc_tally *tally, const uint8_t *new_label, fmc_team *team) {
    size_t k = tally->model->k;
    for (size_t j = 0; j < k; j++) tally->old_label[tally->queued * k + new_label[j]] = (uint8_t)j;
    if (++tally->queued == tally->depth) fmc_tally_flush(tally, team);
}

static void flush_share(void *context, size_t worker, size_t workers) {
    const fmc_tally *tally = context;
    const fmc_model *model = tally->model;
    size_t stride = model->table.stride, vectors = stride / FMC_SLOT_PADDING;
    size_t first = FMC_SLOT_PADDING * fmc_share_start(vectors, worker, workers);
    size_t end = FMC_SLOT_PADDING * fmc_share_start(vectors, worker + 1, workers);
    model->kernels->tally(tally->queue + first, tally->queued, tally->old_label, model->k, stride,
                          end - first, tally->counts + first);
}

void fmc_tally_flush(fmc_tally *tally, fmc_team *team) {
    if (tally->queued == 0) return;
    fmc_team_run(team, flush_share, tally);
    tally->since_spill += tally->queued;
    tally->queued = 0;
    if (tally->since_spill < SPILL_AT || !tally->spilled) return;
    for (size_t i = 0; i < tally->model->k * tally->model->table.stride; i++) {
        tally->spilled[i] += tally->counts[i] / FMC_SPILL_UNIT;
        tally->counts[i] %= FMC_SPILL_UNIT;
    }
    tally->since_spill = 0;
}

void fmc_tally_clear(fmc_tally *tally) {
    memset(tally->counts, 0, tally->model->k * tally->model->table.stride * sizeof *tally->counts);
    tally->since_spill = tally->queued = 0;
}
