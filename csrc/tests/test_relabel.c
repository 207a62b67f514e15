#include "check.h"
#include "fastmcmc/relabel.h"
#include "relabel/ecr.h"

static const int64_t cycle[] = {2, 0, 1};

static fmc_status assign_floats(const fmc_host *host, fmc_error *error) {
    const double cost[] = {INFINITY, 11, 8, 8, INFINITY, 7};
    int64_t columns[2];
    double u[2], v[3];
    FMC_TRY(fmc_assign(cost, 1, 2, 3, 0, columns, u, v, host, error));
    CHECK(columns[0] == 2 && columns[1] == 0 && u[0] + u[1] + v[0] + v[1] + v[2] == 16);
    return FMC_OK;
}

static fmc_status assign_integers(const fmc_host *host, fmc_error *error) {
    const int64_t cost[] = {INT64_MAX - 1, INT64_MAX, INT64_MIN, 0, INT64_MAX, INT64_MAX};
    int64_t columns[3];
    FMC_TRY(fmc_assign_integers(cost, 1, 3, 2, 1, columns, NULL, NULL, host, error));
    CHECK(columns[0] == 1 && columns[1] == -1 && columns[2] == 0);
    return FMC_OK;
}

static fmc_status ecr(const fmc_host *host, fmc_error *error) {
    const uint8_t pivot[] = {0, 0, 1, 1, 2, 2}, expected[] = {0, 1, 1, 2, 2, 0};
    uint8_t labels[] = {2, 0, 0, 1, 1, 2}, tied;
    int64_t permutation[3], matches;
    FMC_TRY(fmc_ecr(labels, 1, 6, 3, pivot, 1, 0, permutation, &matches, &tied, host, error));
    CHECK(!memcmp(permutation, cycle, sizeof cycle) && matches == 3 && tied);
    FMC_TRY(fmc_rename_labels(labels, 1, 6, 3, permutation, labels, error));
    CHECK(!memcmp(labels, expected, 6));
    return FMC_OK;
}

static fmc_status pra(const fmc_host *host, fmc_error *error) {
    const double draw[] = {5, 9, 3}, pivot[] = {1, 5, 9};
    int64_t permutation[3];
    double distance;
    FMC_TRY(fmc_pra(draw, 1, 3, 1, pivot, permutation, &distance, host, error));
    CHECK(!memcmp(permutation, cycle, sizeof cycle) && distance == 4);
    return FMC_OK;
}

static fmc_status stephens(const fmc_host *host, fmc_error *error) {
    const double p[] = {0.25, 0, 0.75}, log_q[] = {-0.5, -1, -3};
    int64_t permutation[] = {0, 1, 2};
    double totals[3] = {0};
    size_t changed;
    FMC_TRY(fmc_add_probabilities(p, 1, 1, 3, permutation, totals, error));
    FMC_TRY(fmc_stephens_pass(p, 1, 1, 3, log_q, permutation, totals, &changed, host, error));
    CHECK(changed == 1 && !memcmp(permutation, cycle, sizeof cycle));
    CHECK(totals[0] == 0.75 && totals[1] == 0.25 && totals[2] == 0);
    return FMC_OK;
}

/* A sampler's slots, out of order, with gaps and counted in two parts, give what plain order does.
 */
static void slots_change_nothing(size_t k) {
    enum { N = 14, SLOTS = 128 };
    fmc_arena arena;
    fmc_level level;
    CHECK_OK(fmc_arena_open(&arena, NULL, NULL));
    CHECK_OK(fmc_choose_level(&level, NULL));
    fmc_pivot *pivot = fmc_pivot_create(&arena, k, SLOTS, level);
    fmc_ecr_work *work = fmc_ecr_work_create(&arena, k, level);
    fmc_stream stream = fmc_stream_open(k, 0, 0, 0);
    for (int trial = 0; trial < 200; trial++) {
        uint8_t z[N], plain_pivot[N], slots[SLOTS], pivot_slots[SLOTS], new_label[20], tied;
        uint32_t slot_of[N], overlap[20 * 20] = {0};
        int64_t permutation[20];
        memset(slots, FMC_NO_LABEL, SLOTS);
        memset(pivot_slots, FMC_NO_LABEL, SLOTS);
        for (uint32_t i = 0; i < N; i++) {
            slot_of[i] = (37 * i + 100) % SLOTS;
            slots[slot_of[i]] = z[i] = (uint8_t)fmc_index(&stream, k);
            pivot_slots[slot_of[i]] = plain_pivot[i] = (uint8_t)fmc_index(&stream, k);
        }
        fmc_pivot_set(pivot, pivot_slots);
        fmc_ecr_overlap(pivot, slots, 0, 64, overlap);
        fmc_ecr_overlap(pivot, slots, 64, 64, overlap);
        CHECK_OK(fmc_ecr(z, 1, N, k, plain_pivot, 0, 0, permutation, NULL, &tied, NULL, NULL));
        CHECK(fmc_ecr_solve(work, overlap, slots, slot_of, N, &stream, new_label) == tied);
        for (size_t i = 0; i < N; i++) CHECK(permutation[new_label[z[i]]] == z[i]);
    }
    fmc_arena_release(&arena);
}

static void bad_input_is_refused(void) {
    const double nan[] = {1, NAN, 2, 3}, blocked[] = {1, INFINITY, 2, INFINITY}, half[] = {.5, .5};
    const uint8_t good[] = {0, 1}, bad[] = {0, 2};
    int64_t out[2], repeated[] = {1, 1}, swap[] = {1, 0};
    double totals[2] = {0};
    uint8_t renamed[2];
    size_t changed;
    CHECK_REFUSED(fmc_assign(nan, 1, 2, 2, 0, out, NULL, NULL, NULL, &error), "NaN");
    CHECK_REFUSED(fmc_assign(blocked, 1, 2, 2, 0, out, NULL, NULL, NULL, &error), "infeasible");
    CHECK_REFUSED(fmc_assign(NULL, 1, 2, 2, 0, out, NULL, NULL, NULL, &error), "NULL");
    CHECK_REFUSED(fmc_assign(nan, 1, 2, 2, 0, out, totals, NULL, NULL, &error), "both");
    CHECK_REFUSED(fmc_assign(nan, SIZE_MAX, 2, 2, 0, out, NULL, NULL, NULL, &error), "memory");
    CHECK_REFUSED(fmc_ecr(bad, 1, 2, 2, good, 0, 0, out, NULL, NULL, NULL, &error), "labels must");
    CHECK_REFUSED(fmc_ecr(good, 1, 2, 2, bad, 0, 0, out, NULL, NULL, NULL, &error), "pivot must");
    CHECK_REFUSED(fmc_ecr(good, 1, 2, 256, good, 0, 0, out, NULL, NULL, NULL, &error), "k must");
    CHECK_REFUSED(fmc_pra(nan, 1, 2, 1, half, out, NULL, NULL, &error), "finite");
    CHECK_REFUSED(fmc_add_probabilities(nan, 1, 1, 2, swap, totals, &error), "NaN");
    CHECK_REFUSED(fmc_stephens_pass(half, 1, 1, 2, nan, swap, totals, &changed, NULL, &error),
                  "finite");
    CHECK_REFUSED(fmc_rename_labels(good, 1, 2, 2, repeated, renamed, &error), "once");
    CHECK_REFUSED(fmc_rename_labels(bad, 1, 2, 2, swap, renamed, &error), "labels must");
}

int main(void) {
    survives_failed_allocations(assign_floats, 1);
    survives_failed_allocations(assign_integers, 1);
    survives_failed_allocations(ecr, 1);
    survives_failed_allocations(pra, 1);
    survives_failed_allocations(stephens, 1);
    for (size_t k = 2; k <= 20; k += 2) slots_change_nothing(k);
    bad_input_is_refused();
    return 0;
}
