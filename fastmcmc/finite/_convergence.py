"""How fast a chain settles, and how precise its averages are."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.finite._inputs import as_law, as_states, as_transition, as_vector
from fastmcmc.finite._structure import stationary


def n_step(transition: ArrayLike, steps: int) -> Floats:
    """Find the transition matrix of several steps.

    Parameters
    ----------
    transition : array_like, shape (n, n)
    steps : int

    Returns
    -------
    ndarray, shape (n, n)
    """
    square = as_transition(transition)
    power = np.eye(len(square))
    for bit in reversed(f"{_checks.integer('steps', steps, 0):b}"):
        if bit == "1":
            power = power @ square
        square = square @ square
        square /= square.sum(axis=1, keepdims=True)  # squaring doubles any error in the row sums
    return power


def resolvent(transition: ArrayLike, epsilon: float) -> Floats:
    """Find ``(1 - epsilon) * sum(epsilon**n * P**n)``: the chain seen at geometric times.

    It is aperiodic, has the same stationary law, and is positive where a path exists.

    Parameters
    ----------
    transition : array_like, shape (n, n)
    epsilon : float
        Strictly between 0 and 1.

    Returns
    -------
    ndarray, shape (n, n)
    """
    epsilon = _checks.fraction("epsilon", epsilon)
    power = as_transition(transition)
    total = np.eye(len(power))
    # Doubling the number of terms only adds, so zeros stay exact, unlike those of an inverse.
    while epsilon > 0:
        total += epsilon * total @ power
        epsilon, power = epsilon * epsilon, n_step(power, 2)
    return total / total.sum(axis=1, keepdims=True)


def total_variation(first: ArrayLike, second: ArrayLike) -> float:
    """Find the distance between two laws: half the sum of the absolute differences, from 0 to 1.

    Parameters
    ----------
    first, second : array_like, shape (n,)
    """
    law = as_law(first, "first")
    return float(np.abs(law - as_law(second, "second", law.size)).sum() / 2)


def distance_to_stationarity(
    transition: ArrayLike, steps: int, *, start: ArrayLike | None = None
) -> Floats:
    """Follow the total-variation distance from the stationary law.

    Parameters
    ----------
    transition : array_like, shape (n, n)
    steps : int
    start : int or array_like of shape (n,), optional
        A state or a law. By default, the worst state at each step.

    Returns
    -------
    ndarray, shape (steps + 1,)
        The distance after 0, 1, ..., ``steps`` steps.
    """
    matrix = as_transition(transition)
    law = stationary(matrix)
    if start is None:
        laws = np.eye(law.size)
    elif np.ndim(start) == 0:
        laws = as_states([start], "start", law.size)[None].astype(float)
    else:
        laws = as_law(start, "start", law.size)[None]
    steps = _checks.integer("steps", steps, 0)
    _checks.require_memory("the distances", 8 * steps, "ask for fewer steps")
    distances = np.zeros(steps + 1)
    gaps, decay = laws - law, matrix - law  # without the stationary part, small gaps stay accurate
    for step in range(distances.size):
        distances[step] = np.abs(gaps).sum(axis=1).max() / 2
        if distances[step] < np.finfo(float).tiny:
            break
        gaps = gaps @ decay
    return distances


def convergence_rate(transition: ArrayLike) -> float:
    """Find the second largest modulus of an eigenvalue.

    In the long run each step multiplies the distance to stationarity by this rate, so smaller is
    faster. It is 1 for a chain that is periodic or has several closed classes.

    Parameters
    ----------
    transition : array_like, shape (n, n)
    """
    matrix = as_transition(transition)
    # Taking one row from all turns one eigenvalue 1 into 0 and leaves the others.
    return min(1.0, float(np.abs(np.linalg.eigvals(matrix - matrix[0])).max()))


@dataclass(frozen=True)
class Minorisation:
    """Every row of the matrix of ``steps`` steps is at least ``epsilon * law``.

    Attributes
    ----------
    epsilon : float
        The largest such constant. When it is 0 the bound says nothing: try more steps.
    steps : int
    law : ndarray of shape (n,), or None when ``epsilon`` is 0
    """

    epsilon: float
    steps: int
    law: Floats | None

    def bound(self, n: ArrayLike) -> Floats:
        """Bound the distance to stationarity after ``n`` steps, from any start."""
        counts = np.asarray(n)
        if counts.dtype.kind not in "iu" or (counts < 0).any():
            raise ValueError(f"n must be whole numbers of steps, 0 or more; got {n!r}")
        return (1 - self.epsilon) ** (counts // self.steps)


def minorisation(transition: ArrayLike, steps: int = 1) -> Minorisation:
    """Find the mass that all starting states share after some steps, and its bound on convergence.

    Parameters
    ----------
    transition : array_like, shape (n, n)
    steps : int

    Returns
    -------
    Minorisation
    """
    steps = _checks.integer("steps", steps, 1)
    shared = n_step(transition, steps).min(axis=0)
    epsilon = min(1.0, float(shared.sum()))
    return Minorisation(epsilon, steps, shared / shared.sum() if epsilon else None)


@dataclass(frozen=True)
class Drift:
    """The smallest constants with ``P V <= rate * V + offset * (state in small_set)``.

    It is true when the drift condition holds, that is, when ``rate < 1``.
    """

    rate: float
    offset: float

    @property
    def holds(self) -> bool:
        """Whether the chain drifts geometrically towards the small set."""
        return self.rate < 1 - 1e-12

    def __bool__(self) -> bool:
        return self.holds


def drift(transition: ArrayLike, function: ArrayLike, small_set: ArrayLike) -> Drift:
    """Check a geometric drift condition.

    Parameters
    ----------
    transition : array_like, shape (n, n)
    function : array_like, shape (n,)
        The drift function V, at least 1 everywhere.
    small_set : array_like
        A list of states, or a boolean mask of shape (n,).

    Returns
    -------
    Drift
        The smallest rate that works outside the set, and the smallest offset for that rate.
    """
    matrix = as_transition(transition)
    values = as_vector(function, "function", len(matrix))
    if values.min() < 1:
        raise ValueError(f"function must be at least 1 in every state; got {values.min():g}")
    inside = as_states(small_set, "small_set", len(matrix))
    expected = matrix @ values
    rate = (expected / values)[~inside].max(initial=0)
    return Drift(float(rate), float((expected - rate * values)[inside].max(initial=0)))


def asymptotic_variance(transition: ArrayLike, function: ArrayLike) -> float:
    """Find the limit of T times the variance of a function's mean over T steps.

    Parameters
    ----------
    transition : array_like, shape (n, n)
        It must have one closed class, but may be periodic or not reversible.
    function : array_like
        Its value in each of the n states. An array in the shape of a table is flattened.
    """
    matrix = as_transition(transition)
    values = as_vector(function, "function", len(matrix))
    law = stationary(matrix)
    centred = values - law @ values
    # I - P from the moves alone: 1 - P[i, i] would lose the digits of a sticky state.
    np.fill_diagonal(matrix, 0)
    generator = np.diag(matrix.sum(axis=1)) - matrix
    # Poisson's equation fixes its solution up to a constant, so pin it at the likeliest state.
    free = np.arange(law.size) != law.argmax()
    solution = np.linalg.solve(generator[np.ix_(free, free)], centred[free])
    return max(0.0, float(2 * (law * centred)[free] @ solution - law @ centred**2))
