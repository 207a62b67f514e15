/* Labels on a lattice, under a Potts prior. */
#include <string.h>

#include "samplers/chain.h"
#include "structures/potts/beta.h"

typedef struct {
    const fmc_parameter *beta;
    bool clusters;
    double bounds[2];
    fmc_lattice lattice;
    fmc_path path;
    fmc_splits splits;
} potts;

static fmc_status read_lattice(potts *self, fmc_structure *structure, fmc_builder *builder) {
    const fmc_data *data = &builder->data;
    double neighbours = fmc_read_number(builder, "neighbours", FMC_NON_NEGATIVE, 0);
    FMC_TRY(builder->status);
    FMC_REQUIRE(neighbours <= FMC_MOST_NEIGHBOURS && neighbours == floor(neighbours),
                builder->error, "neighbours must be 4, 6, 8 or 12, got %g", neighbours);
    fmc_potts_model model = {.struct_size = sizeof model,
                             .k = builder->model->k,
                             .sides = data->sides,
                             .axes = data->axes,
                             .mask = data->mask,
                             .neighbours = (int)neighbours,
                             .periodic = fmc_read_number(builder, "periodic", FMC_REAL, 0) != 0};
    FMC_TRY(builder->status);
    FMC_TRY(fmc_lattice_create(&self->lattice, &model, builder->arena, builder->error));
    uint32_t *slot_of = FMC_TAKE(builder->arena, uint32_t, data->n);
    if (!slot_of) return FMC_NO_MEMORY;
    for (size_t index = 0; index < fmc_run_count(&self->lattice); index++) {
        fmc_run run = fmc_lattice_run(&self->lattice, index);
        for (size_t i = 0; i < run.count; i++)
            slot_of[run.pixel + i * self->lattice.colours] = (uint32_t)(run.slot + i);
    }
    structure->slot_of = slot_of;
    structure->slots = self->lattice.slots;
    return FMC_OK;
}

static fmc_status read_path(potts *self, fmc_builder *builder) {
    size_t count = fmc_setting_count(builder, "table_beta");
    FMC_REQUIRE(count == fmc_setting_count(builder, "table_pairs"), builder->error,
                "table_beta and table_pairs must be given together, with as many values each");
    if (count == 0) return FMC_OK;
    double *values = FMC_TAKE(builder->arena, double, 3 * count);
    if (!values) return FMC_NO_MEMORY;
    self->path = (fmc_path){count, values, values + count, values + 2 * count};
    fmc_read_setting(builder, "table_beta", FMC_REAL, count, self->path.beta);
    fmc_read_setting(builder, "table_pairs", FMC_REAL, count, self->path.slope);
    FMC_TRY(builder->status);
    for (size_t i = 1; i < count; i++)
        FMC_REQUIRE(values[i] > values[i - 1], builder->error,
                    "table_beta must increase, but %g follows %g", values[i], values[i - 1]);
    FMC_REQUIRE(values[0] <= self->bounds[0] && values[count - 1] >= self->bounds[1],
                builder->error,
                "the table runs from beta = %g to %g, but must cover beta_bounds, %g to %g",
                values[0], values[count - 1], self->bounds[0], self->bounds[1]);
    fmc_path_integrate(&self->path, (double)self->lattice.sites * log((double)self->lattice.k));
    FMC_REQUIRE(isfinite(self->path.log_constant[count - 1]), builder->error,
                "table_pairs is too large to be integrated; it should hold mean numbers of pairs");
    return FMC_OK;
}

static fmc_status read_beta(potts *self, fmc_builder *builder) {
    const fmc_setting *fixed =
        fmc_find_setting(builder->options.fixed, builder->options.fixed_count, "beta");
    if (fixed) return fmc_check_beta(fixed->values[0], self->clusters, builder->error);
    self->bounds[1] = 2;
    fmc_read_setting(builder, "beta_bounds", FMC_NON_NEGATIVE, 2, self->bounds);
    FMC_TRY(builder->status);
    FMC_REQUIRE(self->bounds[0] < self->bounds[1], builder->error,
                "beta_bounds must be a low value and a higher one, got %g and %g", self->bounds[0],
                self->bounds[1]);
    FMC_TRY(fmc_check_beta(self->bounds[1], self->clusters, builder->error));
    FMC_TRY(read_path(self, builder));
    fmc_list_splits(&self->splits, self->lattice.degree, self->lattice.k);
    return FMC_OK;
}

static fmc_status create(fmc_structure *structure, fmc_builder *builder) {
    potts *self = structure->self = FMC_TAKE(builder->arena, potts, 1);
    if (!self) return FMC_NO_MEMORY;
    FMC_REQUIRE(strcmp(builder->model->family.ops->name, "autoregression"), builder->error,
                "the autoregression family has no meaning on a lattice; use \"normal\"");
    self->clusters =
        fmc_read_method(builder, (const char *const[]){"gibbs", "swendsen-wang", NULL});
    self->beta = fmc_declare(builder, (fmc_parameter){.name = "beta", .domain = FMC_REAL});
    builder->uses_image = true;
    /* Densities are all that such a model can give, and they need no lattice. */
    if (builder->options.without_prior) return FMC_OK;
    FMC_TRY(read_lattice(self, structure, builder));
    return read_beta(self, builder);
}

static void fill_tile(void *context, size_t worker, size_t first, size_t count, double *tile,
                      size_t stride) {
    fmc_chain *chain = context;
    fmc_log_densities(chain->model, &chain->table, chain->prepared, NULL, &chain->workers[worker],
                      first, count, tile, stride);
}

static void *create_work(const fmc_model *model, fmc_arena *arena, size_t workers) {
    const potts *self = model->structure.self;
    fmc_field *field = FMC_TAKE(arena, fmc_field, 1);
    if (!field) return NULL;
    *field = (fmc_field){.lattice = &self->lattice,
                         .level = model->level,
                         .workers = workers,
                         .clusters = self->clusters,
                         .splits = self->beta->fixed || self->path.nodes ? NULL : &self->splits,
                         .fill = model->present ? fill_tile : NULL};
    fmc_field_open(field, arena);
    return field;
}

static void initial(const fmc_model *model, const double *share, double *parameters) {
    (void)share;
    const potts *self = model->structure.self;
    parameters[self->beta->offset] = fmin(fmax(1, self->bounds[0]), self->bounds[1]);
}

static fmc_status check(const fmc_model *model, const char *prefix, const double *parameters,
                        fmc_error *error) {
    const potts *self = model->structure.self;
    double beta = parameters[self->beta->offset];
    FMC_REQUIRE(self->beta->fixed || (beta >= self->bounds[0] && beta <= self->bounds[1]), error,
                "%sbeta must lie within beta_bounds, %g to %g; got %g", prefix, self->bounds[0],
                self->bounds[1], beta);
    return FMC_OK;
}

static fmc_status draw_labels(fmc_chain *chain, fmc_error *error) {
    (void)error;
    const potts *self = chain->model->structure.self;
    fmc_field *field = chain->work;
    field->beta = chain->parameters[self->beta->offset];
    field->context = chain;
    field->labels = chain->labels;
    field->team = chain->team;
    field->seed = chain->seed;
    field->chain = chain->number;
    field->sweep = chain->sweeps;
    /* Data pin large clusters in place, so their borders need the Gibbs sweep as well. */
    if (self->clusters) fmc_field_swendsen_wang(field);
    fmc_field_gibbs(field);
    fmc_field_count(field);
    return FMC_OK;
}

static void update(fmc_chain *chain, fmc_stream *stream) {
    const potts *self = chain->model->structure.self;
    double *beta = chain->parameters + self->beta->offset;
    if (!self->beta->fixed)
        *beta = fmc_beta_draw(chain->work, &self->path, self->bounds, *beta, stream);
}

static double log_likelihood(const fmc_chain *chain) {
    const potts *self = chain->model->structure.self;
    return fmc_beta_log_likelihood(chain->work, &self->path, chain->parameters[self->beta->offset]);
}

static double log_prior(const fmc_model *model, const double *parameters) {
    (void)parameters;
    const potts *self = model->structure.self;
    return self->beta->fixed ? 0 : -log(self->bounds[1] - self->bounds[0]);
}

const fmc_structure_ops fmc_structure_potts = {
    .name = "potts",
    .default_pivot = FMC_RELABEL_MODE,
    .create = create,
    .create_work = create_work,
    .initial = initial,
    .check = check,
    .draw_labels = draw_labels,
    .update = update,
    .log_likelihood = log_likelihood,
    .log_prior = log_prior,
};
