"""Steps made from the user's conditional distributions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.mcmc import _functions
from fastmcmc.mcmc._layout import sized
from fastmcmc.mcmc._step import Plan, Planner, Step

MOST_TRIES = 100_000


class Conditional(Step):
    """A draw from a full conditional, or any other move that needs no accepting.

    Parameters
    ----------
    draw : callable
        ``draw(state, rng)`` gets a copy of the state and a NumPy generator, which must be its only
        source of randomness. It returns the values of `on`. Without `on` it returns the whole
        vector or, if the state has names, a dict of the variables that change.
    on : int, slice, str or list, optional
    """

    def __init__(self, draw: Callable[..., Any], on: Any = None) -> None:
        self._draw, self._on = _functions.checked("draw", draw), on

    def _plan(self, planner: Planner) -> Plan:
        block = planner.block(self._on)

        def update(x: Floats, rng: np.random.Generator) -> float:
            planner.layout.write(x, self._draw(planner.state(x), rng), block)
            return 0.0

        return Plan("draw", update=update)


class MetropolisedGibbs(Step):
    """A discrete conditional that always proposes another value, which lowers variance (Liu 1996).

    Parameters
    ----------
    weights : callable
        ``weights(state)`` is proportional to the conditional probabilities of 0, 1, 2, ...
    on : int or str, optional
        The one coordinate to move.
    """

    def __init__(self, weights: Callable[..., Any], on: Any = None) -> None:
        self._weights, self._on = _functions.checked("weights", weights), on

    def _plan(self, planner: Planner) -> Plan:
        on = planner.layout.indices(self._on)
        if on.size != 1:
            raise ValueError(f"on must pick one coordinate, but it picks {on.size}")

        def update(x: Floats, rng: np.random.Generator) -> float:
            others = _checks.finite("weights", self._weights(planner.state(x)), copy=True).ravel()
            _checks.refuse_entries("weights", others, others < 0, "at least 0")
            old = int(x[on[0]])
            if not (0 <= old == x[on[0]] < others.size and others[old] > 0):
                raise ValueError(f"the value {x[on[0]]} has no weight among {others}")
            stay, others[old] = others[old], 0
            running = others.cumsum()
            if running[-1] == 0:
                return 0.0
            x[on] = new = running.searchsorted((1 - rng.random()) * running[-1])
            others[old], others[new] = stay, 0
            return math.log(running[-1]) - math.log(others.sum())

        return Plan("proposal", update=update)


class ProductSlice(Step):
    """Slice sampling of a prior times several factors, with one level under each factor.

    Parameters
    ----------
    log_factors : callable
        ``log_factors(state)`` returns the log of each factor.
    draw : callable
        ``draw(state, levels, rng)`` returns values as a `Conditional` does, from the prior on any
        set that includes the slice ``log_factors >= levels`` and does not depend on their present
        values. Draws outside the slice are repeated, so the whole prior will do.
    on : int, slice, str or list, optional
    """

    def __init__(
        self, log_factors: Callable[..., Any], draw: Callable[..., Any], on: Any = None
    ) -> None:
        self._log_factors = _functions.checked("log_factors", log_factors)
        self._draw, self._on = _functions.checked("draw", draw), on

    def _plan(self, planner: Planner) -> Plan:
        block = planner.block(self._on)

        def log_factors(x: Floats) -> Floats:
            values = _checks.floats("log_factors", self._log_factors(planner.state(x)))
            _checks.refuse_entries("log_factors", values, ~(values < np.inf), "finite or -inf")
            return values

        def update(x: Floats, rng: np.random.Generator) -> float:
            origin, heights = x.copy(), _checks.finite("log_factors", log_factors(x))
            levels = heights - rng.standard_exponential(heights.shape)
            for _ in range(MOST_TRIES):
                planner.layout.write(
                    x, self._draw(planner.state(origin), levels.copy(), rng), block
                )
                if (log_factors(x) >= levels).all():
                    return 0.0
            raise ValueError(f"none of {MOST_TRIES} draws fell in the slice; draw on a smaller set")

        return Plan("draw", update=update)


class DataAugmentation(Step):
    """Draws parameters given one of several imputations, then imputes anew (Tanner and Wong 1987).

    Parameters
    ----------
    draw : callable
        ``draw(state, imputation, rng)`` returns the parameters, as a `Conditional` does.
    impute : callable
        ``impute(state, rng)`` returns one draw of the missing data given the parameters.
    missing : int, slice, str or list
        Where the state keeps the imputations, one after another. `draw` gets one as a vector.
    imputations : int
        One makes this a two-block Gibbs sampler; more sharpen Rao-Blackwell averages.
    on : int, slice, str or list, optional
        The parameters.
    """

    def __init__(
        self,
        draw: Callable[..., Any],
        impute: Callable[..., Any],
        *,
        missing: Any,
        imputations: int = 1,
        on: Any = None,
    ) -> None:
        self._draw, self._on = _functions.checked("draw", draw), on
        self._impute, self._missing = _functions.checked("impute", impute), missing
        self._imputations = _checks.integer("imputations", imputations)

    def _plan(self, planner: Planner) -> Plan:
        block, missing = planner.block(self._on), planner.layout.indices(self._missing, "missing")
        if missing.size % self._imputations:
            raise ValueError(
                f"missing picks {missing.size} values, which cannot hold {self._imputations} "
                "imputations; give it one row of the start for each"
            )
        rows = missing.reshape(self._imputations, -1)

        def update(x: Floats, rng: np.random.Generator) -> float:
            chosen = x[rows[int(rng.random() * len(rows))]]
            planner.layout.write(x, self._draw(planner.state(x), chosen, rng), block)
            for row in rows:
                x[row] = sized(self._impute(planner.state(x), rng), row.size)
            return 0.0

        return Plan("draw", update=update, reversible=False)
