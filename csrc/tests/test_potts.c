#include "check.h"
#include "fastmcmc/potts.h"
#include "fastmcmc/sampler.h"

enum { SIDE = 3, PIXELS = SIDE * SIDE, SWEEPS = 20000 };

static const size_t sides[] = {SIDE, SIDE};
static const fmc_potts_model square = {sizeof square, .k = 2, .sides = sides, .axes = 2};

/* By enumeration, U has mean 6.653269 for k = 3 at beta = 0.8. */
static void matches_enumeration(const char *method) {
    static uint64_t pairs[SWEEPS];
    uint8_t labels[PIXELS] = {0};
    fmc_potts_model model = square;
    model.k = 3;
    fmc_potts_sweep_options options = {sizeof options, 0.8, SWEEPS, method, .pairs = pairs};
    CHECK_OK(fmc_potts_sweep(&model, &options, NULL, labels, NULL));
    double total = 0;
    for (size_t i = 0; i < SWEEPS; i++) total += (double)pairs[i];
    CHECK_NEAR(total / SWEEPS, 6.653269, 0.1);
}

/* Each pixel has one possible label, on a torus with a seam that is large enough for threads. */
static fmc_status sweep_large(const char *method, const fmc_host *host, fmc_error *error) {
    enum { ROWS = 183, COLUMNS = 181, N = ROWS * COLUMNS };
    static uint8_t labels[N], mask[N];
    static double log_emission[N][2];
    for (size_t i = 0; i < N; i++) {
        mask[i] = i % 7 != 0;
        labels[i] = mask[i] ? 0 : 77;
        log_emission[i][i % 2] = -INFINITY;
    }
    fmc_potts_model model = {sizeof model, 2, (const size_t[]){ROWS, COLUMNS}, 2, mask, 12, 1};
    fmc_potts_sweep_options options = {sizeof options, 0.3, 2, method,
                                       .log_emission = *log_emission};
    fmc_status status = fmc_potts_sweep(&model, &options, host, labels, error);
    if (status != FMC_OK) return status;
    for (size_t i = 0; i < N; i++) CHECK(labels[i] == (mask[i] ? 1 - i % 2 : 77));
    return FMC_OK;
}

static fmc_status gibbs(const fmc_host *host, fmc_error *error) {
    return sweep_large(NULL, host, error);
}

static fmc_status clusters(const fmc_host *host, fmc_error *error) {
    return sweep_large("swendsen-wang", host, error);
}

static double table_beta[FMC_POTTS_MAX_NODES], table_pairs[FMC_POTTS_MAX_NODES];
static size_t nodes;

static fmc_status small_table(const fmc_host *host, fmc_error *error) {
    fmc_potts_table_options options = {sizeof options, .sweeps = 10};
    return fmc_potts_tabulate(&square, &options, host, table_beta, table_pairs, &nodes, error);
}

/* The mean of beta on a hidden field, with the first `setting_count` parts of the table. */
static fmc_status fit(size_t setting_count, size_t draws, double *mean, const fmc_host *host,
                      fmc_error *error) {
    static double parameters[SWEEPS * 8];
    const double y[] = {0.1, -0.4, 1.9, 0.3, 1.2, 3.5, -0.2, 2.6, 0.9};
    const fmc_setting table[] = {{"table_beta", table_beta, nodes},
                                 {"table_pairs", table_pairs, nodes}};
    const fmc_setting fixed[] = {{"mean", (const double[]){0, 2}, 2},
                                 {"variance", (const double[]){0.25, 2.25}, 2}};
    fmc_model_options options = {sizeof options,
                                 2,
                                 "potts",
                                 .settings = table,
                                 .setting_count = setting_count,
                                 .fixed = fixed,
                                 .fixed_count = 2};
    fmc_data data = {sizeof data, y, PIXELS, .sides = sides, .axes = 2};
    fmc_sampler_options run = {sizeof run, .draws = draws, .parameters = parameters};
    fmc_model *model;
    fmc_sampler *sampler = NULL;
    fmc_status status = fmc_model_create(&options, &data, host, &model, error);
    if (status == FMC_OK) status = fmc_sampler_create(model, &run, host, &sampler, error);
    if (status == FMC_OK) status = fmc_sampler_advance(sampler, UINT64_MAX, error);
    *mean = 0;
    for (size_t i = 0; status == FMC_OK && i < draws; i++)
        *mean +=
            parameters[i * fmc_model_draw_size(model) + fmc_model_find(model, "beta")->offset] /
            (double)draws;
    fmc_sampler_free(sampler);
    fmc_model_free(model);
    return status;
}

static fmc_status fit_with_table(const fmc_host *host, fmc_error *error) {
    return fit(2, 3, &(double){0}, host, error);
}

static fmc_status fit_without_table(const fmc_host *host, fmc_error *error) {
    return fit(0, 3, &(double){0}, host, error);
}

static int stop_at_five(size_t done, size_t planned, void *context) {
    CHECK(done <= planned && !context);
    return done >= 5;
}

static void bad_input_is_refused(void) {
    uint8_t labels[PIXELS] = {[4] = 2};
    fmc_potts_sweep_options options = {sizeof options, .sweeps = 1};
    fmc_potts_model model = square;
#define SWEEP fmc_potts_sweep(&model, &options, NULL, labels, &error)
    CHECK_REFUSED(SWEEP, "one is 2");
    model.neighbours = 6;
    CHECK_REFUSED(SWEEP, "neighbours");
    model.neighbours = 0;
    model.sides = (const size_t[]){SIZE_MAX, 2};
    CHECK_REFUSED(SWEEP, "pixels");
    model.sides = NULL;
    CHECK_REFUSED(SWEEP, "sides");
    options.beta = NAN;
    CHECK_REFUSED(SWEEP, "beta");
    options.method = "wolff";
    CHECK_REFUSED(SWEEP, "method");
    CHECK_REFUSED(fmc_potts_sweep(&square, NULL, NULL, labels, &error), "NULL");
    CHECK_REFUSED(fit(1, 1, &(double){0}, NULL, &error), "together");
    fmc_potts_table_options table = {sizeof table, .max_beta = -1};
#define TABULATE(error)                                                                            \
    fmc_potts_tabulate(&square, &table, NULL, table_beta, table_pairs, &nodes, error)
    CHECK_REFUSED(TABULATE(&error), "max_beta");
    table = (fmc_potts_table_options){sizeof table, .sweeps = 10, .progress = stop_at_five};
    CHECK(TABULATE(NULL) == FMC_CANCELLED);
}

int main(void) {
    matches_enumeration("gibbs");
    matches_enumeration("swendsen-wang");
    survives_failed_allocations(gibbs, 2);
    survives_failed_allocations(clusters, 2);
    survives_failed_allocations(small_table, 2);
    survives_failed_allocations(fit_with_table, 1);
    survives_failed_allocations(fit_without_table, 1);

    double mean;
    CHECK_OK(fmc_potts_tabulate(&square, NULL, NULL, table_beta, table_pairs, &nodes, NULL));
    CHECK_OK(fit(2, SWEEPS, &mean, NULL, NULL));
    CHECK_NEAR(mean, 0.70248, 0.025);
    bad_input_is_refused();
    return 0;
}
