"""Potts sweeps on their own, and the checks of a lattice that the model shares."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc import _checks
from fastmcmc._checks import Seed
from fastmcmc._core.base import NO_LABEL
from fastmcmc._core.potts import Lattice

NEIGHBOURS = (4, 6, 8, 12)
BOUNDARIES = ("free", "periodic")
METHODS = ("gibbs", "swendsen-wang")


def potts_sweep(
    labels: ArrayLike,
    k: int,
    beta: float,
    *,
    sweeps: int = 1,
    log_emission: ArrayLike | None = None,
    neighbours: int = 4,
    boundary: str = "free",
    method: str = "gibbs",
    mask: ArrayLike | None = None,
    return_pairs: bool = False,
    threads: int | None = None,
    rng: Seed = None,
) -> Any:
    """Moves labels on under the weight ``exp(beta * U)``, where U counts equal neighbour pairs.

    Parameters
    ----------
    labels : integer array of shape (rows, columns), or (planes, rows, columns)
        From 0 to k - 1. It is left as it is.
    k : int
    beta : float
        It may be negative, except for Swendsen-Wang.
    sweeps : int
    log_emission : array of shape labels.shape + (k,)
        Added to the log-weight of each label, at any offset. ``-inf`` is never drawn.
    neighbours : 4, 8 or 12 in an image; 6 in a volume
    boundary : "free" or "periodic"
    method : "gibbs" or "swendsen-wang"
    mask : boolean array shaped like `labels`
        True for the pixels that take part. The others may hold anything, and come back as 255.
    return_pairs : bool
    threads : int or None
        By default, every core; Swendsen-Wang uses one. The result does not depend on it.
    rng : int, numpy.random.Generator or None
        An integer gives the same random numbers on every call, so pass a generator in a loop.

    Returns
    -------
    labels : uint8 array
    pairs : int64 array of shape (sweeps,)
        U after each sweep; only with `return_pairs`.
    """
    k, beta = _checks.component_count(k), _checks.number("beta", beta)
    sweeps = _checks.integer("sweeps", sweeps, 0)
    neighbours = _checks.choice("neighbours", neighbours, NEIGHBOURS)
    periodic = _checks.choice("boundary", boundary, BOUNDARIES) == "periodic"
    method = _checks.choice("method", method, METHODS)
    threads, seed = _checks.thread_count(threads), _checks.root_seed(rng)
    labels = _checks.rectangular("labels", labels)
    shape = labels.shape
    require_axes("labels", shape, neighbours)
    inside = read_mask(mask, shape)
    if log_emission is not None:
        log_emission = _checks.floats("log_emission", log_emission)
        if log_emission.shape != (*shape, k):
            raise ValueError(
                f"log_emission must have shape {(*shape, k)}, got {log_emission.shape}"
            )
    pairs = None
    if _checks.flag("return_pairs", return_pairs):
        _checks.require_memory("the pairs of each sweep", 8 * sweeps, "make fewer sweeps")
        pairs = np.zeros(sweeps, np.int64)
    _checks.require_memory("a sweep of these labels", 12 * labels.size)
    field = _checks.labels("labels", labels if inside is None else np.where(inside, labels, 0), k)
    field = field.copy() if inside is None else np.where(inside, field, np.uint8(NO_LABEL))
    if field.size:
        lattice = Lattice(k, shape, inside, neighbours, periodic)
        lattice.sweep(field, beta, sweeps, method, log_emission, pairs, seed, threads)
    return field if pairs is None else (field, pairs)


def axis_count(neighbours: int) -> int:
    return 3 if neighbours == 6 else 2


def require_axes(name: str, shape: tuple[int, ...], neighbours: int) -> None:
    if len(shape) != axis_count(neighbours):
        advice = {
            1: "; make a single row with [None, :]",
            2: "; an image takes 4, 8 or 12 neighbours",
            3: "; a volume takes neighbours=6",
        }
        raise ValueError(
            f"{name} must have {axis_count(neighbours)} axes for {neighbours} neighbours, "
            f"got shape {shape}{advice.get(len(shape), '')}"
        )


def read_mask(mask: Any, shape: tuple[int, ...]) -> NDArray[np.bool_] | None:
    """A copy, in C order."""
    if mask is None:
        return None
    array = _checks.rectangular("mask", mask)
    if array.shape != shape:
        raise ValueError(f"mask must have the image's shape {shape}, got {array.shape}")
    if array.dtype != bool:
        array = _checks.floats("mask", array)
        _checks.refuse_entries(
            "mask", array, (array != 0) & (array != 1), "True or False (try mask > 0)"
        )
    return np.ascontiguousarray(array != 0)
