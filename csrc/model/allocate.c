#include "fastmcmc/allocate.h"

#include <string.h>

#include "model/emission.h"

/* Transposes rows into a tile, refusing any that is not a distribution. */
static fmc_status read_rows(const double *log_weights, size_t first, size_t count, size_t k,
                            double *tile, size_t stride, fmc_error *error) {
    for (size_t i = 0; i < count; i++) {
        const double *row = log_weights + (first + i) * k;
        bool valid = true, possible = false;
        for (size_t j = 0; j < k; j++) {
            tile[j * stride + i] = row[j];
            valid &= row[j] < INFINITY;
            possible |= row[j] > -INFINITY;
        }
        FMC_REQUIRE(valid, error, "log_weights must be finite or -inf, but row %zu has NaN or +inf",
                    first + i);
        FMC_REQUIRE(possible, error,
                    "log_weights needs a finite entry in each row, but row %zu is all -inf",
                    first + i);
    }
    return FMC_OK;
}

fmc_status fmc_allocate(const double *log_weights, size_t n, size_t k, uint64_t seed,
                        const fmc_host *host, uint8_t *labels, fmc_error *error) {
    FMC_REQUIRE(k >= 1 && k <= FMC_MAX_COMPONENTS, error,
                "log_weights must have from 1 to %d columns, got %zu", FMC_MAX_COMPONENTS, k);
    FMC_REQUIRE(n == 0 || (log_weights && labels), error,
                "log_weights and labels must not be NULL");
    fmc_level level;
    fmc_arena arena;
    FMC_TRY(fmc_choose_level(&level, error));
    FMC_TRY(fmc_arena_open(&arena, host, error));
    size_t width = fmc_tile_width(k), stride = width + 8;
    double *tile = FMC_TAKE(&arena, double, k *stride);
    uint8_t *drawn = FMC_TAKE(&arena, uint8_t, width);
    fmc_status status = fmc_arena_status(&arena, error);
    fmc_stream stream = fmc_stream_open(seed, 0, 0, 0);
    for (size_t first = 0; status == FMC_OK && first < n; first += width) {
        size_t count = FMC_MIN(width, n - first);
        status = read_rows(log_weights, first, count, k, tile, stride, error);
        if (status != FMC_OK) break;
        FMC_DISPATCH(fmc_label_kernels, level)
            ->draw(tile, stride, k, fmc_round_up(count, FMC_SLOT_STEP), &stream, drawn);
        memcpy(labels + first, drawn, count);
    }
    fmc_arena_release(&arena);
    return status;
}
