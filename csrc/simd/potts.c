#include "simd/potts.h"

#include "simd/weights.h"

INLINE vb vb_max(vb a, vb b) {
#ifdef X86
    typedef long long native __attribute__((vector_size(VECTOR_BYTES)));
    return (vb)X86(max_epu8)((native)a, (native)b);
#else
    return b ^ ((a ^ b) & (vb)(a > b));
#endif
}

/* table[the low four bits of index], which are at most `degree`. */
INLINE vf weight_of(const float *table, size_t degree, vi index) {
    (void)degree;
#if VECTOR_BYTES == 64
    return vf_lookup(vf_load(table), index);
#elif VECTOR_BYTES == 32
    vf low = vf_lookup(vf_load(table), index);
    if (degree < 8) return low;
    return _mm256_blendv_ps(low, vf_lookup(vf_load(table + 8), index), (vf)((vu)index << 28));
#elif defined(FMC_TARGET_NEON)
    return (vf)vqtbl4q_u8(vld1q_u8_x4((const uint8_t *)table),
                          (uint8x16_t)((index & 15) * 0x04040404 + 0x03020100));
#else
    index &= 15;
    return (vf){table[index[0]], table[index[1]], table[index[2]], table[index[3]]};
#endif
}

INLINE vb neighbours(const fmc_sites *sites, size_t slot, size_t n) {
    return vb_load(sites->labels + slot + sites->offset[n]);
}

INLINE void count_labels_around(const fmc_sites *sites, size_t k, size_t slot, vb *equal) {
    EACH_LABEL(j, k) equal[j] = (vb){0};
    for (size_t n = 0; n < sites->degree; n++) {
        vb around = neighbours(sites, slot, n);
        EACH_LABEL(j, k) equal[j] = vb_count_equal(equal[j], around, vb_all((uint8_t)j));
    }
}

/* Neighbours are counted in bytes. Each of the four bytes of a float's lane then takes its turn, so
 * nothing has to be widened or narrowed. */
INLINE void prior_sites(fmc_sites sites, size_t k, fmc_lanes lanes, vb *behind, vf *running,
                        const float *weight, uint8_t flip) {
    for (size_t slot = sites.first; slot < sites.first + sites.count; slot += VECTOR_BYTES) {
        count_labels_around(&sites, k, slot, behind);
        vb best = {0};
        EACH_LABEL(j, k) best = vb_max(best, behind[j] ^= flip);
        EACH_LABEL(j, k) behind[j] = best - behind[j];
        vu drawn = {0};
        for (int shift = 0; shift < 32; shift += 8) {
            EACH_LABEL(j, k) {
                vf own = weight_of(weight, sites.degree, (vi)behind[j]);
                running[j] = j ? running[j - 1] + own : own;
                behind[j] = (vb)((vu)behind[j] >> 8);
            }
            drawn = drawn >> 8 | (vu)search(running, k, &lanes) << 24;
        }
        vb skip = vb_load(sites.skip + slot);
        vb_store(sites.labels + slot, (vb_load(sites.labels + slot) & skip) | ((vb)drawn & ~skip));
    }
}

static void draw_prior(fmc_sites sites, const float *weight, bool repels, fmc_stream *stream) {
#define DRAW_PRIOR(k, room)                                                                        \
    vb behind[room];                                                                               \
    vf running[room];                                                                              \
    prior_sites(sites, k, lanes, behind, running, weight, repels ? 15 : 0)
    fmc_lanes lanes = fmc_lanes_open(stream);
    WITH_ROOM_FOR(sites.k, DRAW_PRIOR)
}

/* Two short passes overlap better than one long chain of dependent steps. */
INLINE void hidden_sites(fmc_sites sites, size_t k, fmc_lanes lanes, vb *equal, vf *running,
                         const float *pull, double *tile, size_t stride) {
    /* A density that is held at 2^-120 stays negligible under the strongest pull. */
    for (size_t i = 0; i < sites.count; i += FLOAT_LANES)
        narrow_columns(tile + i, stride, k, -120, tile + i, stride * sizeof *tile);
    for (size_t slot = sites.first; slot < sites.first + sites.count; slot += VECTOR_BYTES) {
        count_labels_around(&sites, k, slot, equal);
        for (size_t i = 0; i < VECTOR_BYTES; i += FLOAT_LANES, tile += FLOAT_LANES) {
            EACH_LABEL(j, k) {
                vf own = vf_exp2((vf)vd_load(tile + j * stride)) *
                         weight_of(pull, sites.degree, vi_load_labels((uint8_t *)&equal[j] + i));
                running[j] = j ? running[j - 1] + own : own;
            }
            vi drawn =
                vi_select(vi_load_labels(sites.skip + slot + i),
                          vi_load_labels(sites.labels + slot + i), search(running, k, &lanes));
            vi_store_labels(sites.labels + slot + i, drawn);
        }
    }
}

static void draw_hidden(fmc_sites sites, const float *pull, double *tile, size_t stride,
                        fmc_stream *stream) {
#define DRAW_HIDDEN(k, room)                                                                       \
    vb equal[room];                                                                                \
    vf running[room];                                                                              \
    hidden_sites(sites, k, lanes, equal, running, pull, tile, stride)
    fmc_lanes lanes = fmc_lanes_open(stream);
    WITH_ROOM_FOR(sites.k, DRAW_HIDDEN)
}

static uint64_t count_equal(fmc_sites sites) {
    enum { BATCH = UINT8_MAX / FMC_MOST_NEIGHBOURS * VECTOR_BYTES };
    uint64_t total = 0;
    for (size_t slot = sites.first, end = slot + sites.count; slot < end;) {
        vb batch = {0};
        for (size_t stop = FMC_MIN(end, slot + BATCH); slot < stop; slot += VECTOR_BYTES) {
            vb own = vb_load(sites.labels + slot), equal = {0};
            for (size_t n = 0; n < sites.degree; n++)
                equal = vb_count_equal(equal, neighbours(&sites, slot, n), own);
            batch += equal & ~vb_load(sites.skip + slot);
        }
        total += vb_sum(batch);
    }
    return total;
}

/* A neighbour that equals e earlier ones adds e pairs and e (e - 1) / 2 triples. */
INLINE void encode_splits(const fmc_sites *sites, size_t degree, size_t slot, uint8_t *low,
                          uint8_t *high) {
    vb around[FMC_MOST_NEIGHBOURS], code = {0}, pairs = {0}, skip = vb_load(sites->skip + slot);
    _Pragma("GCC unroll 4") for (size_t n = 0; n < degree; n++) {
        around[n] = neighbours(sites, slot, n);
        vb present = (vb)(around[n] != FMC_NO_LABEL), step = vb_all(FMC_PAIR_CODE);
        code -= present;
        _Pragma("GCC unroll 4") for (size_t earlier = 0; earlier < n; earlier++) {
            vb equal = (vb)(around[earlier] == around[n]) & present;
            code += step & equal;
            step += FMC_TRIPLE_CODE & equal;
            pairs -= equal;
        }
    }
    vb_store(low, code & ~skip);
    vb_store(high, pairs & ~skip);
}

static void count_splits(fmc_sites sites, const uint16_t *codes, size_t code_count,
                         uint32_t *bins) {
    enum { BATCH = 2048 };
    _Alignas(64) uint8_t low[BATCH], high[BATCH];
    for (size_t done = 0; done < sites.count; done += BATCH) {
        size_t count = FMC_MIN(BATCH, sites.count - done), first = sites.first + done;
        for (size_t i = 0; i < count; i += VECTOR_BYTES) {
            if (sites.degree == 4) encode_splits(&sites, 4, first + i, low + i, high + i);
            else encode_splits(&sites, sites.degree, first + i, low + i, high + i);
        }
        if (sites.degree > FMC_ONE_BYTE_DEGREE) {
            for (size_t i = 0; i < count; i++) bins[high[i] << 8 | low[i]]++;
            continue;
        }
        for (size_t c = 0; c < code_count; c++)
            bins[codes[c]] += count_bytes(low, count, (uint8_t)codes[c]);
    }
}

INLINE fmc_link *append_links(fmc_link *links, vi wanted, vi from, vi to) {
#if VECTOR_BYTES == 64
    __mmask16 mask = _mm512_movepi32_mask((__m512i)wanted);
    __m512i a = _mm512_maskz_compress_epi32(mask, (__m512i)from),
            b = _mm512_maskz_compress_epi32(mask, (__m512i)to);
    vi zip = vi_lane_numbers() >> 1 | (vi_lane_numbers() & 1) << 4;
    _mm512_storeu_si512(links, _mm512_permutex2var_epi32(a, (__m512i)zip, b));
    _mm512_storeu_si512(links + 8, _mm512_permutex2var_epi32(a, (__m512i)(zip + 8), b));
    return links + __builtin_popcount(mask);
#else
    UNROLL
    for (size_t lane = 0; lane < FLOAT_LANES; lane++) {
        *links = (fmc_link){(uint32_t)from[lane], (uint32_t)to[lane]};
        links -= wanted[lane];
    }
    return links;
#endif
}

static size_t bond(fmc_sites sites, double probability, fmc_stream *stream, uint32_t *parent,
                   fmc_link *links) {
    fmc_lanes lanes = fmc_lanes_open(stream);
    int32_t threshold = (int32_t)(probability * 0x1p28 + 0.5);
    fmc_link *next = links;
    for (size_t slot = sites.first; slot < sites.first + sites.count; slot += FLOAT_LANES) {
        vi own = vi_load_labels(sites.labels + slot), present = own != FMC_NO_LABEL;
        vu site = (vu)vi_lane_numbers() + (uint32_t)slot;
        vi joined = (vi)site;
        for (size_t n = 0; n < sites.degree; n++) {
            vi other = (vi)(site + (uint32_t)sites.offset[n]), alone = joined == (vi)site;
            vi bonded = present & (vi_load_labels(sites.labels + slot + sites.offset[n]) == own) &
                        ((vi)(fmc_lanes_bits(&lanes) >> 4) < threshold);
            if (n) next = append_links(next, bonded & ~alone, joined, other);
            joined = vi_select(bonded & alone, other, joined);
        }
        vu_store(parent + slot, (vu)joined);
    }
    return (size_t)(next - links);
}

const fmc_potts_kernels FMC_TARGETED(fmc_potts_kernels) = {
    .draw_prior = draw_prior,
    .draw_hidden = draw_hidden,
    .count_equal = count_equal,
    .count_splits = count_splits,
    .bond = bond,
};
