/* Usage: test_state_fuzz [ROUNDS [SEED]]
 *
 * Damages saved states and then repairs their hash, so that the damage reaches the checks behind
 * it. A state must be refused, or else run on with no crash, no hang and no silent NaN, and stop
 * only if its numbers overflow. */
#include <float.h>

#include "base/hash.h"
#include "models.h"

enum { N = 45 };

static unsigned long rounds = 60, accepted, refused;
static fmc_stream stream;
static output out;

static void repair_hash(uint8_t *state, size_t size) {
    uint64_t hash = fmc_hash(state, size / 8 * 8 - 8);
    memcpy(state + size - 8, &hash, 8);
}

static void damage_once(uint8_t *state, size_t size) {
    static const double numbers[] = {0,       -1,      1,        0.5,      5e-324,
                                     DBL_MIN, 1e-300,  1e-30,    1e30,     1e150,
                                     -1e300,  DBL_MAX, -DBL_MAX, INFINITY, NAN};
    uint8_t *byte = state + fmc_index(&stream, size);
    uint8_t *word = state + 8 * fmc_index(&stream, size / 8);
    uint64_t small = fmc_index(&stream, SWEEPS + 3) - 1;
    switch (fmc_index(&stream, 6)) {
    case 0: *byte ^= (uint8_t)(1 << fmc_index(&stream, 8)); break;
    case 1: *byte = (uint8_t)(fmc_index(&stream, K + 2) - 1); break;
    case 2: memcpy(word, &small, 8); break;
    case 3: memmove(word, state + 8 * fmc_index(&stream, size / 8), 8); break;
    default: memcpy(word, &numbers[fmc_index(&stream, COUNT(numbers))], 8);
    }
}

/* A copy of exactly its new size, so that a sanitizer sees any read beyond it. */
static uint8_t *damaged(const uint8_t *state, size_t *size) {
    size_t old = *size;
    if (fmc_index(&stream, 10) == 0) *size = 8 + fmc_index(&stream, old + 32);
    uint8_t *copy = calloc(*size, 1);
    CHECK(copy);
    memcpy(copy, state, FMC_MIN(old, *size));
    do damage_once(copy, *size);
    while (fmc_index(&stream, 2));
    repair_hash(copy, *size);
    return copy;
}

static bool was_accepted(fmc_status status) {
    CHECK(status == FMC_OK || status == FMC_BAD_ARGUMENT);
    ++*(status == FMC_OK ? &accepted : &refused);
    return status == FMC_OK;
}

static void fuzz_once(const fmc_model *model, const uint8_t *sound, size_t size) {
    uint8_t *state = damaged(sound, &size);
    fmc_sampler_options options = short_run(&out);
    options.chains = 1;
    fmc_sampler *sampler = open_sampler(model, options, NULL);
    if (was_accepted(fmc_sampler_restore(sampler, 0, state, size, NULL))) {
        fmc_error error = {{0}};
        fmc_status status = fmc_sampler_advance(sampler, UINT64_MAX, &error);
        CHECK(status == FMC_OK || (status == FMC_NUMERICAL && error.message[0]));
        for (size_t i = 0; status == FMC_OK && i < DRAWS; i++)
            CHECK(isfinite(out.log_posterior[i]));
        for (size_t i = 0; i < DRAWS * fmc_model_draw_size(model); i++)
            CHECK(isfinite(out.parameters[i]));
        for (size_t i = 0; i < DRAWS * N; i++)
            CHECK(out.allocations[i] < K || (current.data.mask && !current.data.mask[i % N]));
    }
    fmc_sampler_free(sampler);
    free(state);
}

static void fuzz_sampler(const fmc_model *model) {
    static output ignored;
    fmc_sampler *source = open_sampler(model, short_run(&ignored), NULL);
    /* At the start, while the pivot is being chosen, and among the draws. */
    for (int stage = 0; stage < 3; stage++) {
        size_t size;
        uint8_t *sound = saved_state(source, 0, &size);
        for (unsigned long round = 0; round < rounds / 3; round++) fuzz_once(model, sound, size);
        free(sound);
        CHECK_OK(fmc_sampler_advance(source, BURN - 2, NULL));
    }
    fmc_sampler_free(source);
}

/* The current model refuses its saved state once the start of a parameter has these values. */
static void refuses_forged(const char *name, const double *values, size_t count,
                           const char *words) {
    fmc_model *model = create_current();
    fmc_sampler_options options = short_run(&out);
    options.permute = 0;
    fmc_sampler *source = open_sampler(model, options, NULL),
                *target = open_sampler(model, options, NULL);
    CHECK_OK(fmc_sampler_advance(source, 1, NULL));
    size_t size, header = 15 * 8;
    uint8_t *state = saved_state(source, 0, &size);
    memcpy(state + header + 8 * fmc_model_find(model, name)->offset, values, 8 * count);
    repair_hash(state, size);
    CHECK_REFUSED(fmc_sampler_restore(target, 0, state, size, &error), words);
    free(state);
    fmc_sampler_free(source);
    fmc_sampler_free(target);
    fmc_model_free(model);
}

static void states_outside_the_prior_are_refused(void) {
    write_recipe(&current, "potts", "gibbs", "normal", N);
    refuses_forged("beta", (double[]){2.5}, 1, "beta_bounds");
    write_recipe(&current, "mixture", "metropolis", "normal", N);
    refuses_forged("variance", (double[]){1e-9}, 1, "min_variance");
    write_recipe(&current, "hmm", "ffbs", "normal", N);
    fmc_setting sparse = {"transition_prior", (double[]){1, 1, 0, 1, 1, 1, 1, 1, 1}, K * K};
    current.options.settings = &sparse, current.options.setting_count = 1;
    refuses_forged("transition", (double[]){0.5, 0.25, 0.25}, K, "forbids");
}

static void fuzz_jump(int common_means) {
    write_recipe(&current, "mixture", "gibbs", "normal", N);
    uint8_t k[SWEEPS], sound[1024];
    fmc_jump_options options = {.struct_size = sizeof options,
                                .max_k = 6,
                                .common_means = common_means,
                                .draws = SWEEPS,
                                .k = k};
    fmc_jump *jump;
    size_t sound_size;
    CHECK_OK(fmc_jump_create(&options, &current.data, NULL, &jump, NULL));
    CHECK_OK(fmc_jump_start(jump, 0, 4, (double[]){2, 6, 6, 10}, NULL, NULL, NAN, NULL));
    CHECK_OK(fmc_jump_save(jump, 0, sound, sizeof sound, &sound_size, NULL));
    fmc_jump_free(jump);
    for (unsigned long round = 0; round < 10 * rounds; round++) {
        size_t size = sound_size, rows = 0;
        uint8_t *state = damaged(sound, &size);
        memset(k, 0, sizeof k);
        CHECK_OK(fmc_jump_create(&options, &current.data, NULL, &jump, NULL));
        if (was_accepted(fmc_jump_restore(jump, 0, state, size, NULL)) &&
            fmc_jump_advance(jump, UINT64_MAX, NULL) == FMC_OK) {
            for (size_t i = 0; i < SWEEPS; i++) rows += k[i];
            CHECK_OK(fmc_jump_components(jump, 0, rows, out.parameters, NULL));
            for (size_t i = 0; i < rows * FMC_JUMP_COLUMNS; i++) CHECK(isfinite(out.parameters[i]));
        }
        fmc_jump_free(jump);
        free(state);
    }
}

int main(int count, char **arguments) {
    if (count > 1) rounds = strtoul(arguments[1], NULL, 10);
    stream = fmc_stream_open(count > 2 ? strtoul(arguments[2], NULL, 10) : 0, 0, 0, 0);
    states_outside_the_prior_are_refused();
    for_each_model(N, fuzz_sampler);
    fuzz_jump(0);
    fuzz_jump(1);
    printf("%lu states accepted, %lu refused\n", accepted, refused);
    CHECK(accepted > refused / 20 && refused > accepted / 20);
    return 0;
}
