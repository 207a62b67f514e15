#include "model/builder.h"

#include <stdio.h>
#include <string.h>

#include "model/model.h"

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
    for (size_t i = 0; domain == FMC_REAL && i < setting->count; i++)
        FMC_REQUIRE(!(fabs(setting->values[i]) > FMC_MAX_MAGNITUDE), error,
                    "%s%s must be below %g in size, got %g; change the units", prefix,
                    setting->name, FMC_MAX_MAGNITUDE, setting->values[i]);
    FMC_REQUIRE(setting->count == 1 || setting->count == count, error,
                "%s%s has %zu values; give 1%s%.0zu", prefix, setting->name, setting->count,
                count > 1 ? " or " : "", count > 1 ? count : 0);
    for (size_t i = 0; i < count; i++) values[i] = setting->values[setting->count > 1 ? i : 0];
    return FMC_OK;
}

bool fmc_read_setting(fmc_builder *builder, const char *name, fmc_domain domain, size_t count,
                      double *values) {
    for (size_t i = 0; builder->status == FMC_OK && i < builder->options.setting_count; i++) {
        const fmc_setting *setting = &builder->options.settings[i];
        if (strcmp(setting->name, name)) continue;
        builder->setting_used[i] = true;
        builder->status =
            fmc_check_entries("", name, domain, setting->count, setting->values, builder->error);
        if (builder->status == FMC_OK)
            builder->status = broadcast("", setting, domain, count, values, builder->error);
        return builder->status == FMC_OK;
    }
    return false;
}

double fmc_read_number(fmc_builder *builder, const char *name, fmc_domain domain, double fallback) {
    fmc_read_setting(builder, name, domain, 1, &fallback);
    return fallback;
}

bool fmc_read_per_component(fmc_builder *builder, const char *name, fmc_domain domain,
                            double fallback, double *values) {
    size_t k = builder->model->k;
    for (size_t j = 0; j < k; j++) values[j] = fallback;
    if (!fmc_read_setting(builder, name, domain, k, values)) return false;
    for (size_t j = 1; j < k; j++) builder->model->symmetric &= values[j] == values[0];
    return true;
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

void fmc_list_name(char *list, size_t size, const char *name) {
    size_t used = strlen(list);
    snprintf(list + used, size - used, "%s\"%s\"", used ? ", " : "", name);
}

size_t fmc_read_method(fmc_builder *builder, const char *const *methods) {
    const char *wanted = builder->options.method;
    char known[200] = "";
    for (size_t i = 0; methods[i]; i++) {
        if (!wanted || !strcmp(wanted, methods[i])) return i;
        fmc_list_name(known, sizeof known, methods[i]);
    }
    if (builder->status == FMC_OK)
        builder->status = FMC_FAIL(builder->error, FMC_BAD_ARGUMENT,
                                   "method must be one of %s; got \"%.40s\"", known, wanted);
    return 0;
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
    char known[200] = "";
    for (size_t i = 0; i < model->parameter_count && builder->options.fixed_count; i++)
        fmc_list_name(known, sizeof known, model->parameters[i].name);
    for (size_t i = 0; i < builder->options.fixed_count; i++) {
        const fmc_setting *setting = &builder->options.fixed[i];
        const fmc_parameter *parameter = fmc_model_find(model, setting->name);
        FMC_REQUIRE(parameter, builder->error, "fixed names \"%.40s\", but the parameters are %s",
                    setting->name, known);
        FMC_TRY(broadcast("fixed ", setting, parameter->domain, parameter->size,
                          fixed + parameter->offset, builder->error));
        FMC_TRY(fmc_check_parameter("fixed ", parameter, fixed, scratch, builder->error));
        model->parameters[parameter - model->parameters].fixed = 1;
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
