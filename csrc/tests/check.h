/* The little that the C tests share. Each test file is a program that exits with 0 on success. */
#ifndef FMC_CHECK_H
#define FMC_CHECK_H

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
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

/* The thread creation that finds this at zero fails. */
static atomic_long threads_until_failure = -1;

#ifdef WRAPS_PTHREAD_CREATE
typedef int thread_creator(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);
thread_creator __real_pthread_create, __wrap_pthread_create;

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                          void *argument) {
    if (threads_until_failure-- == 0) return EAGAIN;
    return __real_pthread_create(thread, attributes, run, argument);
}
#endif

typedef fmc_status hosted_work(const fmc_host *, fmc_error *);

/* Runs `work` with its first allocation or thread failing, then its second, and so on until none
 * does. Each failure must come back as this status and a message, and nothing may leak. Returns the
 * number of failures. */
static inline long fail_in_turn(fmc_status expected, hosted_work *work, int threads) {
    for (long failing = 0;; failing++) {
        allocation_budget budget = {-1, 0};
        atomic_long *countdown =
            expected == FMC_NO_THREAD ? &threads_until_failure : &budget.until_failure;
        *countdown = failing;
        fmc_host host = {.struct_size = sizeof host,
                         .allocate = allocate_within_budget,
                         .release = release_within_budget,
                         .context = &budget,
                         .threads = threads};
        fmc_error error = {{0}};
        fmc_status status = work(&host, &error);
        bool failed = atomic_exchange(countdown, -1) < 0;
        if (status != (failed ? expected : FMC_OK))
            fprintf(stderr, "status %d at turn %ld: %s\n", status, failing, error.message);
        CHECK(budget.live == 0);
        CHECK(failed ? status == expected && error.message[0] : status == FMC_OK);
        if (!failed) return failing;
    }
}

/* Fails each allocation in turn, and then each thread. */
static inline void survives_failed_allocations(hosted_work *work, int threads) {
    CHECK(fail_in_turn(FMC_NO_MEMORY, work, threads) > 0);
    long started = fail_in_turn(FMC_NO_THREAD, work, threads);
    CHECK(threads > 1 || started == 0);
}

#endif
