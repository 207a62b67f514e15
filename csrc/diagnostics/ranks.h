/* Replacing sorted draws by the normal scores of their ranks. Ties share their mean rank. */
#ifndef FMC_RANKS_H
#define FMC_RANKS_H

#include "diagnostics/sort.h"

/* Writes each item's score to out[place]. `known` remembers scores between calls with the same
 * count: it has that many entries, at first zero. */
void fmc_score_ranks(const fmc_item *sorted, size_t count, double *known, double *out);

/* As above for the distances from the median, which lies midway between the draws `below` and
 * `above`. `spare` has room for all the items. */
void fmc_score_folded_ranks(const fmc_item *sorted, size_t count, double below, double above,
                            fmc_item *spare, double *known, double *out);

#endif
