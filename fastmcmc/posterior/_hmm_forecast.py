"""Forecasts from a hidden Markov model, by simulating futures from its draws."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc._data import Data, table
from fastmcmc.families import Autoregression, Binomial
from fastmcmc.posterior._record import unpack

if TYPE_CHECKING:
    from fastmcmc.posterior._hmm import HMMPosterior


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """What `forecast` returns. Data with several columns add a last axis to all but `states`.

    Attributes
    ----------
    mean, lower, upper : array of shape (steps,)
        The mean and the central interval of each future observation.
    states : array of shape (steps, k)
        The probability of each state at each future step.
    paths : array of shape (paths, steps)
        The simulated futures.
    """

    mean: Floats
    lower: Floats
    upper: Floats
    states: Floats
    paths: Floats

    def __repr__(self) -> str:
        return f"<Forecast: mean, lower, upper, states and paths of {len(self.mean)} steps>"


def forecast(
    fit: HMMPosterior,
    steps: Any,
    x: Any,
    sequence: Any,
    interval: Any,
    paths: Any,
    rng: np.random.Generator,
) -> Forecast:
    steps, paths = _checks.integer("steps", steps), _checks.integer("paths", paths)
    _checks.fraction("interval", interval)
    family = fit.model.family
    if isinstance(family, Binomial) and np.asarray(family.trials).size > 1:
        raise ValueError(
            "the family's trials are those of the fitted steps; to forecast, fit with the trials "
            "given as X, and give the future ones as X here"
        )
    past = one_sequence(fit._run.data, sequence)
    d = past.y.shape[1]
    _checks.require_memory(
        "the forecast", 8 * steps * (paths * (2 * d + 1) + fit.k), "use fewer steps or paths"
    )
    future = Data(np.full((steps, d), np.nan), future_covariates(past, x, steps))

    chosen, repeats = np.unique(np.arange(paths) * len(fit._flat) // paths, return_counts=True)
    draws = unpack(fit._run.layout, fit._flat[chosen])
    owner = np.repeat(np.arange(len(chosen)), repeats)
    # An autoregression also needs its last lags, and the states of any that are missing.
    recent = family._recent(past.y[:, 0]) if isinstance(family, Autoregression) else past.y[-1:, 0]
    tails = np.array(
        [laws[-len(recent) :].copy() for laws in fit._filtered(past, fit._flat[chosen])]
    )
    labels = simulate_labels(tails, draws["transition"], owner, steps, rng)

    states, now = np.empty((steps, fit.k)), tails[:, -1]
    for step in range(steps):
        now = np.einsum("di,dij->dj", now, draws["transition"])
        states[step] = repeats @ now / paths

    values, series = np.empty((paths, steps, d)), np.append(recent, future.y[:, 0])
    for path, draw in enumerate(owner):
        parameters = {name: entries[draw] for name, entries in draws.items()}
        if isinstance(family, Autoregression):
            values[path, :, 0] = family._fill(parameters, labels[path], series, rng)[-steps:]
        else:
            values[path] = family._simulate(parameters, labels[path, -steps:], future, rng)
    futures = values[..., 0] if d == 1 else values
    lower, upper = np.quantile(
        futures, [(1 - interval) / 2, (1 + interval) / 2], axis=0, method="inverted_cdf"
    )
    return Forecast(futures.mean(axis=0), lower, upper, states, futures)


def one_sequence(data: Data, sequence: Any) -> Data:
    lengths = [data.n] if data.lengths is None else data.lengths.tolist()
    index = _checks.integer("sequence", sequence, -len(lengths), len(lengths) - 1)
    start = sum(lengths[:index])
    rows = slice(start, start + lengths[index])
    return Data(data.y[rows], None if data.x is None else data.x[rows])


def future_covariates(past: Data, x: Any, steps: int) -> Floats | None:
    if past.x is None:
        if x is not None:
            raise ValueError("X was given, but the model was fitted without it; leave it out")
        return None
    shape = (steps, past.x.shape[1])
    rows = None if x is None else table("X", _checks.finite("X", x))
    if rows is None or rows.shape != shape:
        came = None if rows is None else rows.shape
        raise ValueError(f"X must hold the future covariates, with shape {shape}; got {came}")
    return rows


def simulate_labels(
    tails: Floats, transition: Floats, owner: NDArray[np.intp], steps: int, rng: np.random.Generator
) -> Labels:
    """Each path's states, over the steps whose filtered laws are `tails` and then the future."""
    present = tails.shape[1] - 1
    labels = np.empty((len(owner), present + 1 + steps), np.uint8)
    labels[:, present] = draw_rows(tails[owner, present], rng)
    for t in reversed(range(present)):
        labels[:, t] = draw_rows(tails[owner, t] * transition[owner, :, labels[:, t + 1]], rng)
    for t in range(present, present + steps):
        labels[:, t + 1] = draw_rows(transition[owner, labels[:, t]], rng)
    return labels


def draw_rows(probabilities: Floats, rng: np.random.Generator) -> Labels:
    running = probabilities.cumsum(axis=1)
    targets = rng.random((len(running), 1)) * running[:, -1:]
    return np.asarray((running[:, :-1] <= targets).sum(axis=1), np.uint8)
