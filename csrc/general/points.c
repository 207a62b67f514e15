/* Birth-death Metropolis-Hastings for point processes. */
#include <string.h>

#include "general/grid.h"
#include "general/stretch.h"

enum { PROPOSALS_PER_POLL = 1 << 16 };

struct fmc_pattern {
    fmc_arena arena;
    fmc_lane lane;
    fmc_point_process process;
    fmc_grid grid;
    /* log_scale is the log of the area times the odds of a death against a birth. */
    double log_beta, log_gamma, log_scale;
    double statistics[2]; /* points, close pairs */
    double asked[2];
};

/* A place, and what a point there adds to the log-density and to the close pairs. */
typedef struct {
    double at[2], log_intensity, pairs;
} site;

static void swap_with_last(fmc_grid *grid, size_t index) {
    for (size_t k = 0; index != FMC_NO_POINT && k < 2; k++) {
        double *a = grid->points + 2 * index + k, *b = grid->points + 2 * (grid->count - 1) + k;
        double held = *a;
        *a = *b, *b = held;
    }
}

static bool ask_intensity(fmc_pattern *pattern, site *place, size_t without) {
    fmc_grid *grid = &pattern->grid;
    memcpy(pattern->asked, place->at, sizeof place->at);
    swap_with_last(grid, without);
    double intensity =
        pattern->process.intensity(pattern->asked, grid->count - (without != FMC_NO_POINT),
                                   grid->points, pattern->process.intensity_data);
    swap_with_last(grid, without);
    place->log_intensity = log(intensity);
    return place->log_intensity < INFINITY ||
           FMC_STOP(&pattern->lane, FMC_NUMERICAL, pattern->asked, "intensity returned %g",
                    intensity);
}

/* Weighs a place against all points but one. */
static inline bool weigh(fmc_pattern *pattern, site *place, size_t without) {
    if (pattern->process.intensity) return ask_intensity(pattern, place, without);
    place->pairs = fmc_grid_neighbours(&pattern->grid, place->at, without);
    place->log_intensity = pattern->log_beta + place->pairs * pattern->log_gamma;
    return true;
}

static inline bool weigh_new(fmc_pattern *pattern, site *place, size_t without) {
    const fmc_point_process *p = &pattern->process;
    double x = p->left + (p->right - p->left) * fmc_uniform(&pattern->lane.stream);
    double y = p->bottom + (p->top - p->bottom) * fmc_uniform(&pattern->lane.stream);
    place->at[0] = FMC_MIN(x, p->right);
    place->at[1] = FMC_MIN(y, p->top);
    return weigh(pattern, place, without);
}

static bool add(fmc_pattern *pattern, const site *place) {
    pattern->statistics[1] += place->pairs;
    return fmc_grid_add(&pattern->grid, &pattern->arena, place->at) ||
           FMC_STOP(&pattern->lane, FMC_NO_MEMORY, NULL, "no memory for more than %zu points",
                    pattern->grid.count);
}

static bool propose(fmc_pattern *pattern) {
    const fmc_point_process *process = &pattern->process;
    fmc_stream *stream = &pattern->lane.stream;
    fmc_grid *grid = &pattern->grid;
    site born = {0}, dying = {0};
    double count = (double)(int64_t)grid->count;
    bool shift = process->shift > 0 && fmc_uniform(stream) < process->shift;
    if (!shift && fmc_uniform(stream) < process->birth) {
        double log_odds = pattern->log_scale - log(count + 1);
        if (!weigh_new(pattern, &born, FMC_NO_POINT)) return false;
        return !fmc_accept(stream, born.log_intensity + log_odds) || add(pattern, &born);
    }
    if (grid->count == 0) return true;
    size_t index = fmc_index(stream, grid->count);
    memcpy(dying.at, grid->points + 2 * index, sizeof dying.at);
    if (!weigh(pattern, &dying, index) || (shift && !weigh_new(pattern, &born, index)))
        return false;
    double gain = shift ? born.log_intensity : log(count) - pattern->log_scale;
    if (!fmc_accept(stream, gain - dying.log_intensity)) return true;
    fmc_grid_remove(grid, index);
    pattern->statistics[1] -= dying.pairs;
    return !shift || add(pattern, &born);
}

static bool iterate(fmc_lane *lane) {
    fmc_pattern *pattern = (fmc_pattern *)((char *)lane - offsetof(fmc_pattern, lane));
    for (uint64_t i = 1; i <= pattern->process.proposals; i++)
        if (!propose(pattern) || (i % PROPOSALS_PER_POLL == 0 && !fmc_lane_goes_on(lane)))
            return false;
    pattern->statistics[0] = (double)pattern->grid.count;
    return true;
}

static fmc_status check_process(const fmc_point_process *p, double area, fmc_error *error) {
    FMC_REQUIRE(p->left < p->right && p->bottom < p->top && isnormal(area) &&
                    isnormal(p->right - p->left) && isnormal(p->top - p->bottom),
                error, "the window must be finite, with left < right and bottom < top");
    FMC_REQUIRE(p->shift >= 0 && p->shift <= 1, error, "shift must be from 0 to 1, got %g",
                p->shift);
    FMC_REQUIRE(p->birth > 0 && p->birth < 1, error, "birth must lie between 0 and 1, got %g",
                p->birth);
    FMC_REQUIRE(p->proposals > 0, error, "proposals must be at least 1");
    if (p->intensity) return FMC_OK;
    FMC_REQUIRE(p->beta > 0 && isfinite(p->beta), error, "beta must be positive, got %g", p->beta);
    FMC_REQUIRE(p->radius >= 0 && isfinite(p->radius), error, "radius must be at least 0, got %g",
                p->radius);
    FMC_REQUIRE(p->gamma >= 0 && isfinite(p->gamma) && (p->gamma <= 1 || p->shift == 1), error,
                "gamma must be from 0 to 1, got %g; above 1 the process exists only for a fixed "
                "number of points (shift=1)",
                p->gamma);
    return FMC_OK;
}

static fmc_status fill(fmc_pattern *pattern, const double *points, size_t count, fmc_error *error) {
    fmc_point_process *p = &pattern->process;
    double area = (p->right - p->left) * (p->top - p->bottom);
    if (p->birth == 0) p->birth = 0.5;
    FMC_TRY(check_process(p, area, error));
    if (p->intensity) p->radius = 0, p->beta = 1 / area;
    pattern->log_beta = log(p->beta);
    /* For a hard core: low enough to forbid a pair, yet zero when there is none. */
    pattern->log_gamma = p->gamma > 0 ? log(p->gamma) : -1e100;
    pattern->log_scale = log(area) + log((1 - p->birth) / p->birth);
    pattern->lane.values = pattern->statistics;
    double expected = fmax(p->shift < 1 ? p->beta * area : 0, (double)count);
    fmc_grid_open(&pattern->grid, &pattern->arena, p, expected);
    FMC_TRY(fmc_arena_status(&pattern->arena, error));
    for (size_t i = 0; i < count; i++) {
        site place = {.at = {points[2 * i], points[2 * i + 1]}};
        double x = place.at[0], y = place.at[1];
        FMC_REQUIRE(p->left <= x && x <= p->right && p->bottom <= y && y <= p->top, error,
                    "the start has zero density: point %zu, (%g, %g), is outside the window", i, x,
                    y);
        if (!p->intensity)
            place.pairs = fmc_grid_neighbours(&pattern->grid, place.at, FMC_NO_POINT);
        FMC_REQUIRE(
            p->gamma > 0 || place.pairs == 0, error,
            "the start has zero density: point %zu, (%g, %g), is within the radius of another", i,
            x, y);
        if (!add(pattern, &place)) break;
    }
    return fmc_arena_status(&pattern->arena, error);
}

fmc_status fmc_pattern_create(const fmc_point_process *process, const double *points, size_t count,
                              const fmc_host *host, fmc_pattern **pattern, fmc_error *error) {
    FMC_REQUIRE(pattern, error, "pattern is NULL");
    *pattern = NULL;
    FMC_REQUIRE(points || count == 0, error, "points is NULL");
    void *handle;
    FMC_TRY(fmc_handle_create(host, sizeof(fmc_pattern), &handle, error));
    fmc_pattern *made = handle;
    fmc_status status =
        fmc_read_options("process", process, &made->process, sizeof *process, error);
    if (status == FMC_OK) status = fill(made, points, count, error);
    if (status == FMC_OK) *pattern = made;
    else fmc_pattern_free(made);
    return status;
}

void fmc_pattern_free(fmc_pattern *pattern) {
    if (pattern) fmc_arena_release(&pattern->arena);
}

const double *fmc_pattern_points(const fmc_pattern *pattern, size_t *count) {
    if (count) *count = pattern ? pattern->grid.count : 0;
    return pattern ? pattern->grid.points : NULL;
}

fmc_status fmc_patterns_advance(fmc_pattern *const *patterns, const fmc_stretch *given,
                                const fmc_host *host, double *draws, fmc_fault *fault,
                                fmc_error *error) {
    fmc_stretch stretch;
    fmc_arena arena;
    FMC_TRY(fmc_read_stretch(given, draws, &stretch, error));
    FMC_REQUIRE(!stretch.tune && stretch.temperature == 0, error,
                "a point process is neither tuned nor annealed");
    for (size_t c = 0; c < stretch.chains; c++)
        FMC_REQUIRE(patterns && patterns[c], error, "pattern %zu is NULL", c);
    FMC_TRY(fmc_arena_open(&arena, host, error));
    fmc_lane **lanes = FMC_TAKE(&arena, fmc_lane *, stretch.chains);
    for (size_t c = 0; lanes && c < stretch.chains; c++) lanes[c] = &patterns[c]->lane;
    fmc_status status = fmc_arena_status(&arena, error);
    if (status == FMC_OK)
        status = fmc_run_lanes(lanes, iterate, 2, &stretch, &arena.host, draws, fault, error);
    fmc_arena_release(&arena);
    return status;
}
