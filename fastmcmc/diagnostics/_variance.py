"""Classical estimators of the variance of a chain's mean."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core.diagnostics import ESS_MIN_DRAWS
from fastmcmc.diagnostics._correlation import autocovariance
from fastmcmc.diagnostics._inputs import Draws, each, ratio, standardised

METHODS = ("naive", "window", "batch", "positive", "monotone", "convex", "spectral", "cutoff")
_CUTOFF = 0.1
_BATCHES = 30


def _convex_minorant(values: Floats) -> Floats:
    corners: list[int] = []
    for i, value in enumerate(values):
        while len(corners) > 1:
            a, b = corners[-2:]
            if (values[b] - values[a]) * (i - b) < (value - values[b]) * (b - a):
                break
            corners.pop()
        corners.append(i)
    return np.interp(np.arange(values.size), corners, values[corners])


def _initial_sequence(covariance: Floats, method: str) -> float:
    """Geyer (1992)."""
    pairs = covariance[:-1:2] + covariance[1::2]
    ends = np.flatnonzero(pairs <= 0)
    if ends.size:
        pairs = np.append(pairs[: ends[0]], 0.0)
    if method != "positive":
        pairs = np.minimum.accumulate(pairs)
    if method == "convex":
        pairs = _convex_minorant(pairs)
    return float(2 * pairs.sum() - covariance[0])


def _spectrum_at_zero(covariance: Floats) -> float:
    """Yule-Walker fits by Levinson's recursion, with the order chosen by AIC as in R's coda."""
    n = covariance.size
    coefficients, innovation = np.empty(0), covariance[0]
    best = (n * math.log(innovation), innovation * n / (n - 1))
    for order in range(1, min(n - 2, int(10 * math.log10(n))) + 1):
        partial = (covariance[order] - coefficients @ covariance[order - 1 : 0 : -1]) / innovation
        coefficients = np.append(coefficients - partial * coefficients[::-1], partial)
        innovation *= 1 - partial**2
        spectrum = innovation * n / (n - order - 1) / (1 - coefficients.sum()) ** 2
        best = min(best, (n * math.log(innovation) + 2 * order, spectrum))
    return float(best[1])


def _batch_averages(series: Floats, size: int | None) -> tuple[Floats, int]:
    """Means along axis 1 of whole batches, and their size. Leftover draws are unused."""
    n = series.shape[1]
    size = max(1, n // _BATCHES) if size is None else _checks.integer("size", size, 1, n // 2)
    batches = series[:, : n - n % size].reshape(len(series), n // size, size, *series.shape[2:])
    return batches.mean(axis=2), size


def _one_series(centred: Floats, method: str, size: int | None) -> float:
    n = centred.size
    if method == "batch":
        averages, size = _batch_averages(centred[None], size)
        return float(size * averages.var(ddof=1))
    if method == "window":
        size = math.isqrt(n) if size is None else _checks.integer("size", size, 0, n - 1)
    if method == "naive" or not centred.any():
        return float(centred.var(ddof=1))
    covariance = autocovariance(centred[None])[0]
    if size is not None:
        return float(covariance[0] + 2 * covariance[1 : size + 1].sum())
    if method == "spectral":
        return _spectrum_at_zero(covariance)
    if method == "cutoff":
        kept = itertools.takewhile(lambda value: value > _CUTOFF * covariance[0], covariance[1:])
        return float((covariance[0] + 2 * sum(kept)) * n / (n - 1))
    return _initial_sequence(covariance, method)


def long_run_variance(centred: Floats, method: str, size: int | None = None) -> Floats:
    """The estimate for each centred chain, of shape (chain, ...); NaN where it is negative."""
    _checks.choice("method", method, METHODS)
    refuse_size(method, size)
    series = np.moveaxis(centred, 1, -1)
    estimates = np.empty(series.shape[:-1])
    for index in np.ndindex(estimates.shape):
        estimates[index] = _one_series(series[index], method, size)
    return np.where(estimates < 0, np.nan, estimates)


def refuse_size(method: str, size: int | None) -> None:
    if size is not None and method not in ("window", "batch"):
        raise ValueError(f"size applies to the 'window' and 'batch' methods, not to {method!r}")


def asymptotic_variance(x: Draws, method: str = "convex", *, size: int | None = None) -> Any:
    """Estimates, for each chain, T times the variance of the mean of its T draws.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior
    method : str
        "positive", "monotone" or "convex": Geyer's (1992) initial sequences, for reversible chains.
        "spectral": from an autoregression. "batch": batch means. "window": autocovariances summed
        up to a fixed lag. "cutoff": summed while the autocorrelation exceeds 0.1. "naive": as if
        the draws were independent.
    size : int, optional
        The draws in a batch (by default T // 30), or the window's last lag (by default sqrt(T)).

    Returns
    -------
    ndarray of shape (chain, ...), or a dict of them
        NaN where the estimator breaks down and gives a negative value.
    """

    def compute(chains: Floats) -> Floats:
        centred, unit = standardised(chains)
        return long_run_variance(centred, method, size) * unit * unit

    return each(x, ESS_MIN_DRAWS, compute)


class BatchMeans(NamedTuple):
    """A mean with its standard error and confidence interval.

    `correlation` is that of neighbouring batches. Above 0.1, the batches are too short.
    """

    mean: Any
    mcse: Any
    lower: Any
    upper: Any
    correlation: Any


def batch_means(x: Draws, size: int | None = None, *, level: float = 0.95) -> Any:
    """A Student t confidence interval for the mean, from the batches of all the chains.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior
    size : int, optional
        The draws in a batch. By default, each chain gives about 30 batches.
    level : float

    Returns
    -------
    BatchMeans, or a dict of them
    """
    from scipy.special import stdtrit

    probability = (1 + _checks.fraction("level", level)) / 2

    def compute(chains: Floats) -> BatchMeans:
        centred, unit = standardised(chains, (0, 1))
        averages = _batch_averages(centred, size)[0]
        averages -= averages.mean(axis=(0, 1))
        count, squares = len(averages) * averages.shape[1], (averages**2).sum(axis=(0, 1))
        mean, error = chains.mean(axis=(0, 1)), unit * np.sqrt(squares / (count * (count - 1)))
        reach = stdtrit(count - 1, probability) * error
        correlation = ratio((averages[:, 1:] * averages[:, :-1]).sum(axis=(0, 1)), squares)
        return BatchMeans(mean, error, mean - reach, mean + reach, correlation)

    return each(x, ESS_MIN_DRAWS, compute)
