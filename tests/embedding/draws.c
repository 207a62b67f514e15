/* Usage: draws STRUCTURE FAMILY K SEED COLUMNS < data > draws, both as raw doubles. */
#include <fastmcmc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CHAINS = 2, BURN = 30, DRAWS = 40, ROWS = CHAINS * DRAWS, MOST_VALUES = 20000, WIDTH = 20 };

static double y[MOST_VALUES], draws[MOST_VALUES];
static fmc_error error;

static void require(fmc_status status) {
    if (status == FMC_OK) return;
    fprintf(stderr, "%s\n", error.message);
    exit(1);
}

static size_t sample_fixed_k(const fmc_model_options *options, fmc_data data, uint64_t seed) {
    size_t sides[] = {data.n / WIDTH, WIDTH};
    if (!strcmp(options->structure, "potts")) data.sides = sides, data.axes = 2;
    fmc_sampler_options run = {.struct_size = sizeof run,
                               .seed = seed,
                               .burn = BURN,
                               .chains = CHAINS,
                               .draws = DRAWS,
                               .parameters = draws};
    fmc_model *model;
    fmc_sampler *sampler;
    require(fmc_model_create(options, &data, NULL, &model, &error));
    require(fmc_sampler_create(model, &run, NULL, &sampler, &error));
    require(fmc_sampler_advance(sampler, UINT64_MAX, &error));
    require(fmc_number_components(model, ROWS, draws, NULL, NULL, &error));
    return ROWS * fmc_model_draw_size(model);
}

static size_t sample_k(const fmc_data *data, uint64_t seed) {
    uint8_t k[ROWS];
    fmc_jump_options run = {.struct_size = sizeof run,
                            .seed = seed,
                            .burn = BURN,
                            .chains = CHAINS,
                            .draws = DRAWS,
                            .k = k,
                            .log_posterior = draws + ROWS};
    fmc_jump *jump;
    require(fmc_jump_create(&run, data, NULL, &jump, &error));
    require(fmc_jump_advance(jump, UINT64_MAX, &error));
    for (size_t i = 0; i < ROWS; i++) draws[i] = k[i];
    return 2 * ROWS;
}

int main(int count, char **arguments) {
    if (count != 6) return 2;
    fmc_model_options options = {.struct_size = sizeof options,
                                 .structure = arguments[1],
                                 .family = arguments[2],
                                 .k = strtoul(arguments[3], NULL, 10)};
    uint64_t seed = strtoull(arguments[4], NULL, 10);
    fmc_data data = {.struct_size = sizeof data, .y = y, .d = strtoul(arguments[5], NULL, 10)};
    data.n = fread(y, data.d * sizeof *y, MOST_VALUES / data.d, stdin);
    size_t made = options.k ? sample_fixed_k(&options, data, seed) : sample_k(&data, seed);
    return fwrite(draws, sizeof *draws, made, stdout) != made;
}
