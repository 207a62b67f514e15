/* The little that the C tests share. Each test file is a program that exits with 0 on success. */
#ifndef FMC_CHECK_H
#define FMC_CHECK_H

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fastmcmc/base.h"

#define CHECK(condition)                                                                           \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition);                \
            exit(1);                                                                               \
        }                                                                                          \
    } while (0)
#define CHECK_OK(call) CHECK((call) == FMC_OK)
#define CHECK_NEAR(value, expected, tolerance) CHECK(fabs((value) - (expected)) <= (tolerance))

/* The call, given a local `error`, is refused with a message that holds `words`. */
#define CHECK_REFUSED(call, words)                                                                 \
    do {                                                                                           \
        fmc_error error = {{0}};                                                                   \
        CHECK((call) == FMC_BAD_ARGUMENT && strstr(error.message, words));                         \
    } while (0)

typedef struct {
    atomic_long until_failure, live;
} allocation_budget;

static inline void *allocate_within_budget(size_t bytes, void *context) {
    allocation_budget *budget = context;
    if (budget->until_failure-- == 0) return NULL;
    budget->live++;
    return malloc(bytes);
}

static inline void release_within_budget(void *memory, void *context) {
    ((allocation_budget *)context)->live--;
    free(memory);
}

/* Runs `work` with its first allocation failing, then its second, and so on until none does.
 * Each failure must come back as a status and a message, and nothing may leak. */
static inline void survives_failed_allocations(fmc_status (*work)(const fmc_host *, fmc_error *),
                                               int threads) {
    for (long failing = 0;; failing++) {
        allocation_budget budget = {failing, 0};
        fmc_host host = {.struct_size = sizeof host,
                         .allocate = allocate_within_budget,
                         .release = release_within_budget,
                         .context = &budget,
                         .threads = threads};
        fmc_error error = {{0}};
        fmc_status status = work(&host, &error);
        CHECK(budget.live == 0);
        if (budget.until_failure >= 0) {
            CHECK(status == FMC_OK && failing > 0);
            return;
        }
        CHECK(status == FMC_NO_MEMORY && error.message[0]);
    }
}

#endif
