/* Checks a tree of steps, copies it, and lays out a chain's state. */
#include <limits.h>
#include <string.h>

#include "general/chain.h"
#include "general/tuning.h"

enum { MOST_DEPTH = 64, MOST_NODES = 1 << 20, MOST_TUNED = 1 << 20 };

typedef struct {
    fmc_stepper *stepper;
    size_t *all_coordinates;
    /* For each coordinate, the last node that named it. */
    size_t *named_by;
    const fmc_node *last_density;
    bool one_target;
    fmc_error *error;
} builder;

static const void *copy_of(builder *build, const void *given, size_t count, size_t size) {
    void *ours = given ? fmc_arena_take(&build->stepper->arena, count, size) : NULL;
    return ours ? memcpy(ours, given, count * size) : NULL;
}

static bool all_positive(const double *values, size_t count, size_t stride) {
    for (size_t i = 0; values && i < count; i++)
        if (!(values[i * stride] > 0 && values[i * stride] < INFINITY)) return false;
    return true;
}

static bool all_finite(const double *values, size_t count) {
    for (size_t i = 0; values && i < count; i++)
        if (!isfinite(values[i])) return false;
    return true;
}

static fmc_status check_built_in(builder *build, const fmc_step *step) {
    fmc_error *error = build->error;
    size_t size = step->size, dimension = build->stepper->dimension;
    FMC_REQUIRE(step->log_density, error, "step.log_density is missing");
    FMC_REQUIRE(size > 0 && size <= dimension, error, "step.size must be from 1 to %zu, got %zu",
                dimension, size);
    for (size_t i = 0; i < size; i++) {
        size_t on = step->coordinates[i];
        FMC_REQUIRE(on < dimension && build->named_by[on] != build->stepper->nodes, error,
                    "step.coordinates must be distinct and below %zu, got %zu", dimension, on);
        build->named_by[on] = build->stepper->nodes;
    }
    FMC_REQUIRE((unsigned)step->noise <= FMC_NOISE_BALL, error, "step.noise is unknown");
    FMC_REQUIRE(step->noise != FMC_NOISE_T || all_positive(&step->degrees_of_freedom, 1, 1), error,
                "step.degrees_of_freedom must be positive, got %g", step->degrees_of_freedom);
    FMC_REQUIRE(!step->scale || !step->factor, error, "give step.scale or step.factor, not both");
    FMC_REQUIRE(all_positive(step->scale, size, 1), error,
                "step.scale must be positive and finite");
    FMC_REQUIRE(all_positive(step->factor, size, size + 1) && all_finite(step->factor, size * size),
                error, "step.factor must be finite, with a positive diagonal");
    FMC_REQUIRE(all_finite(step->centre, size) && isfinite(step->coefficient), error,
                "step.centre and step.coefficient must be finite");
    FMC_REQUIRE(step->kind != FMC_STEP_AUTOREGRESSIVE || !fmc_is_tuned(step), error,
                "an autoregressive step needs step.scale or step.factor");
    FMC_REQUIRE(step->kind < FMC_STEP_LANGEVIN ||
                    (!step->factor && step->noise == FMC_NOISE_NORMAL),
                error, "Langevin and slice steps take neither step.factor nor step.noise");
    FMC_REQUIRE(step->kind != FMC_STEP_LANGEVIN || step->vector, error,
                "a Langevin step needs its gradient in step.vector");
    FMC_REQUIRE(!fmc_is_tuned(step) || size <= MOST_TUNED, error,
                "%zu coordinates are too many to tune; give a scale", size);
    return FMC_OK;
}

static size_t memory_size(const fmc_step *step) {
    if (step->kind == FMC_STEP_LANGEVIN) return FMC_SCALE_TUNER_SIZE + 1 + step->size;
    if (step->kind == FMC_STEP_SLICE) return 1 + step->size;
    return fmc_is_tuned(step) ? fmc_walk_tuner_size(step->size) : 0;
}

static fmc_status add_built_in(builder *build, fmc_node *node) {
    fmc_stepper *stepper = build->stepper;
    fmc_step *step = &node->step;
    if (!step->coordinates)
        step->coordinates = build->all_coordinates, step->size = stepper->dimension;
    FMC_TRY(check_built_in(build, step));
    size_t size = step->size;
    stepper->memory_size += memory_size(step);
    if (step->kind == FMC_STEP_LANGEVIN) stepper->scratch_size += size;
    step->coordinates = copy_of(build, step->coordinates, size, sizeof(size_t));
    step->scale = copy_of(build, step->scale, size, sizeof(double));
    step->factor = copy_of(build, step->factor, size * size, sizeof(double));
    step->centre = step->centre ? copy_of(build, step->centre, size, sizeof(double))
                                : FMC_TAKE(&stepper->arena, double, size);
    return fmc_arena_status(&stepper->arena, build->error);
}

static void number_density(builder *build, fmc_node *node) {
    const fmc_node *last = build->last_density;
    if (!node->step.log_density) {
        build->one_target = false;
        return;
    }
    bool same = last && last->step.log_density == node->step.log_density &&
                last->step.density_data == node->step.density_data;
    node->density_number = same ? last->density_number : (double)build->stepper->nodes;
    build->one_target &= same || !last;
    build->last_density = node;
}

static fmc_status add_node(builder *build, const fmc_step *given, fmc_node *node, int depth);

static fmc_status add_scan(builder *build, fmc_node *node, int depth) {
    fmc_stepper *stepper = build->stepper;
    fmc_step *step = &node->step;
    fmc_error *error = build->error;
    FMC_REQUIRE(step->parts && step->part_count > 0 && step->part_count <= MOST_NODES, error,
                "a scan needs from 1 to %d parts", MOST_NODES);
    FMC_REQUIRE(!step->log_density, error, "a scan takes no log_density");
    FMC_REQUIRE(!step->weights || (step->kind >= FMC_SCAN_PERMUTATION && !step->vector), error,
                "weights are for random and permutation scans, and are fixed or a function");
    FMC_REQUIRE(!step->vector || step->kind == FMC_SCAN_RANDOM, error,
                "only a random scan takes weights that depend on the point");
    FMC_REQUIRE(all_positive(step->weights, step->part_count, 1), error,
                "weights must be positive and finite");
    step->repeats = FMC_MAX(step->repeats, 1);
    step->weights = copy_of(build, step->weights, step->part_count, sizeof(double));
    stepper->scratch_size += step->part_count;
    node->parts = FMC_TAKE(&stepper->arena, fmc_node, step->part_count);
    FMC_TRY(fmc_arena_status(&stepper->arena, error));
    for (size_t j = 0; j < step->part_count; j++) {
        FMC_TRY(add_node(build, step->parts[j], node->parts + j, depth + 1));
        const fmc_step *part = &node->parts[j].step;
        FMC_REQUIRE(!step->vector || !(fmc_is_scan(part) || part->kind == FMC_STEP_SLICE), error,
                    "weights that depend on the point cannot choose a scan or a slice step");
    }
    return FMC_OK;
}

static fmc_status add_node(builder *build, const fmc_step *given, fmc_node *node, int depth) {
    fmc_stepper *stepper = build->stepper;
    fmc_step *step = &node->step;
    FMC_REQUIRE(given, build->error, "a step is NULL");
    FMC_REQUIRE(depth < MOST_DEPTH && ++stepper->nodes <= MOST_NODES, build->error,
                "steps may nest %d deep and number %d", MOST_DEPTH, MOST_NODES);
    FMC_TRY(fmc_read_options("step", given, step, sizeof *step, build->error));
    FMC_REQUIRE((unsigned)step->kind <= FMC_SCAN_RANDOM, build->error, "step.kind is unknown");
    node->memory = stepper->memory_size;
    node->scratch = stepper->scratch_size;
    if (fmc_is_scan(step)) return add_scan(build, node, depth);
    node->counts = stepper->counts_size;
    stepper->counts_size += 2;
    number_density(build, node);
    if (step->kind < FMC_STEP_PROPOSAL) return add_built_in(build, node);
    FMC_REQUIRE(step->update && !step->coordinates, build->error,
                "a proposal or draw needs step.update, and takes no step.coordinates");
    FMC_REQUIRE(step->kind == FMC_STEP_PROPOSAL || !step->log_density, build->error,
                "a draw takes no log_density");
    step->coordinates = build->all_coordinates;
    step->size = stepper->dimension;
    return FMC_OK;
}

static fmc_status build_stepper(fmc_stepper *stepper, const fmc_step *step, fmc_error *error) {
    builder build = {.stepper = stepper, .one_target = true, .error = error};
    build.all_coordinates = FMC_TAKE(&stepper->arena, size_t, stepper->dimension);
    build.named_by = FMC_TAKE(&stepper->arena, size_t, stepper->dimension);
    FMC_TRY(fmc_arena_status(&stepper->arena, error));
    for (size_t i = 0; i < stepper->dimension; i++) build.all_coordinates[i] = i;
    stepper->memory_size = sizeof(fmc_cache) / sizeof(double);
    FMC_TRY(add_node(&build, step, &stepper->root, 0));
    stepper->target = build.one_target ? build.last_density : NULL;
    return FMC_OK;
}

fmc_status fmc_stepper_create(const fmc_step *step, size_t dimension, const fmc_host *host,
                              fmc_stepper **stepper, fmc_error *error) {
    FMC_REQUIRE(stepper, error, "stepper is NULL");
    *stepper = NULL;
    FMC_REQUIRE(dimension > 0 && dimension <= INT_MAX, error,
                "dimension must be from 1 to %d, got %zu", INT_MAX, dimension);
    void *handle;
    FMC_TRY(fmc_handle_create(host, sizeof(fmc_stepper), &handle, error));
    fmc_stepper *made = handle;
    made->dimension = dimension;
    fmc_status status = build_stepper(made, step, error);
    if (status == FMC_OK) *stepper = made;
    else fmc_stepper_free(made);
    return status;
}

void fmc_stepper_free(fmc_stepper *stepper) {
    if (stepper) fmc_arena_release(&stepper->arena);
}

size_t fmc_stepper_state_size(const fmc_stepper *stepper) {
    return stepper ? 2 * stepper->dimension + 1 + stepper->counts_size + stepper->memory_size : 0;
}
