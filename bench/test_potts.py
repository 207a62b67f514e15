"""One thread on a 512 x 512 torus with 4 neighbours, at the critical beta."""

import numpy as np
import pytest
from baselines import numba_potts_sweep

import fastmcmc as fm

SIDE = 512
SITES = SIDE * SIDE


def critical(k):
    return float(np.log(1 + np.sqrt(k)))


def sweeper(k, sweeps, method="gibbs"):
    options = {"boundary": "periodic", "threads": 1, "rng": 0}
    start = np.zeros((SIDE, SIDE), np.uint8)
    start = fm.kernels.potts_sweep(start, k, critical(k), sweeps=100, **options)
    options.update(sweeps=sweeps, method=method)
    return start, (lambda: fm.kernels.potts_sweep(start, k, critical(k), **options), sweeps * SITES)


def numba(start, k, sweeps, *emission):
    rng, field = np.random.default_rng(0), start.astype(np.int8)
    emission = emission or (None, None, None)
    return lambda: numba_potts_sweep(rng, field, k, critical(k), *emission, sweeps), sweeps * SITES


def mcising(start, algorithm, sweeps):
    """Its coupling is half of beta."""
    core = pytest.importorskip("mcising._core")
    simulation = core.IsingSimulation(SIDE, 1.0, 0.0, 0.0, 0.0, 0, algorithm)
    simulation.set_spins(2 * start.astype(np.int8) - 1)
    return lambda: simulation.sweep(sweeps, temperature=2 / critical(2)), sweeps * SITES


@pytest.mark.parametrize("k", [2, 6])
def test_prior_sweep(race, k):
    start, ours = sweeper(k, 100)
    peers = {"numba_potts_sweep": numba(start, k, 10)}
    targets = {"numba_potts_sweep": 12}
    race(f"Potts prior sweep, k={k}", "site", ours=ours, peers=peers, targets=targets)


def test_ising_sweep(race):
    start, ours = sweeper(2, 100)
    peers = {"mcising": mcising(start, "metropolis", 20)}
    race("Potts prior sweep, k=2", "site", ours=ours, peers=peers, targets={"mcising": 5})


def test_swendsen_wang(race):
    start, ours = sweeper(2, 10, "swendsen-wang")
    peers = {"mcising": mcising(start, "swendsen_wang", 10)}
    race("Swendsen-Wang, k=2", "site", ours=ours, peers=peers, targets={"mcising": 1})


@pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")
@pytest.mark.parametrize("beta", [critical(6), "pseudolikelihood"], ids=["fixed", "estimated"])
def test_hidden_sweep(race, beta):
    """Ours is a whole fit, with its set-up, parameters and ECR; the peer draws labels only."""
    start = np.random.default_rng(0).integers(6, size=(SIDE, SIDE))
    truth = fm.kernels.potts_sweep(start, 6, critical(6), sweeps=200, boundary="periodic", rng=0)
    mean = 2.0 * np.arange(6)
    y = np.random.default_rng(1).normal(mean[truth])
    model = fm.HiddenPotts(6, beta=beta, boundary="periodic")
    race(
        f"hidden Potts with ECR, k=6, beta {'estimated' if isinstance(beta, str) else 'fixed'}",
        "site",
        ours=(lambda: model.sample(y, draws=180, burn=20, chains=1, threads=1, rng=0), 200 * SITES),
        peers={"numba_potts_sweep": numba(truth, 6, 10, y, mean, np.ones(6))},
        targets={"numba_potts_sweep": 8},
    )
