"""Draws that are checked, converted and handed on a chunk at a time."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc._core.base import MAX_COMPONENTS

Indices: TypeAlias = NDArray[np.int64]

CHUNK_ENTRIES = 2**21


@dataclass(frozen=True)
class Chunks:
    """Labels (draw, n) or probabilities (draw, n, k) that need never be in memory together.

    `read(rows)` gives a slice of the draws, chain after chain, and the same values every time.
    """

    draw_shape: tuple[int, ...]
    n: int
    k: int
    entries_per_draw: int
    read: Callable[[slice], NDArray[Any]]

    @property
    def count(self) -> int:
        return math.prod(self.draw_shape)

    def __iter__(self) -> Iterator[tuple[slice, NDArray[Any]]]:
        for rows in row_chunks(self.count, self.entries_per_draw):
            yield rows, self.read(rows)

    def draw(self, index: int) -> NDArray[Any]:
        return self.read(slice(index, index + 1))[0]


def row_chunks(count: int, entries_per_draw: int) -> Iterator[slice]:
    step = max(1, CHUNK_ENTRIES // entries_per_draw)
    return (slice(first, min(first + step, count)) for first in range(0, count, step))


def take_rows(array: NDArray[Any], draw_axes: int, rows: slice) -> NDArray[Any]:
    """A slice of the flattened draws. Reshaping first could copy a whole memory-mapped file."""
    if draw_axes == 1:
        return array[rows]
    if array.flags.c_contiguous:
        return array.reshape(-1, *array.shape[2:])[rows]
    return array[np.divmod(np.arange(rows.start, rows.stop, rows.step), array.shape[1])]


def numeric(name: str, value: Any) -> NDArray[Any]:
    """An array of real numbers, in its own type and place if it has them."""
    if not np.ma.is_masked(value):
        try:
            array = np.asarray(value)
        except ValueError:
            return _checks.floats(name, value)
        if array.dtype.kind in "biuf":
            return array
    return _checks.floats(name, value)


def draw_array(name: str, value: Any, *axes: str) -> NDArray[Any]:
    """A non-empty array with one or two draw axes, and then `axes`."""
    array = numeric(name, value)
    if array.ndim - len(axes) not in (1, 2) or not array.size:
        tail = "".join(f", {axis}" for axis in axes)
        raise ValueError(
            f"{name} must have shape (draw{tail}) or (chain, draw{tail}), with no empty axis; "
            f"got {array.shape}"
        )
    return array


def label_base(base: Any) -> int:
    return _checks.integer("base", base, 0, 1)


def byte_labels(name: str, labels: NDArray[Any], k: int, base: int) -> Labels:
    """Checked labels that count from 0."""
    low, high = labels.min().item(), labels.max().item()
    if labels.dtype.kind == "f" and (fractional := labels[labels != np.floor(labels)]).size:
        raise ValueError(f"{name} must hold whole numbers, but has {fractional[0]}")
    if low < base or high >= k + base:
        remedy = ""
        if base == 0 and low >= 1 and high == k:
            remedy = "; pass base=1 for labels that count from 1, as in R, Stan and JAGS"
        raise ValueError(
            f"{name} must hold labels from {base} to {k - 1 + base}, "
            f"but has {low if low < base else high}{remedy}"
        )
    converted = np.ascontiguousarray(labels, np.uint8)
    return converted - np.uint8(1) if base else converted


def label_chunks(
    z: Any, k: int | None, base: int, *, pivot: NDArray[Any] | None = None, name: str = "z"
) -> Chunks:
    """Without `k`, the largest label of `z` or `pivot` gives it."""
    array, base = draw_array(name, z, "n"), label_base(base)
    components = _checks.component_count(k) if k is not None else _infer_k(array, pivot, base)

    def read(rows: slice) -> Labels:
        return byte_labels(name, take_rows(array, array.ndim - 1, rows), components, base)

    return Chunks(array.shape[:-1], array.shape[-1], components, array.shape[-1], read)


def _infer_k(z: NDArray[Any], pivot: NDArray[Any] | None, base: int) -> int:
    arrays = [z] if pivot is None else [pivot, z]
    if base == 0 and all(array.min() >= 1 for array in arrays):
        raise ValueError(
            "no label is 0: pass base=1 for labels that count from 1, as in R, Stan and JAGS, "
            "or give k if component 0 is always empty"
        )
    highest = max(float(array.max()) for array in arrays) - base
    return int(max(highest, 0)) + 1 if highest < MAX_COMPONENTS else MAX_COMPONENTS


def probability_chunks(probabilities: Any) -> Chunks:
    array = draw_array("probabilities", probabilities, "n", "k")
    n, k = array.shape[-2:]
    _checks.component_count(k, "k, the last axis of probabilities,")

    def read(rows: slice) -> Floats:
        return _checks.floats("probabilities", take_rows(array, array.ndim - 2, rows))

    return Chunks(array.shape[:-2], n, k, n * k, read)


def permutation_array(name: str, value: Any) -> Indices:
    array = draw_array(name, value, "k")
    k = _checks.component_count(array.shape[-1], f"k, the last axis of {name},")
    if (np.sort(array) != np.arange(k)).any():
        raise ValueError(f"each row of {name} must hold each of 0 to {k - 1} once")
    return np.array(array, np.int64, order="C")


def identity(count: int, k: int) -> Indices:
    return np.tile(np.arange(k), (count, 1))


def component_axes(
    components: Any, variables: Mapping[str, Any], draw_axes: int
) -> dict[str, tuple[int, ...]]:
    """The named variables' component axes, counted from the first after the draw axes."""
    if isinstance(components, str) or not np.iterable(components):
        raise TypeError(
            f"components must be a list of names or a dict, got {_checks.show(components)}"
        )
    given = components if isinstance(components, Mapping) else dict.fromkeys(components, 0)
    found = {}
    for name, axes in given.items():
        ndim = np.ndim(variables[_checks.choice("each of components", name, variables)]) - draw_axes
        listed = list(axes) if np.iterable(axes) else [axes]
        if ndim < 1 or not listed:
            raise ValueError(f"{name} is among the components, but has no component axis")
        label = f"components[{name!r}]"
        found[name] = tuple(
            {_checks.integer(label, axis, -ndim, ndim - 1) % ndim for axis in listed}
        )
    return found
