#include "model/builder.h"

#include <stdio.h>
#include <string.h>

#include "model/model.h"

/* Of a value that is not a location: room for the squares of the largest data. */
#define LARGEST_VALUE 1e250
/* A prior's log-density is a difference of terms near shape log(shape), which must keep digits. */
#define LARGEST_SHAPE 1e12

static fmc_status check_named(const char *list, const fmc_setting *settings, size_t count,
                              fmc_error *error) {
    FMC_REQUIRE(settings || count == 0, error, "%s is NULL, but its count is %zu", list, count);
    for (size_t i = 0; i < count; i++) {
        FMC_REQUIRE(settings[i].name && settings[i].values && settings[i].count, error,
                    "%s[%zu] needs a name and at least one value", list, i);
        for (size_t j = 0; j < i; j++)
            FMC_REQUIRE(strcmp(settings[i].name, settings[j].name), error,
                        "%s names %.40s twice; give it once", list, settings[i].name);
    }
    return FMC_OK;
}

fmc_status fmc_open_settings(fmc_builder *builder) {
    const fmc_model_options *options = &builder->options;
    FMC_TRY(check_named("settings", options->settings, options->setting_count, builder->error));
    FMC_TRY(check_named("fixed", options->fixed, options->fixed_count, builder->error));
    builder->setting_used = FMC_TAKE(builder->arena, bool, options->setting_count);
    return fmc_arena_status(builder->arena, builder->error);
}

static fmc_status broadcast(const char *prefix, const fmc_setting *setting, fmc_domain domain,
                            size_t count, double *values, fmc_error *error) {
    double largest = domain == FMC_REAL ? FMC_MAX_MAGNITUDE : LARGEST_VALUE;
    for (size_t i = 0; i < setting->count; i++)
        FMC_REQUIRE(!(fabs(setting->values[i]) > largest), error,
                    "%s%s must be below %g in size, got %g; change the units", prefix,
                    setting->name, largest, setting->values[i]);
    FMC_REQUIRE(setting->count == 1 || setting->count == count, error,
                "%s%s has %zu values; give 1%s%.0zu", prefix, setting->name, setting->count,
                count > 1 ? " or " : "", count > 1 ? count : 0);
    for (size_t i = 0; i < count; i++) values[i] = setting->values[setting->count > 1 ? i : 0];
    return FMC_OK;
}

const fmc_setting *fmc_find_setting(const fmc_setting *settings, size_t count, const char *name) {
    for (size_t i = 0; i < count; i++)
        if (!strcmp(settings[i].name, name)) return &settings[i];
    return NULL;
}

static const fmc_setting *find_setting(const fmc_builder *builder, const char *name) {
    return fmc_find_setting(builder->options.settings, builder->options.setting_count, name);
}

size_t fmc_setting_count(const fmc_builder *builder, const char *name) {
    const fmc_setting *setting = find_setting(builder, name);
    return setting ? setting->count : 0;
}

bool fmc_read_setting(fmc_builder *builder, const char *name, fmc_domain domain, size_t count,
                      double *values) {
    const fmc_setting *setting = find_setting(builder, name);
    if (!setting || builder->status != FMC_OK) return false;
    builder->setting_used[setting - builder->options.settings] = true;
    builder->status =
        fmc_check_entries("", name, domain, setting->count, setting->values, builder->error);
    if (builder->status == FMC_OK)
        builder->status = broadcast("", setting, domain, count, values, builder->error);
    return builder->status == FMC_OK;
}

void fmc_limit_shape(fmc_builder *builder, const char *name) {
    const fmc_setting *setting = find_setting(builder, name);
    for (size_t i = 0; setting && builder->status == FMC_OK && i < setting->count; i++)
        if (setting->values[i] > LARGEST_SHAPE)
            builder->status =
                FMC_FAIL(builder->error, FMC_BAD_ARGUMENT,
                         "%s must be at most %g, got %g; to hold a parameter constant, use fixed",
                         name, LARGEST_SHAPE, setting->values[i]);
}

double fmc_read_number(fmc_builder *builder, const char *name, fmc_domain domain, double fallback) {
    fmc_read_setting(builder, name, domain, 1, &fallback);
    return fallback;
}

bool fmc_read_rows(fmc_builder *builder, const char *name, fmc_domain domain, size_t width,
                   double *values) {
    size_t all = builder->model->k * width;
    size_t count = fmc_setting_count(builder, name) > width ? all : width;
    if (!fmc_read_setting(builder, name, domain, count, values)) return false;
    for (size_t i = width; i < all; i++) {
        if (i >= count) values[i] = values[i - width];
        builder->model->symmetric &= values[i] == values[i - width];
    }
    return true;
}

bool fmc_read_per_component(fmc_builder *builder, const char *name, fmc_domain domain,
                            double fallback, double *values) {
    for (size_t j = 0; j < builder->model->k; j++) values[j] = fallback;
    return fmc_read_rows(builder, name, domain, 1, values);
}

const fmc_parameter *fmc_declare(fmc_builder *builder, fmc_parameter parameter) {
    fmc_model *model = builder->model;
    parameter.offset = model->draw_size;
    parameter.size = 1;
    for (size_t axis = 0; axis < parameter.rank; axis++) parameter.size *= parameter.shape[axis];
    model->draw_size += parameter.size;
    model->parameters[model->parameter_count] = parameter;
    return &model->parameters[model->parameter_count++];
}

const fmc_parameter *fmc_declare_per_component(fmc_builder *builder, const char *name,
                                               fmc_domain domain, bool common) {
    return fmc_declare(builder, (fmc_parameter){.name = name,
                                                .rank = 1,
                                                .shape = {builder->model->k},
                                                .component_axes = 1,
                                                .domain = domain,
                                                .common = common});
}

size_t fmc_choose(fmc_builder *builder, const char *what, const char *wanted,
                  const char *const *names) {
    char known[300] = "";
    for (size_t i = 0; names[i]; i++) {
        if (!strcmp(wanted, names[i])) return i;
        size_t used = strlen(known);
        snprintf(known + used, sizeof known - used, "%s\"%s\"", i ? ", " : "", names[i]);
    }
    if (builder->status == FMC_OK)
        builder->status = FMC_FAIL(builder->error, FMC_BAD_ARGUMENT,
                                   "%s must be one of %s; got \"%.40s\"", what, known, wanted);
    return 0;
}

size_t fmc_read_method(fmc_builder *builder, const char *const *methods) {
    const char *wanted = builder->options.method;
    return wanted ? fmc_choose(builder, "method", wanted, methods) : 0;
}

/* A swap and a cycle generate all permutations. */
static bool unchanged_by_relabelling(const fmc_model *model, const double *values, double *moved) {
    uint8_t new_label[FMC_MAX_COMPONENTS];
    const size_t cycles[] = {FMC_MIN(2, model->k), model->k};
    for (size_t c = 0; c < 2; c++) {
        for (size_t j = 0; j < model->k; j++)
            new_label[j] = (uint8_t)(j < cycles[c] ? (j + 1) % cycles[c] : j);
        fmc_permute_draw(model, values, new_label, moved);
        for (size_t i = 0; i < model->draw_size; i++)
            if (!isnan(values[i]) && moved[i] != values[i]) return false;
    }
    return true;
}

fmc_status fmc_read_fixed(fmc_builder *builder) {
    fmc_model *model = builder->model;
    double *fixed = FMC_TAKE(builder->arena, double, 2 * model->draw_size);
    FMC_TRY(fmc_arena_status(builder->arena, builder->error));
    double *scratch = fixed + model->draw_size;
    for (size_t i = 0; i < model->draw_size; i++) fixed[i] = NAN;
    model->fixed = fixed;
    const char *names[FMC_MAX_PARAMETERS + 1] = {0};
    for (size_t i = 0; i < model->parameter_count; i++) names[i] = model->parameters[i].name;
    for (size_t i = 0; i < builder->options.fixed_count; i++) {
        const fmc_setting *setting = &builder->options.fixed[i];
        fmc_parameter *parameter =
            &model->parameters[fmc_choose(builder, "each name in fixed", setting->name, names)];
        FMC_TRY(builder->status);
        FMC_TRY(broadcast("fixed ", setting, parameter->domain, parameter->size,
                          fixed + parameter->offset, builder->error));
        FMC_TRY(fmc_check_parameter("fixed ", parameter, fixed, scratch, builder->error));
        parameter->fixed = 1;
    }
    model->symmetric &= unchanged_by_relabelling(model, fixed, scratch);
    return FMC_OK;
}

fmc_status fmc_refuse_unused(const fmc_builder *builder) {
    const fmc_data *data = &builder->data;
    const char *family = builder->model->family.ops->name;
    const char *structure = builder->model->structure.ops->name;
    const char *unused = data->x && !builder->uses_x               ? "X"
                         : data->lengths && !builder->uses_lengths ? "lengths"
                         : data->mask && !builder->uses_image      ? "mask"
                         : data->sides && !builder->uses_image     ? "sides"
                                                                   : NULL;
    for (size_t i = 0; !builder->options.without_prior && i < builder->options.setting_count; i++)
        if (!builder->setting_used[i]) unused = builder->options.settings[i].name;
    FMC_REQUIRE(!unused, builder->error,
                "%.40s was given, but this %s %s has no use for it; leave it out", unused, family,
                structure);
    return FMC_OK;
}
