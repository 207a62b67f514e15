/* The multivariate normal: the linear Gaussian model with only an intercept. Each column has the
 * default prior of the normal family. */
#include "simd/gaussian.h"

static fmc_status create(fmc_family *family, fmc_builder *builder) {
    fmc_parameter mean = {
        .name = "mean", .rank = 2, .shape = {family->k, builder->data.d}, .component_axes = 1};
    return fmc_gaussian_create(family, builder, mean, 0, true, false);
}

static fmc_status set_prior(fmc_family *family, fmc_builder *builder, const fmc_table *table) {
    size_t d = builder->data.d;
    double *mean = FMC_TAKE(builder->arena, double, 2 * d);
    if (!mean) return FMC_NO_MEMORY;
    double *variance = mean + d;
    for (size_t a = 0; a < d; a++) {
        fmc_extent extent = fmc_column_extent(table, a);
        double range = extent.count ? extent.high - extent.low : NAN;
        mean[a] = extent.low + 0.5 * range;
        variance[a] = range * range;
    }
    return fmc_gaussian_set_prior(family, builder, table, mean, variance);
}

const fmc_family_ops FMC_TARGETED(fmc_family_mvnormal) = {
    .name = "mvnormal",
    .create = create,
    .read = fmc_gaussian_read,
    .set_prior = set_prior,
    FMC_GAUSSIAN_OPS,
};
