/* Sweeps on their own, for a caller who holds the labels and the log-densities. */
#include <string.h>

#include "model/table.h"
#include "structures/potts/field.h"

enum { SITES_PER_THREAD = 16384, SLOTS_PER_POLL = 1 << 22 };

typedef struct {
    fmc_potts_sweep_options options;
    fmc_lattice lattice;
    fmc_field field;
    /* The pixel in each slot; a gap borrows one that takes part. */
    uint32_t *pixel_of;
} sweeper;

/* Each row is taken relative to its largest entry, so that no offset can swamp beta. */
static void fill_tile(void *context, size_t worker, size_t first, size_t count, double *tile,
                      size_t stride) {
    (void)worker;
    const sweeper *self = context;
    size_t k = self->lattice.k;
    for (size_t i = 0; i < count; i++) {
        const double *row = self->options.log_emission + self->pixel_of[first + i] * k;
        double top = row[0];
        for (size_t j = 1; j < k; j++) top = FMC_MAX(top, row[j]);
        for (size_t j = 0; j < k; j++) tile[j * stride + i] = row[j] - top;
    }
}

/* Copying labels one at a time would cost several sweeps. With two colours, a run lies in the low
 * bytes of little-endian words. */
enum { LANES = 8 };
typedef uint8_t bytes __attribute__((vector_size(LANES), aligned(1), may_alias));
typedef uint16_t words __attribute__((vector_size(2 * LANES), aligned(1), may_alias));

static void read_run(const uint8_t *pixels, size_t step, const uint8_t *gap, size_t count,
                     uint8_t *slots) {
    size_t i = 0;
    for (; step == 2 && i + LANES < count; i += LANES)
        *(bytes *)(slots + i) = __builtin_convertvector(*(const words *)(pixels + 2 * i), bytes) |
                                *(const bytes *)(gap + i);
    for (; i < count; i++) slots[i] = pixels[i * step] | gap[i];
}

static void write_run(const uint8_t *slots, size_t count, size_t step, bool masked,
                      uint8_t *pixels) {
    size_t i = 0;
    for (; step == 2 && !masked && i + LANES < count; i += LANES) {
        words *pair = (words *)(pixels + 2 * i);
        *pair = (*pair & 0xff00) | __builtin_convertvector(*(const bytes *)(slots + i), words);
    }
    for (; i < count; i++)
        if (slots[i] != FMC_NO_LABEL) pixels[i * step] = slots[i];
}

static fmc_status read_labels(sweeper *self, const uint8_t *labels, fmc_error *error) {
    const fmc_lattice *lattice = &self->lattice;
    uint8_t *slots = memset(self->field.labels, FMC_NO_LABEL, lattice->slots);
    for (size_t index = 0; index < fmc_run_count(lattice); index++) {
        fmc_run run = fmc_lattice_run(lattice, index);
        read_run(labels + run.pixel, lattice->colours, lattice->gap + run.slot, run.count,
                 slots + run.slot);
    }
    uint8_t highest = 0;
    for (size_t i = 0, end = lattice->slots / FMC_SLOT_STEP * FMC_SLOT_STEP; i < end; i++)
        highest = FMC_MAX(highest, (uint8_t)(slots[i] & ~lattice->gap[i]));
    FMC_REQUIRE(highest < lattice->k, error, "labels must be from 0 to %zu, but one is %d",
                lattice->k - 1, highest);
    return FMC_OK;
}

static void write_labels(const sweeper *self, uint8_t *labels) {
    const fmc_lattice *lattice = &self->lattice;
    for (size_t index = 0; index < fmc_run_count(lattice); index++) {
        fmc_run run = fmc_lattice_run(lattice, index);
        write_run(self->field.labels + run.slot, run.count, lattice->colours,
                  lattice->sites < lattice->pixels, labels + run.pixel);
    }
}

static fmc_status check_row(const double *row, size_t k, size_t pixel, fmc_error *error) {
    bool valid = true, possible = false;
    for (size_t j = 0; j < k; j++) {
        valid &= row[j] < INFINITY;
        possible |= row[j] > -INFINITY;
    }
    FMC_REQUIRE(valid, error, "log_emission must be finite or -inf, but pixel %zu has NaN or +inf",
                pixel);
    FMC_REQUIRE(possible, error,
                "log_emission needs a finite entry for each pixel, but pixel %zu is all -inf",
                pixel);
    return FMC_OK;
}

/* Also tells whether any site starts with a label that it cannot have. */
static fmc_status read_emission(sweeper *self, bool *impossible, fmc_error *error) {
    const fmc_lattice *lattice = &self->lattice;
    uint32_t donor = 0;
    for (size_t index = 0; index < fmc_run_count(lattice); index++) {
        fmc_run run = fmc_lattice_run(lattice, index);
        for (size_t i = 0; i < run.count; i++) {
            size_t slot = run.slot + i, pixel = run.pixel + i * lattice->colours;
            if (lattice->gap[slot]) continue;
            const double *row = self->options.log_emission + pixel * lattice->k;
            FMC_TRY(check_row(row, lattice->k, pixel, error));
            *impossible |= row[self->field.labels[slot]] == -INFINITY;
            donor = self->pixel_of[slot] = (uint32_t)pixel;
        }
    }
    for (size_t slot = 0; slot < lattice->slots; slot++)
        if (lattice->gap[slot]) self->pixel_of[slot] = donor;
    return FMC_OK;
}

static fmc_status run_sweeps(sweeper *self, const fmc_host *host, bool impossible,
                             fmc_error *error) {
    fmc_field *field = &self->field;
    for (size_t unpolled = 0; field->sweep < self->options.sweeps; field->sweep++) {
        if (unpolled == 0) FMC_TRY(fmc_poll(host, error));
        unpolled = unpolled < SLOTS_PER_POLL ? unpolled + self->lattice.slots : 0;
        /* A cluster of impossible labels might have no possible one, so Gibbs goes first. */
        if (!field->clusters || (impossible && field->sweep == 0)) fmc_field_gibbs(field);
        if (field->clusters) fmc_field_swendsen_wang(field);
        if (!self->options.pairs) continue;
        fmc_field_count(field);
        self->options.pairs[field->sweep] = field->pairs;
    }
    return FMC_OK;
}

static fmc_status sweep_in(fmc_arena *arena, sweeper *self, const fmc_potts_model *model,
                           uint8_t *labels, fmc_error *error) {
    const fmc_potts_sweep_options *options = &self->options;
    const fmc_lattice *lattice = &self->lattice;
    fmc_field *field = &self->field;
    *field = (fmc_field){
        .lattice = lattice, .context = self, .beta = options->beta, .seed = options->seed};
    field->clusters = options->method && strcmp(options->method, "gibbs");
    FMC_REQUIRE(!field->clusters || !strcmp(options->method, "swendsen-wang"), error,
                "method must be one of \"gibbs\", \"swendsen-wang\"; got \"%.40s\"",
                options->method);
    FMC_TRY(fmc_check_beta(options->beta, field->clusters, error));
    FMC_TRY(fmc_choose_level(&field->level, error));
    FMC_TRY(fmc_lattice_create(&self->lattice, model, arena, error));

    size_t useful = field->clusters ? 1 : FMC_MAX(lattice->pixels / SITES_PER_THREAD, 1);
    field->workers = FMC_MIN((size_t)arena->host.threads, useful);
    field->fill = options->log_emission && lattice->sites ? fill_tile : NULL;
    fmc_field_open(field, arena);
    field->labels = FMC_TAKE(arena, uint8_t, lattice->slots);
    if (field->fill) self->pixel_of = FMC_TAKE(arena, uint32_t, lattice->slots);
    FMC_TRY(fmc_arena_status(arena, error));
    FMC_TRY(read_labels(self, labels, error));
    bool impossible = false;
    if (field->fill) FMC_TRY(read_emission(self, &impossible, error));

    FMC_TRY(fmc_team_start(&arena->host, field->workers, &field->team, error));
    fmc_status status = run_sweeps(self, &arena->host, impossible, error);
    fmc_team_stop(field->team);
    if (status == FMC_OK) write_labels(self, labels);
    return status;
}

fmc_status fmc_potts_sweep(const fmc_potts_model *model, const fmc_potts_sweep_options *options,
                           const fmc_host *host, uint8_t *labels, fmc_error *error) {
    FMC_REQUIRE(model && options && labels, error, "model, options and labels must not be NULL");
    sweeper self;
    FMC_TRY(fmc_read_options("options", options, &self.options, sizeof self.options, error));
    fmc_arena arena;
    FMC_TRY(fmc_arena_open(&arena, host, error));
    fmc_status status = sweep_in(&arena, &self, model, labels, error);
    fmc_arena_release(&arena);
    return status;
}
