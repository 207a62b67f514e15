"""Point processes on a rectangle, by birth-death Metropolis-Hastings."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core.general import Fault, ImpossibleStart, PointSampler, as_number
from fastmcmc._plotting import subplots
from fastmcmc.mcmc import _functions
from fastmcmc.mcmc._engine import Stretch, chain_error
from fastmcmc.mcmc._errors import StartError
from fastmcmc.mcmc._posterior import GeneralPosterior

UNIT_SQUARE = ((0.0, 1.0), (0.0, 1.0))
BYTES_PER_POINT = 200


class PointProcess:
    _intensity: Any = None
    _beta, _gamma, _radius, _periodic = 1.0, 1.0, 0.0, False

    def __init__(self, window: Any, proposals: int | None, birth: float, shift: float) -> None:
        self._window = _checks.finite("window", window, copy=True)
        if self._window.shape != (2, 2) or np.any(self._window[:, 0] >= self._window[:, 1]):
            raise ValueError(
                f"window must be ((left, right), (bottom, top)), rising; got {_checks.show(window)}"
            )
        self._proposals = None if proposals is None else _checks.integer("proposals", proposals)
        self._birth = _checks.number("birth", birth, positive=True)
        self._shift = _checks.number("shift", shift)

    def _check(self) -> None:
        """The library checks the settings; a tiny beta spares it laying out a grid."""
        trial = copy.copy(self)
        trial._beta = 1e-300
        PointKernel(trial, 1).start([])

    def _most_points(self) -> float:
        """A rough upper bound on the usual number of points."""
        return 0.0


class Strauss(PointProcess):
    """The process of density beta**points * gamma**(pairs closer than radius), run in C.

    Parameters
    ----------
    beta, gamma, radius : float
        `gamma` is from 0 to 1, or any positive number if ``shift=1``.
    window : ((left, right), (bottom, top))
    boundary : {"free", "periodic"}
        No points lie beyond a free boundary.
    proposals : int, optional
        Per iteration. By default, about as many as there are points.
    birth : float
        The chance that a birth or death is a birth.
    shift : float
        The chance of proposing to move a point instead; 1 keeps the number of points of the start.
    """

    def __init__(
        self,
        beta: float,
        gamma: float,
        radius: float,
        window: Any = UNIT_SQUARE,
        *,
        boundary: str = "free",
        proposals: int | None = None,
        birth: float = 0.5,
        shift: float = 0.0,
    ) -> None:
        super().__init__(window, proposals, birth, shift)
        self._beta = _checks.number("beta", beta, positive=True)
        self._gamma, self._radius = _checks.number("gamma", gamma), _checks.number("radius", radius)
        self._periodic = _checks.choice("boundary", boundary, ("free", "periodic")) == "periodic"
        self._check()

    def _most_points(self) -> float:
        width, height = np.diff(self._window).ravel().tolist()
        poisson = self._beta * width * height
        if self._shift == 1 or self._gamma == 1 or self._radius == 0:
            return 0.0 if self._shift == 1 else poisson
        # All points of a small square are close, and each lowers the intensity for the next.
        squares = (1.5 * width / self._radius + 1) * (1.5 * height / self._radius + 1)
        depth = math.log1p(poisson) / -math.log(self._gamma) if self._gamma else 0
        return min(poisson, squares * (1 + depth))


class HardCore(Strauss):
    """The `Strauss` process in which no two points are closer than `radius`."""

    def __init__(
        self,
        beta: float,
        radius: float,
        window: Any = UNIT_SQUARE,
        *,
        boundary: str = "free",
        proposals: int | None = None,
        birth: float = 0.5,
        shift: float = 0.0,
    ) -> None:
        super().__init__(
            beta, 0.0, radius, window,
            boundary=boundary, proposals=proposals, birth=birth, shift=shift,
        )  # fmt: skip


class BirthDeath(PointProcess):
    """The point process with a given conditional intensity.

    Parameters
    ----------
    intensity : callable
        ``intensity(point, others)``, with shapes (2,) and (n, 2), is the density of `others` with
        the point over that without it. Compiled, it has the type
        ``double (double *, size_t, double *, void *)``.
    window, birth, shift
        As for `Strauss`.
    proposals : int
        Per iteration. About the usual number of points makes an iteration one sweep.
    """

    def __init__(
        self,
        intensity: Any,
        window: Any = UNIT_SQUARE,
        *,
        proposals: int = 100,
        birth: float = 0.5,
        shift: float = 0.0,
    ) -> None:
        super().__init__(window, _checks.integer("proposals", proposals), birth, shift)
        self._intensity = _functions.checked("intensity", intensity, _functions.INTENSITY)
        self._check()


class PointPosterior(GeneralPosterior):
    """Draws of ``"count"`` and, for Strauss, ``"close_pairs"``, with the patterns on demand."""

    _results = ("last_patterns",)

    def _named(self) -> dict[str, Any]:
        names = ["count", "close_pairs"] if self._kernel.counts_pairs else ["count"]
        return {name: self._values[..., i].astype(np.int64) for i, name in enumerate(names)}

    @property
    def last_patterns(self) -> list[Floats]:
        """Each chain's newest pattern, of shape (points, 2)."""
        return [pattern.copy() for pattern in self._chains.states]

    def patterns(self, chain: int = 0) -> Iterator[Floats]:
        """The pattern of each draw of a chain. They are not stored: the chain is run again."""
        chain = _checks.integer("chain", chain, 0, self.chains - 1)
        return self._replay(self._chains.numbers[chain : chain + 1])

    def plot(self) -> Any:
        """Draws the first chain's newest pattern and the counts, and returns the Figure."""
        self._require_draws()
        figure, ((pattern, trace),) = subplots(1, 2, size=(9, 4))
        points, (across, up) = self._chains.states[0], self._kernel._process._window
        pattern.scatter(*points.T, s=min(20, 4000 / (1 + len(points))), linewidths=0)
        pattern.set(xlim=across, ylim=up, aspect="equal", title="last pattern of chain 0")
        trace.plot(self["count"].T, linewidth=0.5, alpha=0.75)
        trace.set(xlabel="draw", title="count in each chain")
        return figure

    def _replay(self, number: Any) -> Iterator[Floats]:
        burn, thin = self._schedule.burn, self._schedule.thin
        states, stretch = (
            [self._kernel.starts[number[0]]],
            Stretch(self.seed, number, 0, burn + thin),
        )
        for _ in range(self.draws):
            states = self._kernel.advance(states, stretch, None, 1)
            stretch = replace(stretch, done=stretch.done + stretch.iterations, iterations=thin)
            yield states[0].copy()


class PointKernel:
    width, tunes = 2, False
    posterior_type: type[GeneralPosterior] = PointPosterior

    def __init__(self, process: PointProcess, proposals: int, starts: Any = ()) -> None:
        self._process, self._proposals, self.starts = process, proposals, starts
        self.counts_pairs = process._intensity is None
        self._compiled = _functions.compiled("intensity", process._intensity, _functions.INTENSITY)

    @classmethod
    def bound(cls, process: PointProcess, start: Any, chains: int) -> PointKernel:
        starts = _read_patterns(start, chains)
        points = max(process._most_points(), *map(len, starts), 1)
        _checks.require_memory("the patterns", chains * min(points, 1e30) * BYTES_PER_POINT)
        if process._shift == 1 and min(map(len, starts)) == 0:
            raise ValueError("shift=1 keeps the number of points, so start must have some")
        kernel = cls(process, process._proposals or math.ceil(points), starts)
        for chain, pattern in enumerate(starts):
            kernel.start(pattern, chain)
        return kernel

    def start(self, points: Any, chain: int = 0) -> None:
        """Checks the settings, and that the pattern has a positive density."""
        pattern = np.array(points, dtype=float).reshape(-1, 2)
        try:
            self.advance([pattern], Stretch(0, np.zeros(1, np.uint64), 0, 0), None, 1)
        except ImpossibleStart as error:
            raise StartError(f"chain {chain}: {error}") from None
        intensity = self._compiled.intensity if self._compiled else self._process._intensity
        for i, point in enumerate(() if intensity is None else pattern):
            try:
                value = as_number(intensity(point.copy(), pattern[:i].copy()))
                if not 0 <= value < math.inf:
                    raise ValueError(f"intensity returned {value}")
            except Exception as error:
                raise chain_error(Fault(repr(error), 0, 0, point), self, chain, None) from error
            if value == 0:
                raise StartError(f"chain {chain}: the start has zero density at point {i}, {point}")

    def advance(self, states: Any, stretch: Stretch, draws: Floats | None, threads: int) -> Any:
        p = self._process
        sampler = PointSampler(
            self._compiled or p._intensity, p._window, p._beta, p._gamma, p._radius,
            p._shift, p._birth, self._proposals, p._periodic,
        )  # fmt: skip
        return sampler.advance(states, stretch, draws, threads)

    def view(self, point: Floats) -> Floats:
        return point

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._process, self._proposals, self.starts)


def _read_patterns(start: Any, chains: int) -> list[Floats]:
    start = [] if start is None else start
    per_chain = isinstance(start, list | tuple | np.ndarray) and any(np.ndim(s) == 2 for s in start)
    patterns = [_checks.finite("start", s, copy=True) for s in (start if per_chain else [start])]
    if len(patterns) not in (1, chains) or any(p.size and p.shape[1:] != (2,) for p in patterns):
        raise ValueError(
            f"start must be one pattern of shape (points, 2), or one for each of {chains} chains; "
            f"got {_checks.show([pattern.shape for pattern in patterns])}"
        )
    return [pattern.reshape(-1, 2) for pattern in patterns] * (chains // len(patterns))
