/* Samplers for any target: composable steps, planar point processes and perfect Ising draws. */
#ifndef FASTMCMC_GENERAL_H
#define FASTMCMC_GENERAL_H

#include "fastmcmc/base.h"

/* ---- Runs ---- */

/* A stretch of one or more chains. The random numbers of an iteration depend only on the seed, the
 * chain's number and the iteration's number. */
typedef struct {
    size_t struct_size;
    uint64_t seed;
    /* The number of each chain; NULL means 0, 1, ... */
    const uint64_t *chain_numbers;
    size_t chains;
    /* Iterations made before this call, and to be made in it. */
    uint64_t done, iterations;
    /* Iterations first_kept, first_kept + thin, ... of this call, counted from 0, are recorded.
     * A thin of 0 records none. */
    uint64_t first_kept, thin;
    /* Draws that the output has room for, per chain. */
    size_t room;
    /* Steps only: tune what was left open. The chain is then not Markov, so discard these draws. */
    int tune;
    /* Steps only: if positive, sample the density to the power 1 / temperature and note the best
     * point. All steps must then share one density. */
    double temperature;
} fmc_stretch;

/* Where a run stopped. Of several failures, this is the earliest. */
typedef struct {
    /* The index in this call of the chain, and its iterations finished in this call. */
    size_t chain;
    uint64_t iterations;
    /* Set by the caller: NULL, or room for one point. */
    double *point;
} fmc_fault;

/* ---- Steps on a vector ---- */

/* The callbacks of different chains may run at the same time. None may change x. */

/* Up to a constant; minus infinity outside the support. NaN stops the run. */
typedef double fmc_log_density(int dimension, double *x, void *data);

/* A gradient (one value per coordinate) or a scan's weights (one per part). NaN stops the run. */
typedef void fmc_vector_function(int dimension, double *x, double *out, void *data);

/* Changes y, a copy of x, using random numbers derived from `seed`. A proposal adds
 * log q(y, x) - log q(x, y) to *log_ratio. Non-zero stops the run. */
typedef int fmc_update(int dimension, const double *x, double *y, double *log_ratio, uint64_t seed,
                       void *data);

typedef enum {
    FMC_STEP_RANDOM_WALK,    /* y = x + noise */
    FMC_STEP_MULTIPLICATIVE, /* y - centre = (x - centre) exp(noise) */
    FMC_STEP_AUTOREGRESSIVE, /* y - centre = coefficient (x - centre) + noise; 0 is independence */
    FMC_STEP_LANGEVIN,       /* `vector` is the gradient */
    FMC_STEP_SLICE,          /* one coordinate after another; `scale` is the width */
    FMC_STEP_PROPOSAL, /* `update`, then accept; with no density, log_ratio is the whole ratio */
    FMC_STEP_DRAW,     /* `update`, always taken */
    FMC_SCAN_SYSTEMATIC,
    FMC_SCAN_FORWARD_BACKWARD,
    FMC_SCAN_PERMUTATION, /* with `weights`, each place is drawn in turn from the parts left */
    FMC_SCAN_RANDOM       /* one part; `vector` may give weights that depend on the point */
} fmc_step_kind;

typedef enum { FMC_NOISE_NORMAL, FMC_NOISE_T, FMC_NOISE_BOX, FMC_NOISE_BALL } fmc_noise;

/* Zero the struct, set `struct_size`, and fill in what the kind reads. */
typedef struct fmc_step {
    size_t struct_size;
    fmc_step_kind kind;
    fmc_noise noise;
    fmc_log_density *log_density;
    void *density_data;
    fmc_vector_function *vector;
    void *vector_data;
    fmc_update *update;
    void *update_data;
    /* The `size` coordinates that a built-in step moves; NULL means all. */
    const size_t *coordinates;
    size_t size;
    /* The noise is multiplied by `scale` (one per coordinate moved) or by `factor` (size x size, by
     * rows, lower triangle). With neither, the step is tuned; autoregressive steps need one. */
    const double *scale, *factor;
    /* One per coordinate moved; NULL means zeros. */
    const double *centre;
    double coefficient, degrees_of_freedom;
    /* Scans: their parts, a positive weight for each or NULL, and repeats per visit (0 means 1). */
    const struct fmc_step *const *parts;
    size_t part_count;
    const double *weights;
    size_t repeats;
} fmc_step;

/* A checked copy of a tree of steps. It never changes, so threads may share it. */
typedef struct fmc_stepper fmc_stepper;

FMC_API FMC_CHECKED fmc_status fmc_stepper_create(const fmc_step *step, size_t dimension,
                                                  const fmc_host *host, fmc_stepper **stepper,
                                                  fmc_error *error);
FMC_API void fmc_stepper_free(fmc_stepper *stepper);

/* A chain's state, tuning included, is this many doubles and may be copied or saved. In order:
 * the point; the best point of an annealing run and its log-density; for each step that is not a
 * scan, depth first, the proposals made and accepted while not tuning; then private values. */
FMC_API size_t fmc_stepper_state_size(const fmc_stepper *stepper);

/* Writes the state of a chain at `point`. FMC_BAD_ARGUMENT if a density is zero there. */
FMC_API FMC_CHECKED fmc_status fmc_stepper_start(const fmc_stepper *stepper, const double *point,
                                                 double *state, fmc_error *error);

/* Moves the states (chains x state size) on and records points in `draws` (chains x room x
 * dimension). On failure the states are unchanged; after FMC_NUMERICAL or FMC_CALLBACK_FAILED every
 * chain's draws before the fault are valid. `host` and `fault` may be NULL. */
FMC_API FMC_CHECKED fmc_status fmc_stepper_advance(const fmc_stepper *stepper,
                                                   const fmc_stretch *stretch, const fmc_host *host,
                                                   double *states, double *draws, fmc_fault *fault,
                                                   fmc_error *error);

/* ---- Point processes on a rectangle ---- */

/* The conditional intensity at `point` given `count` other points (x, y pairs). NaN stops the run.
 */
typedef double fmc_intensity(const double *point, size_t count, const double *others, void *data);

typedef struct {
    size_t struct_size;
    double left, right, bottom, top;
    /* Strauss: the density is beta^points gamma^(pairs closer than radius); gamma 0 is hard-core.
     */
    double beta, gamma, radius;
    /* If given, it takes the place of the three above. */
    fmc_intensity *intensity;
    void *intensity_data;
    /* The chance that a proposal moves a point (1 fixes their number, and allows gamma > 1), and
     * that any other is a birth (0 means one half). */
    double shift, birth;
    /* Proposals per iteration. */
    uint64_t proposals;
    /* Measure distances on a torus. */
    int periodic;
} fmc_point_process;

/* One chain. Its points, in order, are its whole state. */
typedef struct fmc_pattern fmc_pattern;

FMC_API FMC_CHECKED fmc_status fmc_pattern_create(const fmc_point_process *process,
                                                  const double *points, size_t count,
                                                  const fmc_host *host, fmc_pattern **pattern,
                                                  fmc_error *error);
FMC_API void fmc_pattern_free(fmc_pattern *pattern);

/* The points as x, y pairs, valid until the pattern is advanced or freed. */
FMC_API const double *fmc_pattern_points(const fmc_pattern *pattern, size_t *count);

/* Birth-death Metropolis-Hastings (Geyer and Moller 1994) on one distinct pattern per chain.
 * `draws` (chains x room x 2) gets the numbers of points and of close pairs. After a failure the
 * patterns are valid but stand at no known iteration. */
FMC_API FMC_CHECKED fmc_status fmc_patterns_advance(fmc_pattern *const *patterns,
                                                    const fmc_stretch *stretch,
                                                    const fmc_host *host, double *draws,
                                                    fmc_fault *fault, fmc_error *error);

/* ---- Perfect sampling ---- */

typedef struct {
    size_t struct_size;
    size_t rows, columns;
    /* The log-density is beta (sum over neighbour pairs of s t) + field (sum of s); beta >= 0. */
    double beta, field;
    uint64_t seed;
    /* The most sweeps to look back. */
    uint64_t max_lookback;
    /* A torus; its sides must be at least 3. */
    int periodic;
} fmc_ising;

/* Exact draws first, first + 1, ... by coupling from the past (Propp and Wilson 1996). `spins`
 * (count x rows x columns) gets -1 or 1. FMC_NUMERICAL if the look-back does not suffice. */
FMC_API FMC_CHECKED fmc_status fmc_perfect_ising(const fmc_ising *model, uint64_t first,
                                                 size_t count, const fmc_host *host, int8_t *spins,
                                                 fmc_error *error);

#endif
