/* How often each slot has had each relabelled label.
 * The counts are k times the size of the labels, so draws queue up and are added several at once.
 */
#ifndef FMC_TALLY_H
#define FMC_TALLY_H

#include "base/team.h"
#include "model/model.h"

enum { FMC_SPILL_UNIT = 1 << 15 };

typedef struct {
    const fmc_model *model;
    /* [k][stride] each. `spilled`, in FMC_SPILL_UNITs, exists only if `counts` could overflow. */
    uint16_t *counts;
    uint16_t *spilled;
    size_t since_spill;
    uint8_t *queue, *old_label;
    size_t depth, queued;
} fmc_tally;

/* For up to `draws` draws. The queue lies in `scratch`, which may be released after the last flush.
 * The caller checks both arenas. */
fmc_tally fmc_tally_create(const fmc_model *model, size_t draws, fmc_arena *arena,
                           fmc_arena *scratch);

/* Put a draw's raw labels where `next` says, then `add` it. */
uint8_t *fmc_tally_next(const fmc_tally *tally);
void fmc_tally_add(fmc_tally *tally, const uint8_t *new_label, fmc_team *team);

/* Call before reading the counts. */
void fmc_tally_flush(fmc_tally *tally, fmc_team *team);

void fmc_tally_clear(fmc_tally *tally);

#endif
