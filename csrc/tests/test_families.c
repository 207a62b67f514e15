/* Each family against its formulas, and at the edges of its prior. */
#include "models.h"

enum { N = 6, KEPT = 6000, NODES = 300 };

static const double reals[N] = {0.4, -0.8, 1.9, 0.7, 2.6, 1.1}, counts[N] = {0, 2, 1, 2, 2, 0};
static const double covariate[N] = {3, 5, 2, 4, 6, 2};
static const double pairs[N][2] = {{0.4, 1}, {-0.8, NAN}, {1.9, 2}, {NAN, 0}, {2.6, 3}, {1, -1}};

static double log_normal(double x, double mean, double variance) {
    return -0.5 * (log(2 * M_PI * variance) + (x - mean) * (x - mean) / variance);
}

static double log_gamma_law(double x, double shape, double rate) {
    return shape * log(rate) - lgamma(shape) + (shape - 1) * log(x) - rate * x;
}

/* Of one component whose draw starts with a and b: the log-density of row i, or for i = N the log
 * prior up to a constant. */
typedef double formula(size_t i, double a, double b);

static double normal(size_t i, double a, double b) {
    if (i < N) return log_normal(reals[i], a, b);
    return log_normal(a, 0.5, 2) + log_gamma_law(1 / b, 4, 3) - 2 * log(b);
}

static double student_t(size_t i, double a, double b) {
    if (i == N) return normal(N, a, b * b) + log(b);
    return log(2 / (M_PI * sqrt(3) * b)) - 2 * log1p(pow((reals[i] - a) / b, 2) / 3);
}

static double two_normals(double a, double b) {
    return log_normal(a, 0.5, 2) + log_normal(b, 0.5, 2);
}

static double mvnormal(size_t i, double a, double b) {
    if (i == N) return two_normals(a, b);
    double first = pairs[i][0], second = pairs[i][1];
    if (isnan(first)) return log_normal(second, b, 3);
    return log_normal(first, a, 2) +
           (isnan(second) ? 0 : log_normal(second, b + (first - a) / 2, 2.5));
}

static double regression(size_t i, double a, double b) {
    return i < N ? log_normal(reals[i], a + b * covariate[i], 1.5) : two_normals(a, b);
}

static double autoregression(size_t i, double a, double b) {
    return i == N ? two_normals(a, b) : i ? log_normal(reals[i], a + b * reals[i - 1], 1.5) : 0;
}

static double scale(size_t i, double a, double b) {
    return (void)b, i < N ? log_normal(reals[i], 0, a * a) : 0;
}

static double poisson(size_t i, double a, double b) {
    return (void)b, i < N ? counts[i] * log(a) - a - lgamma(counts[i] + 1) : log_gamma_law(a, 4, 3);
}

static double binomial(size_t i, double a, double b) {
    (void)b;
    if (i == N) return 3 * log(a) + 2 * log(1 - a);
    double y = counts[i], n = covariate[i];
    return lgamma(n + 1) - lgamma(y + 1) - lgamma(n - y + 1) + y * log(a) + (n - y) * log(1 - a);
}

static double categorical(size_t i, double a, double b) {
    double chance[] = {a, b, fmax(1 - a - b, 0)};
    return i < N ? log(chance[(int)counts[i]]) : 2 * log(a * b * chance[2]);
}

#define NUMBER(name, value) {name, (const double[]){value}, 1}
#define LOCATION_PRIOR NUMBER("prior_mean", 0.5), NUMBER("prior_variance", 2)
#define PRECISION_PRIOR NUMBER("precision_shape", 4), NUMBER("precision_rate", 3)

typedef struct {
    const char *family;
    formula *log_density;
    const double *y;
    /* Where the posterior of a lies, and that of b if it is free. */
    double box[2][2];
    fmc_setting settings[6], fixed;
} problem;

static const problem problems[] = {
    {"normal", normal, reals, {{-4, 6}, {0, 15}}, .settings = {LOCATION_PRIOR, PRECISION_PRIOR}},
    {"student-t",
     student_t,
     reals,
     {{-4, 6}, {0, 5}},
     .settings = {LOCATION_PRIOR, PRECISION_PRIOR, NUMBER("df", 3)}},
    {"mvnormal",
     mvnormal,
     pairs[0],
     {{-4, 6}, {-4, 6}},
     {LOCATION_PRIOR, PRECISION_PRIOR},
     {"covariance", (const double[]){2, 1, 1, 3}, 4}},
    {"regression",
     regression,
     reals,
     {{-6, 7}, {-2, 2}},
     {LOCATION_PRIOR, PRECISION_PRIOR},
     NUMBER("covariance", 1.5)},
    {"autoregression",
     autoregression,
     reals,
     {{-4, 6}, {-4, 4}},
     {LOCATION_PRIOR, PRECISION_PRIOR},
     NUMBER("variance", 1.5)},
    {"scale", scale, reals, {{0, 2}}, .settings = {NUMBER("scale_bound", 2)}},
    {"poisson", poisson, counts, {{0, 6}}, .settings = {NUMBER("shape", 4), NUMBER("rate", 3)}},
    {"binomial",
     binomial,
     counts,
     {{0, 1}},
     .settings = {NUMBER("prior_successes", 4), NUMBER("prior_failures", 3)}},
    {"categorical", categorical, counts, {{0, 1}, {0, 1}}, .settings = {NUMBER("prior_counts", 3)}},
};

static double log_likelihood(const problem *self, const double *draw) {
    double total = 0;
    for (size_t i = 0; i < N; i++) total += self->log_density(i, draw[0], draw[1]);
    return total;
}

static double log_posterior(const problem *self, const double *draw) {
    return log_likelihood(self, draw) + self->log_density(N, draw[0], draw[1]);
}

static size_t free_entries(const problem *self) { return self->box[1][1] > 0 ? 2 : 1; }

static void integrate_means(const problem *self, double *mean) {
    double mass = mean[0] = mean[1] = 0;
    for (size_t cell = 0; cell < (free_entries(self) == 2 ? NODES * NODES : NODES); cell++) {
        double at[] = {(double)(cell % NODES), (double)(cell / NODES)};
        for (size_t l = 0; l < 2; l++)
            at[l] = self->box[l][0] + (at[l] + 0.5) / NODES * (self->box[l][1] - self->box[l][0]);
        double density = exp(log_posterior(self, at));
        mass += density, mean[0] += density * at[0], mean[1] += density * at[1];
    }
    mean[0] /= mass, mean[1] /= mass;
}

static fmc_model *create(const problem *self, const char *method) {
    fmc_data data = {
        .struct_size = sizeof data, .y = self->y, .n = N, .d = self->y == pairs[0] ? 2 : 1};
    if (same(self->family, "regression") || same(self->family, "binomial"))
        data.x = covariate, data.p = 1;
    fmc_model_options options = {.struct_size = sizeof options,
                                 .k = 1,
                                 .family = self->family,
                                 .method = method,
                                 .settings = self->settings,
                                 .fixed = &self->fixed,
                                 .fixed_count = self->fixed.name != NULL};
    while (self->settings[options.setting_count].name) options.setting_count++;
    fmc_model *model;
    CHECK_OK(fmc_model_create(&options, &data, NULL, &model, NULL));
    return model;
}

static void matches_its_formulas(const problem *self, const char *method, const double *expected) {
    static double draws[KEPT * MOST_DRAW_SIZE], reported[KEPT];
    fprintf(stderr, "%s by %s\n", self->family, method);
    fmc_model *model = create(self, method);
    size_t size = fmc_model_draw_size(model);
    fmc_sampler_options run = {.struct_size = sizeof run,
                               .burn = 200,
                               .draws = KEPT,
                               .parameters = draws,
                               .log_posterior = reported};
    finish(open_sampler(model, run, NULL));

    double mean[MOST_DRAW_SIZE], mcse[MOST_DRAW_SIZE], evaluated[20];
    fmc_summary summary = {.struct_size = sizeof summary, .mean = mean, .mcse = mcse};
    CHECK_OK(fmc_summarise(NULL, draws, 1, KEPT, size, &summary, NULL));
    for (size_t l = 0; l < free_entries(self); l++) CHECK_NEAR(mean[l], expected[l], 4.5 * mcse[l]);

    fmc_evaluation wanted = {.struct_size = sizeof wanted, .log_likelihood = evaluated};
    CHECK_OK(fmc_model_evaluate(model, draws, COUNT(evaluated), &wanted, NULL));
    /* A Gibbs sweep reports the effect of its move given its latent values; see sampler.h. */
    bool latent =
        same(method, "gibbs") && (self->log_density == student_t || self->log_density == mvnormal);
    for (size_t i = 0; i < COUNT(evaluated); i++) {
        CHECK_NEAR(evaluated[i], log_likelihood(self, draws + i * size), 1e-9);
        if (latent) continue;
        CHECK_NEAR(reported[i] - reported[0],
                   log_posterior(self, draws + i * size) - log_posterior(self, draws), 1e-9);
    }
    fmc_model_free(model);
}

static void every_family_matches_its_formulas(void) {
    for (const problem *self = problems; self < problems + COUNT(problems); self++) {
        double mean[2];
        integrate_means(self, mean);
        matches_its_formulas(self, "gibbs", mean);
        matches_its_formulas(self, "metropolis", mean);
    }
}

/* A hyperparameter is refused by name, or else gives finite draws or a message. */
static void try_setting(const char *name, double value, double largest) {
    static output out;
    fmc_model_options options = current.options;
    fmc_setting settings[2] = {{name, &value, 1}};
    if (options.setting_count++) settings[1] = options.settings[0];
    options.settings = settings;
    fmc_model *model;
    fmc_error error = {{0}};
    if (fmc_model_create(&options, &current.data, NULL, &model, &error) != FMC_OK) {
        CHECK(strstr(error.message, name));
        return;
    }
    CHECK(value <= largest);
    fmc_sampler *sampler = open_sampler(model, short_run(&out), NULL);
    if (fmc_sampler_advance(sampler, UINT64_MAX, &error) == FMC_OK) {
        for (size_t i = 0; i < CHAINS * DRAWS; i++) CHECK(isfinite(out.log_posterior[i]));
        for (size_t i = 0; i < COUNT(out.parameters); i++) CHECK(isfinite(out.parameters[i]));
    } else {
        CHECK(error.message[0] && (value < 1e-100 || value > 1e100));
    }
    fmc_sampler_free(sampler);
    fmc_model_free(model);
}

static void survives_extreme_priors(const fmc_model *model) {
    static const char *const shapes[] = {
        "precision_shape", "precision_rate_shape", "df",
        "shape",           "prior_successes",      "prior_failures",
        "prior_counts",    "concentration",        "transition_prior"};
    static const char *const others[] = {
        "prior_mean",          "prior_variance",   "precision_rate",
        "precision_rate_rate", "min_variance",     "rate",
        "scale_bound",         "scale_bound_mean", "min_scale"};
    static const double values[] = {1e-307, 1e-20, 1e12, 1e20, 1e250, 1e300};
    (void)model;
    for (size_t v = 0; v < COUNT(values); v++) {
        for (size_t i = 0; i < COUNT(shapes); i++) try_setting(shapes[i], values[v], 1e12);
        for (size_t i = 0; i < COUNT(others); i++) try_setting(others[i], values[v], 1e250);
    }
}

static void contradictions_are_reported(void) {
    static output out;
    write_recipe(&current, "mixture", "metropolis", "normal", 45);
    current.options.settings = &(fmc_setting){"mean_bounds", (double[]){0, 1}, 2};
    current.options.fixed = &(fmc_setting)NUMBER("mean", 5);
    current.options.setting_count = current.options.fixed_count = 1;
    fmc_model *model = create_current();
    fmc_sampler *sampler = open_sampler(model, short_run(&out), NULL);
    fmc_error error;
    CHECK(fmc_sampler_advance(sampler, UINT64_MAX, &error) == FMC_NUMERICAL &&
          strstr(error.message, "fixed values"));
    fmc_sampler_free(sampler);
    fmc_model_free(model);
}

/* Each cluster of these rows can be fitted exactly. */
static void few_rows_start_with_a_spread(const char *family, size_t k, const char *spread) {
    fmc_data data = {.struct_size = sizeof data, .y = reals, .n = N};
    if (same(family, "regression")) data.x = covariate, data.p = 1;
    fmc_setting no_floor = NUMBER("min_variance", 0);
    fmc_model_options options = {.struct_size = sizeof options,
                                 .k = k,
                                 .family = family,
                                 .settings = &no_floor,
                                 .setting_count = 1};
    fmc_model *model;
    CHECK_OK(fmc_model_create(&options, &data, NULL, &model, NULL));
    const fmc_parameter *variance = fmc_model_find(model, spread);
    for (uint64_t seed = 0; seed < 20; seed++) {
        double draw[MOST_DRAW_SIZE];
        for (size_t i = 0; i < MOST_DRAW_SIZE; i++) draw[i] = NAN;
        CHECK_OK(fmc_model_start(model, seed, 0, NULL, NULL, draw, NULL));
        for (size_t j = 0; j < k; j++) CHECK(draw[variance->offset + j] > 1e-6);
    }
    fmc_model_free(model);
}

int main(void) {
    few_rows_start_with_a_spread("autoregression", 3, "variance");
    few_rows_start_with_a_spread("regression", 4, "covariance");
    few_rows_start_with_a_spread("normal", N, "variance");
    every_family_matches_its_formulas();
    for_each_model(45, survives_extreme_priors);
    contradictions_are_reported();
    return 0;
}
