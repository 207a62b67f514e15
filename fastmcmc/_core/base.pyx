MAX_COMPONENTS = FMC_MAX_COMPONENTS
MAX_THREADS = FMC_MAX_THREADS
NO_LABEL = FMC_NO_LABEL


cdef int check(fmc_status status, const fmc_error *error) except -1:
    if status == FMC_OK:
        return 0
    message = (<bytes>error.message).decode("utf-8", "replace")
    if status == FMC_BAD_ARGUMENT or status == FMC_NUMERICAL:
        raise ValueError(message)
    if status == FMC_NO_MEMORY:
        raise MemoryError(message)
    raise RuntimeError(message)


def version():
    return fmc_version().decode()


def simd_level():
    cdef const char *name = NULL
    cdef fmc_error error
    check(fmc_simd_level(&name, &error), &error)
    return name.decode()


def simd_available(str name):
    return fmc_simd_available(name.encode()) != 0
