#include "model/model.h"

#include <string.h>

/* A step may also have failed in the builder or the arena, and that failure came first. */
static fmc_status after_step(fmc_builder *builder, fmc_status step) {
    FMC_TRY(fmc_arena_status(builder->arena, builder->error));
    return builder->status != FMC_OK ? builder->status : step;
}

static fmc_status build(fmc_builder *builder) {
    fmc_model *model = builder->model;
    const fmc_model_options *options = &builder->options;
    fmc_family *family = &model->family;
    fmc_structure *structure = &model->structure;
    fmc_error *error = builder->error;

    family->k = model->k = options->k;
    model->n = builder->data.n;
    model->symmetric = true;
    model->prior_only = options->prior_only;
    model->without_prior = options->without_prior;
    FMC_TRY(fmc_choose_level(&model->level, error));
    model->kernels = FMC_DISPATCH(fmc_label_kernels, model->level);
    family->ops = fmc_find_family(builder, options->family);
    structure->ops = fmc_find_structure(builder, options->structure);
    FMC_TRY(builder->status);
    FMC_TRY(fmc_open_settings(builder));

    FMC_TRY(after_step(builder, family->ops->create(family, builder)));
    FMC_TRY(after_step(builder, structure->ops->create(structure, builder)));
    FMC_TRY(fmc_read_fixed(builder));
    FMC_TRY(fmc_read_table(builder));
    if (family->ops->read)
        FMC_TRY(after_step(builder, family->ops->read(family, builder, &model->table)));
    for (size_t i = 0; i < model->n; i++) model->present += fmc_present(&model->table, i);
    if (!options->without_prior) {
        FMC_REQUIRE(model->present > 0 || options->prior_only, error,
                    "y has no observed values: all %zu rows are missing or masked", model->n);
        FMC_TRY(after_step(builder, family->ops->set_prior(family, builder, &model->table)));
    }
    FMC_REQUIRE(!(structure->marginal && family->imputes) || options->without_prior, error,
                "method \"metropolis\" cannot impute the missing values of y; use \"gibbs\"");
    FMC_TRY(fmc_refuse_unused(builder));
    return fmc_arrange_table(builder);
}

fmc_status fmc_model_create(const fmc_model_options *options, const fmc_data *data,
                            const fmc_host *host, fmc_model **model, fmc_error *error) {
    FMC_REQUIRE(model, error, "model is NULL; pass the address of a pointer");
    *model = NULL;
    fmc_builder builder = {.error = error};
    FMC_TRY(fmc_read_options("options", options, &builder.options, sizeof builder.options, error));
    FMC_TRY(fmc_read_options("data", data, &builder.data, sizeof builder.data, error));
    FMC_REQUIRE(builder.options.k >= 1 && builder.options.k <= FMC_MAX_COMPONENTS, error,
                "k must be from 1 to %d, got %zu", FMC_MAX_COMPONENTS, builder.options.k);
    FMC_TRY(fmc_check_data(&builder.data, error));
    void *handle;
    FMC_TRY(fmc_handle_create(host, sizeof(fmc_model), &handle, error));
    builder.model = handle;
    builder.arena = &builder.model->arena;
    fmc_status status = build(&builder);
    if (status == FMC_OK) *model = builder.model;
    else fmc_model_free(builder.model);
    return status;
}

void fmc_model_free(fmc_model *model) {
    if (model) fmc_arena_release(&model->arena);
}

size_t fmc_model_draw_size(const fmc_model *model) { return model ? model->draw_size : 0; }

int fmc_model_symmetric(const fmc_model *model) { return model && model->symmetric; }

const fmc_parameter *fmc_model_parameter(const fmc_model *model, size_t index) {
    return model && index < model->parameter_count ? &model->parameters[index] : NULL;
}

const fmc_parameter *fmc_model_find(const fmc_model *model, const char *name) {
    for (size_t i = 0; model && name && i < model->parameter_count; i++)
        if (!strcmp(model->parameters[i].name, name)) return &model->parameters[i];
    return NULL;
}
