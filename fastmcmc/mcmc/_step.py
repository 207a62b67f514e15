"""What every step is, and the plan of it that the compiled loop reads."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from types import MethodType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc._checks import Floats
from fastmcmc._core.general import as_number
from fastmcmc.mcmc import _functions
from fastmcmc.mcmc._layout import Indices, Layout


@dataclass
class Plan:
    """Mirrors fmc_step."""

    kind: str
    log_density: Any = None
    vector: Any = None
    update: Callable[[Floats, np.random.Generator], float] | None = None
    coordinates: NDArray[np.uintp] | None = None
    scale: Floats | None = None
    factor: Floats | None = None
    centre: Floats | None = None
    coefficient: float = 0.0
    noise: str = "normal"
    df: float = 0.0
    parts: Sequence[Plan] = ()
    weights: Floats | None = None
    repeats: int = 1
    reversible: bool = True

    def leaves(self) -> Iterator[Plan]:
        if not self.parts:
            yield self
        for part in self.parts:
            yield from part.leaves()


class Step(ABC):
    """A move that leaves its target unchanged. Pass one to `sample`, `anneal` or `Gibbs`.

    A step holds settings only; what a run tunes belongs to its chains.
    """

    @abstractmethod
    def _plan(self, planner: Planner) -> Plan: ...


class Planner:
    """Turns the user's functions of a state into functions of the flat vector."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._densities: dict[Any, Any] = {}

    def density(self, function: Any) -> Any:
        """The same object for the same function, so that steps share its last value."""
        key = function if isinstance(function, MethodType) else id(function)
        if key not in self._densities:
            compiled = _functions.compiled("log_density", function, _functions.DENSITY)
            view = self.layout.view
            flat = function if type(self.layout) is Layout else lambda x: function(view(x))
            self._densities[key] = compiled or flat
        return self._densities[key]

    def python_density(self, function: Any) -> Callable[[Floats], float]:
        density = self.density(function)
        call = density if callable(density) else density.log_density

        def checked(x: Floats) -> float:
            value = as_number(call(x.copy()))
            if not value < math.inf:
                raise ValueError(f"log_density returned {value} at {self.state(x)}")
            return value

        return checked

    def state(self, x: Floats) -> Any:
        """The user's form of a copy of x, theirs to keep or change."""
        return self.layout.view(x.copy())

    def block(self, on: Any) -> Indices | None:
        return None if on is None else self.layout.indices(on)
