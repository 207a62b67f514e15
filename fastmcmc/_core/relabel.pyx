from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t, uint8_t, uint64_t

from fastmcmc._core.base cimport check, fmc_error, fmc_host, fmc_status, host_with

import numpy as np


cdef extern from "fastmcmc/relabel.h" nogil:
    fmc_status fmc_assign(
        const double *, size_t, size_t, size_t, int, int64_t *, double *, double *,
        const fmc_host *, fmc_error *)
    fmc_status fmc_assign_integers(
        const int64_t *, size_t, size_t, size_t, int, int64_t *, int64_t *, int64_t *,
        const fmc_host *, fmc_error *)
    fmc_status fmc_ecr(
        const uint8_t *, size_t, size_t, size_t, const uint8_t *, uint64_t, uint64_t, int64_t *,
        int64_t *, uint8_t *, const fmc_host *, fmc_error *)
    fmc_status fmc_pra(
        const double *, size_t, size_t, size_t, const double *, int64_t *, double *,
        const fmc_host *, fmc_error *)
    fmc_status fmc_add_probabilities(
        const double *, size_t, size_t, size_t, const int64_t *, double *, fmc_error *)
    fmc_status fmc_stephens_pass(
        const double *, size_t, size_t, size_t, const double *, int64_t *, double *, size_t *,
        const fmc_host *, fmc_error *)
    fmc_status fmc_rename_labels(
        const uint8_t *, size_t, size_t, size_t, const int64_t *, uint8_t *, fmc_error *)


cdef int signal_raised(void *raised) noexcept with gil:
    try:
        PyErr_CheckSignals()
    except BaseException as exception:
        (<list>raised).append(exception)
        return 1
    return 0


cdef int require(bint shapes_agree) except -1:
    if not shapes_agree:
        raise ValueError("the shapes of the arrays do not agree")
    return 0


def assign(cost, bint maximize, bint duals):
    cdef size_t count = cost.shape[0], rows = cost.shape[1], columns = cost.shape[2]
    result = [np.empty((count, rows), np.int64)]
    cdef int64_t[:, ::1] column_of = result[0]
    # Floats and integers are both 64 bits wide, and only C reads them.
    cdef const int64_t[:, :, ::1] entries = cost.view(np.int64)
    cdef int64_t[:, ::1] row_view, column_view
    cdef int64_t *row_duals = NULL
    cdef int64_t *column_duals = NULL
    if duals:
        result += [np.empty((count, rows), cost.dtype), np.empty((count, columns), cost.dtype)]
        row_view, column_view = result[1].view(np.int64), result[2].view(np.int64)
        row_duals, column_duals = &row_view[0, 0], &column_view[0, 0]
    cdef bint integers = cost.dtype.kind == "i"
    cdef list raised = []
    cdef fmc_host host = host_with(1)
    host.cancelled, host.context = signal_raised, <void *>raised
    cdef fmc_error error
    cdef fmc_status status
    with nogil:
        if integers:
            status = fmc_assign_integers(
                &entries[0, 0, 0], count, rows, columns, maximize, &column_of[0, 0], row_duals,
                column_duals, &host, &error)
        else:
            status = fmc_assign(
                <const double *>&entries[0, 0, 0], count, rows, columns, maximize,
                &column_of[0, 0], <double *>row_duals, <double *>column_duals, &host, &error)
    if raised:
        raise raised[0]
    check(status, &error)
    return result


def ecr(const uint8_t[:, ::1] labels, const uint8_t[::1] pivot, uint64_t seed, uint64_t part,
        int64_t[:, ::1] permutations, int64_t[::1] matches, uint8_t[::1] tied):
    require(labels.shape[0] == permutations.shape[0] == matches.shape[0] == tied.shape[0])
    require(labels.shape[1] == pivot.shape[0])
    cdef fmc_error error
    cdef fmc_status status
    with nogil:
        status = fmc_ecr(
            &labels[0, 0], labels.shape[0], labels.shape[1], permutations.shape[1], &pivot[0],
            seed, part, &permutations[0, 0], &matches[0], &tied[0], NULL, &error)
    check(status, &error)


def pra(const double[:, :, ::1] parameters, const double[:, ::1] pivot,
        int64_t[:, ::1] permutations, double[::1] distances):
    require(parameters.shape[0] == permutations.shape[0] == distances.shape[0])
    require(parameters.shape[1] == permutations.shape[1] == pivot.shape[0])
    require(parameters.shape[2] == pivot.shape[1])
    cdef fmc_error error
    cdef fmc_status status
    with nogil:
        status = fmc_pra(
            &parameters[0, 0, 0], parameters.shape[0], pivot.shape[0], pivot.shape[1],
            &pivot[0, 0], &permutations[0, 0], &distances[0], NULL, &error)
    check(status, &error)


def add_probabilities(const double[:, :, ::1] p, const int64_t[:, ::1] permutations,
                      double[:, ::1] totals):
    require(p.shape[0] == permutations.shape[0] and p.shape[1] == totals.shape[0])
    require(p.shape[2] == permutations.shape[1] == totals.shape[1])
    cdef fmc_error error
    cdef fmc_status status
    with nogil:
        status = fmc_add_probabilities(
            &p[0, 0, 0], p.shape[0], p.shape[1], p.shape[2], &permutations[0, 0], &totals[0, 0],
            &error)
    check(status, &error)


def stephens_pass(const double[:, :, ::1] p, const double[:, ::1] log_q,
                  int64_t[:, ::1] permutations, double[:, ::1] totals):
    require(p.shape[0] == permutations.shape[0])
    require(p.shape[1] == log_q.shape[0] == totals.shape[0])
    require(p.shape[2] == permutations.shape[1] == log_q.shape[1] == totals.shape[1])
    cdef size_t changed = 0
    cdef fmc_error error
    cdef fmc_status status
    with nogil:
        status = fmc_stephens_pass(
            &p[0, 0, 0], p.shape[0], p.shape[1], p.shape[2], &log_q[0, 0], &permutations[0, 0],
            &totals[0, 0], &changed, NULL, &error)
    check(status, &error)
    return changed


def rename_labels(const uint8_t[:, ::1] labels, const int64_t[:, ::1] permutations):
    require(labels.shape[0] == permutations.shape[0])
    result = np.empty((labels.shape[0], labels.shape[1]), np.uint8)
    cdef uint8_t[:, ::1] renamed = result
    cdef fmc_error error
    cdef fmc_status status
    with nogil:
        status = fmc_rename_labels(
            &labels[0, 0], labels.shape[0], labels.shape[1], permutations.shape[1],
            &permutations[0, 0], &renamed[0, 0], &error)
    check(status, &error)
    return result
