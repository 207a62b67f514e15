#include "structures/potts/beta.h"

#include <string.h>

void fmc_path_integrate(fmc_path *path, double first_log_constant) {
    path->log_constant[0] = first_log_constant;
    for (size_t i = 1; i < path->nodes; i++)
        path->log_constant[i] =
            path->log_constant[i - 1] +
            (path->beta[i] - path->beta[i - 1]) * (path->slope[i] + path->slope[i - 1]) / 2;
}

static double log_constant(const fmc_path *path, double beta) {
    size_t low = 0, high = path->nodes - 1;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(beta < path->beta[middle] ? &high : &low) = middle;
    }
    double run = beta - path->beta[low], share = run / (path->beta[high] - path->beta[low]);
    return path->log_constant[low] +
           run * (path->slope[low] + share * (path->slope[high] - path->slope[low]) / 2);
}

/* Adds every way to go on from the first `groups` entries of `group`. */
static void extend_split(fmc_splits *splits, size_t degree, size_t k, uint8_t *group,
                         size_t groups) {
    size_t members = 0, pairs = 0, triples = 0;
    for (size_t g = 0; g < groups; g++) {
        size_t size = group[g];
        members += size;
        pairs += size * (size - 1) / 2;
        triples += size * (size - 1) * (size - 2) / 6;
    }
    if (groups) {
        size_t code = (members + FMC_PAIR_CODE * pairs + FMC_TRIPLE_CODE * triples) % 256;
        splits->code[splits->count] =
            (uint16_t)(degree > FMC_ONE_BYTE_DEGREE ? pairs << 8 | code : code);
        memcpy(splits->group[splits->count++], group, groups);
    }
    size_t largest = FMC_MIN(degree - members, groups ? group[groups - 1] : degree);
    for (size_t size = 1; groups < k && size <= largest; size++) {
        group[groups] = (uint8_t)size;
        extend_split(splits, degree, k, group, groups + 1);
    }
}

void fmc_list_splits(fmc_splits *splits, size_t degree, size_t k) {
    uint8_t group[FMC_MOST_NEIGHBOURS];
    memset(splits, 0, sizeof *splits);
    extend_split(splits, degree, k, group, 0);
}

/* Each site's weights are taken relative to its largest, which beta >= 0 gives the largest group.
 */
static double log_pseudolikelihood(const fmc_field *field, double beta) {
    double lagging[FMC_MOST_NEIGHBOURS + 1] = {1}, ratio = exp(-beta);
    for (size_t d = 1; d <= field->lattice->degree; d++) lagging[d] = lagging[d - 1] * ratio;
    double lead = 2 * (double)field->pairs, log_totals = 0;
    double isolated = (double)field->lattice->sites, k = (double)field->lattice->k;
    for (size_t i = 0; i < field->splits->count; i++) {
        const uint8_t *group = field->splits->group[i];
        double sites = field->sites_with[i], total = 0, unseen = k;
        if (sites == 0) continue;
        for (const uint8_t *size = group; *size; size++, unseen--) total += lagging[*group - *size];
        log_totals += sites * log(total + unseen * lagging[*group]);
        lead -= sites * *group;
        isolated -= sites;
    }
    return beta * lead - log_totals - isolated * log(k);
}

double fmc_beta_log_likelihood(const fmc_field *field, const fmc_path *path, double beta) {
    if (field->splits) return log_pseudolikelihood(field, beta);
    return beta * (double)field->pairs - (path->nodes ? log_constant(path, beta) : 0);
}

double fmc_beta_draw(const fmc_field *field, const fmc_path *path, const double *bounds,
                     double beta, fmc_stream *stream) {
    /* By then the interval has shrunk to a point, unless the table is absurd. */
    enum { MOST_TRIES = 2000 };
    double low = bounds[0], high = bounds[1];
    beta = fmin(fmax(beta, low), high);
    double level = fmc_beta_log_likelihood(field, path, beta) - fmc_exponential(stream);
    for (int attempt = 0; attempt < MOST_TRIES; attempt++) {
        double proposal = low + (high - low) * fmc_uniform(stream);
        if (fmc_beta_log_likelihood(field, path, proposal) >= level) return proposal;
        *(proposal < beta ? &low : &high) = proposal;
    }
    return beta;
}
