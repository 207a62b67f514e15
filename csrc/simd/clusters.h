/* Quick k-means, for starting values. */
#ifndef FMC_CLUSTERS_H
#define FMC_CLUSTERS_H

#include "base/random.h"
#include "simd/dispatch.h"

/* The most centres that are seeded beyond those wanted. */
enum { FMC_SPARE_CENTRES = 24 };

typedef struct {
    /* d columns, `stride` (a multiple of 8) apart, of `count` points. */
    const double *points;
    size_t count, d, stride;
    /* Scratch: [stride] each, then [k + FMC_SPARE_CENTRES] times d and times 1. */
    double *distance;
    int64_t *nearest;
    double *centres, *sizes;
} fmc_points;

typedef struct {
    /* Seeds k + spare centres (Arthur and Vassilvitskii 2007), merges down to k (Ward 1963) and
     * refines. Spare centres keep a small cluster from being missed. */
    void (*cluster)(const fmc_points *points, size_t k, size_t spare, fmc_stream *stream,
                    uint8_t *labels);
} fmc_cluster_kernels;

FMC_DECLARE_TARGETS(fmc_cluster_kernels, fmc_cluster_kernels);

#endif
