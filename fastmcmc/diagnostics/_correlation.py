"""Correlation along chains and between quantities."""

from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.diagnostics._inputs import Draws, columns, each, ratio, standardised


def autocovariance(centred: Floats) -> Floats:
    """All lags along axis 1, with the number of draws as divisor."""
    n = centred.shape[1]
    size = 1 << (2 * n - 1).bit_length()
    spectrum = np.fft.rfft(centred, size, axis=1)
    return np.fft.irfft(spectrum.real**2 + spectrum.imag**2, size, axis=1)[:, :n] / n


def autocorrelation(x: Draws, max_lag: int | None = None) -> Any:
    """The autocorrelation of each chain, with autocovariances divided by the number of draws.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior
    max_lag : int, optional
        By default, all lags.

    Returns
    -------
    ndarray of shape (chain, lag, ...), or a dict of them
        Lags count from 0. NaN for a constant chain.
    """

    def compute(chains: Floats) -> Floats:
        longest = chains.shape[1] - 1
        lags = longest if max_lag is None else _checks.integer("max_lag", max_lag, 0, longest)
        covariance = autocovariance(standardised(chains)[0])
        return ratio(covariance[:, : lags + 1], covariance[:, :1])

    return each(x, 2, compute)


def cross_correlation(x: Draws, lag: int = 0) -> Floats:
    """The correlation between quantity i now and quantity j `lag` draws later, within chains.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior
        Its m scalar quantities are taken in the order of a summary's rows.
    lag : int

    Returns
    -------
    ndarray of shape (m, m)
        NaN for a constant quantity.
    """
    series = list(columns(x, 2).values())
    _checks.require_memory("the correlation matrix", 24 * len(series) ** 2, "pass fewer quantities")
    n = series[0].shape[1]
    lag = _checks.integer("lag", lag, 1 - n, n - 1)
    centred = np.array([standardised(values, (0, 1))[0] for values in series])
    centred -= centred[..., :1].copy()
    centred -= centred.mean(axis=2, keepdims=True)
    norms = np.sqrt((centred**2).sum(axis=(1, 2)))
    products = np.tensordot(
        centred[..., : n - abs(lag)], centred[..., abs(lag) :], ((1, 2), (1, 2))
    )
    return ratio(products if lag >= 0 else products.T, np.outer(norms, norms))
