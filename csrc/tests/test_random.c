#include "base/random.h"
#include "check.h"

enum { DRAWS = 200000, CELLS = 2000 };

/* Kolmogorov-Smirnov at the 0.1% level, against a log-density integrated over [low, high]. */
static void check_law(double (*draw)(fmc_stream *, const double *),
                      double (*log_density)(double, const double *), const double *parameters,
                      double low, double high) {
    static double expected[CELLS], seen[CELLS];
    double width = (high - low) / CELLS, total = 0, gap = 0;
    double reference = log_density((low + high) / 2, parameters);
    for (int i = 0; i < CELLS; i++) {
        total += expected[i] = exp(log_density(low + (i + 0.5) * width, parameters) - reference);
        seen[i] = 0;
    }
    fmc_stream stream = fmc_stream_open(1, 2, 3, 4);
    for (int i = 0; i < DRAWS; i++) {
        double x = draw(&stream, parameters);
        CHECK(low <= x && x <= high);
        seen[(int)fmin((x - low) / width, CELLS - 1)]++;
    }
    for (int i = 0; i < CELLS; i++) {
        gap += seen[i] / DRAWS - expected[i] / total;
        CHECK(fabs(gap) < 1.95 / sqrt(DRAWS));
    }
}

static double normal(fmc_stream *stream, const double *p) {
    return fmc_normal_between(stream, p[0], p[1]);
}
static double log_normal(double x, const double *p) { return (void)p, -0.5 * x * x; }
static double log_of_gamma(fmc_stream *stream, const double *p) {
    return log(fmc_gamma_below(stream, p[0], p[1]));
}
static double log_of_gamma_density(double t, const double *p) { return p[0] * t - exp(t); }

static void truncated_laws(void) {
    const double bounds[][2] = {
        {-INFINITY, INFINITY}, {-0.5, 1}, {-0.1, 3}, {0.2, 4}, {3, 3.5}, {-7.5, -6}};
    for (size_t i = 0; i < sizeof bounds / sizeof *bounds; i++)
        check_law(normal, log_normal, bounds[i], fmax(bounds[i][0], -8), fmin(bounds[i][1], 8));
    /* Shape, limit, and the least log worth integrating from. */
    const double gammas[][3] = {{0.3, INFINITY, -60}, {1, INFINITY, -20}, {2.5, INFINITY, -9},
                                {40, INFINITY, 2},    {0.5, 0.2, -40},    {3, 4, -7},
                                {30, 26, 1.5},        {30, 2, -0.5}};
    for (size_t i = 0; i < sizeof gammas / sizeof *gammas; i++)
        check_law(log_of_gamma, log_of_gamma_density, gammas[i], gammas[i][2],
                  fmin(log(gammas[i][1]), 5));
}

static void ziggurat_layers_have_equal_areas(void) {
    const double *edge = fmc_ziggurat_edge, base = exp(-0.5 * edge[1] * edge[1]);
    double area = edge[1] * base + sqrt(M_PI / 2) * erfc(edge[1] / sqrt(2));
    CHECK_NEAR(edge[0] * base, area, 1e-14);
    for (int i = 1; i < FMC_ZIGGURAT_LAYERS; i++)
        CHECK_NEAR(edge[i] *
                       (exp(-0.5 * edge[i + 1] * edge[i + 1]) - exp(-0.5 * edge[i] * edge[i])),
                   area, 1e-13);
}

static void normal_tail_and_acceptance_have_their_mass(void) {
    fmc_stream stream = fmc_stream_open(5, 0, 0, 0);
    double beyond = 0, accepted = 0, count = 4e6, tail = count * erfc(3.7 / sqrt(2));
    for (int i = 0; i < count; i++) {
        beyond += fabs(fmc_normal(&stream)) > 3.7;
        accepted += fmc_accept(&stream, -0.7);
    }
    CHECK_NEAR(beyond, tail, 4 * sqrt(tail));
    CHECK_NEAR(accepted / count, exp(-0.7), 1e-3);
    CHECK(!fmc_accept(&stream, NAN) && !fmc_accept(&stream, -INFINITY));
}

static void tiny_concentrations_give_a_simplex(void) {
    fmc_stream stream = fmc_stream_open(6, 0, 0, 0);
    double concentration[] = {1e-6, 0, 3e-6}, weight[3], first = 0;
    for (int i = 0; i < 10000; i++) {
        fmc_dirichlet(&stream, 3, concentration, weight);
        CHECK(weight[0] > 0 && weight[1] == 0 && weight[2] > 0);
        CHECK_NEAR(weight[0] + weight[2], 1, 1e-15);
        first += weight[0] / 10000;
    }
    CHECK_NEAR(first, 0.25, 0.018);
}

int main(void) {
    truncated_laws();
    ziggurat_layers_have_equal_areas();
    normal_tail_and_acceptance_have_their_mass();
    tiny_concentrations_give_a_simplex();
    return 0;
}
