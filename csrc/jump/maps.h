/* The bijections behind the jumps. Each keeps the weight, mean and variance of what it replaces,
 * and all the u lie in (0, 1). */
#ifndef FMC_JUMP_MAPS_H
#define FMC_JUMP_MAPS_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    double mean, variance, weight;
    /* Whether the mean is that of the component before. */
    bool shares;
    /* During a sweep: the label that its members carry, and their number. */
    uint8_t label;
    double size;
} fmc_component;

/* Richardson and Green (1997): one component and u against two. */
typedef struct {
    fmc_component one, pair[2];
    double u[3];
} fmc_split;

void fmc_split_forward(fmc_split *split);
void fmc_split_backward(fmc_split *split);
double fmc_split_log_jacobian(const fmc_split *split);

/* Papastamoulis and Iliopoulos (2009): two components of one mean, with u[1] and u[2], against two
 * of different means, with u[0]. Their u[2] has units; this one is that times the standard
 * deviation of the whole, which frees the move of the data's scale. Going backward may give
 * u[2] >= 1, which no split proposes. */
typedef struct {
    fmc_component shared[2], pair[2];
    double u[3];
} fmc_mean_split;

void fmc_mean_split_forward(fmc_mean_split *split);
void fmc_mean_split_backward(fmc_mean_split *split);
double fmc_mean_split_log_jacobian(const fmc_mean_split *split);

#endif
