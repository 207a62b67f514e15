"""Maximum likelihood from several starts."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastmcmc._checks import Floats, Labels
from fastmcmc._chunks import CELLS_PER_CHUNK
from fastmcmc._core import em
from fastmcmc._core.model import Model
from fastmcmc._data import Data
from fastmcmc._errors import ConvergenceWarning, warn
from fastmcmc.models._start import Start
from fastmcmc.posterior._record import Source, layout_of, unpack

MOST_STEPS_AT_ONCE = 16


class Climb(NamedTuple):
    parameters: Floats
    trace: Floats
    converged: bool
    collapsed: bool


class EMEstimate(Mapping[str, Floats]):
    """The best of several EM runs: a mapping from parameter names to values.

    It can be passed as `start` to `sample`, or to `simulate`.

    Attributes
    ----------
    log_likelihood : float
    trace : array
        The log-likelihood at the start and after each step.
    converged, collapsed : bool
        A collapsed component has its variance on the lower bound.
    optima : array
        The final log-likelihood from each start.
    """

    def __init__(self, model: Source, data: Data, core: Model, best: Climb, optima: Floats) -> None:
        self._model, self._data, self._draw = model, data.owned(), best.parameters
        layout = layout_of(core)
        values = unpack(layout, best.parameters)
        first = values[layout[0].name].reshape(model.k, -1)[:, 0]
        self._order = np.argsort(first, kind="stable") if core.symmetric else np.arange(model.k)
        # The others are hyperparameters, which the likelihood knows nothing of.
        self._values = {
            p.name: values[p.name][np.ix_(*[self._order] * p.component_axes)]
            for p in layout
            if p.component_axes
        }
        self.trace, self.converged, self.collapsed = best[1:]
        self.log_likelihood, self.optima = float(best.trace[-1]), optima

    def __getitem__(self, name: str) -> Floats:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        values = "".join(f"\n{name}: {value}" for name, value in self.items())
        return (
            f"log-likelihood {self.log_likelihood:.10g} after {len(self.trace) - 1} steps{values}"
        )

    @cached_property
    def membership(self) -> Floats:
        """The probability of each component for each observation, shape (n, k)."""
        shares = np.zeros((self._data.n, self._model.k))
        core = self._model._bind(self._data, without_prior=True)
        core.evaluate(self._draw[None], probabilities=shares)
        return shares.take(self._order, axis=1)

    @property
    def labels(self) -> Labels:
        return self.membership.argmax(axis=1).astype(np.uint8)


def climb(core: Model, parameters: Floats, max_steps: int, tolerance: float) -> Climb:
    at_once = min(MOST_STEPS_AT_ONCE, max(1, CELLS_PER_CHUNK // (core.n * core.k)))
    trace: list[float] = []
    converged = collapsed = False
    while len(trace) < max_steps and not converged:
        more, collapsed = em.climb(core, parameters, min(at_once, max_steps - len(trace)))
        trace.extend(more)
        converged = len(trace) > 1 and abs(trace[-1] - trace[-2]) < tolerance * core.n
    last = np.empty(1)
    core.evaluate(parameters[None], log_likelihood=last)
    return Climb(parameters, np.append(trace, last), converged, collapsed)


def maximise(
    model: Source, data: Data, core: Model, starts: Sequence[Start], seed: int, max_steps: int,
    tolerance: float,
) -> EMEstimate:  # fmt: skip
    climbs = []
    for number, (given, labels) in enumerate(starts):
        parameters = np.full(core.draw_size, np.nan) if given is None else given.copy()
        em.start(core, seed, number, parameters, labels)
        climbs.append(climb(core, parameters, max_steps, tolerance))
    # The likelihood grows without limit as a component collapses, so any proper optimum beats that.
    best = max(climbs, key=lambda one: (not one.collapsed, one.trace[-1]))
    if best.collapsed:
        warn(
            "from every start a component collapsed onto a few points, where the likelihood has no "
            "maximum. Try a smaller k, a common variance, or sample(), whose prior prevents this.",
            ConvergenceWarning,
        )
    elif not best.converged and tolerance > 0:
        warn(
            f"EM had not converged after {max_steps} steps; raise max_steps or tolerance",
            ConvergenceWarning,
        )
    return EMEstimate(model, data, core, best, np.array([one.trace[-1] for one in climbs]))
