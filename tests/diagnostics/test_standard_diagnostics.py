import subprocess
import sys

import numpy as np
import pytest
from diagnostics_twins import ar1, twin
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from fastmcmc._runner import Schedule
from fastmcmc.diagnostics import ess, mcse, rhat
from fastmcmc.diagnostics._compiled import statistics
from fastmcmc.posterior._base import Posterior


def assert_like_twin(x):
    expected = twin(x)
    found = dict(zip(expected, statistics(x, tuple(expected)), strict=True))
    assert found == pytest.approx(expected, rel=1e-9, nan_ok=True)


def test_agrees_with_r_posterior(oracle, simd):
    x, expected = oracle
    found = {"rhat": rhat(x), "rhat_basic": rhat(x, "split"), "mcse_mean": mcse(x)}
    found |= {f"ess_{method}": ess(x, method) for method in ("bulk", "tail", "mean")}
    assert found == pytest.approx(expected["posterior"], rel=1e-10)


@pytest.mark.parametrize("draws", [6, 7, 12, 13, 24, 37, 38, 40, 64, 65, 66, 513, 1026, 4099])
def test_agrees_with_twin_at_awkward_sizes(draws, simd):
    for chains, phi in [(1, 0.0), (2, -0.7), (3, 0.9), (4, 0.999)]:
        assert_like_twin(ar1(draws, phi, (chains, draws)))


@pytest.mark.parametrize(
    "reshape",
    [
        lambda x: x + np.arange(4)[:, None] / 4,
        lambda x: np.round(2 * x) * np.sign(x[::-1]),
        lambda x: np.repeat(x[:, :1000], 30, axis=1),
        lambda x: np.sort(x, axis=None).reshape(x.shape),
        lambda x: np.tan(x) ** 3,
        lambda x: np.sign(np.round(5 * x)) * np.exp(40 * x[::-1]),
        lambda x: np.where(x < 1, 0.0, x),
    ],
    ids=["apart", "ties", "sticky", "sorted", "heavy", "all-magnitudes", "spike"],
)
def test_agrees_with_twin_on_long_hard_chains(reshape):
    assert_like_twin(reshape(ar1(1, 0.5, (4, 30000))))


@given(
    arrays(float, st.integers(1, 400), elements=st.floats(allow_nan=False, allow_infinity=False))
)
def test_sorts_any_finite_values(x):
    x = x[: (x.size - 1) // 4 * 4 + 1]
    quartiles = statistics(x[None], ("lower", "median", "upper"), interval=0.5)
    assert_array_equal(quartiles, np.sort(x)[np.arange(1, 4) * (x.size // 4)])


@pytest.mark.parametrize("scale", [1e-300, 1e-20, 1 / 3, 1e20, 1e300])
def test_units_do_not_matter(scale):
    x = ar1(2, 0.1, (4, 300, 12))
    x[..., 8:] = np.round(3 * x[..., 8:]) + 4
    assert_allclose(rhat(scale * x), rhat(x), rtol=1e-12)
    assert_allclose(mcse(scale * x), scale * mcse(x), rtol=1e-10)
    for method in ("bulk", "tail", "mean", "spectral", "convex", "cutoff", "batch"):
        assert_allclose(ess(scale * x, method), ess(x, method), rtol=1e-10)


def test_a_large_offset_does_not_matter():
    x = ar1(3, 0.5, (4, 500))
    for diagnostic in (rhat, ess, mcse):
        assert diagnostic(x + 1e9) == pytest.approx(diagnostic(x), rel=1e-5)


def test_ess_of_an_autoregression():
    assert ess(ar1(4, 0.9, (4, 100_000))) == pytest.approx(400_000 / 19, rel=0.05)


def test_columns_threads_and_layout_do_not_matter():
    x = ar1(5, 0.6, (3, 4001, 19))
    separately = [ess(x[..., column]) for column in range(19)]
    for threads in (1, 2, 5):
        assert_array_equal(ess(x, threads=threads), separately)
    assert_array_equal(ess(np.asfortranarray(x)), separately)
    assert rhat(x[..., :18].reshape(3, -1, 2, 9)).shape == (2, 9)
    assert rhat(x[..., :0]).shape == (0,)
    assert rhat(x[0, :, 0]) == rhat(x[:1, :, 0])
    assert isinstance(rhat(x[..., 0] > 0), float)


def test_a_posterior_gives_a_dict():
    draws = {"a": ar1(6, 0.5, (2, 100)), "b": ar1(7, 0.5, (2, 100, 3))}
    fit = Posterior(draws, Schedule(chains=2, draws=100, burn=0, thin=1), seed=0)
    for diagnostic in (rhat, ess, mcse):
        assert list(diagnostic(fit)) == ["a", "b"]
        assert_array_equal(diagnostic(fit)["b"], diagnostic(draws["b"]))


@pytest.mark.parametrize("value", [0.0, 0.1, 1e9 + 0.1])
def test_a_constant_is_undefined(value, simd):
    x = np.full((4, 101), value)
    results = [rhat(x), rhat(x, "split"), mcse(x), mcse(x, "batch")]
    results += [ess(x, method) for method in ("bulk", "tail", "mean", "spectral", "convex")]
    assert np.isnan(results).all()


@pytest.mark.parametrize("where", [0.0, 0.7, 5.0])
def test_one_stuck_chain_is_flagged(where):
    x = ar1(8, 0.3, (4, 500))
    x[2] = where
    assert rhat(x) > 1.05


def test_chains_stuck_apart_have_infinite_rhat():
    assert rhat(np.repeat([[0.1], [0.3]], 50, axis=1)) == np.inf


@pytest.mark.parametrize("diagnostic", [rhat, ess, mcse])
def test_bad_input(diagnostic, simd):
    for draw in (0, 17, 52):
        for bad in (np.nan, np.inf, -np.inf):
            x = ar1(9, 0, (1, 53, 2))
            x[0, draw, 1] = bad
            with pytest.raises(ValueError, match=rf"mu\[0, {draw}, 1\] is {bad}"):
                diagnostic({"mu": x})
    for shape in [(), (0, 10), (4, 0), (4, 3)]:
        with pytest.raises(ValueError, match=r"at least \d draws"):
            diagnostic(np.ones(shape))
    with pytest.raises(ValueError, match="put the chain axis first"):
        diagnostic(np.ones((1000, 2)))
    with pytest.raises(TypeError, match="real numbers"):
        diagnostic([[1, 2, 3], [1]])
    with pytest.raises(ValueError, match="method must be one of"):
        diagnostic(np.arange(10), "best")


def test_scipy_stays_unloaded():
    code = (
        "import sys, numpy, fastmcmc.posterior._summary as s, fastmcmc.diagnostics as d\n"
        "x = numpy.arange(40.).reshape(2, 20); d.rhat(x); str(s.summarise({'x': x}))\n"
        "assert 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
