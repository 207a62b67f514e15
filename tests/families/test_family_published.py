"""Exact and published results. The ethanol and galaxy tables are from Papastamoulis (2010)."""

import numpy as np
import pytest
from helpers import assert_mean
from numpy.testing import assert_allclose

import fastmcmc as fm
from fastmcmc.families import MultivariateNormal, Regression

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def columns(shared, name, wanted):
    return np.loadtxt(shared(f"data/{name}.csv"), delimiter=",", skiprows=1, usecols=wanted)


def lines(values):
    """(..., k, 4): intercept, slope, variance and weight."""
    parts = values["coef"][..., 0], values["covariance"][..., 0], values["weight"][..., None]
    return np.concatenate(parts, axis=-1)


def test_exact_regression_with_two_responses():
    y = [[0, 1], [1, 0], [2, 3], [-3, 1], [4, 4], [-5, 0]]
    fit = fm.Mixture(2, Regression.papastamoulis()).sample(
        y, X=np.arange(6), draws=30_000, rng=1, relabel=None, keep_allocations=True
    )
    z = fit.allocations
    assert_mean(z[..., 3] == z[..., 5], 0.9982, slack=5e-5)
    assert_mean(z[..., 4] == z[..., 5], 0.0200, slack=5e-5)
    assert_mean(np.log(2 * fit["precision_rate"][..., 0]), 0.0978)


def test_ethanol_table():
    x, y = fm.datasets.load("no_ethanol").T
    fit = fm.Mixture(2, Regression.papastamoulis()).sample(y, X=x, draws=14_000, rng=1)
    table = np.array([[0.570, 0.0829, 0.00239, 0.479], [1.247, -0.0838, 0.000906, 0.521]])
    tolerance = np.array([[0.001, 0.0003, 0.015 * variance, 0.003] for variance in table[:, 2]])
    assert np.all(np.abs(lines(fit).mean(axis=(0, 1)) - table) < tolerance)


@pytest.mark.verify
def test_co2_medians(shared):
    x, y = columns(shared, "co2_gnp", (1, 2)).T
    fit = fm.Mixture(2, Regression.papastamoulis()).sample(y, X=x, draws=30_000, rng=1)
    medians = np.median(lines(fit.relabel("order", by="weight")), axis=(0, 1))
    table = [[1.50, 0.669, 1.76, 0.241], [8.38, -0.009, 4.61, 0.759]]
    assert np.all(np.abs(medians - table) < [[0.1, 0.006, 0.3, 0.02], [0.15, 0.01, 0.35, 0.02]])


@pytest.mark.parametrize("family", ["regression", Regression.papastamoulis()])
def test_ethanol_optimum(family):
    x, y = fm.datasets.load("no_ethanol").T
    found = fm.Mixture(2, family).em(y, X=x, rng=1)
    assert found.log_likelihood == pytest.approx(122.0384, abs=1e-4)
    table = [[0.564986, 0.085023, 0.001876, 0.489724], [1.247081, -0.082999, 0.000583, 0.510276]]
    assert_allclose(lines(found), table, 1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_co2_optimum(shared, seed):
    x, y = columns(shared, "co2_gnp", (1, 2)).T
    found = fm.Mixture(2, "regression").em(y, X=x, rng=seed)
    assert found.log_likelihood == pytest.approx(-66.9398, abs=1e-4)
    table = [[1.415143, 0.676596, 0.655109, 0.245078], [8.678971, -0.023343, 4.199705, 0.754922]]
    assert_allclose(lines(found), table, 1e-3)


def test_old_faithful():
    fit = fm.Mixture(2, "mvnormal").sample(fm.datasets.load("faithful"), rng=1)
    mean = {name: fit[name].mean(axis=(0, 1)) for name in fit.names}
    assert_allclose(mean["weight"], [0.357, 0.643], atol=0.005)
    assert_allclose(mean["mean"], [[2.036, 54.48], [4.289, 79.96]], 0.01)
    table = [[0.0729, 0.430, 0.430, 34.9], [0.1718, 0.941, 0.941, 36.8]]
    assert_allclose(mean["covariance"].reshape(2, 4), table, 0.04)


def test_the_variance_bound_leaves_an_ordinary_fit_alone():
    y = fm.datasets.load("faithful")
    options = dict(draws=200, burn=0, rng=1, start=(y[:, 0] > 3).astype(int))
    bounded = fm.Mixture(2, "mvnormal").sample(y, **options)
    free = fm.Mixture(2, MultivariateNormal(min_variance=0)).sample(y, **options)
    np.testing.assert_array_equal(bounded["covariance"], free["covariance"])


def test_iris(shared):
    fit = fm.Mixture(3, "mvnormal").sample(columns(shared, "iris", range(4)), draws=4000, rng=1)
    table = [
        [5.006, 3.428, 1.462, 0.246],
        [5.933, 2.776, 4.228, 1.307],
        [6.542, 2.954, 5.484, 1.992],
    ]
    # The table is of the main mode, and a minor one can hold a chain for thousands of sweeps.
    weight, mean = (np.median(fit[name].mean(axis=1), axis=0) for name in ("weight", "mean"))
    assert_allclose(weight, [0.334, 0.308, 0.359], atol=0.005)
    assert_allclose(mean, table, 0.01)


@pytest.mark.verify
def test_the_two_modes_of_the_galaxy_t_fit():
    fit = fm.Mixture(3, "student-t").sample(
        fm.datasets.load("galaxy"), draws=25_000, thin=2, rng=1, relabel=None
    )
    draws = np.stack([fit["location"], fit["scale"] ** 2, fit["weight"]], axis=-1).reshape(-1, 3, 3)
    draws = np.take_along_axis(draws, draws[..., :1].argsort(axis=1), axis=1)
    minor = draws[:, 2, 0] > 28
    assert minor.mean() == pytest.approx(0.169, abs=2 * 0.053)
    tables = [
        [[9.69, 0.47, 0.093], [19.77, 0.60, 0.319], [22.56, 4.09, 0.588]],
        [[9.70, 0.78, 0.093], [21.28, 3.53, 0.862], [33.06, 2.14, 0.045]],
    ]
    for mode, table in zip((~minor, minor), tables, strict=True):
        assert np.all(
            np.abs(draws[mode].mean(axis=0) - table) < np.multiply(table, [0.01, 0.1, 0.1])
        )
