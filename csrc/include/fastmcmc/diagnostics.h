/* Summaries and convergence diagnostics of any sampler's draws (Vehtari et al. 2021). */
#ifndef FASTMCMC_DIAGNOSTICS_H
#define FASTMCMC_DIAGNOSTICS_H

#include "fastmcmc/base.h"

/* The fewest draws per chain with which R-hat, and an ESS or MCSE, can be computed. */
#define FMC_RHAT_MIN_DRAWS 4
#define FMC_ESS_MIN_DRAWS 6

/* What to compute. Zero the struct, set `struct_size` to its sizeof, and point each wanted output
 * at one double per column. Outputs left NULL cost nothing.
 *
 * A value that is undefined is NaN: R-hat, ESS and MCSE of a constant column, the tail ESS when
 * neither tail has any draws beyond it, and the sd of one draw. R-hat is infinite when every half
 * chain is constant but they differ. */
typedef struct {
    size_t struct_size;
    /* The probability between `lower` and `upper`; zero means 0.95. */
    double interval;
    double *mean, *sd;
    /* Quantiles, interpolated linearly. */
    double *lower, *median, *upper;
    /* The larger of the rank-normalised split R-hats of the draws and of their distances from the
     * median; and the split R-hat of the draws as they are. */
    double *rhat, *rhat_split;
    /* Effective sample sizes for the ranks, for the 5% and 95% quantiles, and for the mean. */
    double *ess_bulk, *ess_tail, *ess_mean;
    /* The Monte Carlo standard error of the mean. */
    double *mcse;
} fmc_summary;

/* Summarises each column of `x`, which is finite and laid out as [chains][draws][columns].
 * The results do not depend on the number of threads. */
FMC_API FMC_CHECKED fmc_status fmc_summarise(const fmc_host *host, const double *x, size_t chains,
                                             size_t draws, size_t columns,
                                             const fmc_summary *summary, fmc_error *error);

#endif
