/* The label draw of a mixture, on its own. */
#ifndef FASTMCMC_ALLOCATE_H
#define FASTMCMC_ALLOCATE_H

#include "fastmcmc/base.h"

/* Draws labels[i] = j with probability proportional to exp(log_weights[i * k + j]).
 * -INFINITY is never drawn; each row needs a finite entry. */
FMC_API FMC_CHECKED fmc_status fmc_allocate(const double *log_weights, size_t n, size_t k,
                                            uint64_t seed, const fmc_host *host, uint8_t *labels,
                                            fmc_error *error);

#endif
