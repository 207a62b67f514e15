#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64, SPARE = 64 };

struct fmc_block {
    struct fmc_block *next;
};

fmc_status fmc_arena_open(fmc_arena *arena, const fmc_host *host, fmc_error *error) {
    fmc_host checked;
    fmc_status status = fmc_read_host(host, &checked, error);
    *arena = (fmc_arena){.host = checked};
    return status;
}

void *fmc_arena_take(fmc_arena *arena, size_t count, size_t size) {
    if (arena->refused > 0) return NULL;
    struct fmc_block *block = NULL;
    size_t bytes;
    if (!__builtin_mul_overflow(count, size, &bytes) && bytes < PTRDIFF_MAX / 2) {
        bytes += sizeof *block + ALIGNMENT + SPARE;
        if (!arena->host.allocate) block = calloc(1, bytes);
        else if ((block = arena->host.allocate(bytes, arena->host.context)))
            memset(block, 0, bytes);
    }
    if (!block) {
        arena->refused = FMC_MAX((double)count * (double)size, 1);
        return NULL;
    }
    block->next = arena->blocks;
    arena->blocks = block;
    char *start = (char *)(block + 1);
    return start + (-(uintptr_t)start & (ALIGNMENT - 1));
}

fmc_status fmc_arena_status(const fmc_arena *arena, fmc_error *error) {
    if (arena->refused == 0) return FMC_OK;
    return FMC_FAIL(error, FMC_NO_MEMORY, "could not allocate %.0f bytes; try a smaller problem",
                    arena->refused);
}

void fmc_arena_release(fmc_arena *arena) {
    fmc_host host = arena->host;
    struct fmc_block *block = arena->blocks;
    arena->blocks = NULL;
    while (block) {
        struct fmc_block *next = block->next;
        if (host.release) host.release(block, host.context);
        else free(block);
        block = next;
    }
}

fmc_status fmc_handle_create(const fmc_host *host, size_t size, void **handle, fmc_error *error) {
    fmc_arena arena;
    *handle = NULL;
    FMC_TRY(fmc_arena_open(&arena, host, error));
    fmc_arena *first_member = fmc_arena_take(&arena, 1, size);
    if (first_member) *first_member = arena;
    *handle = first_member;
    return fmc_arena_status(&arena, error);
}
