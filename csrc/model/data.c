/* Between the caller's arrays and the model's slots. */
#include <string.h>

#include "model/model.h"

/* Slots are numbered in 32 bits, and a layout may add gaps. */
#define MAX_ROWS 2000000000u
#define MAX_COLUMNS 1000000u

static fmc_status check_lengths(const fmc_data *data, fmc_error *error) {
    size_t total = 0;
    for (size_t i = 0; i < data->sequences; i++) {
        FMC_REQUIRE(data->lengths[i] >= 1 && data->lengths[i] <= data->n, error,
                    "lengths[%zu] must be from 1 to the %zu rows of y, got %zu", i, data->n,
                    data->lengths[i]);
        total += data->lengths[i];
    }
    FMC_REQUIRE(total == data->n, error, "lengths must sum to the %zu rows of y, got %zu", data->n,
                total);
    return FMC_OK;
}

fmc_status fmc_check_data(fmc_data *data, fmc_error *error) {
    data->d = FMC_MAX(data->d, 1);
    FMC_REQUIRE(data->y && data->n > 0, error, "y is empty; give at least one observation");
    FMC_REQUIRE(data->n <= MAX_ROWS, error, "y may have at most %u rows, got %zu", MAX_ROWS,
                data->n);
    FMC_REQUIRE(data->d <= MAX_COLUMNS && data->p <= MAX_COLUMNS, error,
                "y and X may have at most %u columns, got %zu and %zu", MAX_COLUMNS, data->d,
                data->p);
    FMC_REQUIRE(!data->x == !data->p, error, "data.x and data.p must be given together");
    FMC_REQUIRE(!data->lengths == !data->sequences, error,
                "data.lengths and data.sequences must be given together");
    FMC_REQUIRE(!data->sides == !data->axes, error,
                "data.sides and data.axes must be given together");
    if (data->lengths) FMC_TRY(check_lengths(data, error));
    double pixels = 1;
    for (size_t axis = 0; axis < data->axes; axis++) pixels *= (double)data->sides[axis];
    FMC_REQUIRE(!data->sides || pixels == (double)data->n, error,
                "the product of sides must be the %zu rows of y, got %.0f", data->n, pixels);
    return FMC_OK;
}

static fmc_status read_columns(const char *name, const double *values, size_t width,
                               const uint8_t *mask, fmc_table *table, size_t first_column,
                               fmc_error *error) {
    for (size_t i = 0; i < table->rows; i++) {
        for (size_t c = 0; c < width; c++) {
            double value = mask && !mask[i] ? NAN : values[i * width + c];
            FMC_REQUIRE(!(fabs(value) > FMC_MAX_MAGNITUDE), error,
                        "%s must be finite and below %g in size, but row %zu has %g; use NaN for a "
                        "missing value, or change the units",
                        name, FMC_MAX_MAGNITUDE, i, value);
            fmc_column(table, first_column + c)[i] = value;
        }
    }
    return FMC_OK;
}

fmc_status fmc_read_table(fmc_builder *builder) {
    const fmc_data *data = &builder->data;
    fmc_model *model = builder->model;
    fmc_table *table = &model->table;
    if (!model->structure.slot_of) model->structure.slots = data->n;
    table->rows = data->n;
    table->columns = data->d + data->p + model->family.extra_columns;
    table->stride = fmc_round_up(FMC_MAX(model->structure.slots, data->n), FMC_SLOT_PADDING);
    table->values = fmc_arena_take(builder->arena, table->stride, table->columns * sizeof(double));
    table->absent = FMC_TAKE(builder->arena, uint8_t, table->stride);
    FMC_TRY(fmc_arena_status(builder->arena, builder->error));
    FMC_TRY(read_columns("y", data->y, data->d, data->mask, table, 0, builder->error));
    if (data->x)
        FMC_TRY(read_columns("X", data->x, data->p, data->mask, table, data->d, builder->error));
    for (size_t i = 0; i < data->n; i++) {
        size_t c = 0;
        while (c < data->d && isnan(fmc_column(table, c)[i])) c++;
        if (c == data->d) table->absent[i] = 0xff;
    }
    return FMC_OK;
}

static fmc_status move_to_slots(fmc_model *model, const uint8_t *mask, fmc_error *error) {
    fmc_table *table = &model->table;
    fmc_arena temporary = {.host = model->arena.host};
    uint8_t *gap = FMC_TAKE(&model->arena, uint8_t, table->stride);
    FMC_TRY(fmc_arena_status(&model->arena, error));
    double *copy = FMC_TAKE(&temporary, double, model->n);
    FMC_TRY(fmc_arena_status(&temporary, error));
    /* A gap keeps the value that it has now, which is as harmless as any. */
    for (size_t c = 0; c < table->columns; c++) {
        double *column = fmc_column(table, c);
        memcpy(copy, column, model->n * sizeof *copy);
        for (size_t i = 0; i < model->n; i++) column[fmc_slot(model, i)] = copy[i];
    }
    uint8_t *was_absent = memcpy(copy, table->absent, model->n);
    memset(table->absent, 0, table->stride);
    memset(gap, 0xff, table->stride);
    for (size_t i = 0; i < model->n; i++) {
        if (mask && !mask[i]) continue;
        gap[fmc_slot(model, i)] = 0;
        table->absent[fmc_slot(model, i)] = was_absent[i];
    }
    model->gap = gap;
    fmc_arena_release(&temporary);
    return FMC_OK;
}

fmc_status fmc_arrange_table(fmc_builder *builder) {
    fmc_model *model = builder->model;
    fmc_table *table = &model->table;
    size_t donor = 0;
    while (donor < model->n && table->absent[donor]) donor++;
    for (size_t c = 0; c < table->columns; c++) {
        double *column = fmc_column(table, c), filler = donor < model->n ? column[donor] : 0;
        for (size_t i = model->present < model->n ? 0 : model->n; i < table->stride; i++)
            if (i >= model->n || table->absent[i]) column[i] = filler;
    }
    if (model->prior_only) {
        memset(table->absent, 0xff, model->n);
        model->present = 0;
        model->family.imputes = false;
    }
    if (model->structure.slot_of || builder->data.mask)
        FMC_TRY(move_to_slots(model, builder->data.mask, builder->error));
    if (!memchr(table->absent, 0xff, table->stride)) table->absent = NULL;
    table->rows = fmc_round_up(model->structure.slots, FMC_SLOT_STEP);
    return FMC_OK;
}

void fmc_export_labels(const fmc_model *model, const uint8_t *slots, const uint8_t *new_label,
                       uint8_t *labels) {
    for (size_t i = 0, n = model->n; i < n; i++) {
        uint8_t label = slots[fmc_slot(model, i)];
        labels[i] = new_label && label != FMC_NO_LABEL ? new_label[label] : label;
    }
}

static bool is_masked(const fmc_model *model, size_t observation) {
    return model->gap && model->gap[fmc_slot(model, observation)];
}

void fmc_import_labels(const fmc_model *model, const uint8_t *labels, uint8_t *slots) {
    memset(slots, FMC_NO_LABEL, model->table.stride);
    for (size_t i = 0; i < model->n; i++)
        if (!is_masked(model, i)) slots[fmc_slot(model, i)] = labels[i];
}

fmc_status fmc_check_labels(const fmc_model *model, const char *name, const uint8_t *labels,
                            fmc_error *error) {
    for (size_t i = 0; i < model->n; i++)
        FMC_REQUIRE(labels[i] < model->k || is_masked(model, i), error,
                    "%s must be labels from 0 to %zu, but entry %zu is %d", name, model->k - 1, i,
                    labels[i]);
    return FMC_OK;
}
