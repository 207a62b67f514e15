#include "base/random.h"
#include "check.h"
#include "fastmcmc/diagnostics.h"

enum { CHAINS = 4, DRAWS = 5001, COLUMNS = 4 };
enum { NOISE, APART, CONSTANT, ANY_MAGNITUDE };

static double x[CHAINS][DRAWS][COLUMNS];
static double mean[COLUMNS], upper[COLUMNS], rhat[COLUMNS], bulk[COLUMNS], tail[COLUMNS],
    mcse[COLUMNS];
static fmc_summary summary = {.struct_size = sizeof summary,
                              .mean = mean,
                              .upper = upper,
                              .rhat = rhat,
                              .ess_bulk = bulk,
                              .ess_tail = tail,
                              .mcse = mcse};

static fmc_status summarise(const fmc_host *host, fmc_error *error) {
    return fmc_summarise(host, &x[0][0][0], CHAINS, DRAWS, COLUMNS, &summary, error);
}

static int always(void *context) { return context == NULL; }

int main(void) {
    fmc_stream stream = fmc_stream_open(1, 0, 0, 0);
    for (size_t chain = 0; chain < CHAINS; chain++) {
        for (size_t draw = 0; draw < DRAWS; draw++) {
            double *row = x[chain][draw];
            row[NOISE] = fmc_normal(&stream);
            row[APART] = fmc_normal(&stream) + (double)chain;
            row[CONSTANT] = 0.1;
            row[ANY_MAGNITUDE] =
                ldexp(2 * fmc_uniform(&stream) - 1, (int)fmc_index(&stream, 2098) - 1074);
        }
    }
    CHECK_OK(summarise(NULL, NULL));
    CHECK_NEAR(upper[NOISE], 1.96, 0.08);
    CHECK_NEAR(bulk[NOISE], 20000, 2000);
    CHECK_NEAR(mcse[NOISE], sqrt(1.0 / 20000), 0.0005);
    CHECK(rhat[NOISE] < 1.001 && rhat[ANY_MAGNITUDE] < 1.001 && isfinite(mcse[ANY_MAGNITUDE]));
    CHECK(rhat[APART] > 1.4 && bulk[APART] < 20);
    CHECK(mean[CONSTANT] == 0.1 && isnan(rhat[CONSTANT]) && isnan(tail[CONSTANT]));
    survives_failed_allocations(summarise, 2);
    for (size_t draws = FMC_ESS_MIN_DRAWS; draws < 140; draws++) {
        CHECK_OK(fmc_summarise(NULL, &x[0][0][0], 1, draws, COLUMNS, &summary, NULL));
    }

    fmc_host cancelling = {.struct_size = sizeof cancelling, .cancelled = always};
    CHECK(summarise(&cancelling, NULL) == FMC_CANCELLED);
    CHECK_REFUSED(fmc_summarise(NULL, NULL, 4, 10, 1, &summary, &error), "NULL");
    CHECK_REFUSED(fmc_summarise(NULL, &x[0][0][0], 4, 5, 1, &summary, &error), "6 draws");
    CHECK_REFUSED(fmc_summarise(NULL, &x[0][0][0], SIZE_MAX / 2, 8, 1, &summary, &error),
                  "too large");
    x[2][7][1] = NAN;
    CHECK_REFUSED(summarise(NULL, &error), "chain 2, draw 7, column 1");
    summary.interval = 95;
    CHECK_REFUSED(summarise(NULL, &error), "interval");
    return 0;
}
