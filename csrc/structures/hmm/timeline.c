/* Where each step of each sequence lies, and the counts that follow time through the slots. */
#include <string.h>

#include "structures/hmm/hmm.h"

enum { LEAST_FOR_LANES = 512 };

/* Long stretches need little repair, but a group's filtered weights should stay in L2. */
static void cut_into_stretches(fmc_timeline *line, size_t n, size_t k) {
    size_t widest = FMC_LANES * (k <= 8 ? 1024 : 512), groups = (n + widest - 1) / widest;
    if (groups > 2) groups = fmc_round_up(groups, 4);
    line->lanes = n < LEAST_FOR_LANES ? 1 : FMC_LANES;
    line->stretch = fmc_round_up((n - 1) / (groups * line->lanes) + 1, FMC_TILE_ROWS);
    line->groups = (n - 1) / fmc_group_size(line) + 1;
}

fmc_status fmc_lay_out(fmc_timeline *line, fmc_structure *structure, fmc_builder *builder) {
    const fmc_data *data = &builder->data;
    fmc_arena *arena = builder->arena;
    size_t n = data->n;
    builder->uses_lengths = true;
    cut_into_stretches(line, n, builder->model->k);
    line->sequences = data->lengths ? data->sequences : 1;
    size_t slots = line->groups * fmc_group_size(line);
    uint8_t *last = FMC_TAKE(arena, uint8_t, n), *last_slot = FMC_TAKE(arena, uint8_t, slots);
    bool *tile_has_ends = FMC_TAKE(arena, bool, slots / FMC_TILE_SLOTS + 1);
    uint32_t *first_slots = FMC_TAKE(arena, uint32_t, 2 * line->sequences);
    uint32_t *slot_of = line->lanes > 1 ? FMC_TAKE(arena, uint32_t, n) : NULL;
    FMC_TRY(fmc_arena_status(arena, builder->error));

    uint32_t *last_slots = first_slots + line->sequences;
    for (size_t start = 0; slot_of && start < n; start += line->stretch)
        for (size_t i = start, slot = fmc_slot_at(line, start);
             i < FMC_MIN(n, start + line->stretch); i++, slot += line->lanes)
            slot_of[i] = (uint32_t)slot;
    for (size_t s = 0, end = 0; end < slots; s++) {
        size_t start = end;
        end += start >= n ? 1 : data->lengths ? data->lengths[s] : n;
        size_t slot = fmc_slot_at(line, end - 1);
        last_slot[slot] = 0xff;
        tile_has_ends[slot / FMC_TILE_SLOTS] = true;
        if (start >= n) continue;
        last[end - 1] = 0xff;
        first_slots[s] = (uint32_t)fmc_slot_at(line, start);
        last_slots[s] = (uint32_t)slot;
    }
    line->last = last;
    line->last_slot = last_slot;
    line->tile_has_ends = tile_has_ends;
    line->first_slots = first_slots;
    line->last_slots = last_slots;
    structure->slot_of = slot_of;
    structure->slots = slots;
    return FMC_OK;
}

void fmc_count_starts(const fmc_chain *chain, double *starts) {
    const fmc_timeline *line = &((const fmc_hmm *)chain->model->structure.self)->line;
    memset(starts, 0, chain->model->k * sizeof *starts);
    for (size_t s = 0; s < line->sequences; s++) starts[chain->labels[line->first_slots[s]]]++;
}

typedef struct {
    const fmc_chain *chain;
    uint32_t *changes;
} counter;

/* Changes of state in the joined sequences. */
static void count_share(void *context, size_t worker, size_t workers) {
    const counter *self = context;
    const fmc_hmm *hmm = self->chain->model->structure.self;
    const fmc_timeline *line = &hmm->line;
    size_t k = self->chain->model->k, lanes = line->lanes, size = fmc_group_size(line);
    uint32_t *changes = memset(self->changes + worker * (k * k + 16), 0, k * k * sizeof *changes);
    size_t end = fmc_share_start(line->groups, worker + 1, workers);
    for (size_t group = fmc_share_start(line->groups, worker, workers); group < end; group++) {
        const uint8_t *labels = self->chain->labels + group * size,
                      *last_row = labels + size - lanes;
        hmm->vector->count_changes(labels, labels + lanes, size - lanes, k, changes);
        hmm->vector->count_changes(last_row, labels + 1, lanes - 1, k, changes);
        if (group > 0) hmm->vector->count_changes(labels - 1, labels, 1, k, changes);
    }
}

void fmc_count_transitions(const fmc_chain *chain, uint32_t *changes, double *pairs) {
    const fmc_timeline *line = &((const fmc_hmm *)chain->model->structure.self)->line;
    const uint8_t *labels = chain->labels;
    size_t k = chain->model->k;
    fmc_team_run(chain->team, count_share, &(counter){chain, changes});
    for (size_t worker = 1; worker < chain->worker_count; worker++)
        for (size_t i = 0; i < k * k; i++) changes[i] += changes[worker * (k * k + 16) + i];
    for (size_t i = 0; i < k; i++) {
        uint32_t stays = chain->sizes[i] - (labels[line->last_slots[line->sequences - 1]] == i);
        for (size_t j = 0; j < k; j++) stays -= changes[i * k + j];
        changes[i * k + i] = stays;
    }
    for (size_t s = 1; s < line->sequences; s++)
        changes[labels[line->last_slots[s - 1]] * k + labels[line->first_slots[s]]]--;
    for (size_t i = 0; i < k * k; i++) pairs[i] = changes[i];
}
