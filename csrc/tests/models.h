/* Every model that the library has, on made-up data, for the tests of what they all promise. */
#ifndef FMC_TEST_MODELS_H
#define FMC_TEST_MODELS_H

#include "check.h"
#include "families/family.h"
#include "fastmcmc.h"

enum { K = 3, MOST_ROWS = 9000, MOST_DRAW_SIZE = 128 };

#define COUNT(array) (sizeof(array) / sizeof *(array))

#define FMC_ENTRY(file) extern const fmc_family_ops fmc_family_##file##_baseline;
#include "families.inc"
#undef FMC_ENTRY
#define FMC_ENTRY(file) &fmc_family_##file##_baseline,
static const fmc_family_ops *const families[] = {
#include "families.inc"
};
#undef FMC_ENTRY

static const struct {
    const char *structure, *method;
} methods[] = {{"mixture", "gibbs"},   {"mixture", "metropolis"}, {"hmm", "ffbs"},
               {"hmm", "single-site"}, {"potts", "gibbs"},        {"potts", "swendsen-wang"}};

typedef struct {
    fmc_model_options options;
    fmc_data data;
    size_t lengths[2], sides[2];
    double y[2 * MOST_ROWS], x[MOST_ROWS];
    uint8_t mask[MOST_ROWS];
} recipe;

static inline bool same(const char *a, const char *b) { return !strcmp(a, b); }

/* Three runs of small counts, which suit every family, with missing values and a masked pixel. */
static inline void write_recipe(recipe *self, const char *structure, const char *method,
                                const char *family, size_t n) {
    static const double most = 12;
    static const fmc_setting trials = {"trials", &most, 1};
    bool wide =
        same(family, "mvnormal") || same(family, "regression") || same(family, "categorical");
    size_t d = wide ? 2 : 1;
    self->options = (fmc_model_options){.struct_size = sizeof self->options,
                                        .k = K,
                                        .structure = structure,
                                        .family = family,
                                        .method = method};
    self->data = (fmc_data){.struct_size = sizeof self->data, .y = self->y, .n = n, .d = d};
    fmc_stream stream = fmc_stream_open(1, 0, 0, 0);
    for (size_t i = 0; i < n; i++) {
        for (size_t c = 0; c < d; c++)
            self->y[i * d + c] = (double)(4 * (K * i / n) + fmc_index(&stream, 5));
        self->x[i] = fmc_normal(&stream);
        self->mask[i] = i != 7;
    }
    /* Metropolis cannot impute. */
    if (!same(method, "metropolis")) self->y[4 * d] = self->y[5 * d - 1] = self->y[9 * d] = NAN;
    if (same(family, "regression")) self->data.x = self->x, self->data.p = 1;
    if (same(family, "binomial")) self->options.settings = &trials, self->options.setting_count = 1;
    self->lengths[0] = n / 4, self->lengths[1] = n - n / 4;
    self->sides[0] = 5, self->sides[1] = n / 5;
    if (same(structure, "hmm")) self->data.lengths = self->lengths, self->data.sequences = 2;
    if (same(structure, "potts"))
        self->data.sides = self->sides, self->data.axes = 2, self->data.mask = self->mask;
}

/* The recipe of the model that is being visited. */
static recipe current;

static inline fmc_model *create_current(void) {
    fmc_model *model;
    CHECK_OK(fmc_model_create(&current.options, &current.data, NULL, &model, NULL));
    CHECK(fmc_model_draw_size(model) <= MOST_DRAW_SIZE);
    return model;
}

/* `n` is a multiple of 5. Each model's name is printed, to explain a failure that follows. Slow
 * builds set FASTMCMC_FEW_MODELS, which keeps every family and method but not every pair. */
static inline void for_each_model(size_t n, void (*visit)(const fmc_model *)) {
    for (size_t m = 0; m < COUNT(methods); m++) {
        for (size_t f = 0; f < COUNT(families); f++) {
            const char *structure = methods[m].structure, *family = families[f]->name;
            if (same(structure, "potts") && same(family, "autoregression")) continue;
            if (getenv("FASTMCMC_FEW_MODELS") && m > 0 && f % COUNT(methods) != m) continue;
            fprintf(stderr, "%s by %s, %s\n", structure, methods[m].method, family);
            write_recipe(&current, structure, methods[m].method, family, n);
            fmc_model *model = create_current();
            visit(model);
            fmc_model_free(model);
        }
    }
}

enum { CHAINS = 2, BURN = 6, THIN = 2, DRAWS = 3, SWEEPS = BURN + THIN * DRAWS };

/* All that a short run writes. It is large: keep it static. */
typedef struct {
    double parameters[CHAINS * DRAWS * MOST_DRAW_SIZE], log_posterior[CHAINS * DRAWS];
    uint8_t allocations[CHAINS * DRAWS * MOST_ROWS];
} output;

static inline bool same_output(const output *a, const output *b) {
    return !memcmp(a, b, sizeof *a);
}

/* Clears `out`. */
static inline fmc_sampler_options short_run(output *out) {
    memset(out, 0, sizeof *out);
    return (fmc_sampler_options){.struct_size = sizeof(fmc_sampler_options),
                                 .seed = 5,
                                 .burn = BURN,
                                 .thin = THIN,
                                 .chains = CHAINS,
                                 .draws = DRAWS,
                                 .permute = 1,
                                 .count_labels = 1,
                                 .parameters = out->parameters,
                                 .allocations = out->allocations,
                                 .log_posterior = out->log_posterior};
}

static inline fmc_sampler *open_sampler(const fmc_model *model, fmc_sampler_options options,
                                        const fmc_host *host) {
    fmc_sampler *sampler;
    CHECK_OK(fmc_sampler_create(model, &options, host, &sampler, NULL));
    return sampler;
}

/* Runs the sampler to its end and frees it. */
static inline void finish(fmc_sampler *sampler) {
    CHECK_OK(fmc_sampler_advance(sampler, UINT64_MAX, NULL));
    fmc_sampler_free(sampler);
}

/* The caller frees the state. */
static inline uint8_t *saved_state(fmc_sampler *sampler, size_t chain, size_t *size) {
    CHECK_OK(fmc_sampler_save(sampler, chain, NULL, 0, size, NULL));
    uint8_t *state = malloc(*size);
    CHECK(state);
    CHECK_OK(fmc_sampler_save(sampler, chain, state, *size, size, NULL));
    return state;
}

#endif
