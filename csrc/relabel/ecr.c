#include "relabel/ecr.h"

#include <string.h>

#include "simd/assign.h"
#include "simd/overlap.h"

struct fmc_pivot {
    size_t k, slots;
    const fmc_overlap_kernels *kernels;
    uint8_t *labels;
    uint64_t *masks; /* NULL where a histogram does the counting */
};

struct fmc_ecr_work {
    size_t k;
    const fmc_overlap_kernels *kernels;
    fmc_solver solver;
    double *cost;
};

/* One draw's labels, in the order of the observations. */
typedef struct {
    const uint8_t *labels;
    const uint32_t *slot_of;
    size_t n;
} allocation;

fmc_pivot *fmc_pivot_create(fmc_arena *arena, size_t k, size_t slots, fmc_level level) {
    fmc_pivot *pivot = FMC_TAKE(arena, fmc_pivot, 1);
    if (!pivot) return NULL;
    *pivot = (fmc_pivot){k, slots, FMC_DISPATCH(fmc_overlap_kernels, level),
                         FMC_TAKE(arena, uint8_t, slots), NULL};
    if (pivot->kernels->count && k <= FMC_MASK_LIMIT)
        pivot->masks = FMC_TAKE(arena, uint64_t, (slots + 63) / 64 * fmc_masks_per_word(k));
    return fmc_arena_status(arena, NULL) == FMC_OK ? pivot : NULL;
}

fmc_ecr_work *fmc_ecr_work_create(fmc_arena *arena, size_t k, fmc_level level) {
    static const fmc_host never_cancels;
    fmc_ecr_work *work = FMC_TAKE(arena, fmc_ecr_work, 1);
    if (!work) return NULL;
    work->k = k;
    work->kernels = FMC_DISPATCH(fmc_overlap_kernels, level);
    work->cost = FMC_TAKE(arena, double, (k * k));
    fmc_solver_open(&work->solver, arena, k, k, level);
    work->solver.host = &never_cancels;
    return fmc_arena_status(arena, NULL) == FMC_OK ? work : NULL;
}

void fmc_pivot_set(fmc_pivot *pivot, const uint8_t *labels) {
    memmove(pivot->labels, labels, pivot->slots);
    if (!pivot->masks) return;
    size_t stride = fmc_masks_per_word(pivot->k);
    memset(pivot->masks, 0, (pivot->slots + 63) / 64 * stride * sizeof *pivot->masks);
    for (size_t i = 0; i < pivot->slots; i++)
        if (labels[i] < pivot->k) pivot->masks[i / 64 * stride + labels[i]] |= 1ull << i % 64;
}

uint8_t *fmc_pivot_labels(fmc_pivot *pivot) { return pivot->labels; }

void fmc_ecr_overlap(const fmc_pivot *pivot, const uint8_t *labels, size_t first, size_t count,
                     uint32_t *overlap) {
    const size_t k = pivot->k;
    if (pivot->masks) {
        pivot->kernels->count(pivot->masks + first / 64 * fmc_masks_per_word(k), labels + first,
                              count, k, overlap);
        return;
    }
    const uint8_t *pivot_labels = pivot->labels;
    for (size_t i = first; i < first + count; i++)
        if (labels[i] < k && pivot_labels[i] < k) overlap[labels[i] * k + pivot_labels[i]]++;
}

/* Lists the labels that `new_label` does not mark as empty, by first appearance. */
static size_t list_by_appearance(allocation z, size_t k, const uint8_t *new_label, uint8_t *order) {
    uint8_t unseen[FMC_MAX_COMPONENTS + 1] = {0};
    size_t filled = 0, found = 0;
    for (size_t a = 0; a < k; a++) filled += unseen[a] = new_label[a] != FMC_NO_LABEL;
    /* The last one needs no search, and may be very rare. */
    for (size_t i = 0; i < z.n && found + 1 < filled; i++) {
        uint8_t label = z.labels[z.slot_of ? z.slot_of[i] : i];
        if (unseen[label]) unseen[order[found++] = label] = 0;
    }
    for (size_t a = 0; a < k; a++)
        if (unseen[a]) order[found++] = (uint8_t)a;
    return found;
}

/* The three ways to match mark the empty labels with FMC_NO_LABEL. */

/* Tells whether each label has one largest overlap, all in different columns. Marks the empty
 * labels either way. */
static bool match_maxima(size_t k, const uint32_t *overlap, uint8_t *new_label) {
    uint64_t taken[4] = {0};
    bool clear = true;
    for (size_t a = 0; a < k; a++) {
        uint32_t most = 0, second = 0;
        size_t best = FMC_NO_LABEL;
        for (size_t j = 0; j < k; j++) {
            uint32_t count = overlap[a * k + j];
            second = FMC_MAX(second, FMC_MIN(most, count));
            best = count > most ? j : best;
            most = FMC_MAX(most, count);
        }
        new_label[a] = (uint8_t)best;
        if (!most) continue;
        clear &= most > second && !(taken[best / 64] >> best % 64 & 1);
        taken[best / 64] |= 1ull << best % 64;
    }
    return clear;
}

static void read_score(uint32_t score, size_t k, const uint32_t *shift, uint8_t *new_label) {
    static const uint8_t label_of_digit[8] = {FMC_NO_LABEL, 5, 4, 3, 2, 1, 0};
    for (size_t a = 0; a < k; a++) new_label[a] = label_of_digit[score >> shift[a] & 7];
}

/* Scores all permutations at once. Tells whether the draw was tied. */
static bool match_by_scores(const fmc_ecr_work *work, const uint32_t *overlap, allocation z,
                            uint8_t *new_label) {
    uint32_t shift[FMC_SCORE_LABELS] = {15, 12, 9, 6, 3, 0};
    uint32_t score[2] = {work->kernels->best_score(overlap, work->k, shift, false),
                         work->kernels->best_score(overlap, work->k, shift, true)};
    read_score(score[0], work->k, shift, new_label);
    /* A label that the first and the last permutation treat alike has complementary digits. */
    uint32_t filled = (score[0] | score[0] >> 1 | score[0] >> 2) & 0111111;
    if ((score[0] ^ score[1]) == 7 * filled) return false;

    uint8_t order[FMC_SCORE_LABELS], listed = 0;
    size_t count = list_by_appearance(z, work->k, new_label, order);
    for (size_t r = 0; r < count; r++) shift[order[r]] = 3 * (5u - listed++);
    for (size_t a = 0; a < work->k; a++)
        if (new_label[a] == FMC_NO_LABEL) shift[a] = 3 * (5u - listed++);
    read_score(work->kernels->best_score(overlap, work->k, shift, false), work->k, shift,
               new_label);
    return true;
}

static bool is_tight(const fmc_ecr_work *work, size_t row, size_t column) {
    return work->cost[row * work->k + column] ==
           work->solver.row_dual[row] + work->solver.column_dual[column];
}

/* The best assignments are the matchings of tight pairs. Gives each listed row in turn the lowest
 * column that leaves such a matching, and tells whether any had a choice. */
static bool take_lowest_columns(fmc_ecr_work *work, const uint8_t *order, size_t count) {
    const size_t k = work->k;
    int64_t *column_of = work->solver.column_of, *row_of = work->solver.row_of;
    bool fixed[FMC_MAX_COMPONENTS] = {0}, had_choice = false;
    for (size_t r = 0; r < count; r++) {
        size_t row = order[r], own = (size_t)column_of[row], lowest = own;
        /* The columns that can be vacated, and where the row that holds each would move. */
        uint8_t vacant[FMC_MAX_COMPONENTS], move_to[FMC_MAX_COMPONENTS];
        memset(move_to, FMC_NO_LABEL, k);
        fixed[row] = true;
        vacant[0] = (uint8_t)own;
        for (size_t next = 0, listed = 1; next < listed; next++)
            for (size_t other = 0; other < k; other++) {
                size_t held = (size_t)column_of[other];
                if (!is_tight(work, other, vacant[next]) || fixed[other] ||
                    move_to[held] != FMC_NO_LABEL)
                    continue;
                move_to[held] = vacant[next];
                vacant[listed++] = (uint8_t)held;
                if (is_tight(work, row, held)) had_choice = true, lowest = FMC_MIN(lowest, held);
            }
        for (size_t column = lowest;; column = move_to[column]) {
            size_t displaced = (size_t)row_of[column];
            column_of[row] = (int64_t)column;
            row_of[column] = (int64_t)row;
            if (column == own) break;
            row = displaced;
        }
    }
    return had_choice;
}

/* Tells whether the draw was tied. The empty labels are marked already. */
static bool match_by_duals(fmc_ecr_work *work, const uint32_t *overlap, allocation z,
                           uint8_t *new_label) {
    const size_t k = work->k;
    for (size_t e = 0; e < k * k; e++) work->cost[e] = -(double)overlap[e];
    work->solver.kernels->by_paths(&work->solver, work->cost, 1);
    uint8_t order[FMC_MAX_COMPONENTS] = {0};
    size_t count = 0;
    for (size_t a = 0; a < k; a++)
        if (new_label[a] != FMC_NO_LABEL) order[count++] = (uint8_t)a;
    /* Any order finds a tie, so only a tied draw is read again. */
    bool tied = take_lowest_columns(work, order, count);
    if (tied) take_lowest_columns(work, order, list_by_appearance(z, k, new_label, order));
    for (size_t r = 0; r < count; r++)
        new_label[order[r]] = (uint8_t)work->solver.column_of[order[r]];
    return tied;
}

static void shuffle_empty_labels(size_t k, fmc_stream *stream, uint8_t *new_label) {
    uint8_t used[FMC_MAX_COMPONENTS + 1], spare[FMC_MAX_COMPONENTS], empty[FMC_MAX_COMPONENTS];
    size_t count = 0;
    memset(used, 0, k);
    for (size_t a = 0; a < k; a++) used[new_label[a]] = 1;
    for (size_t a = 0, empties = 0; a < k; a++) {
        spare[count] = empty[empties] = (uint8_t)a;
        count += !used[a];
        empties += new_label[a] == FMC_NO_LABEL;
    }
    for (; count; count--) {
        size_t chosen = count > 1 ? fmc_index(stream, count) : 0;
        new_label[empty[count - 1]] = spare[chosen];
        spare[chosen] = spare[count - 1];
    }
}

bool fmc_ecr_solve(fmc_ecr_work *work, const uint32_t *overlap, const uint8_t *labels,
                   const uint32_t *slot_of, size_t n, fmc_stream *stream, uint8_t *new_label) {
    const size_t k = work->k;
    allocation z = {labels, slot_of, n};
    bool tied = false, any_empty = false;
    if (work->kernels->best_score && k <= FMC_SCORE_LABELS && n < FMC_SCORE_MATCHES)
        tied = match_by_scores(work, overlap, z, new_label);
    else if (!match_maxima(k, overlap, new_label))
        tied = match_by_duals(work, overlap, z, new_label);
    for (size_t a = 0; a < k; a++) any_empty |= new_label[a] == FMC_NO_LABEL;
    if (any_empty) shuffle_empty_labels(k, stream, new_label);
    return tied;
}
