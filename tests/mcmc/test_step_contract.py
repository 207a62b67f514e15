"""What every step promises: its target stays put, a seed repeats, and a run can be cut anywhere."""

import pickle

import numpy as np
import pytest
from helpers import assert_mean
from hypothesis import given
from hypothesis import strategies as st
from mcmc_targets import (
    COVARIANCE,
    MEAN,
    PRECISION,
    Normal,
    assert_independent_mean,
    conditional_of,
    correlated_gradient,
)
from mcmc_targets import correlated_normal as density

import fastmcmc as fm
from fastmcmc import _runner, mcmc

BLOCKS = [conditional_of(0), conditional_of(1)]


def drifting(i):
    """A lopsided proposal for one coordinate, which leans on the other."""
    return (
        i,
        lambda x, rng: rng.normal(0.5 * x[i] + 0.3 * x[1 - i], 1.5),
        lambda old, new: -0.5 * ((new[i] - 0.5 * old[i] - 0.3 * old[1 - i]) / 1.5) ** 2,
    )


def drifting_step(i):
    return mcmc.Metropolis(density, *drifting(i)[1:], on=i)


def factor_over_prior(x):
    return [density(x) + (x - MEAN) @ (x - MEAN) / 8]


STEPS = {
    "tuned walk": mcmc.RandomWalk(density),
    "walk": mcmc.RandomWalk(density, [1, 2]),
    "t walk": mcmc.RandomWalk(density, covariance=COVARIANCE, noise="t", df=2),
    "box walk": mcmc.RandomWalk(density, 2, noise="uniform"),
    "ball walk": mcmc.RandomWalk(density, noise="ball"),
    "multiplicative": mcmc.Multiplicative(density, lower=[-6, -12]),
    "autoregressive": mcmc.Autoregressive(density, 0.6, 1.5, centre=[2, -1]),
    "reflecting t": mcmc.Autoregressive(
        density, -0.4, centre=MEAN, covariance=COVARIANCE, noise="t"
    ),
    "autoregressive box": mcmc.Autoregressive(density, 0.8, 3, noise="uniform"),
    "autoregressive ball": mcmc.Autoregressive(density, 0.8, 3, noise="ball"),
    "independence": mcmc.Independence(density, location=[1.5, -1], covariance=2 * COVARIANCE),
    "own independence": mcmc.Independence(density, Normal(), location=[1.5, -1], scale=2),
    "rejection": mcmc.RejectionMetropolis(density, Normal(MEAN, 2.0), log_bound=-1.5),
    "langevin": mcmc.Langevin(density, correlated_gradient, [1, 1.5]),
    "tuned langevin": mcmc.Langevin(density, correlated_gradient),
    "langevin within gibbs": mcmc.Gibbs(
        [BLOCKS[0], mcmc.Langevin(density, correlated_gradient, 1.7, on=1)]
    ),
    "componentwise": mcmc.Componentwise(density),
    "own proposal": mcmc.Cycle([drifting_step(0), drifting_step(1)]),
    "proposed sweep": mcmc.ProposedSweep(density, [drifting(0), drifting(1)]),
    "slice": mcmc.Slice(density),
    "product slice": mcmc.ProductSlice(
        factor_over_prior, lambda x, levels, rng: rng.normal(MEAN, 2)
    ),
    **{
        scan: mcmc.Gibbs(BLOCKS, scan) for scan in ("systematic", "forward-backward", "permutation")
    },
    "weighted permutation": mcmc.Gibbs(BLOCKS, "permutation", weights=[1, 3]),
    "weighted random": mcmc.Gibbs(BLOCKS, "random", weights=[1, 3]),
    "within gibbs": mcmc.Gibbs(
        [BLOCKS[0], mcmc.Cycle([mcmc.RandomWalk(density, on=1)], repeats=3)]
    ),
    "mixture": mcmc.Mixture([mcmc.RandomWalk(density), mcmc.Slice(density, 2, on=0)], [3, 1]),
    "weights of the state": mcmc.Mixture(
        [mcmc.RandomWalk(density, 1), *BLOCKS], lambda x: [0.5, np.exp(x[0] - 1), 1]
    ),
    "augmentation": mcmc.DataAugmentation(
        lambda x, z, rng: BLOCKS[0]._draw([x[0], z[0]], rng), BLOCKS[1]._draw, missing=1, on=0
    ),
}
every_step = pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)


def standardised_moments(x):
    """Five functions whose means are zero under the target."""
    a, b = np.moveaxis((x - MEAN) @ np.linalg.cholesky(PRECISION), -1, 0)
    return np.stack([a, b, a * a - 1, b * b - 1, a * b], axis=-1)


@every_step
def test_the_target_is_invariant(step):
    fit = mcmc.sample(step, MEAN, draws=800, burn=100, chains=2, rng=1)
    assert_mean(standardised_moments(fit["x"]), 0)
    assert fm.diagnostics.ess(fit["x"]).min() > 20


@pytest.mark.verify
@every_step
def test_exact_draws_stay_exact(step):
    """Each chain starts from the target, so this holds however slowly the step mixes."""
    starts = np.random.default_rng(2).multivariate_normal(MEAN, COVARIANCE, 10_000)
    fit = mcmc.sample(step, starts, draws=1, thin=4, burn=0, chains=len(starts), rng=2)
    assert_independent_mean(standardised_moments(fit["x"][:, 0]), 0)


@every_step
def test_a_seed_repeats_however_the_run_is_cut(step, monkeypatch):
    settings = {"burn": 44, "thin": 2, "chains": 2}
    whole = mcmc.sample(step, MEAN, draws=20, rng=3, **settings)
    other = mcmc.sample(step, MEAN, draws=20, rng=4, **settings | {"chains": 1})
    monkeypatch.setattr(_runner, "CHUNK_SECONDS", 0)
    first = mcmc.sample(step, MEAN, draws=7, rng=whole.seed, **settings)
    for longer in first.extend(13), first.extend(1).extend(12):
        np.testing.assert_array_equal(longer["x"], whole["x"])
        np.testing.assert_array_equal(longer.acceptance_rate, whole.acceptance_rate)
    assert first["x"].shape == (2, 7, 2)
    assert not np.array_equal(whole["x"][0], other["x"][0])
    assert not np.array_equal(*whole["x"])


@given(
    dimension=st.integers(1, 5),
    chains=st.integers(1, 5),
    threads=st.integers(2, 4),
    burn=st.integers(0, 70),
    thin=st.integers(1, 4),
    draws=st.integers(1, 9),
)
def test_threads_and_thinning_change_no_draw(
    compiled, dimension, chains, threads, burn, thin, draws
):
    step = mcmc.Cycle([mcmc.RandomWalk(compiled.normal), mcmc.Slice(compiled.normal, on=0)])
    common = {"start": np.ones(dimension), "burn": burn, "rng": 5}
    every = mcmc.sample(step, draws=draws * thin, chains=5, threads=1, **common)
    thinned = mcmc.sample(step, draws=draws, thin=thin, chains=chains, threads=threads, **common)
    np.testing.assert_array_equal(thinned["x"], every["x"][:chains, thin - 1 :: thin])


def test_a_pickled_fit_goes_on_with_its_tuning():
    fit = mcmc.sample(STEPS["tuned walk"], MEAN, draws=5, burn=100, rng=6)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(fit)).extend(9)["x"], fit.extend(9)["x"]
    )
