/* Hot loops on tiles of log-densities and on labels, whatever the family.
 * A tile has k rows, `stride` doubles apart, of `count` entries, a multiple of FMC_SLOT_STEP. */
#ifndef FMC_LABELS_H
#define FMC_LABELS_H

#include "base/random.h"
#include "simd/dispatch.h"

/* The most rows that `tally` takes at once. */
enum { FMC_TALLY_DEPTH = 16 };

typedef struct {
    /* Draws a label in each column, with probability proportional to the exponential. */
    void (*draw)(const double *tile, size_t stride, size_t k, size_t count, fmc_stream *stream,
                 uint8_t *labels);

    /* Turns each column into probabilities and gives the log of its total. A column that is all
     * -infinity gives zeros and -infinity. */
    void (*normalise)(double *tile, size_t stride, size_t k, size_t count, double *log_total);

    /* Adds the number of each label to sizes[k]. Reads up to the next multiple of 64, where the
     * labels must be FMC_NO_LABEL. */
    void (*count)(const uint8_t *labels, size_t count, size_t k, uint32_t *sizes);

    /* For each of `depth` rows of labels, adds 1 to counts[j][i] where label i is
     * old_label[row * k + j]. Rows of both arrays are `stride` apart; `count` is a multiple of 64.
     */
    void (*tally)(const uint8_t *rows, size_t depth, const uint8_t *old_label, size_t k,
                  size_t stride, size_t count, uint16_t *counts);

    /* The first j of highest counts[j][i], or FMC_NO_LABEL where all are zero. */
    void (*commonest)(const uint16_t *counts, size_t k, size_t stride, uint8_t *labels);

    double (*sum)(const double *values, size_t count);

    /* Logarithms of numbers that are normal or zero. Both arrays are padded to a multiple of 8. */
    void (*logarithms)(const double *values, size_t count, double *out);
} fmc_label_kernels;

FMC_DECLARE_TARGETS(fmc_label_kernels, fmc_label_kernels);

#endif
