#include "check.h"
#include "fastmcmc/jump.h"
#include "jump/maps.h"
#include "model/emission.h"
#include "simd/pairs.h"

enum { N = 5, DRAWS = 600, CHAINS = 2, MAX_K = 4, MOST = 8 };
static const double y[N] = {-2.5, -0.2, 0, 0.3, 3};
static const fmc_data data = {.struct_size = sizeof data, .y = y, .n = N};

/* Each map takes its free coordinates to as many others, checks its inverse, and gives the log of
 * its Jacobian. */
typedef double map(const double *x, double *out);

static double split_map(const double *x, double *out) {
    fmc_split split = {.one = {.mean = x[0], .variance = x[1], .weight = x[2]},
                       .u = {x[3], x[4], x[5]}};
    fmc_split_forward(&split);
    fmc_split back = {.pair = {split.pair[0], split.pair[1]}};
    fmc_split_backward(&back);
    const fmc_component *a = split.pair, *b = a + 1, *one = &back.one;
    double after[] = {a->mean, a->variance, a->weight, b->mean, b->variance, b->weight};
    double again[] = {one->mean, one->variance, one->weight, back.u[0], back.u[1], back.u[2]};
    for (int i = 0; i < 6; i++) CHECK_NEAR(again[i], x[i], 1e-10);
    memcpy(out, after, sizeof after);
    return fmc_split_log_jacobian(&split);
}

static double mean_split_map(const double *x, double *out) {
    fmc_mean_split split = {.shared = {{.mean = x[0], .variance = x[1], .weight = x[2]},
                                       {.mean = x[0], .variance = x[3], .weight = x[4]}},
                            .u = {0, x[5], x[6]}};
    fmc_mean_split_forward(&split);
    fmc_mean_split back = {.pair = {split.pair[0], split.pair[1]}, .u = {split.u[0]}};
    fmc_mean_split_backward(&back);
    const fmc_component *a = split.pair, *b = a + 1, *c = back.shared, *d = c + 1;
    double after[] = {a->mean, a->variance, a->weight, b->mean, b->variance, b->weight, split.u[0]};
    double again[] = {d->mean,   c->variance, c->weight, d->variance,
                      d->weight, back.u[1],   back.u[2]};
    for (int i = 0; i < 7; i++) CHECK_NEAR(again[i], x[i], 1e-10);
    memcpy(out, after, sizeof after);
    return fmc_mean_split_log_jacobian(&split);
}

static double log_determinant(double a[MOST][MOST], int size) {
    double total = 0;
    for (int c = 0; c < size; c++) {
        int best = c;
        for (int r = c; r < size; r++) best = fabs(a[r][c]) > fabs(a[best][c]) ? r : best;
        for (int i = 0; i < size; i++) {
            double held = a[c][i];
            a[c][i] = a[best][i];
            a[best][i] = held;
        }
        total += log(fabs(a[c][c]));
        for (int r = c + 1; r < size; r++)
            for (int i = size - 1; i >= c; i--) a[r][i] -= a[c][i] * a[r][c] / a[c][c];
    }
    return total;
}

static void jacobian_matches_differences(map *forward, int size) {
    fmc_stream stream = fmc_stream_open(1, 0, 0, 0);
    for (int trial = 0; trial < 200; trial++) {
        double x[MOST], up[MOST], down[MOST], slopes[MOST][MOST], step = 1e-6;
        for (int i = 0; i < size; i++) x[i] = 0.05 + 0.9 * fmc_uniform(&stream);
        for (int i = 0; i < size; i++) {
            x[i] += step;
            forward(x, up);
            x[i] -= 2 * step;
            forward(x, down);
            x[i] += step;
            for (int j = 0; j < size; j++) slopes[i][j] = (up[j] - down[j]) / (2 * step);
        }
        CHECK_NEAR(forward(x, up), log_determinant(slopes, size), 1e-6);
    }
}

static double log_mixture(const fmc_parabola *parts, size_t count, double x) {
    double total = 0;
    for (size_t j = 0; j < count; j++)
        total += exp(parts[j].peak + parts[j].curvature * pow(x - parts[j].mean, 2));
    return log(total);
}

static void gain_matches_a_plain_loop(const char *name, fmc_level level) {
    if (!fmc_simd_available(name)) return;
    const size_t counts[] = {0, FMC_SLOT_STEP, FMC_BLOCK - FMC_SLOT_STEP, FMC_BLOCK};
    fmc_stream stream = fmc_stream_open(2, 0, 0, 0);
    double x[FMC_BLOCK];
    uint8_t labels[FMC_BLOCK];
    for (int trial = 0; trial < 16; trial++) {
        size_t count = counts[trial % 4], others = 1 + (size_t)trial / 4 % 2;
        fmc_contest contest = {{0, (uint8_t)(others - 1)},
                               {{-1, -0.5, 0.2}, {0.5, -2, -1}},
                               {{0, -0.3, 0.1}, {0, -1, 0.4}},
                               others};
        /* Equal components make the running product as large as it can be. */
        if (trial >= 8) contest.pair[1] = contest.pair[0];
        double expected = 0;
        for (size_t i = 0; i < count; i++) {
            labels[i] = trial >= 8 ? 0 : (uint8_t)(fmc_index(&stream, 4) - 1);
            x[i] = labels[i] < others ? 2 * fmc_normal(&stream) : 1e200;
            if (labels[i] >= others) continue;
            expected +=
                log_mixture(contest.pair, 2, x[i]) - log_mixture(contest.other, others, x[i]);
        }
        CHECK_NEAR(FMC_DISPATCH(fmc_pair_kernels, level)->gain(&contest, x, labels, count),
                   expected, 1e-9);
    }
}

static fmc_jump_options options_for(size_t chains, uint8_t *k) {
    return (fmc_jump_options){.struct_size = sizeof(fmc_jump_options),
                              .max_k = MAX_K,
                              .common_means = 1,
                              .seed = 3,
                              .burn = 10,
                              .chains = chains,
                              .draws = DRAWS,
                              .k = k};
}

static size_t rows_of(const uint8_t *k, size_t draws) {
    size_t rows = 0;
    for (size_t i = 0; i < draws; i++) rows += k[i];
    return rows;
}

static void a_restored_chain_runs_alone(void) {
    uint8_t k[CHAINS][DRAWS], alone[DRAWS], state[1024];
    fmc_jump *both, *second;
    fmc_jump_options options = options_for(CHAINS, k[0]);
    CHECK_OK(fmc_jump_create(&options, &data, NULL, &both, NULL));
    CHECK_OK(fmc_jump_start(both, 1, 3, (double[]){1, -1, 1}, NULL, NULL, NAN, NULL));
    CHECK_OK(fmc_jump_advance(both, 7, NULL));
    size_t size;
    CHECK_REFUSED(fmc_jump_save(both, 1, state, 8, &size, &error), "capacity");
    CHECK_OK(fmc_jump_save(both, 1, state, sizeof state, &size, NULL));
    CHECK_REFUSED(fmc_jump_restore(both, 1, state, size, &error), "already moved");
    CHECK_OK(fmc_jump_advance(both, UINT64_MAX, NULL));
    CHECK(fmc_jump_sweeps(both) == 10 + DRAWS);

    options = options_for(1, alone);
    options.first_chain = 1;
    CHECK_OK(fmc_jump_create(&options, &data, NULL, &second, NULL));
    for (size_t bit = 0; bit < 8 * size; bit++) {
        state[bit / 8] ^= (uint8_t)(1 << bit % 8);
        CHECK_REFUSED(fmc_jump_restore(second, 0, state, size, &error), "state");
        state[bit / 8] ^= (uint8_t)(1 << bit % 8);
        CHECK_REFUSED(fmc_jump_restore(second, 0, state, bit / 8, &error), "state");
    }
    CHECK_OK(fmc_jump_restore(second, 0, state, size, NULL));
    CHECK_OK(fmc_jump_advance(second, UINT64_MAX, NULL));
    CHECK(!memcmp(alone, k[1], DRAWS) && memcmp(alone, k[0], DRAWS));

    static double components[2][DRAWS * MAX_K * FMC_JUMP_COLUMNS];
    uint64_t counts[FMC_JUMP_MOVES * 2];
    size_t rows = rows_of(alone, DRAWS);
    CHECK_OK(fmc_jump_components(both, 1, rows, components[0], NULL));
    CHECK_OK(fmc_jump_components(second, 0, rows, components[1], NULL));
    CHECK(!memcmp(components[0], components[1], sizeof components[0]));
    CHECK_REFUSED(fmc_jump_components(second, 0, rows + 1, components[1], &error), "rows");
    CHECK_REFUSED(fmc_jump_move_counts(second, 1, counts, &error), "chain must be below 1");
    CHECK_OK(fmc_jump_move_counts(second, 0, counts, NULL));
    CHECK(counts[2 * FMC_MOVE_BIRTH] + counts[2 * FMC_MOVE_DEATH] == DRAWS);
    fmc_jump_free(both);
    fmc_jump_free(second);
}

static void bad_options_are_refused(void) {
    fmc_jump *jump;
    fmc_jump_options options = options_for(1, NULL);
    CHECK_REFUSED(fmc_jump_create(&options, NULL, NULL, &jump, &error), "NULL");
    options.log_k_prior = (double[]){0, -INFINITY, 0, 0};
    CHECK_REFUSED(fmc_jump_create(&options, &data, NULL, &jump, &error), "rules out k = 2");
    options.log_k_prior = (double[]){0, NAN, 0, 0};
    CHECK_REFUSED(fmc_jump_create(&options, &data, NULL, &jump, &error), "log_k_prior");
    options.log_k_prior = NULL;
    options.settings = &(fmc_setting){"common_variance", (double[]){1}, 1};
    options.setting_count = 1;
    CHECK_REFUSED(fmc_jump_create(&options, &data, NULL, &jump, &error), "common_variance");
    options.max_k = 256;
    CHECK_REFUSED(fmc_jump_create(&options, &data, NULL, &jump, &error), "max_k");
    CHECK_REFUSED(fmc_jump_advance(jump, 1, &error), "NULL");
}

static fmc_status run(const fmc_host *host, fmc_error *error) {
    fmc_jump *jump;
    fmc_jump_options options = options_for(CHAINS, NULL);
    FMC_TRY(fmc_jump_create(&options, &data, host, &jump, error));
    fmc_status status = fmc_jump_advance(jump, UINT64_MAX, error);
    if (status != FMC_OK) CHECK_OK(fmc_jump_advance(jump, UINT64_MAX, NULL));
    fmc_jump_free(jump);
    return status;
}

static fmc_status label(const fmc_host *host, fmc_error *error) {
    fmc_model *model;
    FMC_TRY(fmc_model_create(&(fmc_model_options){.struct_size = sizeof(fmc_model_options), .k = 2},
                             &data, host, &model, error));
    /* Means, variances, the precision rate and weights. */
    double draw[] = {-1, 3, 0.01, 0.01, 1, 0.5, 0.5}, log_likelihood;
    uint8_t labels[N];
    fmc_status status =
        fmc_jump_labels(model, draw, (uint64_t[]){0}, 1, 0, labels, &log_likelihood, NULL, error);
    if (status == FMC_OK) {
        CHECK(!memcmp(labels, (uint8_t[]){0, 0, 0, 0, 1}, N));
        CHECK_NEAR(log_likelihood, N * log(0.5 / sqrt(0.02 * M_PI)) - 50 * 5.58, 1e-9);
    }
    fmc_model_free(model);
    return status;
}

int main(void) {
    jacobian_matches_differences(split_map, 6);
    jacobian_matches_differences(mean_split_map, 7);
    gain_matches_a_plain_loop("baseline", FMC_BASELINE);
    gain_matches_a_plain_loop("avx2", FMC_AVX2);
    gain_matches_a_plain_loop("avx512", FMC_AVX512);
    gain_matches_a_plain_loop("neon", FMC_NEON);
    a_restored_chain_runs_alone();
    bad_options_are_refused();
    survives_failed_allocations(run, 1);
    survives_failed_allocations(run, 2);
    survives_failed_allocations(label, 1);
    return 0;
}
