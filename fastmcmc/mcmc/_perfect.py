"""Exact draws by coupling from the past (Propp and Wilson 1996)."""

import copy
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Seed
from fastmcmc._core import general
from fastmcmc.mcmc import _functions
from fastmcmc.mcmc._errors import CoalescenceError

ISING_SITE_UPDATES = 2**31


def coupling_from_the_past(
    update: Callable[[Any, Any], Any],
    states: Iterable[Any],
    size: int | None = None,
    *,
    noise: Callable[[np.random.Generator], Any] | None = None,
    max_lookback: int = 2**16,
    rng: Seed = None,
) -> Any:
    """Exact, independent draws from the stationary law of a finite chain.

    Parameters
    ----------
    update : callable
        ``update(state, u)`` is the next state, with no randomness but u.
    states : iterable
        Every state of the chain: numbers, tuples or arrays.
    size : int, optional
        The number of draws, returned as an array. None gives one state.
    noise : callable, optional
        ``noise(rng)`` draws u, which is uniform on [0, 1) by default.
    max_lookback : int
        The most steps to look back.
    rng : optional

    Raises
    ------
    CoalescenceError
        If the paths have not met by then. Raise the cap and keep the seed: trying other seeds
        favours the states that are reached quickly.
    """
    _functions.checked("update", update)
    noise = np.random.Generator.random if noise is None else _functions.checked("noise", noise)
    starts = list(states) if isinstance(states, Iterable) else []
    if not starts:
        raise ValueError(f"states must list the chain's states, got {_checks.show(states)}")
    most, generator = _checks.integer("max_lookback", max_lookback), _checks.generator(rng)
    if size is None:
        return _couple(update, starts, noise, most, generator)
    needed = _checks.integer("size", size, 0) * (16 * np.size(starts[0]) + 16)
    _checks.require_memory("the draws", needed, "lower size")
    return np.array([_couple(update, starts, noise, most, generator) for _ in range(size)])


def monotone_coupling(
    update: Callable[[Any, Any], Any],
    bottom: Any,
    top: Any,
    size: int | None = None,
    *,
    noise: Callable[[np.random.Generator], Any] | None = None,
    max_lookback: int = 2**16,
    rng: Seed = None,
) -> Any:
    """`coupling_from_the_past` for an update that keeps some order of the states.

    Only the least state, `bottom`, and the greatest, `top`, need to be followed.
    """
    return coupling_from_the_past(
        update, [bottom, top], size, noise=noise, max_lookback=max_lookback, rng=rng
    )


def _couple(update: Any, starts: list[Any], noise: Any, most: int, rng: np.random.Generator) -> Any:
    past: list[Any] = []
    while len(past) < most:
        past += [noise(rng) for _ in range(min(max(len(past), 1), most - len(past)))]
        paths = copy.deepcopy(starts)
        for u in reversed(past):
            moved = [update(state, u) for state in paths]
            paths = list({_key(state): state for state in moved}.values())
        if len(paths) == 1:
            return paths[0]
    raise CoalescenceError(
        f"the paths did not meet within max_lookback={most} steps; raise it and keep the seed, "
        "or choose an update under which different states can merge"
    )


def _key(state: Any) -> Any:
    if state is None:
        raise TypeError("update must return the next state, got None")
    return tuple(np.ravel(state).tolist()) if isinstance(state, np.ndarray | list) else state


def perfect_ising(
    shape: tuple[int, int],
    beta: float,
    size: int | None = None,
    *,
    field: float = 0.0,
    boundary: str = "periodic",
    max_lookback: int | None = None,
    rng: Seed = None,
    threads: int | None = None,
) -> NDArray[np.int8]:
    """Exact, independent draws of the Ising model, by monotone coupling in C.

    The log-density of spins s of -1 and 1 is beta times the sum of s[i] s[j] over neighbours,
    plus `field` times the sum of s. With no field, the time grows exponentially with the side once
    beta exceeds 0.4407.

    Parameters
    ----------
    shape : (rows, columns)
    beta : float
        At least 0. The Potts model with two labels has twice this beta.
    size : int, optional
        The number of draws, along a first axis. None gives one lattice.
    field : float
    boundary : {"periodic", "free"}
    max_lookback : int, optional
        The most sweeps to look back; by default, 2**31 site updates.
    rng, threads : optional

    Raises
    ------
    CoalescenceError
        As for `coupling_from_the_past`.
    """
    if np.shape(shape) != (2,):
        raise ValueError(f"shape must be (rows, columns), got {_checks.show(shape)}")
    rows, columns = (_checks.integer("each side of shape", side) for side in shape)
    count = 1 if size is None else _checks.integer("size", size, 0)
    beta, field = _checks.number("beta", beta), _checks.number("field", field)
    periodic = _checks.choice("boundary", boundary, ("periodic", "free")) == "periodic"
    if max_lookback is None:
        max_lookback = max(ISING_SITE_UPDATES // (rows * columns + 16), 256)
    most, threads = _checks.integer("max_lookback", max_lookback), _checks.thread_count(threads)
    _checks.require_memory("the draws", (count + min(count, threads)) * rows * columns)
    spins = np.empty((count, rows, columns), np.int8)
    try:
        general.perfect_ising(spins, beta, field, periodic, most, _checks.root_seed(rng), threads)
    except general.Fault as fault:
        raise CoalescenceError(str(fault)) from None
    return spins[0] if size is None else spins
