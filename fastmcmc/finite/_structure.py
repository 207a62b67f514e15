"""What a chain can reach, and where it settles."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc._checks import Floats
from fastmcmc.finite._inputs import as_transition


def communicating_classes(transition: ArrayLike) -> list[NDArray[np.intp]]:
    """Split the states into sets whose members can all reach each other.

    Parameters
    ----------
    transition : array_like, shape (n, n)

    Returns
    -------
    list of ndarray
        The states of each class. Classes are ordered by their first state.
    """
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(as_transition(transition) > 0, connection="strong")
    return sorted((np.flatnonzero(labels == c) for c in range(count)), key=lambda states: states[0])


def is_irreducible(transition: ArrayLike) -> bool:
    """Say whether every state can reach every other under an (n, n) transition matrix."""
    return len(communicating_classes(transition)) == 1


def _closed_classes(matrix: Floats) -> list[NDArray[np.intp]]:
    return [
        states
        for states in communicating_classes(matrix)
        if not np.delete(matrix[states], states, axis=1).any()
    ]


def _only_closed_class(matrix: Floats, consequence: str) -> NDArray[np.intp]:
    closed = _closed_classes(matrix)
    if len(closed) > 1:
        raise ValueError(
            f"transition has {len(closed)} closed classes (state {closed[0][0]} never reaches "
            f"state {closed[1][0]}), so {consequence}; analyse each of "
            "communicating_classes(transition) on its own"
        )
    return closed[0]


def _class_law(matrix: Floats, states: NDArray[np.intp]) -> Floats:
    """Solve one closed class by the elimination of Grassmann, Taksar and Heyman (1985).

    It never subtracts, so rare states and nearly split chains keep full relative accuracy.
    """
    work = matrix[np.ix_(states, states)]
    leaving = np.ones(len(work))
    for last in range(len(work) - 1, 0, -1):
        # Folding in the eliminated states only when a row is needed makes this matrix products.
        done = slice(last + 1, None)
        work[last, :last] += work[last, done] @ work[done, :last]
        work[:last, last] += work[:last, done] @ work[done, last]
        leaving[last] = max(work[last, :last].sum(), np.finfo(float).tiny)
        work[last, :last] /= leaving[last]
    law = np.ones(len(work))
    for state in range(1, len(work)):
        arriving = law[:state] @ work[:state, state]
        total = leaving[state] + arriving
        law[:state] *= leaving[state] / total
        law[state] = arriving / total
    return law / law.sum()


def stationary(transition: ArrayLike) -> Floats:
    """Find the stationary law.

    Parameters
    ----------
    transition : array_like, shape (n, n)
        It may be periodic or have transient states, but must have one closed class.

    Returns
    -------
    ndarray, shape (n,)
    """
    matrix = as_transition(transition)
    states = _only_closed_class(matrix, "its stationary law is not unique")
    law = np.zeros(len(matrix))
    law[states] = _class_law(matrix, states)
    return law


def period(transition: ArrayLike) -> int:
    """Find the period of the recurrent states; 1 means aperiodic.

    Parameters
    ----------
    transition : array_like, shape (n, n)
        It must have one closed class.
    """
    from scipy.sparse.csgraph import shortest_path

    matrix = as_transition(transition)
    states = _only_closed_class(matrix, "it has no single period")
    edges = matrix[np.ix_(states, states)] > 0
    depth = shortest_path(edges, unweighted=True, indices=0).astype(np.intp)
    source, target = np.nonzero(edges)
    return int(np.gcd.reduce(depth[source] + 1 - depth[target]))


def is_reversible(transition: ArrayLike) -> bool:
    """Say whether detailed balance holds in every closed class, to a relative 1e-8.

    Parameters
    ----------
    transition : array_like, shape (n, n)
    """
    matrix = as_transition(transition)
    for states in _closed_classes(matrix):
        flow = _class_law(matrix, states)[:, None] * matrix[np.ix_(states, states)]
        if not np.allclose(flow, flow.T, rtol=1e-8, atol=np.finfo(float).tiny):
            return False
    return True


def return_times(transition: ArrayLike) -> Floats:
    """Find the mean number of steps in which the chain comes back to each state.

    Parameters
    ----------
    transition : array_like, shape (n, n)

    Returns
    -------
    ndarray, shape (n,)
        Infinite for a transient state.
    """
    matrix = as_transition(transition)
    times = np.full(len(matrix), np.inf)
    for states in _closed_classes(matrix):
        with np.errstate(divide="ignore", over="ignore"):
            times[states] = 1 / _class_law(matrix, states)
    return times
