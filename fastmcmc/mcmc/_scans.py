"""Steps made of steps."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.mcmc import _functions
from fastmcmc.mcmc._conditionals import Conditional
from fastmcmc.mcmc._layout import sized
from fastmcmc.mcmc._noise import Noise, positive, spread
from fastmcmc.mcmc._step import Plan, Planner, Step
from fastmcmc.mcmc._walks import RandomWalk

SCANS = ("systematic", "forward-backward", "permutation", "random")


class Scan(Step):
    def __init__(self, scan: str, weights: Any, repeats: int) -> None:
        self._scan = _checks.choice("scan", scan, SCANS)
        self._repeats = _checks.integer("repeats", repeats)
        self._weights = self._weights_function = None
        if callable(weights) or _functions.compiled("weights", weights, _functions.VECTOR):
            self._weights_function = _functions.checked("weights", weights, _functions.VECTOR)
            if scan != "random":
                raise ValueError(
                    f"weights that depend on the state need scan='random', not {scan!r}"
                )
        elif weights is not None:
            self._weights = positive("weights", weights)
            if scan not in ("random", "permutation"):
                raise ValueError(f"weights need scan='random' or 'permutation', not {scan!r}")

    def _plan_of(self, parts: list[Plan], planner: Planner) -> Plan:
        plan = Plan(self._scan, parts=parts, repeats=self._repeats)
        if self._weights is not None:
            if self._weights.shape != (len(parts),):
                raise ValueError(f"weights must be {len(parts)} numbers, got {self._weights}")
            plan.weights = self._weights / self._weights.max()
        if (function := self._weights_function) is not None:
            if not all(part.reversible for part in parts):
                raise ValueError("weights that depend on the state cannot choose DataAugmentation")

            def weights(x: Floats) -> Floats:
                return np.array(sized(function(planner.layout.view(x)), len(parts)), float, ndmin=1)

            plan.vector = _functions.compiled("weights", function, _functions.VECTOR) or weights
        return plan


class Gibbs(Scan):
    """Visits blocks in some order, each seeing the newest values of the others.

    Parameters
    ----------
    blocks : sequence
        Steps of any kind. A plain function stands for ``Conditional(function)``.
    scan : {"systematic", "forward-backward", "permutation", "random"}
        One iteration visits the blocks in order; in order and back (1, 2, 3, 2, 1); in a fresh
        random order; or visits a single block.
    weights : array or callable, optional
        The relative chance that a random scan picks each block, or that a permutation picks it
        next. A random scan also takes ``weights(state)``, and corrects for it when accepting; its
        blocks must then be Metropolis-Hastings steps or exact conditionals.
    repeats : int
        Scans per iteration.
    """

    def __init__(
        self,
        blocks: Iterable[Any],
        scan: str = "systematic",
        *,
        weights: Any = None,
        repeats: int = 1,
    ) -> None:
        if not isinstance(blocks, Iterable):
            raise TypeError(f"blocks must be a list of steps, got {_checks.show(blocks)}")
        super().__init__(scan, weights, repeats)
        self._blocks = [_as_step(block) for block in blocks]
        if not self._blocks:
            raise ValueError("blocks must hold at least one step")

    def _plan(self, planner: Planner) -> Plan:
        return self._plan_of([block._plan(planner) for block in self._blocks], planner)


class Cycle(Gibbs):
    """Takes the steps in order, `repeats` times over."""

    def __init__(self, steps: Iterable[Any], *, repeats: int = 1) -> None:
        super().__init__(steps, repeats=repeats)


class Mixture(Gibbs):
    """Takes one of the steps at random. `weights` and `repeats` are those of `Gibbs`."""

    def __init__(self, steps: Iterable[Any], weights: Any = None, *, repeats: int = 1) -> None:
        super().__init__(steps, "random", weights=weights, repeats=repeats)


class Componentwise(Scan):
    """A `RandomWalk` for each coordinate, each with its own scale, in a scan as for `Gibbs`."""

    def __init__(
        self,
        log_density: Any,
        scale: Any = None,
        *,
        scan: str = "systematic",
        weights: Any = None,
        noise: str = "normal",
        df: float | None = None,
        on: Any = None,
    ) -> None:
        super().__init__(scan, weights, 1)
        self._log_density = _functions.checked("log_density", log_density, _functions.DENSITY)
        self._noise, self._df, self._on = Noise(noise, df, scale), df, on

    def _plan(self, planner: Planner) -> Plan:
        on, scale = planner.layout.indices(self._on), self._noise.scale
        scales = [None] * on.size if scale is None else spread("scale", scale, on.size)
        walks = [
            RandomWalk(self._log_density, own, noise=self._noise.law, df=self._df, on=i)
            for i, own in zip(on, scales, strict=True)
        ]
        return self._plan_of([walk._plan(planner) for walk in walks], planner)


def _as_step(block: Any) -> Step:
    if isinstance(block, Step):
        return block
    if not callable(block) or isinstance(block, type):
        raise TypeError(f"each block must be a step or a function, got {_checks.show(block)}")
    return Conditional(block)
