// Fits a two-state Poisson hidden Markov model to the counts on standard input. The run stops half
// way, and a new sampler carries on from the saved state as if nothing had happened.
#include <fastmcmc.h>

#include <iostream>
#include <iterator>
#include <memory>
#include <stdexcept>
#include <vector>

using Model = std::unique_ptr<fmc_model, decltype(&fmc_model_free)>;
using Sampler = std::unique_ptr<fmc_sampler, decltype(&fmc_sampler_free)>;

constexpr size_t burn = 500, draws = 1000;

// Every function that can fail takes the error last.
template <class Function, class... Arguments> void call(Function function, Arguments... arguments) {
    fmc_error error;
    if (function(arguments..., &error) != FMC_OK) throw std::runtime_error(error.message);
}

template <class Options> Options blank() {
    Options options{};
    options.struct_size = sizeof options;
    return options;
}

Model make_model(const std::vector<double> &counts) {
    auto data = blank<fmc_data>();
    data.y = counts.data();
    data.n = counts.size();
    auto options = blank<fmc_model_options>();
    options.k = 2;
    options.structure = "hmm";
    options.family = "poisson";
    fmc_model *model;
    call(fmc_model_create, &options, &data, nullptr, &model);
    return {model, fmc_model_free};
}

Sampler make_sampler(const Model &model, std::vector<double> &parameters) {
    auto options = blank<fmc_sampler_options>();
    options.seed = 1;
    options.burn = burn;
    options.draws = draws;
    options.parameters = parameters.data();
    fmc_sampler *sampler;
    call(fmc_sampler_create, model.get(), &options, nullptr, &sampler);
    return {sampler, fmc_sampler_free};
}

std::vector<char> save(const Sampler &sampler, size_t chain) {
    size_t size;
    call(fmc_sampler_save, sampler.get(), chain, nullptr, size_t{0}, &size);
    std::vector<char> state(size);
    call(fmc_sampler_save, sampler.get(), chain, state.data(), size, &size);
    return state;
}

int main() try {
    Model model = make_model({std::istream_iterator<double>(std::cin), {}});
    size_t size = fmc_model_draw_size(model.get()), chain = 0;
    std::vector<double> parameters(draws * size);

    Sampler sampler = make_sampler(model, parameters);
    call(fmc_sampler_advance, sampler.get(), burn + draws / 2);
    std::vector<char> state = save(sampler, chain);

    sampler = make_sampler(model, parameters);
    call(fmc_sampler_restore, sampler.get(), chain, state.data(), state.size());
    call(fmc_sampler_advance, sampler.get(), UINT64_MAX);
    call(fmc_number_components, model.get(), draws, parameters.data(), nullptr, nullptr);

    const fmc_parameter *rate = fmc_model_find(model.get(), "rate");
    std::cout.precision(10);
    for (size_t j = 0; j < rate->size; j++) {
        double sum = 0;
        for (size_t draw = 0; draw < draws; draw++)
            sum += parameters[draw * size + rate->offset + j];
        std::cout << "rate[" << j << "] = " << sum / draws << '\n';
    }
} catch (const std::exception &failure) {
    std::cerr << failure.what() << '\n';
    return 1;
}
