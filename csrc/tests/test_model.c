/* Creating and evaluating models, EM, and option structs from other releases. */
#include "models.h"

enum { N = 45, STEPS = 4 };

static bool sums_labels(void) { return !same(current.options.structure, "potts"); }

static fmc_status start(const fmc_model *model, const fmc_host *host, double *draw,
                        fmc_error *error) {
    for (size_t i = 0; i < MOST_DRAW_SIZE; i++) draw[i] = NAN;
    return fmc_model_start(model, 1, 0, NULL, host, draw, error);
}

static fmc_status create_and_climb(const fmc_host *host, fmc_error *error) {
    double draw[MOST_DRAW_SIZE], densities[N * K], trace[1];
    fmc_evaluation wanted = {.struct_size = sizeof wanted, .log_densities = densities};
    if (sums_labels()) wanted.log_likelihood = trace;
    int collapsed;
    fmc_model *model;
    fmc_status status = fmc_model_create(&current.options, &current.data, host, &model, error);
    CHECK(!model == (status != FMC_OK));
    if (!status) status = start(model, host, draw, error);
    if (!status) status = fmc_model_evaluate(model, draw, 1, &wanted, error);
    if (!status && sums_labels())
        status = fmc_model_em(model, 1, host, draw, trace, &collapsed, error);
    fmc_model_free(model);
    return status;
}

static void parameters_tile_a_draw(const fmc_model *model) {
    size_t end = 0;
    const fmc_parameter *parameter;
    for (size_t i = 0; (parameter = fmc_model_parameter(model, i)); i++) {
        CHECK(parameter->offset == end && fmc_model_find(model, parameter->name) == parameter);
        end += parameter->size;
    }
    CHECK(end == fmc_model_draw_size(model) && fmc_model_symmetric(model));
    CHECK(fmc_model_parameter(model, 0)->component_axes == 1);
}

static void em_climbs_the_evaluated_likelihood(const fmc_model *model) {
    double draw[MOST_DRAW_SIZE], trace[STEPS], total, terms[N], sum = 0;
    fmc_evaluation wanted = {
        .struct_size = sizeof wanted, .log_likelihood = &total, .pointwise = terms};
    int collapsed;
    CHECK_OK(start(model, NULL, draw, NULL));
    if (!sums_labels()) {
        CHECK_REFUSED(fmc_model_evaluate(model, draw, 1, &wanted, &error), "summed out");
        CHECK_REFUSED(fmc_model_em(model, 1, NULL, draw, trace, &collapsed, &error), "summed out");
        return;
    }
    CHECK_OK(fmc_model_evaluate(model, draw, 1, &wanted, NULL));
    for (size_t i = 0; i < N; i++) sum += terms[i];
    CHECK_NEAR(sum, total, 1e-9);
    CHECK_OK(fmc_model_em(model, STEPS, NULL, draw, trace, &collapsed, NULL));
    CHECK_NEAR(trace[0], total, 1e-9);
    for (size_t step = 1; step < STEPS; step++) CHECK(trace[step] > trace[step - 1] - 1e-9);
}

static void evaluation_needs_no_hyperparameters(const fmc_model *model) {
    double draw[MOST_DRAW_SIZE], densities[2][N * K];
    fmc_evaluation wanted = {.struct_size = sizeof wanted, .log_densities = densities[0]};
    CHECK_OK(start(model, NULL, draw, NULL));
    CHECK_OK(fmc_model_evaluate(model, draw, 1, &wanted, NULL));
    const fmc_parameter *parameter;
    for (size_t i = 0; (parameter = fmc_model_parameter(model, i)); i++)
        for (size_t l = 0; parameter->component_axes == 0 && l < parameter->size; l++)
            draw[parameter->offset + l] = NAN;
    wanted.log_densities = densities[1];
    CHECK_OK(fmc_model_evaluate(model, draw, 1, &wanted, NULL));
    CHECK(!memcmp(densities[0], densities[1], sizeof *densities));
    draw[0] = NAN;
    CHECK_REFUSED(fmc_model_evaluate(model, draw, 1, &wanted, &error), "nan");
}

static void visit(const fmc_model *model) {
    parameters_tile_a_draw(model);
    em_climbs_the_evaluated_likelihood(model);
    evaluation_needs_no_hyperparameters(model);
    survives_failed_allocations(create_and_climb, 1);
}

static void likelihood_is_the_formula(void) {
    double y[] = {-1, 2}, draw[] = {0, 3, 1, 4, 0.25, 0.75}, total, expected = 0;
    fmc_data data = {.struct_size = sizeof data, .y = y, .n = 2};
    fmc_setting rate = {"precision_rate", &(double){1}, 1};
    fmc_model_options options = {
        .struct_size = sizeof options, .k = 2, .settings = &rate, .setting_count = 1};
    fmc_evaluation wanted = {.struct_size = sizeof wanted, .log_likelihood = &total};
    fmc_model *model;
    CHECK_OK(fmc_model_create(&options, &data, NULL, &model, NULL));
    CHECK(fmc_model_draw_size(model) == COUNT(draw));
    CHECK_OK(fmc_model_evaluate(model, draw, 1, &wanted, NULL));
    for (size_t i = 0; i < 2; i++)
        expected += log(0.25 * exp(-y[i] * y[i] / 2) + 0.75 * exp(-pow(y[i] - 3, 2) / 8) / 2);
    CHECK_NEAR(total, expected - log(2 * M_PI), 1e-12);
    draw[2] = -1;
    CHECK_REFUSED(fmc_model_evaluate(model, draw, 1, &wanted, &error), "variance");
    CHECK_REFUSED(fmc_model_evaluate(model, NULL, 1, &wanted, &error), "NULL");
    fmc_model_free(model);
}

/* A sound request, after one change, is refused with these words. */
#define REFUSES(change, words)                                                                     \
    do {                                                                                           \
        fmc_model_options options = current.options;                                               \
        fmc_data data = current.data;                                                              \
        fmc_host host = {.struct_size = sizeof host};                                              \
        fmc_model *model = (fmc_model *)&host;                                                     \
        (void)(change);                                                                            \
        CHECK_REFUSED(fmc_model_create(&options, &data, &host, &model, &error), words);            \
        CHECK(!model && fmc_model_create(&options, &data, &host, &model, NULL) != FMC_OK);         \
    } while (0)

static void bad_requests_are_refused(void) {
    double one = 1, infinity = INFINITY;
    fmc_setting unknown = {"colour", &one, 1}, unnamed = {NULL, &one, 1},
                empty = {"concentration", NULL, 1};
    REFUSES(options.k = 0, "k must");
    REFUSES(options.k = 256, "k must");
    REFUSES(options.struct_size = 0, "struct_size");
    REFUSES(options.family = "cauchy", "\"poisson\"");
    REFUSES(options.structure = "tree", "\"mixture\"");
    REFUSES(options.method = "guess", "\"gibbs\"");
    REFUSES(options.setting_count = 1, "settings");
    REFUSES(options.fixed_count = 1, "fixed");
    REFUSES((options.settings = &unknown, options.setting_count = 1), "colour");
    REFUSES((options.settings = &unnamed, options.setting_count = 1), "name");
    REFUSES((options.settings = &empty, options.setting_count = 1), "value");
    REFUSES((options.fixed = &unknown, options.fixed_count = 1), "colour");
    fmc_setting of_matrices = {"common_covariance", &one, 1};
    REFUSES((options.family = "autoregression", options.settings = &of_matrices,
             options.setting_count = 1),
            "no use");
    REFUSES(data.y = NULL, "empty");
    REFUSES(data.n = SIZE_MAX, "at most");
    REFUSES(data.d = SIZE_MAX, "at most");
    REFUSES(data.p = 1, "together");
    REFUSES(data.sequences = 1, "together");
    REFUSES(data.axes = 2, "together");
    REFUSES((data.y = &infinity, data.n = 1), "finite");
    REFUSES(host.threads = -1, "threads");
    REFUSES(host.allocate = allocate_within_budget, "together");
    fmc_model *model;
    CHECK_REFUSED(fmc_model_create(NULL, NULL, NULL, &model, &error), "k must");
    CHECK_REFUSED(fmc_model_create(&current.options, &current.data, NULL, NULL, &error), "NULL");
    CHECK_REFUSED(fmc_model_start(NULL, 0, 0, NULL, NULL, &one, &error), "NULL");
    CHECK_REFUSED(fmc_model_em(NULL, 1, NULL, &one, &one, NULL, &error), "NULL");
    CHECK(!fmc_model_draw_size(NULL) && !fmc_model_parameter(NULL, 0) && !fmc_model_find(NULL, ""));
}

static void structs_may_be_older_or_newer(void) {
    size_t *older = malloc(2 * sizeof *older);
    CHECK(older);
    older[0] = 2 * sizeof *older, older[1] = K;
    fmc_model *model;
    CHECK_OK(fmc_model_create((void *)older, &current.data, NULL, &model, NULL));
    CHECK(fmc_model_find(model, "variance")->size == K);
    fmc_model_free(model);
    free(older);

    struct {
        fmc_model_options known;
        size_t added;
    } newer = {current.options, 0};
    newer.known.struct_size = sizeof newer;
    CHECK_OK(fmc_model_create(&newer.known, &current.data, NULL, &model, NULL));
    fmc_model_free(model);
    newer.added = 1;
    CHECK_REFUSED(fmc_model_create(&newer.known, &current.data, NULL, &model, &error), "newer");
}

int main(void) {
    for_each_model(N, visit);
    likelihood_is_the_formula();
    write_recipe(&current, "mixture", "gibbs", "normal", N);
    bad_requests_are_refused();
    structs_may_be_older_or_newer();
    return 0;
}
