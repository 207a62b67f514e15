#include "diagnostics/sort.h"

#include <string.h>

enum {
    INSERTION_LIMIT = 24,
    FIRST_BUCKETS = 4096,
    UNCACHED_BUCKETS = 256,
    MOST_BITS = 12,
    SAMPLE = 64
};

fmc_sorter fmc_sorter_take(fmc_arena *arena, size_t count) {
    /* Each level of buckets uses up as many of the 64 bits of a key as it takes to number them. */
    size_t counts = FIRST_BUCKETS + ((size_t)(64 / MOST_BITS + 2) << MOST_BITS);
    fmc_sorter sorter;
    sorter.items = FMC_TAKE(arena, fmc_item, count);
    sorter.spare = FMC_TAKE(arena, fmc_item, count);
    sorter.counts = FMC_TAKE(arena, uint32_t, counts);
    return sorter;
}

/* `from` may be `to`. */
static void insert(const fmc_item *from, fmc_item *to, size_t count) {
    for (size_t i = 0; i < count; i++) {
        fmc_item item = from[i];
        size_t j = i;
        for (; j > 0 && to[j - 1].value > item.value; j--) to[j] = to[j - 1];
        to[j] = item;
    }
}

/* An integer that rises with the value. */
static uint64_t key(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits ^ ((0 - (bits >> 63)) | UINT64_C(1) << 63);
}

static unsigned bit_length(uint64_t x) { return 64 - (unsigned)__builtin_clzll(x); }

/* Turns counts into starts, and says whether any bucket is too full for insertion. */
static bool accumulate(uint32_t *counts, size_t buckets) {
    uint32_t start = 0, largest = 0;
    for (size_t b = 0; b < buckets; b++) {
        uint32_t count = counts[b];
        counts[b] = start;
        start += count;
        largest = FMC_MAX(largest, count);
    }
    return largest > INSERTION_LIMIT;
}

static void sort_by_bits(fmc_item *items, fmc_item *spare, size_t count, uint32_t *counts);

/* Sorts within buckets that are in order already. */
static void finish(fmc_item *items, fmc_item *spare, uint32_t *ends, size_t buckets) {
    size_t done = 0, start = 0;
    for (size_t b = 0; b < buckets; start = ends[b++]) {
        if (ends[b] - start <= INSERTION_LIMIT) continue;
        insert(items + done, items + done, start - done);
        sort_by_bits(items + start, spare, ends[b] - start, ends + buckets);
        done = ends[b];
    }
    insert(items + done, items + done, start - done);
}

static void sort_by_bits(fmc_item *items, fmc_item *spare, size_t count, uint32_t *counts) {
    uint64_t low = UINT64_MAX, high = 0;
    for (size_t i = 0; i < count; i++) {
        low = FMC_MIN(low, key(items[i].value));
        high = FMC_MAX(high, key(items[i].value));
    }
    if (low == high) return;
    unsigned width = bit_length(high - low),
             bits = FMC_MIN(bit_length(count) + 2, (unsigned)MOST_BITS);
    unsigned shift = width > bits ? width - bits : 0;
    size_t buckets = (size_t)((high - low) >> shift) + 1;
    memset(counts, 0, buckets * sizeof *counts);
    for (size_t i = 0; i < count; i++) counts[(key(items[i].value) - low) >> shift]++;
    bool crowded = accumulate(counts, buckets);
    for (size_t i = 0; i < count; i++)
        spare[counts[(key(items[i].value) - low) >> shift]++] = items[i];
    if (crowded) {
        memcpy(items, spare, count * sizeof *items);
        finish(items, spare, counts, buckets);
    } else {
        insert(spare, items, count);
    }
}

static size_t linear_bucket(double value, double low, double scale, double last) {
    double position = (value - low) * scale;
    position = position > 0 ? position : 0;
    return (size_t)(int32_t)(position < last ? position : last);
}

/* The first buckets are evenly spaced in value, as bits would spend most of them on exponents.
 * Their range comes from a sample, which far outliers seldom stretch. */
void fmc_sort(const fmc_sorter *sorter, const double *values, size_t count) {
    double low = values[0], high = low;
    for (size_t i = 0; i < count; i += count / SAMPLE + 1) {
        low = FMC_MIN(low, values[i]);
        high = FMC_MAX(high, values[i]);
    }
    /* Once the items outgrow the cache, only a few buckets can be filled quickly. */
    size_t buckets =
        count > 4 * FIRST_BUCKETS ? UNCACHED_BUCKETS : FMC_MIN(3 * count, (size_t)FIRST_BUCKETS);
    double last = (double)(buckets - 1), scale = high > low ? 0.75 * last / (high - low) : 1;
    low -= high / 6 - low / 6; /* an eighth of the buckets lie beyond each end */
    uint32_t *counts = sorter->counts;
    fmc_item *items = sorter->items;
    memset(counts, 0, buckets * sizeof *counts);
    for (size_t i = 0; i < count; i++) counts[linear_bucket(values[i], low, scale, last)]++;
    bool crowded = accumulate(counts, buckets);
    for (size_t i = 0; i < count; i++) {
        fmc_item *item = items + counts[linear_bucket(values[i], low, scale, last)]++;
        *item = (fmc_item){values[i], i};
        __builtin_prefetch(item + 4, 1); /* too many buckets fill at once for the CPU to follow */
    }
    if (crowded) {
        finish(items, sorter->spare, counts, buckets);
    } else {
        insert(items, items, count);
    }
}
