/* A draw of the leaky chain's path with every stretch in a lane of its own.
 *
 * Each stretch is first filtered from a guess and drawn backwards from another. It is then filtered
 * again from where its neighbour really ends, until the two filters meet, and tiles are drawn
 * again, with the same uniforms, wherever their filter or the row after them has changed. A filter
 * forgets its start and paths that share uniforms merge, so these repairs are short as a rule.
 * Only the predicted law at the start of each tile is kept, from which the rest can be recomputed.
 */
#include <string.h>

#include "structures/hmm/hmm.h"

/* Two filters have met when every state agrees to this relative difference. */
#define MEETING 0x1p-19f
/* Past the streams of the tiles. */
#define GUESS_STREAM (2 * FMC_STRUCTURE_STREAMS)
/* Laws are stored in single precision, and a filter that remembers more steps would gather too much
 * error from that alone. */
enum { LONGEST_MEMORY = 4096 };

typedef struct {
    /* The row after the tile when it was drawn. */
    uint8_t next[FMC_LANES];
    bool stale, impossible;
    /* For each run of rows. It holds for the whole sweep: a repair that rounded otherwise than the
     * filter before it might never meet that filter. */
    bool precise[FMC_TILE_SLOTS / FMC_SLOT_PADDING];
} tile_record;

struct fmc_lane_work {
    fmc_leaky_chain leaky;
    /* Per group, and floats in a row of weights and in a law as `forward` has it. */
    size_t tiles, row_size, law_size;
    /* [groups][tiles + 1] laws, and [workers][stretch] rows. */
    float *predicted, *filtered;
    tile_record *records;
    /* What each group's neighbours hand it: a law at the start, and a row of labels at the end. */
    float *entering;
    uint8_t *following;
};

typedef struct {
    fmc_chain *chain;
    const fmc_hmm *hmm;
    fmc_lane_work *work;
    size_t worker, group;
} task;

fmc_lane_work *fmc_lane_work_create(const fmc_model *model, fmc_arena *arena, size_t workers) {
    const fmc_timeline *line = &((const fmc_hmm *)model->structure.self)->line;
    fmc_lane_work *work = FMC_TAKE(arena, fmc_lane_work, 1);
    if (!work) return NULL;
    size_t k = model->k, stride = fmc_round_up(k, FMC_LANES), groups = line->groups;
    size_t tiles = work->tiles = line->stretch / FMC_TILE_ROWS,
           row = work->row_size = k * FMC_LANES, law = work->law_size = row + FMC_LANES;
    work->leaky = (fmc_leaky_chain){.k = k, .stride = stride};
    work->leaky.transition = FMC_TAKE(arena, float, k *stride);
    work->leaky.precise_transition = FMC_TAKE(arena, double, k *stride);
    work->leaky.initial = FMC_TAKE(arena, float, k);
    work->predicted = fmc_arena_take(arena, groups * (tiles + 1), law * sizeof(float));
    work->filtered = fmc_arena_take(arena, workers * line->stretch, row * sizeof(float));
    work->entering = fmc_arena_take(arena, groups, law * sizeof(float));
    work->records = fmc_arena_take(arena, groups, tiles * sizeof(tile_record));
    work->following = fmc_arena_take(arena, groups, FMC_LANES);
    return work;
}

/* A step rounds a transition, an emission and some products, and may lose a little of each term
 * that it adds to a large sum. Staying is added last, so few are unless the chain moves often. */
static float most_rounded_steps(const fmc_leaky_chain *leaky) {
    size_t k = leaky->k;
    double leaving = 0, longest_memory = 0;
    for (size_t j = 0; j < k; j++) {
        double least = INFINITY, most = 0;
        for (size_t i = 0; i < k; i++) {
            least = FMC_MIN(least, leaky->precise_transition[i * leaky->stride + j]);
            most = FMC_MAX(most, leaky->precise_transition[i * leaky->stride + j]);
        }
        /* By the contraction coefficient of Birkhoff (1957). */
        longest_memory = FMC_MAX(longest_memory, (most / least + 1) / 2);
        leaving = FMC_MAX(leaving, 1 - leaky->precise_transition[j * leaky->stride + j]);
    }
    double roundings = 6 + FMC_MIN((double)k, 8 + (double)k * leaving);
    double steps = 1e-4 / (0x1p-25 * roundings);
    return longest_memory <= steps ? INFINITY : (float)steps;
}

static void add_leak(const fmc_markov *markov, fmc_leaky_chain *leaky) {
    for (size_t i = 0; i < markov->k; i++) {
        leaky->initial[i] = (float)((markov->initial[i] + FMC_LEAK) * FMC_PREDICTED_SCALE);
        for (size_t j = 0; j < markov->k; j++) {
            double p = markov->transition[i * markov->stride + j] + FMC_LEAK;
            leaky->precise_transition[i * leaky->stride + j] = p;
            leaky->transition[i * leaky->stride + j] = (float)(p * FMC_TRANSITION_SCALE);
        }
    }
    leaky->most_rounded_steps = most_rounded_steps(leaky);
}

static size_t tile_number(const task *self, size_t tile) {
    return self->group * self->work->tiles + tile;
}

static float *predicted_at(const task *self, size_t tile) {
    return self->work->predicted + (tile_number(self, tile) + self->group) * self->work->law_size;
}

static float *filtered_at(const task *self, size_t tile) {
    const fmc_lane_work *work = self->work;
    return work->filtered + (self->worker * work->tiles + tile) * FMC_TILE_ROWS * work->row_size;
}

static tile_record *record_of(const task *self, size_t tile) {
    return &self->work->records[tile_number(self, tile)];
}

static uint8_t *labels_of(const task *self, size_t tile) {
    return self->chain->labels + tile_number(self, tile) * FMC_TILE_SLOTS;
}

static const uint8_t *ends_in(const task *self, size_t tile) {
    const fmc_timeline *line = &self->hmm->line;
    size_t number = tile_number(self, tile);
    return line->tile_has_ends[number] ? line->last_slot + number * FMC_TILE_SLOTS : NULL;
}

/* Leaves the law after the tile in `predicted`. */
static void filter_tile(const task *self, size_t tile, float *predicted, float *filtered) {
    fmc_chain *chain = self->chain;
    fmc_worker *worker = &chain->workers[self->worker];
    const uint8_t *ends = ends_in(self, tile);
    size_t width = FMC_MIN(worker->tile, FMC_TILE_SLOTS), k = chain->model->k;
    memcpy(predicted, predicted_at(self, tile), self->work->law_size * sizeof *predicted);
    tile_record *record = record_of(self, tile);
    bool possible = true;
    for (size_t slot = 0; slot < FMC_TILE_SLOTS; slot += width) {
        fmc_log_densities(chain->model, &chain->table, chain->prepared, NULL, worker,
                          tile_number(self, tile) * FMC_TILE_SLOTS + slot, width, worker->densities,
                          worker->stride);
        fmc_lane_run run = {.chain = &self->work->leaky,
                            .log_densities = worker->densities,
                            .stride = worker->stride,
                            .first_row = tile * FMC_TILE_ROWS + slot / FMC_LANES,
                            .rows = width / FMC_LANES,
                            .last = ends ? ends + slot : NULL,
                            .filtered = filtered + slot * k};
        possible &=
            self->hmm->vector->forward(&run, predicted, &record->precise[slot / FMC_SLOT_PADDING]);
    }
    record->impossible = !possible;
}

static void draw_tile(const task *self, size_t tile, const float *filtered, const uint8_t *next) {
    tile_record *record = record_of(self, tile);
    fmc_stream stream =
        fmc_chain_stream(self->chain, FMC_STRUCTURE_STREAMS + tile_number(self, tile));
    memcpy(record->next, next, FMC_LANES);
    record->stale = false;
    self->hmm->vector->backward(&self->work->leaky, filtered, ends_in(self, tile), next, &stream,
                                labels_of(self, tile));
}

static bool speculate(const task *self) {
    size_t k = self->chain->model->k, tiles = self->work->tiles;
    float *guess = predicted_at(self, 0), *end = predicted_at(self, tiles);
    /* Neighbours guess differently, and at random, so that filters meet only by forgetting. */
    fmc_stream stream = fmc_chain_stream(self->chain, GUESS_STREAM);
    float tilt = 1 + (float)fmc_uniform(&stream);
    for (size_t i = 0; i < k * FMC_LANES; i++)
        guess[i] =
            (float)FMC_PREDICTED_SCALE / ((float)k + tilt * (float)(i % 2 * (i / FMC_LANES)));
    memset(guess + k * FMC_LANES, 0, FMC_LANES * sizeof *guess);
    memset(record_of(self, 0), 0, tiles * sizeof(tile_record));
    for (size_t tile = 0; tile < tiles; tile++)
        filter_tile(self, tile, predicted_at(self, tile + 1), filtered_at(self, tile));
    uint8_t likeliest[FMC_LANES] = {0};
    for (size_t lane = 0; lane < FMC_LANES; lane++)
        for (size_t j = 1; j < k; j++)
            if (end[j * FMC_LANES + lane] > end[likeliest[lane] * (size_t)FMC_LANES + lane])
                likeliest[lane] = (uint8_t)j;
    for (size_t tile = tiles; tile--;)
        draw_tile(self, tile, filtered_at(self, tile),
                  tile + 1 < tiles ? labels_of(self, tile + 1) : likeliest);
    return true;
}

static void hand_on_laws(const task *self) {
    const fmc_lane_work *work = self->work;
    const float *own = predicted_at(self, work->tiles);
    float *entering = work->entering + self->group * work->law_size;
    memcpy(entering + 1, own, (work->law_size - 1) * sizeof *own);
    for (size_t j = 0, k = work->leaky.k; j <= k; j++) {
        if (self->group == 0) entering[j * FMC_LANES] = j < k ? work->leaky.initial[j] : 0;
        else
            entering[j * FMC_LANES] =
                (predicted_at(self, 0) - work->law_size)[j * FMC_LANES + FMC_LANES - 1];
    }
}

static bool have_met(const float *a, const float *b, size_t count) {
    int apart = 0;
    for (size_t i = 0; i < count; i += FMC_LANES)
        for (size_t lane = 0; lane < FMC_LANES; lane++)
            apart |= fabsf(a[i + lane] - b[i + lane]) > MEETING * b[i + lane];
    return !apart;
}

/* Tells whether the repair ran to the end of the stretches, and so must go on in the next. */
static bool repair_filters(const task *self) {
    size_t size = self->work->law_size, tiles = self->work->tiles;
    float *law = self->work->entering + self->group * size;
    for (size_t tile = 0; !have_met(law, predicted_at(self, tile), self->work->row_size); tile++) {
        memcpy(predicted_at(self, tile), law, size * sizeof *law);
        if (tile == tiles) return true;
        record_of(self, tile)->stale = true;
        filter_tile(self, tile, law, filtered_at(self, 0));
    }
    return false;
}

static void hand_back_labels(const task *self) {
    uint8_t *following = self->work->following + self->group * FMC_LANES;
    memcpy(following, labels_of(self, 0) + 1, FMC_LANES - 1);
    if (self->group + 1 < self->hmm->line.groups)
        following[FMC_LANES - 1] = *labels_of(self, self->work->tiles);
}

/* Tells whether anything was drawn again. */
static bool repair_paths(const task *self) {
    const uint8_t *next = self->work->following + self->group * FMC_LANES;
    float *spare_law = self->work->entering + self->group * self->work->law_size;
    bool repaired = false;
    for (size_t tile = self->work->tiles; tile--; next = labels_of(self, tile)) {
        const tile_record *record = record_of(self, tile);
        if (!record->stale && !memcmp(record->next, next, FMC_LANES)) continue;
        filter_tile(self, tile, spare_law, filtered_at(self, 0));
        draw_tile(self, tile, filtered_at(self, 0), next);
        repaired = true;
    }
    return repaired;
}

typedef struct {
    task whole;
    bool (*step)(const task *);
} round_of_steps;

static void step_share(void *context, size_t worker, size_t workers) {
    const round_of_steps *round = context;
    task self = round->whole;
    size_t groups = self.hmm->line.groups, end = fmc_share_start(groups, worker + 1, workers);
    self.worker = worker;
    for (self.group = fmc_share_start(groups, worker, workers); self.group < end; self.group++)
        round->step(&self);
}

static void in_parallel(task self, void (*hand_over)(const task *), bool (*step)(const task *)) {
    for (self.group = 0; hand_over && self.group < self.hmm->line.groups; self.group++)
        hand_over(&self);
    fmc_team_run(self.chain->team, step_share, &(round_of_steps){self, step});
}

static bool is_possible(const task *self) {
    for (size_t tile = 0; tile < self->hmm->line.groups * self->work->tiles; tile++)
        if (self->work->records[tile].impossible) return false;
    return true;
}

static double log_gain_from_leak(const double *counts, const double *probabilities, size_t k) {
    double total = 0;
    for (size_t j = 0; j < k; j++)
        if (counts[j] > 0) total += counts[j] * log1p(FMC_LEAK / probabilities[j]);
    return total;
}

bool fmc_survives_leak(const fmc_markov *markov, const fmc_path_counts *counts,
                       fmc_stream *stream) {
    size_t k = markov->k;
    double gain = log_gain_from_leak(counts->starts, markov->initial, k);
    for (size_t i = 0; i < k; i++)
        gain +=
            log_gain_from_leak(counts->pairs + i * k, markov->transition + i * markov->stride, k);
    return fmc_accept(stream, -gain);
}

bool fmc_propose_in_lanes(fmc_chain *chain, fmc_lane_work *work, const fmc_markov *markov) {
    task self = {.chain = chain, .hmm = chain->model->structure.self, .work = work};
    const fmc_timeline *line = &self.hmm->line;
    add_leak(markov, &work->leaky);
    in_parallel(self, NULL, speculate);

    /* One parallel round of repairs usually does it. The rest go in order, so that each group is
     * finished in at most one round for each of its lanes. */
    in_parallel(self, hand_on_laws, repair_filters);
    for (self.group = 0; self.group < line->groups; self.group++)
        for (size_t steps = line->stretch; hand_on_laws(&self), repair_filters(&self);)
            if ((steps += line->stretch) > LONGEST_MEMORY) return false;
    in_parallel(self, hand_back_labels, repair_paths);
    for (self.group = line->groups; self.group--;)
        while (hand_back_labels(&self), repair_paths(&self)) {
        }
    return is_possible(&self);
}
