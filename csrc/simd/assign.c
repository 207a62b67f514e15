/* The Hungarian method of Carpaneto and Toth (1980), with the row reduction and the shortest
 * augmenting paths of Jonker and Volgenant (1987). Lanes run over columns; arrays over columns are
 * padded to whole vectors, with duals of minus infinity that put the padding out of reach. */
#include "simd/assign.h"

#include "simd/vector.h"

#define HUGE_COST 0x1p960
/* Bids per row. Price wars between near-equal costs are better left to the path search. */
enum { BID_BUDGET = 6 };
enum { AHEAD = 2048 };

INLINE double lowest_lane(vd x) {
#if VECTOR_BYTES == 64
    return _mm512_reduce_min_pd(x);
#elif VECTOR_BYTES == 32
    x = vd_min(x, _mm256_permute2f128_pd(x, x, 1));
    return vd_min(x, _mm256_permute_pd(x, 5))[0];
#else
    return FMC_MIN(x[0], x[1]);
#endif
}

/* Puts each column's least cost in its dual. Returns the largest finite magnitude, or NaN if a
 * cost is NaN or minus infinity. */
static double survey_columns(fmc_solver *s, const double *cost, double sign) {
    const size_t columns = s->columns;
    double *least = s->column_dual;
    vd largest = {0}, bad = {0}, infinity = vd_all(INFINITY);
    for (size_t j = 0; j < columns; j += DOUBLE_LANES) vd_store(least + j, infinity);
    for (size_t i = 0; i < s->rows; i++)
        for (size_t j = 0; j < columns; j += DOUBLE_LANES) {
            vd c = sign * vd_load_first(cost + i * columns + j, columns - j);
            prefetch(cost + i * columns + j, AHEAD);
            bad = vd_if_less(-infinity, c, bad, infinity);
            largest = vd_max(largest, vd_if_less(c, infinity, vd_abs(c), (vd){0}));
            vd_store(least + j, vd_min(c, vd_load(least + j)));
        }
    return vd_sum(bad) > 0 ? NAN : -lowest_lane(-largest);
}

/* One bit for each lane where a <= b. */
INLINE uint64_t lanes_at_most(vd a, vd b) {
#if VECTOR_BYTES == 64
    return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ);
#elif defined(X86)
    return (unsigned)X86(movemask_pd)((vd)(a <= b));
#else
    return (uint64_t)((a[0] <= b[0]) | (a[1] <= b[1]) << 1);
#endif
}

/* A column at the least distance: a free one if possible, which ends a search among ties early. */
INLINE size_t nearest_column(const fmc_solver *s, double least) {
    size_t taken = 0;
    for (size_t first = 0; first < s->columns; first += 64) {
        uint64_t nearest = 0;
        for (size_t j = 0; j < FMC_MIN(64, s->columns - first); j += DOUBLE_LANES)
            nearest |= lanes_at_most(vd_load(s->distance + first + j), vd_all(least)) << j;
        uint64_t free = nearest & ~s->taken[first / 64];
        if (free) return first + (size_t)__builtin_ctzll(free);
        if (nearest) taken = first + (size_t)__builtin_ctzll(nearest);
    }
    return taken;
}

INLINE void match(fmc_solver *s, size_t row, size_t column) {
    s->column_of[row] = (int64_t)column;
    s->row_of[column] = (int64_t)row;
    s->taken[column / 64] |= 1ull << column % 64;
}

/* Gives a row a free column in which it has the least cost, if there is one. Among many ties
 * this reads only a little of the row. */
static bool take_tight_column(fmc_solver *s, const double *cost, double scale, size_t row) {
    for (size_t j = 0; j < s->columns; j += DOUBLE_LANES) {
        uint64_t free = ~s->taken[j / 64] >> j % 64 & ((1u << DOUBLE_LANES) - 1);
        if (!free) continue;
        vd costs = scale * vd_load_first(cost + row * s->columns + j, s->columns - j);
        uint64_t tight = free & lanes_at_most(costs, vd_load(s->column_dual + j));
        if (!tight) continue;
        s->row_dual[row] = 0;
        match(s, row, j + (size_t)__builtin_ctzll(tight));
        return true;
    }
    return false;
}

/* A free row takes its best column and prices it so that its second best is as good. Returns the
 * row that this sets free, or -1. The row stays free if it can gain nothing. */
static int64_t bid(fmc_solver *s, const double *cost, double scale, size_t row) {
    const size_t columns = s->columns;
    const double *costs = cost + row * columns, *dual = s->column_dual;
    double *distance = s->distance;
    vd best = vd_all(INFINITY), second = best;
    for (size_t j = 0; j < columns; j += DOUBLE_LANES) {
        vd reduced = scale * vd_load_first(costs + j, columns - j) - vd_load(dual + j);
        prefetch(costs + j, AHEAD);
        vd_store(distance + j, reduced);
        second = vd_min(second, vd_max(best, reduced));
        best = vd_min(best, reduced);
    }
    double least = lowest_lane(best);
    if (least == INFINITY) return -1;
    size_t column = nearest_column(s, least);
    static const int64_t lanes[] = {0, 1, 2, 3, 4, 5, 6, 7};
    vl its_lane = (vl)(vl_load(lanes) == (int64_t)(column % DOUBLE_LANES));
    double next = lowest_lane(vd_select(its_lane, second, best));
    if (next == INFINITY) next = least;
    int64_t outbid = s->row_of[column];
    if (outbid >= 0) {
        if (next == least) return -1;
        s->column_of[outbid] = -1;
    }
    s->column_dual[column] -= next - least;
    s->row_dual[row] = next;
    match(s, row, column);
    return outbid;
}

/* Dijkstra's search from a free row to a free column; then the duals and the path are updated. */
static fmc_outcome augment(fmc_solver *s, const double *cost, double scale, size_t start) {
    const size_t columns = s->columns;
    double *distance = s->distance, *reached_from = s->reached_from, *open_dual = s->open_dual;
    for (size_t j = 0; j < columns; j += DOUBLE_LANES) {
        vd_store(distance + j, vd_all(INFINITY));
        vd_store(open_dual + j, vd_load(s->column_dual + j));
    }
    size_t row = start, column, settled = 0;
    double least = 0;
    for (s->row_dual[start] = 0;; row = (size_t)s->row_of[column]) {
        const double *costs = cost + row * columns;
        vd offset = vd_all(least - s->row_dual[row]), here = vd_all((double)(int64_t)row);
        vd best = vd_all(INFINITY);
        for (size_t j = 0; j < columns; j += DOUBLE_LANES) {
            vd through =
                scale * vd_load_first(costs + j, columns - j) - vd_load(open_dual + j) + offset;
            vd known = vd_load(distance + j), shortest = vd_min(through, known);
            vd_store(reached_from + j, vd_if_less(through, known, here, vd_load(reached_from + j)));
            vd_store(distance + j, shortest);
            best = vd_min(best, shortest);
        }
        /* Along tight pairs the distance stays, and the next step need not wait for the lanes. */
        if (!settled || !lanes_at_most(best, vd_all(least))) least = lowest_lane(best);
        if (least == INFINITY) return FMC_INFEASIBLE;
        column = nearest_column(s, least);
        if (s->row_of[column] < 0) break;
        s->settled[settled] = column;
        s->settled_distance[settled++] = least;
        distance[column] = INFINITY;
        open_dual[column] = -INFINITY;
    }
    s->row_dual[start] = least;
    for (size_t i = 0; i < settled; i++) {
        double slack = least - s->settled_distance[i];
        s->column_dual[s->settled[i]] -= slack;
        s->row_dual[s->row_of[s->settled[i]]] += slack;
    }
    do {
        row = (size_t)(int64_t)reached_from[column];
        size_t vacated = (size_t)s->column_of[row];
        match(s, row, column);
        column = vacated;
    } while (row != start);
    return fmc_solver_cancelled(s, (settled + 1) * columns) ? FMC_SOLVE_CANCELLED : FMC_SOLVED;
}

static fmc_outcome by_paths(fmc_solver *s, const double *cost, double sign) {
    const size_t rows = s->rows, columns = s->columns;
    double largest = survey_columns(s, cost, sign);
    if (isnan(largest)) return FMC_BAD_COST;
    s->unit = largest > HUGE_COST ? 0x1p-64 : 1;
    for (size_t j = 0; j < columns; j++) {
        /* A column that may stay free must keep a dual of zero. */
        s->column_dual[j] = rows == columns ? s->unit * s->column_dual[j] : 0;
        if (s->column_dual[j] == INFINITY) return FMC_INFEASIBLE;
        s->row_of[j] = -1;
        s->taken[j / 64] = 0;
    }
    for (size_t j = columns; j % DOUBLE_LANES; j++) s->column_dual[j] = -INFINITY;

    size_t easy = 0, waiting = 0;
    while (rows == columns && easy < rows && take_tight_column(s, cost, sign * s->unit, easy))
        easy++;
    for (size_t i = easy; i < rows; i++) {
        s->column_of[i] = -1;
        s->free_rows[waiting++] = i;
    }
    for (size_t bids = 0; waiting && bids < BID_BUDGET * rows;) {
        size_t outbid_rows = 0;
        for (size_t i = 0; i < waiting; i++, bids++) {
            int64_t outbid = bid(s, cost, sign * s->unit, s->free_rows[i]);
            if (outbid >= 0) s->free_rows[outbid_rows++] = (size_t)outbid;
        }
        /* Bidding gets nowhere when most rows want the same columns. */
        waiting = outbid_rows <= rows / 2 ? outbid_rows : 0;
    }
    for (size_t i = 0; i < rows; i++) {
        if (s->column_of[i] >= 0) continue;
        fmc_outcome outcome = augment(s, cost, sign * s->unit, i);
        if (outcome != FMC_SOLVED) return outcome;
    }
    return FMC_SOLVED;
}

/* One problem in each lane, with no branch on the costs: best[set] is the least cost of giving
 * that set of columns to the first rows. */
static void by_subsets(const double *cost, size_t count, size_t k, double sign,
                       int64_t *column_of) {
    double entries[FMC_SUBSET_LIMIT * FMC_SUBSET_LIMIT][DOUBLE_LANES] = {{0}};
    vd c[FMC_SUBSET_LIMIT * FMC_SUBSET_LIMIT];
    vd best[1 << FMC_SUBSET_LIMIT], last_column[1 << FMC_SUBSET_LIMIT];
    static const double numbers[FMC_SUBSET_LIMIT] = {0, 1, 2, 3, 4, 5, 6, 7};
    const unsigned all = (1u << k) - 1;
    uint8_t set_size[1 << FMC_SUBSET_LIMIT] = {0};
    for (unsigned set = 1; set <= all; set++)
        set_size[set] = (uint8_t)(set_size[set / 2] + set % 2);
    best[0] = (vd){0};

    for (size_t first = 0; first < count; first += DOUBLE_LANES) {
        size_t lanes = FMC_MIN(DOUBLE_LANES, count - first);
        for (size_t lane = 0; lane < lanes; lane++)
            for (size_t e = 0; e < k * k; e++) entries[e][lane] = cost[(first + lane) * k * k + e];
        vl ordinary = vl_all(-1);
        for (size_t e = 0; e < k * k; e++) {
            c[e] = sign * vd_load(entries[e]);
            ordinary &= (vl)(vd_abs(c[e]) < HUGE_COST) | (vl)(c[e] == INFINITY);
        }
        for (unsigned set = 1; set <= all; set++) {
            const vd *row = c + (set_size[set] - 1u) * k;
            vd least = vd_all(INFINITY), chosen = {0};
            for (unsigned left = set; left; left &= left - 1) {
                int j = __builtin_ctz(left);
                vd total = best[set ^ 1u << j] + row[j];
                chosen = vd_if_less(least, total, chosen, vd_all(numbers[j]));
                least = vd_min(total, least);
            }
            best[set] = least;
            last_column[set] = chosen;
        }
        for (size_t lane = 0; lane < lanes; lane++) {
            int64_t *answer = column_of + (first + lane) * k;
            unsigned set = all;
            for (size_t i = k; i--; set ^= 1u << answer[i])
                answer[i] = (int64_t)last_column[set][lane];
            if (!ordinary[lane] || best[all][lane] == INFINITY) answer[0] = -1;
        }
    }
}

const fmc_assign_kernels FMC_TARGETED(fmc_assign_kernels) = {by_paths, by_subsets};
