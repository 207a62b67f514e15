/* The check on a saved state. It finds damage, not tampering. */
#ifndef FMC_HASH_H
#define FMC_HASH_H

#include <stdint.h>
#include <string.h>

/* FNV-1a over 64-bit words; `size` is a multiple of 8. */
static inline uint64_t fmc_hash(const void *bytes, size_t size) {
    uint64_t hash = 0xcbf29ce484222325, word;
    for (size_t i = 0; i < size; i += 8) {
        memcpy(&word, (const char *)bytes + i, 8);
        hash = (hash ^ word) * 0x100000001b3;
    }
    return hash;
}

#endif
