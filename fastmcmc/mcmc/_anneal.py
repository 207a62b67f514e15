"""Simulated annealing."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats, Seed
from fastmcmc._core.general import Fault
from fastmcmc._errors import Interrupted
from fastmcmc.mcmc._engine import Stretch, chain_error
from fastmcmc.mcmc._noise import positive
from fastmcmc.mcmc._sample import start_step
from fastmcmc.mcmc._step import Step


@dataclass(frozen=True)
class Annealed:
    """The result of `anneal`.

    Attributes
    ----------
    x, log_density
        The best state met at the end of an iteration, and its value.
    last
        The state at the end.
    history : ndarray
        The best value after each temperature that was run.
    seed : int
    """

    x: Any
    log_density: float
    last: Any
    history: Floats
    seed: int


def anneal(
    step: Step,
    start: Any,
    temperatures: Any,
    *,
    steps: Any = 100,
    patience: int | None = None,
    rng: Seed = None,
) -> Annealed:
    """Maximises a step's `log_density`, by sampling it divided by falling temperatures.

    To minimise a cost, give minus the cost as the log-density. Steps without a scale keep tuning.

    Parameters
    ----------
    step : Step
        Of any kind that has a log-density, or several that share one.
    start : array or dict
    temperatures : array
        For example ``np.geomspace(10, 0.01, 100)``.
    steps : int or array
        Iterations at each temperature.
    patience : int, optional
        Stop once this many temperatures in a row have found nothing better.
    rng : optional

    Returns
    -------
    Annealed
        After a `ChainError` or Ctrl-C, the result so far is the exception's ``.posterior``.
    """
    levels = np.atleast_1d(positive("temperatures", temperatures))
    if levels.ndim != 1 or levels.size == 0 or np.shape(steps) not in ((), levels.shape):
        raise ValueError(
            "temperatures must be a vector, and steps one integer or one for each; "
            f"got shapes {levels.shape} and {np.shape(steps)}"
        )
    counts = [_checks.integer("steps", n) for n in np.broadcast_to(steps, levels.shape).tolist()]
    patience = levels.size if patience is None else _checks.integer("patience", patience)
    seed, number = _checks.root_seed(rng), np.zeros(1, np.uint64)
    kernel, states = start_step(step, start, 1)
    history, done = [kernel.best(states[0])[1]], 0

    def result() -> Annealed:
        (best, value), last = kernel.best(states[0]), states[0, : kernel.width]
        return Annealed(kernel.view(best), value, kernel.view(last), np.array(history[1:]), seed)

    try:
        for temperature, count in zip(levels, counts, strict=True):
            stretch = Stretch(seed, number, done, count, tune=True, temperature=temperature)
            states, done = kernel.advance(states, stretch, None, 1), done + count
            history.append(kernel.best(states[0])[1])
            if len(history) > patience and history[-1] == history[-1 - patience]:
                break
    except Fault as fault:
        error = chain_error(fault, kernel, 0, done + fault.iterations)
        error.posterior = result()
        raise error from fault.__cause__
    except KeyboardInterrupt:
        raise Interrupted("stopped; the best so far is in .posterior", result()) from None
    return result()
