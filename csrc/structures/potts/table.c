/* The table for path sampling.
 *
 * Given the labels, beta is known to about 1 / sd(U), and an error e in the mean of U moves it by
 * e / var(U). So on any lattice the table is good enough once its errors, of simulation and of
 * interpolation, are a small part of sd(U). */
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "structures/potts/field.h"

enum {
    FIRST_INTERVALS = 20,
    MOST_HALVINGS = 7,
    BATCHES = 10,
    MOST_DOUBLINGS = 3,
    /* A cluster move costs about as much as this many Gibbs sweeps. */
    SWEEPS_PER_CLUSTER_MOVE = 10,
    SLOTS_PER_POLL = 1 << 24
};

/* In units of sd(U). Interpolation errs by about a quarter of the bend. */
#define MOST_NOISE 0.15
#define MOST_BEND 0.6

typedef struct {
    double beta, mean, sd;
} node;

typedef struct {
    fmc_potts_table_options options;
    const fmc_host *host;
    fmc_lattice lattice;
    fmc_field *fields;
    node nodes[FMC_POTTS_MAX_NODES];
    size_t planned;
    atomic_size_t taken, done;
    atomic_bool stopped;
} tabulator;

static bool keep_going(tabulator *self, const fmc_field *field) {
    const fmc_potts_table_options *options = &self->options;
    if (fmc_cancelled(self->host) ||
        (field == self->fields && options->progress &&
         options->progress(self->done, self->planned, options->context)))
        self->stopped = true;
    return !self->stopped;
}

/* Sets the node from BATCHES batches of sweeps, and tells whether its mean is precise enough. */
static bool simulate(tabulator *self, fmc_field *field, size_t batch_size, node *out) {
    size_t poll_every = SLOTS_PER_POLL / self->lattice.slots + 1;
    double centre = (double)field->pairs, sum = 0, squares = 0, batch_squares = 0;
    for (int batch = 0; batch < BATCHES; batch++) {
        double batch_sum = 0;
        for (size_t i = 0; i < batch_size; i++, field->sweep++) {
            if (field->sweep % poll_every == 0 && !keep_going(self, field)) return true;
            if (field->sweep % SWEEPS_PER_CLUSTER_MOVE == 0) fmc_field_swendsen_wang(field);
            fmc_field_gibbs(field);
            fmc_field_count(field);
            double deviation = (double)field->pairs - centre;
            batch_sum += deviation;
            squares += deviation * deviation;
        }
        sum += batch_sum;
        batch_squares += pow(batch_sum / (double)batch_size, 2);
    }
    double sweeps = BATCHES * (double)batch_size, shift = sum / sweeps;
    double noise = (batch_squares / BATCHES - shift * shift) / (BATCHES - 1);
    out->mean = centre + shift;
    out->sd = sqrt(fmax(squares / sweeps - shift * shift, 0));
    return noise <= pow(MOST_NOISE * out->sd, 2);
}

/* Order melts quickly but forms slowly, so each node starts with one label everywhere. */
static void start_in_order(fmc_field *field) {
    memcpy(field->labels, field->lattice->gap, field->lattice->slots);
    fmc_field_count(field);
}

static void measure_share(void *context, size_t worker, size_t workers) {
    (void)workers;
    tabulator *self = context;
    fmc_field *field = &self->fields[worker];
    size_t batch_size = (self->options.sweeps - 1) / BATCHES + 1;
    for (size_t i; !self->stopped && (i = self->taken++) < self->planned; self->done++) {
        field->beta = self->nodes[i].beta;
        field->chain = i;
        field->sweep = 0;
        start_in_order(field);
        simulate(self, field, batch_size / 4 + 1, &self->nodes[i]);
        /* A run that is too noisy becomes more burn-in for one twice as long. */
        for (int doublings = 0; doublings <= MOST_DOUBLINGS && !self->stopped; doublings++)
            if (simulate(self, field, batch_size << doublings, &self->nodes[i])) break;
    }
}

/* Orders doubles, and nodes by their beta. */
static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static bool bends_at(const node *nodes, size_t count, size_t i) {
    if (i == 0 || i + 1 == count) return false;
    const node *left = &nodes[i - 1], *right = &nodes[i + 1];
    double share = (nodes[i].beta - left->beta) / (right->beta - left->beta);
    double chord = left->mean + share * (right->mean - left->mean);
    /* A frozen field has no spread to compare with. */
    return fabs(nodes[i].mean - chord) > MOST_BEND * fmax(nodes[i].sd, 0.1);
}

static void plan_halvings(tabulator *self) {
    node *nodes = self->nodes;
    size_t count = self->planned;
    for (size_t i = 0; i + 1 < count && self->planned < FMC_POTTS_MAX_NODES; i++)
        if (bends_at(nodes, count, i) || bends_at(nodes, count, i + 1))
            nodes[self->planned++].beta = (nodes[i].beta + nodes[i + 1].beta) / 2;
}

static fmc_status tabulate(tabulator *self, fmc_arena *arena, const fmc_potts_model *model,
                           fmc_error *error) {
    const fmc_lattice *lattice = &self->lattice;
    fmc_level level;
    FMC_TRY(fmc_choose_level(&level, error));
    FMC_TRY(fmc_lattice_create(&self->lattice, model, arena, error));
    if (self->options.sweeps == 0)
        self->options.sweeps = FMC_MAX(400, FMC_MIN(10000, 10000000 / lattice->slots));
    size_t workers = FMC_MIN((size_t)self->host->threads, FIRST_INTERVALS);
    self->fields = FMC_TAKE(arena, fmc_field, workers);
    for (size_t i = 0; self->fields && i < workers; i++) {
        self->fields[i] = (fmc_field){.lattice = lattice,
                                      .level = level,
                                      .workers = 1,
                                      .clusters = true,
                                      .labels = FMC_TAKE(arena, uint8_t, lattice->slots),
                                      .seed = self->options.seed};
        fmc_field_open(&self->fields[i], arena);
    }
    FMC_TRY(fmc_arena_status(arena, error));

    /* At beta = 0 the labels are independent, and each pair is equal with probability 1 / k. */
    start_in_order(self->fields);
    self->nodes[0].mean = (double)self->fields->pairs / (double)lattice->k;
    self->done = 1;
    for (; self->planned <= FIRST_INTERVALS; self->planned++)
        self->nodes[self->planned].beta =
            self->options.max_beta * ((double)self->planned / FIRST_INTERVALS);
    for (int halvings = 0; self->done < self->planned; halvings++) {
        self->taken = self->done;
        FMC_TRY(fmc_parallel(self->host, workers, measure_share, self, error));
        if (self->stopped || !keep_going(self, self->fields))
            return FMC_FAIL(error, FMC_CANCELLED, "cancelled");
        qsort(self->nodes, self->planned, sizeof(node), ascending);
        if (halvings < MOST_HALVINGS) plan_halvings(self);
    }
    return FMC_OK;
}

fmc_status fmc_potts_tabulate(const fmc_potts_model *model, const fmc_potts_table_options *options,
                              const fmc_host *host, double *beta, double *pairs, size_t *nodes,
                              fmc_error *error) {
    FMC_REQUIRE(model && beta && pairs && nodes, error,
                "model, beta, pairs and nodes must not be NULL");
    fmc_arena arena;
    tabulator self = {.host = &arena.host};
    FMC_TRY(fmc_read_options("options", options, &self.options, sizeof self.options, error));
    if (self.options.max_beta == 0) self.options.max_beta = 2;
    FMC_REQUIRE(self.options.max_beta >= 1e-100 && self.options.max_beta <= 1e100, error,
                "max_beta must be from 1e-100 to 1e100, got %g", self.options.max_beta);
    FMC_REQUIRE(self.options.sweeps <= UINT32_MAX, error, "sweeps must be below 2^32, got %zu",
                self.options.sweeps);
    FMC_TRY(fmc_arena_open(&arena, host, error));
    fmc_status status = tabulate(&self, &arena, model, error);
    fmc_arena_release(&arena);
    FMC_TRY(status);
    *nodes = self.planned;
    for (size_t i = 0; i < *nodes; i++) {
        beta[i] = self.nodes[i].beta;
        pairs[i] = self.nodes[i].mean;
    }
    /* The true curve rises, and sorting an estimate of such a curve never makes it worse. */
    qsort(pairs + 1, *nodes - 1, sizeof *pairs, ascending);
    return FMC_OK;
}
