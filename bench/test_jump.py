"""A whole reversible-jump sweep against fixed-k sweeps, on one thread."""

import warnings

import numpy as np
import pytest
from baselines import numba_mixture_sweep

import fastmcmc as fm

GALAXY = fm.datasets.load("galaxy")


def sampling(model, y, sweeps, **options):
    def work():
        with warnings.catch_warnings(action="ignore"):
            return model.sample(y, draws=sweeps, burn=0, chains=1, threads=1, rng=1, **options)

    return work, sweeps


@pytest.mark.parametrize("common_means", [False, True])
def test_galaxy(race, common_means):
    k, sweeps = 6, 50_000
    state = np.full(k, 1 / k), np.linspace(10, 33, k), np.ones(k), np.zeros(GALAXY.size, np.int64)
    rng = np.random.default_rng(0)
    race(
        "reversible jump, galaxy" + ", common means" * common_means,
        "sweep",
        ours=sampling(fm.ReversibleJumpMixture(common_means=common_means), GALAXY, sweeps),
        peers={
            "Numba at k = 6": (lambda: numba_mixture_sweep(rng, GALAXY, *state, sweeps), sweeps)
        },
        targets={"Numba at k = 6": 1 / 0.75},
    )


@pytest.mark.parametrize("common_means", [False, True])
def test_large(race, common_means):
    rng = np.random.default_rng(0)
    start = {"mean": [-4, 0, 5], "variance": 1}
    y = rng.choice(start["mean"], 100_000) + rng.normal(size=100_000)
    model = fm.ReversibleJumpMixture(common_means=common_means)
    race(
        "reversible jump, n = 100,000" + ", common means" * common_means,
        "sweep",
        ours=sampling(model, y, 500, start=start),
        peers={"our k = 3": sampling(fm.Mixture(3), y, 500, start=start, relabel=None)},
        targets={"our k = 3": 1 / 3},
    )


def test_effective_draws(race):
    """The peer makes the same draws, but is credited with all of them as effective."""
    work, sweeps = sampling(fm.ReversibleJumpMixture(), GALAXY, 300_000)
    effective = float(fm.diagnostics.ess(work()["k"]))
    race(
        "reversible jump, galaxy",
        "effective draw of k",
        ours=(work, effective),
        peers={"one sweep": (work, sweeps)},
        rounds=1,
    )
