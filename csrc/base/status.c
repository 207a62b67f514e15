#include "base/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define TEXT(x) #x
#define VERSION(major, minor, patch) TEXT(major) "." TEXT(minor) "." TEXT(patch)

enum { LARGEST_OPTIONS = 4096 };

const char *fmc_version(void) {
    return VERSION(FMC_VERSION_MAJOR, FMC_VERSION_MINOR, FMC_VERSION_PATCH);
}

void fmc_describe(fmc_error *error, const char *format, ...) {
    if (!error) return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}

fmc_status fmc_read_options(const char *name, const void *given, void *ours, size_t our_size,
                            fmc_error *error) {
    memset(ours, 0, our_size);
    if (given) {
        size_t size = *(const size_t *)given;
        FMC_REQUIRE(size > sizeof size && size <= LARGEST_OPTIONS && size % sizeof size == 0, error,
                    "%s.struct_size is %zu; set it to the sizeof the struct", name, size);
        for (size_t i = our_size; i < size; i++)
            FMC_REQUIRE(((const char *)given)[i] == 0, error,
                        "%s sets a field that version %s does not have; link a newer library", name,
                        fmc_version());
        memcpy(ours, given, FMC_MIN(size, our_size));
    }
    *(size_t *)ours = our_size;
    return FMC_OK;
}

fmc_status fmc_read_host(const fmc_host *given, fmc_host *host, fmc_error *error) {
    FMC_TRY(fmc_read_options("host", given, host, sizeof *host, error));
    FMC_REQUIRE(!host->allocate == !host->release, error,
                "host.allocate and host.release must be given together");
    FMC_REQUIRE(host->threads >= 0 && host->threads <= FMC_MAX_THREADS, error,
                "host.threads must be from 0 to %d, got %d", FMC_MAX_THREADS, host->threads);
    host->threads = FMC_MAX(host->threads, 1);
    return FMC_OK;
}
