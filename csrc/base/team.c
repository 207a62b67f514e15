#include "base/team.h"

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "base/memory.h"

/* Steps of a sweep are microseconds apart, far less than a wake-up takes, so a waiter spins first.
 * It then yields, in case the thread it waits for needs this core, and at last sleeps. */
enum { SPINS = 200, YIELDS = 200 };

typedef struct {
    fmc_team *team;
    size_t index;
    pthread_t thread;
} member;

/* How far a worker's share of the parts has been taken. */
typedef struct {
    _Alignas(64) atomic_size_t next_part;
} cursor;

struct fmc_team {
    fmc_arena arena;
    member *members;
    cursor *cursors;
    size_t workers, started;
    pthread_mutex_t lock;
    pthread_cond_t changed;
    fmc_task *task; /* NULL tells the members to leave. */
    void *context;
    _Alignas(64) atomic_size_t posted;
    _Alignas(64) atomic_size_t finished;
    _Alignas(64) atomic_size_t sleepers;
};

static void relax(void) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

static void await(fmc_team *team, atomic_size_t *counter, size_t value) {
    for (int attempt = 0; attempt < SPINS + YIELDS; attempt++) {
        if (atomic_load(counter) == value) return;
        if (attempt < SPINS) relax();
        else sched_yield();
    }
    pthread_mutex_lock(&team->lock);
    atomic_fetch_add(&team->sleepers, 1);
    while (atomic_load(counter) != value) pthread_cond_wait(&team->changed, &team->lock);
    atomic_fetch_sub(&team->sleepers, 1);
    pthread_mutex_unlock(&team->lock);
}

static size_t announce(fmc_team *team, atomic_size_t *counter) {
    size_t value = atomic_fetch_add(counter, 1) + 1;
    if (atomic_load(&team->sleepers) > 0) {
        pthread_mutex_lock(&team->lock);
        pthread_cond_broadcast(&team->changed);
        pthread_mutex_unlock(&team->lock);
    }
    return value;
}

static void *serve(void *argument) {
    member *self = argument;
    fmc_team *team = self->team;
    for (size_t round = 1;; round++) {
        await(team, &team->posted, round);
        if (!team->task) return NULL;
        team->task(team->context, self->index, team->workers);
        announce(team, &team->finished);
    }
}

fmc_status fmc_team_start(const fmc_host *host, size_t workers, fmc_team **out, fmc_error *error) {
    *out = NULL;
    if (workers <= 1) return FMC_OK;
    void *handle;
    FMC_TRY(fmc_handle_create(host, sizeof(fmc_team), &handle, error));
    fmc_team *team = handle;
    team->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    team->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
    team->workers = workers;
    team->members = FMC_TAKE(&team->arena, member, workers - 1);
    team->cursors = FMC_TAKE(&team->arena, cursor, workers);
    fmc_status status = fmc_arena_status(&team->arena, error);
    while (status == FMC_OK && team->started < workers - 1) {
        member *next = &team->members[team->started];
        *next = (member){.team = team, .index = team->started + 1};
        if (pthread_create(&next->thread, NULL, serve, next) == 0) team->started++;
        else
            status = FMC_FAIL(error, FMC_NO_THREAD,
                              "could not start thread %zu of %zu; use fewer threads",
                              next->index + 1, workers);
    }
    if (status == FMC_OK) *out = team;
    else fmc_team_stop(team);
    return status;
}

void fmc_team_run(fmc_team *team, fmc_task *task, void *context) {
    if (!team) {
        task(context, 0, 1);
        return;
    }
    team->task = task;
    team->context = context;
    size_t round = announce(team, &team->posted);
    task(context, 0, team->workers);
    await(team, &team->finished, round * (team->workers - 1));
}

typedef struct {
    cursor *cursors;
    size_t parts;
    fmc_part_task *task;
    void *context;
} parted_job;

/* Its own share first, which is in its cache, and then what slower workers have left. */
static void take_parts(void *context, size_t worker, size_t workers) {
    const parted_job *job = context;
    for (size_t i = 0; i < workers; i++) {
        size_t owner = (worker + i) % workers,
               end = fmc_share_start(job->parts, owner + 1, workers);
        atomic_size_t *next = &job->cursors[owner].next_part;
        for (size_t part; *next < end && (part = (*next)++) < end;)
            job->task(job->context, worker, part);
    }
}

void fmc_team_run_parts(fmc_team *team, size_t parts, fmc_part_task *task, void *context) {
    if (!team) {
        for (size_t part = 0; part < parts; part++) task(context, 0, part);
        return;
    }
    for (size_t i = 0; i < team->workers; i++)
        team->cursors[i].next_part = fmc_share_start(parts, i, team->workers);
    fmc_team_run(team, take_parts, &(parted_job){team->cursors, parts, task, context});
}

void fmc_team_stop(fmc_team *team) {
    if (!team) return;
    team->task = NULL;
    announce(team, &team->posted);
    for (size_t i = 0; i < team->started; i++) pthread_join(team->members[i].thread, NULL);
    pthread_cond_destroy(&team->changed);
    pthread_mutex_destroy(&team->lock);
    fmc_arena_release(&team->arena);
}

fmc_status fmc_parallel(const fmc_host *host, size_t workers, fmc_task *task, void *context,
                        fmc_error *error) {
    fmc_team *team;
    FMC_TRY(fmc_team_start(host, workers, &team, error));
    fmc_team_run(team, task, context);
    fmc_team_stop(team);
    return FMC_OK;
}
