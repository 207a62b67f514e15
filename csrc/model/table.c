#include "model/table.h"

#include <math.h>
#include <stdlib.h>

enum { SAMPLE = 1024 };

fmc_extent fmc_column_extent(const fmc_table *table, size_t column) {
    const double *y = fmc_column(table, column);
    fmc_extent extent = {.low = INFINITY, .high = -INFINITY};
    for (size_t i = 0; i < table->rows; i++) {
        if (!fmc_present(table, i) || isnan(y[i])) continue;
        extent.count++;
        extent.low = FMC_MIN(extent.low, y[i]);
        extent.high = FMC_MAX(extent.high, y[i]);
        extent.mean += y[i];
    }
    extent.mean /= (double)FMC_MAX(extent.count, 1);
    return extent;
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* At most SAMPLE values, evenly spread over the rows that have one. */
static size_t take_sample(const fmc_table *table, const double *y, double *sample) {
    size_t count = 0, step = 1, seen = 0;
    for (size_t i = 0; i < table->rows; i++) {
        if (!fmc_present(table, i) || isnan(y[i]) || (seen++ & (step - 1))) continue;
        if (count == SAMPLE) {
            for (count = 0; count < SAMPLE / 2; count++) sample[count] = sample[2 * count];
            step *= 2;
        }
        sample[count++] = y[i];
    }
    return count;
}

double fmc_least_variance(const fmc_table *table, size_t column) {
    const double *y = fmc_column(table, column);
    double sample[SAMPLE], gap = INFINITY;
    size_t count = take_sample(table, y, sample), run = 1, longest = 1, commonest = 0;
    qsort(sample, count, sizeof *sample, ascending);
    for (size_t i = 1; i < count; i++) {
        run = sample[i] == sample[i - 1] ? run + 1 : 1;
        if (run == 1) gap = FMC_MIN(gap, sample[i] - sample[i - 1]);
        if (run > longest) longest = run, commonest = i;
    }
    /* One value may crowd the others out of the sample, so find its true neighbour. */
    for (size_t i = 0; longest > 1 && i < table->rows; i++) {
        double distance = fabs(y[i] - sample[commonest]);
        if (distance < gap && distance > 0 && fmc_present(table, i)) gap = distance;
    }
    return isinf(gap) ? 0 : gap * gap / 12 * (longest > 1 ? 1 : 1e-6);
}
