#include "check.h"
#include "fastmcmc/hmm.h"
#include "fastmcmc/sampler.h"
#include "simd/hmm_lanes.h"

static const double identity[] = {1, 0, 0, 1}, half[] = {0.5, 0.5};
static const double faint[] = {0, -800, -900, 0};
static const fmc_hmm_input constant_state = {.struct_size = sizeof constant_state,
                                             .n = 2,
                                             .k = 2,
                                             .log_emission = faint,
                                             .transition = identity,
                                             .initial = half};

static fmc_status run_recursions(const fmc_host *host, fmc_error *error) {
    uint8_t drawn[2], best[2];
    double filtered[4], smoothed[4], value[4], law[2];
    const double transition[] = {0.9, 0.1, 0.3, 0.7};
    fmc_status status = fmc_hmm_ffbs(&constant_state, 1, host, drawn, value, error);
    if (!status) status = fmc_hmm_forward(&constant_state, host, filtered, value + 1, error);
    if (!status) status = fmc_hmm_smooth(&constant_state, host, smoothed, value + 2, error);
    if (!status) status = fmc_hmm_viterbi(&constant_state, host, best, value + 3, error);
    if (!status) status = fmc_hmm_stationary(transition, 1, 2, host, law, error);
    if (status) return status;
    for (int i = 0; i < 4; i++) CHECK_NEAR(value[i], -800 - log(2), 1e-10);
    CHECK(drawn[0] == 1 && drawn[1] == 1 && best[0] == 1 && best[1] == 1);
    CHECK(filtered[0] == 1 && smoothed[1] == 1);
    CHECK_NEAR(law[0], 0.75, 1e-15);
    return FMC_OK;
}

/* Long enough for lanes and threads, with a missing lag and a sequence of one step. */
static fmc_status run_sampler(const fmc_host *host, fmc_error *error) {
    enum { N = 5003, DRAWS = 4 };
    static double y[N];
    double draws[DRAWS * 11], log_likelihood[DRAWS];
    for (int i = 0; i < N; i++) y[i] = i == 77 ? NAN : 5 * (i / 50 % 2) + sin((double)i * i);
    const size_t lengths[] = {N - 3, 1, 2};
    fmc_data data = {
        .struct_size = sizeof data, .y = y, .n = N, .lengths = lengths, .sequences = 3};
    fmc_model_options shape = {
        .struct_size = sizeof shape, .k = 2, .structure = "hmm", .family = "autoregression"};
    fmc_sampler_options options = {
        .struct_size = sizeof options, .burn = 4, .draws = DRAWS, .parameters = draws};
    fmc_evaluation wanted = {.struct_size = sizeof wanted, .log_likelihood = log_likelihood};
    fmc_model *model = NULL;
    fmc_sampler *sampler = NULL;
    fmc_status status = fmc_model_create(&shape, &data, host, &model, error);
    CHECK(status || fmc_model_draw_size(model) == 11);
    if (!status) status = fmc_sampler_create(model, &options, host, &sampler, error);
    if (!status) status = fmc_sampler_advance(sampler, 4 + DRAWS, error);
    if (!status) status = fmc_model_evaluate(model, draws, DRAWS, &wanted, error);
    CHECK(status || isfinite(log_likelihood[DRAWS - 1]));
    fmc_sampler_free(sampler);
    fmc_model_free(model);
    return status;
}

/* State 0 cannot emit, and state 1 is entered and left by the leak alone. Running sums as small as
 * the least uniform must still absorb the weight of state 0, or it could be drawn. */
static void test_an_impossible_emission_is_lost_in_rounding(bool precise) {
    fmc_level level;
    CHECK_OK(fmc_choose_level(&level, NULL));
    for (size_t k = 2; k <= 3; k++) {
        float transition[3 * FMC_LANES] = {0}, predicted[4 * FMC_LANES] = {0},
                             filtered[3 * FMC_LANES];
        double precise_transition[3 * FMC_LANES] = {0}, log_densities[3 * FMC_LANES];
        for (size_t i = 0; i < k * FMC_LANES; i++) {
            predicted[i] = (float)(FMC_PREDICTED_SCALE * (i < FMC_LANES ? 1 : FMC_LEAK));
            log_densities[i] = i / FMC_LANES == 1 ? 0 : -INFINITY;
        }
        fmc_leaky_chain chain = {k, FMC_LANES, transition, NULL, precise_transition, 100};
        fmc_lane_run run = {&chain, log_densities, FMC_LANES, 0, 1, NULL, filtered};
        CHECK(FMC_DISPATCH(fmc_lane_kernels, level)->forward(&run, predicted, &precise));
        CHECK(filtered[0] < 0x1p-50 * FMC_LEAK * filtered[FMC_LANES]);
    }
}

static void test_refusals(void) {
    uint8_t path[2];
    double laws[4], value;
    fmc_hmm_input input = constant_state;
    CHECK_REFUSED(fmc_hmm_viterbi(NULL, NULL, path, NULL, &error), "number of states");
    CHECK_REFUSED(fmc_hmm_smooth(&input, NULL, NULL, NULL, &error), "must not be NULL");
    CHECK_REFUSED(fmc_hmm_stationary(identity, 1, 2, NULL, laws, &error), "reducible");
    input.lengths = (const size_t[]){2, 0};
    CHECK_REFUSED(fmc_hmm_ffbs(&input, 0, NULL, path, NULL, &error), "given together");
    input.sequences = 2;
    CHECK_REFUSED(fmc_hmm_ffbs(&input, 0, NULL, path, NULL, &error), "lengths[1]");

    input = constant_state;
    input.log_emission = (const double[]){0, -INFINITY, -INFINITY, 0};
    CHECK_OK(fmc_hmm_forward(&input, NULL, laws, &value, NULL));
    CHECK(value == -INFINITY);
    CHECK(fmc_hmm_ffbs(&input, 0, NULL, path, NULL, NULL) == FMC_NUMERICAL);
}

int main(void) {
    survives_failed_allocations(run_recursions, 1);
    survives_failed_allocations(run_sampler, 2);
    test_an_impossible_emission_is_lost_in_rounding(false);
    test_an_impossible_emission_is_lost_in_rounding(true);
    test_refusals();
    return 0;
}
