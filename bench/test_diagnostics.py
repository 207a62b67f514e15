"""R-hat, ESS and the summary table against ArviZ, on one thread.

ArviZ takes one quantity at a time, so of the long chains it is timed on 2 of the 20.
"""

import numpy as np
import pytest
from scipy.signal import lfilter

import fastmcmc as fm
from fastmcmc.posterior._summary import summarise

az = pytest.importorskip("arviz")
xr = pytest.importorskip("xarray")


def autoregressions(phi, shape):
    return lfilter([1], [1, -phi], np.random.default_rng(0).standard_normal(shape), axis=1)


def dataset(x):
    """ArviZ is quicker when each quantity's draws lie together, so it gets them that way."""
    by_quantity = np.ascontiguousarray(np.moveaxis(x, 2, 0))
    return xr.Dataset({"x": (("quantity", "chain", "draw"), by_quantity)})


@pytest.mark.parametrize(
    ("name", "phi"), [("rhat", 0.9), ("ess", 0.0), ("ess", 0.9), ("ess", 0.999)]
)
def test_long_chains(race, name, phi):
    x = autoregressions(phi, (4, 100_000, 20))
    data = dataset(x[..., :2])
    race(
        f"{name}, 4 x 100,000 x 20, lag-one correlation {phi}",
        "value",
        ours=(lambda: getattr(fm.diagnostics, name)(x, threads=1), x.size),
        peers={"ArviZ": (lambda: getattr(az, name)(data), data.x.size)},
        targets={"ArviZ": 5},
        rounds=2,
    )


@pytest.mark.parametrize("draws", [1000, 20_000])
def test_summary(race, draws):
    x = autoregressions(0.9, (4, draws, 10))
    data = dataset(x)
    race(
        f"summary, 4 x {draws:,} x 10",
        "value",
        ours=(lambda: summarise({"x": x}, threads=1), x.size),
        peers={"ArviZ": (lambda: az.summary(data), x.size)},
        targets={"ArviZ": 5},
    )
