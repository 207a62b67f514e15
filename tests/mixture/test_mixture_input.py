"""Unusual and bad input."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit
from hypothesis import given
from hypothesis import strategies as st

import fastmcmc as fm
from fastmcmc.families import Normal, Poisson

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
Y = np.array([1.0, 2, 3, 5, 8, 13, 21, 34, 55])
QUICK = {"draws": 20, "burn": 20, "rng": 1}


def frozen(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "form",
    [
        list, tuple, pd.Series, pd.DataFrame, frozen,
        lambda y: y.astype(int), lambda y: y.astype(np.uint8), lambda y: y.astype(np.float32),
        lambda y: y.astype(">f8"), lambda y: y.astype(object), lambda y: y[:, None],
        lambda y: np.repeat(y, 2)[::2], lambda y: y[::-1].copy()[::-1],
        lambda y: np.frombuffer(b"x" + y.tobytes(), offset=1),
    ],
)  # fmt: skip
@pytest.mark.parametrize("family", ["normal", "poisson"])
def test_any_array_gives_the_result_of_a_clean_copy(form, family):
    given_y, model = form(Y.copy()), fm.Mixture(2, family)
    assert_same_fit(model.sample(given_y, **QUICK), model.sample(Y, **QUICK))
    np.testing.assert_array_equal(np.ravel(given_y), Y)


def test_every_spelling_of_missing_is_nan():
    expected = fm.Mixture(2).sample([*Y, np.nan], **QUICK)
    for y in ([*Y, None], pd.Series([*Y, pd.NA], dtype="Int64"), np.ma.masked_equal([*Y, -1], -1)):
        assert_same_fit(fm.Mixture(2).sample(y, **QUICK), expected)


def test_a_fit_keeps_its_own_data():
    y = Y.copy()
    fit = fm.Mixture(2).sample(y, **QUICK)
    before = fit.log_likelihood()
    y += 100
    np.testing.assert_array_equal(fit.log_likelihood(), before)
    with pytest.raises(ValueError, match="read-only"):
        fit["mean"][0] = 0


@pytest.mark.parametrize(
    ("family", "y", "words"),
    [
        ("normal", [], "y is empty"),
        ("normal", [1, np.inf], "row 1 has inf"),
        ("normal", [1, 1e200], "change the units"),
        ("normal", [0, 1e-200], "change its units"),
        ("normal", [3, 3, 3], "constant.*prior_mean"),
        ("normal", [np.nan] * 3, "no observed values"),
        ("normal", np.ones((4, 2)), "mvnormal"),
        ("normal", 3.0, "shape"),
        ("normal", ["a", "b"], "real numbers"),
        ("normal", [1j, 2], "real numbers"),
        ("normal", [[1, 2], [3]], "rectangular"),
        ("poisson", [1, -1], "row 1 is -1"),
        ("poisson", [1.5, 2], "row 0 is 1.5"),
    ],
)
def test_bad_data(family, y, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fm.Mixture(2, family).sample(y)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"k": 0}, "k must be from 1 to 255"),
        ({"k": 256}, "k must be from 1 to 255"),
        ({"k": 2.5}, "k must be an integer"),
        ({"k": True}, "k must be an integer"),
        ({"family": "gaussian"}, "family must be one of .*'normal'"),
        ({"family": Normal}, r"try Normal\(\)"),
        ({"family": Normal(prior_mean=[1, 2, 3])}, "prior_mean has 3 values"),
        ({"family": Normal(precision_rate=1, precision_rate_shape=2)}, "precision_rate_shape was"),
        ({"family": Normal(mean_bounds=(2, 1))}, "low < high"),
        ({"family": Normal(True), "fixed": {"variance": [1, 2]}}, "common to all"),
        ({"family": Normal(prior_mean=1e200)}, "prior_mean must be below"),
        ({"fixed": {"mean": -1e200}}, "fixed mean must be below"),
        ({"method": "nuts"}, "method must be one of"),
        ({"concentration": 0}, "concentration must be positive"),
        ({"concentration": [1, 2, 3]}, "concentration must be one number or 2"),
        ({"fixed": {"sd": 1}}, 'name in fixed .*"variance".*got "sd"'),
        ({"fixed": {"weight": [0.5, 0.6]}}, "sum to 1"),
        ({"fixed": {"variance": -1}}, "fixed variance must be finite and positive"),
        ({"fixed": {"mean": [[1], [2]]}}, "fixed mean must have shape"),
        ({"fixed": [1, 2]}, "fixed must map"),
    ],
)
def test_bad_model(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fm.Mixture(**{"k": 2, **options}).sample(Y)


@pytest.mark.parametrize(
    "options",
    [
        {"draws": 0}, {"draws": 1.5}, {"burn": -1}, {"thin": 0}, {"chains": 0}, {"threads": 0},
        {"rng": -1}, {"rng": "seed"}, {"relabel": "kl"}, {"relabel": False}, {"pivot": "best"},
        {"pivot": [0, 1]}, {"pivot": [2] * 9}, {"pivot": [0.5] * 9},
        {"pivot": "map", "relabel": None},
        {"permute": "yes"}, {"keep_allocations": 1}, {"prior_only": None}, {"progress": "yes"},
        {"start": {"sd": 1}}, {"start": {"mean": [1, 2, 3]}}, {"start": {"variance": 0}},
        {"start": [0, 1]}, {"start": [{"mean": 1}]}, {"X": Y}, {"lengths": [4, 5]},
        {"mask": Y > 2}, {"checkpoint": 3}, {"executor": 3}, {"iterations": 5},
    ],
    ids=str,
)  # fmt: skip
def test_bad_option_is_named(options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        fm.Mixture(2).sample(Y, **options)


def test_bad_hyperparameters_are_refused_at_once():
    with pytest.raises(ValueError, match="shape must be positive"):
        Poisson(shape=0)
    with pytest.raises(ValueError, match="prior_mean must be finite"):
        Normal(prior_mean=np.nan)


def test_lookups_say_what_there_is(monkeypatch):
    fit = fm.Mixture(2).sample(Y, **QUICK)
    with pytest.raises(KeyError, match="mean, variance"):
        fit["mu"]
    with pytest.raises(ValueError, match="keep_allocations=True"):
        _ = fit.allocations
    with pytest.raises(ValueError, match="galaxy"):
        fm.datasets.load("stars")
    monkeypatch.setenv("FASTMCMC_SIMD", "sse9")
    with pytest.raises(ValueError, match="FASTMCMC_SIMD"):
        fm.Mixture(2).sample(Y)


def test_cpu_info_reports_the_override(simd):
    assert fm.cpu_info()["simd"] == simd


@pytest.mark.parametrize(
    "options", [{"draws": 10**12}, {"chains": 10**9}, {"draws": 10**8, "keep_allocations": True}]
)
def test_oversized_requests_are_refused_with_their_bytes(options):
    with pytest.raises(MemoryError, match=r"needs [\d,]{14,} bytes"):
        fm.Mixture(2).sample(np.arange(10_000.0), **options)


def assert_finite(fit):
    for values in (*(fit[name] for name in fit.names), fit.log_posterior, fit.log_likelihood()):
        assert np.isfinite(values).all()
    np.testing.assert_allclose(fit.membership.sum(axis=1), 1)


@pytest.mark.parametrize("method", ["gibbs", "metropolis"])
@pytest.mark.parametrize(
    ("model", "y"),
    [
        ({"k": 20}, Y),
        ({"k": 2}, [*np.linspace(0, 1, 99), 1e4]),
        ({"k": 6, "concentration": 1e-4}, Y),
        ({"k": 2, "family": Normal(prior_mean=0, prior_variance=1, precision_rate=1)}, [3, 3, 3]),
        ({"k": 3, "family": "poisson"}, [0] * 20),
        ({"k": 3, "family": Poisson(1e-3, 1e-3)}, [0, 0, 10**9]),
    ],
)
def test_hard_cases_give_finite_draws(model, y, method):
    assert_finite(fm.Mixture(**model, method=method).sample(y, draws=200, burn=200, rng=1))


def test_labels_do_not_wrap_at_the_largest_k():
    fit = fm.Mixture(255).sample(np.arange(2000.0), keep_allocations=True, chains=1, **QUICK)
    assert fit.allocations.max() == 254
    assert_finite(fit)


def test_ties_do_not_collapse_a_variance():
    y = np.append(np.zeros(5000), np.random.default_rng(0).normal(20, 3, 500).round())
    fit = fm.Mixture(3).sample(y, rng=1)
    assert fit["variance"].min() >= 1 / 12
    assert_finite(fit)


def test_stamps(shared):
    fit = fm.Mixture(9).sample(np.loadtxt(shared("data/stamps.csv"), skiprows=1), draws=5000, rng=1)
    assert fit["variance"].min() > 0.99 * 0.001**2 / 12
    assert_finite(fit)


@given(
    st.lists(st.floats(-1e100, 1e100), min_size=2, max_size=30), st.integers(1, 5), st.booleans()
)
def test_any_numbers_give_finite_draws(y, k, common):
    y[0] = max(y) + max(1e-100, 1e-15 * abs(max(y)))
    assert_finite(fm.Mixture(k, Normal(common)).sample(y, **QUICK))


@pytest.mark.parametrize("method", ["sample", "em"])
def test_transposed_fixed_values_are_refused(method):
    model = fm.Mixture(3, "mvnormal", fixed={"mean": [[2, 3, 4], [55, 70, 80]]})
    with pytest.raises(ValueError, match=r"fixed mean must have shape \(3, 2\); got \(2, 3\)"):
        getattr(model, method)(fm.datasets.load("faithful"))


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("start", lambda rows: fm.Mixture(2).sample(Y, start=rows)),
        ("pivot", lambda rows: fm.Mixture(2).sample(Y, pivot=rows)),
        ("reference", lambda rows: fm.Mixture(2).sample(Y, **QUICK).align(rows)),
        ("mask", lambda rows: fm.HiddenPotts(2).sample(Y.reshape(3, 3), mask=rows)),
        ("shape", lambda rows: fm.HiddenPotts(2).make_table(rows)),
        ("labels", lambda rows: fm.kernels.potts_sweep(rows, 2, 0.5)),
        ("cost", lambda rows: fm.kernels.assign(rows)),
    ],
)
def test_ragged_rows_are_refused_by_name(name, call):
    with pytest.raises(TypeError, match=f"{name} must be a rectangular array"):
        call([[0, 1], [0]])
