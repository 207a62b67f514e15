from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from fastmcmc._core.base cimport check, fmc_error, fmc_host, fmc_status, host_with
from fastmcmc._core.model cimport Model, Settings, address, fmc_data, fmc_model, fmc_setting

import numpy as np


cdef extern from "fastmcmc/jump.h" nogil:
    ctypedef struct fmc_jump:
        pass

    enum:
        FMC_JUMP_MOVES
        FMC_JUMP_COLUMNS

    ctypedef struct fmc_jump_options:
        size_t struct_size, max_k
        const double *log_k_prior
        int common_means
        const fmc_setting *settings
        size_t setting_count
        int prior_only
        uint64_t seed, burn, thin
        size_t chains, first_chain, draws, first_draw
        uint8_t *k
        double *precision_rate
        double *log_posterior

    fmc_status fmc_jump_create(const fmc_jump_options *options, const fmc_data *data,
                               const fmc_host *host, fmc_jump **jump, fmc_error *error)
    void fmc_jump_free(fmc_jump *jump)
    fmc_status fmc_jump_start(fmc_jump *jump, size_t chain, size_t k, const double *mean,
                              const double *variance, const double *weight, double precision_rate,
                              fmc_error *error)
    fmc_status fmc_jump_advance(fmc_jump *jump, uint64_t sweeps, fmc_error *error)
    uint64_t fmc_jump_sweeps(const fmc_jump *jump)
    fmc_status fmc_jump_components(const fmc_jump *jump, size_t chain, size_t rows,
                                   double *components, fmc_error *error)
    fmc_status fmc_jump_move_counts(const fmc_jump *jump, size_t chain, uint64_t *counts,
                                    fmc_error *error)
    fmc_status fmc_jump_save(const fmc_jump *jump, size_t chain, void *state, size_t capacity,
                             size_t *size, fmc_error *error)
    fmc_status fmc_jump_restore(fmc_jump *jump, size_t chain, const void *state, size_t size,
                                fmc_error *error)
    fmc_status fmc_jump_labels(const fmc_model *mixture, const double *parameters,
                               const uint64_t *addresses, size_t draws, uint64_t seed,
                               uint8_t *labels, double *complete_log_likelihood,
                               double *log_posterior, fmc_error *error)


cdef class Jump:
    cdef fmc_jump *handle
    cdef dict traces

    def __cinit__(self, y, traces, *, log_k_prior, common_means, settings, prior_only, seed, burn,
                  thin, first_chain, first_draw, int threads):
        cdef Settings named = Settings(settings)
        cdef fmc_jump_options options
        cdef fmc_data data
        cdef fmc_host host = host_with(threads)
        cdef fmc_error error
        cdef fmc_status status
        self.traces = dict(traces)
        memset(&data, 0, sizeof(data))
        data.struct_size = sizeof(data)
        data.n, data.d = y.shape
        data.y = <double *>address(y, np.float64, data.n * data.d)

        memset(&options, 0, sizeof(options))
        options.struct_size = sizeof(options)
        options.max_k = len(log_k_prior)
        options.log_k_prior = <double *>address(log_k_prior, np.float64, options.max_k)
        options.common_means, options.prior_only = common_means, prior_only
        options.settings, options.setting_count = named.entries, named.count
        options.seed, options.burn, options.thin = seed, burn, thin
        options.chains, options.draws = traces["k"].shape
        options.first_chain, options.first_draw = first_chain, first_draw
        cdef size_t rows = options.chains * options.draws
        options.k = <uint8_t *>address(traces["k"], np.uint8, rows)
        options.precision_rate = <double *>address(traces["precision_rate"], np.float64, rows)
        options.log_posterior = <double *>address(traces["log_posterior"], np.float64, rows)
        with nogil:
            status = fmc_jump_create(&options, &data, &host, &self.handle, &error)
        check(status, &error)

    def __dealloc__(self):
        fmc_jump_free(self.handle)

    @property
    def sweeps(self):
        return fmc_jump_sweeps(self.handle)

    def start(self, size_t chain, size_t k, mean, variance, weight, double precision_rate):
        cdef fmc_error error
        cdef double *means = <double *>address(mean, np.float64, k)
        cdef double *variances = <double *>address(variance, np.float64, k)
        cdef double *weights = <double *>address(weight, np.float64, k)
        check(
            fmc_jump_start(self.handle, chain, k, means, variances, weights, precision_rate,
                           &error),
            &error,
        )

    def advance(self, uint64_t sweeps):
        cdef fmc_error error
        cdef fmc_status status
        with nogil:
            status = fmc_jump_advance(self.handle, sweeps, &error)
        check(status, &error)

    def components(self, size_t chain, out):
        cdef fmc_error error
        cdef size_t rows = len(out)
        cdef double *values = <double *>address(out, np.float64, rows * FMC_JUMP_COLUMNS)
        check(fmc_jump_components(self.handle, chain, rows, values, &error), &error)

    def move_counts(self, size_t chain):
        cdef fmc_error error
        counts = np.empty((FMC_JUMP_MOVES, 2), np.uint64)
        cdef uint64_t *out = <uint64_t *>address(counts, np.uint64, counts.size)
        check(fmc_jump_move_counts(self.handle, chain, out, &error), &error)
        return counts

    def save(self, size_t chain):
        cdef size_t size = 0
        cdef fmc_error error
        check(fmc_jump_save(self.handle, chain, NULL, 0, &size, &error), &error)
        state = np.empty(size, np.uint8)
        cdef void *out = address(state, np.uint8, size)
        check(fmc_jump_save(self.handle, chain, out, size, &size, &error), &error)
        return state

    def restore(self, size_t chain, state):
        cdef fmc_error error
        cdef void *saved = address(state, np.uint8, state.size)
        check(fmc_jump_restore(self.handle, chain, saved, state.size, &error), &error)


def draw_labels(Model mixture not None, parameters, addresses, uint64_t seed):
    cdef size_t draws = len(parameters)
    cdef fmc_error error
    cdef fmc_status status
    labels, scores = np.empty((draws, mixture.n), np.uint8), np.empty((2, draws))
    cdef double *values = <double *>address(parameters, np.float64, draws * mixture.draw_size)
    cdef uint64_t *places = <uint64_t *>address(addresses, np.uint64, draws)
    cdef uint8_t *out = <uint8_t *>address(labels, np.uint8, labels.size)
    cdef double *both = <double *>address(scores, np.float64, scores.size)
    with nogil:
        status = fmc_jump_labels(mixture.handle, values, places, draws, seed, out, both,
                                 both + draws, &error)
    check(status, &error)
    return labels, scores[0], scores[1]
