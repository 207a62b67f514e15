/* What every part of the library shares: versions, statuses and the host's services. */
#ifndef FASTMCMC_BASE_H
#define FASTMCMC_BASE_H

#include <stddef.h>
#include <stdint.h>

#define FMC_VERSION_MAJOR 0
#define FMC_VERSION_MINOR 1
#define FMC_VERSION_PATCH 0

#ifdef __cplusplus
#define FMC_API extern "C" __attribute__((visibility("default")))
#else
#define FMC_API __attribute__((visibility("default")))
#endif
#define FMC_CHECKED __attribute__((warn_unused_result))

/* Labels are bytes, and one value marks a place that has none. */
#define FMC_MAX_COMPONENTS 255
#define FMC_NO_LABEL 255
#define FMC_MAX_THREADS 1024

typedef enum {
    FMC_OK = 0,
    FMC_BAD_ARGUMENT = -1,
    FMC_NO_MEMORY = -2,
    FMC_NO_THREAD = -3,
    FMC_CANCELLED = -4,
    /* The computation met a value that it cannot go on from. */
    FMC_NUMERICAL = -5,
    /* A function supplied by the caller reported a failure. */
    FMC_CALLBACK_FAILED = -6
} fmc_status;

/* Filled in on failure. Every `error` argument may be NULL. */
typedef struct {
    char message[512];
} fmc_error;

/* Services of the calling program. Zero the struct and set `struct_size` to its sizeof; a NULL
 * host, like a zero field, means malloc, one thread and no cancellation. Handles copy it.
 * The callbacks may be called from any of the library's threads. */
typedef struct {
    size_t struct_size;
    void *(*allocate)(size_t bytes, void *context);
    void (*release)(void *memory, void *context);
    /* Polled during long runs; non-zero ends the call with FMC_CANCELLED. */
    int (*cancelled)(void *context);
    void *context;
    /* The most threads that a call may use, the caller's own included. */
    int threads;
} fmc_host;

/* "major.minor.patch" of the library that is linked. */
FMC_API const char *fmc_version(void);

/* The SIMD level that new work uses: the CPU's best, or that named by FASTMCMC_SIMD. */
FMC_API FMC_CHECKED fmc_status fmc_simd_level(const char **name, fmc_error *error);

/* Whether this build and CPU can run "baseline", "avx2", "avx512" or "neon". */
FMC_API int fmc_simd_available(const char *name);

#endif
