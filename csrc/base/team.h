/* Threads that live for one library call. None outlives it, so a later fork is safe. */
#ifndef FMC_TEAM_H
#define FMC_TEAM_H

#include "base/status.h"

typedef struct fmc_team fmc_team;
typedef void fmc_task(void *context, size_t worker, size_t workers);
typedef void fmc_part_task(void *context, size_t worker, size_t part);

/* A team of one is NULL and costs nothing. `host` has been through fmc_read_host. */
FMC_CHECKED fmc_status fmc_team_start(const fmc_host *host, size_t workers, fmc_team **team,
                                      fmc_error *error);

/* Runs the task once on every worker, the caller being worker 0, and waits for all. */
void fmc_team_run(fmc_team *team, fmc_task *task, void *context);

/* Runs the task once on every part, and waits for all. Any worker may get any part. */
void fmc_team_run_parts(fmc_team *team, size_t parts, fmc_part_task *task, void *context);

void fmc_team_stop(fmc_team *team);

/* Start, run and stop, for work that has one parallel step. */
FMC_CHECKED fmc_status fmc_parallel(const fmc_host *host, size_t workers, fmc_task *task,
                                    void *context, fmc_error *error);

/* Where share `index` starts when `count` items are cut evenly into `shares`. */
static inline size_t fmc_share_start(size_t count, size_t index, size_t shares) {
    return index == 0 ? 0 : index == shares ? count : count * index / shares;
}

#endif
