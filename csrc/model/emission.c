#include "model/emission.h"

#include <string.h>

enum { TILE_DOUBLES = 2048, WIDEST_TILE = 512 };

size_t fmc_tile_width(size_t k) {
    size_t width = WIDEST_TILE;
    while (width > FMC_SLOT_PADDING && width * k > TILE_DOUBLES) width /= 2;
    return width;
}

fmc_worker fmc_worker_create(const fmc_model *model, fmc_arena *arena) {
    size_t k = model->k;
    fmc_worker worker = {.tile = fmc_tile_width(k)};
    /* Rows a power of two apart would compete for the same cache sets. */
    worker.stride = worker.tile + 8;
    worker.densities = FMC_TAKE(arena, double, k *worker.stride);
    worker.log_total = FMC_TAKE(arena, double, worker.tile);
    worker.scratch = FMC_TAKE(arena, double, model->family.scratch_size);
    worker.present_labels = FMC_TAKE(arena, uint8_t, FMC_BLOCK);
    worker.sizes = FMC_TAKE(arena, uint32_t, k);
    worker.overlap = FMC_TAKE(arena, uint32_t, k *k);
    return worker;
}

static const double zeros[FMC_MAX_COMPONENTS];

/* Sets the marked columns of a tile to `values`. */
static void fill_marked(const uint8_t *marks, size_t count, size_t k, const double *values,
                        double *tile, size_t stride) {
    for (size_t i = 0; i < count; i += 8) {
        uint64_t eight;
        memcpy(&eight, marks + i, sizeof eight);
        for (eight &= 0x0101010101010101; eight; eight &= eight - 1) {
            double *column = tile + i + (size_t)__builtin_ctzll(eight) / 8;
            for (size_t j = 0; j < k; j++) column[j * stride] = values[j];
        }
    }
}

void fmc_log_densities(const fmc_model *model, const fmc_table *table, const double *prepared,
                       const double *offset, fmc_worker *worker, size_t first, size_t count,
                       double *out, size_t stride) {
    const fmc_family *family = &model->family;
    if (!offset) offset = zeros;
    if (model->present == 0) {
        for (size_t j = 0; j < family->k; j++)
            for (size_t i = 0; i < count; i++) out[j * stride + i] = offset[j];
        return;
    }
    family->ops->log_density(family, prepared, offset,
                             (fmc_tile){table, first, count, worker->scratch}, out, stride);
    if (table->absent) fill_marked(table->absent + first, count, family->k, offset, out, stride);
}

void fmc_draw_independent(const fmc_model *model, const fmc_table *table, const double *prepared,
                          const double *log_weight, fmc_worker *worker, size_t first, size_t count,
                          fmc_stream *stream, uint8_t *labels) {
    size_t stride = worker->stride;
    for (size_t end = first + count; first < end; first += worker->tile) {
        size_t width = FMC_MIN(worker->tile, end - first);
        fmc_log_densities(model, table, prepared, log_weight, worker, first, width,
                          worker->densities, stride);
        model->kernels->draw(worker->densities, stride, model->k, width, stream, labels + first);
    }
}

static void gather_block(const fmc_model *model, const double *prepared, fmc_worker *worker,
                         fmc_tile tile, const uint8_t *labels, fmc_stream *stream,
                         double *statistics) {
    const fmc_family *family = &model->family;
    size_t k = family->k;
    uint32_t sizes[FMC_MAX_COMPONENTS];
    memset(sizes, 0, k * sizeof *sizes);
    if (tile.table->absent) {
        model->kernels->count(labels, tile.count, k, worker->sizes);
        if (model->present == 0) return;
        for (size_t i = 0; i < fmc_round_up(tile.count, FMC_SLOT_PADDING); i += 8) {
            uint64_t eight, absent;
            memcpy(&eight, labels + i, sizeof eight);
            memcpy(&absent, tile.table->absent + tile.first + i, sizeof absent);
            eight |= absent;
            memcpy(worker->present_labels + i, &eight, sizeof eight);
        }
        labels = worker->present_labels;
    }
    model->kernels->count(labels, tile.count, k, sizes);
    for (size_t j = 0; j < k; j++) {
        statistics[j * family->statistics] += sizes[j];
        if (!tile.table->absent) worker->sizes[j] += sizes[j];
    }
    family->ops->accumulate(family, prepared, tile, labels, stream, statistics);
}

void fmc_gather(const fmc_model *model, const fmc_table *table, const double *prepared,
                fmc_worker *worker, size_t first, size_t count, const uint8_t *labels,
                fmc_stream *stream, double *statistics) {
    for (size_t end = first + count; first < end; first += FMC_BLOCK) {
        fmc_tile tile = {table, first, FMC_MIN(FMC_BLOCK, end - first), worker->scratch};
        gather_block(model, prepared, worker, tile, labels + first, stream, statistics);
    }
}

void fmc_gather_weighted(const fmc_model *model, const double *prepared, fmc_worker *worker,
                         size_t first, size_t count, double *weights, size_t stride,
                         double *statistics) {
    const fmc_family *family = &model->family;
    const fmc_table *table = &model->table;
    size_t k = family->k;
    if (table->absent) fill_marked(table->absent + first, count, k, zeros, weights, stride);
    if (model->gap) fill_marked(model->gap + first, count, k, zeros, weights, stride);
    for (size_t j = 0; j < k; j++) {
        for (size_t slot = FMC_MAX(first, model->structure.slots); slot < first + count; slot++)
            weights[j * stride + slot - first] = 0;
        statistics[j * family->statistics] += model->kernels->sum(weights + j * stride, count);
    }
    family->ops->accumulate_weighted(family, prepared,
                                     (fmc_tile){table, first, count, worker->scratch}, weights,
                                     stride, statistics);
}

double fmc_mix_tile(const fmc_model *model, const fmc_table *table, const double *prepared,
                    const double *log_weight, fmc_worker *worker, size_t first, size_t count) {
    size_t width = fmc_round_up(count, FMC_SLOT_STEP);
    fmc_log_densities(model, table, prepared, log_weight, worker, first, width, worker->densities,
                      worker->stride);
    model->kernels->normalise(worker->densities, worker->stride, model->k, width,
                              worker->log_total);
    if (table->absent) fill_marked(table->absent + first, width, 1, zeros, worker->log_total, 0);
    for (size_t i = count; i < width; i++) worker->log_total[i] = 0;
    return model->kernels->sum(worker->log_total, width);
}

void fmc_mix(const fmc_model *model, const fmc_table *table, size_t n, const double *prepared,
             const double *log_weight, fmc_worker *worker, fmc_marginals *out) {
    size_t k = model->k;
    out->log_likelihood = 0;
    for (size_t first = 0; first < n; first += worker->tile) {
        size_t count = FMC_MIN(worker->tile, n - first);
        out->log_likelihood +=
            fmc_mix_tile(model, table, prepared, log_weight, worker, first, count);
        if (out->pointwise)
            memcpy(out->pointwise + first, worker->log_total, count * sizeof(double));
        for (size_t j = 0; out->probabilities && j < k; j++)
            for (size_t i = 0; i < count; i++)
                out->probabilities[(first + i) * k + j] +=
                    worker->densities[j * worker->stride + i];
    }
}
