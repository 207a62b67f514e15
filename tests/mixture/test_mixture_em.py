"""EM, simulation and replicates."""

import numpy as np
import pytest
from scipy import special, stats

import fastmcmc as fm
from fastmcmc.families import Normal

TRUTH = {"mean": [-4, 0, 5], "variance": [1, 0.25, 4], "weight": [0.2, 0.3, 0.5]}


@pytest.mark.parametrize("n", [17, 513, 1025])
def test_one_step_equals_numpy(simd, n):
    y, _ = fm.Mixture(3).simulate(TRUTH, n, rng=n)
    joint = stats.norm.logpdf(y[:, None], TRUTH["mean"], np.sqrt(TRUTH["variance"]))
    joint += np.log(TRUTH["weight"])
    r = special.softmax(joint, axis=1)
    mean = y @ r / r.sum(axis=0)
    estimate = fm.Mixture(3).em([*y, np.nan], start=TRUTH, max_steps=1, tolerance=0)
    assert estimate.trace[0] == pytest.approx(special.logsumexp(joint, axis=1).sum())
    np.testing.assert_allclose(estimate["mean"], mean)
    np.testing.assert_allclose(estimate["weight"], r.mean(axis=0))
    np.testing.assert_allclose(estimate["variance"], np.average((y[:, None] - mean) ** 2, 0, r))


def test_simulated_parameters_are_recovered():
    y, labels = fm.Mixture(3).simulate(TRUTH, 30_000, rng=1)
    estimate = fm.Mixture(3).em(y, rng=1, starts=3)
    assert estimate.converged and list(estimate) == ["mean", "variance", "weight"]
    for name, value in TRUTH.items():
        np.testing.assert_allclose(estimate[name], value, atol=0.03, rtol=0.05)
    assert np.mean(estimate.labels == labels) > 0.97
    fit = fm.Mixture(3).sample(y, start=estimate, draws=10, burn=0, rng=1)
    np.testing.assert_allclose(fit["mean"].mean(axis=(0, 1)), estimate["mean"], atol=0.03)


@pytest.mark.parametrize(
    "model",
    [
        fm.Mixture(3),
        fm.Mixture(3, Normal(True)),
        fm.Mixture(2, "poisson"),
        fm.Mixture(2, fixed={"mean": [15, 25]}),
    ],
    ids=repr,
)
def test_likelihood_never_falls(model):
    estimate = model.em(fm.datasets.load("earthquakes"), rng=1)
    assert np.diff(estimate.trace).min() > -1e-9
    assert estimate.log_likelihood in estimate.optima and len(estimate.optima) == 10


def test_earthquake_optimum():
    """Zucchini and MacDonald (2009) fit two Poisson components."""
    estimate = fm.Mixture(2, "poisson").em(fm.datasets.load("earthquakes"), rng=1)
    assert estimate.log_likelihood == pytest.approx(-360.3690, abs=1e-4)


def test_collapse_and_slow_convergence_warn():
    with pytest.warns(fm.ConvergenceWarning, match="collapsed"):
        assert fm.Mixture(2).em([0] * 50 + [100, 101, 103, 106], rng=1).collapsed
    with pytest.warns(fm.ConvergenceWarning, match="max_steps"):
        assert not fm.Mixture(3).em(fm.datasets.load("earthquakes"), max_steps=2, rng=1).converged


def test_replicates_follow_the_predictive_density():
    fit = fm.Mixture(2, "poisson").sample(fm.datasets.load("earthquakes"), rng=1)
    copies = fit.replicate(1000, rng=2)
    assert copies.shape == (1000, 107)
    shares = np.bincount(copies.astype(int).ravel(), minlength=60)[:60] / copies.size
    np.testing.assert_allclose(shares, fit.predictive_density(np.arange(60)), atol=0.004)


@pytest.mark.parametrize(
    ("parameters", "size", "words"),
    [
        ({"mean": 0, "variance": 1}, 5, "must give weight"),
        ({**TRUTH, "variance": -1}, 5, "variance must be finite and positive"),
        ({**TRUTH, "sd": 1}, 5, "each name in parameters"),
        (TRUTH, None, "size is missing"),
        (TRUTH, 0, "size must be at least 1"),
        (TRUTH, 10**12, "bytes"),
    ],
)
def test_simulate_refuses(parameters, size, words):
    with pytest.raises((ValueError, TypeError, MemoryError), match=words):
        fm.Mixture(3).simulate(parameters, size)
