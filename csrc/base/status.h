/* Reporting failures, and reading option structs that may grow. */
#ifndef FMC_STATUS_H
#define FMC_STATUS_H

#include <stdbool.h>

#include "fastmcmc/base.h"

void fmc_describe(fmc_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Writes the message and yields the status. */
#define FMC_FAIL(error, status, ...) (fmc_describe(error, __VA_ARGS__), status)

#define FMC_REQUIRE(condition, error, ...)                                                         \
    do {                                                                                           \
        if (!(condition)) return FMC_FAIL(error, FMC_BAD_ARGUMENT, __VA_ARGS__);                   \
    } while (0)

#define FMC_TRY(call)                                                                              \
    do {                                                                                           \
        fmc_status tried_ = (call);                                                                \
        if (tried_ != FMC_OK) return tried_;                                                       \
    } while (0)

#define FMC_MIN(a, b) ((a) < (b) ? (a) : (b))
#define FMC_MAX(a, b) ((a) > (b) ? (a) : (b))

/* Copies a caller's struct, which starts with its size, into ours. Fields that the caller does not
 * know become zero, as all do for NULL; fields that we do not know must be zero. */
FMC_CHECKED fmc_status fmc_read_options(const char *name, const void *given, void *ours,
                                        size_t our_size, fmc_error *error);

/* As above, then checked, with `threads` at least 1. */
FMC_CHECKED fmc_status fmc_read_host(const fmc_host *given, fmc_host *host, fmc_error *error);

static inline bool fmc_cancelled(const fmc_host *host) {
    return host->cancelled && host->cancelled(host->context);
}

static inline FMC_CHECKED fmc_status fmc_poll(const fmc_host *host, fmc_error *error) {
    return fmc_cancelled(host) ? FMC_FAIL(error, FMC_CANCELLED, "cancelled") : FMC_OK;
}

#endif
