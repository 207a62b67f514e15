/* The Potts model on a lattice: p(labels) is proportional to exp(beta U), where U is the number of
 * neighbouring pairs with equal labels, each pair counted once.
 *
 * To fit a hidden Potts model, give fmc_model_create the structure "potts", the `sides` and `mask`
 * of fmc_data, the method "gibbs" or "swendsen-wang", and any of these settings:
 *     "neighbours", "periodic"       as in fmc_potts_model
 *     "beta_bounds"                  two values; the uniform prior of beta, by default on (0, 2)
 *     "table_beta", "table_pairs"    from fmc_potts_tabulate, for the same k, lattice and mask
 * Beta is held constant if it is among the fixed parameters. Otherwise it is drawn with the table's
 * normalising constant, or without a table from the pseudolikelihood, which is approximate. */
#ifndef FASTMCMC_POTTS_H
#define FASTMCMC_POTTS_H

#include "fastmcmc/base.h"

typedef struct {
    size_t struct_size;
    size_t k;
    /* Two sides, or three for 6 neighbours. Pixels are in row order. */
    const size_t *sides;
    size_t axes;
    /* Non-zero for the pixels that take part; NULL means all. */
    const uint8_t *mask;
    /* 4, 8 or 12 in an image and 6 in a volume; 0 means 4 or 6. */
    int neighbours;
    /* Opposite edges meet. Two pixels that are then neighbours both ways round are one pair. */
    int periodic;
} fmc_potts_model;

typedef struct {
    size_t struct_size;
    double beta;
    size_t sweeps;
    /* "gibbs" (or NULL), or "swendsen-wang", which needs beta >= 0 and uses one thread. */
    const char *method;
    /* [pixels][k], added to the log-weight of each label; NULL samples the prior. -INFINITY is
     * never drawn, and each pixel that takes part needs a finite entry. */
    const double *log_emission;
    uint64_t seed;
    /* [sweeps]: receives U after each sweep. May be NULL. */
    uint64_t *pairs;
} fmc_potts_sweep_options;

/* Moves `labels` on in place; a failure leaves them as they were, and masked pixels may hold
 * anything and are left alone. The result does not depend on the number of threads. Cancellation is
 * polled from the calling thread only. */
FMC_API FMC_CHECKED fmc_status fmc_potts_sweep(const fmc_potts_model *model,
                                               const fmc_potts_sweep_options *options,
                                               const fmc_host *host, uint8_t *labels,
                                               fmc_error *error);

#define FMC_POTTS_MAX_NODES 512

typedef struct {
    size_t struct_size;
    /* The table runs from 0 to this; 0 means 2. */
    double max_beta;
    /* The least number of sweeps behind each node; 0 chooses by the size of the lattice. */
    size_t sweeps;
    uint64_t seed;
    /* Called now and then, from the calling thread only, with the nodes that are finished and those
     * planned so far. Non-zero ends the call with FMC_CANCELLED. May be NULL. */
    int (*progress)(size_t done, size_t planned, void *context);
    void *context;
} fmc_potts_table_options;

/* Path sampling (Gelman and Meng 1998): simulates the prior to find pairs[i], the mean of U at
 * beta[i], which is the slope of the log normalising constant. Nodes are added where the curve
 * bends. Both arrays hold FMC_POTTS_MAX_NODES values, of which *nodes are written. The result does
 * not depend on the number of threads. `options` may be NULL. */
FMC_API FMC_CHECKED fmc_status fmc_potts_tabulate(const fmc_potts_model *model,
                                                  const fmc_potts_table_options *options,
                                                  const fmc_host *host, double *beta, double *pairs,
                                                  size_t *nodes, fmc_error *error);

#endif
