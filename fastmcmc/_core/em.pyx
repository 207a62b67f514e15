from libc.stdint cimport uint8_t, uint64_t

from fastmcmc._core.base cimport check, fmc_error, fmc_host, fmc_status
from fastmcmc._core.model cimport Model, address, fmc_model

import numpy as np


cdef extern from "fastmcmc/em.h" nogil:
    fmc_status fmc_model_start(const fmc_model *model, uint64_t seed, uint64_t chain,
                               const uint8_t *labels, const fmc_host *host, double *parameters,
                               fmc_error *error)
    fmc_status fmc_model_em(const fmc_model *model, size_t steps, const fmc_host *host,
                            double *parameters, double *log_likelihood, int *collapsed,
                            fmc_error *error)


def start(Model model not None, uint64_t seed, uint64_t chain, parameters, labels):
    cdef double *draw = <double *>address(parameters, np.float64, model.draw_size)
    cdef uint8_t *given = <uint8_t *>address(labels, np.uint8, model.n)
    cdef fmc_error error
    cdef fmc_status status
    with nogil:
        status = fmc_model_start(model.handle, seed, chain, given, NULL, draw, &error)
    check(status, &error)


def climb(Model model not None, parameters, size_t steps):
    trace = np.empty(steps)
    cdef double *draw = <double *>address(parameters, np.float64, model.draw_size)
    cdef double *out = <double *>address(trace, np.float64, steps)
    cdef int collapsed = 0
    cdef fmc_error error
    cdef fmc_status status
    with nogil:
        status = fmc_model_em(model.handle, steps, NULL, draw, out, &collapsed, &error)
    check(status, &error)
    return trace, collapsed != 0
