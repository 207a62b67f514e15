"""The recursions of a hidden Markov model whose parameters are known."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels, Seed
from fastmcmc._core import hmm
from fastmcmc._data import sequence_lengths


def ffbs(
    log_emission: ArrayLike,
    transition: ArrayLike,
    initial: ArrayLike,
    *,
    lengths: ArrayLike | None = None,
    rng: Seed = None,
) -> tuple[Labels, float]:
    """Draws a path of states given the data, by forward filtering and backward sampling.

    Parameters
    ----------
    log_emission : array of shape (n, k)
        The log-density of each step under each state, at any offset. It may be ``-inf``. A
        missing observation is a row of zeros.
    transition : array of shape (k, k)
        ``transition[i, j]`` is the probability of moving from i to j.
    initial : array of shape (k,)
        The law of each sequence's first state.
    lengths : list of int
        The lengths of sequences that are stacked in `log_emission`.
    rng : int, numpy.random.Generator or None

    Returns
    -------
    path : uint8 array of shape (n,)
    log_likelihood : float

    Raises
    ------
    ValueError
        If the data have probability zero. The message names the sequence and the step.
    """
    return hmm.path(*_read(log_emission, transition, initial, lengths), _checks.root_seed(rng))


def forward(
    log_emission: ArrayLike,
    transition: ArrayLike,
    initial: ArrayLike,
    *,
    lengths: ArrayLike | None = None,
) -> tuple[Floats, float]:
    """The law of each state given its sequence so far. The arguments are those of `ffbs`.

    Returns
    -------
    filtered : array of shape (n, k)
        From an impossible step to the end of its sequence, the rows are zero.
    log_likelihood : float
        ``-inf`` if the data are impossible.
    """
    return hmm.laws(*_read(log_emission, transition, initial, lengths), False)


def smooth(
    log_emission: ArrayLike,
    transition: ArrayLike,
    initial: ArrayLike,
    *,
    lengths: ArrayLike | None = None,
) -> tuple[Floats, float]:
    """The law of each state given its whole sequence. Arguments and errors are those of `ffbs`.

    Returns
    -------
    smoothed : array of shape (n, k)
    log_likelihood : float
    """
    return hmm.laws(*_read(log_emission, transition, initial, lengths), True)


def viterbi(
    log_emission: ArrayLike,
    transition: ArrayLike,
    initial: ArrayLike,
    *,
    lengths: ArrayLike | None = None,
) -> tuple[Labels, float]:
    """The likeliest path of states. Arguments and errors are those of `ffbs`.

    Returns
    -------
    path : uint8 array of shape (n,)
    log_probability : float
        Of the path and the data together.
    """
    return hmm.path(*_read(log_emission, transition, initial, lengths), None)


def _read(
    log_emission: ArrayLike, transition: ArrayLike, initial: ArrayLike, lengths: ArrayLike | None
) -> tuple[Floats, Floats, Floats, NDArray[np.uintp] | None]:
    rows = _checks.floats("log_emission", log_emission)
    if rows.ndim != 2:
        raise ValueError(f"log_emission must have shape (n, k), got {rows.shape}")
    k = rows.shape[1]
    matrix, law = _checks.floats("transition", transition), _checks.floats("initial", initial)
    for name, array, shape in (("transition", matrix, (k, k)), ("initial", law, (k,))):
        if array.shape != shape:
            raise ValueError(
                f"{name} must have shape {shape}, as log_emission has {k} columns; "
                f"got {array.shape}"
            )
    return rows, matrix, law, None if lengths is None else sequence_lengths(lengths)
