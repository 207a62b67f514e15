/* The linear Gaussian model y ~ N(coef' x, covariance), behind the mvnormal (x = 1), regression
 * and autoregression families. They declare the coefficients and their prior; the rest is here:
 *     model/gaussian.c          layout, likelihood and its maximum
 *     model/gaussian_missing.c  rows that lack some responses
 *     model/gaussian_prior.c    the prior and the Gibbs step
 *     simd/gaussian.c           the hot loops */
#ifndef FMC_GAUSSIAN_H
#define FMC_GAUSSIAN_H

#include "families/family.h"

/* With b = 1 if the covariance is diagonal and b = d otherwise, each b x b block has
 *     covariance ~ InverseWishart(2 diag(rate), 2 shape + b - 1)
 *     rate[a] ~ Gamma(rate_shape, rate_rate[a]), unless it is given,
 * so that 1 / covariance[a][a] ~ Gamma(shape, rate[a]). The joint law is conditioned on the
 * variance of each response, given those before it, being at least min_variance[a]. */
typedef struct {
    /* [k][q][d]: the coefficients are independent normals; or, if `conjugate`, their rows are, with
     * the component's covariance over that precision. */
    double *mean, *precision;
    bool conjugate;
    /* Whether the first row's precision is that of the fitted value at the centre of x. */
    bool centred;
    double shape, rate_shape;
    /* The parameter `precision_rate`, or NULL if it was given as `rate`. */
    const fmc_parameter *random_rate;
    /* [d] each. EM calls a variance collapsed at `least_variance`, which is never zero. */
    double *rate, *rate_rate, *min_variance, *least_variance;
    double log_constant;
} fmc_gaussian_prior;

typedef struct {
    /* Responses; covariates; and rows of coefficients, the intercept's being the first. */
    size_t d, p, q;
    bool intercept, diagonal;
    /* Whether some row lacks some responses. */
    bool incomplete;
    const fmc_parameter *coef, *covariance;
    /* [q]: what statistics subtract from each covariate. Zero for, and without, an intercept. */
    double *centre;
    fmc_gaussian_prior prior;
} fmc_gaussian;

/* A component's statistics: its size; the log-density of the values imputed to it; then the sums
 * [d + p] and lower products [d + p][d + p] of the residuals and the centred covariates. */
enum { FMC_GAUSSIAN_IMPUTED = 1, FMC_GAUSSIAN_SUMS };

/* The rows that the hot loops hold in scratch at once, and the distance between their columns. */
enum { FMC_GAUSSIAN_CHUNK = 256, FMC_GAUSSIAN_STRIDE = FMC_GAUSSIAN_CHUNK + 8 };

/* One component's prepared values. The whitener is the inverse of the covariance's lower factor. */
typedef struct {
    const double *coef, *whitener, *precision;
    double log_peak;
} fmc_gaussian_component;

static inline size_t fmc_gaussian_prepared_size(const fmc_gaussian *self) {
    return 1 + (self->q + 2 * self->d) * self->d;
}

static inline fmc_gaussian_component fmc_gaussian_at(const fmc_gaussian *self,
                                                     const double *prepared, size_t j) {
    prepared += j * fmc_gaussian_prepared_size(self);
    const double *whitener = prepared + 1 + self->q * self->d;
    return (fmc_gaussian_component){prepared + 1, whitener, whitener + self->d * self->d,
                                    prepared[0]};
}

/* How many distinct covariances there are. */
static inline size_t fmc_gaussian_covariances(const fmc_family *family) {
    return ((const fmc_gaussian *)family->self)->covariance->common ? 1 : family->k;
}

/* With X the centred design and R the residuals: X'X [q][q], X'R [q][d] and lower R'R [d][d]. */
typedef struct {
    double size, *design, *cross, *squares;
    /* What follows them in the scratch. */
    double *spare;
} fmc_gaussian_moments;

/* gaussian.c */

/* `coef` has its name and shape; the builder's covariates are used if `p` says so. With
 * `scalar`, for one response, the covariance is declared as a variance and its rate as a number. */
FMC_CHECKED fmc_status fmc_gaussian_create(fmc_family *family, fmc_builder *builder,
                                           fmc_parameter coef, size_t p, bool intercept,
                                           bool scalar);
FMC_CHECKED fmc_status fmc_gaussian_read(fmc_family *family, fmc_builder *builder,
                                         fmc_table *table);
void fmc_gaussian_prepare(const fmc_family *family, const double *parameters, double *prepared);
bool fmc_gaussian_maximise(const fmc_family *family, fmc_evidence evidence, double *parameters);
double fmc_gaussian_log_likelihood(const fmc_family *family, fmc_evidence evidence,
                                   const double *prepared);

/* Those of component j about `coef`, at the start of the scratch. */
fmc_gaussian_moments fmc_gaussian_moments_at(const fmc_family *family, fmc_evidence evidence,
                                             size_t j, const double *coef);

/* Adds step[q], in centred coordinates and `stride` apart, to the coefficients of one response. */
void fmc_gaussian_move(const fmc_gaussian *self, const double *step, size_t stride, double *coef);

/* Stores L L' as the covariance of component j, or of all if it is common. */
void fmc_gaussian_store(const fmc_family *family, size_t j, const double *factor,
                        double *parameters);

/* How many responses have their coefficients drawn together. */
size_t fmc_gaussian_block(const fmc_gaussian *self);

/* gaussian_missing.c. Both take 4 d + 2 d^2 doubles of scratch. */

/* The log-density of the responses that a slot has. */
double fmc_gaussian_marginal(const fmc_gaussian *self, fmc_gaussian_component component,
                             const fmc_table *table, size_t slot, double *scratch);

/* Replaces the NaN among residuals that are `stride` apart: by a draw, or, with no stream, by
 * their mean, adding `weight` times their covariance to the component's statistics. */
void fmc_gaussian_fill(const fmc_gaussian *self, fmc_gaussian_component component, double *residual,
                       size_t stride, double weight, fmc_stream *stream, double *statistics,
                       double *scratch);

/* gaussian_prior.c */

/* Sets the prior. Its mean and variance, [q][d] each with NaN where the data give none, are the
 * defaults for every component. */
FMC_CHECKED fmc_status fmc_gaussian_set_prior(fmc_family *family, fmc_builder *builder,
                                              const fmc_table *table, const double *mean,
                                              const double *variance);
void fmc_gaussian_initial(const fmc_family *family, double *parameters);
void fmc_gaussian_update(const fmc_family *family, fmc_evidence evidence, fmc_stream *stream,
                         double *parameters);
double fmc_gaussian_log_prior(const fmc_family *family, const double *parameters,
                              const double *prepared);

/* Puts a free precision_rate[a] where this variance is typical. */
void fmc_gaussian_suit_rate(const fmc_gaussian *self, size_t a, double variance,
                            double *parameters);

#endif
