/* Updates of the transition matrix.
 *
 * Under a stationary start the Dirichlet draw is only a proposal, because the first labels depend
 * on the matrix too. With many sequences that factor is sharp and the proposal is nearly always
 * refused, so proposals of single rows and slice moves (Neal 2003) follow it. */
#include <string.h>

#include "structures/hmm/markov.h"

enum { EVALUATIONS_PER_SLICE = 8, MOST_SHRINKS = 100, MOST_ASCENTS = 20, MOST_HALVINGS = 30 };

typedef struct {
    const fmc_transition_target *target;
    size_t k;
    double *transition, *proposal, *reduced;
    /* The log of the factor in pi, at `transition`. */
    double score;
    fmc_stream *stream;
} walker;

static double weighted_logs(size_t count, const double *weight, const double *probability) {
    double total = 0;
    for (size_t i = 0; i < count; i++)
        if (weight[i] > 0) total += weight[i] * log(probability[i]);
    return total;
}

static double score_of(const walker *self, const double *transition) {
    double law[FMC_MAX_COMPONENTS];
    if (!fmc_stationary(self->k, transition, self->reduced, law)) return -INFINITY;
    return weighted_logs(self->k, self->target->starts, law);
}

static void adopt_proposal(walker *self, double score) {
    memcpy(self->transition, self->proposal, self->k * self->k * sizeof(double));
    self->score = score;
}

static void propose_rows(walker *self, size_t first, size_t end) {
    size_t k = self->k;
    memcpy(self->proposal, self->transition, k * k * sizeof(double));
    for (size_t i = first; i < end; i++)
        fmc_dirichlet(self->stream, k, self->target->weight + i * k, self->proposal + i * k);
    double score = score_of(self, self->proposal);
    if (fmc_accept(self->stream, score - self->score)) adopt_proposal(self, score);
}

/* Entries that a slice move scales together. Scaling a pair, or all changes of state, hardly moves
 * the stationary law, so those moves run along the ridge that it makes. */
typedef struct {
    enum { ONE_ENTRY, PAIR, ALL_CHANGES } kind;
    size_t from, to;
} direction;

static bool is_scaled(direction along, size_t i, size_t j) {
    if (along.kind == ALL_CHANGES) return i != j;
    return (i == along.from && j == along.to) ||
           (along.kind == PAIR && j == along.from && i == along.to);
}

static bool has_scaled(direction along, size_t i) {
    return along.kind == ALL_CHANGES || i == along.from || (along.kind == PAIR && i == along.to);
}

/* Proposes the chosen entries times e^x, with rows normalised again. That is a shift of the
 * log-odds, whose density is the product of P ^ weight; returns the change in its log. */
static double propose_scaled(walker *self, direction along, double x) {
    size_t k = self->k;
    double factor = exp(x), change = 0;
    memcpy(self->proposal, self->transition, k * k * sizeof(double));
    for (size_t i = 0; i < k; i++) {
        if (!has_scaled(along, i)) continue;
        const double *weight = self->target->weight + i * k;
        double *row = self->proposal + i * k, total = 0, row_weight = 0;
        for (size_t j = 0; j < k; j++) {
            if (is_scaled(along, i, j)) row[j] *= factor, change += weight[j] * x;
            total += row[j];
            row_weight += weight[j];
        }
        change -= row_weight * log(total);
        for (size_t j = 0; j < k; j++)
            if (weight[j] > 0) row[j] = FMC_MAX(row[j] / total, FMC_TINY);
    }
    return change;
}

static void slice(walker *self) {
    size_t k = self->k, choice = fmc_index(self->stream, 8);
    direction along = {.kind = choice == 0 ? ALL_CHANGES : choice < 4 ? PAIR : ONE_ENTRY};
    along.from = fmc_index(self->stream, k);
    along.to = fmc_index(self->stream, k);
    if (along.kind != ALL_CHANGES && self->target->weight[along.from * k + along.to] == 0) return;
    double level = self->score - fmc_exponential(self->stream), width = 4;
    double low = -width * fmc_uniform(self->stream), high = low + width;
    for (int shrink = 0; shrink < MOST_SHRINKS; shrink++) {
        double x = low + (high - low) * fmc_uniform(self->stream);
        double change = propose_scaled(self, along, x), score = score_of(self, self->proposal);
        if (score + change > level) {
            adopt_proposal(self, score);
            return;
        }
        *(x < 0 ? &low : &high) = x;
    }
}

void fmc_draw_transition(const fmc_transition_target *target, const double *law, size_t effort,
                         fmc_stream *stream, double *transition) {
    size_t k = target->k;
    if (!target->starts) {
        for (size_t i = 0; i < k; i++)
            fmc_dirichlet(stream, k, target->weight + i * k, transition + i * k);
        return;
    }
    walker self = {target,
                   k,
                   transition,
                   target->scratch,
                   target->scratch + k * k,
                   weighted_logs(k, target->starts, law),
                   stream};
    propose_rows(&self, 0, k);
    if (effort == 0) return;
    size_t rows = FMC_MIN(k, effort / 2), first = fmc_index(stream, k);
    for (size_t i = first; i < first + rows; i++) propose_rows(&self, i % k, i % k + 1);
    size_t slices = FMC_MIN(4 * k * k, (effort - rows) / EVALUATIONS_PER_SLICE);
    while (slices--) slice(&self);
}

/* The factor in pi has the derivative pi[i] * value[j] in P[i][j], where (I - P) value is
 * starts / pi less its mean. A constant is added so that the least value is zero. */
static bool find_values(const walker *self, double *law, double *value) {
    size_t k = self->k;
    const double *reduced = self->reduced, *starts = self->target->starts;
    if (!fmc_stationary(k, self->transition, self->reduced, law)) return false;
    double sequences = 0, least = 0;
    for (size_t j = 0; j < k; j++) sequences += starts[j];
    for (size_t j = 0; j < k; j++) value[j] = (law[j] > 0 ? starts[j] / law[j] : 0) - sequences;
    for (size_t n = k - 1; n > 0; n--) {
        value[n] /= reduced[n * k + n];
        for (size_t i = 0; i < n; i++) value[i] += reduced[i * k + n] * value[n];
    }
    value[0] = 0;
    for (size_t n = 1; n < k; n++) {
        for (size_t j = 0; j < n; j++) value[n] += reduced[n * k + j] * value[j];
        least = FMC_MIN(least, value[n]);
    }
    for (size_t j = 0; j < k; j++) value[j] -= least;
    return true;
}

static void normalise_rows(size_t k, const double *weight, double *transition) {
    for (size_t i = 0; i < k; i++, weight += k, transition += k) {
        double total = 0;
        for (size_t j = 0; j < k; j++) total += weight[j];
        if (!(total > 0 && isfinite(total))) continue;
        for (size_t j = 0; j < k; j++)
            transition[j] = transition[j] > 0 ? FMC_MAX(weight[j] / total, FMC_TINY) : 0;
    }
}

/* Each entry times its derivative points uphill, and stands still only at a stationary point. The
 * step is halved until the target rises. Tells whether it rose by enough to try again. */
static bool ascend(walker *self) {
    size_t k = self->k, cells = k * k;
    const double *weight = self->target->weight;
    double law[FMC_MAX_COMPONENTS], value[FMC_MAX_COMPONENTS], *pull = self->reduced + cells;
    if (!find_values(self, law, value)) return false;
    for (size_t i = 0; i < cells; i++)
        pull[i] = weight[i] + self->transition[i] * law[i / k] * value[i % k];
    memcpy(self->proposal, self->transition, cells * sizeof(double));
    normalise_rows(k, pull, self->proposal);
    double before = self->score + weighted_logs(cells, weight, self->transition);
    for (int halving = 0; halving < MOST_HALVINGS; halving++) {
        double score = score_of(self, self->proposal);
        double gain = score + weighted_logs(cells, weight, self->proposal) - before;
        if (gain >= 0) {
            adopt_proposal(self, score);
            return gain > 1e-13 * fabs(before);
        }
        for (size_t i = 0; i < cells; i++)
            self->proposal[i] = 0.5 * (self->proposal[i] + self->transition[i]);
    }
    return false;
}

void fmc_raise_transition(const fmc_transition_target *target, double *transition) {
    size_t k = target->k;
    if (!target->starts) {
        normalise_rows(k, target->weight, transition);
        return;
    }
    walker self = {target, k, transition, target->scratch, target->scratch + k * k, 0, NULL};
    self.score = score_of(&self, transition);
    for (int ascent = 0; ascent < MOST_ASCENTS && ascend(&self); ascent++) {
    }
}
