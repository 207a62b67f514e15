from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from fastmcmc._core.base cimport check, fmc_error, fmc_host, fmc_status
from fastmcmc._core.model cimport address

import numpy as np


cdef extern from "fastmcmc/hmm.h" nogil:
    ctypedef struct fmc_hmm_input:
        size_t struct_size, n, k
        const double *log_emission
        const double *transition
        const double *initial
        const size_t *lengths
        size_t sequences

    fmc_status fmc_hmm_ffbs(const fmc_hmm_input *, uint64_t, const fmc_host *, uint8_t *,
                            double *, fmc_error *)
    fmc_status fmc_hmm_forward(const fmc_hmm_input *, const fmc_host *, double *, double *,
                               fmc_error *)
    fmc_status fmc_hmm_smooth(const fmc_hmm_input *, const fmc_host *, double *, double *,
                              fmc_error *)
    fmc_status fmc_hmm_viterbi(const fmc_hmm_input *, const fmc_host *, uint8_t *, double *,
                               fmc_error *)
    fmc_status fmc_hmm_stationary(const double *, size_t, size_t, const fmc_host *, double *,
                                  fmc_error *)


cdef fmc_hmm_input as_input(log_emission, transition, initial, lengths) except *:
    cdef fmc_hmm_input given
    memset(&given, 0, sizeof(given))
    given.struct_size = sizeof(given)
    given.n, given.k = log_emission.shape
    given.log_emission = <double *>address(log_emission, np.float64, given.n * given.k)
    given.transition = <double *>address(transition, np.float64, given.k * given.k)
    given.initial = <double *>address(initial, np.float64, given.k)
    given.sequences = 0 if lengths is None else len(lengths)
    given.lengths = <size_t *>address(lengths, np.uintp, given.sequences)
    return given


def path(log_emission, transition, initial, lengths, seed):
    """Drawn with this seed, or the likeliest if it is None."""
    cdef fmc_hmm_input given = as_input(log_emission, transition, initial, lengths)
    cdef bint likeliest = seed is None
    cdef uint64_t root = seed or 0
    cdef double value = 0
    cdef fmc_error error
    cdef fmc_status status
    states = np.empty(given.n, np.uint8)
    cdef uint8_t *out = <uint8_t *>address(states, np.uint8, given.n)
    with nogil:
        if likeliest:
            status = fmc_hmm_viterbi(&given, NULL, out, &value, &error)
        else:
            status = fmc_hmm_ffbs(&given, root, NULL, out, &value, &error)
    check(status, &error)
    return states, value


def laws(log_emission, transition, initial, lengths, bint smoothed):
    cdef fmc_hmm_input given = as_input(log_emission, transition, initial, lengths)
    cdef double value = 0
    cdef fmc_error error
    cdef fmc_status status
    rows = np.empty((given.n, given.k))
    cdef double *out = <double *>address(rows, np.float64, given.n * given.k)
    with nogil:
        if smoothed:
            status = fmc_hmm_smooth(&given, NULL, out, &value, &error)
        else:
            status = fmc_hmm_forward(&given, NULL, out, &value, &error)
    check(status, &error)
    return rows, value


def stationary(transitions):
    found = np.empty(transitions.shape[:transitions.ndim - 1])
    cdef size_t k = transitions.shape[transitions.ndim - 1], count = found.size // k
    cdef double *matrices = <double *>address(transitions, np.float64, count * k * k)
    cdef double *out = <double *>address(found, np.float64, count * k)
    cdef fmc_error error
    cdef fmc_status status
    with nogil:
        status = fmc_hmm_stationary(matrices, count, k, NULL, out, &error)
    check(status, &error)
    return found
