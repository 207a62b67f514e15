/* A chain's state as bytes. Little-endian, with the observations in the caller's order, so that it
 * does not depend on how a release lays out its slots:
 *     header, parameters, the structure's memory, labels,
 *     the pivot or the chain's candidate for it (if it relabels),
 *     counts [k][n] for the mode (while they are being made),
 *     the table [columns][n] (if the family imputes),
 *     an FNV-1a hash of the 64-bit words before it, the last padded with zeros. */
#include <string.h>

#include "base/hash.h"
#include "samplers/sampler.h"

#define MAGIC UINT64_C(0x4554415453434d46) /* "FMCSTATE" */
enum { VERSION = 1 };

typedef struct {
    uint64_t magic, version;
    /* What must agree between the sampler that saved and the one that restores. */
    uint64_t k, n, draw_size, memory_size, seed, number, burn, thin, relabel, permute;
    uint64_t sweeps, has_pivot;
    double score;
} header;

static header header_for(const fmc_sampler *sampler, const fmc_member *member) {
    const fmc_model *model = sampler->model;
    const fmc_sampler_options *options = &sampler->options;
    return (header){MAGIC,
                    VERSION,
                    model->k,
                    model->n,
                    model->draw_size,
                    model->structure.memory_size,
                    options->seed,
                    member->chain.number,
                    sampler->runner.burn,
                    sampler->runner.thin,
                    (uint64_t)options->relabel,
                    options->permute != 0,
                    member->chain.sweeps,
                    sampler->has_pivot,
                    member->score};
}

/* Offsets in bytes. */
typedef struct {
    size_t parameters, memory, labels, candidate, counts, table, end, hash, size;
} layout;

static layout layout_for(const fmc_sampler *sampler, uint64_t sweeps) {
    const fmc_model *model = sampler->model;
    layout at = {.parameters = sizeof(header)};
    at.memory = at.parameters + model->draw_size * sizeof(double);
    at.labels = at.memory + model->structure.memory_size * sizeof(double);
    at.candidate = at.labels + model->n;
    at.counts = at.candidate + (sampler->pivot ? model->n : 0);
    at.table = at.counts +
               (fmc_counting_mode(sampler, sweeps) ? model->k * model->n * sizeof(uint16_t) : 0);
    at.end =
        at.table + (model->family.imputes ? model->table.columns * model->n * sizeof(double) : 0);
    at.hash = fmc_round_up(at.end, 8);
    at.size = at.hash + 8;
    return at;
}

/* Copies whole rows of `width`-byte entries between slots and the caller's order. */
static void copy_rows(const fmc_model *model, const void *from, void *to, size_t bytes,
                      size_t width, bool to_slots) {
    for (size_t row = 0; row * model->n * width < bytes; row++) {
        for (size_t i = 0; i < model->n; i++) {
            size_t slot = (row * model->table.stride + fmc_slot(model, i)) * width;
            size_t packed = (row * model->n + i) * width;
            memcpy((char *)to + (to_slots ? slot : packed),
                   (const char *)from + (to_slots ? packed : slot), width);
        }
    }
}

fmc_status fmc_sampler_save(fmc_sampler *sampler, size_t index, void *state, size_t capacity,
                            size_t *size, fmc_error *error) {
    FMC_REQUIRE(sampler && size, error, "sampler and size must not be NULL");
    FMC_TRY(fmc_check_sound(&sampler->runner, index, error));
    const fmc_model *model = sampler->model;
    fmc_member *member = &sampler->members[index];
    const fmc_chain *chain = &member->chain;
    layout at = layout_for(sampler, chain->sweeps);
    *size = at.size;
    if (!state) return FMC_OK;
    FMC_REQUIRE(capacity >= at.size, error, "the state needs %zu bytes, but capacity is %zu",
                at.size, capacity);
    if (!member->started) FMC_TRY(fmc_member_start(sampler, member, NULL, NULL, error));

    uint8_t *bytes = state;
    header head = header_for(sampler, member);
    memcpy(bytes, &head, sizeof head);
    memcpy(bytes + at.parameters, chain->parameters, at.memory - at.parameters);
    memcpy(bytes + at.memory, chain->memory, at.labels - at.memory);
    fmc_export_labels(model, chain->labels, NULL, bytes + at.labels);
    if (sampler->pivot)
        fmc_export_labels(model,
                          sampler->has_pivot ? fmc_pivot_labels(sampler->pivot) : member->candidate,
                          NULL, bytes + at.candidate);
    if (at.table > at.counts) fmc_tally_flush(&member->tally, NULL);
    copy_rows(model, member->tally.counts, bytes + at.counts, at.table - at.counts,
              sizeof(uint16_t), false);
    copy_rows(model, chain->table.values, bytes + at.table, at.end - at.table, sizeof(double),
              false);
    memset(bytes + at.end, 0, at.hash - at.end);
    uint64_t hash = fmc_hash(bytes, at.hash);
    memcpy(bytes + at.hash, &hash, sizeof hash);
    return FMC_OK;
}

static fmc_status check_header(const fmc_sampler *sampler, const fmc_member *member,
                               const header *head, fmc_error *error) {
    header ours = header_for(sampler, member);
    FMC_REQUIRE(head->magic == MAGIC, error, "state is not a saved chain");
    FMC_REQUIRE(head->version == VERSION, error,
                "state has version %llu, but this library reads %d; use a newer one",
                (unsigned long long)head->version, VERSION);
    FMC_REQUIRE(
        !memcmp(head, &ours, offsetof(header, sweeps)), error,
        "state was saved by another chain, or with another model, seed, burn, thin or relabelling");
    FMC_REQUIRE(
        head->sweeps <= fmc_last_sweep(&sampler->runner), error,
        "state is at sweep %llu, beyond this sampler's last draw; raise draws or first_draw",
        (unsigned long long)head->sweeps);
    bool needs_pivot = sampler->pivot && head->sweeps > sampler->runner.burn;
    FMC_REQUIRE(head->has_pivot ? sampler->pivot != NULL : !needs_pivot, error,
                "state is damaged: its pivot does not fit its sweep");
    return FMC_OK;
}

static bool all_finite(const uint8_t *bytes, size_t size) {
    double value = 0;
    for (size_t i = 0; i < size && isfinite(value); i += sizeof value)
        memcpy(&value, bytes + i, sizeof value);
    return isfinite(value);
}

static bool counts_are_votes(const fmc_model *model, const uint8_t *counts) {
    for (size_t i = 0; i < model->n; i++) {
        size_t total = 0;
        for (size_t j = 0; j < model->k; j++) {
            uint16_t count;
            memcpy(&count, counts + (j * model->n + i) * sizeof count, sizeof count);
            total += count;
        }
        if (total > FMC_MOST_VOTES || (total > 0 && model->gap && model->gap[fmc_slot(model, i)]))
            return false;
    }
    return true;
}

static fmc_status check_body(const fmc_sampler *sampler, const uint8_t *bytes, layout at,
                             fmc_error *error) {
    const fmc_model *model = sampler->model;
    uint64_t hash;
    memcpy(&hash, bytes + at.hash, sizeof hash);
    FMC_REQUIRE(hash == fmc_hash(bytes, at.hash) &&
                    all_finite(bytes + at.memory, at.labels - at.memory) &&
                    all_finite(bytes + at.table, at.end - at.table) &&
                    (at.table == at.counts || counts_are_votes(model, bytes + at.counts)),
                error, "state is damaged: its contents fail their check");
    FMC_TRY(fmc_check_labels(model, "the state's labels", bytes + at.labels, error));
    if (sampler->pivot)
        FMC_TRY(fmc_check_labels(model, "the state's pivot", bytes + at.candidate, error));
    fmc_arena arena = {.host = sampler->arena.host};
    double *prepared = FMC_TAKE(&arena, double, model->family.prepared_size + 2 * model->draw_size);
    FMC_TRY(fmc_arena_status(&arena, error));
    double *draw = prepared + model->family.prepared_size;
    memcpy(draw, bytes + at.parameters, at.memory - at.parameters);
    fmc_status status = fmc_check_draw("the state's ", model, draw, draw + model->draw_size, error);
    if (status == FMC_OK) status = fmc_check_support("the state's ", model, draw, prepared, error);
    fmc_arena_release(&arena);
    return status;
}

fmc_status fmc_sampler_restore(fmc_sampler *sampler, size_t index, const void *state, size_t size,
                               fmc_error *error) {
    FMC_REQUIRE(sampler, error, "sampler is NULL");
    FMC_TRY(fmc_check_unmoved(&sampler->runner, index, error));
    FMC_REQUIRE(state && size >= sizeof(header), error,
                "state is not a saved chain: it has %zu bytes", state ? size : 0);
    const fmc_model *model = sampler->model;
    fmc_member *member = &sampler->members[index];
    fmc_chain *chain = &member->chain;
    const uint8_t *bytes = state;
    header head;
    memcpy(&head, bytes, sizeof head);
    FMC_TRY(check_header(sampler, member, &head, error));
    layout at = layout_for(sampler, head.sweeps);
    FMC_REQUIRE(size == at.size, error, "state is damaged: it has %zu bytes in place of %zu", size,
                at.size);
    FMC_TRY(check_body(sampler, bytes, at, error));

    memcpy(chain->parameters, bytes + at.parameters, at.memory - at.parameters);
    fmc_overlay_draw(model, model->fixed, chain->parameters);
    memcpy(chain->memory, bytes + at.memory, at.labels - at.memory);
    fmc_import_labels(model, bytes + at.labels, chain->labels);
    if (sampler->pivot) fmc_import_labels(model, bytes + at.candidate, member->candidate);
    if (head.has_pivot) fmc_pivot_set(sampler->pivot, member->candidate);
    else if (member->reference) fmc_pivot_set(member->reference, member->candidate);
    copy_rows(model, bytes + at.counts, member->tally.counts, at.table - at.counts,
              sizeof(uint16_t), true);
    copy_rows(model, bytes + at.table, chain->table.values, at.end - at.table, sizeof(double),
              true);
    sampler->has_pivot |= head.has_pivot != 0;
    chain->sweeps = head.sweeps;
    member->score = head.score;
    member->started = true;
    fmc_chain_prepare(chain);
    return FMC_OK;
}
