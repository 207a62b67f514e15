/* An emission family. Each is one file in this folder, compiled once per SIMD target, that defines
 *     const fmc_family_ops FMC_TARGETED(fmc_family_FILENAME).
 *
 * A family knows nothing of structures, threads, relabelling or wholly missing rows. Its parameters
 * come first in a draw, and the first of them numbers the components. */
#ifndef FMC_FAMILY_H
#define FMC_FAMILY_H

#include "base/random.h"
#include "model/builder.h"
#include "model/table.h"
#include "simd/dispatch.h"

#define FMC_LOG_2_PI 1.8378770664093453

typedef struct fmc_family_ops fmc_family_ops;

typedef struct {
    const fmc_family_ops *ops;
    size_t k;
    /* The rest is set by `create`. */
    void *self;
    /* The table has the columns of y, then those of x, then these, for `read` to fill. */
    size_t extra_columns;
    /* Doubles: of statistics per component, the first being its size; of what `prepare` writes;
     * and of each thread's scratch. */
    size_t statistics, prepared_size, scratch_size;
    /* The columns in which default starts look for clusters; with none they are random. */
    size_t first_feature, features;
    /* Set by `read` if `impute` has work to do. Each chain then has its own copy of the table. */
    bool imputes;
} fmc_family;

/* A range of slots, both numbers being multiples of FMC_SLOT_STEP. */
typedef struct {
    const fmc_table *table;
    size_t first, count;
    double *scratch;
} fmc_tile;

/* Statistics [k][statistics] may be centred on the parameters under which they were gathered,
 * which keeps them exact at any offset; `prepared` stands for those parameters. */
typedef struct {
    const double *statistics, *prepared;
    double *scratch;
} fmc_evidence;

struct fmc_family_ops {
    const char *name;

    /* Reads the settings that shape the model, and declares the parameters. */
    fmc_status (*create)(fmc_family *family, fmc_builder *builder);

    /* Optional. Checks the values and fills the extra columns, while the rows are still in the
     * caller's order. Rows whose y is all NaN, or masked, are already absent; it may add others. */
    fmc_status (*read)(fmc_family *family, fmc_builder *builder, fmc_table *table);

    /* Reads the hyperparameters, with defaults from the data. */
    fmc_status (*set_prior)(fmc_family *family, fmc_builder *builder, const fmc_table *table);

    /* Valid parameters in the middle of the prior. */
    void (*initial)(const fmc_family *family, double *parameters);

    /* Whatever the hot loops should not work out again for each tile. */
    void (*prepare)(const fmc_family *family, const double *parameters, double *prepared);

    /* out[j * stride + i] = offset[j] + log f(slot first + i | component j). Rows of `out` are
     * aligned for vectors. */
    void (*log_density)(const fmc_family *family, const double *prepared, const double *offset,
                        fmc_tile tile, double *out, size_t stride);

    /* Adds the tile to all the statistics but the sizes. labels[i] belongs to slot first + i, and
     * FMC_NO_LABEL leaves it out. */
    void (*accumulate)(const fmc_family *family, const double *prepared, fmc_tile tile,
                       const uint8_t *labels, fmc_stream *stream, double *statistics);

    /* The E step of EM: as `accumulate`, but slot first + i counts in component j with weight
     * weights[j * stride + i], and whatever else is latent is replaced by its expectation. */
    void (*accumulate_weighted)(const fmc_family *family, const double *prepared, fmc_tile tile,
                                const double *weights, size_t stride, double *statistics);

    /* A Gibbs step on the parameters that are not fixed. */
    void (*update)(const fmc_family *family, fmc_evidence evidence, fmc_stream *stream,
                   double *parameters);

    /* Moves the parameters that are not fixed to their maximum likelihood, leaving empty components
     * where they are. Tells whether a component collapsed onto a bound. */
    bool (*maximise)(const fmc_family *family, fmc_evidence evidence, double *parameters);

    /* log p(y | labels, parameters) of the whole table, and log p(parameters), which is -infinity
     * where a free parameter is out of bounds. The first only ranks and reports draws, and is
     * approximate where the statistics hold latent values; fastmcmc/sampler.h says how. */
    double (*log_likelihood)(const fmc_family *family, fmc_evidence evidence,
                             const double *prepared);
    double (*log_prior)(const fmc_family *family, const double *parameters, const double *prepared);

    /* Optional. Redraws the missing entries of a chain's table given the labels of all slots.
     * Observation i lies in slot slot_of[i], or in slot i if that is NULL. */
    void (*impute)(const fmc_family *family, const double *prepared, const uint8_t *labels,
                   const uint32_t *slot_of, fmc_stream *stream, double *scratch, fmc_table *table);
};

#endif
