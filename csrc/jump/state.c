/* Setting a chain's state: from a start, or from bytes. Those are little-endian 64-bit words: the
 * header, k rows of FMC_JUMP_COLUMNS, and an FNV-1a hash of the words before it. */
#include <string.h>

#include "base/hash.h"
#include "jump/sampler.h"

#define MAGIC UINT64_C(0x53504d554a434d46) /* "FMCJUMPS" */
enum { VERSION = 1 };

static fmc_status check_start(const fmc_jump_prior *prior, size_t k, const double *mean,
                              const double *variance, const double *weight, double rate,
                              fmc_error *error) {
    FMC_REQUIRE(prior->least <= k && k <= prior->most, error,
                "start k must be from %zu to %zu, which the prior allows; got %zu", prior->least,
                prior->most, k);
    if (mean) FMC_TRY(fmc_check_entries("start ", "mean", FMC_REAL, k, mean, error));
    if (variance)
        FMC_TRY(fmc_check_entries("start ", "variance", FMC_POSITIVE, k, variance, error));
    if (weight) {
        FMC_TRY(fmc_check_entries("start ", "weight", FMC_POSITIVE, k, weight, error));
        double total = 0;
        for (size_t j = 0; j < k; j++) total += weight[j];
        FMC_REQUIRE(fabs(total - 1) < 1e-6, error, "start weight must sum to 1, got %.9g", total);
    }
    if (isnan(rate)) return FMC_OK;
    FMC_REQUIRE(prior->normal->random_rate, error,
                "start gives precision_rate, which the prior holds constant; leave it out");
    return fmc_check_entries("start ", "precision_rate", FMC_POSITIVE, 1, &rate, error);
}

fmc_status fmc_jump_start(fmc_jump *jump, size_t index, size_t k, const double *mean,
                          const double *variance, const double *weight, double precision_rate,
                          fmc_error *error) {
    FMC_REQUIRE(jump, error, "jump is NULL");
    FMC_TRY(fmc_check_unmoved(&jump->runner, index, error));
    FMC_TRY(check_start(&jump->prior, k, mean, variance, weight, precision_rate, error));
    const fmc_normal_prior *normal = jump->prior.normal;
    fmc_jump_chain *chain = &jump->members[index].chain;
    fmc_component *components = chain->components;

    /* By default the components tile the range of the data. */
    bool observed = jump->extent.count > 0;
    double low = observed ? jump->extent.low : normal->mean[0];
    double width = observed ? (jump->extent.high - low) / (double)k : 0;
    double spread = width > 0 ? width * width / 4 : fmc_initial_variance(normal), precisions = 0;
    chain->k = k;
    for (size_t j = 0; j < k; j++) {
        components[j] = (fmc_component){.mean = mean ? mean[j] : low + ((double)j + 0.5) * width,
                                        .variance = fmax(variance ? variance[j] : spread, FMC_TINY),
                                        .weight = weight ? weight[j] : 1 / (double)k};
        precisions += 1 / components[j].variance;
    }
    fmc_jump_sort(chain);
    for (size_t j = 1; mean && jump->prior.common_means && j < k; j++)
        components[j].shares =
            components[j].mean == components[j - 1].mean && !components[j - 1].shares;
    chain->rate = !normal->random_rate    ? normal->rate
                  : isnan(precision_rate) ? normal->shape * (double)k / precisions
                                          : precision_rate;
    return FMC_OK;
}

void fmc_jump_write_rows(const fmc_jump_chain *chain, double *rows) {
    for (size_t j = 0; j < chain->k; j++, rows += FMC_JUMP_COLUMNS) {
        const fmc_component *one = &chain->components[j];
        rows[FMC_JUMP_MEAN] = one->mean;
        rows[FMC_JUMP_VARIANCE] = one->variance;
        rows[FMC_JUMP_WEIGHT] = one->weight;
        rows[FMC_JUMP_SHARES] = one->shares;
    }
}

typedef struct {
    uint64_t magic, version;
    /* What must agree between the handle that saved and the one that restores. */
    uint64_t n, least, most, common_means, seed, number, burn, thin;
    uint64_t sweeps, k, moves[FMC_JUMP_MOVES][2];
    double rate;
    /* Only k rows are written. */
    double rows[FMC_MAX_COMPONENTS][FMC_JUMP_COLUMNS];
} image;

static void take_image(const fmc_jump *jump, const fmc_jump_chain *chain, image *out) {
    *out = (image){.magic = MAGIC,
                   .version = VERSION,
                   .n = jump->model->n,
                   .least = jump->prior.least,
                   .most = jump->prior.most,
                   .common_means = jump->prior.common_means,
                   .seed = chain->seed,
                   .number = chain->number,
                   .burn = jump->runner.burn,
                   .thin = jump->runner.thin,
                   .sweeps = chain->sweeps,
                   .k = chain->k,
                   .rate = chain->rate};
    memcpy(out->moves, chain->moves, sizeof out->moves);
    fmc_jump_write_rows(chain, (double *)out->rows);
}

static size_t hashed_size(size_t k) {
    return offsetof(image, rows) + k * FMC_JUMP_COLUMNS * sizeof(double);
}

static uint64_t hash_of(const image *saved) { return fmc_hash(saved, hashed_size(saved->k)); }

fmc_status fmc_jump_save(const fmc_jump *jump, size_t index, void *state, size_t capacity,
                         size_t *size, fmc_error *error) {
    FMC_REQUIRE(jump && size, error, "jump and size must not be NULL");
    FMC_TRY(fmc_check_sound(&jump->runner, index, error));
    const fmc_jump_member *member = &jump->members[index];
    size_t hashed = hashed_size(member->chain.k);
    *size = hashed + sizeof(uint64_t);
    if (!state) return FMC_OK;
    FMC_REQUIRE(capacity >= *size, error, "the state needs %zu bytes, but capacity is %zu", *size,
                capacity);
    image saved;
    take_image(jump, &member->chain, &saved);
    uint64_t hash = hash_of(&saved);
    memcpy(state, &saved, hashed);
    memcpy((char *)state + hashed, &hash, sizeof hash);
    return FMC_OK;
}

static bool is_positive(double x) { return x > 0 && isfinite(x); }

static bool holds_a_mixture(const image *saved, const fmc_normal_prior *normal) {
    bool sound = is_positive(saved->rate) && (normal->random_rate || saved->rate == normal->rate);
    double total = 0;
    for (size_t j = 0; j < saved->k; j++) {
        const double *row = saved->rows[j], *before = saved->rows[j ? j - 1 : 0];
        sound &= isfinite(row[FMC_JUMP_MEAN]) && row[FMC_JUMP_MEAN] >= before[FMC_JUMP_MEAN] &&
                 is_positive(row[FMC_JUMP_VARIANCE]) && is_positive(row[FMC_JUMP_WEIGHT]);
        if (row[FMC_JUMP_SHARES] != 0)
            sound &= saved->common_means && before[FMC_JUMP_SHARES] == 0 &&
                     row[FMC_JUMP_MEAN] == before[FMC_JUMP_MEAN];
        total += row[FMC_JUMP_WEIGHT];
    }
    return sound && fabs(total - 1) < 1e-6;
}

static fmc_status read_image(const fmc_jump *jump, const fmc_jump_chain *chain, const char *bytes,
                             size_t size, image *saved, fmc_error *error) {
    FMC_REQUIRE(bytes && size >= hashed_size(0), error,
                "state is not a saved chain: it has %zu bytes", bytes ? size : 0);
    image ours;
    take_image(jump, chain, &ours);
    memcpy(saved, bytes, FMC_MIN(size, sizeof *saved));
    FMC_REQUIRE(saved->magic == MAGIC, error, "state is not a saved reversible-jump chain");
    FMC_REQUIRE(saved->version == VERSION, error,
                "state has version %llu, but this library reads %d; use a newer one",
                (unsigned long long)saved->version, VERSION);
    FMC_REQUIRE(!memcmp(saved, &ours, offsetof(image, sweeps)), error,
                "state was saved by another chain, or with another model, seed, burn or thin");
    uint64_t hash;
    FMC_REQUIRE(ours.least <= saved->k && saved->k <= ours.most &&
                    size == hashed_size(saved->k) + sizeof hash,
                error, "state is damaged: its %zu bytes do not fit its k", size);
    memcpy(&hash, bytes + size - sizeof hash, sizeof hash);
    FMC_REQUIRE(hash == hash_of(saved) && holds_a_mixture(saved, jump->prior.normal), error,
                "state is damaged: its contents fail their check");
    FMC_REQUIRE(
        saved->sweeps <= fmc_last_sweep(&jump->runner), error,
        "state is at sweep %llu, beyond this sampler's last draw; raise draws or first_draw",
        (unsigned long long)saved->sweeps);
    return FMC_OK;
}

fmc_status fmc_jump_restore(fmc_jump *jump, size_t index, const void *state, size_t size,
                            fmc_error *error) {
    FMC_REQUIRE(jump, error, "jump is NULL");
    FMC_TRY(fmc_check_unmoved(&jump->runner, index, error));
    fmc_jump_chain *chain = &jump->members[index].chain;
    image saved;
    FMC_TRY(read_image(jump, chain, state, size, &saved, error));
    chain->sweeps = saved.sweeps;
    chain->k = saved.k;
    chain->rate = saved.rate;
    memcpy(chain->moves, saved.moves, sizeof saved.moves);
    for (size_t j = 0; j < chain->k; j++) {
        const double *row = saved.rows[j];
        chain->components[j] = (fmc_component){.mean = row[FMC_JUMP_MEAN],
                                               .variance = row[FMC_JUMP_VARIANCE],
                                               .weight = row[FMC_JUMP_WEIGHT],
                                               .shares = row[FMC_JUMP_SHARES] != 0};
    }
    return FMC_OK;
}
