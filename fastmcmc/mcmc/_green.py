"""Metropolis-Hastings-Green: the user's moves between vectors of different lengths."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core.general import as_number
from fastmcmc._runner import Schedule
from fastmcmc.mcmc import _functions
from fastmcmc.mcmc._kernel import StepKernel
from fastmcmc.mcmc._layout import Layout
from fastmcmc.mcmc._posterior import StepPosterior
from fastmcmc.mcmc._step import Plan, Planner, Step
from fastmcmc.posterior._base import FinishedPosterior, Posterior


class Move:
    """A move for `Green` that is its own reverse, or a pair that undo each other.

    Parameters
    ----------
    propose : callable
        ``propose(x, rng)`` draws some u and returns ``(y, log_ratio)``. If the reverse move would
        draw v, `log_ratio` is log(density of v) - log(density of u) + log|Jacobian of (y, v) in
        (x, u)|. The target and the chances of choosing the moves are added for you.
    probability : float or callable
        The chance of choosing `propose`, or a function of x that gives it.
    reverse, reverse_probability : optional
        The same for the other move of a pair. Its chance is `probability` by default.
    """

    def __init__(
        self,
        propose: Callable[..., Any],
        probability: Any,
        *,
        reverse: Callable[..., Any] | None = None,
        reverse_probability: Any = None,
    ) -> None:
        self._halves = [
            (_functions.checked("propose", propose), _chance("probability", probability))
        ]
        if reverse is not None:
            back = probability if reverse_probability is None else reverse_probability
            self._halves.append(
                (_functions.checked("reverse", reverse), _chance("reverse_probability", back))
            )
        elif reverse_probability is not None:
            raise ValueError("reverse_probability needs a reverse move")


def _chance(name: str, value: Any) -> Any:
    if not callable(value) and not 0 < _checks.number(name, value) <= 1:
        raise ValueError(f"{name} must be above 0 and at most 1, got {value}")
    return value


class Green(Step):
    """Moves between vectors of different lengths (Green 1995).

    An iteration tries one move, or none if their chances add up to less than 1. Models of equal
    length can be told apart by an entry of x.

    Parameters
    ----------
    log_density : callable
        Of a vector of any length, with one unknown constant for all lengths.
    moves : sequence of Move
    max_size : int
        The greatest length at which the density is positive.
    """

    def __init__(self, log_density: Any, moves: Iterable[Move], max_size: int) -> None:
        self._log_density = _functions.checked("log_density", log_density, _functions.DENSITY)
        self._moves = list(moves) if isinstance(moves, Iterable) else []
        if not self._moves or not all(isinstance(move, Move) for move in self._moves):
            raise TypeError(f"moves must be a list of fm.mcmc.Move, got {_checks.show(moves)}")
        self._max_size = _checks.integer("max_size", max_size)

    def _bind(self, start: Any, chains: int) -> tuple[StepKernel, Floats]:
        per_chain = isinstance(start, list | tuple | np.ndarray) and any(map(np.ndim, start))
        starts = [_checks.finite("start", x).ravel() for x in (start if per_chain else [start])]
        if len(starts) not in (1, chains) or max(map(len, starts)) > self._max_size:
            raise ValueError(
                f"start must be one vector, or one for each of {chains} chains, of at most "
                f"{self._max_size} values; got lengths {_checks.show([*map(len, starts)])}"
            )
        _checks.require_memory("the chains' state", 64 * chains * self._max_size, "lower max_size")
        layout = RaggedLayout(1 + self._max_size)
        points = np.empty((len(starts), layout.size))
        for point, x in zip(points, starts, strict=True):
            layout.write(point, x, None)
        return GreenKernel(self, layout), np.broadcast_to(points, (chains, layout.size))

    def _plan(self, planner: Planner) -> Plan:
        layout = planner.layout
        if not isinstance(layout, RaggedLayout):
            raise ValueError(
                "Green cannot be part of another step; make that step one of its moves"
            )
        compiled = _functions.compiled("log_density", self._log_density, _functions.DENSITY)
        density = compiled.log_density if compiled else self._log_density
        # Each proposal, its chance, and the chance of its reverse.
        halves = [
            (*half, other[1])
            for move in self._moves
            for half, other in zip(move._halves, reversed(move._halves), strict=True)
        ]

        def chance_at(chance: Any, x: Floats) -> float:
            value = as_number(chance(x.copy())) if callable(chance) else chance
            if not 0 <= value <= 1:
                raise ValueError(f"a move's probability must be from 0 to 1, got {value}")
            return value

        def update(point: Floats, rng: np.random.Generator) -> float:
            x, uniform = planner.state(point), rng.random()
            chances = [chance_at(chance, x) for _, chance, _ in halves]
            if sum(chances) > 1 + 1e-9:
                raise ValueError(f"the moves' probabilities add up to {sum(chances)}, above 1")
            for (propose, _, reverse_chance), chance in zip(halves, chances, strict=True):
                if (uniform := uniform - chance) < 0:
                    y, log_ratio = _read_proposal(propose(x, rng))
                    if y.size > self._max_size:
                        if as_number(density(y)) == -math.inf:
                            break
                        raise ValueError(f"a move gave {y.size} values; raise max_size")
                    if (back := chance_at(reverse_chance, y)) == 0:
                        break
                    layout.write(point, y, None)
                    return log_ratio + math.log(back / chance)
            return -math.inf

        return Plan("proposal", lambda point: density(layout.view(point)), update=update)


def _read_proposal(result: Any) -> tuple[Floats, float]:
    if not isinstance(result, tuple) or len(result) != 2:
        raise TypeError(f"a move must return (y, log_ratio), got {_checks.show(result)}")
    return _checks.floats("y", result[0], copy=True).ravel(), as_number(result[1])


class RaggedLayout(Layout):
    """The length, then the values, then zeros."""

    def view(self, x: Floats) -> Floats:
        return x[1 : 1 + int(x[0])]

    def write(self, x: Floats, values: Any, indices: Any) -> None:
        x[0], x[1 : 1 + values.size], x[1 + values.size :] = values.size, values, 0

    def named(self, draws: Floats) -> dict[str, Any]:
        return {"size": draws[..., 0].astype(np.int64)}


class GreenPosterior(StepPosterior):
    """Draws of varying length: ``fit["size"]`` has their lengths, and `given` their values."""

    _results = (*StepPosterior._results, "padded", "size_probabilities")

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name == "x":
            raise KeyError("x varies in length; use fit.given(size)['x'], or fit.padded")
        return super().__getitem__(name)

    @property
    def padded(self) -> Floats:
        """(chain, draw, max_size): the draws, filled out with NaN."""
        values = self._values[..., 1:]
        return np.where(np.arange(values.shape[-1]) < self["size"][..., None], values, np.nan)

    @property
    def size_probabilities(self) -> dict[int, float]:
        """The share of the draws that has each length."""
        sizes, counts = np.unique(self["size"], return_counts=True)
        return dict(zip(sizes.tolist(), (counts / counts.sum()).tolist(), strict=True))

    def given(self, size: int) -> Posterior:
        """The draws of one length, as ``"x"`` of a single pooled chain."""
        x = self._values[self["size"] == _checks.integer("size", size, 0)][:, 1 : 1 + size]
        if len(x) == 0:
            raise ValueError(f"no draw has size {size}; there are {list(self.size_probabilities)}")
        return FinishedPosterior({"x": x[None]}, Schedule(len(x), 0, 1, 1), self.seed)


class GreenKernel(StepKernel):
    posterior_type = GreenPosterior
