/* The slots of an image or a volume.
 *
 * Rows are padded with gaps until a pixel's colour is its position modulo the number of colours,
 * and no neighbours share one. Each colour class is then one array, and all its sites find their
 * neighbours at the same offsets, whatever the shape. On a torus the gaps beside an edge are
 * ghosts, which briefly hold copies of the opposite edge. */
#ifndef FMC_LATTICE_H
#define FMC_LATTICE_H

#include "base/memory.h"
#include "fastmcmc/potts.h"
#include "simd/potts.h"

enum { FMC_MOST_COLOURS = 5 };

/* A site that meets its own colour across the edge of a torus, and so is drawn on its own. */
typedef struct {
    uint32_t slot, neighbour[FMC_MOST_NEIGHBOURS];
} fmc_seam_site;

typedef struct {
    size_t k, pixels, sites, side[3];
    bool periodic;
    /* Steps to the distinct neighbours, as (plane, row, column), and the longest along each axis.
     */
    size_t degree, reach[3];
    int step[FMC_MOST_NEIGHBOURS][3];
    ptrdiff_t pitch[3];
    /* Each class has `span` slots, with a margin of gaps on either side. */
    size_t colours, span, margin, slots;
    ptrdiff_t offset[FMC_MOST_COLOURS][FMC_MOST_NEIGHBOURS];
    /* 0xff in the slots that have no site; and in those and the seam. */
    uint8_t *gap, *gap_or_seam;
    /* From a site to its ghost; and each pair of sites that no offset of the higher one reaches. */
    fmc_link *ghosts, *wraps;
    fmc_seam_site *seam;
    size_t ghost_count, wrap_count, seam_count;
} fmc_lattice;

/* Checks the model. The lattice lives in the arena. */
FMC_CHECKED fmc_status fmc_lattice_create(fmc_lattice *lattice, const fmc_potts_model *model,
                                          fmc_arena *arena, fmc_error *error);

static inline size_t fmc_class_start(const fmc_lattice *lattice, size_t colour) {
    return lattice->margin + colour * (lattice->span + lattice->margin);
}

/* The pixels of one colour in one row: pixel + i * colours lies in slot + i, for i below count. */
typedef struct {
    size_t pixel, slot, count;
} fmc_run;

static inline size_t fmc_run_count(const fmc_lattice *lattice) {
    return lattice->side[0] * lattice->side[1] * FMC_MIN(lattice->colours, lattice->side[2]);
}

fmc_run fmc_lattice_run(const fmc_lattice *lattice, size_t index);

#endif
