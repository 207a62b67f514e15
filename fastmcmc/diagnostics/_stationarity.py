"""Classical tests of whether chains have settled."""

import math
from typing import Any, NamedTuple

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core.diagnostics import ESS_MIN_DRAWS
from fastmcmc.diagnostics._inputs import Draws, each, ratio, standardised
from fastmcmc.diagnostics._variance import long_run_variance


class Significance(NamedTuple):
    """A test's statistic and p-value for each chain and quantity; NaN for a constant."""

    statistic: Any
    pvalue: Any

    @property
    def overall_pvalue(self) -> float:
        """The smallest p-value times their number, which allows for testing many at once."""
        defined = np.asarray(self.pvalue)[~np.isnan(self.pvalue)]
        return min(1.0, float(defined.min() * defined.size)) if defined.size else math.nan


def normal_test(z: Floats) -> Significance:
    from scipy.special import ndtr

    return Significance(z, 2 * ndtr(-np.abs(z)))


def geweke(x: Draws, first: float = 0.1, last: float = 0.5, *, method: str = "spectral") -> Any:
    """Geweke's (1992) test that the start and the end of each chain have the same mean.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior
    first, last : float
        The shares of the chain in the two windows.
    method : str
        The method of `asymptotic_variance` for each window.

    Returns
    -------
    Significance, or a dict of them
        The statistic, of shape (chain, ...), is a z score for the early mean minus the late one,
        as in R's coda.
    """
    first, last = _checks.fraction("first", first), _checks.fraction("last", last)
    if first + last > 1:
        raise ValueError(f"first + last must be at most 1, got {first} + {last}")

    def compute(chains: Floats) -> Significance:
        centred, n = standardised(chains)[0], chains.shape[1]
        early, late = (
            centred[:, : math.ceil(1 + first * (n - 1))],
            centred[:, math.floor(n - last * (n - 1)) - 1 :],
        )
        variance = sum(_variance_of_mean(window, method) for window in (early, late))
        difference = early.mean(axis=1) - late.mean(axis=1)
        return normal_test(ratio(difference, np.sqrt(variance)))

    return each(x, math.ceil(ESS_MIN_DRAWS / min(first, last)), compute)


def _variance_of_mean(window: Floats, method: str = "spectral") -> Floats:
    centred, unit = standardised(window)
    return long_run_variance(centred, method) * unit**2 / window.shape[1]


class GelmanRubin(NamedTuple):
    """Potential scale reductions; NaN for a constant.

    Attributes
    ----------
    rhat
        ``sqrt(((1 - 1/n) W + B/n) / W)``. It should be below 1.2, and can be below 1.
    corrected, upper
        With the correction of Brooks and Gelman (1998), as in R's coda: the estimate and the upper
        end of its 95% confidence interval.
    """

    rhat: Any
    corrected: Any
    upper: Any


def gelman_rubin(x: Draws, discard: float = 0.5) -> Any:
    """The classical R-hat of Gelman and Rubin (1992), from whole chains and no ranks.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior
        At least two chains.
    discard : float
        The share of each chain to drop from its start. Use 0 if the burn-in is gone already.

    Returns
    -------
    GelmanRubin, or a dict of them
    """
    from scipy.special import chdtri, fdtri

    discard = _checks.fraction("discard", discard, zero=True)

    def compute(chains: Floats) -> GelmanRubin:
        if len(chains) < 2:
            raise ValueError(
                "gelman_rubin needs at least 2 chains, got 1; rhat can split one chain"
            )
        kept = standardised(chains[:, int(discard * chains.shape[1]) :], (0, 1))[0]
        m, n = kept.shape[:2]
        means, variances = kept.mean(axis=1), (kept - kept[:, :1]).var(axis=1, ddof=1)
        within, between = variances.mean(axis=0), means.var(axis=0, ddof=1)
        own, spread = 1 - 1 / n, (1 + 1 / m) * between

        # The sampling variance of the pooled estimate gives its degrees of freedom.
        noise_within = variances.var(axis=0, ddof=1) / m
        cross = ((variances - within) * means**2).sum(axis=0) / (m - 1) / m
        noise = own**2 * noise_within + 2 * spread**2 / (m - 1) + 2 * own * (1 + 1 / m) * cross
        correction = 1 + 2 / (1 + ratio(2 * (own * within + spread) ** 2, np.maximum(noise, 0)))
        freedom = ratio(2 * within**2, noise_within)
        exact = fdtri(m - 1, np.where(freedom < 1e9, freedom, 1), 0.975)
        quantile = np.where(freedom < 1e9, exact, chdtri(m - 1, 0.025) / (m - 1))
        return GelmanRubin(
            np.sqrt(own + ratio(between, within)),
            np.sqrt(correction * (own + ratio(spread, within))),
            np.sqrt(correction * (own + quantile * ratio(spread, within))),
        )

    return each(x, math.ceil(2 / (1 - discard)), compute)


class HeidelbergerWelch(NamedTuple):
    """Where each chain becomes stationary, and how precise its mean is from there on.

    Attributes
    ----------
    stationary : ndarray of bool
    start : ndarray of int
        The first draw to keep, or the last start tried if the chain is not stationary.
    pvalue, mean, halfwidth : ndarray
        From that start: the test's p-value, the mean, and half its 95% confidence interval.
    """

    stationary: Any
    start: Any
    pvalue: Any
    mean: Any
    halfwidth: Any


def _cramer_von_mises_tail(statistic: Floats) -> Floats:
    """The series of Anderson and Darling (1952). Beyond 4 the tail is below 1e-9."""
    from scipy.special import binom, kv

    q, j = np.clip(statistic, 1e-3, 4)[..., None], np.arange(12)
    u = (4 * j + 1) ** 2 / (16 * q)
    terms = binom(j - 0.5, j) * np.sqrt((4 * j + 1) / q) * np.exp(-u) * kv(0.25, u) / np.pi
    return 1 - terms.sum(axis=-1)


def heidelberger_welch(x: Draws, level: float = 0.05) -> Any:
    """Drops tenths of each chain until its CUSUM passes a Cramer-von Mises test.

    This is the procedure of Heidelberger and Welch (1983). It drops at most four tenths.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior
    level : float
        The significance level.

    Returns
    -------
    HeidelbergerWelch, or a dict of them
        Each field has shape (chain, ...).
    """
    level = _checks.fraction("level", level)

    def compute(chains: Floats) -> HeidelbergerWelch:
        (centred, unit), n = standardised(chains), chains.shape[1]
        late = centred[:, (n - 1) // 2 :]
        spectrum = _variance_of_mean(late) * late.shape[1]

        def trial(start: int) -> list[Any]:
            kept = centred[:, start:]
            bridge = np.cumsum(kept - kept.mean(axis=1, keepdims=True), axis=1)
            pvalue = _cramer_von_mises_tail(ratio((bridge**2).mean(axis=1) / (n - start), spectrum))
            halfwidth = 1.96 * unit * np.sqrt(_variance_of_mean(kept))
            return [
                pvalue > level,
                np.full(unit.shape, start),
                pvalue,
                chains[:, start:].mean(axis=1),
                halfwidth,
            ]

        result = trial(0)
        for tenths in range(1, 5):
            if not result[0].all():
                later = trial(math.ceil(tenths * n / 10))
                result = [np.where(result[0], *pair) for pair in zip(result, later, strict=True)]
        return HeidelbergerWelch(*result)

    return each(x, 4 * ESS_MIN_DRAWS, compute)


def _spacing(halves: Floats) -> int:
    """A gap that leaves draws nearly independent. Trends are removed so as not to widen it."""
    from scipy.signal import detrend
    from scipy.stats import rankdata

    centred = detrend(rankdata(halves).reshape(halves.shape))
    time = ratio(long_run_variance(centred, "convex").sum(), centred.var(axis=1).sum())
    gap = 2 * np.nan_to_num(time, nan=1) - 1
    return int(np.clip(round(gap), 1, max(1, halves.shape[1] // 5)))


def _compare_halves(series: Floats, kuiper: bool, thin: int | None) -> tuple[float, float]:
    from scipy.special import kolmogorov

    if series.min() == series.max():
        return math.nan, math.nan
    halves = series[series.size % 2 :].reshape(2, -1)
    early, late = np.sort(halves[:, :: thin or _spacing(halves)])
    pooled, m = np.concatenate([early, late]), early.size
    gaps = np.searchsorted(early, pooled, "right") - np.searchsorted(late, pooled, "right")
    if not kuiper:
        largest = np.abs(gaps).max()
        return largest / m, kolmogorov(largest / math.sqrt(2 * m))
    # The half step allows for both extremes of the path falling on whole numbers.
    squares = ((np.ptp(gaps) + 0.5) * np.arange(1, 30)) ** 2 / (2 * m)
    tail = 2 * np.sum((4 * squares - 1) * np.exp(-2 * squares)) if squares[0] > 0.1 else 1.0
    return np.ptp(gaps) / m, min(1.0, tail)


def split_half(x: Draws, statistic: str = "ks", *, thin: int | None = None) -> Any:
    """Tests that the two halves of each chain have the same distribution.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior
    statistic : {"ks", "kuiper"}
        The largest gap between the two distribution functions, or the sum of the largest gaps in
        each direction, which is more sensitive to a change in spread.
    thin : int, optional
        Use every `thin`-th draw. The test needs independent draws, so by default this is about
        twice the autocorrelation time.

    Returns
    -------
    Significance, or a dict of them
        Of shape (chain, ...). Ties make the p-values conservative.
    """
    kuiper = _checks.choice("statistic", statistic, ("ks", "kuiper")) == "kuiper"

    def compute(chains: Floats) -> Significance:
        step = None if thin is None else _checks.integer("thin", thin, 1, chains.shape[1] // 4)
        series = np.moveaxis(chains, 1, -1)
        results = np.empty((*series.shape[:-1], 2))
        for index in np.ndindex(series.shape[:-1]):
            results[index] = _compare_halves(series[index], kuiper, step)
        return Significance(results[..., 0], results[..., 1])

    return each(x, 2 * ESS_MIN_DRAWS, compute)
