"""Convergence rates of Gibbs scans, and the scans that make them smallest."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.finite._convergence import convergence_rate
from fastmcmc.finite._inputs import as_order, as_table, as_weights
from fastmcmc.finite._samplers import (
    all_orders,
    coordinate_matrices,
    random_update,
    shuffled_sweep,
    sweep,
)


class ScanRates(NamedTuple):
    """Convergence rates of three Gibbs scans; smaller is faster.

    Attributes
    ----------
    systematic, permutation : float
        Per sweep, in a fixed order and in a fresh random order.
    random : float
        Per update of a single coordinate. With d coordinates, ``random ** d`` costs one sweep.
    """

    systematic: float
    permutation: float
    random: float


class BestWeights(NamedTuple):
    """The weights of the fastest scan of one kind, and its convergence rate."""

    weights: Floats
    rate: float


def _squared_maximal_correlation(table: ArrayLike | None, conditionals: object) -> float | None:
    """Return the delta of the closed forms, or None where they do not apply."""
    if table is None or conditionals is not None:
        return None
    joint = as_table(table)
    if joint.ndim != 2:
        return None
    joint = joint[np.ix_(joint.any(axis=1), joint.any(axis=0))]
    if min(joint.shape) < 2:
        return None
    scaled = joint / np.sqrt(joint.sum(axis=1, keepdims=True)) / np.sqrt(joint.sum(axis=0))
    return min(1.0, float(np.linalg.svd(scaled, compute_uv=False)[1] ** 2))


def scan_rates(
    table: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    order: Sequence[int] | None = None,
    order_weights: ArrayLike | None = None,
    conditionals: Sequence[ArrayLike] | None = None,
) -> ScanRates:
    """Find the exact convergence rates of the systematic, permutation and random Gibbs scans.

    A two-way table of any size has closed forms. Otherwise the rates are eigenvalues of
    `gibbs_matrix`.

    Parameters
    ----------
    table : array_like
        The target, as probabilities or counts, with one axis per coordinate.
    weights : array_like, shape (d,), optional
        The chance of each axis in the random scan. Equal by default.
    order : sequence of int, optional
        The order of the axes in the systematic scan.
    order_weights : array_like, shape (d,) or (d!,), optional
        The weights of the permutation scan, as in `gibbs_matrix`. Equal by default.
    conditionals : sequence of array_like, optional
        Full conditionals in place of ``table``, which need not be compatible.

    Returns
    -------
    ScanRates

    Examples
    --------
    >>> [round(rate, 6) for rate in scan_rates([[0.4, 0.1], [0.1, 0.4]])]
    [0.36, 0.48, 0.8]
    """
    delta = _squared_maximal_correlation(table, conditionals)
    if delta is None:
        matrices = coordinate_matrices(table, conditionals)
        return ScanRates(
            convergence_rate(sweep(matrices, as_order(order, len(matrices)))),
            convergence_rate(shuffled_sweep(matrices, order_weights, "order_weights")),
            convergence_rate(random_update(matrices, weights)),
        )
    as_order(order, 2)
    p, q = as_weights(order_weights, "order_weights", 2)
    a, b = as_weights(weights, "weights", 2)
    return ScanRates(
        delta,
        (delta + math.sqrt(delta**2 + 4 * p * q * delta * (1 - delta))) / 2,
        (1 + math.sqrt((a - b) ** 2 + 4 * a * b * delta)) / 2,
    )


def best_order(table: ArrayLike) -> tuple[tuple[int, ...], float]:
    """Find the fastest order for a systematic scan. Orders can differ from four coordinates on.

    Parameters
    ----------
    table : array_like
        The target, as probabilities or counts, with one axis per coordinate.

    Returns
    -------
    order : tuple of int
    rate : float
    """
    orders = all_orders(as_table(table).ndim)
    matrices = coordinate_matrices(table, None)
    # Rotating an order keeps its eigenvalues, so the first axis may as well come first.
    rates = {order: convergence_rate(sweep(matrices, order)) for order in orders if order[0] == 0}
    return min(rates.items(), key=lambda item: round(item[1], 12))


def _best_mixture_of_two(first: Floats, second: Floats) -> Floats:
    """Search a grid and zoom in: for incompatible conditionals the rate has cusps and two dips."""
    low, high, best = 0.0, 1.0, 0.5
    for points in (101, *[9] * 20):
        grid = np.linspace(low, high, points)
        best = grid[np.argmin([convergence_rate(p * first + (1 - p) * second) for p in grid])]
        step = grid[1] - grid[0]
        low, high = max(0.0, best - step), min(1.0, best + step)
    return np.array([best, 1 - best])


def _best_random_scan(matrices: Sequence[Floats], law: Floats) -> Floats:
    """Minimise the rate by cutting planes: it is the largest of functions linear in the weights."""
    from scipy.optimize import linprog

    support = np.ix_(law > 0, law > 0)
    root = np.sqrt(law[law > 0])
    symmetric = np.array(
        [root[:, None] * m[support] / root - np.outer(root, root) for m in matrices]
    )
    d = len(matrices)
    best = weights = np.full(d, 1 / d)
    best_rate, planes = np.inf, []
    for _ in range(200 * d):
        values, vectors = np.linalg.eigh(np.tensordot(weights, symmetric, 1))
        if values[-1] < best_rate - 1e-14:
            best, best_rate = weights, values[-1]
        planes += [[*(symmetric @ vector @ vector), -1] for vector in vectors.T[-d:]]
        lowest = linprog(
            [0] * d + [1],
            A_ub=planes,
            b_ub=np.zeros(len(planes)),
            A_eq=[[1] * d + [0]],
            b_eq=[1],
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        if best_rate - lowest.fun < 1e-9:
            break
        weights = np.maximum(lowest.x[:d], 0)
    return best / best.sum()


def best_weights(
    table: ArrayLike | None = None,
    scan: str = "random",
    *,
    conditionals: Sequence[ArrayLike] | None = None,
) -> BestWeights:
    """Find the weights that make a random or permutation scan converge fastest.

    Parameters
    ----------
    table : array_like
        The target, as probabilities or counts, with one axis per coordinate.
    scan : {"random", "permutation"}
        Weigh the coordinates, or the two orders of a two-way table.
    conditionals : sequence of two array_like, optional
        Full conditionals in place of ``table``, which need not be compatible.

    Returns
    -------
    BestWeights
        One of the best, when several are equally good.
    """
    _checks.choice("scan", scan, ("random", "permutation"))
    if _squared_maximal_correlation(table, conditionals) is not None:
        rates = scan_rates(table)
        if scan == "random":
            return BestWeights(np.array([0.5, 0.5]), rates.random)
        return BestWeights(np.array([1.0, 0.0]), rates.systematic)
    matrices = coordinate_matrices(table, conditionals)
    if table is not None and scan == "random":
        weights = _best_random_scan(matrices, as_table(table).ravel())
    elif len(matrices) == 2:
        if scan == "permutation":
            matrices = [sweep(matrices, (0, 1)), sweep(matrices, (1, 0))]
        weights = _best_mixture_of_two(*matrices)
    else:
        raise ValueError(
            f"with {len(matrices)} coordinates, best_weights takes only a table and scan='random'; "
            "see best_order for sweeps, and joint_from_conditionals for a table"
        )
    return BestWeights(weights, convergence_rate(random_update(matrices, weights)))
