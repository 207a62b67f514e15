/* What the files of the hidden Markov structure share. */
#ifndef FMC_HMM_H
#define FMC_HMM_H

#include "samplers/chain.h"
#include "simd/hmm_lanes.h"
#include "structures/hmm/markov.h"

enum { FMC_TILE_SLOTS = FMC_TILE_ROWS * FMC_LANES };

/* The sequences are joined end to end and cut into stretches of equal length. A group is `lanes`
 * successive stretches, interleaved: step t of its stretch l lies in its slot t * lanes + l. So a
 * group's slots hold the observations of the same numbers, and the gaps come last in time. Short
 * data are one stretch in one lane. */
typedef struct {
    size_t groups, lanes, stretch;
    /* 0xff where a sequence ends, by observation and by slot. A gap is a sequence of its own. */
    const uint8_t *last, *last_slot;
    const bool *tile_has_ends;
    /* The slots in which each sequence starts and ends. */
    size_t sequences;
    const uint32_t *first_slots, *last_slots;
} fmc_timeline;

static inline size_t fmc_group_size(const fmc_timeline *line) {
    return line->lanes * line->stretch;
}

/* Of an observation, or of a gap. */
static inline size_t fmc_slot_at(const fmc_timeline *line, size_t time) {
    size_t within = time % fmc_group_size(line);
    return time - within + within % line->stretch * line->lanes + within / line->stretch;
}

typedef struct {
    const fmc_parameter *transition;
    fmc_timeline line;
    bool single_site, stationary;
    double *concentration, log_constant, initial[FMC_MAX_COMPONENTS];
    const fmc_serial_kernels *serial;
    const fmc_lane_kernels *vector;
} fmc_hmm;

/* timeline.c. Also sets the structure's slots. */
FMC_CHECKED fmc_status fmc_lay_out(fmc_timeline *line, fmc_structure *structure,
                                   fmc_builder *builder);

/* A path's first labels and its transitions [k][k], counted or expected. */
typedef struct {
    double starts[FMC_MAX_COMPONENTS], *pairs;
    /* Each worker's own counts. */
    uint32_t *shares;
} fmc_path_counts;

/* `pairs` has room for rows that are markov->stride apart. The caller checks the arena. */
void fmc_path_counts_create(fmc_path_counts *counts, const fmc_markov *markov, size_t workers,
                            fmc_arena *arena);

/* Clears the gaps among the chain's labels, and counts the rest. */
void fmc_count_path(fmc_chain *chain, fmc_path_counts *counts);

/* lanes.c. The caller checks the arena. */
typedef struct fmc_lane_work fmc_lane_work;
fmc_lane_work *fmc_lane_work_create(const fmc_model *model, fmc_arena *arena, size_t workers);

/* Proposes all the labels, or returns false. A proposal that survives the leak is an exact draw;
 * otherwise fmc_draw_serially must make one. */
bool fmc_propose_in_lanes(fmc_chain *chain, fmc_lane_work *work, const fmc_markov *markov);
bool fmc_survives_leak(const fmc_markov *markov, const fmc_path_counts *counts, fmc_stream *stream);

/* serial.c. It holds a window of whole groups in the order of time, and the predicted law at the
 * start of each window, from which a backward pass filters that window again. */
typedef struct {
    size_t size, count;
    double *rows, *predicted;
    uint8_t *path;
} fmc_windows;

/* The caller checks the arena. */
fmc_windows fmc_windows_create(const fmc_model *model, fmc_arena *arena);

typedef struct {
    const fmc_model *model;
    const fmc_table *table;
    const double *prepared;
    const fmc_markov *markov;
    fmc_worker *worker;
    fmc_windows windows;
} fmc_pass;

FMC_CHECKED fmc_status fmc_draw_serially(const fmc_pass *pass, fmc_stream *stream, uint8_t *labels,
                                         fmc_error *error);

/* False if a label's neighbours leave it no possible state. */
bool fmc_draw_single_sites(const fmc_pass *pass, fmc_stream *stream, uint8_t *labels);

/* What the E step of Baum-Welch adds to: the family's statistics, pairs[k][markov->stride], and
 * the sequences that start in each state. */
typedef struct {
    double *statistics, *pairs, *starts;
} fmc_expectations;

/* `expected` may be NULL. */
FMC_CHECKED fmc_status fmc_sum_paths(const fmc_pass *pass, fmc_marginals *out,
                                     const fmc_expectations *expected, fmc_error *error);

#endif
