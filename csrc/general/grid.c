#include "general/grid.h"

#include <math.h>
#include <string.h>

enum { MOST_CELLS = 1 << 22 };

static fmc_axis cut_axis(double low, double high, double side, double most) {
    double cells = fmax(floor(fmin((high - low) / side, most)), 1);
    return (fmc_axis){low, high - low, cells / (high - low), (int)cells};
}

static fmc_cell *empty_cells(fmc_arena *arena, size_t count) {
    fmc_cell *cells = FMC_TAKE(arena, fmc_cell, count);
    for (size_t c = 0; cells && c < count; c++)
        for (size_t k = 0; k < FMC_CELL_SLOTS; k++) cells[c].x[k] = NAN;
    return cells;
}

/* Cells are at least a diameter wide, so that a disc meets at most two along each axis. */
void fmc_grid_open(fmc_grid *grid, fmc_arena *arena, const fmc_point_process *process,
                   double expected) {
    double area = (process->right - process->left) * (process->top - process->bottom);
    double most = fmin(expected + 1, MOST_CELLS);
    double side = fmax(2.000001 * process->radius, sqrt(area / most));
    *grid = (fmc_grid){.square_radius = process->radius * process->radius,
                       .periodic = process->periodic};
    grid->axis[0] = cut_axis(process->left, process->right, side, most);
    grid->axis[1] = cut_axis(process->bottom, process->top, side, most);
    grid->cells = empty_cells(arena, (size_t)grid->axis[0].cells * (size_t)grid->axis[1].cells);
}

static int cell_along(const fmc_axis *axis, double at) {
    return FMC_MIN((int)((at - axis->origin) * axis->cells_per_unit), axis->cells - 1);
}

static bool grow(fmc_grid *grid, fmc_arena *arena) {
    size_t capacity = 2 * grid->capacity + 64;
    double *points = FMC_TAKE(arena, double, 2 * capacity);
    double **slots = FMC_TAKE(arena, double *, capacity);
    if (!slots) return false;
    if (grid->count > 0) {
        memcpy(points, grid->points, 2 * grid->count * sizeof *points);
        memcpy(slots, grid->slots, grid->count * sizeof *slots);
    }
    grid->points = points, grid->slots = slots, grid->capacity = capacity;
    return true;
}

static fmc_cell *spare_cell(fmc_grid *grid, fmc_arena *arena) {
    if (grid->spare_count == 0) {
        size_t count = grid->capacity / 32;
        if (!(grid->spares = empty_cells(arena, count))) return NULL;
        grid->spare_count = count;
    }
    return grid->spares + --grid->spare_count;
}

bool fmc_grid_add(fmc_grid *grid, fmc_arena *arena, const double *point) {
    if (grid->count == grid->capacity && !grow(grid, arena)) return false;
    fmc_cell *cell = grid->cells + cell_along(grid->axis, point[0]) * grid->axis[1].cells +
                     cell_along(grid->axis + 1, point[1]);
    for (; cell; cell = cell->overflow) {
        unsigned empty = 0;
        for (unsigned k = 0; k < FMC_CELL_SLOTS; k++) empty |= (unsigned)!!isnan(cell->x[k]) << k;
        if (empty) {
            int k = __builtin_ctz(empty);
            grid->points[2 * grid->count] = cell->x[k] = point[0];
            grid->points[2 * grid->count + 1] = cell->y[k] = point[1];
            grid->slots[grid->count++] = cell->x + k;
            return true;
        }
        if (!cell->overflow) cell->overflow = spare_cell(grid, arena);
    }
    return false;
}

void fmc_grid_remove(fmc_grid *grid, size_t index) {
    size_t last = --grid->count;
    *grid->slots[index] = NAN;
    grid->slots[index] = grid->slots[last];
    memmove(grid->points + 2 * index, grid->points + 2 * last, 2 * sizeof(double));
}

/* The two cells whose centres lie on either side. At a free edge one wraps round, harmlessly. */
static void cells_around(const fmc_axis *axis, double at, int *pair) {
    int upper = (int)((at - axis->origin) * axis->cells_per_unit + 0.5);
    pair[0] = (upper > 0 ? upper : axis->cells) - 1;
    pair[1] = upper < axis->cells ? upper : 0;
}

/* Every target has vectors of this width, so they need no dispatch. */
typedef double pair __attribute__((vector_size(16), aligned(8), may_alias));
typedef int64_t pair_mask __attribute__((vector_size(16)));

static pair around_the_torus(pair gap, double length) {
    pair direct = (pair)((pair_mask)gap & INT64_MAX);
    pair_mask far = (pair_mask)(direct > length / 2);
    return direct - (pair)(far & (pair_mask)(pair){length, length});
}

/* Minus one where a point is close. */
static inline pair_mask close_to(const fmc_grid *grid, const double *point, pair x, pair y) {
    x -= point[0], y -= point[1];
    if (grid->periodic) {
        x = around_the_torus(x, grid->axis[0].length);
        y = around_the_torus(y, grid->axis[1].length);
    }
    return (pair_mask)(x * x + y * y < grid->square_radius);
}

double fmc_grid_neighbours(const fmc_grid *grid, const double *point, size_t without) {
    const fmc_axis *across = grid->axis, *up = grid->axis + 1;
    int columns[2], rows[2];
    cells_around(across, point[0], columns);
    cells_around(up, point[1], rows);
    pair_mask near = {0};
    if (without != FMC_NO_POINT) {
        const double *other = grid->points + 2 * without;
        near = close_to(grid, point, (pair){other[0], NAN}, (pair){other[1], NAN});
    }
    for (int a = 0; a < FMC_MIN(across->cells, 2); a++)
        for (int b = 0; b < FMC_MIN(up->cells, 2); b++) {
            const fmc_cell *cell = grid->cells + columns[a] * up->cells + rows[b];
            do {
                const pair *x = (const pair *)cell->x, *y = (const pair *)cell->y;
                near -= close_to(grid, point, x[0], y[0]) + close_to(grid, point, x[1], y[1]);
            } while ((cell = cell->overflow));
        }
    return (double)(near[0] + near[1]);
}
