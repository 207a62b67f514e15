/* An arena owns all the memory of a handle or a call, so that one release undoes any failure. */
#ifndef FMC_MEMORY_H
#define FMC_MEMORY_H

#include "base/status.h"

typedef struct {
    fmc_host host;
    struct fmc_block *blocks;
    /* Bytes of the first request that failed; later requests then fail at once. */
    double refused;
} fmc_arena;

/* Reads and checks the caller's host. The arena is safe to release even if this fails. */
FMC_CHECKED fmc_status fmc_arena_open(fmc_arena *arena, const fmc_host *host, fmc_error *error);

/* Zeroed, 64-byte aligned, and followed by 64 spare bytes for a last vector. NULL on failure:
 * take everything that a step needs, then ask fmc_arena_status once. */
void *fmc_arena_take(fmc_arena *arena, size_t count, size_t size);
#define FMC_TAKE(arena, type, count) ((type *)fmc_arena_take(arena, count, sizeof(type)))

FMC_CHECKED fmc_status fmc_arena_status(const fmc_arena *arena, fmc_error *error);

/* The arena may itself lie in memory that it owns. */
void fmc_arena_release(fmc_arena *arena);

/* Allocates a zeroed handle whose first member is the arena that owns it. */
FMC_CHECKED fmc_status fmc_handle_create(const fmc_host *host, size_t size, void **handle,
                                         fmc_error *error);

static inline size_t fmc_round_up(size_t value, size_t step) {
    return (value + step - 1) / step * step;
}

#endif
