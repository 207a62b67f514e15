#include "jump/maps.h"

#include <math.h>

/* Shares out the weight, and puts the means `spread` times sqrt(other's share / own) off centre. */
static void spread_pair(fmc_component *pair, double weight, double share, double centre,
                        double spread) {
    double odds = sqrt((1 - share) / share);
    pair[0].weight = weight * share;
    pair[1].weight = weight * (1 - share);
    pair[0].mean = centre - spread * odds;
    pair[1].mean = centre + spread / odds;
}

/* The pair as one distribution, whose variance is within + spread^2. */
typedef struct {
    double weight, share, mean, within, spread;
} moments;

static moments pool(const fmc_component *pair) {
    double weight = pair[0].weight + pair[1].weight, gap = pair[1].mean - pair[0].mean;
    double first = pair[0].weight / weight, second = pair[1].weight / weight;
    return (moments){weight, first, pair[0].mean + second * gap,
                     first * pair[0].variance + second * pair[1].variance,
                     gap * sqrt(first * second)};
}

void fmc_split_forward(fmc_split *split) {
    const double *u = split->u;
    fmc_component one = split->one, *pair = split->pair;
    spread_pair(pair, one.weight, u[0], one.mean, u[1] * sqrt(one.variance));
    double within = (1 - u[1] * u[1]) * one.variance;
    pair[0].variance = within * u[2] / u[0];
    pair[1].variance = within * (1 - u[2]) / (1 - u[0]);
}

void fmc_split_backward(fmc_split *split) {
    moments both = pool(split->pair);
    split->one.weight = both.weight;
    split->one.mean = both.mean;
    split->one.variance = both.within + both.spread * both.spread;
    split->u[0] = both.share;
    split->u[1] = both.spread / sqrt(split->one.variance);
    split->u[2] = both.share * split->pair[0].variance / both.within;
}

double fmc_split_log_jacobian(const fmc_split *split) {
    const double *u = split->u;
    return log(split->one.weight * (1 - u[1] * u[1])) +
           1.5 * log(split->one.variance / (u[0] * (1 - u[0])));
}

/* The positive root v of v (1 + u^2 w) = own, where w (1 + u^2 v) = other, without cancellation. */
static double solve_variance(double own, double other, double square) {
    double x = square * (own - other), root = sqrt(1 + 2 * square * (own + other) + x * x);
    return x < 1 ? 2 * own / (root + 1 - x) : (root + x - 1) / (2 * square);
}

void fmc_mean_split_forward(fmc_mean_split *split) {
    const fmc_component *shared = split->shared;
    double *u = split->u;
    moments both = pool(shared);
    u[0] = both.share;
    /* Variances are in units of the whole's. */
    double a = u[0] / u[1] * (shared[0].variance / both.within);
    double b = shared[1].weight / both.weight / (1 - u[1]) * (shared[1].variance / both.within);
    double first = solve_variance(a, b, u[2] * u[2]), second = solve_variance(b, a, u[2] * u[2]);
    spread_pair(split->pair, both.weight, u[1], both.mean,
                u[2] * sqrt(first * second * both.within));
    split->pair[0].variance = first * both.within;
    split->pair[1].variance = second * both.within;
}

void fmc_mean_split_backward(fmc_mean_split *split) {
    const fmc_component *pair = split->pair;
    double *u = split->u;
    moments both = pool(pair);
    double between = both.spread * both.spread, whole = both.within + between;
    u[1] = both.share;
    u[2] = sqrt(between / pair[0].variance * (whole / pair[1].variance));
    for (int j = 0; j < 2; j++) {
        fmc_component *shared = &split->shared[j];
        shared->mean = both.mean;
        shared->weight = both.weight * (j ? 1 - u[0] : u[0]);
        shared->variance = pair[j].weight / shared->weight * (pair[j].variance + between);
    }
}

double fmc_mean_split_log_jacobian(const fmc_mean_split *split) {
    const double *u = split->u;
    double whole = pool(split->shared).within, shares = u[1] * (1 - u[1]);
    double first = split->pair[0].variance / whole, second = split->pair[1].variance / whole;
    return log(u[0] * (1 - u[0]) / shares * sqrt(first * second / shares * whole) /
               (1 + u[2] * u[2] * (first + second)));
}
