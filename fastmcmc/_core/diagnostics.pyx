import numpy as np

from libc.string cimport memset

from fastmcmc._core.base cimport check, fmc_error, fmc_host, fmc_status, host_with


cdef extern from "fastmcmc/diagnostics.h" nogil:
    enum:
        FMC_RHAT_MIN_DRAWS
        FMC_ESS_MIN_DRAWS

    ctypedef struct fmc_summary:
        size_t struct_size
        double interval
        double *mean
        double *sd
        double *lower
        double *median
        double *upper
        double *rhat
        double *rhat_split
        double *ess_bulk
        double *ess_tail
        double *ess_mean
        double *mcse

    fmc_status fmc_summarise(
        const fmc_host *host, const double *x, size_t chains, size_t draws, size_t columns,
        const fmc_summary *summary, fmc_error *error,
    )


RHAT_MIN_DRAWS = FMC_RHAT_MIN_DRAWS
ESS_MIN_DRAWS = FMC_ESS_MIN_DRAWS


cdef double *output(double[:, ::1] table, tuple wanted, str name) except? NULL:
    cdef Py_ssize_t row
    if name not in wanted:
        return NULL
    row = wanted.index(name)
    return &table[row, 0]


def summarise(const double[:, :, ::1] x, tuple wanted, double interval, int threads):
    result = np.full((len(wanted), x.shape[2]), np.nan)
    if x.shape[0] == 0 or x.shape[1] == 0 or x.shape[2] == 0:
        return result
    cdef double[:, ::1] table = result
    cdef fmc_host host = host_with(threads)
    cdef fmc_summary summary
    cdef fmc_error error
    cdef fmc_status status
    memset(&summary, 0, sizeof(summary))
    summary.struct_size = sizeof(summary)
    summary.interval = interval
    summary.mean = output(table, wanted, "mean")
    summary.sd = output(table, wanted, "sd")
    summary.lower = output(table, wanted, "lower")
    summary.median = output(table, wanted, "median")
    summary.upper = output(table, wanted, "upper")
    summary.rhat = output(table, wanted, "rhat")
    summary.rhat_split = output(table, wanted, "rhat_split")
    summary.ess_bulk = output(table, wanted, "ess_bulk")
    summary.ess_tail = output(table, wanted, "ess_tail")
    summary.ess_mean = output(table, wanted, "ess_mean")
    summary.mcse = output(table, wanted, "mcse")
    with nogil:
        status = fmc_summarise(
            &host, &x[0, 0, 0], x.shape[0], x.shape[1], x.shape[2], &summary, &error
        )
    check(status, &error)
    return result
