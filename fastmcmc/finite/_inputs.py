"""Checks of matrices, laws and tables. Each returns a fresh array, normalised exactly."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats

_SUM_TOLERANCE = 1e-6


def _non_negative(name: str, value: Any) -> Floats:
    array = _checks.finite(name, value)
    _checks.refuse_entries(name, array, array < 0, "non-negative")
    return array


def as_transition(value: Any, name: str = "transition") -> Floats:
    matrix = _non_negative(name, value.toarray() if hasattr(value, "toarray") else value)
    if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
        raise ValueError(f"{name} must be a square stochastic matrix, got shape {matrix.shape}")
    require_matrices(5, len(matrix))
    sums = matrix.sum(axis=1)
    row = np.abs(sums - 1).argmax()
    if abs(sums[row] - 1) > _SUM_TOLERANCE:
        transposed = np.allclose(matrix.sum(axis=0), 1)
        raise ValueError(
            f"{name} is not stochastic: each row must sum to 1, but row {row} sums to "
            f"{sums[row]:.9g}; "
            + ("its columns do, so transpose it" if transposed else "divide each row by its sum")
        )
    return matrix / sums[:, None]


def as_vector(value: Any, name: str, size: int | None) -> Floats:
    vector = _checks.finite(name, value).flatten()
    if size not in (None, vector.size):
        raise ValueError(f"{name} must have {size} entries, got {vector.size}")
    return vector


def as_law(value: Any, name: str, size: int | None = None) -> Floats:
    law = _non_negative(name, as_vector(value, name, size))
    if abs(law.sum() - 1) > _SUM_TOLERANCE:
        raise ValueError(f"{name} must sum to 1, got {law.sum():.9g}; divide it by its sum")
    return law / law.sum()


def as_table(value: Any, name: str = "table") -> Floats:
    table = _non_negative(name, value)
    if table.ndim == 0 or not table.any():
        raise ValueError(
            f"{name} must be an array with a positive entry, got {_checks.show(value)}"
        )
    table = table / table.max()
    return table / table.sum()


def as_weights(value: Any, name: str, size: int) -> Floats:
    return as_table(np.ones(size) if value is None else as_vector(value, name, size), name)


def as_conditionals(values: Sequence[Any]) -> list[Floats]:
    laws = [_non_negative(f"conditionals[{axis}]", value) for axis, value in enumerate(values)]
    shapes = [law.shape for law in laws]
    if len(set(shapes)) != 1 or len(shapes[0]) != len(laws):
        raise ValueError(
            "there must be one conditional for each axis of the table, each in the table's shape; "
            f"got shapes {shapes}"
        )
    for axis, law in enumerate(laws):
        sums = law.sum(axis, keepdims=True)
        wrong = sums[(sums > 0) & (np.abs(sums - 1) > _SUM_TOLERANCE)]
        if wrong.size or not sums.any():
            raise ValueError(
                f"conditionals[{axis}] must sum to 1 along axis {axis}, got a sum of "
                f"{wrong[0] if wrong.size else 0:.9g}; normalise or transpose it"
            )
        laws[axis] = law / np.where(sums > 0, sums, 1)
    return laws


def as_order(value: Any, coordinates: int) -> list[int]:
    axes = list(range(coordinates))
    if value is None:
        return axes
    if sorted(as_vector(value, "order", coordinates)) != axes:
        raise ValueError(f"order must list each of the axes {axes} once, got {_checks.show(value)}")
    return [int(axis) for axis in np.ravel(value)]


def as_states(value: Any, name: str, size: int) -> NDArray[np.bool_]:
    """A mask of the states, given as a mask or by their numbers."""
    given = np.ravel(sorted(value) if isinstance(value, set | frozenset) else value)
    if given.dtype == bool:
        return as_vector(given, name, size) > 0
    states = _checks.finite(name, given)
    _checks.refuse_entries(
        name, states, ~np.isin(states, range(size)), f"states from 0 to {size - 1}"
    )
    return np.isin(range(size), states)


def require_matrices(count: int, states: int) -> None:
    _checks.require_memory(
        f"a chain on {states:,} states", 8 * count * states**2, "use fewer states"
    )
