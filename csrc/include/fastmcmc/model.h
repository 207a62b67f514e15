/* A model: an emission family times a latent structure, bound to its data and prior.
 * It never changes once created, so threads and samplers may share it. */
#ifndef FASTMCMC_MODEL_H
#define FASTMCMC_MODEL_H

#include "fastmcmc/base.h"

typedef struct fmc_model fmc_model;

/* Arrays are in row order and are copied. Leave at zero what the model does not use. */
typedef struct {
    size_t struct_size;
    /* n rows of d values (0 means 1). NaN is a missing value. */
    const double *y;
    size_t n, d;
    /* n rows of p covariates. */
    const double *x;
    size_t p;
    /* The lengths of stacked sequences, which sum to n. */
    const size_t *lengths;
    size_t sequences;
    /* The sides of an image, whose product is n, and non-zero for the pixels that take part. */
    const size_t *sides;
    size_t axes;
    const uint8_t *mask;
} fmc_data;

/* Named numbers. A single value stands for all the entries of an array. */
typedef struct {
    const char *name;
    const double *values;
    size_t count;
} fmc_setting;

typedef struct {
    size_t struct_size;
    size_t k;
    /* Names as in Python; NULL means "mixture", "normal" and the structure's default method. */
    const char *structure, *family, *method;
    /* Hyperparameters and options of the family and the structure, named as in Python. */
    const fmc_setting *settings;
    size_t setting_count;
    /* Parameters to hold constant. */
    const fmc_setting *fixed;
    size_t fixed_count;
    /* Switches the likelihood off. */
    int prior_only;
    /* Sets no prior, so any data will do; the model can be evaluated but not sampled. */
    int without_prior;
} fmc_model_options;

/* A simplex lies along the last axis, and a covariance matrix along the last two. */
typedef enum {
    FMC_REAL,
    FMC_POSITIVE,
    FMC_NON_NEGATIVE,
    FMC_PROBABILITY,
    FMC_SIMPLEX,
    FMC_COVARIANCE
} fmc_domain;

/* Where a parameter lies in a draw, which is one array of doubles. Only the library makes these. */
typedef struct {
    const char *name;
    size_t offset, size;
    size_t rank, shape[3];
    /* How many of the leading axes run over components: 0, 1 or 2. */
    size_t component_axes;
    fmc_domain domain;
    /* Every component holds the same value. */
    int common;
    int fixed;
} fmc_parameter;

FMC_API FMC_CHECKED fmc_status fmc_model_create(const fmc_model_options *options,
                                                const fmc_data *data, const fmc_host *host,
                                                fmc_model **model, fmc_error *error);

/* Accepts NULL. Free the model's samplers first. */
FMC_API void fmc_model_free(fmc_model *model);

/* The number of doubles in a draw. */
FMC_API size_t fmc_model_draw_size(const fmc_model *model);

/* The family's parameters, then the structure's; NULL past the last. Owned by the model. */
FMC_API const fmc_parameter *fmc_model_parameter(const fmc_model *model, size_t index);
FMC_API const fmc_parameter *fmc_model_find(const fmc_model *model, const char *name);

/* Whether permuting the labels leaves the priors and the fixed values as they are. */
FMC_API int fmc_model_symmetric(const fmc_model *model);

/* What to compute from draws; NULL asks for nothing. */
typedef struct {
    size_t struct_size;
    /* [draws]: the log-likelihood, with the labels summed out. */
    double *log_likelihood;
    /* [draws][n]: its terms. */
    double *pointwise;
    /* [draws][n][k]: the log-density under each component; 0 for a missing row. */
    double *log_densities;
    /* [draws][n][k]: label probabilities given the draw, added to what is there. With `pooled`,
     * all draws add into one [n][k] array. */
    double *probabilities;
    int pooled;
} fmc_evaluation;

/* Hyperparameters, which have no component axis, play no part and may be NaN. */
FMC_API FMC_CHECKED fmc_status fmc_model_evaluate(const fmc_model *model, const double *parameters,
                                                  size_t draws, const fmc_evaluation *wanted,
                                                  fmc_error *error);

#endif
