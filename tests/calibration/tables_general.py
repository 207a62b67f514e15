"""The general samplers, through the programs in examples/."""

import numpy as np
from figures import Estimate, Row, of_draws, sd_of_draws
from helpers import load_example

import fastmcmc as fm

SOURCE = "Loukas (2005)"
# The published runs were short, so their means are held to this many posterior sds.
SDS = 0.15


def compare(name, fit, parameters, means, sds, published):
    draws = np.concatenate([np.atleast_3d(fit[parameter]) for parameter in parameters], axis=2)
    ours, tolerance = of_draws(draws), SDS * np.array(sds.split(), float)
    yield Row(f"{name}: means", SOURCE, published, ours, tolerance)
    yield Row(f"{name}: means", "exact", means, ours)
    yield Row(f"{name}: sds", "exact", sds, sd_of_draws(draws))


def pumps(shared):
    program = load_example("pumps")
    yield from compare(
        "alpha = 1.8", program.fixed_alpha(5000), ["rate", "beta"],
        "0.07026 0.15417 0.10407 0.12322 0.62777 0.61367 0.82765 0.82765 1.29920 1.84339 2.46903",
        "0.0269 0.0924 0.0399 0.0310 0.2930 0.1352 0.5302 0.5302 0.5794 0.3910 0.7129",
        "0.0696 0.1566 0.1031 0.1225 0.6416 0.6132 0.8219 0.8201 1.3031 1.848 2.4405",
    )  # fmt: skip
    for proposal, published in [
        ("rate alpha",
         "0.0603 0.1012 0.0894 0.1166 0.6100 0.6089 0.8849 0.8608 1.6088 1.9787 0.9207 0.6881"),
        ("independence",
         "0.0610 0.1013 0.0892 0.1159 0.6060 0.6057 0.9180 0.8604 1.5421 1.99 0.9475 0.7103"),
    ]:  # fmt: skip
        yield from compare(
            f"{proposal} proposal", program.free_alpha(proposal, 8000), ["rate", "beta", "alpha"],
            "0.05971 0.10126 0.08915 0.11595 0.60241 0.60885 0.89992 0.89992 1.59749 1.99739 "
            "0.89781 0.68671",
            "0.0252 0.0792 0.0376 0.0303 0.3169 0.1374 0.7321 0.7321 0.7750 0.4265 0.5336 0.2681",
            published,
        )  # fmt: skip


def random_effects(shared):
    for sampler, published in [
        ("plain", "-0.2068 -1.0444 0.0087 0.4138 0.0129 -0.0343 1.7305 2.0768 -0.1301"),
        ("blocked", "-0.2128 -1.0594 -0.0002 0.4108 0.0187 -0.0483 1.7543 2.0863 -0.1374"),
    ]:
        fit = load_example("random_effects").run(sampler, 5000)
        yield from compare(
            sampler, fit, ["theta", "within", "between", "mu"],
            "-0.21613 -1.05541 0.00907 0.40437 0.01438 -0.04070 1.75151 2.07258 -0.13296",
            "0.2574 0.2664 0.2576 0.2607 0.2576 0.2575 0.3713 1.1643 0.3288",
            published,
        )  # fmt: skip


def scan_rates(shared):
    for table, printed in [
        ([[4, 1], [1, 4]], "0.360000 0.480000 0.800000"),
        ([[4, 1, 1], [1, 3, 2], [1, 2, 5]], "0.280086 0.404659 0.764616"),
    ]:
        yield Row(f"`{table}`", "exact", printed, Estimate(list(fm.finite.scan_rates(table))))


TABLES = [pumps, random_effects, scan_rates]
