"""What a reversible-jump fit reports."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats

import fastmcmc as fm
from fastmcmc.posterior._mixture import MixturePosterior

pytestmark = pytest.mark.filterwarnings(
    "ignore::fastmcmc.ConvergenceWarning", "ignore::fastmcmc.PivotWarning"
)

GALAXY = fm.datasets.load("galaxy")
RNG = np.random.default_rng(0)
# Two of the clusters have one centre, so the order of the means does not identify them.
NESTED = np.r_[RNG.normal(0, 0.3, 120), RNG.normal(0, 3, 120), RNG.normal(20, 1, 60)]


@pytest.fixture(scope="module")
def fit():
    model = fm.ReversibleJumpMixture(common_means=True)
    return model.sample(np.r_[GALAXY, np.nan], draws=150, thin=5, rng=1, keep_allocations=True)


def densities(fit, points):
    """(draw, point), from the stored rows."""
    mean, variance, weight, _ = fit._record.components.T[..., None]
    terms = weight * stats.norm.pdf(points, mean, np.sqrt(variance))
    return np.add.reduceat(terms, np.r_[0, np.cumsum(fit["k"])[:-1]])


def test_likelihood_and_predictive_density(fit):
    expected = np.log(densities(fit, GALAXY)).reshape(4, 150, 82)
    pointwise = fit.log_likelihood(pointwise=True)
    np.testing.assert_allclose(pointwise, np.dstack([expected, np.zeros((4, 150))]))
    np.testing.assert_allclose(fit.log_likelihood(), expected.sum(axis=2))
    grid = np.linspace(0, 40, 12)
    found = fit.predictive_density(grid.reshape(3, 4))
    np.testing.assert_allclose(found, densities(fit, grid).mean(axis=0).reshape(3, 4))
    assert fit.predictive_density([]).shape == (0,)


def test_log_posterior_against_scipy():
    """With one observation, the label is one of k, so the record must match one of k values."""
    family = fm.families.Normal(prior_mean=1, prior_variance=4, precision_rate_rate=3)
    model = fm.ReversibleJumpMixture(4, common_means=True, family=family, concentration=2)
    fit = model.sample([0.5], draws=60, thin=5, chains=1, rng=1)
    draws = np.split(fit._record.components, np.cumsum(fit["k"])[:-1])
    for rows, rate, found in zip(draws, *fit["precision_rate"], *fit.log_posterior, strict=True):
        (mean, variance, weight, shares), k = rows.T, len(rows)
        prior = (
            -np.log(4 * [1, 2, 3, 5][k - 1])
            + math.lgamma(1 + k - shares.sum())
            + stats.norm.logpdf(mean[shares == 0], 1, 2).sum()
            + stats.invgamma.logpdf(variance, 2, scale=rate).sum()
            + stats.gamma.logpdf(rate, 0.2, scale=1 / 3)
            + (stats.dirichlet.logpdf(weight, [2] * k) if k > 1 else 0)
        )
        each = prior + np.log(weight) + stats.norm.logpdf(0.5, mean, np.sqrt(variance))
        assert np.abs(each - found).min() < 1e-8


def test_probabilities_are_frequencies(fit):
    assert fit.names == ["k", "distinct_means", "precision_rate"]
    assert fit.k_probabilities == {k: np.mean(fit["k"] == k) for k in np.unique(fit["k"])}
    assert fit.k_probabilities[29] == fit.pattern_probabilities[2, 2, 2, 2, 2, 2, 2] == 0
    assert list(fit.pattern_errors) == list(fit.pattern_probabilities)
    for k, share in fit.k_probabilities.items():
        own = [p for pattern, p in fit.pattern_probabilities.items() if sum(pattern) == k]
        assert sum(own) == pytest.approx(share)
        assert own == sorted(own, reverse=True)
    assert "Probabilities of k" in str(fit.summary())


def test_given_holds_the_draws_of_its_k(fit):
    given, here = fit.given(6), fit["k"] == 6
    assert isinstance(given, MixturePosterior)
    assert given["mean"].shape == (1, here.sum(), 6)
    np.testing.assert_allclose(given.log_likelihood()[0], fit.log_likelihood()[here])
    np.testing.assert_array_equal(given["precision_rate"][0], fit["precision_rate"][here])
    raw = np.take_along_axis(given.permutations, given.allocations.astype(int), 2)
    np.testing.assert_array_equal(raw[0], fit.allocations[here])
    again = fm.relabel.ecr(given.allocations, given.pivot, k=6)
    np.testing.assert_array_equal(again.matches, (given.allocations == given.pivot).sum(axis=2))
    assert given.relabel("stephens")["mean"].shape == given["mean"].shape


def test_given_is_the_relabelled_fixed_k_posterior():
    model, options = fm.ReversibleJumpMixture(k_prior="poisson"), {"draws": 2500, "rng": 1}
    given = model.sample(NESTED, **options).given(3)
    fixed = fm.Mixture(3).sample(NESTED, start={"mean": [0, 0, 20]}, **options)
    given = given.align(fixed)
    for name in ("mean", "variance", "weight"):
        error = np.hypot(fm.diagnostics.mcse(given[name]), fm.diagnostics.mcse(fixed[name]))
        difference = given[name].mean(axis=(0, 1)) - fixed[name].mean(axis=(0, 1))
        assert (np.abs(difference) < 4 * error).all()
    np.testing.assert_allclose(given.membership, fixed.membership, atol=0.03)
    assert given.log_posterior.mean() == pytest.approx(fixed.log_posterior.mean(), abs=1.5)
    by_mean = model.sample(NESTED, relabel=None, **options).given(3)
    assert (np.diff(by_mean["mean"]) > 0).all()
    assert by_mean["variance"].std(axis=1)[0, :2].min() > 2 * given["variance"].std(axis=1).max()


def test_what_needs_a_k_says_so(fit):
    for ask in (lambda: fit["mean"], lambda: fit.labels, lambda: fit.relabel("ecr")):
        with pytest.raises(KeyError, match=r"fit.given\(k\)"):
            ask()
    visited = ", ".join(map(str, np.unique(fit["k"])))
    with pytest.raises(ValueError, match=f"no draw has k = 1; the chains visited {visited}$"):
        fit.given(1)
    with pytest.raises(ValueError, match=r"no draw has pattern \(2,\); the chains visited \(1, "):
        fit.given([2])
    for bad in (2.5, True, None, "13", [], [[1]], np.array(1.5)):
        with pytest.raises(TypeError, match="k must be an integer"):
            fit.given(bad)
    assert fit.given(np.array(6)).k == 6


def messages(model, y, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model.sample(y, rng=1, **options)
    return " ".join(str(warning.message) for warning in caught)


def test_warnings():
    model = fm.ReversibleJumpMixture()
    assert messages(model, GALAXY, thin=10) == ""
    assert messages(fm.ReversibleJumpMixture(1), GALAXY) == ""
    assert messages(fm.ReversibleJumpMixture(3), GALAXY, prior_only=True, thin=30) == ""
    assert "k = max_k = 4" in messages(fm.ReversibleJumpMixture(4), GALAXY)
    apart = {"draws": 60, "burn": 0, "chains": 2, "start": [3, 25]}
    assert "disagree about k" in messages(model, np.tile(GALAXY, 20), **apart)
    stuck = fm.ReversibleJumpMixture(3, k_prior=[1, 1e-30, 1e-60])
    assert "seldom jump" in messages(stuck, NESTED[-60:])


@pytest.mark.parametrize(
    ("common_means", "draws"), [pytest.param(False, 2, marks=pytest.mark.verify), (True, 60)]
)
def test_plot(common_means, draws, pyplot):
    fit = fm.ReversibleJumpMixture(common_means=common_means).sample(GALAXY, draws=draws, rng=1)
    density, bars, *others = fit.plot().axes
    assert len(others) == 1 + common_means
    grid, curve = density.lines[0].get_data()
    np.testing.assert_allclose(curve, fit.predictive_density(grid))
    assert [bar.get_height() for bar in bars.patches] == list(fit.k_probabilities.values())


def test_membership_under_the_prior_ignores_the_data():
    given = fm.ReversibleJumpMixture(3).sample(GALAXY, prior_only=True, draws=100, rng=1).given(2)
    weight = given["weight"].mean(axis=(0, 1))
    np.testing.assert_allclose(given.membership, np.tile(weight, (len(GALAXY), 1)))


def test_errors_need_a_few_draws():
    fit = fm.ReversibleJumpMixture(3).sample(GALAXY, draws=5, burn=5, rng=1)
    with pytest.raises(ValueError, match="need 6 draws in each chain, but there are 5"):
        _ = fit.k_errors
