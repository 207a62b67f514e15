#include "simd/gaussian.h"

#include "model/emission.h"
#include "simd/vector.h"

/* Densities take two vectors of rows and four responses at a time; products, a square of columns
 * as large as the registers hold. */
enum { PAIR = 2, RESPONSES = 4, CHUNK = FMC_GAUSSIAN_CHUNK, STRIDE = FMC_GAUSSIAN_STRIDE };
#if VECTOR_BYTES == 64 || defined(FMC_TARGET_NEON)
enum { SIDE = 4 };
#else
enum { SIDE = 3 };
#endif

/* The responses and then the covariates of some rows, under one component. */
typedef struct {
    const double *columns;
    size_t stride, d, p;
    /* NULL without an intercept. */
    const double *intercept;
    const double *slope, *whitener;
} rows;

INLINE rows rows_under(const fmc_gaussian *self, fmc_gaussian_component component,
                       const double *columns, size_t stride) {
    return (rows){columns,
                  stride,
                  self->d,
                  self->p,
                  self->intercept ? component.coef : NULL,
                  component.coef + self->intercept * self->d,
                  component.whitener};
}

INLINE void residuals(rows from, size_t a, size_t i, vd out[PAIR]) {
    double intercept = from.intercept ? from.intercept[a] : 0;
    UNROLL
    for (size_t v = 0; v < PAIR; v++)
        out[v] = vd_load(from.columns + a * from.stride + i + v * DOUBLE_LANES) - intercept;
    for (size_t r = 0; r < from.p; r++) {
        const double *x = from.columns + (from.d + r) * from.stride + i;
        UNROLL
        for (size_t v = 0; v < PAIR; v++)
            out[v] -= vd_load(x + v * DOUBLE_LANES) * from.slope[r * from.d + a];
    }
}

/* Adds the squares of `count` whitened residuals from `first` on. `kept` holds the residuals
 * before those, and takes these unless they are the last. */
INLINE void add_squares(rows from, size_t i, size_t first, size_t count, bool last, vd *kept,
                        vd squares[PAIR]) {
    const double *whitener = from.whitener + first * from.d;
    vd white[RESPONSES][PAIR] = {0};
    for (size_t b = 0; b < first; b++) {
        UNROLL
        for (size_t a = 0; a < count; a++) {
            UNROLL
            for (size_t v = 0; v < PAIR; v++)
                white[a][v] += kept[b * PAIR + v] * whitener[a * from.d + b];
        }
    }
    UNROLL
    for (size_t b = 0; b < count; b++) {
        vd residual[PAIR];
        residuals(from, first + b, i, residual);
        UNROLL
        for (size_t v = 0; v < PAIR; v++) {
            if (!last) kept[(first + b) * PAIR + v] = residual[v];
            UNROLL
            for (size_t a = b; a < count; a++)
                white[a][v] += residual[v] * whitener[a * from.d + first + b];
            squares[v] += white[b][v] * white[b][v];
        }
    }
}

INLINE void store_densities(double peak, const vd squares[PAIR], double *out) {
    UNROLL
    for (size_t v = 0; v < PAIR; v++) vd_store(out + v * DOUBLE_LANES, peak - 0.5 * squares[v]);
}

/* `tail` is the number of responses in the last group. */
INLINE void full_densities(rows from, size_t tail, double peak, size_t count, vd *kept,
                           double *restrict out) {
    for (size_t i = 0; i < count; i += PAIR * DOUBLE_LANES) {
        vd squares[PAIR] = {0};
        for (size_t first = 0; first + tail < from.d; first += RESPONSES)
            add_squares(from, i, first, RESPONSES, false, kept, squares);
        add_squares(from, i, from.d - tail, tail, true, kept, squares);
        store_densities(peak, squares, out + i);
    }
}

INLINE void densities_with_tail(rows from, size_t tail, double peak, size_t count, vd *kept,
                                double *out) {
    /* The same call twice: in the first, the compiler knows the sizes and holds the parameters in
     * registers. */
    if (from.d == tail && from.p == 0 && from.intercept)
        full_densities(from, tail, peak, count, kept, out);
    else full_densities(from, tail, peak, count, kept, out);
}

static void diagonal_densities(rows from, double peak, size_t count, double *out) {
    for (size_t i = 0; i < count; i += PAIR * DOUBLE_LANES) {
        vd squares[PAIR] = {0}, residual[PAIR];
        for (size_t a = 0; a < from.d; a++) {
            residuals(from, a, i, residual);
            UNROLL
            for (size_t v = 0; v < PAIR; v++) {
                vd white = residual[v] * from.whitener[a * from.d + a];
                squares[v] += white * white;
            }
        }
        store_densities(peak, squares, out + i);
    }
}

void fmc_gaussian_log_density(const fmc_family *family, const double *prepared,
                              const double *offset, fmc_tile tile, double *out, size_t stride) {
    const fmc_gaussian *self = family->self;
    vd *kept = (vd *)tile.scratch;
    for (size_t j = 0; j < family->k; j++) {
        fmc_gaussian_component component = fmc_gaussian_at(self, prepared, j);
        rows from =
            rows_under(self, component, tile.table->values + tile.first, tile.table->stride);
        double peak = offset[j] + component.log_peak, *row = out + j * stride;
        size_t tail = self->d % RESPONSES;
        if (self->diagonal) diagonal_densities(from, peak, tile.count, row);
        else if (tail == 1) densities_with_tail(from, 1, peak, tile.count, kept, row);
        else if (tail == 2) densities_with_tail(from, 2, peak, tile.count, kept, row);
        else if (tail == 3) densities_with_tail(from, 3, peak, tile.count, kept, row);
        else densities_with_tail(from, RESPONSES, peak, tile.count, kept, row);
    }
    /* A missing response has left NaN. */
    for (size_t i = 0; self->incomplete && i < tile.count; i++) {
        if (!isnan(out[i])) continue;
        for (size_t j = 0; j < family->k; j++)
            out[j * stride + i] =
                offset[j] + fmc_gaussian_marginal(self, fmc_gaussian_at(self, prepared, j),
                                                  tile.table, tile.first + i, tile.scratch);
    }
}

/* Residuals and centred covariates in scratch, with their weights and the statistics to add to. */
typedef struct {
    const double *columns, *weights;
    size_t width, count;
    double *sums, *products;
} chunk;

/* The products of SIDE columns from `top` on with as many from `left` on. A square on the diagonal
 * takes the sums too. Columns past the last repeat it, and are dropped. */
INLINE void add_square(chunk self, size_t top, size_t left, bool on_diagonal) {
    const double *column[SIDE], *other = self.columns + left * STRIDE;
    vd products[SIDE][SIDE] = {0}, sums[SIDE] = {0};
    UNROLL
    for (size_t a = 0; a < SIDE; a++)
        column[a] = self.columns + FMC_MIN(top + a, self.width - 1) * STRIDE;
    for (size_t i = 0; i < self.count; i += DOUBLE_LANES) {
        vd across[SIDE], weight = vd_load(self.weights + i);
        UNROLL
        for (size_t b = 0; b < SIDE; b++)
            across[b] = vd_load(on_diagonal ? column[b] + i : other + b * STRIDE + i);
        UNROLL
        for (size_t a = 0; a < SIDE; a++) {
            vd weighted = vd_load(column[a] + i) * weight;
            if (on_diagonal) sums[a] += weighted;
            UNROLL
            for (size_t b = 0; b < SIDE; b++)
                if (b <= a || !on_diagonal) products[a][b] += weighted * across[b];
        }
    }
    UNROLL
    for (size_t a = 0; a < SIDE; a++) {
        if (top + a >= self.width) break;
        if (on_diagonal) self.sums[top + a] += vd_sum(sums[a]);
        UNROLL
        for (size_t b = 0; b < SIDE; b++)
            if (b <= a || !on_diagonal)
                self.products[(top + a) * self.width + left + b] += vd_sum(products[a][b]);
    }
}

static void add_products(chunk self, bool only_diagonal) {
    for (size_t top = 0; top < self.width; top += SIDE) {
        for (size_t left = 0; !only_diagonal && left < top; left += SIDE)
            add_square(self, top, left, false);
        add_square(self, top, top, true);
    }
}

static void fill_missing(const fmc_gaussian *self, fmc_gaussian_component component, size_t count,
                         const double *weights, fmc_stream *stream, double *work,
                         double *statistics) {
    double *scratch = work + (self->d + self->p + 1) * STRIDE;
    for (size_t i = 0; i < count; i += DOUBLE_LANES) {
        vd any = {0};
        for (size_t a = 0; a < self->d; a++) any += vd_load(work + a * STRIDE + i);
        for (size_t lane = 0; lane < DOUBLE_LANES; lane++)
            if (isnan(any[lane]))
                fmc_gaussian_fill(self, component, work + i + lane, STRIDE, weights[i + lane],
                                  stream, statistics, scratch);
    }
}

/* Adds `count` rows, a multiple of FMC_SLOT_STEP, to one component. They may lie in `work`. */
static void add_rows(const fmc_gaussian *self, fmc_gaussian_component component,
                     const double *columns, size_t stride, size_t count, const double *weights,
                     fmc_stream *stream, double *work, double *statistics) {
    rows from = rows_under(self, component, columns, stride);
    size_t d = self->d, width = d + self->p;
    for (size_t a = 0; a < d; a++) {
        for (size_t i = 0; i < count; i += PAIR * DOUBLE_LANES) {
            vd residual[PAIR];
            residuals(from, a, i, residual);
            UNROLL
            for (size_t v = 0; v < PAIR; v++)
                vd_store(work + a * STRIDE + i + v * DOUBLE_LANES, residual[v]);
        }
    }
    for (size_t c = d; c < width; c++) {
        double centre = self->centre[c - d + self->intercept];
        for (size_t i = 0; i < count; i += DOUBLE_LANES)
            vd_store(work + c * STRIDE + i, vd_load(columns + c * stride + i) - centre);
    }
    if (self->incomplete) fill_missing(self, component, count, weights, stream, work, statistics);
    double *sums = statistics + FMC_GAUSSIAN_SUMS;
    add_products((chunk){work, weights, width, count, sums, sums + width},
                 self->diagonal && self->p == 0);
}

/* The rows of component j are order[j ? ends[j - 1] : 0 ... ends[j]]. */
static void sort_by_label(const uint8_t *labels, size_t count, size_t k, uint32_t *order,
                          uint32_t *ends) {
    uint32_t total = 0;
#if VECTOR_BYTES == 64
    if (k <= 16) {
        for (size_t j = 0; j < k; ends[j++] = total) {
            vi row = vi_lane_numbers();
            for (size_t i = 0; i < count; i += FLOAT_LANES, row += (int32_t)FLOAT_LANES) {
                __mmask16 own = _mm_cmpeq_epi8_mask(_mm_loadu_si128((const void *)(labels + i)),
                                                    _mm_set1_epi8((char)j));
                vu_store(order + total, (vu)_mm512_maskz_compress_epi32(own, (__m512i)row));
                total += (uint32_t)__builtin_popcount(own);
            }
        }
        return;
    }
#endif
    uint32_t sizes[FMC_NO_LABEL + 1] = {0};
    for (size_t i = 0; i < count; i++) sizes[labels[i]]++;
    for (size_t j = 0; j < k; total += sizes[j++]) ends[j] = total;
    ends[FMC_NO_LABEL] = total;
    for (uint32_t i = 0; i < count; i++) order[ends[labels[i]]++] = i;
}

/* Each component's rows are copied together, so that the cost does not grow with k. */
void fmc_gaussian_accumulate(const fmc_family *family, const double *prepared, fmc_tile tile,
                             const uint8_t *labels, fmc_stream *stream, double *statistics) {
    const fmc_gaussian *self = family->self;
    size_t width = self->d + self->p, first = 0;
    uint32_t order[FMC_BLOCK + FMC_SLOT_STEP], ends[FMC_NO_LABEL + 1];
    double *work = tile.scratch, *weights = work + width * STRIDE;
    sort_by_label(labels, tile.count, family->k, order, ends);
    for (size_t j = 0; j < family->k; j++, statistics += family->statistics) {
        while (first < ends[j]) {
            size_t count = FMC_MIN(CHUNK, ends[j] - first);
            size_t padded = fmc_round_up(count, FMC_SLOT_STEP);
            for (size_t i = 0; i < padded; i += DOUBLE_LANES) vd_store(weights + i, vd_all(1));
            for (size_t c = 0; c < width; c++) {
                const double *column = fmc_column(tile.table, c) + tile.first;
                _Pragma("GCC unroll 4") for (size_t i = 0; i < count; i++) work[c * STRIDE + i] =
                    column[order[first + i]];
            }
            for (size_t i = count; i < padded; i++)
                for (size_t c = 0; c <= width; c++) work[c * STRIDE + i] = 0;
            add_rows(self, fmc_gaussian_at(self, prepared, j), work, STRIDE, padded, weights,
                     stream, work, statistics);
            first += count;
        }
    }
}

void fmc_gaussian_accumulate_weighted(const fmc_family *family, const double *prepared,
                                      fmc_tile tile, const double *weights, size_t stride,
                                      double *statistics) {
    const fmc_gaussian *self = family->self;
    for (size_t i = 0; i < tile.count; i += CHUNK)
        for (size_t j = 0; j < family->k; j++)
            add_rows(self, fmc_gaussian_at(self, prepared, j), tile.table->values + tile.first + i,
                     tile.table->stride, FMC_MIN(CHUNK, tile.count - i), weights + j * stride + i,
                     NULL, tile.scratch, statistics + j * family->statistics);
}
