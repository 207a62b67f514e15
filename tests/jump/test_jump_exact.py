"""The sampler against distributions that are known exactly."""

import itertools

import numpy as np
import pytest
from helpers import assert_mean
from scipy import special, stats

import fastmcmc as fm

pytestmark = pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")

GALAXY = fm.datasets.load("galaxy")
FIVE = np.array([-2.5, -0.2, 0, 0.3, 3])
PRIOR = {"prior_mean": 0, "prior_variance": 4, "precision_shape": 2, "precision_rate": 1}
LONG = {"draws": 50_000, "thin": 3, "rng": 1, "threads": 1}


def long(*values):
    return pytest.param(*values, marks=pytest.mark.verify)


def patterns(k):
    every = (c for means in range(1, k + 1) for c in itertools.product((1, 2), repeat=means))
    return [c for c in every if sum(c) == k]


def shares(fit):
    return np.array([fit.k_probabilities[k] for k in range(1, fit.model.max_k + 1)])


@pytest.mark.parametrize(
    ("common_means", "concentration"),
    [
        (True, 2.5),
        long(False, 1),
        long(False, 2.5),
        long(False, 0.4),
        long(True, 1),
        long(True, 0.4),
    ],
)
def test_each_k_and_pattern_gets_its_prior(common_means, concentration):
    model = fm.ReversibleJumpMixture(5, common_means=common_means, concentration=concentration)
    fit = model.sample(GALAXY, prior_only=True, **LONG)
    np.testing.assert_allclose(shares(fit), 0.2, atol=0.005)
    if common_means:
        expected = {c: 0.2 / len(patterns(k)) for k in range(1, 6) for c in patterns(k)}
        assert fit.pattern_probabilities == pytest.approx(expected, abs=0.005)


@pytest.mark.verify
@pytest.mark.parametrize(
    ("options", "weights"),
    [
        ({"k_prior": "poisson"}, stats.poisson.pmf(range(1, 6), 1)),
        ({"k_prior": "poisson", "poisson_mean": 3}, stats.poisson.pmf(range(1, 6), 3)),
        ({"k_prior": [0, 3, 1, 2, 0]}, [0, 3, 1, 2, 0]),
        ({"k_prior": {4: 1, 5: 3}, "common_means": True}, [0, 0, 0, 1, 3]),
        # Half of the prior's variances lie below these floors.
        ({"family": fm.families.Normal(**PRIOR, min_variance=0.6)}, [1] * 5),
        ({"family": fm.families.Normal(min_variance=1), "common_means": True}, [1] * 5),
        ({"family": fm.families.Normal(mean_bounds=(10, 25)), "common_means": True}, [1] * 5),
    ],
)
def test_other_priors_come_back(options, weights):
    fit = fm.ReversibleJumpMixture(5, **options).sample(GALAXY, prior_only=True, **LONG)
    np.testing.assert_allclose(shares(fit), weights / np.sum(weights), atol=0.005)


def test_a_prior_with_zeros_at_its_ends():
    model = fm.ReversibleJumpMixture(5, k_prior=[0, 3, 1, 2, 0])
    k = model.sample(GALAXY, prior_only=True, draws=10_000, rng=1)["k"]
    assert_mean(k[..., None] == np.arange(1, 6), [0, 3 / 6, 1 / 6, 2 / 6, 0])


@pytest.mark.verify
def test_the_parameters_keep_their_prior_at_each_k():
    family = fm.families.Normal(prior_mean=3, prior_variance=4, precision_shape=3, precision_rate=2)
    model = fm.ReversibleJumpMixture(4, common_means=True, family=family, concentration=2)
    given = model.sample([0.0], prior_only=True, **LONG).given(3, pivot=[0])
    assert_mean(given["mean"].mean(axis=2), 3)
    assert_mean(((given["mean"] - 3) ** 2).mean(axis=2), 4)
    assert_mean((1 / given["variance"]).mean(axis=2), 1.5)
    assert_mean((given["weight"] ** 2).sum(axis=2), 3 / 7)


@pytest.mark.verify
def test_five_points(simd):
    fit = fm.ReversibleJumpMixture(4, family=fm.families.Normal(**PRIOR)).sample(FIVE, **LONG)
    np.testing.assert_allclose(shares(fit), [0.08166, 0.15077, 0.31167, 0.45589], atol=0.005)


@pytest.mark.verify
@pytest.mark.parametrize("unit", [1, 1e-40])
def test_five_points_with_common_means(unit):
    family = fm.families.Normal(
        prior_mean=0, prior_variance=4 * unit**2, precision_rate=unit**2, precision_shape=2
    )
    model = fm.ReversibleJumpMixture(4, common_means=True, family=family)
    fit = model.sample(np.insert(FIVE * unit, [0, 3], np.nan), **LONG)
    exact = {
        (1, 1): 0.10906, (2, 1): 0.07014, (2, 2): 0.10068, (3, 2): 0.15178, (3, 3): 0.13874,
        (4, 2): 0.04909, (4, 3): 0.25875, (4, 4): 0.12176,
    }  # fmt: skip
    found = {(k, m): np.mean((fit["k"] == k) & (fit["distinct_means"] == m)) for k, m in exact}
    assert found == pytest.approx(exact, abs=0.005)


def enumerated(y, max_k, concentration, common_means):
    """The posterior of (k, distinct means), summed over labels and integrated over means."""
    grid = np.linspace(-12, 12, 601)
    members = (np.arange(2**y.size)[:, None] >> np.arange(y.size)) & 1
    size, squares = members.sum(axis=1), members @ (y[:, None] - grid) ** 2
    # The density of each subset given its mean, with a Gamma(2, 0.2) precision integrated out.
    shape = 2 + size[:, None] / 2
    density = 0.2**2 * special.gamma(shape) / (0.2 + squares / 2) ** shape
    density *= (2 * np.pi) ** (2 - shape)
    prior = stats.norm.pdf(grid, 0, 2) * (grid[1] - grid[0])
    alone, together = density @ prior, density * prior @ density.T
    found = {}
    for k in range(1, max_k + 1):
        z = np.array(list(itertools.product(range(k), repeat=y.size)))
        subsets = [(z == j) @ 2 ** np.arange(y.size) for j in range(k)]
        chance = np.prod([special.poch(concentration, size[s]) for s in subsets], axis=0)
        chance /= special.poch(k * concentration, y.size)
        allowed = patterns(k) if common_means else [(1,) * k]
        for pattern in allowed:
            left, terms = iter(subsets), chance / len(allowed)
            for count in pattern:
                terms *= alone[next(left)] if count == 1 else together[next(left), next(left)]
            found[k, len(pattern)] = found.get((k, len(pattern)), 0) + terms.sum()
    return {key: value / sum(found.values()) for key, value in found.items()}


@pytest.mark.parametrize("common_means", [long(False), True])
def test_ten_points(common_means):
    """Five points say too little to show a likelihood ratio that is slightly wrong."""
    y = np.array([-1.3, -1.2, -1.1, -1, -0.9, 0.6, 0.8, 0.9, 1.1, 2.6])
    family = fm.families.Normal(**{**PRIOR, "precision_rate": 0.2})
    model = fm.ReversibleJumpMixture(3, common_means=common_means, family=family, concentration=3)
    fit = model.sample(y, **LONG)
    means = fit["distinct_means" if common_means else "k"]
    for (k, m), expected in enumerated(y, 3, 3, common_means).items():
        assert_mean((fit["k"] == k) & (means == m), expected)


@pytest.mark.verify
def test_errors_match_the_spread_of_repeated_runs():
    model = fm.ReversibleJumpMixture(4, common_means=True, family=fm.families.Normal(**PRIOR))
    fits = [model.sample(FIVE, draws=1500, burn=50, chains=2, rng=seed) for seed in range(60)]
    for shares, errors, key in [
        ("k_probabilities", "k_errors", 4),
        ("pattern_probabilities", "pattern_errors", (1, 2, 1)),
    ]:
        spread = np.std([getattr(fit, shares)[key] for fit in fits])
        assert np.mean([getattr(fit, errors)[key] for fit in fits]) == pytest.approx(spread, 0.3)
