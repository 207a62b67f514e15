"""R-hat, effective sample size and Monte Carlo standard error."""

from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core.diagnostics import ESS_MIN_DRAWS
from fastmcmc.diagnostics._compiled import statistic
from fastmcmc.diagnostics._inputs import Draws, each, ratio, standardised
from fastmcmc.diagnostics._variance import METHODS, long_run_variance, refuse_size


def rhat(x: Draws, method: str = "rank", *, threads: int | None = None) -> Any:
    """Split R-hat (Vehtari et al. 2021), which is below 1.01 when the chains agree.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior
        At least 4 draws in each chain. A vector is one chain.
    method : {"rank", "split"}
        "rank" compares both the locations and the spreads of the chains, by rank. "split" compares
        only their means.
    threads : int, optional
        By default, every core.

    Returns
    -------
    float or ndarray of shape (...), or a dict of them
        NaN, meaning undefined, for a constant. Infinite for chains stuck at different values.
    """
    _checks.choice("method", method, ("rank", "split"))
    return statistic(x, "rhat" if method == "rank" else "rhat_split", threads)


def ess(
    x: Draws, method: str = "bulk", *, size: int | None = None, threads: int | None = None
) -> Any:
    """The number of independent draws that would be as precise as all the chains together.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior
        At least 6 draws in each chain. A vector is one chain.
    method : str
        "bulk" for the centre of the distribution, "tail" for its 5% and 95% quantiles, or "mean"
        (Vehtari et al. 2021). These fall when the chains disagree. A method of
        `asymptotic_variance` instead adds up the chains' own sizes, a stuck chain's being 0.
    size : int, optional
        As in `asymptotic_variance`.
    threads : int, optional
        For the first three methods. By default, every core.

    Returns
    -------
    float or ndarray of shape (...), or a dict of them
        NaN, meaning undefined, for a constant.
    """
    _checks.choice("method", method, ("bulk", "tail", "mean", *METHODS))
    refuse_size(method, size)
    if method not in METHODS:
        return statistic(x, f"ess_{method}", threads)

    def compute(chains: Floats) -> Floats:
        centred = standardised(chains)[0]
        variance = centred.var(axis=1, ddof=1)
        sizes = ratio(chains.shape[1] * variance, long_run_variance(centred, method, size))
        return np.where(variance.any(axis=0), np.sum(sizes, axis=0, where=variance > 0), np.nan)[()]

    return each(x, ESS_MIN_DRAWS, compute)


def mcse(
    x: Draws, method: str = "mean", *, size: int | None = None, threads: int | None = None
) -> Any:
    """The Monte Carlo standard error of the mean of all the draws.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior
        At least 6 draws in each chain. A vector is one chain.
    method : str
        "mean" is the sd over the root of ``ess(x, "mean")``, and grows when the chains disagree.
        A method of `asymptotic_variance` instead combines the chains' own errors.
    size : int, optional
        As in `asymptotic_variance`.
    threads : int, optional
        For the "mean" method. By default, every core.

    Returns
    -------
    float or ndarray of shape (...), or a dict of them
        NaN, meaning undefined, for a constant.
    """
    _checks.choice("method", method, ("mean", *METHODS))
    refuse_size(method, size)
    if method == "mean":
        return statistic(x, "mcse", threads)

    def compute(chains: Floats) -> Floats:
        centred, unit = standardised(chains)
        errors = unit * np.sqrt(long_run_variance(centred, method, size) / chains.shape[1])
        total = np.hypot.reduce(errors, axis=0) / len(chains)
        return np.where(centred.any(axis=(0, 1)), total, np.nan)[()]

    return each(x, ESS_MIN_DRAWS, compute)
