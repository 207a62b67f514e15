/* The whole library, for C and C++. Each part documents itself; start with base.h and model.h. */
#ifndef FASTMCMC_H
#define FASTMCMC_H

#include "fastmcmc/allocate.h"
#include "fastmcmc/base.h"
#include "fastmcmc/diagnostics.h"
#include "fastmcmc/em.h"
#include "fastmcmc/general.h"
#include "fastmcmc/hmm.h"
#include "fastmcmc/jump.h"
#include "fastmcmc/model.h"
#include "fastmcmc/numbering.h"
#include "fastmcmc/potts.h"
#include "fastmcmc/relabel.h"
#include "fastmcmc/sampler.h"

#endif
