"""A step bound to the form of its state."""

from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core.general import Fault, ImpossibleStart, Sampler
from fastmcmc.mcmc._engine import Stretch, chain_error, describe
from fastmcmc.mcmc._errors import StartError
from fastmcmc.mcmc._layout import Layout
from fastmcmc.mcmc._posterior import GeneralPosterior, StepPosterior
from fastmcmc.mcmc._step import Planner, Step


class StepKernel:
    tunes = True
    posterior_type: type[GeneralPosterior] = StepPosterior

    def __init__(self, step: Step, layout: Layout) -> None:
        self._step, self.layout, self.width = step, layout, layout.size
        plan = step._plan(Planner(layout))
        self._sampler = Sampler(plan, layout.size)
        self.metropolis = np.array([leaf.kind not in ("draw", "slice") for leaf in plan.leaves()])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._step, self.layout)

    def start(self, points: Floats) -> Floats:
        needed = 3 * 8 * len(points) * self._sampler.state_size
        _checks.require_memory("the chains' state", needed, "give a scale, or use Componentwise")
        states = np.empty((len(points), self._sampler.state_size))
        for chain, point in enumerate(points):
            try:
                states[chain] = self._sampler.start(np.ascontiguousarray(point))
            except ImpossibleStart:
                raise StartError(
                    f"chain {chain} has zero density at its start, {describe(self.view(point))}; "
                    "give a start at which log_density is finite"
                ) from None
            except Fault as fault:
                raise chain_error(fault, self, chain, None) from fault.__cause__
        return states

    def advance(
        self, states: Floats, stretch: Stretch, draws: Floats | None, threads: int
    ) -> Floats:
        states = states.copy()
        self._sampler.advance(states, stretch, draws, threads)
        return states

    def view(self, point: Floats) -> Any:
        return self.layout.view(point.copy())

    def best(self, state: Floats) -> tuple[Floats, float]:
        return state[self.width : 2 * self.width], float(state[2 * self.width])

    def counts(self, states: Floats) -> Floats:
        """(chain, step, 2): proposals made and accepted."""
        first, steps = 2 * self.width + 1, self.metropolis.size
        return states[:, first : first + 2 * steps].reshape(-1, steps, 2)
