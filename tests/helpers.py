import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import fastmcmc as fm

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


def load_example(name):
    return SimpleNamespace(**runpy.run_path(str(EXAMPLES / f"{name}.py")))


def assert_mean(draws, expected, *, errors=4.0, slack=0.0):
    """The mean of (chain, draw, ...) values is within a few Monte Carlo errors of `expected`."""
    draws = np.asarray(draws, dtype=float)
    mean, error = draws.mean(axis=(0, 1)), np.nan_to_num(fm.diagnostics.mcse(draws))
    assert np.all(np.abs(mean - expected) <= errors * error + slack), (mean, expected, error)


def assert_same_fit(a, b):
    """Bit for bit."""
    assert (type(a), a.names, a.seed) == (type(b), b.names, b.seed)
    for name in a.names:
        np.testing.assert_array_equal(a[name], b[name], strict=True)
    if "k" in a:
        k = max(a.k_probabilities, key=a.k_probabilities.get)
        assert_same_fit(a.given(k), b.given(k))
        return
    for name in ("log_posterior", "permutations", "pivot", "membership"):
        np.testing.assert_equal(getattr(a, name), getattr(b, name))
