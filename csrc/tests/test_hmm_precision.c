/* The lanes' filter against a plain one, where rounding errors have the longest to add up.
 * They are too small for any affordable number of draws to show, so this reads the laws. */
#include "check.h"
#include "samplers/sampler.h"
#include "structures/hmm/lanes.c"

enum { STEPS = 16384, MOST_STATES = 50 };

/* Sequences of this length whose data barely tell the states apart, but for one far state. A swing
 * is strong evidence that the next step takes back. */
typedef struct {
    size_t k, length;
    double observed, swing, change;
    bool far_state;
} slow_chain;

static double y[STEPS], mean[MOST_STATES], transition[MOST_STATES * MOST_STATES];

static void make_data(slow_chain slow) {
    size_t k = slow.k;
    fmc_stream stream = fmc_stream_open(1, 0, 0, 0);
    for (size_t i = 0; i < k; i++) {
        double *row = transition + i * k, total = 0;
        for (size_t j = 0; j < k; j++) total += row[j] = slow.change * (1 + fmc_uniform(&stream));
        row[i] += 1 - total;
        mean[i] = 1e-3 * (double)i / (double)k;
    }
    if (slow.far_state) mean[k - 1] = 5;
    /* Constant data make every step round the same way. */
    for (size_t t = 0; t < STEPS; t++) y[t] = slow.observed + (t % 2 ? slow.swing : -slow.swing);
}

/* The worst error in a predicted probability p, as a share of 1e-6 + 1e-4 p. */
static double worst_error(const task *lanes, const fmc_markov *markov) {
    const fmc_timeline *line = &lanes->hmm->line;
    size_t k = markov->k;
    double law[MOST_STATES], weight[MOST_STATES], worst = 0;
    for (size_t t = 0; t < STEPS; t++) {
        double total = 0;
        for (size_t j = 0; j < k; j++) {
            if (t == 0 || line->last[t - 1]) law[j] = markov->initial[j];
            total += weight[j] = law[j] * exp(mean[j] * (y[t] - mean[j] / 2));
        }
        if (t % FMC_TILE_ROWS == 0) {
            task at = *lanes;
            at.group = t / fmc_group_size(line);
            const float *found = predicted_at(&at, t % line->stretch / FMC_TILE_ROWS) +
                                 t / line->stretch % FMC_LANES;
            double sum = 0;
            for (size_t j = 0; j < k; j++) sum += found[j * FMC_LANES];
            CHECK(isfinite(sum) && sum > 0);
            for (size_t j = 0; j < k; j++)
                worst = FMC_MAX(worst,
                                fabs(found[j * FMC_LANES] / sum - law[j]) / (1e-6 + 1e-4 * law[j]));
        }
        for (size_t j = 0; j < k; j++) {
            law[j] = FMC_LEAK;
            for (size_t i = 0; i < k; i++) law[j] += weight[i] / total * transition[i * k + j];
        }
    }
    return worst;
}

/* On the data and the chain as they stand. Negative if the lanes leave them to the serial filter.
 */
static double error_of(size_t k, size_t length) {
    size_t lengths[STEPS / 100], sequences = STEPS / length;
    for (size_t s = 0; s < sequences; s++) lengths[s] = length;
    lengths[0] += STEPS % length;
    fmc_data data = {
        .struct_size = sizeof data, .y = y, .n = STEPS, .lengths = lengths, .sequences = sequences};
    const fmc_setting fixed[] = {{"mean", mean, k}, {"variance", &(double){1}, 1}};
    const fmc_setting prior[] = {{"prior_mean", &(double){0}, 1},
                                 {"prior_variance", &(double){1}, 1},
                                 {"precision_rate", &(double){1}, 1}};
    fmc_model_options shape = {.struct_size = sizeof shape,
                               .k = k,
                               .structure = "hmm",
                               .settings = prior,
                               .setting_count = 3,
                               .fixed = fixed,
                               .fixed_count = 2};
    fmc_sampler_options options = {.struct_size = sizeof options, .draws = 1};
    fmc_model *model;
    fmc_sampler *sampler;
    CHECK_OK(fmc_model_create(&shape, &data, NULL, &model, NULL));
    CHECK_OK(fmc_sampler_create(model, &options, NULL, &sampler, NULL));
    CHECK_OK(fmc_sampler_start(sampler, 0, NULL, NULL, NULL));

    task lanes = {.chain = &sampler->members->chain,
                  .hmm = model->structure.self,
                  .work = fmc_lane_work_create(model, &sampler->arena, 1)};
    fmc_markov markov = fmc_markov_create(k, &sampler->arena);
    fmc_markov_set(&markov, transition);
    for (size_t j = 0; j < k; j++) markov.initial[j] = 1 / (double)k;
    bool proposed = fmc_propose_in_lanes(lanes.chain, lanes.work, &markov);
    double error = proposed ? worst_error(&lanes, &markov) : -1;
    fmc_sampler_free(sampler);
    fmc_model_free(model);
    return error;
}

static void test_slow_chains(void) {
    const slow_chain chains[] = {
        {.k = 2, .length = 3000, .observed = 0.014, .change = 1.6e-7},
        {.k = 2, .length = 400, .observed = 0.2, .swing = 37118.7, .change = 1e-11},
        {.k = 3, .length = 400, .observed = 0.2, .swing = 28000.7, .change = 1e-11},
        {.k = 4, .length = 1000, .observed = 0.0047, .change = 7.6e-8},
        {.k = 5, .length = 3000, .observed = 0.0047, .change = 7.6e-8, .far_state = true},
        {.k = 8, .length = 1000, .observed = 0.00027, .change = 3.5e-7},
        {.k = 17, .length = 1000, .observed = 0.00036, .change = 5.6e-8},
        {.k = 50, .length = 256, .observed = 0.1, .change = 2.5e-8},
    };
    for (size_t i = 0; i < sizeof chains / sizeof *chains; i++) {
        make_data(chains[i]);
        double error = error_of(chains[i].k, chains[i].length);
        CHECK(error >= 0 && error < 1);
    }
}

/* Each stretch turns the guess that would be fixed for it into that for the next. */
static void test_filters_do_not_meet_by_coincidence(void) {
    make_data((slow_chain){.k = 2});
    for (size_t t = 0; t < STEPS; t++)
        y[t] = mean[1] / 2 + (t % 1024 ? 0 : (t / 1024 % 2 ? 1 : -1) * log(1.5) / mean[1]);
    CHECK(error_of(2, STEPS) < 0);
}

int main(void) {
    test_slow_chains();
    test_filters_do_not_meet_by_coincidence();
    return 0;
}
