from libc.stdint cimport uint8_t

from fastmcmc._core.base cimport fmc_error, fmc_host, fmc_status


cdef extern from "fastmcmc/model.h" nogil:
    ctypedef struct fmc_model:
        pass

    ctypedef struct fmc_data:
        size_t struct_size
        const double *y
        size_t n, d
        const double *x
        size_t p
        const size_t *lengths
        size_t sequences
        const size_t *sides
        size_t axes
        const uint8_t *mask

    ctypedef struct fmc_setting:
        const char *name
        const double *values
        size_t count

    ctypedef struct fmc_model_options:
        size_t struct_size
        size_t k
        const char *structure
        const char *family
        const char *method
        const fmc_setting *settings
        size_t setting_count
        const fmc_setting *fixed
        size_t fixed_count
        int prior_only
        int without_prior

    ctypedef struct fmc_parameter:
        const char *name
        size_t offset, size, rank
        size_t shape[3]
        size_t component_axes
        int fixed

    ctypedef struct fmc_evaluation:
        size_t struct_size
        double *log_likelihood
        double *pointwise
        double *log_densities
        double *probabilities
        int pooled

    fmc_status fmc_model_create(const fmc_model_options *options, const fmc_data *data,
                                const fmc_host *host, fmc_model **model, fmc_error *error)
    void fmc_model_free(fmc_model *model)
    size_t fmc_model_draw_size(const fmc_model *model)
    const fmc_parameter *fmc_model_parameter(const fmc_model *model, size_t index)
    int fmc_model_symmetric(const fmc_model *model)
    fmc_status fmc_model_evaluate(const fmc_model *model, const double *parameters, size_t draws,
                                  const fmc_evaluation *wanted, fmc_error *error)


cdef class Settings:
    cdef fmc_setting *entries
    cdef size_t count
    cdef list owned


cdef class Model:
    cdef fmc_model *handle
    cdef readonly size_t k, n, draw_size


# The memory of a C-ordered array of this dtype and size, or NULL for None.
cdef void *address(array, dtype, size_t size) except? NULL
