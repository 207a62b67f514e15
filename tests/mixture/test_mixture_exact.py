"""Mixtures against enumeration, quadrature and published results."""

import itertools
import json

import numpy as np
import pytest
from helpers import assert_mean
from scipy import special, stats

import fastmcmc as fm
from fastmcmc.families import Normal, Poisson

pytestmark = pytest.mark.filterwarnings("ignore::fastmcmc.PivotWarning")
FIVE_COUNTS = [6, 12, 9, 4, 6]
FIVE_POINTS = np.array([-2.5, -0.2, 0, 0.3, 3])
METHODS = ["gibbs", "metropolis"]


@pytest.mark.parametrize("method", METHODS)
def test_five_point_poisson(simd, method):
    model = fm.Mixture(2, Poisson(1.2, 0.2), fixed={"weight": [0.5, 0.5]}, method=method)
    fit = model.sample(FIVE_COUNTS, draws=20_000, burn=3000, rng=1, keep_allocations=True)
    assert fit.pivot.tolist() == [0, 1, 1, 0, 0]
    assert_mean(fit["rate"], [5.865937, 8.652677])
    assert_mean((fit["rate"] - [5.865937, 8.652677]) ** 2, np.square([1.807817, 2.794133]))
    assert_mean(fit.allocations, [0.311299, 0.806759, 0.713643, 0.176370, 0.311299])
    assert_mean(np.ptp(fit.allocations, axis=2) == 0, 0.0787778)
    np.testing.assert_allclose(fit.membership[:, 1], fit.allocations.mean(axis=(0, 1)))


def test_five_point_poisson_raw_chain_is_symmetric():
    model = fm.Mixture(2, Poisson(1.2, 0.2), fixed={"weight": [0.5, 0.5]})
    fit = model.sample(FIVE_COUNTS, draws=20_000, rng=2, relabel=None, permute=True)
    assert_mean(fit["rate"], [7.259307, 7.259307])
    assert_mean(np.sort(fit["rate"]), [5.411176, 9.107438])


@pytest.mark.parametrize("method", METHODS)
def test_five_point_normal(simd, method):
    family = Normal(prior_mean=0, prior_variance=4, precision_rate=1)
    fit = fm.Mixture(2, family, method=method).sample(
        FIVE_POINTS, draws=20_000, rng=3, keep_allocations=True
    )
    z = fit.allocations
    assert_mean(z[..., [0, 1]] == z[..., [4, 3]], [0.41418, 0.78710])


def posterior_by_quadrature(y, common, concentration, min_variance):
    """Pr(z1 = z5) and E log precision_rate for k = 2, summing over labels on log-scale grids."""
    variance, rate = np.geomspace(min_variance, 1e4, 1500), np.geomspace(1e-6, 1e3, 400)
    prior = stats.invgamma.pdf(variance, 2, scale=rate[:, None]) * variance
    prior[:, 0] /= 2

    def evidence(x):
        spread = np.sum((x - x.mean()) ** 2) if x.size else 0
        wide = variance + 4 * x.size
        return np.sqrt(variance ** (1 - x.size) / wide) * np.exp(
            -spread / (2 * variance) - x.sum() ** 2 / (2 * max(x.size, 1) * wide)
        )

    total = np.zeros(3)
    for z in map(np.array, itertools.product([0, 1], repeat=len(y))):
        a, b = evidence(y[z == 0]), evidence(y[z == 1])
        mass = prior @ (a * b) if common else (prior @ a) * (prior @ b)
        mass = mass * stats.gamma.pdf(rate, 1.5, scale=1 / 0.7) * rate
        mass *= special.beta(concentration + z.sum(), concentration + len(y) - z.sum())
        total += mass.sum(), mass.sum() * (z[0] == z[4]), mass @ np.log(rate)
    return total[1:] / total[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("common", "concentration", "min_variance"),
    [(False, 1, 1e-7), (True, 0.4, 1e-7), (False, 3, 2)],
)
def test_random_rate_common_variance_and_bound(common, concentration, min_variance, method):
    family = Normal(
        common,
        prior_mean=0,
        prior_variance=4,
        precision_rate_shape=1.5,
        precision_rate_rate=0.7,
        min_variance=min_variance,
    )
    with_gaps = np.insert(FIVE_POINTS, [5, 5], np.nan)
    fit = fm.Mixture(2, family, concentration=concentration, method=method).sample(
        with_gaps, draws=20_000, rng=4, keep_allocations=True
    )
    together, log_rate = posterior_by_quadrature(FIVE_POINTS, common, concentration, min_variance)
    assert_mean(fit.allocations[..., 0] == fit.allocations[..., 4], together)
    assert_mean(np.log(fit["precision_rate"]), log_rate)


@pytest.mark.parametrize("method", METHODS)
def test_prior_only_gives_the_prior(method):
    family = Normal(prior_mean=[-1, 0, 5], prior_variance=4, precision_shape=3, precision_rate=2)
    model = fm.Mixture(3, family, concentration=[1, 2, 5], method=method)
    fit = model.sample([100, 200, 300], prior_only=True, draws=10_000, rng=5)
    assert_mean(fit["mean"], [-1, 0, 5])
    assert_mean((fit["mean"] - [-1, 0, 5]) ** 2, 4)
    assert_mean(1 / fit["variance"], 1.5)
    assert_mean(fit["weight"], [1 / 8, 2 / 8, 5 / 8])
    np.testing.assert_allclose(fit.membership[0], [1 / 8, 2 / 8, 5 / 8], atol=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_bounded_means(method):
    model = fm.Mixture(1, Normal(mean_bounds=(0, 1)), fixed={"variance": 4}, method=method)
    fit = model.sample([1.0, 2.0, 3.0, 4.0], draws=10_000, rng=6)
    assert_mean(fit["mean"], stats.truncnorm.mean(-2.5, -1.5, loc=2.5))


@pytest.mark.parametrize(
    ("name", "k"), [("faithful_k2", 2), pytest.param("enzyme_k3", 3, marks=pytest.mark.verify)]
)
def test_density_agrees_with_jags(shared, name, k):
    oracle = json.loads(shared(f"oracles/jags_{name}.json").read_text())
    y = np.loadtxt(shared(f"data/{name.split('_')[0]}.csv"), delimiter=",", skiprows=1, usecols=0)
    draws = 2000 if k == 2 else 20_000
    runs = [fm.Mixture(k).sample(y, draws=draws, thin=3, chains=1, rng=seed) for seed in range(12)]
    densities = np.array([fit.predictive_density(oracle["grid"]) for fit in runs])
    error = np.hypot(oracle["mcse"], stats.sem(densities))
    assert np.all(np.abs(densities.mean(axis=0) - oracle["density"]) <= 5 * error)


def test_galaxy_table():
    """Papastamoulis (2010), Table 5.2."""
    fit = fm.Mixture(6).sample(fm.datasets.load("galaxy"), draws=60_000, burn=10_000, rng=2)
    means, weights = fit["mean"].mean(axis=(0, 1)), fit["weight"].mean(axis=(0, 1))
    published = [9.71, 18.29, 19.88, 22.75, 23.00, 32.84]
    assert np.all(np.abs(means - published) <= [0.02, 0.5, 0.05, 0.08, 0.7, 0.25]), means
    np.testing.assert_allclose(weights, [0.090, 0.064, 0.335, 0.387, 0.077, 0.047], atol=0.015)
