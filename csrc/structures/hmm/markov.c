#include "structures/hmm/markov.h"

#include <string.h>

fmc_markov fmc_markov_create(size_t k, fmc_arena *arena) {
    size_t stride = fmc_round_up(k, 8), cells = k * stride;
    fmc_markov markov = {.k = k, .stride = stride};
    markov.transition = FMC_TAKE(arena, double, cells);
    markov.transposed = FMC_TAKE(arena, double, cells);
    markov.log_transition = FMC_TAKE(arena, double, cells);
    markov.initial = FMC_TAKE(arena, double, stride);
    return markov;
}

void fmc_markov_set(fmc_markov *markov, const double *transition) {
    size_t k = markov->k, stride = markov->stride;
    for (size_t i = 0; i < k; i++) {
        for (size_t j = 0; j < k; j++) {
            double p = transition[i * k + j];
            markov->transition[i * stride + j] = markov->transposed[j * stride + i] = p;
            markov->log_transition[i * stride + j] = log(p);
        }
    }
}

static bool reaches_all(size_t k, const double *matrix, size_t row_step, size_t column_step) {
    uint8_t queue[FMC_MAX_COMPONENTS] = {0};
    bool seen[FMC_MAX_COMPONENTS] = {true};
    size_t found = 1;
    for (size_t head = 0; head < found; head++) {
        for (size_t j = 0; j < k; j++) {
            if (seen[j] || !(matrix[queue[head] * row_step + j * column_step] > 0)) continue;
            seen[j] = true;
            queue[found++] = (uint8_t)j;
        }
    }
    return found == k;
}

bool fmc_irreducible(size_t k, const double *matrix) {
    return reaches_all(k, matrix, k, 1) && reaches_all(k, matrix, 1, k);
}

/* Grassmann, Taksar and Heyman (1985): states are censored from the last down. Nothing is
 * subtracted, so the law is accurate however sticky the chain. Row n of `reduced` is left with the
 * law of the next lower state that n leads to, and on the diagonal the chance of moving there. */
bool fmc_stationary(size_t k, const double *transition, double *reduced, double *law) {
    memcpy(reduced, transition, k * k * sizeof *reduced);
    for (size_t n = k - 1; n > 0; n--) {
        double *row = reduced + n * k, leaving = 0;
        for (size_t j = 0; j < n; j++) leaving += row[j];
        if (!(leaving > 0)) return false;
        for (size_t j = 0; j < n; j++) row[j] /= leaving;
        row[n] = leaving;
        for (size_t i = 0; i < n; i++) {
            double *other = reduced + i * k, through = other[n];
            for (size_t j = 0; j < n; j++) other[j] += through * row[j];
        }
    }
    law[0] = 1;
    for (size_t n = 1; n < k; n++) {
        double arriving = 0, leaving = reduced[n * k + n];
        for (size_t i = 0; i < n; i++) arriving += law[i] * reduced[i * k + n];
        double below = leaving / (arriving + leaving);
        for (size_t i = 0; i < n; i++) law[i] *= below;
        law[n] = arriving / (arriving + leaving);
    }
    return true;
}

fmc_status fmc_refuse_impossible(const uint8_t *last, size_t step, fmc_error *error) {
    size_t sequence = 0, start = 0;
    for (size_t t = 0; t < step; t++)
        if (last[t]) sequence++, start = t + 1;
    return FMC_FAIL(error, FMC_NUMERICAL,
                    "the data are impossible at sequence %zu, step %zu (row %zu, all counted from "
                    "0): no state that can be reached there can emit it. Check that row, and the "
                    "zeros of the transition matrix and of the initial law",
                    sequence, step - start, step);
}
