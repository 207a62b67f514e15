#include "simd/clusters.h"

#include "simd/vector.h"

/* Gives centre c the points to which it is the nearest so far. */
static void attract(const fmc_points *self, size_t c) {
    const double *centre = self->centres + c * self->d;
    for (size_t i = 0; i < self->count; i += DOUBLE_LANES) {
        vd distance = {0}, best = c ? vd_load(self->distance + i) : vd_all(INFINITY);
        for (size_t l = 0; l < self->d; l++) {
            vd gap = vd_load(self->points + l * self->stride + i) - centre[l];
            distance += gap * gap;
        }
        vl nearer = (vl)(distance < best);
        vd_store(self->distance + i, vd_min(distance, best));
        vl_store(self->nearest + i, (nearer & (int64_t)c) | (~nearer & vl_load(self->nearest + i)));
    }
}

/* A point, with probability proportional to its distance. */
static size_t far_point(const fmc_points *self, fmc_stream *stream) {
    vd sums = {0};
    size_t i = 0;
    for (size_t pad = self->count; pad < self->stride; pad++) self->distance[pad] = 0;
    for (; i < self->count; i += DOUBLE_LANES) sums += vd_load(self->distance + i);
    if (!(vd_sum(sums) > 0)) return fmc_index(stream, self->count);
    double lane_sums[DOUBLE_LANES];
    vd_store(lane_sums, sums);
    i = fmc_categorical(stream, DOUBLE_LANES, lane_sums);
    double left = fmc_uniform(stream) * lane_sums[i];
    while (i + DOUBLE_LANES < self->count && (left -= self->distance[i]) > 0) i += DOUBLE_LANES;
    return i;
}

/* An empty centre moves to the origin, the middle of the points. */
static void recentre(const fmc_points *self, size_t centres) {
    size_t d = self->d;
    memset(self->centres, 0, centres * d * sizeof(double));
    memset(self->sizes, 0, centres * sizeof(double));
    for (size_t i = 0; i < self->count; i++) {
        size_t c = (size_t)self->nearest[i];
        self->sizes[c]++;
        for (size_t l = 0; l < d; l++)
            self->centres[c * d + l] += self->points[l * self->stride + i];
    }
    for (size_t c = 0; c < centres; c++)
        for (size_t l = 0; l < d; l++) self->centres[c * d + l] /= FMC_MAX(self->sizes[c], 1);
}

/* Joins the pair that adds least to the sum of squares; the last centre fills the hole. */
static void merge_closest(const fmc_points *self, size_t centres) {
    size_t d = self->d, keep = 0, drop = 1;
    double least = INFINITY, *size = self->sizes, *centre = self->centres;
    for (size_t a = 0; a < centres; a++) {
        for (size_t b = a + 1; b < centres; b++) {
            double cost = 0, total = FMC_MAX(size[a] + size[b], 1);
            for (size_t l = 0; l < d; l++)
                cost += (centre[a * d + l] - centre[b * d + l]) *
                        (centre[a * d + l] - centre[b * d + l]);
            cost *= size[a] * size[b];
            if (cost < least * total) least = cost / total, keep = a, drop = b;
        }
    }
    double share = size[drop] / FMC_MAX(size[keep] + size[drop], 1);
    for (size_t l = 0; l < d; l++) {
        centre[keep * d + l] += share * (centre[drop * d + l] - centre[keep * d + l]);
        centre[drop * d + l] = centre[(centres - 1) * d + l];
    }
    size[keep] += size[drop];
    size[drop] = size[centres - 1];
}

static void cluster(const fmc_points *self, size_t k, size_t spare, fmc_stream *stream,
                    uint8_t *labels) {
    size_t centres = k + spare;
    for (size_t c = 0; c < centres; c++) {
        size_t seed = c ? far_point(self, stream) : fmc_index(stream, self->count);
        for (size_t l = 0; l < self->d; l++)
            self->centres[c * self->d + l] = self->points[l * self->stride + seed];
        attract(self, c);
    }
    for (int round = 0; round < 2; round++) {
        recentre(self, centres);
        for (; centres > k; centres--) merge_closest(self, centres);
        for (size_t c = 0; c < k; c++) attract(self, c);
    }
    for (size_t i = 0; i < self->count; i++) labels[i] = (uint8_t)self->nearest[i];
}

const fmc_cluster_kernels FMC_TARGETED(fmc_cluster_kernels) = {.cluster = cluster};
