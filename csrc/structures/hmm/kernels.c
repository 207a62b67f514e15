/* The public recursions, on a caller's log-emissions. */
#include <string.h>

#include "fastmcmc/hmm.h"
#include "model/model.h"
#include "structures/hmm/markov.h"

typedef enum { FFBS, FORWARD, SMOOTH, VITERBI } recursion;

typedef struct {
    recursion kind;
    uint64_t seed;
    uint8_t *path;
    double *laws;
    fmc_hmm_input input;
    fmc_arena arena;
    const fmc_serial_kernels *kernels;
    fmc_markov markov;
    fmc_steps steps;
} call;

static fmc_status check_k(size_t k, fmc_error *error) {
    FMC_REQUIRE(k >= 1 && k <= FMC_MAX_COMPONENTS, error,
                "the number of states must be from 1 to %d, got %zu", FMC_MAX_COMPONENTS, k);
    return FMC_OK;
}

static fmc_status check_laws(const char *name, const double *laws, size_t rows, size_t k,
                             fmc_error *error) {
    FMC_REQUIRE(laws, error, "%s must not be NULL", name);
    fmc_parameter shape = {
        .name = name, .size = rows * k, .rank = 2, .shape = {rows, k}, .domain = FMC_SIMPLEX};
    return fmc_check_parameter("", &shape, laws, NULL, error);
}

static fmc_status mark_ends(const fmc_hmm_input *input, uint8_t *last, fmc_error *error) {
    FMC_REQUIRE(!input->lengths == !input->sequences, error,
                "lengths and sequences must be given together");
    size_t n = input->n, total = input->lengths ? 0 : n;
    for (size_t s = 0; s < input->sequences; s++) {
        FMC_REQUIRE(input->lengths[s] >= 1 && input->lengths[s] <= n, error,
                    "lengths[%zu] must be from 1 to the %zu rows of log_emission, got %zu", s, n,
                    input->lengths[s]);
        if ((total += input->lengths[s]) <= n) last[total - 1] = 0xff;
    }
    FMC_REQUIRE(total == n, error, "lengths must sum to the %zu rows of log_emission, got %zu", n,
                total);
    if (n) last[n - 1] = 0xff;
    return FMC_OK;
}

static fmc_status read_input(call *self, const fmc_hmm_input *given, fmc_error *error) {
    const fmc_hmm_input *input = &self->input;
    fmc_level level;
    FMC_TRY(fmc_read_options("input", given, &self->input, sizeof self->input, error));
    FMC_TRY(check_k(input->k, error));
    FMC_TRY(check_laws("transition", input->transition, input->k, input->k, error));
    FMC_TRY(check_laws("initial", input->initial, 1, input->k, error));
    FMC_REQUIRE(input->n == 0 || (input->log_emission && (self->path || self->laws)), error,
                "log_emission and the output must not be NULL");
    FMC_TRY(fmc_choose_level(&level, error));
    self->kernels = FMC_DISPATCH(fmc_serial_kernels, level);
    self->markov = fmc_markov_create(input->k, &self->arena);
    uint8_t *last = FMC_TAKE(&self->arena, uint8_t, input->n);
    FMC_TRY(fmc_arena_status(&self->arena, error));
    fmc_markov_set(&self->markov, input->transition);
    memcpy(self->markov.initial, input->initial, input->k * sizeof(double));
    self->steps = (fmc_steps){&self->markov, last, input->n};
    return mark_ends(input, last, error);
}

static fmc_status refuse_invalid(const fmc_hmm_input *input, fmc_error *error) {
    size_t i = 0;
    while (i + 1 < input->n * input->k && input->log_emission[i] < INFINITY) i++;
    return FMC_FAIL(error, FMC_BAD_ARGUMENT,
                    "log_emission must be finite or -inf, but row %zu has %g; a missing "
                    "observation is a row of zeros",
                    i / input->k, input->log_emission[i]);
}

static fmc_status recurse(call *self, double *value, fmc_error *error) {
    const fmc_hmm_input *input = &self->input;
    const fmc_serial_kernels *kernels = self->kernels;
    size_t n = input->n, k = input->k;
    if (self->kind == VITERBI) {
        uint8_t *origins = fmc_arena_take(&self->arena, n, k);
        FMC_TRY(fmc_arena_status(&self->arena, error));
        fmc_filter_result best =
            kernels->viterbi(self->steps, input->log_emission, origins, self->path);
        *value = best.log_likelihood;
        /* Otherwise the filter finds what is wrong. */
        if (!best.invalid && isfinite(*value)) return FMC_OK;
    }
    double *laws = self->laws ? self->laws : fmc_arena_take(&self->arena, n, k * sizeof(double));
    FMC_TRY(fmc_arena_status(&self->arena, error));
    double law[FMC_MAX_COMPONENTS];
    memcpy(law, input->initial, k * sizeof *law);
    fmc_filter_result result = kernels->filter(self->steps, input->log_emission, law, laws, NULL);
    if (result.invalid) return refuse_invalid(input, error);
    bool possible = result.impossible == SIZE_MAX;
    if (!possible && self->kind != FORWARD)
        return fmc_refuse_impossible(self->steps.last, result.impossible, error);
    *value = possible ? result.log_likelihood : -INFINITY;
    FMC_REQUIRE(self->kind != VITERBI && (!possible || isfinite(*value)), error,
                "the sum of log_emission overflows; subtract a constant from each row");
    fmc_stream stream = fmc_stream_open(self->seed, 0, 0, 0);
    if (self->kind == FFBS) kernels->draw(self->steps, laws, 0, &stream, self->path);
    if (self->kind == FORWARD) kernels->probabilities(laws, n, k);
    if (self->kind == SMOOTH) kernels->smooth(self->steps, laws, law, NULL);
    return FMC_OK;
}

static fmc_status run(call self, const fmc_hmm_input *input, const fmc_host *host, double *value,
                      fmc_error *error) {
    double unwanted;
    FMC_TRY(fmc_arena_open(&self.arena, host, error));
    fmc_status status = read_input(&self, input, error);
    if (status == FMC_OK) status = recurse(&self, value ? value : &unwanted, error);
    fmc_arena_release(&self.arena);
    return status;
}

fmc_status fmc_hmm_ffbs(const fmc_hmm_input *input, uint64_t seed, const fmc_host *host,
                        uint8_t *path, double *log_likelihood, fmc_error *error) {
    return run((call){.kind = FFBS, .seed = seed, .path = path}, input, host, log_likelihood,
               error);
}

fmc_status fmc_hmm_forward(const fmc_hmm_input *input, const fmc_host *host, double *filtered,
                           double *log_likelihood, fmc_error *error) {
    return run((call){.kind = FORWARD, .laws = filtered}, input, host, log_likelihood, error);
}

fmc_status fmc_hmm_smooth(const fmc_hmm_input *input, const fmc_host *host, double *smoothed,
                          double *log_likelihood, fmc_error *error) {
    return run((call){.kind = SMOOTH, .laws = smoothed}, input, host, log_likelihood, error);
}

fmc_status fmc_hmm_viterbi(const fmc_hmm_input *input, const fmc_host *host, uint8_t *path,
                           double *log_probability, fmc_error *error) {
    return run((call){.kind = VITERBI, .path = path}, input, host, log_probability, error);
}

static fmc_status find_laws(const double *transitions, size_t count, size_t k, fmc_arena *arena,
                            double *laws, fmc_error *error) {
    double *reduced = FMC_TAKE(arena, double, k *k);
    FMC_TRY(fmc_arena_status(arena, error));
    for (size_t i = 0; i < count; i++, transitions += k * k) {
        FMC_TRY(check_laws("transition", transitions, k, k, error));
        FMC_REQUIRE(fmc_stationary(k, transitions, reduced, laws + i * k), error,
                    "transition is reducible, so it has no stationary law to start from; give "
                    "initial");
    }
    return FMC_OK;
}

fmc_status fmc_hmm_stationary(const double *transitions, size_t count, size_t k,
                              const fmc_host *host, double *laws, fmc_error *error) {
    FMC_TRY(check_k(k, error));
    FMC_REQUIRE(count == 0 || (transitions && laws), error,
                "transitions and laws must not be NULL");
    fmc_arena arena;
    FMC_TRY(fmc_arena_open(&arena, host, error));
    fmc_status status = find_laws(transitions, count, k, &arena, laws, error);
    fmc_arena_release(&arena);
    return status;
}
