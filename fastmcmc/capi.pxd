# The hot loops, for Cython modules outside this package: `from fastmcmc cimport capi`.
#
# Each takes the arguments of the C function that it calls, which the headers in
# fastmcmc.get_include() document. They are found when the module is imported, so there is nothing
# to link. `check(status, &error)` raises the exception that stands for a status.

from libc.stdint cimport int64_t, uint8_t, uint64_t

from fastmcmc._core.base cimport FMC_OK, check, fmc_error, fmc_host, fmc_status  # no-cython-lint


cdef extern from "fastmcmc.h":
    ctypedef struct fmc_hmm_input:
        size_t struct_size
        size_t n, k
        const double *log_emission
        const double *transition
        const double *initial
        const size_t *lengths
        size_t sequences

    ctypedef struct fmc_potts_model:
        size_t struct_size
        size_t k
        const size_t *sides
        size_t axes
        const uint8_t *mask
        int neighbours, periodic

    ctypedef struct fmc_potts_sweep_options:
        size_t struct_size
        double beta
        size_t sweeps
        const char *method
        const double *log_emission
        uint64_t seed
        uint64_t *pairs


cdef fmc_status allocate(
    const double *log_weights, size_t n, size_t k, uint64_t seed, const fmc_host *host,
    uint8_t *labels, fmc_error *error) noexcept nogil

cdef fmc_status ffbs(
    const fmc_hmm_input *input, uint64_t seed, const fmc_host *host, uint8_t *path,
    double *log_likelihood, fmc_error *error) noexcept nogil

cdef fmc_status forward(
    const fmc_hmm_input *input, const fmc_host *host, double *filtered, double *log_likelihood,
    fmc_error *error) noexcept nogil

cdef fmc_status smooth(
    const fmc_hmm_input *input, const fmc_host *host, double *smoothed, double *log_likelihood,
    fmc_error *error) noexcept nogil

cdef fmc_status viterbi(
    const fmc_hmm_input *input, const fmc_host *host, uint8_t *path, double *log_probability,
    fmc_error *error) noexcept nogil

cdef fmc_status potts_sweep(
    const fmc_potts_model *model, const fmc_potts_sweep_options *options, const fmc_host *host,
    uint8_t *labels, fmc_error *error) noexcept nogil

cdef fmc_status assign(
    const double *cost, size_t count, size_t rows, size_t columns, int maximize,
    int64_t *column_of, double *row_duals, double *column_duals, const fmc_host *host,
    fmc_error *error) noexcept nogil

cdef fmc_status assign_integers(
    const int64_t *cost, size_t count, size_t rows, size_t columns, int maximize,
    int64_t *column_of, int64_t *row_duals, int64_t *column_duals, const fmc_host *host,
    fmc_error *error) noexcept nogil
