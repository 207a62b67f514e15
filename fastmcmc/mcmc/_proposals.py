"""Metropolis-Hastings with the user's proposals."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core.general import as_number
from fastmcmc.mcmc import _functions
from fastmcmc.mcmc._step import Plan, Planner, Step


class Metropolis(Step):
    """Metropolis-Hastings with any proposal.

    Parameters
    ----------
    log_density, on
        As for `RandomWalk`.
    propose : callable
        ``propose(state, rng)`` returns new values, as the function of a `Conditional` does.
    log_proposal : callable, optional
        ``log_proposal(old, new)`` is the log-density of proposing the state `new` from `old`.
        None declares the proposal symmetric.
    """

    def __init__(
        self,
        log_density: Any,
        propose: Callable[..., Any],
        log_proposal: Callable[..., float] | None = None,
        *,
        on: Any = None,
    ) -> None:
        self._log_density = _functions.checked("log_density", log_density, _functions.DENSITY)
        if log_proposal is not None:
            _functions.checked("log_proposal", log_proposal)
        self._blocks = [(on, _functions.checked("propose", propose), log_proposal)]

    def _plan(self, planner: Planner) -> Plan:
        blocks: list[Any] = [(planner.block(on), *functions) for on, *functions in self._blocks]
        state, write = planner.state, planner.layout.write

        def symmetric(x: Floats, rng: np.random.Generator) -> float:
            block, propose, _ = blocks[0]
            write(x, propose(state(x), rng), block)
            return 0.0

        def general(x: Floats, rng: np.random.Generator) -> float:
            origin, log_ratio = x.copy(), 0.0
            for block, propose, log_proposal in blocks:
                old = state(x)
                write(x, propose(state(x), rng), block)
                log_ratio -= as_number(log_proposal(old, state(x)))
            if log_ratio == math.inf:
                raise ValueError("log_proposal is -inf for a move that propose made")
            back = x.copy()
            for block, _, log_proposal in blocks:
                old, place = state(back), slice(None) if block is None else block
                back[place] = origin[place]
                log_ratio += as_number(log_proposal(old, state(back)))
            return log_ratio

        update = symmetric if self._blocks[0][2] is None else general
        return Plan("proposal", planner.density(self._log_density), update=update)


class ProposedSweep(Metropolis):
    """Proposes one block after another, then accepts or rejects them together (Müller 1991).

    Parameters
    ----------
    log_density : callable
    blocks : sequence of (on, propose, log_proposal)
        Each as for `Metropolis`, and no two with a coordinate in common.
    """

    def __init__(self, log_density: Any, blocks: Sequence[tuple[Any, Any, Any]]) -> None:
        self._log_density = _functions.checked("log_density", log_density, _functions.DENSITY)
        if not isinstance(blocks, Sequence) or not (
            blocks and all(isinstance(block, Sequence) and len(block) == 3 for block in blocks)
        ):
            raise TypeError(
                f"blocks must be a list of (on, propose, log_proposal), got {_checks.show(blocks)}"
            )
        self._blocks = [
            (on, _functions.checked("propose", draw), _functions.checked("log_proposal", density))
            for on, draw, density in blocks
        ]

    def _plan(self, planner: Planner) -> Plan:
        moved = np.concatenate([planner.layout.indices(on) for on, _, _ in self._blocks])
        planner.layout.indices(moved, "the blocks")
        return super()._plan(planner)
