/* Fits three normal components to the numbers on standard input, relabelling as it samples. */
#include <fastmcmc.h>
#include <stdio.h>
#include <stdlib.h>

enum { K = 3, CHAINS = 4, DRAWS = 1000, MOST_ROWS = 100000 };

int main(void) {
    static double y[MOST_ROWS];
    fmc_data data = {.struct_size = sizeof data, .y = y};
    while (data.n < MOST_ROWS && scanf("%lf", &y[data.n]) == 1) data.n++;

    fmc_error error = {"out of memory"};
    fmc_model *model = NULL;
    fmc_model_options mixture = {.struct_size = sizeof mixture, .k = K, .family = "normal"};
    fmc_status status = fmc_model_create(&mixture, &data, NULL, &model, &error);

    size_t size = fmc_model_draw_size(model), total = CHAINS * DRAWS;
    double *draws = calloc(total, size * sizeof *draws);
    if (!status && !draws) status = FMC_NO_MEMORY;
    fmc_sampler *sampler = NULL;
    fmc_host host = {.struct_size = sizeof host, .threads = 2};
    fmc_sampler_options run = {.struct_size = sizeof run, .seed = 1, .burn = 1000};
    run.chains = CHAINS, run.draws = DRAWS, run.parameters = draws;
    if (!status) status = fmc_sampler_create(model, &run, &host, &sampler, &error);
    if (!status) status = fmc_sampler_advance(sampler, UINT64_MAX, &error);
    if (!status) status = fmc_number_components(model, total, draws, NULL, NULL, &error);

    if (status) fprintf(stderr, "%s\n", error.message);
    for (size_t j = 0; !status && j < K; j++) {
        size_t offset = fmc_model_find(model, "mean")->offset + j;
        double sum = 0;
        for (size_t draw = 0; draw < total; draw++) sum += draws[draw * size + offset];
        printf("mean[%zu] = %.10g\n", j, sum / (double)total);
    }
    fmc_sampler_free(sampler);
    fmc_model_free(model);
    free(draws);
    return status ? EXIT_FAILURE : EXIT_SUCCESS;
}
