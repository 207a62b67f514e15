"""The whole posterior, against exact answers and published tables."""

import numpy as np
import pytest
from helpers import assert_mean
from hmm_twins import sticky
from numpy.testing import assert_allclose
from scipy import stats

import fastmcmc as fm

METHODS = ["ffbs", "single-site"]


def at_label(values, labels):
    return np.take_along_axis(values, labels[..., None].astype(int), -1)[..., 0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("initial", "exact"),
    [("stationary", [4.56665, 0.40568, 0.05022]), ("uniform", [4.89225, 0.33135, 0.02716])],
)
def test_poisson_posterior_matches_enumeration(method, initial, exact):
    family = fm.families.Poisson(shape=1, rate=0.5)
    model = fm.HMM(2, family, transition_prior="flat", initial=initial, method=method)
    fit = model.sample([7, 0, 1, 0, 0, 1], draws=10_000, chains=2, rng=1, keep_allocations=True)
    z, stay = fit.allocations, np.diagonal(fit["transition"], axis1=2, axis2=3)
    found = [at_label(fit["rate"], z[..., 0]), at_label(stay, z[..., 0]), z[..., 0] == z[..., 1]]
    assert_mean(np.stack(found, axis=-1), exact)


def sample_known_paths(paths, k, prior, draws):
    """The transition matrix, given data that leave no doubt about the states."""
    fixed = {"mean": 100.0 * np.arange(k), "variance": np.ones(k)}
    family = fm.families.Normal(prior_mean=0, prior_variance=1, precision_rate=1)
    model = fm.HMM(k, family, transition_prior=prior, fixed=fixed)
    lengths = [paths.shape[1]] * len(paths)
    fit = model.sample(
        100.0 * paths.ravel(), lengths=lengths, draws=draws, burn=50, chains=2, rng=3
    )
    pairs = np.zeros((k, k))
    np.add.at(pairs, (paths[:, :-1], paths[:, 1:]), 1)
    return fit["transition"], prior + pairs, np.bincount(paths[:, 0], minlength=k)


def simulated_paths(transition, initial, count, length):
    no_evidence = np.zeros((count * length, len(initial)))
    path, _ = fm.kernels.ffbs(no_evidence, transition, initial, lengths=[length] * count, rng=0)
    return path.reshape(count, length)


@pytest.mark.parametrize(
    ("initial", "count", "length"),
    [([0.6, 0.4], 3000, 2), ([0.95, 0.05], 3000, 3), ([0.3, 0.7], 2000, 1), ([1, 0], 6, 3)],
)
def test_many_stationary_starts_are_exact_and_mix(initial, count, length):
    paths = simulated_paths([[0.9, 0.1], [0.15, 0.85]], initial, count, length)
    transition, weight, starts = sample_known_paths(paths, 2, np.ones((2, 2)), 1000)
    a, b = np.meshgrid(*[(np.arange(700) + 0.5) / 700] * 2, indexing="ij", sparse=True)
    log_density = (
        stats.beta.logpdf(a, weight[0, 1] + starts[1], weight[0, 0])
        + stats.beta.logpdf(b, weight[1, 0] + starts[0], weight[1, 1])
        - count * np.log(a + b)
    )
    density = np.exp(log_density - log_density.max())
    for drawn, grid in ((transition[..., 0, 1], a), (transition[..., 1, 0], b)):
        mean = (density * grid).sum() / density.sum()
        assert_mean(drawn, mean)
        assert_mean((drawn - mean) ** 2, (density * (grid - mean) ** 2).sum() / density.sum())
        assert fm.diagnostics.ess(drawn) > 150


@pytest.mark.verify
def test_stationary_starts_with_forbidden_moves_match_importance_sampling():
    prior = np.array([[2, 0.5, 0], [0, 1, 1], [0.3, 1, 0]])
    paths = simulated_paths(prior / prior.sum(axis=1, keepdims=True), [0.1, 0.2, 0.7], 6, 2)
    transition, weight, starts = sample_known_paths(paths, 3, prior, 10_000)
    proposed = np.random.default_rng(0).gamma(weight, size=(200_000, 3, 3))
    proposed /= proposed.sum(axis=2, keepdims=True)
    laws = np.linalg.inv(np.eye(3) - proposed + 1).sum(axis=1)
    expected = np.average(proposed, axis=0, weights=(laws**starts).prod(axis=1))
    assert_mean(transition, expected, slack=0.002)
    assert not transition[..., prior == 0].any()


@pytest.mark.verify
@pytest.mark.parametrize("k", [4, 8])
def test_thousands_of_short_sequences_mix(k):
    initial = np.arange(1, k + 1) / (k * (k + 1) / 2)
    paths = simulated_paths(sticky(k, 0.8), initial, 3000, 3)
    transition, *_ = sample_known_paths(paths, k, np.ones((k, k)), 800)
    assert fm.diagnostics.ess(transition).min() > 40


def test_without_data_the_prior_comes_back():
    fit = fm.HMM(3).sample([0.0, 1, 2, 3], draws=10_000, chains=2, rng=0, prior_only=True,
                           relabel=None, lengths=[1, 3])  # fmt: skip
    assert_mean(fit["transition"], sticky(3, 2 / 3))


@pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")
def test_an_unvisited_state_draws_from_the_prior():
    model = fm.HMM(
        2, fm.families.Poisson(shape=3, rate=2), transition_prior=[[1, 0], [1, 3]], initial=[1, 0]
    )
    fit = model.sample([4, 6, 5], draws=5000, rng=0)
    assert_mean(fit["rate"], [18 / 5, 3 / 2])
    assert_mean(fit["transition"], [[1, 0], [0.25, 0.75]])


@pytest.mark.verify
@pytest.mark.parametrize("method", METHODS)
def test_lamb_table(shared, method):
    y = np.loadtxt(shared("data/lamb.csv"), skiprows=1)
    model = fm.HMM(3, fm.families.Poisson(shape=1, rate=0.5), method=method)
    fit = model.sample(y, draws=10_000, burn=2000, thin=1 if method == "ffbs" else 10, rng=1)
    assert np.all(np.abs(fit["rate"].mean(axis=(0, 1)) - [0.07, 0.49, 3.11]) < [0.04, 0.04, 0.08])
    published = [[0.939, 0.043, 0.018], [0.046, 0.942, 0.012], [0.162, 0.123, 0.715]]
    assert_allclose(fit["transition"].mean(axis=(0, 1)), published, atol=0.02)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("steps", [2, 4])
def test_a_forecast_does_not_reuse_the_trials_of_past_steps(steps):
    model = fm.HMM(2, fm.families.Binomial([5, 9, 7, 8]))
    with pytest.raises(ValueError, match="fit with the trials given as X"):
        model.sample([1, 8, 2, 7], draws=5, burn=5, rng=1).forecast(steps)
