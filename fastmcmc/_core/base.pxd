from libc.string cimport memset


cdef extern from "fastmcmc/base.h" nogil:
    enum:
        FMC_MAX_COMPONENTS
        FMC_MAX_THREADS
        FMC_NO_LABEL

    ctypedef enum fmc_status:
        FMC_OK
        FMC_BAD_ARGUMENT
        FMC_NO_MEMORY
        FMC_NO_THREAD
        FMC_CANCELLED
        FMC_NUMERICAL
        FMC_CALLBACK_FAILED

    ctypedef struct fmc_error:
        char message[512]

    ctypedef struct fmc_host:
        size_t struct_size
        int (*cancelled)(void *context) noexcept nogil
        void *context
        int threads

    const char *fmc_version()
    fmc_status fmc_simd_level(const char **name, fmc_error *error)
    int fmc_simd_available(const char *name)


cdef inline fmc_host host_with(int threads) noexcept nogil:
    cdef fmc_host host
    memset(&host, 0, sizeof(host))
    host.struct_size = sizeof(host)
    host.threads = threads
    return host


# Raises the exception that stands for a status.
cdef int check(fmc_status status, const fmc_error *error) except -1
