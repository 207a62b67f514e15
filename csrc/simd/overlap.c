#include "simd/overlap.h"

#include "simd/vector.h"

#if VECTOR_BYTES == 16
const fmc_overlap_kernels FMC_TARGETED(fmc_overlap_kernels) = {NULL, NULL};
#else

#if VECTOR_BYTES == 64
typedef __m512i native;
#else
typedef __m256i native;
#endif

/* A byte gains at most 8 from a word, so it cannot overflow within a block. */
enum { BLOCK_WORDS = 31, BLOCK_ROWS = 8 };

INLINE uint64_t slots_with(const uint8_t *labels, vb label) {
    uint64_t bits = 0;
    UNROLL
    for (size_t i = 0; i < 64; i += VECTOR_BYTES)
        bits |= vb_equal_bits(vb_load(labels + i), label) << i;
    return bits;
}

INLINE vb bits_in_nibbles(vq nibbles) {
    static const uint8_t table[64] = {
#define BITS_IN_NIBBLE 0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4
        BITS_IN_NIBBLE, BITS_IN_NIBBLE, BITS_IN_NIBBLE, BITS_IN_NIBBLE};
    return (vb)X86(shuffle_epi8)((native)vb_load(table), (native)nibbles);
}

/* Adds the bytes of each lane to the first `lanes` counts of each row of the table. */
INLINE void add_rows(const vb *bytes, size_t rows, size_t lanes, size_t k, uint32_t *overlap) {
#if VECTOR_BYTES == 64
    __m256i sums[BLOCK_ROWS];
    __mmask8 wanted = (__mmask8)((1 << lanes) - 1);
    /* A load that overlaps an earlier store would wait for it. */
    UNROLL
    for (size_t a = 0; a < rows; a++)
        sums[a] =
            _mm256_add_epi32(_mm512_cvtepi64_epi32(_mm512_sad_epu8((native)bytes[a], (native){0})),
                             _mm256_maskz_loadu_epi32(wanted, overlap + a * k));
    UNROLL
    for (size_t a = 0; a < rows; a++) _mm256_mask_storeu_epi32(overlap + a * k, wanted, sums[a]);
#else
    /* AVX2's masked stores are very slow on some processors. */
    vq sums[BLOCK_ROWS];
    UNROLL
    for (size_t a = 0; a < rows; a++) sums[a] = (vq)_mm256_sad_epu8((native)bytes[a], (native){0});
    for (size_t lane = 0; lane < lanes; lane++) {
        UNROLL
        for (size_t a = 0; a < rows; a++) overlap[a * k + lane] += (uint32_t)sums[a][lane];
    }
#endif
}

/* Counts `rows` labels from `first_label`. Lanes run over the pivot's labels, so that a vector ends
 * up as a row of the table. */
INLINE void count_block(const uint64_t *pivot_masks, const uint8_t *labels, size_t slots, size_t k,
                        size_t first_label, size_t rows, uint32_t *overlap) {
    const size_t stride = fmc_masks_per_word(k), words = (slots + 63) / 64;
    const uint64_t low_nibbles = 0x0f0f0f0f0f0f0f0f;
    uint64_t masks[BLOCK_WORDS][BLOCK_ROWS];
    for (size_t w = 0; w < words; w++) {
        prefetch(labels + 64 * w, 64 * BLOCK_WORDS);
        UNROLL
        for (size_t a = 0; a < rows; a++)
            masks[w][a] = slots_with(labels + 64 * w, vb_all((uint8_t)(first_label + a)));
    }
    for (size_t j = 0; j < k; j += DOUBLE_LANES) {
        vb bytes[BLOCK_ROWS] = {{0}};
        for (size_t w = 0; w < words; w++) {
            vq pivot = (vq)vl_load((const int64_t *)pivot_masks + w * stride + j);
            if (w + 1 == words) pivot &= UINT64_MAX >> -slots % 64;
            vq low = pivot & low_nibbles, high = pivot ^ low;
            UNROLL
            for (size_t a = 0; a < rows; a++)
                bytes[a] +=
                    bits_in_nibbles(low & masks[w][a]) + bits_in_nibbles((high & masks[w][a]) >> 4);
        }
        add_rows(bytes, rows, FMC_MIN(DOUBLE_LANES, k - j), k, overlap + first_label * k + j);
    }
}

static void count(const uint64_t *pivot_masks, const uint8_t *labels, size_t slots, size_t k,
                  uint32_t *overlap) {
    for (size_t first = 0; first < slots; first += 64 * BLOCK_WORDS) {
        const uint64_t *masks = pivot_masks + first / 64 * fmc_masks_per_word(k);
        size_t length = FMC_MIN(64 * BLOCK_WORDS, slots - first);
        for (size_t a = 0; a < k; a += BLOCK_ROWS) {
#define COUNT_BLOCK(rows) count_block(masks, labels + first, length, k, a, rows, overlap)
            WITH_UP_TO_EIGHT(k - a, COUNT_BLOCK)
        }
    }
}

typedef uint32_t eight __attribute__((vector_size(32), aligned(4)));

INLINE eight pick(eight table, eight index) {
    return (eight)_mm256_permutevar8x32_epi32((__m256i)table, (__m256i)index);
}

INLINE eight larger(eight a, eight b) { return (eight)_mm256_max_epu32((__m256i)a, (__m256i)b); }

/* In each lane, the best way to give three columns to three rows. */
INLINE eight best_of_three(const eight *row, const eight *columns) {
    eight gain[3][3], best = {0};
    UNROLL
    for (int e = 0; e < 9; e++) gain[e / 3][e % 3] = pick(row[e / 3], columns[e % 3]);
    UNROLL
    for (int j = 0; j < 3; j++) {
        int p = (j + 1) % 3, q = (j + 2) % 3;
        eight total = gain[0][j] + larger(gain[1][p] + gain[2][q], gain[1][q] + gain[2][p]);
        best = j ? larger(best, total) : total;
    }
    return best;
}

/* Each lane splits the six columns between the first three rows and the last three. There are 20
 * ways: the eight of the first table, the same with their halves exchanged, and the second's. */
static const eight splits[2][6] = {{{0, 0, 0, 0, 0, 0, 0, 0},
                                    {1, 1, 1, 1, 2, 2, 2, 3},
                                    {2, 3, 4, 5, 3, 4, 5, 4},
                                    {3, 2, 2, 2, 1, 1, 1, 1},
                                    {4, 4, 3, 3, 4, 3, 3, 2},
                                    {5, 5, 5, 4, 5, 5, 4, 5}},
                                   {{0, 0, 1, 1, 0, 0, 1, 1},
                                    {3, 4, 2, 2, 3, 4, 2, 2},
                                    {5, 5, 4, 3, 5, 5, 4, 3},
                                    {1, 1, 0, 0, 1, 1, 0, 0},
                                    {2, 2, 3, 4, 2, 2, 3, 4},
                                    {4, 3, 5, 5, 4, 3, 5, 5}}};

INLINE eight best_of_six(const eight *row, const eight *first_columns, const eight *last_columns) {
    return best_of_three(row, first_columns) + best_of_three(row + 3, last_columns);
}

static uint32_t best_score(const uint32_t *overlap, size_t k, const uint32_t *shift, bool last) {
    const eight lane = {0, 1, 2, 3, 4, 5, 6, 7}, real = (eight)(lane < (uint32_t)k);
    eight row[FMC_SCORE_LABELS], digit = (last ? 1 + lane : 6 - lane) & real;
    UNROLL
    for (size_t a = 0; a < FMC_SCORE_LABELS; a++) {
        row[a] = (eight){0};
        if (a >= k) continue;
        __m256i counts = _mm256_maskload_epi32((const int *)overlap + a * k, (__m256i)real);
        uint32_t filled = (uint32_t)_mm256_testz_si256(counts, counts) - 1;
        row[a] = (eight)counts << 3 * FMC_SCORE_LABELS | (digit << shift[a] & filled);
    }
    eight best = best_of_six(row, splits[0], splits[0] + 3);
    best = larger(best, best_of_six(row, splits[0] + 3, splits[0]));
    best = larger(best, best_of_six(row, splits[1], splits[1] + 3));
    best = larger(best, (eight)_mm256_permute2x128_si256((__m256i)best, (__m256i)best, 1));
    best = larger(best, (eight)_mm256_shuffle_epi32((__m256i)best, 0x4e));
    return FMC_MAX(best[0], best[1]);
}

const fmc_overlap_kernels FMC_TARGETED(fmc_overlap_kernels) = {count, best_score};
#endif
