"""Methods that look only at the components' parameters."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats, Seed
from fastmcmc._core import relabel as core
from fastmcmc._errors import ConvergenceWarning, warn
from fastmcmc.relabel import _input
from fastmcmc.relabel._input import Indices
from fastmcmc.relabel._result import Relabelling

Loss: TypeAlias = Callable[[Floats, Floats], ArrayLike]

AVERAGING_LIMIT = 200
KMEANS_STARTS = 10


def order(values: ArrayLike) -> Relabelling:
    """Sorts each draw's components by increasing `values`, (draw, k) or (chain, draw, k)."""
    array = _input.draw_array("values", values, "k")
    _checks.component_count(array.shape[-1], "k, the last axis of values,")
    _checks.refuse_entries("values", array, np.isnan(array), "free of NaN")
    return Relabelling(np.argsort(array, kind="stable"), "order")


def pra(parameters: ArrayLike, pivot: ArrayLike) -> Relabelling:
    """Pivotal reordering (Marin, Mengersen and Robert 2005): each draw goes nearest to the pivot.

    Parameters
    ----------
    parameters : array_like, shape (draw, k, j) or (chain, draw, k, j)
        The distance is Euclidean, so their units matter.
    pivot : array_like, shape (k, j)
        Usually the draw of highest posterior density.
    """
    array, target = _parameter_array(parameters), _checks.finite("pivot", pivot, copy=True)
    if target.shape != array.shape[-2:]:
        raise ValueError(
            f"pivot must have shape {array.shape[-2:]}, like a draw; got {target.shape}"
        )
    return _nearest(array, target)


def minimise_loss(
    parameters: ArrayLike, loss: Loss | None = None, *, evaluations: int = 5000, rng: Seed = None
) -> Relabelling:
    """The estimate of least expected label-invariant loss (Celeux, Hurn and Robert 2000).

    Parameters
    ----------
    parameters : array_like, shape (draw, k, j) or (chain, draw, k, j)
    loss : callable, optional
        ``loss(estimate, draws)`` takes shapes (k, j) and (draw, k, j) and gives each draw's loss,
        which must not depend on the order of its components. Simulated annealing searches within
        the range of the draws. The default is the squared distance to the nearest reordering of
        the draw, which alternate matching and averaging minimise.
    evaluations : int
        About how often `loss` is called.
    rng : optional
        Drives the annealing.

    Returns
    -------
    Relabelling
        `pivot` is the estimate, and the permutations bring each draw nearest to it.
    """
    array = _parameter_array(parameters)
    evaluations, generator = _checks.integer("evaluations", evaluations), _checks.generator(rng)
    if loss is not None and not callable(loss):
        raise TypeError(f"loss must be a function or None, got {_checks.show(loss)}")
    flat = array.reshape(-1, *array.shape[-2:])
    result = _match_and_average(array, flat)
    if loss is None:
        return result
    assert result.pivot is not None
    estimate, risk = _anneal(loss, flat, result.pivot, evaluations, generator)
    estimate = estimate[_nearest(estimate[None], result.pivot).permutations[0]]
    return replace(_nearest(array, estimate), method="loss", loss=risk)


class Modes(NamedTuple):
    """Clusters of draws, the largest first."""

    weights: Floats
    """The share of the draws in each, shape (count,)."""
    centres: Floats
    """Their mean parameters, shape (count, k, j)."""
    labels: Indices
    """The cluster of each draw."""


def cluster_modes(parameters: ArrayLike, count: int = 2, *, rng: Seed = None) -> Modes:
    """Splits relabelled draws into genuine modes, by k-means (after Grün and Leisch 2009).

    Parameters
    ----------
    parameters : array_like, shape (draw, k, j) or (chain, draw, k, j)
        Draws that are relabelled already. The distance is Euclidean, so their units matter.
    count : int
        The number of modes.
    rng : optional
        Chooses the starting centres.
    """
    from scipy.cluster.vq import ClusterError, kmeans2

    array = _parameter_array(parameters)
    _checks.finite("parameters", array)
    count, generator = _checks.integer("count", count), _checks.generator(rng)
    points = array.reshape(-1, array.shape[-2] * array.shape[-1])
    if count > (distinct := len(np.unique(points, axis=0))):
        raise ValueError(f"count must be at most the {distinct} distinct draws, got {count}")
    centred, found = points - points.mean(axis=0), []
    for _ in range(KMEANS_STARTS):
        try:
            centres, labels = kmeans2(
                centred, count, 30, minit="++", missing="raise", seed=generator
            )
        except ClusterError:
            continue
        found.append((((centred - centres[labels]) ** 2).sum(), labels))
    if not found:
        raise ValueError(f"the draws do not fall into {count} clusters; try a smaller count")
    labels = min(found, key=lambda pair: pair[0])[1]
    labels = np.argsort(-np.bincount(labels), kind="stable").argsort()[labels]
    centres = np.array([points[labels == mode].mean(axis=0) for mode in range(count)])
    return Modes(
        np.bincount(labels) / len(labels),
        centres.reshape(count, *array.shape[-2:]),
        labels.reshape(array.shape[:-2]),
    )


def _parameter_array(parameters: Any) -> Floats:
    array = _input.draw_array("parameters", parameters, "k", "j")
    _checks.component_count(array.shape[-2], "k, the last axis but one of parameters,")
    return _checks.floats("parameters", array)


def _nearest(parameters: Floats, pivot: Floats) -> Relabelling:
    flat = parameters.reshape(-1, *pivot.shape)
    permutations, distances = np.empty(flat.shape[:2], np.int64), np.empty(len(flat))
    try:
        for rows in _input.row_chunks(len(flat), pivot.size * len(pivot)):
            core.pra(flat[rows], pivot, permutations[rows], distances[rows])
    except ValueError:
        _checks.finite("parameters", parameters)
        raise
    shaped = permutations.reshape(parameters.shape[:-1])
    return Relabelling(shaped, "pra", pivot=pivot, loss=float(distances.mean()))


def _match_and_average(parameters: Floats, flat: Floats) -> Relabelling:
    starts = [draw[np.lexsort(draw.T[::-1])] for draw in flat[:: -(-len(flat) // 8)]]
    best = min((_nearest(parameters, start) for start in starts), key=lambda r: r.loss or 0)
    for iteration in range(1, AVERAGING_LIMIT + 1):
        previous = best
        best = _nearest(parameters, best.apply(parameters).reshape(flat.shape).mean(axis=0))
        if (best.loss or 0) >= (previous.loss or 0) * (1 - 1e-12):
            return replace(best, method="loss", iterations=iteration)
    warn(f"the loss was still falling after {AVERAGING_LIMIT} iterations", ConvergenceWarning)
    return replace(best, method="loss", iterations=AVERAGING_LIMIT)


def _anneal(
    loss: Loss, draws: Floats, start: Floats, evaluations: int, generator: np.random.Generator
) -> tuple[Floats, float]:
    from scipy.optimize import dual_annealing

    def risk(estimate: Floats, sample: Floats = draws) -> float:
        values = _checks.floats("the result of loss", loss(estimate, sample))
        if values.shape != (len(sample),):
            raise ValueError(
                f"loss must give shape {(len(sample),)}, one per draw; got {values.shape}"
            )
        _checks.refuse_entries("loss", values, ~(values > -np.inf), "free of NaN and -inf")
        return float(values.mean())

    start_risk = risk(start)
    for reordered in (np.roll(draws, 1, axis=1), draws[:, ::-1]):
        if not np.isclose(risk(start, reordered), start_risk, rtol=1e-6, atol=0):
            raise ValueError(
                "loss must not depend on the order of a draw's components, but it does"
            )

    # The search runs in the unit cube, so that it does not depend on the parameters' units.
    low, span = draws.min(axis=(0, 1)), np.ptp(draws, axis=(0, 1))
    first = np.clip((start - low) / np.where(span > 0, span, 1), 0, 1).ravel()
    found = dual_annealing(
        lambda x: risk(low + span * x.reshape(start.shape)),
        [(0, 1)] * start.size,
        maxfun=evaluations,
        x0=first,
        seed=generator,
    )
    return low + span * found.x.reshape(start.shape), float(found.fun)
