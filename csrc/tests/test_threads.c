/* Threads change no draw, whether they are the library's or the caller's, or fail to start. */
#include "models.h"

/* Enough rows for a sweep to be shared among threads. */
enum { N = 8195, CALLERS = 3 };

static output expected, found[CALLERS];

static const fmc_model *troubled;

static fmc_status create_sampler(const fmc_host *host, fmc_error *error) {
    fmc_sampler_options options = {.struct_size = sizeof options, .count_labels = 1};
    fmc_sampler *sampler;
    fmc_status status = fmc_sampler_create(troubled, &options, host, &sampler, error);
    fmc_sampler_free(sampler);
    return status;
}

static void threads_change_no_draw(const fmc_model *model) {
    /* Metropolis sweeps are slow and have no threads of their own. */
    if (same(current.options.method, "metropolis")) return;
    fmc_host host = {.struct_size = sizeof host, .threads = 4};
    finish(open_sampler(model, short_run(&expected), NULL));
    finish(open_sampler(model, short_run(found), &host));
    CHECK(same_output(found, &expected));
    troubled = model;
    survives_failed_allocations(create_sampler, 4);
}

typedef struct {
    const fmc_model *model;
    output *out;
    pthread_t thread;
} caller;

static void *sample(void *argument) {
    caller *self = argument;
    fmc_model *own = self->model ? NULL : create_current();
    finish(open_sampler(own ? own : self->model, short_run(self->out), NULL));
    fmc_model_free(own);
    return NULL;
}

/* Two callers share a model, while the first makes its own. */
static void handles_are_independent(const fmc_model *model) {
    caller callers[CALLERS];
    for (size_t i = 0; i < CALLERS; i++) {
        callers[i] = (caller){.model = i ? model : NULL, .out = &found[i]};
        CHECK(pthread_create(&callers[i].thread, NULL, sample, &callers[i]) == 0);
    }
    finish(open_sampler(model, short_run(&expected), NULL));
    for (size_t i = 0; i < CALLERS; i++) {
        CHECK(pthread_join(callers[i].thread, NULL) == 0);
        CHECK(same_output(&found[i], &expected));
    }
}

/* After a failure, the same call goes on to the draws of an untroubled run. */
static fmc_status sample_with_retry(const fmc_host *host, fmc_error *error) {
    fmc_sampler_options options = short_run(found);
    fmc_sampler *sampler;
    fmc_status status = fmc_sampler_create(troubled, &options, host, &sampler, error);
    if (!status) {
        status = fmc_sampler_advance(sampler, UINT64_MAX, error);
        if (status) CHECK_OK(fmc_sampler_advance(sampler, UINT64_MAX, NULL));
        fmc_sampler_free(sampler);
        CHECK(same_output(found, &expected));
    }
    return status;
}

static void failures_lose_nothing(void) {
    write_recipe(&current, "mixture", "gibbs", "poisson", N);
    fmc_model *model = create_current();
    troubled = model;
    finish(open_sampler(troubled, short_run(&expected), NULL));
    survives_failed_allocations(sample_with_retry, 4);
#ifdef WRAPS_PTHREAD_CREATE
    /* The burn-in and the draws each start the limit's threads, less the caller's own. */
    CHECK(fail_in_turn(FMC_NO_THREAD, sample_with_retry, 4) == 2 * 3);
#endif
    fmc_model_free(model);
}

static int cancel_now_and_then(void *polls) { return ++*(atomic_int *)polls % 97 == 0; }

/* With more chains than threads, a chain passes between threads, and cancels leave them uneven. */
static void chains_change_hands(void) {
    enum { MANY = 5, LONG = 60 };
    static double traces[2][MANY * LONG];
    write_recipe(&current, "mixture", "gibbs", "normal", 45);
    fmc_model *model = create_current();
    atomic_int polls = 0;
    for (int threads = 1; threads < MANY; threads++) {
        double *trace = memset(traces[threads > 1], 0, sizeof *traces);
        fmc_sampler_options options = {.struct_size = sizeof options,
                                       .burn = 20,
                                       .chains = MANY,
                                       .draws = LONG,
                                       .log_posterior = trace};
        fmc_host host = {.struct_size = sizeof host,
                         .cancelled = threads > 1 ? cancel_now_and_then : NULL,
                         .context = &polls,
                         .threads = threads};
        fmc_sampler *sampler = open_sampler(model, options, &host);
        fmc_status status;
        do status = fmc_sampler_advance(sampler, UINT64_MAX, NULL);
        while (status == FMC_CANCELLED);
        CHECK(status == FMC_OK && fmc_sampler_sweeps(sampler) == 20 + LONG);
        CHECK(!memcmp(trace, traces[0], sizeof *traces));
        fmc_sampler_free(sampler);
    }
    CHECK(polls > 97);
    fmc_model_free(model);
}

int main(void) {
    for_each_model(N, threads_change_no_draw);
    for_each_model(45, handles_are_independent);
    failures_lose_nothing();
    chains_change_hands();
    return 0;
}
