"""A user's module, which sees only what an install ships."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memset

from fastmcmc cimport capi


def allocate(const double[:, ::1] log_weights, uint64_t seed, uint8_t[::1] labels):
    cdef capi.fmc_error error
    cdef capi.fmc_status status
    cdef const double *rows = &log_weights[0, 0]
    cdef uint8_t *out = &labels[0]
    with nogil:
        status = capi.allocate(
            rows, log_weights.shape[0], log_weights.shape[1], seed, NULL, out, &error
        )
    capi.check(status, &error)


def ffbs(const double[:, ::1] log_emission, const double[:, ::1] transition,
         const double[:, ::1] initial, uint64_t seed, uint8_t[::1] path):
    cdef capi.fmc_error error
    cdef capi.fmc_hmm_input input
    cdef double log_likelihood = 0
    memset(&input, 0, sizeof(input))
    input.struct_size = sizeof(input)
    input.n, input.k = log_emission.shape[0], log_emission.shape[1]
    input.log_emission = &log_emission[0, 0]
    input.transition, input.initial = &transition[0, 0], &initial[0, 0]
    capi.check(capi.ffbs(&input, seed, NULL, &path[0], &log_likelihood, &error), &error)
    return log_likelihood


def potts_sweep(uint8_t[::1] labels, size_t rows, size_t k, double beta, uint64_t seed):
    cdef capi.fmc_error error
    cdef capi.fmc_potts_model model
    cdef capi.fmc_potts_sweep_options options
    cdef size_t[2] sides = [rows, len(labels) // rows]
    memset(&model, 0, sizeof(model))
    memset(&options, 0, sizeof(options))
    model.struct_size, options.struct_size = sizeof(model), sizeof(options)
    model.k, model.sides, model.axes = k, &sides[0], 2
    options.beta, options.sweeps, options.seed = beta, 1, seed
    capi.check(capi.potts_sweep(&model, &options, NULL, &labels[0], &error), &error)


def assign_four(const double[:, ::1] cost):
    cdef capi.fmc_error error
    cdef int64_t[4] columns
    capi.check(capi.assign(&cost[0, 0], 1, 4, 4, 0, columns, NULL, NULL, NULL, &error), &error)
    return columns
