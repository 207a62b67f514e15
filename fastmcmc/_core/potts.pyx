from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from fastmcmc._core.base cimport check, fmc_error, fmc_host, fmc_status, host_with
from fastmcmc._core.model cimport address

import numpy as np


cdef extern from "fastmcmc/potts.h" nogil:
    enum:
        FMC_POTTS_MAX_NODES

    ctypedef struct fmc_potts_model:
        size_t struct_size, k, axes
        const size_t *sides
        const uint8_t *mask
        int neighbours, periodic

    ctypedef struct fmc_potts_sweep_options:
        size_t struct_size, sweeps
        double beta
        const char *method
        const double *log_emission
        uint64_t seed
        uint64_t *pairs

    ctypedef struct fmc_potts_table_options:
        size_t struct_size, sweeps
        double max_beta
        uint64_t seed
        int (*progress)(size_t, size_t, void *) noexcept nogil
        void *context

    fmc_status fmc_potts_sweep(
        const fmc_potts_model *, const fmc_potts_sweep_options *, const fmc_host *, uint8_t *,
        fmc_error *)
    fmc_status fmc_potts_tabulate(
        const fmc_potts_model *, const fmc_potts_table_options *, const fmc_host *, double *,
        double *, size_t *, fmc_error *)


cdef class Watcher:
    """Carries progress out of C, and an exception past it."""

    cdef object show, raised

    cdef int finish(self, fmc_status status, const fmc_error *error) except -1:
        if self.raised is not None:
            raise self.raised
        return check(status, error)


cdef int report(size_t done, size_t planned, void *context) noexcept with gil:
    cdef Watcher watcher = <Watcher>context
    try:
        PyErr_CheckSignals()
        if watcher.show is not None:
            watcher.show(done, planned)
    except BaseException as exception:
        watcher.raised = exception
    return watcher.raised is not None


cdef int interrupted(void *context) noexcept nogil:
    return report(0, 0, context)


cdef class Lattice:
    cdef fmc_potts_model model
    cdef object sides, mask
    cdef size_t pixels

    def __cinit__(self, size_t k, shape, mask, int neighbours, bint periodic):
        self.sides, self.mask = np.array(shape, np.uintp), mask
        self.pixels = self.sides.prod()
        self.model.struct_size = sizeof(self.model)
        self.model.k, self.model.axes = k, len(shape)
        self.model.sides = <size_t *>address(self.sides, np.uintp, len(shape))
        self.model.mask = <uint8_t *>address(mask, np.bool_, self.pixels)
        self.model.neighbours, self.model.periodic = neighbours, periodic

    def sweep(self, labels, double beta, size_t sweeps, str method, log_emission, pairs,
              uint64_t seed, int threads):
        cdef uint8_t *field = <uint8_t *>address(labels, np.uint8, self.pixels)
        cdef bytes name = method.encode()
        cdef Watcher watcher = Watcher()
        cdef fmc_host host = host_with(threads)
        cdef fmc_potts_sweep_options options
        cdef fmc_error error
        cdef fmc_status status
        host.cancelled, host.context = interrupted, <void *>watcher
        memset(&options, 0, sizeof(options))
        options.struct_size = sizeof(options)
        options.beta, options.sweeps, options.seed = beta, sweeps, seed
        options.method = name
        options.log_emission = <double *>address(
            log_emission, np.float64, self.pixels * self.model.k
        )
        options.pairs = <uint64_t *>address(pairs, np.int64, sweeps)
        with nogil:
            status = fmc_potts_sweep(&self.model, &options, &host, field, &error)
        watcher.finish(status, &error)

    def tabulate(self, double max_beta, size_t sweeps, uint64_t seed, int threads, show):
        table = np.empty((2, FMC_POTTS_MAX_NODES))
        cdef double[:, ::1] rows = table
        cdef double *beta = &rows[0, 0]
        cdef double *pairs = &rows[1, 0]
        cdef size_t nodes = 0
        cdef Watcher watcher = Watcher()
        cdef fmc_host host = host_with(threads)
        cdef fmc_potts_table_options options
        cdef fmc_error error
        cdef fmc_status status
        watcher.show = show
        memset(&options, 0, sizeof(options))
        options.struct_size = sizeof(options)
        options.max_beta, options.sweeps, options.seed = max_beta, sweeps, seed
        options.progress, options.context = report, <void *>watcher
        with nogil:
            status = fmc_potts_tabulate(&self.model, &options, &host, beta, pairs, &nodes, &error)
        watcher.finish(status, &error)
        return table[0, :nodes], table[1, :nodes]
