/* Labels on a lattice: the moves that change them, and the counts that beta depends on. */
#ifndef FMC_FIELD_H
#define FMC_FIELD_H

#include "base/team.h"
#include "simd/labels.h"
#include "structures/potts/lattice.h"

/* Writes the log-densities of `count` slots, a multiple of FMC_SLOT_STEP, as a tile. */
typedef void fmc_fill_tile(void *context, size_t worker, size_t first, size_t count, double *tile,
                           size_t stride);

/* The ways in which a site's neighbours can split into groups of equal labels. */
enum { FMC_MOST_SPLITS = 272 };
typedef struct {
    size_t count;
    uint16_t code[FMC_MOST_SPLITS];
    /* The sizes of the groups, largest first, then zeros. */
    uint8_t group[FMC_MOST_SPLITS][FMC_MOST_NEIGHBOURS + 1];
} fmc_splits;

typedef struct {
    /* Set by the owner, before fmc_field_open. Without `fill` the field follows the prior. */
    const fmc_lattice *lattice;
    fmc_level level;
    size_t workers;
    bool clusters;
    const fmc_splits *splits;
    fmc_fill_tile *fill;

    /* Set by the owner, before each move. Gaps hold FMC_NO_LABEL. A move's streams are the parts of
     * (seed, chain, sweep) from FMC_STRUCTURE_STREAMS on. */
    void *context;
    uint8_t *labels;
    fmc_team *team;
    double beta;
    uint64_t seed, chain, sweep;

    /* Found by fmc_field_count: equal pairs, and with `splits` the sites that have each. */
    uint64_t pairs;
    uint32_t sites_with[FMC_MOST_SPLITS];

    const fmc_potts_kernels *kernels;
    size_t width, stride;
    struct fmc_field_worker {
        _Alignas(64) uint64_t equal;
        double *tile;
        uint32_t *bins;
    } *worker;
    /* For cluster moves. */
    uint32_t *parent;
    fmc_link *links;
    uint8_t *cluster_label;
    double *cluster_weight;
} fmc_field;

/* Cluster moves take this many sites at a time. */
enum { FMC_BOND_BATCH = 512 };

FMC_CHECKED fmc_status fmc_check_beta(double beta, bool clusters, fmc_error *error);

/* Takes the work space. The caller checks the arena. */
void fmc_field_open(fmc_field *field, fmc_arena *arena);

void fmc_field_gibbs(fmc_field *field);
void fmc_field_count(fmc_field *field);

/* clusters.c. Needs beta >= 0, and labels whose densities are not zero. */
void fmc_field_swendsen_wang(fmc_field *field);

#endif
