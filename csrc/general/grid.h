/* Points of a rectangle, filed by cell so that counting neighbours takes constant time. */
#ifndef FMC_GRID_H
#define FMC_GRID_H

#include "base/memory.h"
#include "fastmcmc/general.h"

typedef struct {
    double origin, length, cells_per_unit;
    int cells;
} fmc_axis;

enum { FMC_CELL_SLOTS = 4 };

/* Empty slots hold NaN, which is close to nothing, so a cell is searched without a branch. */
typedef struct fmc_cell {
    double x[FMC_CELL_SLOTS], y[FMC_CELL_SLOTS];
    struct fmc_cell *overflow;
} fmc_cell;

typedef struct {
    fmc_axis axis[2];
    double square_radius;
    bool periodic;
    size_t count, capacity, spare_count;
    /* The points in order, and the slot in which each one's x is filed. */
    double *points, **slots;
    fmc_cell *cells, *spares;
} fmc_grid;

/* The cells suit about `expected` points. Failures to allocate show in the arena's status. */
void fmc_grid_open(fmc_grid *grid, fmc_arena *arena, const fmc_point_process *process,
                   double expected);

/* Appends a point; false if there is no memory for it. */
bool fmc_grid_add(fmc_grid *grid, fmc_arena *arena, const double *point);

/* The last point takes the place of the one removed. */
void fmc_grid_remove(fmc_grid *grid, size_t index);

/* The number of points closer than the radius, but for one that is left out (or FMC_NO_POINT). */
#define FMC_NO_POINT SIZE_MAX
double fmc_grid_neighbours(const fmc_grid *grid, const double *point, size_t without);

#endif
