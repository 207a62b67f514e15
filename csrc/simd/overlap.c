#include "simd/overlap.h"

#include "simd/vector.h"

#if VECTOR_BYTES == 16
const fmc_overlap_kernels FMC_TARGETED(fmc_overlap_loops) = {NULL, NULL};
#else

#if VECTOR_BYTES == 64
typedef __m512i native;
#else
typedef __m256i native;
#endif

/* A byte gains at most 8 from a word, so it cannot overflow within a block. */
enum { BLOCK_WORDS = 31 };

INLINE uint64_t slots_with(const uint8_t *labels, vb label) {
#if VECTOR_BYTES == 64
    return _mm512_cmpeq_epi8_mask((native)vb_load(labels), (native)label);
#else
    uint64_t low = (uint32_t)_mm256_movemask_epi8((native)(vb_load(labels) == label));
    uint64_t high = (uint32_t)_mm256_movemask_epi8((native)(vb_load(labels + 32) == label));
    return low | high << 32;
#endif
}

INLINE vb bits_in_bytes(vq x) {
    static const uint8_t table[64] = {
#define BITS_IN_NIBBLE 0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4
        BITS_IN_NIBBLE, BITS_IN_NIBBLE, BITS_IN_NIBBLE, BITS_IN_NIBBLE};
    return (vb)X86(shuffle_epi8)((native)vb_load(table), (native)((vb)x & 15)) +
           (vb)X86(shuffle_epi8)((native)vb_load(table), (native)((vb)(x >> 4) & 15));
}

/* Lanes run over the pivot's labels, so a vector ends up as a row of the table. */
static void count(const uint64_t *pivot_masks, const uint8_t *labels, size_t slots, size_t k,
                  uint32_t *overlap) {
    const size_t stride = fmc_masks_per_word(k), all_words = (slots + 63) / 64;
    uint64_t masks[BLOCK_WORDS];
    for (size_t first = 0; first < all_words; first += BLOCK_WORDS) {
        size_t words = FMC_MIN(BLOCK_WORDS, all_words - first);
        uint64_t in_last_word = UINT64_MAX >> (first + words == all_words ? -slots % 64 : 0);
        const int64_t *pivot = (const int64_t *)pivot_masks + first * stride;
        for (size_t a = 0; a < k; a++) {
            for (size_t w = 0; w < words; w++)
                masks[w] = slots_with(labels + 64 * (first + w), vb_all((uint8_t)a));
            masks[words - 1] &= in_last_word;
            for (size_t j = 0; j < k; j += DOUBLE_LANES) {
                vb bytes = {0};
                for (size_t w = 0; w < words; w++)
                    bytes += bits_in_bytes((vq)vl_load(pivot + w * stride + j) & masks[w]);
                vq sums = (vq)X86(sad_epu8)((native)bytes, (native){0});
                for (size_t lane = 0; lane < FMC_MIN(DOUBLE_LANES, k - j); lane++)
                    overlap[a * k + j + lane] += (uint32_t)sums[lane];
            }
        }
    }
}

INLINE vu pick(vu table, vi index) { return (vu)vf_lookup((vf)table, index); }
INLINE vu larger(vu a, vu b) { return (vu)X86(max_epu32)((native)a, (native)b); }

/* In each lane, the best way to give three columns to three rows. */
INLINE vu best_of_three(const vu *row, const int32_t (*columns)[16]) {
    vu gain[3][3], best = {0};
    UNROLL
    for (int e = 0; e < 9; e++) gain[e / 3][e % 3] = pick(row[e / 3], vi_load(columns[e % 3]));
    UNROLL
    for (int j = 0; j < 3; j++) {
        int p = (j + 1) % 3, q = (j + 2) % 3;
        best = larger(best, gain[0][j] + larger(gain[1][p] + gain[2][q], gain[1][q] + gain[2][p]));
    }
    return best;
}

/* Each lane splits the six columns between the first three rows and the last three. There are 20
 * ways, in three groups of eight lanes; the upper eight lanes do the same for the second score. */
#define TWICE(a, b, c, d, e, f, g, h)                                                              \
    {a, b, c, d, e, f, g, h, a + 8, b + 8, c + 8, d + 8, e + 8, f + 8, g + 8, h + 8}
static const int32_t splits[3][6][16] = {
    {TWICE(0, 0, 0, 0, 0, 0, 0, 0), TWICE(1, 1, 1, 1, 2, 2, 2, 3), TWICE(2, 3, 4, 5, 3, 4, 5, 4),
     TWICE(3, 2, 2, 2, 1, 1, 1, 1), TWICE(4, 4, 3, 3, 4, 3, 3, 2), TWICE(5, 5, 5, 4, 5, 5, 4, 5)},
    {TWICE(3, 2, 2, 2, 1, 1, 1, 1), TWICE(4, 4, 3, 3, 4, 3, 3, 2), TWICE(5, 5, 5, 4, 5, 5, 4, 5),
     TWICE(0, 0, 0, 0, 0, 0, 0, 0), TWICE(1, 1, 1, 1, 2, 2, 2, 3), TWICE(2, 3, 4, 5, 3, 4, 5, 4)},
    {TWICE(0, 0, 1, 1, 0, 0, 1, 1), TWICE(3, 4, 2, 2, 3, 4, 2, 2), TWICE(5, 5, 4, 3, 5, 5, 4, 3),
     TWICE(1, 1, 0, 0, 1, 1, 0, 0), TWICE(2, 2, 3, 4, 2, 2, 3, 4), TWICE(4, 3, 5, 5, 4, 3, 5, 5)}};

static void best_scores(const uint32_t *overlap, size_t k, const uint32_t *shift, uint32_t *score) {
    static const uint32_t digits[16] = {6, 5, 4, 3, 2, 1, 0, 0, 1, 2, 3, 4, 5, 6, 0, 0};
    const vi lane = vi_lane_numbers(), real = (lane & 7) < (int32_t)k;
    __m256i real_columns;
    memcpy(&real_columns, &real, sizeof real_columns);
    for (size_t first = 0; first < 16; first += FLOAT_LANES) {
        vu row[FMC_SCORE_LABELS], digit = vu_load(digits + first) & (vu)real, best = {0};
        UNROLL
        for (size_t a = 0; a < FMC_SCORE_LABELS; a++) {
            row[a] = (vu){0};
            if (a >= k) continue;
            __m256i counts = _mm256_maskload_epi32((const int *)overlap + a * k, real_columns);
            uint32_t filled = (uint32_t)_mm256_testz_si256(counts, counts) - 1;
#if VECTOR_BYTES == 64
            row[a] = (vu)_mm512_broadcast_i32x8(counts);
#else
            row[a] = (vu)counts;
#endif
            row[a] = row[a] << 3 * FMC_SCORE_LABELS | digit * (filled & 1u << shift[a]);
        }
        UNROLL
        for (int g = 0; g < 3; g++)
            best =
                larger(best, best_of_three(row, splits[g]) + best_of_three(row + 3, splits[g] + 3));
        UNROLL
        for (int step = 1; step < 8; step *= 2) best = larger(best, pick(best, lane ^ step));
        for (size_t l = 0; l < FLOAT_LANES; l += 8) score[(first + l) / 8] = best[l];
    }
}

const fmc_overlap_kernels FMC_TARGETED(fmc_overlap_loops) = {count, best_scores};
#endif
