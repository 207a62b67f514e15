/* The cluster move of Swendsen and Wang (1987). */
#include <string.h>

#include "samplers/chain.h"
#include "structures/potts/field.h"

/* Rem's algorithm with splicing (Dijkstra 1976). A parent never comes after its child. */
static void unite(uint32_t *parent, uint32_t a, uint32_t b) {
    uint32_t above_a = parent[a], above_b = parent[b];
    while (above_a != above_b) {
        bool a_is_later = above_a > above_b;
        uint32_t later = a_is_later ? a : b;
        b = a_is_later ? b : a;
        a = FMC_MAX(above_a, above_b);
        parent[later] = above_b = FMC_MIN(above_a, above_b);
        if (later == a) return;
        above_a = parent[a];
    }
}

/* Each pair is tried from its higher slot, which nothing has yet been bonded to. */
static void find_clusters(const fmc_field *field, fmc_stream *stream) {
    const fmc_lattice *lattice = field->lattice;
    uint32_t *parent = field->parent;
    double probability = -expm1(-field->beta);
    for (size_t colour = 0; colour < lattice->colours; colour++) {
        ptrdiff_t lower[FMC_MOST_NEIGHBOURS];
        fmc_sites sites = {field->labels, .offset = lower,
                           .first = fmc_class_start(lattice, colour)};
        for (size_t n = 0; n < lattice->degree; n++)
            if (lattice->offset[colour][n] < 0) lower[sites.degree++] = lattice->offset[colour][n];
        for (size_t end = sites.first + lattice->span; sites.first < end;
             sites.first += sites.count) {
            sites.count = FMC_MIN(FMC_BOND_BATCH, end - sites.first);
            size_t count = field->kernels->bond(sites, probability, stream, parent, field->links);
            for (size_t i = 0; i < count; i++)
                unite(parent, field->links[i].from, field->links[i].to);
        }
    }
    for (size_t i = 0; i < lattice->wrap_count; i++) {
        fmc_link pair = lattice->wraps[i];
        if (field->labels[pair.from] == field->labels[pair.to] && fmc_uniform(stream) < probability)
            unite(parent, pair.from, pair.to);
    }
}

/* Every site draws a label, and then takes its parent's. A gap is its own parent. */
static void colour_uniformly(const fmc_field *field, fmc_stream *stream) {
    const fmc_lattice *lattice = field->lattice;
    const uint32_t *parent = field->parent;
    uint8_t *labels = field->labels;
    for (size_t colour = 0; colour < lattice->colours; colour++) {
        size_t first = fmc_class_start(lattice, colour), end = first + lattice->span;
        fmc_sites sites = {labels, lattice->gap, .k = lattice->k, .first = first,
                           .count = end - first};
        field->kernels->draw_prior(sites, (const float[16]){1}, false, stream);
        for (size_t slot = first; slot < end; slot++) labels[slot] = labels[parent[slot]];
    }
}

/* Replaces each site's parent by the number of its cluster, and sums the clusters' log-densities.
 */
static size_t weigh_clusters(const fmc_field *field) {
    const fmc_lattice *lattice = field->lattice;
    size_t k = lattice->k, stride = field->stride;
    uint32_t *cluster = field->parent, clusters = 0;
    double *tile = field->worker->tile;
    for (size_t first = 0; first < lattice->slots; first += field->width) {
        size_t count = FMC_MIN(field->width, lattice->slots - first);
        field->fill(field->context, 0, first, count, tile, stride);
        for (size_t i = 0, slot = first; i < count; i++, slot++) {
            if (lattice->gap[slot]) continue;
            bool is_root = cluster[slot] == slot;
            cluster[slot] = is_root ? clusters++ : cluster[cluster[slot]];
            double *weight = field->cluster_weight + cluster[slot] * k;
            for (size_t j = 0; j < k; j++)
                weight[j] = (is_root ? 0 : weight[j]) + tile[j * stride + i];
        }
    }
    return clusters;
}

static void colour_by_weight(const fmc_field *field, fmc_stream *stream) {
    const fmc_lattice *lattice = field->lattice;
    const fmc_label_kernels *kernels = FMC_DISPATCH(fmc_label_kernels, field->level);
    size_t k = lattice->k, clusters = weigh_clusters(field);
    double *tile = field->worker->tile;
    for (size_t first = 0; first < clusters; first += field->width) {
        size_t count = FMC_MIN(field->width, clusters - first);
        for (size_t i = 0; i < count; i++)
            for (size_t j = 0; j < k; j++)
                tile[j * field->stride + i] = field->cluster_weight[(first + i) * k + j];
        kernels->draw(tile, field->stride, k, fmc_round_up(count, FMC_SLOT_STEP), stream,
                      field->cluster_label + first);
    }
    for (size_t slot = 0; slot < lattice->slots; slot++)
        if (!lattice->gap[slot]) field->labels[slot] = field->cluster_label[field->parent[slot]];
}

void fmc_field_swendsen_wang(fmc_field *field) {
    /* The parts that a Gibbs sweep takes are multiples of FMC_SLOT_PADDING. */
    fmc_stream stream =
        fmc_stream_open(field->seed, field->chain, field->sweep, FMC_STRUCTURE_STREAMS + 1);
    find_clusters(field, &stream);
    if (field->fill) colour_by_weight(field, &stream);
    else colour_uniformly(field, &stream);
}
