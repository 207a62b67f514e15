"""Quantities that are followed along each chain."""

from typing import Any

import numpy as np

from fastmcmc._checks import Floats
from fastmcmc.diagnostics._inputs import Draws, columns, each


def cusum(x: Draws) -> Any:
    """Partial sums of deviations from each chain's mean (Yu and Mykland 1998).

    The path ends at 0. It is jagged and small when the chain mixes well, smooth and wide otherwise.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior

    Returns
    -------
    ndarray of shape (chain, draw, ...), or a dict of them
    """

    def compute(chains: Floats) -> Floats:
        shifted = chains - chains[:, :1]
        return np.cumsum(shifted - shifted.mean(axis=1, keepdims=True), axis=1)

    return each(x, 1, compute)


def running_mean(x: Draws) -> Any:
    """The mean of each chain up to each draw.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior

    Returns
    -------
    ndarray of shape (chain, draw, ...), or a dict of them
    """

    def compute(chains: Floats) -> Floats:
        counts = np.arange(1, chains.shape[1] + 1).reshape(-1, *[1] * (chains.ndim - 2))
        return chains[:, :1] + np.cumsum(chains - chains[:, :1], axis=1) / counts

    return each(x, 1, compute)


def running_acceptance(x: Draws) -> Floats:
    """The share of steps so far in which each chain moved.

    This is the acceptance rate of an unthinned chain with continuous proposals. Pass only a
    block's own coordinates to get that block's rate.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior

    Returns
    -------
    ndarray of shape (chain, draw - 1)
    """
    moves = [series[:, 1:] != series[:, :-1] for series in columns(x, 2).values()]
    return running_mean(np.any(moves, axis=0))
