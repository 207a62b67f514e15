import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mcmc_targets import assert_independent_mean
from scipy import stats

import fastmcmc as fm
from fastmcmc import montecarlo as mc

N = 20_000
NORMAL, CAUCHY = stats.norm(), stats.cauchy()


def assert_within_errors(estimate, expected):
    assert np.all(np.abs(estimate.value - expected) <= 4 * estimate.mcse), estimate


def test_inversion():
    np.testing.assert_array_equal(
        mc.inversion(NORMAL, 5, rng=1), mc.inversion(NORMAL.ppf, 5, rng=1)
    )
    draws = mc.inversion(lambda u: -np.log(u) / 2, N, rng=1)
    assert stats.kstest(draws, stats.expon(scale=0.5).cdf).pvalue > 1e-3
    assert_independent_mean(mc.inversion(stats.poisson(3).ppf, 2000, rng=1), 3)
    assert_independent_mean(
        mc.inversion([2, 0, 3, 5, 0], N, rng=1)[:, None] == range(5), [0.2, 0, 0.3, 0.5, 0]
    )


def test_composition_of_a_contaminated_normal():
    draws = mc.composition([0.9, 0.1, 0], [NORMAL, stats.norm(0, 5), CAUCHY], N, rng=1)
    for part in draws, draws[:2000]:
        assert (
            stats.kstest(part, lambda x: 0.9 * NORMAL.cdf(x) + 0.1 * NORMAL.cdf(x / 5)).pvalue
            > 1e-3
        )
    pair = [stats.multivariate_normal([0, 0]), stats.multivariate_normal([9, 9])]
    assert mc.composition([1, 1], pair, 1, rng=1).shape == (1, 2)


def test_composition_of_laplace_and_multivariate_t():
    laplace = mc.composition(
        [1, 1], lambda sign, rng: (2 * sign - 1) * rng.exponential(size=N), N, rng=1
    )
    assert stats.kstest(laplace, stats.laplace.cdf).pvalue > 1e-3
    shape = np.array([[2, 1], [1, 3]])
    t = mc.composition(
        stats.chi2(9),
        lambda y, rng: rng.multivariate_normal([0, 0], shape, N) * np.sqrt(9 / y)[:, None],
        N,
        rng=1,
    )
    assert_independent_mean(t[:, :, None] * t[:, None], 9 / 7 * shape)


def test_rejection_of_a_normal_from_a_cauchy():
    result = mc.rejection(NORMAL.logpdf, CAUCHY, 0.5 * np.log(2 * np.pi / np.e), N, rng=1)
    assert result.draws.shape == (N,)
    assert stats.kstest(result.draws, NORMAL.cdf).pvalue > 1e-3
    assert_within_errors(result.acceptance, 0.657745)


def test_rejection_of_the_farlie_gumbel_morgenstern_law():
    class Square:
        logpdf = staticmethod(stats.uniform.logpdf)

        def rvs(self, size, random_state):
            return random_state.random((size, 2))

    result = mc.rejection(
        lambda x: np.log1p(0.9 * (2 * x - 1).prod(axis=1)), Square(), np.log(2), N, rng=1
    )
    assert_within_errors(result.acceptance, 0.5)
    assert_independent_mean(12 * (result.draws - 0.5).prod(axis=1), 0.9 / 3)


def test_a_violated_envelope_has_its_own_error():
    with pytest.raises(mc.EnvelopeError, match="must be at least 0.418") as caught:
        mc.rejection(NORMAL.logpdf, CAUCHY, 0.3, 1000, rng=1)
    assert abs(caught.value.point) == pytest.approx(1, abs=0.05)


@given(st.lists(st.integers(-100, 100), min_size=2), st.sampled_from([1e-200, 1, 1e200]))
def test_estimate_matches_scipy_at_any_scale(values, unit):
    estimate = mc.estimate(np.array(values) * unit)
    assert estimate.mcse / unit == pytest.approx(stats.sem(values), abs=1e-12)
    low, high = estimate.interval()
    assert (high - low) / unit == pytest.approx(2 * 1.959964 * stats.sem(values), abs=1e-4)


def test_the_ideal_proposal_has_no_variance():
    estimate = mc.importance(
        lambda x: x, stats.expon.logpdf, stats.gamma(2), 1000, normalised=True, rng=1
    )
    assert (estimate.value, estimate.mcse) == pytest.approx((1, 0), abs=1e-12)


@pytest.mark.verify
@pytest.mark.parametrize(("normalised", "offset"), [(True, 0), (False, 5000)])
def test_importance_errors_are_calibrated(normalised, offset):
    wide = stats.norm(0.5, 2)
    estimates = [
        mc.importance(
            lambda x: np.c_[x, x**2],
            lambda x: NORMAL.logpdf(x) + offset,
            wide,
            1000,
            normalised=normalised,
            rng=seed,
        )
        for seed in range(200)
    ]
    scores = np.array([(e.value - [0, 1]) / e.mcse for e in estimates])
    assert_independent_mean(scores, 0)
    assert_independent_mean(scores**2, 1)


def test_importance_skips_points_outside_the_support():
    assert_within_errors(
        mc.importance(np.sqrt, stats.expon.logpdf, CAUCHY, N, rng=1), np.pi**0.5 / 2
    )


def test_importance_warns_when_few_draws_count():
    with pytest.warns(fm.ConvergenceWarning, match="worth about"):
        mc.importance(np.abs, stats.norm(20).logpdf, NORMAL, 1000, rng=1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mc.inversion([0, 0], 5), "positive weight"),
        (lambda: mc.inversion([1, -1], 5), "at least 0"),
        (lambda: mc.inversion(lambda u: 1.0, 5), "one row for each"),
        (lambda: mc.inversion([1], 0), "size must be at least 1"),
        (lambda: mc.inversion([1], 10**14), "lower size"),
        (lambda: mc.composition([1, 1], [NORMAL], 5), "one distribution for each"),
        (lambda: mc.composition([1], [3], 5), "must have rvs"),
        (lambda: mc.rejection(lambda x: x * np.nan, NORMAL, 0, 5), "free of NaN"),
        (lambda: mc.rejection(NORMAL.logpdf, NORMAL, 99, 5, max_candidates=999), "0 of 999"),
        (lambda: mc.rejection(NORMAL.logpdf, np.exp, 0, 5), "logpdf or logpmf"),
        (lambda: mc.importance(np.abs, stats.uniform(50).logpdf, NORMAL, 9), "zero at all 9"),
        (lambda: mc.estimate([1]), "at least 2"),
        (lambda: mc.estimate([1, 2]).interval(95), "between 0 and 1"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises((ValueError, TypeError, MemoryError), match=words):
        call()
