/* What the labels say of beta. */
#ifndef FMC_BETA_H
#define FMC_BETA_H

#include "structures/potts/field.h"

/* The slope of the log normalising constant at increasing nodes, and the constant itself. */
typedef struct {
    size_t nodes;
    double *beta, *slope, *log_constant;
} fmc_path;

/* Fills in the constant, taking the slope to be linear between nodes. */
void fmc_path_integrate(fmc_path *path, double first_log_constant);

/* Lists the splits that have a neighbour. */
void fmc_list_splits(fmc_splits *splits, size_t degree, size_t k);

/* log p(labels | beta) after fmc_field_count: the pseudolikelihood (Besag 1975) if the field counts
 * splits, and otherwise normalised by the path, unless that has no nodes. */
double fmc_beta_log_likelihood(const fmc_field *field, const fmc_path *path, double beta);

/* A slice-sampling step (Neal 2003) under a uniform prior between the two bounds. */
double fmc_beta_draw(const fmc_field *field, const fmc_path *path, const double *bounds,
                     double beta, fmc_stream *stream);

#endif
