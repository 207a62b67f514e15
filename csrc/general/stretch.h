/* Runs chains side by side on threads, records their draws and finds the earliest failure. */
#ifndef FMC_STRETCH_H
#define FMC_STRETCH_H

#include "base/memory.h"
#include "base/random.h"
#include "fastmcmc/general.h"

/* What every kind of chain holds for the run. */
typedef struct {
    fmc_stream stream;
    const fmc_host *host;
    fmc_status status;
    fmc_error error;
    uint64_t finished;
    /* What a draw records, and the point to blame after a failure. */
    const double *values, *culprit;
} fmc_lane;

/* One iteration; false after a failure. */
typedef bool fmc_iterate(fmc_lane *lane);

#define FMC_STOP(lane, code, point, ...)                                                           \
    ((lane)->status = FMC_FAIL(&(lane)->error, code, __VA_ARGS__), (lane)->culprit = (point), false)

static inline bool fmc_lane_goes_on(fmc_lane *lane) {
    return !fmc_cancelled(lane->host) || FMC_STOP(lane, FMC_CANCELLED, NULL, "cancelled");
}

FMC_CHECKED fmc_status fmc_read_stretch(const fmc_stretch *given, const double *draws,
                                        fmc_stretch *stretch, fmc_error *error);

/* `width` is the number of values in a draw, and in a culprit. */
FMC_CHECKED fmc_status fmc_run_lanes(fmc_lane *const *lanes, fmc_iterate *iterate, size_t width,
                                     const fmc_stretch *stretch, const fmc_host *host,
                                     double *draws, fmc_fault *fault, fmc_error *error);

#endif
