#include "structures/potts/field.h"

#include <string.h>

#include "samplers/chain.h"

/* Each piece of a class has its own stream, so it does not matter which thread takes it. */
enum { PIECE = 4096 };

fmc_status fmc_check_beta(double beta, bool clusters, fmc_error *error) {
    FMC_REQUIRE(fabs(beta) <= 1e100, error, "beta must be finite and at most 1e100 in size, got %g",
                beta);
    FMC_REQUIRE(beta >= 0 || !clusters, error,
                "beta must not be negative for \"swendsen-wang\", got %g; use \"gibbs\"", beta);
    return FMC_OK;
}

void fmc_field_open(fmc_field *field, fmc_arena *arena) {
    const fmc_lattice *lattice = field->lattice;
    field->kernels = FMC_DISPATCH(fmc_potts_kernels, field->level);
    field->width = fmc_tile_width(lattice->k);
    field->stride = field->width + 8;
    field->worker = FMC_TAKE(arena, struct fmc_field_worker, field->workers);
    for (size_t i = 0; field->worker && i < field->workers; i++) {
        if (field->fill)
            field->worker[i].tile = FMC_TAKE(arena, double, lattice->k * field->stride);
        if (field->splits) field->worker[i].bins = FMC_TAKE(arena, uint32_t, FMC_SPLIT_CODES);
    }
    if (!field->clusters) return;
    field->parent = FMC_TAKE(arena, uint32_t, lattice->slots);
    field->links = FMC_TAKE(arena, fmc_link, FMC_BOND_BATCH * FMC_MOST_NEIGHBOURS + 16);
    field->cluster_label = FMC_TAKE(arena, uint8_t, lattice->slots);
    if (field->fill) field->cluster_weight = FMC_TAKE(arena, double, lattice->k * lattice->sites);
}

static void fill_ghosts(const fmc_field *field) {
    const fmc_link *ghost = field->lattice->ghosts;
    uint8_t *labels = field->labels;
    for (size_t i = 0, n = field->lattice->ghost_count; i < n; i++)
        labels[ghost[i].to] = labels[ghost[i].from];
}

static void clear_ghosts(const fmc_field *field) {
    const fmc_link *ghost = field->lattice->ghosts;
    uint8_t *labels = field->labels;
    for (size_t i = 0, n = field->lattice->ghost_count; i < n; i++)
        labels[ghost[i].to] = FMC_NO_LABEL;
}

static fmc_sites sites_of(const fmc_field *field, size_t colour, const uint8_t *skip, size_t from,
                          size_t end) {
    const fmc_lattice *lattice = field->lattice;
    return (fmc_sites){field->labels,
                       skip,
                       lattice->offset[colour],
                       lattice->degree,
                       lattice->k,
                       fmc_class_start(lattice, colour) + from,
                       FMC_MIN(end, lattice->span) - from};
}

typedef struct {
    const fmc_field *field;
    size_t colour;
    /* For draw_prior and draw_hidden. A pull that floats cannot hold is added to the tile instead.
     */
    float weight[16], pull[16];
    bool pull_fits;
} phase;

static phase first_phase(const fmc_field *field) {
    size_t degree = field->lattice->degree;
    double ratio = exp(-fabs(field->beta)), weight = 1;
    phase self = {.field = field, .pull_fits = fabs(field->beta) * (double)degree <= 41};
    for (size_t d = 0; d <= degree; d++, weight *= ratio) {
        /* Subnormal weights would be slow, and change nothing. */
        self.weight[d] = weight > 1e-30 ? (float)weight : 0;
        self.pull[field->beta < 0 ? degree - d : d] = self.pull_fits ? (float)(1 / weight) : 1;
    }
    return self;
}

static void add_pull(const fmc_field *field, fmc_sites sites, double *tile) {
    for (size_t n = 0; n < sites.degree; n++) {
        const uint8_t *around = sites.labels + sites.first + sites.offset[n];
        for (size_t i = 0; i < sites.count; i++)
            if (around[i] != FMC_NO_LABEL) tile[around[i] * field->stride + i] += field->beta;
    }
}

static void draw_hidden(const phase *self, size_t worker, fmc_sites sites, fmc_stream *stream) {
    const fmc_field *field = self->field;
    double *tile = field->worker[worker].tile;
    for (size_t end = sites.first + sites.count; sites.first < end; sites.first += sites.count) {
        sites.count = FMC_MIN(field->width, end - sites.first);
        if (sites.skip[sites.first] && !memchr(sites.skip + sites.first, 0, sites.count)) continue;
        field->fill(field->context, worker, sites.first, sites.count, tile, field->stride);
        if (!self->pull_fits) add_pull(field, sites, tile);
        field->kernels->draw_hidden(sites, self->pull, tile, field->stride, stream);
    }
}

static void draw_share(void *context, size_t worker, size_t workers) {
    const phase *self = context;
    const fmc_field *field = self->field;
    const fmc_lattice *lattice = field->lattice;
    size_t pieces = (lattice->span - 1) / PIECE + 1;
    size_t end = fmc_share_start(pieces, worker + 1, workers);
    for (size_t piece = fmc_share_start(pieces, worker, workers); piece < end; piece++) {
        fmc_sites sites =
            sites_of(field, self->colour, lattice->gap_or_seam, piece * PIECE, (piece + 1) * PIECE);
        fmc_stream stream = fmc_stream_open(field->seed, field->chain, field->sweep,
                                            FMC_STRUCTURE_STREAMS + sites.first);
        if (field->fill) draw_hidden(self, worker, sites, &stream);
        else field->kernels->draw_prior(sites, self->weight, field->beta < 0, &stream);
    }
}

static void draw_seam_site(const fmc_field *field, const fmc_seam_site *site, const float *lagging,
                           fmc_stream *stream) {
    size_t k = field->lattice->k;
    uint8_t equal[FMC_NO_LABEL + 1];
    double weight[FMC_MAX_COMPONENTS], top = -INFINITY, *tile = field->worker->tile;
    memset(equal, 0, sizeof equal);
    for (size_t n = 0; n < field->lattice->degree; n++) equal[field->labels[site->neighbour[n]]]++;
    size_t lane = site->slot % FMC_SLOT_STEP, best = 0;
    if (field->fill)
        field->fill(field->context, 0, site->slot - lane, FMC_SLOT_STEP, tile, field->stride);
    for (size_t j = 0; j < k; j++) {
        weight[j] = field->beta * equal[j] + (field->fill ? tile[j * field->stride + lane] : 0);
        if (weight[j] > top) top = weight[best = j];
    }
    for (size_t j = 0; j < k; j++)
        weight[j] = !field->fill       ? lagging[__builtin_abs(equal[best] - equal[j])]
                    : weight[j] == top ? 1
                                       : exp(weight[j] - top);
    field->labels[site->slot] = (uint8_t)fmc_categorical(stream, k, weight);
}

void fmc_field_gibbs(fmc_field *field) {
    const fmc_lattice *lattice = field->lattice;
    phase self = first_phase(field);
    for (; self.colour < lattice->colours; self.colour++) {
        fill_ghosts(field);
        fmc_team_run(field->team, draw_share, &self);
    }
    clear_ghosts(field);
    if (lattice->seam_count == 0) return;
    fmc_stream stream =
        fmc_stream_open(field->seed, field->chain, field->sweep, FMC_STRUCTURE_STREAMS);
    for (size_t i = 0; i < lattice->seam_count; i++)
        draw_seam_site(field, &lattice->seam[i], self.weight, &stream);
}

static void count_share(void *context, size_t index, size_t workers) {
    const fmc_field *field = context;
    const fmc_lattice *lattice = field->lattice;
    const fmc_splits *splits = field->splits;
    struct fmc_field_worker *worker = &field->worker[index];
    size_t vectors = lattice->span / FMC_SLOT_PADDING;
    size_t from = FMC_SLOT_PADDING * fmc_share_start(vectors, index, workers);
    size_t end = FMC_SLOT_PADDING * fmc_share_start(vectors, index + 1, workers);
    worker->equal = 0;
    for (size_t i = 0; splits && i < splits->count; i++) worker->bins[splits->code[i]] = 0;
    for (size_t colour = 0; colour < lattice->colours; colour++) {
        fmc_sites sites = sites_of(field, colour, lattice->gap, from, end);
        worker->equal += field->kernels->count_equal(sites);
        if (splits) field->kernels->count_splits(sites, splits->code, splits->count, worker->bins);
    }
}

void fmc_field_count(fmc_field *field) {
    const fmc_splits *splits = field->splits;
    fill_ghosts(field);
    fmc_team_run(field->team, count_share, field);
    clear_ghosts(field);
    uint64_t equal = 0;
    for (size_t w = 0; w < field->workers; w++) {
        equal += field->worker[w].equal;
        for (size_t i = 0; splits && i < splits->count; i++)
            field->sites_with[i] =
                (w ? field->sites_with[i] : 0) + field->worker[w].bins[splits->code[i]];
    }
    field->pairs = equal / 2;
}
