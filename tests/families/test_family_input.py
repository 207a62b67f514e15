"""Degenerate data, bad arguments, names and plots, and the families under other structures."""

import numpy as np
import pytest
from family_cases import PLAIN
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import fastmcmc as fm
from fastmcmc.families import Binomial, Categorical, MultivariateNormal, Regression, StudentT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

QUICK = dict(draws=50, burn=150, chains=1, rng=1)
NOISE = np.random.default_rng(0).normal(size=(60, 3))
FAITHFUL = fm.datasets.load("faithful")
DEGENERATE = {
    "identical rows": np.vstack([NOISE[:10], np.tile(NOISE[0], (50, 1))]),
    "two distinct rows": np.tile(NOISE[:2], (30, 1)),
    "d above n": NOISE[:20].T,
    "collinear": np.column_stack([NOISE, NOISE[:, 0] - 2 * NOISE[:, 1]]),
    "collinear with holes": np.where(np.abs(NOISE) > 1.5, np.nan, NOISE[:, :1] * [1, 2, 3]),
    "binary column": np.column_stack([NOISE, NOISE[:, 0] > 0]),
}


def assert_positive_definite(fit):
    assert np.isfinite(fit.log_posterior).all() and np.isfinite(fit.log_likelihood()).all()
    assert np.isfinite(np.linalg.cholesky(fit["covariance"])).all()


@pytest.mark.parametrize("covariance", ["full", "diagonal", "common"])
@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_rows(name, covariance):
    model = fm.Mixture(3, MultivariateNormal(covariance))
    assert_positive_definite(model.sample(DEGENERATE[name], **QUICK))
    found = model.em(DEGENERATE[name], starts=1, max_steps=30, rng=1)
    assert np.isfinite(np.linalg.cholesky(found["covariance"])).all()


@pytest.mark.parametrize("family", [Regression(), Regression.papastamoulis()], ids=repr)
@pytest.mark.parametrize("name", ["collinear", "d above n", "two distinct rows"])
@pytest.mark.parametrize("noise", [0, 1])
def test_degenerate_covariates(name, family, noise):
    x = DEGENERATE[name]
    y = x[:, :2] + noise * NOISE[::-1][: len(x), :2]
    assert_positive_definite(fm.Mixture(2, family).sample(y, X=x, **QUICK))


@given(arrays(float, (7, 3), elements=st.floats(-1e100, 1e100) | st.just(np.nan)))
def test_any_table_is_fitted_or_has_a_column_named(y):
    try:
        fit = fm.Mixture(2, "mvnormal").sample(y, draws=10, burn=10, chains=1, rng=1)
    except ValueError as error:
        assert "column" in str(error) or "no observed values" in str(error)
    else:
        assert_positive_definite(fit)


def test_em_warns_of_collapse():
    with pytest.warns(fm.ConvergenceWarning, match="collapsed"):
        assert fm.Mixture(2, "mvnormal").em(DEGENERATE["collinear"], starts=2, rng=1).collapsed


def test_units_do_not_matter():
    model, scale = fm.Mixture(2, "mvnormal"), np.array([1e-6, 1e6])
    plain, scaled = model.sample(FAITHFUL, **QUICK), model.sample((FAITHFUL + 99) * scale, **QUICK)
    np.testing.assert_allclose(scaled["mean"] / scale - 99, plain["mean"], 1e-6)
    np.testing.assert_allclose(
        scaled["covariance"] / np.outer(scale, scale), plain["covariance"], 1e-5
    )
    model, (x, y) = fm.Mixture(2, "regression"), fm.datasets.load("no_ethanol").T
    plain, scaled = model.sample(y, X=x, **QUICK), model.sample(y / 1e6, X=x * 1e6 + 1e9, **QUICK)
    slopes = [np.sort(fit["coef"][..., 1, 0]) for fit in (plain, scaled)]
    np.testing.assert_allclose(slopes[1] * 1e12, slopes[0], 1e-5)


def test_far_clusters_keep_their_spread():
    y = np.random.default_rng(1).normal(size=(2000, 2)) + 1e9 * (np.arange(2000)[:, None] % 2)
    covariance = fm.Mixture(2, "mvnormal").sample(y, **QUICK)["covariance"].mean(axis=(0, 1))
    np.testing.assert_allclose(covariance, [np.cov(y[::2].T), np.cov(y[1::2].T)], atol=0.05)


CONSTANT = np.column_stack([NOISE[:, 0], np.ones(60)])


@pytest.mark.parametrize(
    ("family", "y", "x", "words"),
    [
        ("mvnormal", CONSTANT, None, "column 1 of y is constant.*drop"),
        ("mvnormal", CONSTANT * [1, np.nan], None, "column 1 of y .* wholly missing"),
        ("mvnormal", NOISE, NOISE, "X was given"),
        (MultivariateNormal(prior_mean=[0, 1]), NOISE, None, "prior_mean must .* shape"),
        ("regression", NOISE, None, "give X"),
        ("regression", NOISE, CONSTANT, "column 1 of X is constant.*intercept"),
        ("regression", [1, 2, 4], [1, np.nan, 3], "X is missing in row 1"),
        (Regression(prior_mean=np.ones((3, 2))), NOISE, NOISE[:, 0], "prior_mean must"),
        ("student-t", NOISE, None, "one column"),
        (StudentT(1e9), NOISE[:, 0], None, "df must be at most"),
        ("binomial", [1, 2], None, "needs trials"),
        (Binomial(3), [1, 4], None, "row 1 is 4 out of 3"),
        (Binomial(3), [0.5, 1], None, "not shares"),
        (Binomial(2.5), [1, 2], None, "trials must be whole"),
        (Binomial([3, 4, 5]), [1, 2], None, "each of 2 rows"),
        (Binomial(3), [1, 2], [3, 3], "leave out one"),
        ("categorical", [[0, 1], [1, -1]], None, "column 1 .* row 1 is -1"),
        ("categorical", [0, 0.5], None, "category codes"),
        ("categorical", [0, 1e12], None, "category codes"),
        (Categorical(2), [0, 2], None, "more levels"),
        (Categorical(prior_counts=[1, 2, 3]), [0, 1], None, "prior_counts must"),
    ],
)
def test_refusals(family, y, x, words):
    with pytest.raises(ValueError, match=words):
        fm.Mixture(2, family).sample(y, X=x, **QUICK)


def test_transposed_data_are_refused_before_the_work():
    with pytest.raises(MemoryError, match="transpose"):
        fm.Mixture(2, "mvnormal").sample(np.arange(200_000.0).reshape(2, -1))


def test_a_diagonal_covariance_must_be_diagonal():
    full, family = [[[1, 0.5], [0.5, 1]]] * 2, MultivariateNormal("diagonal")
    with pytest.raises(ValueError, match="must be diagonal"):
        fm.Mixture(2, family, fixed={"covariance": full}).sample(FAITHFUL)
    with pytest.raises(ValueError, match="start .* outside the prior"):
        fm.Mixture(2, family, method="metropolis").sample(FAITHFUL, start={"covariance": full})


def test_column_names_reach_the_summary_and_the_errors():
    frame = pytest.importorskip("pandas").DataFrame(NOISE, columns=["a", "b", "c"])
    text = str(fm.Mixture(1, "mvnormal").sample(frame, **QUICK).summary())
    assert "mean[0, c]" in text and "covariance[0, a, b]" in text
    fit = fm.Mixture(1, "regression").sample(frame["a"], X=frame[["b", "c"]], **QUICK)
    assert "coef[0, intercept, a]" in str(fit.summary()) and "coef[0, c, a]" in str(fit.summary())
    fit = fm.Mixture(1, "categorical").sample(frame > 0, **QUICK)
    assert "probability[0, b, 1]" in str(fit.summary())
    with pytest.raises(ValueError, match="column 'b' of y is constant"):
        fm.Mixture(2, "mvnormal").sample(frame.assign(b=1))


def test_chains_spread_over_equal_modes():
    y = (NOISE[:, :1] + [0, 30, 60]).ravel()
    fit = fm.Mixture(2).sample(y, draws=1, burn=0, chains=24, rng=1, relabel=None)
    assert 3 <= np.sum(fit["mean"].min(axis=2) < 7) <= 21


@pytest.mark.parametrize("name", PLAIN)
def test_every_family_has_a_plot_and_works_under_every_structure(name, pyplot):
    case, rng = PLAIN[name], np.random.default_rng(1)
    y, x = case.simulate(case.draw(rng), 64, rng), case.covariates(64)
    assert case.model().sample(y, X=x, **QUICK).plot().axes[0].lines
    assert np.isfinite(fm.HMM(2, case.family()).sample(y, X=x, **QUICK).log_posterior).all()
    if x is None:
        fit = fm.HiddenPotts(2, case.family(), beta=0.5).sample(
            y.reshape(8, 8, *y.shape[1:]), **QUICK
        )
        assert fit.labels.shape == (8, 8) and np.isfinite(fit.log_posterior).all()
