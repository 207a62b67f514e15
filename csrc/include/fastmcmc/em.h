/* Maximum likelihood by EM (Dempster, Laird and Rubin 1977), for mixtures and hidden Markov models.
 */
#ifndef FASTMCMC_EM_H
#define FASTMCMC_EM_H

#include "fastmcmc/model.h"

/* Replaces the NaN parameters of a draw by those at which chain `chain` of a sampler with this seed
 * would start. If `labels` (n) is not NULL, they are fitted to it. */
FMC_API FMC_CHECKED fmc_status fmc_model_start(const fmc_model *model, uint64_t seed,
                                               uint64_t chain, const uint8_t *labels,
                                               const fmc_host *host, double *parameters,
                                               fmc_error *error);

/* Makes `steps` EM steps on a draw. log_likelihood[i] is that of the parameters before step i.
 * *collapsed tells whether the last step left a component on the bound of its variance. */
FMC_API FMC_CHECKED fmc_status fmc_model_em(const fmc_model *model, size_t steps,
                                            const fmc_host *host, double *parameters,
                                            double *log_likelihood, int *collapsed,
                                            fmc_error *error);

#endif
