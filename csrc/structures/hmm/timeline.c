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

/* Changes of state [k][k], sizes [k], and a cache line to keep workers apart. */
static size_t share_size(size_t k) { return k * k + k + 16; }

void fmc_path_counts_create(fmc_path_counts *counts, const fmc_markov *markov, size_t workers,
                            fmc_arena *arena) {
    counts->pairs = FMC_TAKE(arena, double, markov->k * markov->stride);
    counts->shares = fmc_arena_take(arena, workers, share_size(markov->k) * sizeof(uint32_t));
}

static void clear_gaps(const fmc_model *model, const fmc_timeline *line, uint8_t *labels) {
    for (size_t time = model->n; time < model->structure.slots;) {
        size_t slot = fmc_slot_at(line, time), end = fmc_round_up(time + 1, line->stretch);
        for (; time < end; time++, slot += line->lanes) labels[slot] = FMC_NO_LABEL;
    }
}

typedef struct {
    const fmc_chain *chain;
    uint32_t *shares;
} counter;

/* Counts as if the sequences were one. */
static void count_share(void *context, size_t worker, size_t workers) {
    const counter *self = context;
    const fmc_model *model = self->chain->model;
    const fmc_hmm *hmm = model->structure.self;
    const fmc_timeline *line = &hmm->line;
    size_t k = model->k, lanes = line->lanes, size = fmc_group_size(line);
    uint32_t *changes = self->shares + worker * share_size(k);
    memset(changes, 0, (k * k + k) * sizeof *changes);
    size_t end = fmc_share_start(line->groups, worker + 1, workers);
    for (size_t group = fmc_share_start(line->groups, worker, workers); group < end; group++) {
        const uint8_t *labels = self->chain->labels + group * size,
                      *last_row = labels + size - lanes;
        hmm->vector->count_changes(labels, labels + lanes, size - lanes, k, changes);
        hmm->vector->count_changes(last_row, labels + 1, lanes - 1, k, changes);
        if (group > 0) hmm->vector->count_changes(labels - 1, labels, 1, k, changes);
        model->kernels->count(labels, size, k, changes + k * k);
    }
}

void fmc_count_path(fmc_chain *chain, fmc_path_counts *counts) {
    const fmc_timeline *line = &((const fmc_hmm *)chain->model->structure.self)->line;
    const uint8_t *labels = chain->labels;
    size_t k = chain->model->k;
    uint32_t *changes = counts->shares, *sizes = changes + k * k;
    clear_gaps(chain->model, line, chain->labels);
    fmc_team_run(chain->team, count_share, &(counter){chain, changes});
    for (size_t worker = 1; worker < chain->worker_count; worker++)
        for (size_t i = 0; i < k * k + k; i++) changes[i] += changes[worker * share_size(k) + i];
    for (size_t i = 0; i < k; i++) {
        uint32_t stays = sizes[i] - (labels[line->last_slots[line->sequences - 1]] == i);
        for (size_t j = 0; j < k; j++) stays -= changes[i * k + j];
        changes[i * k + i] = stays;
    }
    memset(counts->starts, 0, k * sizeof *counts->starts);
    for (size_t s = 0; s < line->sequences; s++) {
        size_t first = labels[line->first_slots[s]];
        counts->starts[first]++;
        if (s > 0) changes[labels[line->last_slots[s - 1]] * k + first]--;
    }
    for (size_t i = 0; i < k * k; i++) counts->pairs[i] = changes[i];
}
