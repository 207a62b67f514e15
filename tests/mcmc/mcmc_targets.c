#include <math.h>
#include <stddef.h>

double normal(int d, double *x, void *data) {
    double total = 0, sd = data ? *(double *)data : 1;
    for (int i = 0; i < d; i++) total += x[i] * x[i];
    return -0.5 * total / (sd * sd);
}

void normal_gradient(int d, double *x, double *out, void *data) {
    for (int i = 0; i < d; i++) out[i] = -x[i];
}

/* Gamma(3, rate 2) in each coordinate. */
double gamma_density(int d, double *x, void *data) {
    double total = 0;
    for (int i = 0; i < d; i++) total += x[i] > 0 ? 2 * log(x[i]) - 2 * x[i] : -INFINITY;
    return total;
}

double nan_in_the_tail(int d, double *x, void *data) { return x[0] > 8 ? NAN : normal(d, x, data); }

void uneven_weights(int d, double *x, double *out, void *data) {
    out[0] = 1;
    out[1] = exp(2 * x[0]);
}

/* Strauss with beta 10, gamma 1/2, and every pair close. */
double halving_intensity(double *point, size_t count, double *others, void *data) {
    return 10 * pow(0.5, (double)count);
}
