#include "models.h"

enum { N = 45 };

static output expected, found;

static fmc_status sample_and_number(const fmc_host *host, fmc_error *error) {
    fmc_sampler_options options = short_run(&found);
    options.burn = options.draws = 1;
    fmc_model *model;
    fmc_sampler *sampler = NULL;
    fmc_status status = fmc_model_create(&current.options, &current.data, host, &model, error);
    if (!status) status = fmc_sampler_create(model, &options, host, &sampler, error);
    if (!status) status = fmc_sampler_advance(sampler, UINT64_MAX, error);
    if (!status) status = fmc_number_components(model, CHAINS, found.parameters, NULL, NULL, error);
    fmc_sampler_free(sampler);
    fmc_model_free(model);
    return status;
}

static int every_third_poll(void *polls) { return ++*(int *)polls % 3 == 0; }

static void cancelling_loses_nothing(const fmc_model *model) {
    int polls = 0, stops = 0;
    fmc_host host = {.struct_size = sizeof host, .cancelled = every_third_poll, .context = &polls};
    fmc_sampler *sampler = open_sampler(model, short_run(&found), &host);
    while (fmc_sampler_advance(sampler, UINT64_MAX, NULL) == FMC_CANCELLED) CHECK(++stops < 100);
    CHECK(stops > 0 && fmc_sampler_sweeps(sampler) == SWEEPS && same_output(&found, &expected));
    fmc_sampler_free(sampler);
}

static void counts_tally_the_allocations(fmc_sampler *sampler) {
    uint64_t counts[N][K];
    CHECK_OK(fmc_sampler_label_counts(sampler, 0, N, counts[0], NULL));
    for (size_t i = 0; i < CHAINS * DRAWS * N; i++)
        if (found.allocations[i] != FMC_NO_LABEL) counts[i % N][found.allocations[i]]--;
    for (size_t i = 0; i < N * K; i++) CHECK(counts[i / K][i % K] == 0);
}

static void numbering_sorts_and_renames(const fmc_model *model) {
    const fmc_parameter *first = fmc_model_parameter(model, 0);
    size_t size = fmc_model_draw_size(model), width = first->size / K;
    uint8_t order[K];
    double total[K] = {0};
    CHECK_OK(fmc_number_components(model, CHAINS * DRAWS, found.parameters, found.allocations,
                                   order, NULL));
    for (size_t j = 0; j < K; j++) {
        for (size_t at = 0; at < CHAINS * DRAWS * size; at += size) {
            CHECK(found.parameters[at + j * width] == expected.parameters[at + order[j] * width]);
            total[j] += found.parameters[at + j * width];
        }
        CHECK(j == 0 || total[j] >= total[j - 1]);
    }
    for (size_t i = 0; i < CHAINS * DRAWS * N; i++) {
        uint8_t label = found.allocations[i];
        CHECK(expected.allocations[i] == (label == FMC_NO_LABEL ? label : order[label]));
    }
}

static void visit(const fmc_model *model) {
    finish(open_sampler(model, short_run(&expected), NULL));
    for (size_t i = 0; i < CHAINS * DRAWS; i++) CHECK(isfinite(expected.log_posterior[i]));
    cancelling_loses_nothing(model);

    fmc_sampler *sampler = open_sampler(model, short_run(&found), NULL);
    for (uint64_t sweep = 1; sweep <= SWEEPS + 1; sweep++) {
        CHECK_OK(fmc_sampler_advance(sampler, 1, NULL));
        CHECK(fmc_sampler_sweeps(sampler) == FMC_MIN(sweep, SWEEPS));
    }
    CHECK(same_output(&found, &expected));
    counts_tally_the_allocations(sampler);
    fmc_sampler_free(sampler);
    numbering_sorts_and_renames(model);
    survives_failed_allocations(sample_and_number, 1);
}

/* The last draw frees the chains' offers, but the end of the burn-in must not. */
static void a_burn_in_alone_gives_a_pivot(void) {
    fmc_model *model = create_current();
    uint8_t after_draws[N], after_burn[N];
    for (int relabel = FMC_RELABEL_MAP; relabel <= FMC_RELABEL_MODE; relabel++) {
        for (size_t draws = 0; draws < 2; draws++) {
            fmc_sampler_options options = short_run(&found);
            options.relabel = (fmc_relabelling)relabel, options.draws = draws;
            fmc_sampler *sampler = open_sampler(model, options, NULL);
            CHECK_OK(fmc_sampler_advance(sampler, UINT64_MAX, NULL));
            CHECK_OK(fmc_sampler_pivot(sampler, draws ? after_draws : after_burn, NULL));
            finish(sampler);
        }
        CHECK(!memcmp(after_draws, after_burn, N));
    }
    fmc_model_free(model);
}

/* The raw labels are shuffled in every sweep, so only ECR can keep the means apart. */
static void relabelled_draws_find_the_truth(void) {
    enum { ROWS = 300, KEPT = 200 };
    static double y[ROWS], draws[KEPT * MOST_DRAW_SIZE];
    const double truth[K] = {-5, 0, 8};
    fmc_stream stream = fmc_stream_open(2, 0, 0, 0);
    for (size_t i = 0; i < ROWS; i++) y[i] = truth[K - 1 - i % K] + fmc_normal(&stream);
    fmc_data data = {.struct_size = sizeof data, .y = y, .n = ROWS};
    fmc_sampler_options options = {.struct_size = sizeof options,
                                   .burn = 50,
                                   .draws = KEPT,
                                   .permute = 1,
                                   .parameters = draws};
    fmc_model *model;
    CHECK_OK(fmc_model_create(&current.options, &data, NULL, &model, NULL));
    finish(open_sampler(model, options, NULL));
    CHECK_OK(fmc_number_components(model, KEPT, draws, NULL, NULL, NULL));
    for (size_t i = 0; i < KEPT * K; i++)
        CHECK_NEAR(draws[i / K * fmc_model_draw_size(model) + i % K], truth[i % K], 0.8);
    fmc_model_free(model);
}

static void an_asymmetric_model_keeps_its_labels(void) {
    fmc_setting means = {"mean", (double[]){10, 6, 2}, K};
    current.options.fixed = &means, current.options.fixed_count = 1;
    fmc_model *model = create_current();
    fmc_sampler_options options = short_run(&found);
    fmc_sampler *sampler;
    CHECK_REFUSED(fmc_sampler_create(model, &options, NULL, &sampler, &error), "have a meaning");
    options.permute = 0;
    finish(open_sampler(model, options, NULL));
    CHECK_OK(fmc_number_components(model, CHAINS * DRAWS, found.parameters, NULL, NULL, NULL));
    CHECK(!memcmp(found.parameters, means.values, K * sizeof(double)));
    fmc_model_free(model);
}

#define REFUSES(change, words)                                                                     \
    do {                                                                                           \
        fmc_sampler_options options = short_run(&found);                                           \
        (void)(change);                                                                            \
        CHECK_REFUSED(fmc_sampler_create(model, &options, NULL, &sampler, &error), words);         \
        CHECK(!sampler);                                                                           \
    } while (0)

static void bad_requests_are_refused(void) {
    fmc_model *model = create_current();
    fmc_sampler *sampler;
    uint8_t labels[N] = {0}, too_large[N] = {K};
    uint64_t counts[K];
    REFUSES(options.struct_size = 3, "struct_size");
    REFUSES(options.chains = SIZE_MAX, "chains");
    REFUSES(options.thin = UINT64_MAX, "sweeps");
    REFUSES((options.thin = UINT64_MAX, options.draws = 0), "thin");
    REFUSES(options.first_draw = SIZE_MAX, "sweeps");
    REFUSES(options.relabel = (fmc_relabelling)7, "relabel");
    REFUSES(options.pivot = labels, "together");
    REFUSES((options.relabel = FMC_RELABEL_GIVEN, options.pivot = too_large), "pivot");
    CHECK_REFUSED(fmc_sampler_create(NULL, NULL, NULL, &sampler, &error), "NULL");
    CHECK_REFUSED(fmc_sampler_advance(NULL, 1, &error), "NULL");

    sampler = open_sampler(model, short_run(&found), NULL);
    CHECK_REFUSED(fmc_sampler_start(sampler, CHAINS, NULL, labels, &error), "chain");
    CHECK_REFUSED(fmc_sampler_start(sampler, 0, NULL, too_large, &error), "entry 0");
    CHECK_REFUSED(fmc_sampler_pivot(sampler, labels, &error), "burn-in");
    CHECK_REFUSED(fmc_sampler_label_counts(sampler, 1, SIZE_MAX, counts, &error), "at most");
    CHECK_OK(fmc_sampler_start(sampler, 0, NULL, labels, NULL));
    CHECK_OK(fmc_sampler_advance(sampler, BURN, NULL));
    CHECK_OK(fmc_sampler_pivot(sampler, memset(labels, K, N), NULL));
    CHECK(labels[0] == 0 && !memchr(labels, K, N));
    CHECK_REFUSED(fmc_sampler_start(sampler, 0, NULL, labels, &error), "already moved");
    finish(sampler);

    CHECK_REFUSED(fmc_number_components(model, 1, NULL, NULL, NULL, &error), "NULL");
    CHECK_REFUSED(fmc_number_components(model, 1, found.parameters, too_large, NULL, &error),
                  "allocations");
    found.parameters[1] = NAN;
    CHECK_REFUSED(fmc_number_components(model, 1, found.parameters, NULL, NULL, &error), "finite");
    fmc_model_free(model);
}

int main(void) {
    for_each_model(N, visit);
    write_recipe(&current, "mixture", "gibbs", "normal", N);
    relabelled_draws_find_the_truth();
    a_burn_in_alone_gives_a_pivot();
    bad_requests_are_refused();
    an_asymmetric_model_keeps_its_labels();
    return 0;
}
