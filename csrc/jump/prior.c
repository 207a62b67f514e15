#include "jump/prior.h"

enum { MOST_TERMS = 100000, MOST_NODES = 4096 };

/* log Pr(Gamma(shape) <= x), by its power series. */
static double log_gamma_below(double shape, double log_x) {
    double x = exp(log_x), term = 1, sum = 1;
    if (x > shape + 10 * sqrt(shape) + 40) return 0;
    for (int i = 1; i < MOST_TERMS && term > 1e-17 * sum; i++) sum += term *= x / (shape + i);
    return fmin(shape * log_x - x - fmc_log_gamma(shape + 1) + log(sum), 0);
}

/* The prior of each k is conditioned on k variances lying above the floor. Unless it is divided by
 * the chance of that, the floor would shift the prior of k towards fewer components. */
static void normalise_above_floor(fmc_jump_prior *prior) {
    const fmc_normal_prior *normal = prior->normal;
    double alpha = normal->shape, log_floor = log(normal->min_variance);
    if (!normal->random_rate) {
        double each = log_gamma_below(alpha, log(normal->rate) - log_floor);
        for (size_t k = 1; k <= prior->most; k++) prior->log_constant[k] -= (double)k * each;
        return;
    }
    /* The trapezoid rule in t = log(rate), where each integrand is smooth and log-concave. */
    double g = normal->rate_shape, log_h = log(normal->rate_rate), peak = log(g) - log_h;
    double steepest = g + (double)prior->most * alpha;
    double low = fmax(peak - 40 / g - 10 / sqrt(g), fmin(peak, log_floor) - 2 - 40 / (g + alpha));
    double high = log(steepest + 10 * sqrt(steepest) + 40) - log_h;
    double nodes = fmin(ceil((high - low) * sqrt(steepest + 4)), MOST_NODES);
    double step = (high - low) / nodes, top[FMC_MAX_COMPONENTS + 1], sum[FMC_MAX_COMPONENTS + 1];
    for (size_t k = 1; k <= prior->most; k++) top[k] = -INFINITY, sum[k] = 0;
    for (int node = 0; node <= nodes; node++) {
        double t = low + node * step, each = log_gamma_below(alpha, t - log_floor);
        double term = prior->rate_constant + g * t - exp(t + log_h);
        for (size_t k = 1; k <= prior->most; k++) {
            term += each;
            if (term > top[k]) sum[k] = sum[k] * exp(top[k] - term) + 1, top[k] = term;
            else sum[k] += exp(term - top[k]);
        }
    }
    for (size_t k = 1; k <= prior->most; k++) prior->log_constant[k] -= top[k] + log(sum[k] * step);
}

static fmc_status read_k_prior(fmc_jump_prior *prior, const fmc_jump_options *options,
                               fmc_error *error) {
    double *log_prior = prior->log_constant, top = -INFINITY, total = 0;
    for (size_t k = 1; k <= options->max_k; k++) {
        log_prior[k] = options->log_k_prior ? options->log_k_prior[k - 1] : 0;
        FMC_REQUIRE(log_prior[k] < INFINITY, error,
                    "log_k_prior must be finite or -infinity, but is %g at k = %zu", log_prior[k],
                    k);
        if (log_prior[k] == -INFINITY) continue;
        FMC_REQUIRE(!prior->least || prior->most == k - 1, error,
                    "k_prior rules out k = %zu between values that it allows, and jumps change k "
                    "by one; give it a positive probability",
                    k - 1);
        if (!prior->least) prior->least = k;
        prior->most = k;
        top = fmax(top, log_prior[k]);
    }
    FMC_REQUIRE(prior->least, error, "k_prior rules out every k from 1 to %zu", options->max_k);
    for (size_t k = prior->least; k <= prior->most; k++) total += exp(log_prior[k] - top);
    for (size_t k = prior->least; k <= prior->most; k++)
        log_prior[k] = (log_prior[k] - top) - log(total);
    return FMC_OK;
}

fmc_status fmc_jump_prior_set(fmc_jump_prior *prior, const fmc_normal_prior *normal,
                              const fmc_jump_options *options, fmc_error *error) {
    prior->normal = normal;
    prior->common_means = options->common_means;
    const fmc_setting *concentration =
        fmc_find_setting(options->settings, options->setting_count, "concentration");
    prior->concentration = concentration ? concentration->values[0] : 1;
    prior->mean_constant = normal->bounded ? -log(normal->bounds[1] - normal->bounds[0])
                                           : 0.5 * log(normal->mean_precision[0] / (2 * M_PI));
    prior->log_gamma_shape = fmc_log_gamma(normal->shape);
    if (normal->random_rate)
        prior->rate_constant =
            normal->rate_shape * log(normal->rate_rate) - fmc_log_gamma(normal->rate_shape);
    FMC_TRY(read_k_prior(prior, options, error));

    /* The numbers of patterns are Fibonacci's. */
    double patterns = 1, previous = 1;
    double each = fmc_log_gamma(prior->concentration);
    for (size_t k = 1; k <= prior->most; k++) {
        prior->log_factorial[k] = prior->log_factorial[k - 1] + log((double)k);
        prior->log_constant[k] += fmc_log_gamma((double)k * prior->concentration) -
                                  (double)k * each - (prior->common_means ? log(patterns) : 0);
        double next = patterns + previous;
        previous = patterns;
        patterns = next;
    }
    if (normal->min_variance > 0) normalise_above_floor(prior);
    for (size_t k = prior->least; k <= prior->most; k++)
        FMC_REQUIRE(isfinite(prior->log_constant[k]), error,
                    "the prior of %zu components cannot be normalised; bring concentration, "
                    "precision_shape and min_variance nearer to their defaults",
                    k);
    return FMC_OK;
}
