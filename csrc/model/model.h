/* The inside of a model. */
#ifndef FMC_MODEL_H
#define FMC_MODEL_H

#include "families/family.h"
#include "simd/labels.h"
#include "structures/structure.h"

/* Of data, and of locations given with them, so that sums of squares do not overflow; and of their
 * range, so that squares of differences do not underflow. */
#define FMC_MAX_MAGNITUDE 1e120
#define FMC_MIN_RANGE 1e-120

enum { FMC_MAX_PARAMETERS = 8 };

struct fmc_model {
    fmc_arena arena;
    fmc_level level;
    const fmc_label_kernels *kernels;
    /* Observations, and those of them that are present. */
    size_t k, n, present;
    fmc_family family;
    fmc_structure structure;
    /* Its rows are the slots, rounded up to FMC_SLOT_STEP. */
    fmc_table table;
    /* 0xff in the slots that have no label; NULL if those are just the ones from n on. */
    const uint8_t *gap;
    fmc_parameter parameters[FMC_MAX_PARAMETERS];
    size_t parameter_count, draw_size;
    /* A draw with NaN in the parameters that are free. */
    const double *fixed;
    /* The family's, if it has one. */
    const struct fmc_normal_prior *normal_prior;
    bool symmetric, prior_only, without_prior;
};

static inline size_t fmc_slot(const fmc_model *model, size_t observation) {
    return model->structure.slot_of ? model->structure.slot_of[observation] : observation;
}

/* registry.c. NULL names the default; an unknown name fails in the builder. */
const fmc_family_ops *fmc_find_family(fmc_builder *builder, const char *name);
const fmc_structure_ops *fmc_find_structure(fmc_builder *builder, const char *name);

/* data.c: the caller's data are checked, read into a table in the caller's order, and, once the
 * prior is set, moved to their slots. */
FMC_CHECKED fmc_status fmc_check_data(fmc_data *data, fmc_error *error);
FMC_CHECKED fmc_status fmc_read_table(fmc_builder *builder);
FMC_CHECKED fmc_status fmc_arrange_table(fmc_builder *builder);

/* Labels between slots and the caller's order. `new_label` may be NULL. */
void fmc_export_labels(const fmc_model *model, const uint8_t *slots, const uint8_t *new_label,
                       uint8_t *labels);
void fmc_import_labels(const fmc_model *model, const uint8_t *labels, uint8_t *slots);
FMC_CHECKED fmc_status fmc_check_labels(const fmc_model *model, const char *name,
                                        const uint8_t *labels, fmc_error *error);

/* parameters.c. Messages call the values `prefix` followed by their name; `scratch` holds a draw.
 */
FMC_CHECKED fmc_status fmc_check_entries(const char *prefix, const char *name, fmc_domain domain,
                                         size_t count, const double *values, fmc_error *error);
FMC_CHECKED fmc_status fmc_check_parameter(const char *prefix, const fmc_parameter *parameter,
                                           const double *draw, double *scratch, fmc_error *error);
FMC_CHECKED fmc_status fmc_check_draw(const char *prefix, const fmc_model *model,
                                      const double *draw, double *scratch, fmc_error *error);
FMC_CHECKED fmc_status fmc_check_start(const fmc_model *model, const double *parameters,
                                       const uint8_t *labels, double *scratch, fmc_error *error);

/* Refuses a valid draw that the prior rules out, unless a sweep would mend it. `prepared` is
 * scratch of the family's size. */
FMC_CHECKED fmc_status fmc_check_support(const char *prefix, const fmc_model *model,
                                         const double *draw, double *prepared, fmc_error *error);

/* What the library has computed must be finite: FMC_NUMERICAL otherwise. */
FMC_CHECKED fmc_status fmc_overflow(const char *name, fmc_error *error);
FMC_CHECKED fmc_status fmc_check_finite(const fmc_model *model, const double *draw,
                                        fmc_error *error);
FMC_CHECKED fmc_status fmc_check_log_density(double value, fmc_error *error);

void fmc_permute_draw(const fmc_model *model, const double *draw, const uint8_t *new_label,
                      double *out);

/* Copies the entries of `partial` that are not NaN. */
void fmc_overlay_draw(const fmc_model *model, const double *partial, double *draw);

#endif
