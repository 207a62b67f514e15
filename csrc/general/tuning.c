#include "general/tuning.h"

#include <math.h>
#include <string.h>

#include "base/matrix.h"

/* The best step for a normal target, in standard deviations (Gelman, Roberts and Gilks 1996). */
static const double BEST_STEP = 2.38;

/* The gain falls only when the error changes sign (Kesten 1958), so a scale that is wrong by many
 * orders of magnitude is corrected geometrically. */
void fmc_tune_scale(fmc_scale_tuner *tuner, double log_ratio, double target, bool changing) {
    double error = exp(fmin(log_ratio, 0)) - target;
    if (!changing || tuner->reversals < 16) tuner->reversals += error * tuner->last_error < 0;
    tuner->last_error = error;
    tuner->log_scale = fmax(tuner->log_scale + 2 * error * pow(1 + tuner->reversals, -0.8), -300);
}

double fmc_single_scale(fmc_walk_tuner *tuner, size_t coordinate) {
    return BEST_STEP * exp(fmc_single_tuner(tuner, coordinate)->log_scale);
}

void fmc_restart_covariance(fmc_walk_tuner *tuner, size_t size, const double *point) {
    double *mean = tuner->rest + size * FMC_SCALE_TUNER_SIZE, *covariance = mean + size;
    for (size_t i = 0; i < size; i++) {
        double sd = fmc_single_scale(tuner, i) / BEST_STEP;
        mean[i] = point[i];
        covariance[i * size + i] = sd * sd;
        fmc_tuned_factor(tuner, size)[i * size + i] = sd;
    }
    tuner->scale = BEST_STEP / sqrt((double)size);
    tuner->overall.reversals = 8;
}

void fmc_tune_walk(fmc_walk_tuner *tuner, size_t size, double *point, double log_ratio,
                   bool changing) {
    double *mean = tuner->rest + size * FMC_SCALE_TUNER_SIZE, *covariance = mean + size;
    double d = (double)size, seen = ++tuner->visits - FMC_SINGLE_VISITS;
    fmc_tune_scale(&tuner->overall, log_ratio, 0.234 + 0.206 / d, changing);
    tuner->scale = BEST_STEP / sqrt(d) * exp(tuner->overall.log_scale);
    /* Later points weigh more, which forgets the approach to the mode. The diagonal start counts
     * for about as many points as a walk needs before it knows better. */
    double gain = 2 / (seen + 10 + 10 * d * d), mean_gain = 2 / (seen + 1);
    for (size_t i = 0; i < size; i++) {
        point[i] -= mean[i];
        mean[i] += mean_gain * point[i];
        for (size_t j = 0; j <= i; j++)
            covariance[i * size + j] += gain * (point[i] * point[j] - covariance[i * size + j]);
    }
    if (fmod(seen, d) != 0) return;
    double *factor = fmc_tuned_factor(tuner, size);
    fmc_cholesky_definite(size, memcpy(factor, covariance, size * size * sizeof *factor));
}
