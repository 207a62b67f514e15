"""Hidden Markov models."""

import numpy as np
from figures import Estimate, Row, means_of_fits, of_draws, of_runs, read
from scipy import stats

import fastmcmc as fm

SOURCE = "Papastamoulis (2010)"
METHODS = ("ffbs", "single-site")


def in_state_of(step, fit, values):
    return np.take_along_axis(values, fit.allocations[..., [step]], axis=2)[..., 0]


def exact_chains(shared):
    run = {"draws": 40_000, "thin": 2, "rng": 1, "keep_allocations": True}
    for method in METHODS:
        for initial, printed in [
            ("stationary", "4.56665 0.40568 0.05022"),
            ("uniform", "4.89225 0.33135 0.02716"),
        ]:
            family = fm.families.Poisson(1, 0.5)
            model = fm.HMM(2, family, transition_prior="flat", initial=initial, method=method)
            fit = model.sample([7, 0, 1, 0, 0, 1], **run)
            z, stays = fit.allocations, fit["transition"].diagonal(0, 2, 3)
            own = in_state_of(0, fit, fit["rate"]), in_state_of(0, fit, stays)
            ours = of_draws(np.stack([*own, z[..., 0] == z[..., 1]], axis=-1))
            yield Row(f"Poisson, {initial} start, {method}", "exact", printed, ours)
        model = fm.HMM(2, "scale", transition_prior="flat", method=method)
        fit = model.sample([0.1, -0.3, 0.2, 2.5, -1.8, 0.4], **run)
        z, logs = fit.allocations, np.log([in_state_of(3, fit, fit["scale"]), fit["scale_bound"]])
        ours = of_draws(np.stack([*logs, z[..., 2] == z[..., 3]], axis=-1))
        yield Row(f"scale, {method}", "exact", "0.6853 1.7673 0.4035", ours)


def lamb(shared):
    y, rates = read(shared, "lamb"), "0.07 0.49 3.11"
    matrix = "0.939 0.043 0.018 0.046 0.942 0.012 0.162 0.123 0.715"
    for method in METHODS:
        model = fm.HMM(3, fm.families.Poisson(1, 0.5), method=method)
        fits = [model.sample(y, draws=20_000, burn=2000, chains=1, rng=seed) for seed in range(6)]
        ours = means_of_fits(fits, "rate")
        yield Row(f"rates, {method}", SOURCE, rates, ours, [0.04, 0.04, 0.08])
        yield Row(f"transitions, {method}", SOURCE, matrix, means_of_fits(fits, "transition"), 0.02)
    transition = np.array(matrix.split(), float).reshape(3, 3)
    emission = stats.poisson.logpmf(y[:, None], np.array(rates.split(), float))
    ours = Estimate(fm.kernels.forward(emission, transition, fm.finite.stationary(transition))[1])
    yield Row("log-likelihood at the published values", "exact", "-168.27156588", ours)


def gnp(shared):
    family = fm.families.Autoregression(
        2, prior_mean=0, prior_variance=[4, 0.25, 0.25], precision_shape=2, precision_rate=0.5
    )
    y, means = fm.datasets.load("gnp_hamilton"), []
    for seed in range(6):
        fit = fm.HMM(2, family).sample(y, draws=30_000, burn=5000, chains=1, rng=seed)
        parts = fit["variance"][..., None], fit["transition"].diagonal(0, 2, 3)[..., None]
        means.append(np.concatenate([fit["coef"], *parts], axis=-1).mean(axis=(0, 1)))
    for j, (published, independent) in enumerate([
        ("-0.57 0.21 0.46 0.59 0.538", "-0.60 0.24 0.47 0.58 0.50"),
        ("1.06 0.27 -0.11 0.53 0.723", "1.08 0.28 -0.12 0.50 0.68"),
    ]):  # fmt: skip
        ours = of_runs(np.array(means)[:, j])
        yield Row(f"state {j + 1}", SOURCE, published, ours, 0.08)
        yield Row(f"state {j + 1}", "independent", independent, ours, 0.02)


TABLES = [exact_chains, lamb, gnp]
