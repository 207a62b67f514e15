"""The exact transition matrices of Metropolis-Hastings and Gibbs samplers."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.finite._inputs import (
    as_conditionals,
    as_order,
    as_table,
    as_transition,
    as_weights,
    require_matrices,
)
from fastmcmc.finite._tables import full_conditionals

_MOST_SHUFFLED_COORDINATES = 7


def metropolis_matrix(table: ArrayLike, proposal: ArrayLike | None = None) -> Floats:
    """Build the transition matrix of a Metropolis-Hastings sampler.

    Parameters
    ----------
    table : array_like
        The target, as probabilities or counts. Its n cells are the states.
    proposal : array_like, shape (n, n), optional
        The transition matrix of the proposals. By default, uniform over all the cells.

    Returns
    -------
    ndarray, shape (n, n)
        A cell of probability zero accepts every proposal.
    """
    target = as_table(table).ravel()
    require_matrices(4, target.size)
    if proposal is None:
        offers = np.full((target.size, target.size), 1 / target.size)
    else:
        offers = as_transition(proposal, "proposal")
    if len(offers) != target.size:
        raise ValueError(
            f"proposal must have a row for each of the table's {target.size} cells; "
            f"got shape {offers.shape}"
        )
    flow = target[:, None] * offers
    moves = np.divide(flow.T, target[:, None], out=offers.copy(), where=flow > flow.T)
    return moves + np.diag(np.maximum(offers - moves, 0).sum(axis=1))


def coordinate_matrices(
    table: ArrayLike | None, conditionals: Sequence[ArrayLike] | None, metropolised: bool = False
) -> list[Floats]:
    """Build the matrix that updates each coordinate, from a table or from its conditionals."""
    if table is not None and conditionals is None:
        laws, restart = full_conditionals(table), as_table(table).ravel()
    elif table is None and conditionals is not None:
        laws = as_conditionals(conditionals)
        restart = np.sum(laws, axis=0).ravel()
    else:
        raise TypeError("give either a table or conditionals=, and not both")
    size = restart.size
    require_matrices(len(laws) + 4, size)
    cells = np.arange(size).reshape(laws[0].shape)
    matrices = []
    for axis, law in enumerate(laws):
        matrix = np.zeros((size, size))
        for line in np.moveaxis(cells, axis, -1).reshape(-1, cells.shape[axis]):
            update = law.flat[line]
            if not update.any():
                matrix[line] = restart / restart.sum()
            else:
                matrix[np.ix_(line, line)] = _avoid_staying(update) if metropolised else update
        matrices.append(matrix)
    return matrices


def _avoid_staying(law: Floats) -> Floats:
    """Liu's (1996) update: propose any other value in proportion to its probability."""
    offers = law * (1 - np.eye(law.size))
    offers += np.diag(~offers.any(axis=1))
    return metropolis_matrix(law, offers / offers.sum(axis=1, keepdims=True))


def sweep(matrices: Sequence[Floats], order: Sequence[int]) -> Floats:
    """Update the coordinates one after another."""
    return functools.reduce(np.matmul, (matrices[axis] for axis in order))


def all_orders(coordinates: int) -> list[tuple[int, ...]]:
    """List the orders of a sweep, unless there are too many to work through."""
    if coordinates > _MOST_SHUFFLED_COORDINATES:
        raise ValueError(
            f"a table with {coordinates} axes has {math.factorial(coordinates)} orders, too many "
            f"to go through; the limit is {_MOST_SHUFFLED_COORDINATES} axes"
        )
    return list(itertools.permutations(range(coordinates)))


def shuffled_sweep(matrices: Sequence[Floats], weights: ArrayLike | None, name: str) -> Floats:
    """Update every coordinate once, in an order drawn with the given weights."""
    total = np.zeros_like(matrices[0])
    if weights is not None:
        orders = all_orders(len(matrices))
        if np.size(weights) == len(matrices) < len(orders):
            chances = as_weights(weights, name, len(matrices))[np.array(orders)]
            if not chances.all():
                raise ValueError(f"{name} for the axes must be positive, since a sweep visits all")
            weights = (chances / chances[:, ::-1].cumsum(axis=1)[:, ::-1]).prod(axis=1)
        for weight, order in zip(as_weights(weights, name, len(orders)), orders, strict=True):
            if weight:
                total += weight * sweep(matrices, order)
        return total
    # A uniform order of a set is a uniform order of the rest and then a uniform last member,
    # which takes 2**d products in place of d!.
    axes = range(len(matrices))
    require_matrices(2 * math.comb(len(axes), len(axes) // 2), len(total))
    sweeps = {frozenset[int](): np.eye(len(total))}
    for size in range(1, len(axes) + 1):
        sweeps = {
            chosen: sum((sweeps[chosen - {last}] @ matrices[last] for last in chosen), total) / size
            for chosen in map(frozenset, itertools.combinations(axes, size))
        }
    return sweeps[frozenset(axes)]


def random_update(matrices: Sequence[Floats], weights: ArrayLike | None) -> Floats:
    """Update one coordinate, drawn with the given weights."""
    chances = as_weights(weights, "weights", len(matrices))
    terms = (chance * matrix for chance, matrix in zip(chances, matrices, strict=True))
    return functools.reduce(np.add, terms)


def gibbs_matrix(
    table: ArrayLike | None = None,
    scan: str = "systematic",
    *,
    order: Sequence[int] | None = None,
    weights: ArrayLike | None = None,
    metropolised: bool = False,
    conditionals: Sequence[ArrayLike] | None = None,
) -> Floats:
    """Build the transition matrix of a Gibbs sampler.

    Parameters
    ----------
    table : array_like
        The target, as probabilities or counts, with one axis per coordinate. Its n cells are
        the states.
    scan : {"systematic", "forward-backward", "permutation", "random"}
        One step is a sweep in a fixed order, a sweep there and back, a sweep in a random order,
        or the update of a single random coordinate.
    order : sequence of int, optional
        The order of the axes in the first two scans.
    weights : array_like, optional
        The relative chance that each axis is picked, or in the permutation scan picked next. That
        scan also takes one weight per order, listed as by `itertools.permutations`.
    metropolised : bool
        Propose only values other than the current one, and accept or reject (Liu 1996).
    conditionals : sequence of array_like, optional
        Full conditionals in place of ``table``, which need not be compatible.

    Returns
    -------
    ndarray, shape (n, n)
        Where a conditional is undefined, because the other coordinates have probability zero,
        the chain restarts inside the support.
    """
    _checks.choice("scan", scan, ("systematic", "forward-backward", "permutation", "random"))
    is_random = scan in ("permutation", "random")
    if (order if is_random else weights) is not None:
        raise ValueError(f"the {scan} scan takes no {'order' if is_random else 'weights'}")
    matrices = coordinate_matrices(table, conditionals, _checks.flag("metropolised", metropolised))
    if scan == "random":
        return random_update(matrices, weights)
    if scan == "permutation":
        return shuffled_sweep(matrices, weights, "weights")
    axes = as_order(order, len(matrices))
    return sweep(matrices, axes if scan == "systematic" else axes + axes[-2::-1])
