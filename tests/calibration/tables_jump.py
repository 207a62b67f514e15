"""Reversible jump."""

import numpy as np
from figures import Estimate, Row, of_draws, read
from helpers import load_example
from tables_mixtures import FIVE_POINT_FAMILY, FIVE_POINTS, GALAXY, SOURCE

import fastmcmc as fm

LONG = {"draws": 50_000, "thin": 10, "burn": 10_000, "rng": 1}


def shares(fit, ks):
    return of_draws(fit["k"][..., None] == ks)


def exact_jumps(shared):
    for common_means in False, True:
        model = fm.ReversibleJumpMixture(5, common_means=common_means, concentration=2.5)
        ours = shares(model.sample(GALAXY, prior_only=True, **LONG), range(1, 6))
        quantity = f"no data{', common means' * common_means}: Pr(k)"
        yield Row(quantity, "exact", " ".join(["0.2000"] * 5), ours, 0.005)
    fit = fm.ReversibleJumpMixture(4, family=FIVE_POINT_FAMILY).sample(FIVE_POINTS, **LONG)
    printed = "0.08166 0.15077 0.31167 0.45589"
    yield Row("five points: Pr(k)", "exact", printed, shares(fit, range(1, 5)), 0.005)
    model = fm.ReversibleJumpMixture(4, common_means=True, family=FIVE_POINT_FAMILY)
    fit = model.sample(FIVE_POINTS, **LONG)
    codes = 10 * fit["k"] + fit["distinct_means"]
    ours = of_draws(codes[..., None] == [11, 21, 22, 32, 33, 42, 43, 44])
    printed = "0.10906 0.07014 0.10068 0.15178 0.13874 0.04909 0.25875 0.12176"
    yield Row("five points, common means: Pr(k, distinct means)", "exact", printed, ours, 0.005)


def number_of_components(shared):
    for name, published, independent in [
        ("galaxy", "0.000 0.061 0.128 0.182 0.199 0.160 0.109 0.071 0.040",
         "0.000 0.065 0.141 0.190 0.193 0.156 0.107 0.066 0.038"),
        ("enzyme", "0.024 0.290 0.317 0.206 0.095 0.041 0.017 0.007 0.002",
         "0.024 0.288 0.326 0.206 0.092 0.038 0.016 0.006 0.002"),
        ("acidity", "0.082 0.244 0.236 0.172 0.118 0.069 0.037 0.020 0.011",
         "0.076 0.239 0.239 0.181 0.119 0.068 0.037 0.019 0.010"),
    ]:  # fmt: skip
        fit = fm.ReversibleJumpMixture().sample(read(shared, name), **LONG | {"draws": 25_000})
        ours = shares(fit, range(2, 11))
        yield Row(name, "Richardson and Green (1997)", published, ours, 0.03)
        yield Row(name, "independent", independent, ours, 0.02)


def common_means(shared):
    fit = fm.ReversibleJumpMixture(9, common_means=True).sample(GALAXY, **LONG)
    for patterns, printed in [
        ("1221 1121 11221 1211 11121 12211", "6.02 3.76 3.63 3.60 2.92 2.78"),
        ("1111 11211 11111 12111 112211 111", "2.72 2.66 2.42 2.31 2.27 2.15"),
    ]:
        keys = [tuple(map(int, pattern)) for pattern in patterns.split()]
        found = [(fit.pattern_probabilities[key], fit.pattern_errors[key]) for key in keys]
        yield Row(
            f"per cent for {patterns}", SOURCE, printed, Estimate(*100 * np.array(found).T), 0.5
        )
    given = fit.given("1221")
    ours = of_draws(given["mean"][..., [0, 1, 3, 5]])
    yield Row("means given 1221", SOURCE, "9.67 19.87 22.81 32.78", ours, 0.1)
    printed = "0.697 0.695 3.60 1.37 6.14 2.51"
    yield Row("variances given 1221", SOURCE, printed, of_draws(given["variance"]), relative=0.12)
    printed = "0.091 0.237 0.166 0.177 0.280 0.049"
    yield Row("weights given 1221", SOURCE, printed, of_draws(given["weight"]), 0.01)


def common_means_or_t(shared):
    ours = of_draws(load_example("common_means_or_t").run(30_000)["normal"])
    yield Row("Pr(pattern 1221)", SOURCE, "0.452", ours, 0.04)
    yield Row("Pr(pattern 1221)", "independent", "0.477", ours)


TABLES = [exact_jumps, number_of_components, common_means, common_means_or_t]
