"""The vector loops of a mixture against NumPy twins, at every SIMD level and at awkward sizes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import special, stats

import fastmcmc as fm
from fastmcmc.families import Normal, Poisson

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SIZES = [(1, 1), (15, 2), (17, 3), (511, 4), (513, 5), (1025, 7), (4097, 9), (700, 17), (300, 70)]


@pytest.mark.parametrize("k", [2, 3, 8, 9, 255])
@pytest.mark.parametrize("offset", [0, -1e9])
def test_allocate_has_the_right_frequencies(simd, k, offset):
    log_weights = np.random.default_rng(k).normal(0, 1.2, k) + offset
    n = 1_000_000 // k + 30_000
    labels = fm.kernels.allocate(np.tile(log_weights, (n, 1)), rng=1)
    expected = n * special.softmax(log_weights)
    assert stats.chisquare(np.bincount(labels, minlength=k), expected).pvalue > 1e-4


def test_allocate_draws_rows_independently(simd):
    labels = fm.kernels.allocate(np.zeros((400_000, 2)), rng=2) * 2.0 - 1
    for lag in (1, 2, 4, 8, 16, 32, 512):
        assert abs(labels[lag:] @ labels[:-lag]) < 4 * np.sqrt(labels.size)


@pytest.mark.parametrize("n", [0, 1, 511, 512, 513])
@pytest.mark.parametrize("k", [1, 2, 5, 20])
def test_allocate_takes_the_only_possible_label(simd, n, k):
    wanted = np.arange(n) % k
    labels = fm.kernels.allocate(np.where(np.arange(k) == wanted[:, None], -1e300, -np.inf))
    assert labels.dtype == np.uint8
    np.testing.assert_array_equal(labels, wanted)


@given(arrays(float, (40, 4), elements=st.floats(-1e308, 1e308) | st.just(-np.inf)))
def test_allocate_never_draws_a_negligible_label(log_weights):
    log_weights[:, 1] = np.maximum(log_weights[:, 1], -1e308)
    drawn = log_weights[np.arange(40), fm.kernels.allocate(log_weights, rng=0)]
    assert np.all(drawn >= log_weights.max(axis=1) - 25)


@pytest.mark.parametrize(
    ("log_weights", "words"),
    [
        ([[0, np.nan]], "row 0 has NaN"),
        ([[0, 0], [np.inf, 0]], "row 1 has NaN or"),
        ([[-np.inf, -np.inf]], "all -inf"),
        ([0, 1], "shape"),
        (np.zeros((2, 256)), "255"),
        (np.zeros((2, 0)), "columns"),
    ],
)
def test_allocate_refuses(log_weights, words):
    with pytest.raises(ValueError, match=words):
        fm.kernels.allocate(log_weights)


def twin(fit, y):
    """Log-densities (draw, n, k) and the log-prior of the first chain."""
    y = y[:, None]
    log_prior = np.full(fit.draws, special.gammaln(fit.k))
    if "rate" in fit:
        rate = fit["rate"][0]
        densities = stats.poisson.logpmf(y, rate[:, None])
        log_prior += stats.gamma.logpdf(rate, 2, scale=4).sum(axis=1)
    else:
        mean, variance, rate = fit["mean"][0], fit["variance"][0], fit["precision_rate"][0]
        densities = stats.norm.logpdf(y, mean[:, None], np.sqrt(variance)[:, None])
        log_prior += stats.norm.logpdf(mean, 5, 3).sum(axis=1) + stats.gamma.logpdf(rate, 0.2)
        log_prior += stats.invgamma.logpdf(variance, 2, scale=rate[:, None]).sum(axis=1)
    return np.where(np.isnan(y), 0, densities) + np.log(fit["weight"][0])[:, None], log_prior


@pytest.mark.parametrize(("n", "k"), SIZES)
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    "family",
    [Normal(prior_mean=5, prior_variance=9, precision_rate_rate=1), Poisson(2, 0.25)],
    ids=["normal", "poisson"],
)
def test_likelihoods_and_counts_equal_numpy(simd, family, gaps, n, k):
    """The log-posterior comes from the sufficient statistics, so this checks those too."""
    y = np.random.default_rng(n).poisson(6, n).astype(float)
    if gaps:
        y[3::7] = np.nan
    options = {"draws": 19, "burn": 2, "chains": 1, "rng": k}
    fit = fm.Mixture(k, family).sample(y, keep_allocations=True, **options)
    joint, log_prior = twin(fit, y)
    z = fit.allocations[0]
    pointwise = special.logsumexp(joint, axis=2)
    complete = np.take_along_axis(joint, z[..., None].astype(int), 2).sum(axis=(1, 2))
    np.testing.assert_allclose(fit.log_likelihood(pointwise=True)[0], pointwise, atol=1e-11)
    np.testing.assert_allclose(fit.log_likelihood()[0], pointwise.sum(axis=1), rtol=1e-11)
    np.testing.assert_allclose(fit.log_posterior[0], complete + log_prior, rtol=1e-10)
    np.testing.assert_allclose(fit.membership, (z[..., None] == np.arange(k)).mean(axis=0))
    expected = special.softmax(joint, axis=2).mean(axis=0)
    np.testing.assert_allclose(fit.predict_membership(y), expected, atol=1e-12)


@pytest.mark.parametrize("far", [0, 1e9])
def test_label_probabilities_are_exact_beside_a_distant_cluster(simd, far):
    fixed = {"mean": [far, far + 1, -5e8], "variance": [1, 4, 1], "weight": [0.3, 0.5, 0.2]}
    points = np.array([-2.0, 0.25, 3.0])
    y = np.append(np.tile(far + points, 1000), -5e8)
    fit = fm.Mixture(3, fixed=fixed).sample(
        y, draws=500, burn=0, chains=1, rng=1, keep_allocations=True
    )
    odds = 0.5 * stats.norm.pdf(points, 1, 2) / (0.3 * stats.norm.pdf(points))
    shares = fit.allocations[0, :, :-1].reshape(-1, 3).mean(axis=0)
    np.testing.assert_allclose(shares, odds / (1 + odds), atol=4 * np.sqrt(0.25 / 500_000))


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("draws", [100, pytest.param(10_000, marks=pytest.mark.verify)])
def test_components_40_sd_apart_never_exchange(simd, k, draws):
    """The long run makes 1e9 label draws."""
    truth = np.arange(100_000) % k
    y = 40.0 * truth + np.random.default_rng(0).normal(size=truth.size)
    fit = fm.Mixture(k).sample(y, draws=draws, burn=10, chains=1, rng=1)
    np.testing.assert_array_equal(fit.membership, np.eye(k)[truth])
