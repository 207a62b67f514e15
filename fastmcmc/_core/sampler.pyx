from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from fastmcmc._core.base cimport check, fmc_error, fmc_host, fmc_status, host_with
from fastmcmc._core.model cimport Model, address, fmc_model

import numpy as np


cdef extern from "fastmcmc/sampler.h" nogil:
    ctypedef struct fmc_sampler:
        pass

    ctypedef enum fmc_relabelling:
        FMC_RELABEL_AUTO
        FMC_RELABEL_NONE
        FMC_RELABEL_MAP
        FMC_RELABEL_MODE
        FMC_RELABEL_GIVEN

    ctypedef struct fmc_sampler_options:
        size_t struct_size
        uint64_t seed, burn, thin
        size_t chains, first_chain, draws, first_draw
        fmc_relabelling relabel
        const uint8_t *pivot
        int permute, count_labels
        double *parameters
        uint8_t *allocations
        double *log_posterior
        double *complete_log_likelihood
        uint8_t *permutations
        uint8_t *tied

    fmc_status fmc_sampler_create(const fmc_model *model, const fmc_sampler_options *options,
                                  const fmc_host *host, fmc_sampler **sampler, fmc_error *error)
    void fmc_sampler_free(fmc_sampler *sampler)
    fmc_status fmc_sampler_start(fmc_sampler *sampler, size_t chain, const double *parameters,
                                 const uint8_t *labels, fmc_error *error)
    fmc_status fmc_sampler_advance(fmc_sampler *sampler, uint64_t sweeps, fmc_error *error)
    uint64_t fmc_sampler_sweeps(const fmc_sampler *sampler)
    fmc_status fmc_sampler_pivot(fmc_sampler *sampler, uint8_t *labels, fmc_error *error)
    fmc_status fmc_sampler_label_counts(fmc_sampler *sampler, size_t first, size_t count,
                                        uint64_t *counts, fmc_error *error)
    fmc_status fmc_sampler_save(fmc_sampler *sampler, size_t chain, void *state, size_t capacity,
                                size_t *size, fmc_error *error)
    fmc_status fmc_sampler_restore(fmc_sampler *sampler, size_t chain, const void *state,
                                   size_t size, fmc_error *error)


cdef extern from "fastmcmc/allocate.h" nogil:
    fmc_status fmc_allocate(const double *log_weights, size_t n, size_t k, uint64_t seed,
                            const fmc_host *host, uint8_t *labels, fmc_error *error)


RELABELLINGS = {
    "none": FMC_RELABEL_NONE,
    "map": FMC_RELABEL_MAP,
    "mode": FMC_RELABEL_MODE,
    "given": FMC_RELABEL_GIVEN,
}


cdef class Sampler:
    cdef fmc_sampler *handle
    cdef Model model
    cdef dict traces

    def __cinit__(self, Model model not None, traces, *, seed, burn, thin, first_chain,
                  first_draw, relabel, pivot, permute, count_labels, int threads):
        cdef fmc_sampler_options options
        cdef fmc_host host = host_with(threads)
        cdef fmc_error error
        self.model, self.traces = model, dict(traces)
        memset(&options, 0, sizeof(options))
        options.struct_size = sizeof(options)
        options.seed, options.burn, options.thin = seed, burn, thin
        options.chains, options.draws = traces["log_posterior"].shape
        options.first_chain, options.first_draw = first_chain, first_draw
        options.relabel = RELABELLINGS[relabel]
        options.pivot = <uint8_t *>address(pivot, np.uint8, model.n)
        options.permute, options.count_labels = permute, count_labels

        cdef size_t rows = options.chains * options.draws
        options.parameters = <double *>address(
            traces["parameters"], np.float64, rows * model.draw_size
        )
        options.log_posterior = <double *>address(traces["log_posterior"], np.float64, rows)
        options.complete_log_likelihood = <double *>address(
            traces["complete_log_likelihood"], np.float64, rows
        )
        options.permutations = <uint8_t *>address(traces["permutations"], np.uint8, rows * model.k)
        options.tied = <uint8_t *>address(traces["tied"], np.bool_, rows)
        options.allocations = <uint8_t *>address(
            traces.get("allocations"), np.uint8, rows * model.n
        )
        check(fmc_sampler_create(model.handle, &options, &host, &self.handle, &error), &error)

    def __dealloc__(self):
        fmc_sampler_free(self.handle)

    @property
    def sweeps(self):
        return fmc_sampler_sweeps(self.handle)

    def start(self, size_t chain, parameters, labels):
        cdef double *draw = <double *>address(parameters, np.float64, self.model.draw_size)
        cdef uint8_t *given = <uint8_t *>address(labels, np.uint8, self.model.n)
        cdef fmc_error error
        cdef fmc_status status
        with nogil:
            status = fmc_sampler_start(self.handle, chain, draw, given, &error)
        check(status, &error)

    def advance(self, uint64_t sweeps):
        cdef fmc_error error
        cdef fmc_status status
        with nogil:
            status = fmc_sampler_advance(self.handle, sweeps, &error)
        check(status, &error)

    def pivot(self):
        cdef fmc_error error
        labels = np.empty(self.model.n, np.uint8)
        cdef uint8_t *out = <uint8_t *>address(labels, np.uint8, self.model.n)
        check(fmc_sampler_pivot(self.handle, out, &error), &error)
        return labels

    def label_counts(self, size_t first, size_t count):
        cdef fmc_error error
        counts = np.empty((count, self.model.k), np.uint64)
        cdef uint64_t *out = <uint64_t *>address(counts, np.uint64, counts.size)
        check(fmc_sampler_label_counts(self.handle, first, count, out, &error), &error)
        return counts

    def save(self, size_t chain):
        cdef size_t size = 0
        cdef fmc_error error
        check(fmc_sampler_save(self.handle, chain, NULL, 0, &size, &error), &error)
        state = np.empty(size, np.uint8)
        cdef void *out = address(state, np.uint8, size)
        check(fmc_sampler_save(self.handle, chain, out, size, &size, &error), &error)
        return state

    def restore(self, size_t chain, state):
        cdef fmc_error error
        cdef void *saved = address(state, np.uint8, state.size)
        check(fmc_sampler_restore(self.handle, chain, saved, state.size, &error), &error)


def allocate(log_weights, uint64_t seed):
    cdef size_t n, k
    cdef fmc_error error
    cdef fmc_status status
    n, k = log_weights.shape
    labels = np.empty(n, np.uint8)
    cdef double *rows = <double *>address(log_weights, np.float64, n * k)
    cdef uint8_t *out = <uint8_t *>address(labels, np.uint8, n)
    with nogil:
        status = fmc_allocate(rows, n, k, seed, NULL, out, &error)
    check(status, &error)
    return labels
