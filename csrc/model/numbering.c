#include "fastmcmc/numbering.h"

#include <string.h>

#include "model/model.h"

/* A component's new label is its rank; ties keep their order. */
static fmc_status rank_components(const fmc_model *model, size_t draws, const double *parameters,
                                  uint8_t *new_label, fmc_error *error) {
    const fmc_parameter *first = model->parameters;
    size_t k = model->k, width = first->size / k;
    double total[FMC_MAX_COMPONENTS] = {0};
    for (size_t draw = 0; model->symmetric && draw < draws; draw++)
        for (size_t j = 0; j < k; j++)
            total[j] += parameters[draw * model->draw_size + first->offset + j * width];
    for (size_t j = 0; j < k; j++) {
        FMC_REQUIRE(isfinite(total[j]), error, "the draws of %s must be finite", first->name);
        new_label[j] = 0;
        for (size_t other = 0; other < k; other++)
            if (total[other] < total[j] || (total[other] == total[j] && other < j)) new_label[j]++;
    }
    return FMC_OK;
}

fmc_status fmc_number_components(const fmc_model *model, size_t draws, double *parameters,
                                 uint8_t *allocations, uint8_t *order, fmc_error *error) {
    FMC_REQUIRE(model && parameters, error, "model and parameters must not be NULL");
    uint8_t new_label[FMC_NO_LABEL + 1] = {[FMC_NO_LABEL] = FMC_NO_LABEL};
    FMC_TRY(rank_components(model, draws, parameters, new_label, error));
    for (size_t draw = 0; allocations && draw < draws; draw++)
        FMC_TRY(fmc_check_labels(model, "allocations", allocations + draw * model->n, error));
    fmc_arena arena = {.host = model->arena.host};
    double *old = FMC_TAKE(&arena, double, model->draw_size);
    FMC_TRY(fmc_arena_status(&arena, error));
    for (size_t draw = 0; draw < draws; draw++, parameters += model->draw_size) {
        memcpy(old, parameters, model->draw_size * sizeof *old);
        fmc_permute_draw(model, old, new_label, parameters);
    }
    fmc_arena_release(&arena);
    for (size_t i = 0; allocations && i < draws * model->n; i++)
        allocations[i] = new_label[allocations[i]];
    for (size_t j = 0; order && j < model->k; j++) order[new_label[j]] = (uint8_t)j;
    return FMC_OK;
}
