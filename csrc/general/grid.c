#include "general/grid.h"

#include <string.h>

enum { MOST_CELLS = 1 << 24 };

static fmc_axis cut_axis(double low, double high, double side, double most, bool periodic) {
    double cells = fmax(floor(fmin((high - low) / side, most)), 1);
    return (fmc_axis){low, cells / (high - low), periodic ? high - low : INFINITY, (int)cells};
}

/* Cells are at least a diameter wide, so that a disc meets at most two along each axis. */
void fmc_grid_open(fmc_grid *grid, fmc_arena *arena, const fmc_point_process *process,
                   double expected) {
    double area = (process->right - process->left) * (process->top - process->bottom);
    double most = fmin(4 * expected + 1, MOST_CELLS);
    double side = fmax(2.000001 * process->radius, sqrt(area / most));
    *grid = (fmc_grid){.square_radius = process->radius * process->radius};
    grid->axis[0] = cut_axis(process->left, process->right, side, most, process->periodic);
    grid->axis[1] = cut_axis(process->bottom, process->top, side, most, process->periodic);
    grid->first =
        FMC_TAKE(arena, uint32_t, (size_t)grid->axis[0].cells *(size_t)grid->axis[1].cells);
}

static int cell_along(const fmc_axis *axis, double at) {
    return FMC_MIN((int)((at - axis->origin) * axis->cells_per_unit), axis->cells - 1);
}

static uint32_t *list_of(const fmc_grid *grid, const double *point) {
    return grid->first + cell_along(grid->axis, point[0]) * grid->axis[1].cells +
           cell_along(grid->axis + 1, point[1]);
}

static bool grow(fmc_grid *grid, fmc_arena *arena) {
    size_t capacity = 2 * grid->capacity + 64;
    double *points = FMC_TAKE(arena, double, capacity < UINT32_MAX ? 2 * capacity : SIZE_MAX);
    uint32_t *next = FMC_TAKE(arena, uint32_t, capacity);
    if (!next) return false;
    if (grid->count > 0) {
        memcpy(points, grid->points, 2 * grid->count * sizeof *points);
        memcpy(next, grid->next, grid->count * sizeof *next);
    }
    grid->points = points, grid->next = next, grid->capacity = capacity;
    return true;
}

bool fmc_grid_add(fmc_grid *grid, fmc_arena *arena, const double *point) {
    if (grid->count == grid->capacity && !grow(grid, arena)) return false;
    uint32_t *list = list_of(grid, point);
    memcpy(grid->points + 2 * grid->count, point, 2 * sizeof *point);
    grid->next[grid->count] = *list;
    *list = (uint32_t)++grid->count;
    return true;
}

static uint32_t *link_to(const fmc_grid *grid, size_t index) {
    uint32_t *link = list_of(grid, grid->points + 2 * index);
    while (*link != index + 1) link = grid->next + *link - 1;
    return link;
}

void fmc_grid_remove(fmc_grid *grid, size_t index) {
    size_t last = --grid->count;
    *link_to(grid, index) = grid->next[index];
    if (index == last) return;
    *link_to(grid, last) = (uint32_t)index + 1;
    grid->next[index] = grid->next[last];
    memcpy(grid->points + 2 * index, grid->points + 2 * last, 2 * sizeof(double));
}

/* The two cells whose centres lie on either side. At a free edge one wraps round, harmlessly. */
static void cells_around(const fmc_axis *axis, double at, int *pair) {
    int upper = (int)((at - axis->origin) * axis->cells_per_unit + 0.5);
    pair[0] = (upper > 0 ? upper : axis->cells) - 1;
    pair[1] = upper < axis->cells ? upper : 0;
}

size_t fmc_grid_neighbours(const fmc_grid *grid, const double *point) {
    const fmc_axis *across = grid->axis, *up = grid->axis + 1;
    int columns[2], rows[2];
    cells_around(across, point[0], columns);
    cells_around(up, point[1], rows);
    size_t near = 0;
    for (int a = 0; a < FMC_MIN(across->cells, 2); a++)
        for (int b = 0; b < FMC_MIN(up->cells, 2); b++)
            for (uint32_t i = grid->first[columns[a] * up->cells + rows[b]]; i;
                 i = grid->next[i - 1])
                near += fmc_grid_are_close(grid, point, grid->points + 2 * (size_t)(i - 1));
    return near;
}
