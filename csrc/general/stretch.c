#include "general/stretch.h"

#include <string.h>

#include "base/team.h"

enum { ITERATIONS_PER_POLL = 64 };

typedef struct {
    fmc_lane *const *lanes;
    fmc_iterate *iterate;
    size_t width;
    const fmc_stretch *stretch;
    double *draws;
} job;

fmc_status fmc_read_stretch(const fmc_stretch *given, const double *draws, fmc_stretch *stretch,
                            fmc_error *error) {
    FMC_TRY(fmc_read_options("stretch", given, stretch, sizeof *stretch, error));
    FMC_REQUIRE(stretch->chains > 0, error, "stretch.chains must be at least 1");
    FMC_REQUIRE(stretch->temperature == 0 ||
                    (isnormal(stretch->temperature) && stretch->temperature > 0),
                error, "temperature must be positive and finite, got %g", stretch->temperature);
    if (stretch->thin == 0 || stretch->first_kept >= stretch->iterations) return FMC_OK;
    uint64_t kept = (stretch->iterations - stretch->first_kept - 1) / stretch->thin + 1;
    FMC_REQUIRE(draws && kept <= stretch->room, error,
                "the stretch records %llu draws per chain, but there is room for %zu",
                (unsigned long long)kept, draws ? stretch->room : 0);
    return FMC_OK;
}

/* A worker's chains keep in step, so a failure in one leaves the others' earlier draws finished. */
static void run_share(void *context, size_t worker, size_t workers) {
    const job *work = context;
    const fmc_stretch *stretch = work->stretch;
    size_t first = fmc_share_start(stretch->chains, worker, workers), kept = 0;
    size_t end = fmc_share_start(stretch->chains, worker + 1, workers);
    uint64_t next_kept = stretch->thin ? stretch->first_kept : UINT64_MAX;
    for (uint64_t t = 0; t < stretch->iterations; t++) {
        if (t % ITERATIONS_PER_POLL == 0 && !fmc_lane_goes_on(work->lanes[first])) return;
        for (size_t c = first; c < end; c++) {
            fmc_lane *lane = work->lanes[c];
            uint64_t number = stretch->chain_numbers ? stretch->chain_numbers[c] : c;
            lane->stream = fmc_stream_open(stretch->seed, number, stretch->done + t, 0);
            lane->finished = t;
            if (!work->iterate(lane)) return;
            if (t == next_kept)
                memcpy(work->draws + (c * stretch->room + kept) * work->width, lane->values,
                       work->width * sizeof(double));
        }
        if (t == next_kept) kept++, next_kept += stretch->thin;
    }
}

fmc_status fmc_run_lanes(fmc_lane *const *lanes, fmc_iterate *iterate, size_t width,
                         const fmc_stretch *stretch, const fmc_host *host, double *draws,
                         fmc_fault *fault, fmc_error *error) {
    for (size_t c = 0; c < stretch->chains; c++) {
        lanes[c]->host = host;
        lanes[c]->status = FMC_OK;
        lanes[c]->finished = 0;
    }
    job work = {lanes, iterate, width, stretch, draws};
    size_t workers = FMC_MIN((size_t)host->threads, stretch->chains), earliest = 0;
    FMC_TRY(fmc_parallel(host, workers, run_share, &work, error));
    const fmc_lane *failed = NULL;
    for (size_t c = 0; c < stretch->chains; c++)
        if (lanes[c]->status != FMC_OK && (!failed || lanes[c]->finished < failed->finished))
            failed = lanes[earliest = c];
    if (!failed) return FMC_OK;
    if (fault) {
        fault->chain = earliest;
        fault->iterations = failed->finished;
        if (fault->point && failed->culprit)
            memcpy(fault->point, failed->culprit, width * sizeof(double));
    }
    return FMC_FAIL(error, failed->status, "%s", failed->error.message);
}
