#include <stdlib.h>
#include <string.h>

#include "simd/dispatch.h"

static const char *const level_names[] = {"baseline", "avx2", "avx512", "neon"};

static bool supported(fmc_level level) {
#if defined(__x86_64__)
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
    if (level == FMC_AVX2) return avx2;
    if (level == FMC_AVX512)
        return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
               __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
#elif defined(__aarch64__)
    if (level == FMC_NEON) return true;
#endif
    return level == FMC_BASELINE;
}

/* The best supported level that has this name, or any name if it is empty; -1 if none. */
static int find_level(const char *name) {
    int level = FMC_NEON;
    while (level >= 0 &&
           !(supported((fmc_level)level) && (!*name || !strcmp(name, level_names[level]))))
        level--;
    return level;
}

fmc_status fmc_choose_level(fmc_level *level, fmc_error *error) {
    const char *wanted = getenv("FASTMCMC_SIMD");
    int found = find_level(wanted ? wanted : "");
    FMC_REQUIRE(
        found >= 0, error,
        "FASTMCMC_SIMD is \"%.40s\", which this machine cannot run; unset it, or use a level "
        "from \"baseline\" to \"%s\"",
        wanted, level_names[find_level("")]);
    *level = (fmc_level)found;
    return FMC_OK;
}

fmc_status fmc_simd_level(const char **name, fmc_error *error) {
    FMC_REQUIRE(name, error, "name is NULL");
    fmc_level level;
    FMC_TRY(fmc_choose_level(&level, error));
    *name = level_names[level];
    return FMC_OK;
}

int fmc_simd_available(const char *name) { return name && *name && find_level(name) >= 0; }
