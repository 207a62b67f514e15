/* The data as the hot loops read them: one array per column, in the structure's order of slots. */
#ifndef FMC_TABLE_H
#define FMC_TABLE_H

#include "base/memory.h"

/* Ranges of slots start and end at multiples of FMC_SLOT_STEP, the widest vector of floats. Slot
 * arrays are padded to a multiple of FMC_SLOT_PADDING, the widest vector of labels. */
enum { FMC_SLOT_STEP = 16, FMC_SLOT_PADDING = 64 };

typedef struct {
    size_t rows, columns;
    /* The padded length of a column. Absent rows and padding repeat a row that is present. */
    size_t stride;
    double *values;
    /* 0xff for the rows that the likelihood leaves out, and 0 for the others; NULL if none is. */
    uint8_t *absent;
} fmc_table;

static inline double *fmc_column(const fmc_table *table, size_t column) {
    return table->values + column * table->stride;
}

static inline bool fmc_present(const fmc_table *table, size_t row) {
    return !table->absent || !table->absent[row];
}

/* What default priors are made from: the values of a column that are present and not NaN. */
typedef struct {
    size_t count;
    double low, high, mean;
} fmc_extent;

fmc_extent fmc_column_extent(const fmc_table *table, size_t column);

/* The least variance that the column can resolve: that of its rounding error if it has ties, and
 * far less otherwise. Zero for a constant column. */
double fmc_least_variance(const fmc_table *table, size_t column);

#endif
