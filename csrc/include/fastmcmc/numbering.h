/* Giving components the same numbers in every fit. */
#ifndef FASTMCMC_NUMBERING_H
#define FASTMCMC_NUMBERING_H

#include "fastmcmc/model.h"

/* Numbers the components of relabelled draws as Python does: by increasing mean of the first entry
 * of the model's first parameter. An asymmetric model keeps its numbers.
 *
 * `parameters` ([draws][draw size]) and `allocations` ([draws][n], or NULL) hold the draws of all
 * chains, and change in place. `order` ([k], or NULL) gets the old number of each component, by
 * which a sampler's label counts and pivot still know it. A failure changes nothing. */
FMC_API FMC_CHECKED fmc_status fmc_number_components(const fmc_model *model, size_t draws,
                                                     double *parameters, uint8_t *allocations,
                                                     uint8_t *order, fmc_error *error);

#endif
