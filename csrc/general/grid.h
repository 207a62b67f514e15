/* Points of a rectangle, filed by cell so that counting neighbours takes constant time. */
#ifndef FMC_GRID_H
#define FMC_GRID_H

#include <math.h>

#include "base/memory.h"
#include "fastmcmc/general.h"

typedef struct {
    double origin, cells_per_unit;
    /* The side on a torus, otherwise infinite. */
    double period;
    int cells;
} fmc_axis;

typedef struct {
    fmc_axis axis[2];
    double square_radius;
    size_t count, capacity;
    double *points;
    /* Each cell lists its points: one more than the index of its first, and of each one's next. */
    uint32_t *first, *next;
} fmc_grid;

/* The cells suit about `expected` points. Failures to allocate show in the arena's status. */
void fmc_grid_open(fmc_grid *grid, fmc_arena *arena, const fmc_point_process *process,
                   double expected);

/* Appends a point; false if there is no memory for it. */
bool fmc_grid_add(fmc_grid *grid, fmc_arena *arena, const double *point);

/* The last point takes the place of the one removed. */
void fmc_grid_remove(fmc_grid *grid, size_t index);

static inline bool fmc_grid_are_close(const fmc_grid *grid, const double *a, const double *b) {
    double square = 0;
    for (size_t k = 0; k < 2; k++) {
        double direct = fabs(a[k] - b[k]), gap = FMC_MIN(direct, grid->axis[k].period - direct);
        square += gap * gap;
    }
    return square < grid->square_radius;
}

/* The number of points closer than the radius. */
size_t fmc_grid_neighbours(const fmc_grid *grid, const double *point);

#endif
