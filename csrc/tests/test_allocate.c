#include "check.h"
#include "fastmcmc/allocate.h"

enum { N = 10001, K = 3 };

static double log_weights[N][K];
static uint8_t labels[N];

static fmc_status allocate(const fmc_host *host, fmc_error *error) {
    return fmc_allocate(log_weights[0], N, K, 1, host, labels, error);
}

int main(void) {
    for (size_t i = 0; i < N; i++) {
        double offset = 1e4 * (double)i;
        memcpy(log_weights[i], (double[]){offset, -INFINITY, offset + log(3)}, sizeof *log_weights);
    }
    survives_failed_allocations(allocate, 1);
    double sizes[FMC_NO_LABEL + 1] = {0};
    for (size_t i = 0; i < N; i++) sizes[labels[i]]++;
    CHECK(sizes[0] + sizes[2] == N);
    CHECK_NEAR(sizes[0], N / 4.0, 4 * sqrt(N * 3 / 16.0));

    CHECK_OK(fmc_allocate(NULL, 0, K, 1, NULL, NULL, NULL));
    CHECK_REFUSED(fmc_allocate(NULL, 1, K, 1, NULL, labels, &error), "NULL");
    CHECK_REFUSED(fmc_allocate(log_weights[0], 1, 256, 1, NULL, labels, &error), "columns");
    log_weights[N - 1][0] = NAN;
    CHECK_REFUSED(allocate(NULL, &error), "row 10000");
    return 0;
}
