"""A user's data, converted once into the form that every model reads."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc._core.base import NO_LABEL
from fastmcmc._saving import saveable


@saveable
@dataclass(frozen=True, eq=False)
class Data:
    """One row per observation; an image is flattened, and keeps its `sides`."""

    y: Floats
    x: Floats | None = None
    lengths: NDArray[np.uintp] | None = None
    sides: tuple[int, ...] | None = None
    mask: NDArray[np.bool_] | None = None
    y_names: tuple[str, ...] | None = None
    x_names: tuple[str, ...] | None = None
    # Until `owned` is called, y and x may be the caller's own memory.
    _is_owned = False

    @classmethod
    def from_rows(cls, y: Any, x: Any = None, lengths: Any = None, *, name: str = "y") -> Self:
        rows = table(name, y)
        covariates = None if x is None else table("X", x)
        if covariates is not None and len(covariates) != len(rows):
            raise ValueError(f"X must have the {len(rows)} rows of {name}, got {len(covariates)}")
        return cls(
            rows,
            covariates,
            None if lengths is None else sequence_lengths(lengths),
            y_names=column_names(y),
            x_names=column_names(x),
        )

    @property
    def n(self) -> int:
        return len(self.y)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of an array with one entry per observation."""
        return self.sides or (self.n,)

    @property
    def value_shape(self) -> tuple[int, ...]:
        """Of y as a user would write it."""
        return self.shape + self.y.shape[1:] * (self.y.shape[1] > 1)

    def owned(self) -> Self:
        if self._is_owned:
            return self
        copy = replace(self, y=self.y.copy(), x=None if self.x is None else self.x.copy())
        object.__setattr__(copy, "_is_owned", True)
        return copy

    def read_labels(self, name: str, value: Any, k: int) -> Labels:
        """One label per observation, flattened; masked pixels may hold anything."""
        array = _checks.rectangular(name, value)
        if array.shape not in (self.shape, (self.n,)):
            raise ValueError(
                f"{name} must have one label per observation, shape {self.shape}; got {array.shape}"
            )
        if self.mask is None:
            return _checks.labels(name, array.ravel(), k).copy()
        labels = _checks.labels(name, np.where(self.mask, array.ravel(), 0), k)
        return np.where(self.mask, labels, np.uint8(NO_LABEL))


def table(name: str, value: Any) -> Floats:
    array = _checks.floats(name, value)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must have shape (n,) or (n, d), got {array.shape}")
    if array.size == 0:
        raise ValueError(f"{name} is empty, with shape {array.shape}; give at least one row")
    return array.reshape(len(array), -1)


def sequence_lengths(value: Any) -> NDArray[np.uintp]:
    lengths = _checks.finite("lengths", value)
    if lengths.ndim != 1 or lengths.size == 0:
        raise ValueError(f"lengths must be a list of sequence lengths, got {_checks.show(value)}")
    bad = (lengths < 1) | (lengths > 2**53) | (lengths != np.floor(lengths))
    _checks.refuse_entries("lengths", lengths, bad, "positive whole numbers")
    return lengths.astype(np.uintp)


def column_names(value: Any) -> tuple[str, ...] | None:
    """Those of a data frame or a named series."""
    if hasattr(value, "columns"):
        return tuple(map(str, value.columns))
    name = getattr(value, "name", None)
    return (name,) if isinstance(name, str) and name else None
