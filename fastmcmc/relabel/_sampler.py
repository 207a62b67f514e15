"""Frühwirth-Schnatter's (2001) permutation samplers, around the caller's own sweep."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Seed
from fastmcmc.relabel import _input
from fastmcmc.relabel._parameters import order
from fastmcmc.relabel._result import Relabelling

State: TypeAlias = dict[str, Any]


def permutation_sampler(
    sweep: Callable[[State, np.random.Generator], State],
    start: State,
    components: Sequence[str] | Mapping[str, int | Sequence[int]],
    *,
    by: str | None = None,
    allocations: str | None = None,
    draws: int = 1000,
    burn: int = 1000,
    rng: Seed = None,
) -> dict[str, NDArray[Any]]:
    """Runs a chain that permutes its labels after each sweep, and goes on from the permuted state.

    Parameters
    ----------
    sweep : callable
        ``sweep(state, rng)`` gives the next state, a dict of arrays. Its target must not depend on
        the labels.
    start : dict
        The first state.
    components : sequence or dict
        The entries whose first axis runs over the components, or ``{name: axes}``.
    by : str, optional
        The entry, of shape (k,), that the constrained sampler keeps in increasing order. Without
        it each permutation is uniformly random.
    allocations : str, optional
        The entry that holds labels, counting from 0.
    draws, burn : int
        The numbers of sweeps kept and discarded.

    Returns
    -------
    dict of ndarray, each of shape (draw, ...)
    """
    draws, burn = _checks.integer("draws", draws), _checks.integer("burn", burn, 0)
    generator, axes = _checks.generator(rng), _input.component_axes(components, start, 0)
    if not axes:
        raise ValueError("components must name at least one entry of the state")
    by = _checks.choice("by", by, [None, *axes])
    allocations = _checks.choice("allocations", allocations, [None, *start])
    k = next(np.shape(start[name])[where[0]] for name, where in axes.items())
    if by is not None and np.shape(start[by]) != (k,):
        raise ValueError(f"by must name an entry of shape ({k},); {by} has {np.shape(start[by])}")
    _checks.require_memory("the draws", 8 * draws * sum(map(np.size, start.values())))

    state, kept = {name: np.copy(value) for name, value in start.items()}, []
    for done in range(burn + draws):
        result = sweep(state, generator)
        if not isinstance(result, Mapping) or result.keys() != start.keys():
            raise ValueError(
                f"sweep must return a dict of {list(start)}, got {_checks.show(result)}"
            )
        state = dict(result)
        move = order([state[by]]) if by else Relabelling(generator.permutation(k)[None])
        for name, where in axes.items():
            state[name] = move.apply([state[name]], axes=[axis + 1 for axis in where])[0]
        if allocations:
            z = np.asarray(state[allocations])
            state[allocations] = move.apply_allocations([z])[0].astype(z.dtype)
        if done >= burn:
            kept.append({name: np.copy(value) for name, value in state.items()})
    return {name: np.array([draw[name] for draw in kept]) for name in start}
