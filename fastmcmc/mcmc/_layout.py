"""How the user's state, a vector or named arrays, lies in the flat vector that chains move."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats

Indices: TypeAlias = NDArray[np.intp]


class Layout:
    """The state is the vector itself."""

    def __init__(self, size: int) -> None:
        self.size = size

    def view(self, x: Floats) -> Any:
        return x

    def named(self, draws: Floats) -> dict[str, Any]:
        return {"x": draws}

    def indices(self, on: Any, name: str = "on") -> Indices:
        """The coordinates that `on` picks."""
        if on is None:
            return np.arange(self.size)
        if isinstance(on, slice):
            picked = np.arange(self.size)[on]
        else:
            items = on if isinstance(on, list | tuple | range) or np.ndim(on) == 1 else [on]
            picked = np.array([i for item in items for i in self._pick(item, name)], np.intp)
        if not 0 < picked.size == np.unique(picked).size:
            raise ValueError(
                f"{name} must pick at least one coordinate, and none twice; got {_checks.show(on)}"
            )
        return picked

    def _pick(self, item: Any, name: str) -> range:
        if isinstance(item, str):
            raise ValueError(f"{name}={item!r} is a name, so start must be a dict; or give indices")
        index = _checks.integer(name, item, -self.size, self.size - 1) % self.size
        return range(index, index + 1)

    def write(self, x: Floats, values: Any, indices: Indices | None) -> None:
        """Puts what a user's function returned into the chosen coordinates, or into all."""
        x[slice(None) if indices is None else indices] = sized(
            values, self.size if indices is None else indices.size
        )


class NamedLayout(Layout):
    """The state is a dict of numbers and arrays, which lie in the vector in order."""

    def __init__(self, shapes: Mapping[str, tuple[int, ...]]) -> None:
        self._parts: dict[str, tuple[slice, tuple[int, ...]]] = {}
        self.size = 0
        for name, shape in shapes.items():
            self._parts[name] = slice(self.size, self.size + math.prod(shape)), shape
            self.size += math.prod(shape)

    def view(self, x: Floats) -> dict[str, Any]:
        return {
            name: x[part].reshape(shape) if shape else x[part.start]
            for name, (part, shape) in self._parts.items()
        }

    def named(self, draws: Floats) -> dict[str, Any]:
        return {
            name: draws[..., part].reshape(draws.shape[:-1] + shape)
            for name, (part, shape) in self._parts.items()
        }

    def _part(self, name: Any) -> slice:
        if name not in self._parts:
            raise ValueError(f"start has no {name!r}; its names are {', '.join(self._parts)}")
        return self._parts[name][0]

    def _pick(self, item: Any, name: str) -> range:
        if isinstance(item, str):
            return range(self.size)[self._part(item)]
        return super()._pick(item, name)

    def write(self, x: Floats, values: Any, indices: Indices | None) -> None:
        if indices is not None or not isinstance(values, dict):
            return super().write(x, values, indices)
        for name, value in values.items():
            part = self._part(name)
            x[part] = sized(value, part.stop - part.start)


def sized(values: Any, size: int) -> Any:
    """Exactly `size` numbers: one value spread over a block is a common slip."""
    if size == 1 and isinstance(values, (float, int)):
        return values
    if type(values) is np.ndarray and values.shape == (size,) and values.dtype.kind in "biuf":
        return values
    array = _checks.floats("what the function returns", values).ravel()
    if array.size != size:
        raise ValueError(f"the function must return {size} values, got {array.size}")
    return array


def read_start(start: Any, chains: int) -> tuple[Layout, Floats]:
    """The layout, and one flat point per chain."""
    if isinstance(start, Mapping):
        layout, points = _read_named([start])
    elif isinstance(start, list | tuple) and start and all(isinstance(s, Mapping) for s in start):
        layout, points = _read_named(start)
    else:
        points = np.atleast_2d(_checks.finite("start", start))
        layout = Layout(points.shape[1])
    if points.ndim != 2 or points.size == 0 or len(points) not in (1, chains):
        raise ValueError(
            f"start must be one point, or one for each of {chains} chains; got shape {points.shape}"
        )
    return layout, np.broadcast_to(points, (chains, layout.size))


def _read_named(starts: Any) -> tuple[Layout, Floats]:
    arrays = [
        {name: _checks.finite(f"start[{name!r}]", value) for name, value in start.items()}
        for start in starts
    ]
    shapes = [{name: value.shape for name, value in start.items()} for start in arrays]
    if not shapes[0] or not all(isinstance(name, str) for name in shapes[0]):
        raise ValueError(f"start must have strings as names, got {list(shapes[0])}")
    if any(other != shapes[0] for other in shapes):
        raise ValueError(f"every start must have the same names and shapes, got {shapes}")
    points = [np.concatenate([start[name].ravel() for name in shapes[0]]) for start in arrays]
    return NamedLayout(shapes[0]), np.array(points)
