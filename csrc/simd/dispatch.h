/* Choosing among the copies of a file that is compiled once per SIMD target.
 *
 * Such a file exports one constant table of functions:
 *     const my_kernels FMC_TARGETED(fmc_my_kernels) = {...};
 * its header declares every copy:
 *     FMC_DECLARE_TARGETS(my_kernels, fmc_my_kernels);
 * and ordinary code picks one:
 *     const my_kernels *kernels = FMC_DISPATCH(fmc_my_kernels, level);
 */
#ifndef FMC_DISPATCH_H
#define FMC_DISPATCH_H

#include "base/status.h"

typedef enum { FMC_BASELINE, FMC_AVX2, FMC_AVX512, FMC_NEON } fmc_level;

/* Reads the environment, so call it once per handle or public call. */
FMC_CHECKED fmc_status fmc_choose_level(fmc_level *level, fmc_error *error);

#define FMC_JOIN_(name, target) name##_##target
#define FMC_JOIN(name, target) FMC_JOIN_(name, target)
#define FMC_TARGETED(name) FMC_JOIN(name, FMC_TARGET)

#if defined(__x86_64__)
#define FMC_DECLARE_TARGETS(type, name)                                                            \
    extern const type name##_baseline, name##_avx2, name##_avx512
#define FMC_DISPATCH(name, level)                                                                  \
    ((level) == FMC_AVX512 ? &name##_avx512 : (level) == FMC_AVX2 ? &name##_avx2 : &name##_baseline)
#elif defined(__aarch64__)
#define FMC_DECLARE_TARGETS(type, name) extern const type name##_baseline, name##_neon
#define FMC_DISPATCH(name, level) ((level) == FMC_NEON ? &name##_neon : &name##_baseline)
#else
#define FMC_DECLARE_TARGETS(type, name) extern const type name##_baseline
#define FMC_DISPATCH(name, level) ((void)(level), &name##_baseline)
#endif

#endif
