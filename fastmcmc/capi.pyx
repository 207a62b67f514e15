"""The hot loops as C functions, for Cython and Numba. Nothing here is callable from Python."""

# The C compiler checks these calls against the headers.
cdef extern from "fastmcmc.h" nogil:
    fmc_status fmc_allocate(...)
    fmc_status fmc_hmm_ffbs(...)
    fmc_status fmc_hmm_forward(...)
    fmc_status fmc_hmm_smooth(...)
    fmc_status fmc_hmm_viterbi(...)
    fmc_status fmc_potts_sweep(...)
    fmc_status fmc_assign(...)
    fmc_status fmc_assign_integers(...)


cdef fmc_status allocate(
    const double *log_weights, size_t n, size_t k, uint64_t seed, const fmc_host *host,
    uint8_t *labels, fmc_error *error
) noexcept nogil:
    return fmc_allocate(log_weights, n, k, seed, host, labels, error)


cdef fmc_status ffbs(
    const fmc_hmm_input *input, uint64_t seed, const fmc_host *host, uint8_t *path,
    double *log_likelihood, fmc_error *error
) noexcept nogil:
    return fmc_hmm_ffbs(input, seed, host, path, log_likelihood, error)


cdef fmc_status forward(
    const fmc_hmm_input *input, const fmc_host *host, double *filtered, double *log_likelihood,
    fmc_error *error
) noexcept nogil:
    return fmc_hmm_forward(input, host, filtered, log_likelihood, error)


cdef fmc_status smooth(
    const fmc_hmm_input *input, const fmc_host *host, double *smoothed, double *log_likelihood,
    fmc_error *error
) noexcept nogil:
    return fmc_hmm_smooth(input, host, smoothed, log_likelihood, error)


cdef fmc_status viterbi(
    const fmc_hmm_input *input, const fmc_host *host, uint8_t *path, double *log_probability,
    fmc_error *error
) noexcept nogil:
    return fmc_hmm_viterbi(input, host, path, log_probability, error)


cdef fmc_status potts_sweep(
    const fmc_potts_model *model, const fmc_potts_sweep_options *options, const fmc_host *host,
    uint8_t *labels, fmc_error *error
) noexcept nogil:
    return fmc_potts_sweep(model, options, host, labels, error)


cdef fmc_status assign(
    const double *cost, size_t count, size_t rows, size_t columns, int maximize,
    int64_t *column_of, double *row_duals, double *column_duals, const fmc_host *host,
    fmc_error *error
) noexcept nogil:
    return fmc_assign(
        cost, count, rows, columns, maximize, column_of, row_duals, column_duals, host, error
    )


cdef fmc_status assign_integers(
    const int64_t *cost, size_t count, size_t rows, size_t columns, int maximize,
    int64_t *column_of, int64_t *row_duals, int64_t *column_duals, const fmc_host *host,
    fmc_error *error
) noexcept nogil:
    return fmc_assign_integers(
        cost, count, rows, columns, maximize, column_of, row_duals, column_duals, host, error
    )
