/* Sorting draws by distribution into buckets, in linear time whatever their values. */
#ifndef FMC_SORT_H
#define FMC_SORT_H

#include "base/memory.h"

typedef struct {
    double value;
    size_t place;
} fmc_item;

typedef struct {
    /* The result, and as many items again that the caller may use between sorts. */
    fmc_item *items, *spare;
    uint32_t *counts;
} fmc_sorter;

fmc_sorter fmc_sorter_take(fmc_arena *arena, size_t count);

/* Sorts between 1 and UINT32_MAX finite values into `sorter->items`. */
void fmc_sort(const fmc_sorter *sorter, const double *values, size_t count);

#endif
