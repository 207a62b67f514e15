/* Checking and permuting draws, from what each parameter declares. */
#include <string.h>

#include "base/matrix.h"
#include "model/model.h"

#define SUM_TOLERANCE 1e-6

fmc_status fmc_check_entries(const char *prefix, const char *name, fmc_domain domain, size_t count,
                             const double *values, fmc_error *error) {
    static const char *const wanted[] = {[FMC_REAL] = "finite",
                                         [FMC_POSITIVE] = "finite and positive",
                                         [FMC_NON_NEGATIVE] = "finite and not negative",
                                         [FMC_PROBABILITY] = "from 0 to 1",
                                         [FMC_SIMPLEX] = "from 0 to 1",
                                         [FMC_COVARIANCE] = "finite"};
    for (size_t i = 0; i < count; i++) {
        double x = values[i];
        bool inside = isfinite(x);
        if (domain == FMC_POSITIVE) inside &= isnormal(x) && x > 0;
        if (domain == FMC_NON_NEGATIVE) inside &= x >= 0;
        if (domain == FMC_PROBABILITY || domain == FMC_SIMPLEX) inside &= x >= 0 && x <= 1;
        FMC_REQUIRE(inside, error, "%s%s must be %s, got %g", prefix, name, wanted[domain], x);
    }
    return FMC_OK;
}

static bool is_covariance(size_t d, const double *matrix, double *scratch) {
    for (size_t i = 0; i < d; i++)
        for (size_t j = 0; j < i; j++)
            if (fabs(matrix[i * d + j] - matrix[j * d + i]) >
                1e-8 * sqrt(fabs(matrix[i * d + i])) * sqrt(fabs(matrix[j * d + j])))
                return false;
    return fmc_cholesky(d, matrix, scratch);
}

fmc_status fmc_check_parameter(const char *prefix, const fmc_parameter *parameter,
                               const double *draw, double *scratch, fmc_error *error) {
    const double *values = draw + parameter->offset;
    const char *name = parameter->name;
    size_t size = parameter->size,
           last = parameter->rank ? parameter->shape[parameter->rank - 1] : 1;
    FMC_TRY(fmc_check_entries(prefix, name, parameter->domain, size, values, error));
    for (size_t i = 0; parameter->domain == FMC_SIMPLEX && i < size; i += last) {
        double total = 0;
        for (size_t j = 0; j < last; j++) total += values[i + j];
        FMC_REQUIRE(fabs(total - 1) <= SUM_TOLERANCE, error, "%s%s must sum to 1%s, got %.9g",
                    prefix, name, size > last ? " in each row" : "", total);
    }
    for (size_t i = 0; parameter->domain == FMC_COVARIANCE && i < size; i += last * last)
        FMC_REQUIRE(is_covariance(last, values + i, scratch), error,
                    "%s%s must be symmetric and positive definite, but matrix %zu is not", prefix,
                    name, i / (last * last));
    for (size_t i = 0; parameter->common && i < size; i++) {
        double first = values[i % (size / parameter->shape[0])];
        FMC_REQUIRE(values[i] == first, error,
                    "%s%s is common to all components, but has both %g and %g", prefix, name, first,
                    values[i]);
    }
    return FMC_OK;
}

fmc_status fmc_check_draw(const char *prefix, const fmc_model *model, const double *draw,
                          double *scratch, fmc_error *error) {
    for (size_t i = 0; i < model->parameter_count; i++)
        FMC_TRY(fmc_check_parameter(prefix, &model->parameters[i], draw, scratch, error));
    return FMC_OK;
}

fmc_status fmc_check_start(const fmc_model *model, const double *parameters, const uint8_t *labels,
                           double *scratch, fmc_error *error) {
    for (size_t i = 0; parameters && i < model->parameter_count; i++) {
        const fmc_parameter *parameter = &model->parameters[i];
        const double *values = parameters + parameter->offset;
        size_t given = 0, agreeing = 0;
        for (size_t l = 0; l < parameter->size; l++) {
            if (!isnan(values[l])) given++;
            agreeing += values[l] == model->fixed[parameter->offset + l];
        }
        if (given == 0) continue;
        FMC_TRY(fmc_check_parameter("start ", parameter, parameters, scratch, error));
        FMC_REQUIRE(!parameter->fixed || agreeing == given, error,
                    "start gives %s, which is fixed at another value; leave it out",
                    parameter->name);
    }
    if (labels) FMC_TRY(fmc_check_labels(model, "start", labels, error));
    return FMC_OK;
}

fmc_status fmc_check_support(const char *prefix, const fmc_model *model, const double *draw,
                             double *prepared, fmc_error *error) {
    const fmc_family *family = &model->family;
    const fmc_structure_ops *structure = model->structure.ops;
    if (structure->check) FMC_TRY(structure->check(model, prefix, draw, error));
    /* A Gibbs step redraws the other parameters, but a random walk would never leave them. */
    if (!model->structure.marginal) return FMC_OK;
    family->ops->prepare(family, draw, prepared);
    FMC_REQUIRE(family->ops->log_prior(family, draw, prepared) + structure->log_prior(model, draw) >
                    -INFINITY,
                error,
                "%svalues lie outside the prior; keep variances above min_variance, and leave at "
                "zero what the family holds at zero",
                prefix);
    return FMC_OK;
}

fmc_status fmc_overflow(const char *name, fmc_error *error) {
    return FMC_FAIL(
        error, FMC_NUMERICAL,
        "%s overflowed; bring the prior, start and fixed values nearer to the scale of the data",
        name);
}

fmc_status fmc_check_finite(const fmc_model *model, const double *draw, fmc_error *error) {
    for (size_t i = 0; i < model->draw_size; i++) {
        if (isfinite(draw[i])) continue;
        const fmc_parameter *parameter = model->parameters;
        while (parameter->offset + parameter->size <= i) parameter++;
        return fmc_overflow(parameter->name, error);
    }
    return FMC_OK;
}

fmc_status fmc_check_log_density(double value, fmc_error *error) {
    if (isfinite(value)) return FMC_OK;
    return FMC_FAIL(error, FMC_NUMERICAL,
                    "a draw has a log-density of %g; check that the prior allows the fixed values, "
                    "and that both suit the data",
                    value);
}

void fmc_permute_draw(const fmc_model *model, const double *draw, const uint8_t *new_label,
                      double *out) {
    size_t k = model->k;
    for (size_t i = 0; i < model->parameter_count; i++) {
        const fmc_parameter *parameter = &model->parameters[i];
        const double *from = draw + parameter->offset;
        double *to = out + parameter->offset;
        if (parameter->component_axes == 0) {
            for (size_t l = 0; l < parameter->size; l++) to[l] = from[l];
        } else if (parameter->component_axes == 2) {
            for (size_t a = 0; a < k; a++)
                for (size_t b = 0; b < k; b++)
                    to[new_label[a] * k + new_label[b]] = from[a * k + b];
        } else if (parameter->size == k) {
            for (size_t a = 0; a < k; a++) to[new_label[a]] = from[a];
        } else {
            size_t width = parameter->size / k;
            for (size_t a = 0; a < k; a++)
                memcpy(to + new_label[a] * width, from + a * width, width * sizeof *to);
        }
    }
}

void fmc_overlay_draw(const fmc_model *model, const double *partial, double *draw) {
    for (size_t i = 0; i < model->draw_size; i++)
        if (!isnan(partial[i])) draw[i] = partial[i];
}
