"""Data and runs that several areas share. A run is (work, units), as `race` takes it."""

import numpy as np

import fastmcmc as fm

N = 100_000
SIDE = 512
MODELS = {"mixture": fm.Mixture, "hmm": fm.HMM, "potts": fm.HiddenPotts}
TITLES = {"mixture": "mixture", "hmm": "HMM", "potts": "hidden Potts"}
UNITS = {"mixture": "observation", "hmm": "step", "potts": "site"}
BETA = 1.0


def separated(n, k, gap=3.0):
    """Unit variances, means `gap` apart, shuffled."""
    rng = np.random.default_rng(1)
    return gap * rng.integers(k, size=n) + rng.normal(size=n)


def data_for(structure, k, gap=3.0, size=None):
    """As `separated`, but a series keeps its state for 10 steps, and an image for 8 x 8 pixels."""
    if structure == "mixture":
        return separated(size or N, k, gap)
    rng = np.random.default_rng(1)
    if structure == "hmm":
        labels = rng.integers(k, size=(size or N) // 10, dtype=np.uint8).repeat(10)
    else:
        blocks = ((size or SIDE) // 8,) * 2
        labels = rng.integers(k, size=blocks, dtype=np.uint8).repeat(8, 0).repeat(8, 1)
    y = rng.normal(size=labels.shape)
    y += gap * labels
    return y


def model_for(structure, k, **settings):
    if structure == "potts":
        settings = {"beta": BETA, "boundary": "periodic"} | settings
    return MODELS[structure](k, **settings)


def sampling(model, y, sweeps, *, chains=1, threads=1, relabel=None, start=None):
    """A tenth of the sweeps are burn-in; with ECR the membership is read too."""

    def work():
        fit = model.sample(
            y,
            draws=sweeps - sweeps // 10,
            burn=sweeps // 10,
            chains=chains,
            threads=threads,
            relabel=relabel,
            start=start,
            rng=1,
            progress=False,
        )
        return relabel and fit.membership

    return work, sweeps * chains * y.size


def baseline(sweep, y, k, sweeps):
    """A run of one of the mixture sweeps in baselines.py."""
    state = np.full(k, 1 / k), np.quantile(y, (np.arange(k) + 0.5) / k), np.ones(k)
    rng, z = np.random.default_rng(1), np.zeros(len(y), np.uint8)
    return lambda: sweep(rng, y, *state, z, sweeps), sweeps * len(y)
