#include "check.h"
#include "fastmcmc/general.h"

enum { CHAINS = 3, DRAWS = 4000, MOST_STATE = 128 };

static double normal(int dimension, double *x, void *limit) {
    double total = 0;
    for (int i = 0; i < dimension; i++) total += x[i] * x[i];
    return limit && x[0] > *(double *)limit ? NAN : -0.5 * total;
}

static void gradient(int dimension, double *x, double *out, void *data) {
    (void)data;
    for (int i = 0; i < dimension; i++) out[i] = -x[i];
}

static int reflect(int dimension, const double *x, double *y, double *log_ratio, uint64_t seed,
                   void *data) {
    (void)log_ratio, (void)data;
    size_t i = seed % (size_t)dimension;
    y[i] = -x[i];
    return 0;
}

static int always(void *context) { return !context; }

static const size_t second[] = {1};
static const double ones[] = {1, 1};
#define STEP(...) &(const fmc_step){.struct_size = sizeof(fmc_step), __VA_ARGS__}

static fmc_status run_steps(const fmc_host *host, fmc_error *error) {
    static double draws[CHAINS * DRAWS * 2];
    const fmc_step *parts[] = {
        STEP(.kind = FMC_STEP_RANDOM_WALK, .log_density = normal),
        STEP(.kind = FMC_STEP_AUTOREGRESSIVE, .log_density = normal, .scale = ones),
        STEP(.kind = FMC_STEP_LANGEVIN, .log_density = normal, .vector = gradient),
        STEP(.kind = FMC_STEP_SLICE, .log_density = normal, .coordinates = second, .size = 1),
        STEP(.kind = FMC_STEP_PROPOSAL, .log_density = normal, .update = reflect)};
    const fmc_step *scan = STEP(.kind = FMC_SCAN_PERMUTATION, .parts = parts, .part_count = 5);
    fmc_stepper *stepper;
    fmc_status status = fmc_stepper_create(scan, 2, host, &stepper, error);
    if (status != FMC_OK) return status;
    double states[CHAINS * MOST_STATE], square = 0;
    size_t size = fmc_stepper_state_size(stepper);
    CHECK(size <= MOST_STATE);
    for (size_t c = 0; c < CHAINS; c++)
        CHECK_OK(fmc_stepper_start(stepper, ones, states + c * size, NULL));
    fmc_stretch burn = {.struct_size = sizeof burn, .chains = CHAINS, .iterations = 100, .tune = 1};
    fmc_stretch keep = {.struct_size = sizeof keep,
                        .chains = CHAINS,
                        .done = 100,
                        .iterations = DRAWS,
                        .thin = 1,
                        .room = DRAWS};
    status = fmc_stepper_advance(stepper, &burn, host, states, NULL, NULL, error);
    if (status == FMC_OK)
        status = fmc_stepper_advance(stepper, &keep, host, states, draws, NULL, error);
    fmc_stepper_free(stepper);
    if (status != FMC_OK) return status;
    for (size_t i = 0; i < CHAINS * DRAWS * 2; i++) square += draws[i] * draws[i];
    CHECK_NEAR(square / (CHAINS * DRAWS * 2), 1, 0.04);
    return FMC_OK;
}

static void test_step_failures(void) {
    double limit = 2, point[1], state[MOST_STATE], before[MOST_STATE];
    fmc_step walk = {.struct_size = sizeof walk, .log_density = normal, .density_data = &limit};
    fmc_stepper *stepper;
    CHECK_REFUSED(fmc_stepper_create(NULL, 1, NULL, &stepper, &error), "NULL");
    CHECK_REFUSED(fmc_stepper_create(&walk, 0, NULL, &stepper, &error), "dimension");
    CHECK_REFUSED(fmc_stepper_create(STEP(.log_density = normal, .coordinates = second, .size = 1),
                                     1, NULL, &stepper, &error),
                  "below 1");
    fmc_step loop = {.struct_size = sizeof loop, .kind = FMC_SCAN_SYSTEMATIC, .part_count = 1};
    const fmc_step *itself = &loop;
    loop.parts = &itself;
    CHECK_REFUSED(fmc_stepper_create(&loop, 1, NULL, &stepper, &error), "nest");

    CHECK_OK(fmc_stepper_create(&walk, 1, NULL, &stepper, NULL));
    CHECK_REFUSED(fmc_stepper_start(stepper, (double[]){-1e200}, state, &error), "zero density");
    CHECK_OK(fmc_stepper_start(stepper, ones, state, NULL));
    size_t bytes = fmc_stepper_state_size(stepper) * sizeof(double);
    memcpy(before, state, bytes);
    fmc_stretch stretch = {.struct_size = sizeof stretch, .chains = 1, .iterations = 1000};
    fmc_fault fault = {.point = point};
    CHECK(fmc_stepper_advance(stepper, &stretch, NULL, state, NULL, &fault, NULL) == FMC_NUMERICAL);
    CHECK(point[0] > limit && fault.iterations < 1000 && memcmp(before, state, bytes) == 0);
    fmc_host host = {.struct_size = sizeof host, .cancelled = always};
    CHECK(fmc_stepper_advance(stepper, &stretch, &host, state, NULL, NULL, NULL) == FMC_CANCELLED);
    stretch.thin = 1;
    CHECK_REFUSED(fmc_stepper_advance(stepper, &stretch, NULL, state, point, NULL, &error), "room");
    fmc_stepper_free(stepper);
}

static const fmc_point_process strauss = {.struct_size = sizeof strauss,
                                          .right = 1,
                                          .top = 1,
                                          .beta = 300,
                                          .gamma = 0.5,
                                          .radius = 0.05,
                                          .shift = 0.2,
                                          .proposals = 3000};

static fmc_status run_points(const fmc_host *host, fmc_error *error) {
    fmc_pattern *pattern;
    fmc_status status = fmc_pattern_create(&strauss, ones, 1, host, &pattern, error);
    if (status != FMC_OK) return status;
    double draw[2], pairs = 0;
    fmc_stretch stretch = {
        .struct_size = sizeof stretch, .chains = 1, .iterations = 1, .thin = 1, .room = 1};
    status = fmc_patterns_advance(&pattern, &stretch, host, draw, NULL, error);
    size_t count;
    const double *p = fmc_pattern_points(pattern, &count);
    for (size_t i = 0; i < 2 * count; i += 2)
        for (size_t j = 0; j < i; j += 2) pairs += hypot(p[i] - p[j], p[i + 1] - p[j + 1]) < 0.05;
    CHECK(status != FMC_OK || (count > 100 && draw[0] == (double)count && draw[1] == pairs));
    fmc_pattern_free(pattern);
    return status;
}

static fmc_status run_ising(const fmc_host *host, fmc_error *error) {
    static int8_t spins[DRAWS][2];
    fmc_ising pair = {
        .struct_size = sizeof pair, .rows = 1, .columns = 2, .beta = 0.5, .max_lookback = 1000};
    fmc_status status = fmc_perfect_ising(&pair, 0, DRAWS, host, spins[0], error);
    double product = 0;
    for (size_t i = 0; i < DRAWS; i++) product += spins[i][0] * spins[i][1];
    if (status == FMC_OK) CHECK_NEAR(product / DRAWS, tanh(0.5), 4 / sqrt(DRAWS));
    return status;
}

int main(void) {
    survives_failed_allocations(run_steps, 2);
    survives_failed_allocations(run_points, 1);
    survives_failed_allocations(run_ising, 2);
    test_step_failures();
    fmc_pattern *pattern;
    CHECK_REFUSED(fmc_pattern_create(&strauss, (double[]){2, 0}, 1, NULL, &pattern, &error),
                  "outside");
    CHECK_REFUSED(fmc_pattern_create(NULL, NULL, 0, NULL, &pattern, &error), "window");
    CHECK_REFUSED(fmc_perfect_ising(NULL, 0, 1, NULL, NULL, &error), "side");
    return 0;
}
