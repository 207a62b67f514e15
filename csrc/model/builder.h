/* What a family or a structure sees while a model is being created. */
#ifndef FMC_BUILDER_H
#define FMC_BUILDER_H

#include "base/memory.h"
#include "fastmcmc/model.h"

typedef struct {
    fmc_model *model;
    fmc_arena *arena;
    fmc_model_options options;
    /* Checked, with d at least 1. */
    fmc_data data;
    /* Set by whoever reads that part of the data; a part that nobody reads is refused. */
    bool uses_x, uses_lengths, uses_image;
    bool *setting_used;
    /* The first failure of the functions below, which the model checks after each step. */
    fmc_status status;
    fmc_error *error;
} fmc_builder;

/* NULL if there is none of this name. Its values have not been checked. */
const fmc_setting *fmc_find_setting(const fmc_setting *settings, size_t count, const char *name);

/* How many values a setting has; zero if it was not given. */
size_t fmc_setting_count(const fmc_builder *builder, const char *name);

/* Overwrites `values` with a setting, if it was given and is valid, and tells whether it was.
 * Entries are checked one by one, so the domain is not a simplex or a covariance. */
bool fmc_read_setting(fmc_builder *builder, const char *name, fmc_domain domain, size_t count,
                      double *values);

double fmc_read_number(fmc_builder *builder, const char *name, fmc_domain domain, double fallback);

/* For values[k][width], from 1, `width` or k times `width` values. The model is asymmetric if the
 * rows differ. */
bool fmc_read_rows(fmc_builder *builder, const char *name, fmc_domain domain, size_t width,
                   double *values);

/* Rows of one value, with a default. */
bool fmc_read_per_component(fmc_builder *builder, const char *name, fmc_domain domain,
                            double fallback, double *values);

/* Refuses the shape of a gamma, beta or Dirichlet prior if it is too large to compute with. */
void fmc_limit_shape(fmc_builder *builder, const char *name);

/* Appends a parameter to the draw. The caller fills in all but offset, size and fixed. */
const fmc_parameter *fmc_declare(fmc_builder *builder, fmc_parameter parameter);

/* A parameter of shape (k). */
const fmc_parameter *fmc_declare_per_component(fmc_builder *builder, const char *name,
                                               fmc_domain domain, bool common);

/* The index of `wanted` in a NULL-ended list. If it is not there, a failure and 0. */
size_t fmc_choose(fmc_builder *builder, const char *what, const char *wanted,
                  const char *const *names);

/* That of the model's method, in a list that starts with the default. */
size_t fmc_read_method(fmc_builder *builder, const char *const *methods);

/* For the model itself: before and after everyone has had their turn. */
FMC_CHECKED fmc_status fmc_open_settings(fmc_builder *builder);
FMC_CHECKED fmc_status fmc_read_fixed(fmc_builder *builder);
FMC_CHECKED fmc_status fmc_refuse_unused(const fmc_builder *builder);

#endif
