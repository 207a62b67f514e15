/* A run that is saved and restored at any sweep equals an unbroken one. */
#include "models.h"

enum { N = 45 };

static output expected, found;

static void resume_after(const fmc_model *model, fmc_sampler_options options, uint64_t sweeps) {
    fmc_sampler *before = open_sampler(model, options, NULL);
    fmc_sampler *after = open_sampler(model, options, NULL);
    CHECK_OK(fmc_sampler_advance(before, sweeps, NULL));
    for (size_t chain = 0, size, size_again; chain < CHAINS; chain++) {
        uint8_t *state = saved_state(before, chain, &size);
        CHECK_OK(fmc_sampler_restore(after, chain, state, size, NULL));
        uint8_t *again = saved_state(after, chain, &size_again);
        CHECK(size == size_again && !memcmp(state, again, size));
        free(state), free(again);
    }
    fmc_sampler_free(before);
    CHECK(fmc_sampler_sweeps(after) == sweeps);
    finish(after);
}

static void visit(const fmc_model *model) {
    finish(open_sampler(model, short_run(&expected), NULL));
    for (uint64_t sweeps = 0; sweeps <= SWEEPS; sweeps++) {
        resume_after(model, short_run(&found), sweeps);
        CHECK(same_output(&found, &expected));
    }
}

static fmc_status save_and_restore(const fmc_host *host, fmc_error *error) {
    fmc_model *model = create_current();
    fmc_sampler_options options = short_run(&found);
    fmc_sampler *sampler;
    uint8_t state[1024];
    size_t size;
    fmc_status status = fmc_sampler_create(model, &options, host, &sampler, error);
    if (!status) status = fmc_sampler_save(sampler, 0, state, sizeof state, &size, error);
    if (!status) status = fmc_sampler_restore(sampler, 0, state, size, error);
    fmc_sampler_free(sampler);
    fmc_model_free(model);
    return status;
}

static void wrong_states_are_refused_and_change_nothing(void) {
    fmc_model *model = create_current();
    fmc_sampler *source = open_sampler(model, short_run(&expected), NULL);
    CHECK_OK(fmc_sampler_advance(source, BURN + 1, NULL));
    size_t size, needed;
    uint8_t *state = saved_state(source, 0, &size);
    CHECK_REFUSED(fmc_sampler_save(source, 0, state, size - 1, &needed, &error), "capacity");
    CHECK_REFUSED(fmc_sampler_save(source, CHAINS, state, size, &needed, &error), "chain");
    CHECK_REFUSED(fmc_sampler_restore(source, 0, state, size, &error), "already moved");
    finish(source);

    fmc_sampler *sampler = open_sampler(model, short_run(&found), NULL);
    CHECK_REFUSED(fmc_sampler_restore(sampler, 1, state, size, &error), "another chain");
    CHECK_REFUSED(fmc_sampler_restore(sampler, 0, NULL, size, &error), "not a saved chain");
    for (size_t cut = 0; cut < size; cut++)
        CHECK_REFUSED(fmc_sampler_restore(sampler, 0, state, cut, &error), "state");
    for (size_t bit = 0; bit < 8 * size; bit++) {
        state[bit / 8] ^= (uint8_t)(1 << bit % 8);
        CHECK_REFUSED(fmc_sampler_restore(sampler, 0, state, size, &error), "state");
        state[bit / 8] ^= (uint8_t)(1 << bit % 8);
    }
    finish(sampler);
    CHECK(same_output(&found, &expected));
    free(state);
    fmc_model_free(model);
}

int main(void) {
    for_each_model(N, visit);
    write_recipe(&current, "mixture", "gibbs", "normal", N);
    survives_failed_allocations(save_and_restore, 1);
    wrong_states_are_refused_and_change_nothing();
    return 0;
}
