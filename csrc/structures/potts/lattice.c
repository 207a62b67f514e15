#include "structures/potts/lattice.h"

#include <string.h>

#include "model/table.h"

/* Slots are numbered in 32 bits. */
#define MOST_SLOTS 4.2e9

/* An image takes the first 4, 8 or 12. */
static const int image_steps[12][3] = {{0, 0, -1},  {0, 0, 1},  {0, -1, 0}, {0, 1, 0},
                                       {0, -1, -1}, {0, -1, 1}, {0, 1, -1}, {0, 1, 1},
                                       {0, 0, -2},  {0, 0, 2},  {0, -2, 0}, {0, 2, 0}};
static const int volume_steps[6][3] = {{0, 0, -1}, {0, 0, 1},  {0, -1, 0},
                                       {0, 1, 0},  {-1, 0, 0}, {1, 0, 0}};

typedef struct {
    ptrdiff_t along[3];
} point;

static ptrdiff_t modulo(ptrdiff_t value, size_t period) {
    while (value < 0) value += (ptrdiff_t)period;
    while (value >= (ptrdiff_t)period) value -= (ptrdiff_t)period;
    return value;
}

/* Spelt out, because loops would keep the points in memory. */
static inline point moved(point at, const int *step) {
    return (point){{at.along[0] + step[0], at.along[1] + step[1], at.along[2] + step[2]}};
}

static inline point wrapped(const fmc_lattice *self, point at) {
    return (point){{modulo(at.along[0], self->side[0]), modulo(at.along[1], self->side[1]),
                    modulo(at.along[2], self->side[2])}};
}

static inline bool same(point a, point b) {
    return a.along[0] == b.along[0] && a.along[1] == b.along[1] && a.along[2] == b.along[2];
}

static ptrdiff_t position(const fmc_lattice *self, point at) {
    return at.along[0] * self->pitch[0] + at.along[1] * self->pitch[1] + at.along[2];
}

static size_t slot_at(const fmc_lattice *self, ptrdiff_t place) {
    /* No place is more than a margin before the first. Division is much quicker in 32 bits. */
    uint32_t colours = (uint32_t)self->colours;
    uint32_t shifted = (uint32_t)(place + (ptrdiff_t)(self->margin * colours));
    return fmc_class_start(self, shifted % colours) + shifted / colours - self->margin;
}

static uint32_t slot_of(const fmc_lattice *self, point at) {
    return (uint32_t)slot_at(self, position(self, at));
}

/* A step is useless if it always leaves the image, or on a torus comes back or repeats another. */
static bool is_useful(const fmc_lattice *self, const int *step) {
    point origin = {{0}}, end = wrapped(self, moved(origin, step));
    for (int axis = 0; !self->periodic && axis < 3; axis++)
        if ((size_t)__builtin_abs(step[axis]) >= self->side[axis]) return false;
    for (size_t n = 0; self->periodic && n < self->degree; n++)
        if (same(end, wrapped(self, moved(origin, self->step[n])))) return false;
    return !same(end, origin);
}

static void choose_steps(fmc_lattice *self, int neighbours) {
    for (int n = 0; n < neighbours; n++) {
        const int *step = neighbours == 6 ? volume_steps[n] : image_steps[n];
        if (!is_useful(self, step)) continue;
        memcpy(self->step[self->degree++], step, sizeof self->step[0]);
        for (int axis = 0; axis < 3; axis++)
            self->reach[axis] = FMC_MAX(self->reach[axis], (size_t)__builtin_abs(step[axis]));
    }
    self->colours = neighbours == 12 ? 5 : neighbours == 8 ? 4 : 2;
}

static bool joins_one_colour(const fmc_lattice *self, int axis) {
    for (size_t n = 0; n < self->degree; n++) {
        ptrdiff_t distance = position(self, moved((point){{0}}, self->step[n]));
        if (self->step[n][axis] && distance % (ptrdiff_t)self->colours == 0) return true;
    }
    return false;
}

static void lay_out(fmc_lattice *self) {
    size_t borders = self->periodic ? 2 : 1;
    point last, furthest;
    self->pitch[2] = 1;
    for (int axis = 1; axis >= 0; axis--) {
        size_t padded = self->side[axis + 1] + borders * self->reach[axis + 1];
        self->pitch[axis] = self->pitch[axis + 1] * (ptrdiff_t)padded;
        while (joins_one_colour(self, axis)) self->pitch[axis]++;
    }
    for (int axis = 0; axis < 3; axis++) {
        last.along[axis] = (ptrdiff_t)self->side[axis] - 1;
        furthest.along[axis] = (ptrdiff_t)self->reach[axis];
    }
    self->span = fmc_round_up((size_t)position(self, last) / self->colours + 1, FMC_SLOT_PADDING);
    self->margin = fmc_round_up(borders * ((size_t)position(self, furthest) / self->colours + 1),
                                FMC_SLOT_PADDING);
    self->slots = fmc_class_start(self, self->colours);
    for (size_t colour = 0; colour < self->colours; colour++)
        for (size_t n = 0; n < self->degree; n++)
            self->offset[colour][n] =
                (ptrdiff_t)slot_of(self, moved((point){{0, 0, (ptrdiff_t)colour}}, self->step[n])) -
                (ptrdiff_t)fmc_class_start(self, colour);
}

fmc_run fmc_lattice_run(const fmc_lattice *self, size_t index) {
    uint32_t colours = (uint32_t)self->colours, rows = (uint32_t)self->side[1],
             columns = (uint32_t)self->side[2];
    uint32_t runs_per_row = FMC_MIN(colours, columns);
    uint32_t row = (uint32_t)index / runs_per_row, column = (uint32_t)index % runs_per_row;
    return (fmc_run){row * columns + column,
                     slot_of(self, (point){{row / rows, row % rows, column}}),
                     (columns - column - 1) / colours + 1};
}

static void mark_gaps(fmc_lattice *self, const uint8_t *mask) {
    memset(self->gap, 0xff, self->slots);
    self->sites = self->pixels;
    for (size_t index = 0; index < fmc_run_count(self); index++) {
        fmc_run run = fmc_lattice_run(self, index);
        memset(self->gap + run.slot, 0, run.count);
        for (size_t i = 0; mask && i < run.count; i++) {
            bool masked = !mask[run.pixel + i * self->colours];
            self->gap[run.slot + i] = masked ? 0xff : 0;
            self->sites -= masked;
        }
    }
}

static size_t colour_of(const fmc_lattice *self, uint32_t slot) {
    return slot / (uint32_t)(self->span + self->margin);
}

/* Lists what a site needs across the edge; while the lists are NULL, only counts. */
static void join_site(fmc_lattice *self, point at) {
    fmc_seam_site site = {.slot = slot_of(self, at)};
    if (self->gap[site.slot]) return;
    size_t colour = colour_of(self, site.slot);
    bool on_seam = false;
    for (size_t n = 0; n < self->degree; n++) {
        uint32_t near = site.neighbour[n] = site.slot + (uint32_t)self->offset[colour][n];
        point beyond = moved(at, self->step[n]), inside = wrapped(self, beyond);
        if (same(beyond, inside)) continue;
        uint32_t far = site.neighbour[n] = slot_of(self, inside);
        if (self->gap[far]) continue;
        if (self->ghosts) self->ghosts[self->ghost_count] = (fmc_link){far, near};
        self->ghost_count++;
        if (far > site.slot) continue;
        if (self->wraps) self->wraps[self->wrap_count] = (fmc_link){site.slot, far};
        self->wrap_count++;
        on_seam |= colour_of(self, far) == colour;
    }
    if (on_seam && self->seam) self->seam[self->seam_count] = site;
    self->seam_count += on_seam;
}

static bool is_inner(const fmc_lattice *self, int axis, size_t index) {
    return index >= self->reach[axis] && index + self->reach[axis] < self->side[axis];
}

static void join_edges(fmc_lattice *self) {
    self->ghost_count = self->wrap_count = self->seam_count = 0;
    for (size_t plane = 0; plane < self->side[0]; plane++) {
        for (size_t row = 0; row < self->side[1]; row++) {
            bool inner_row = is_inner(self, 0, plane) && is_inner(self, 1, row);
            for (size_t column = 0; column < self->side[2]; column++) {
                if (inner_row && is_inner(self, 2, column))
                    column = self->side[2] - self->reach[2] - 1;
                else
                    join_site(self, (point){{(ptrdiff_t)plane, (ptrdiff_t)row, (ptrdiff_t)column}});
            }
        }
    }
}

static fmc_status close_torus(fmc_lattice *self, fmc_arena *arena, fmc_error *error) {
    join_edges(self);
    self->ghosts = FMC_TAKE(arena, fmc_link, self->ghost_count);
    self->wraps = FMC_TAKE(arena, fmc_link, self->wrap_count);
    self->seam = FMC_TAKE(arena, fmc_seam_site, self->seam_count);
    if (self->seam_count) self->gap_or_seam = FMC_TAKE(arena, uint8_t, self->slots);
    FMC_TRY(fmc_arena_status(arena, error));
    join_edges(self);
    if (self->seam_count) memcpy(self->gap_or_seam, self->gap, self->slots);
    for (size_t i = 0; i < self->seam_count; i++) self->gap_or_seam[self->seam[i].slot] = 0xff;
    return FMC_OK;
}

fmc_status fmc_lattice_create(fmc_lattice *self, const fmc_potts_model *given, fmc_arena *arena,
                              fmc_error *error) {
    fmc_potts_model model;
    FMC_TRY(fmc_read_options("model", given, &model, sizeof model, error));
    FMC_REQUIRE(model.k >= 1 && model.k <= FMC_MAX_COMPONENTS, error,
                "k must be from 1 to %d, got %zu", FMC_MAX_COMPONENTS, model.k);
    FMC_REQUIRE(model.sides && (model.axes == 2 || model.axes == 3), error,
                "a Potts model needs the sides of an image or a volume: 2 or 3, got %zu",
                model.sides ? model.axes : 0);
    int neighbours = model.neighbours ? model.neighbours : 2 * (int)model.axes;
    FMC_REQUIRE(
        model.axes == 3 ? neighbours == 6 : neighbours == 4 || neighbours == 8 || neighbours == 12,
        error, "neighbours must be 4, 8 or 12 in an image and 6 in a volume; got %d for %zu axes",
        neighbours, model.axes);
    *self = (fmc_lattice){.k = model.k, .side = {1}, .periodic = model.periodic != 0};
    memcpy(self->side + 3 - model.axes, model.sides, model.axes * sizeof(size_t));
    double pixels = (double)self->side[0] * (double)self->side[1] * (double)self->side[2];
    FMC_REQUIRE(pixels >= 1 && pixels <= MOST_SLOTS, error,
                "the sides must multiply to between 1 and %.0f pixels, got %g", MOST_SLOTS, pixels);
    self->pixels = (size_t)pixels;
    choose_steps(self, neighbours);
    lay_out(self);
    FMC_REQUIRE((double)self->slots <= MOST_SLOTS, error,
                "with its borders the image may have %.0f pixels, got %zu; cut it into pieces",
                MOST_SLOTS, self->slots);
    self->gap = self->gap_or_seam = FMC_TAKE(arena, uint8_t, self->slots);
    FMC_TRY(fmc_arena_status(arena, error));
    mark_gaps(self, model.mask);
    return self->periodic ? close_torus(self, arena, error) : FMC_OK;
}
