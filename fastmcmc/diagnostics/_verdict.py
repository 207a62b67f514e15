"""One judgement of a run, in plain words."""

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from fastmcmc._checks import Floats
from fastmcmc.diagnostics._compiled import statistics
from fastmcmc.diagnostics._inputs import Draws, as_chains, columns, listed, named
from fastmcmc.diagnostics._labels import (
    checked_axes,
    exchangeable_axes,
    is_relabelled,
    label_free,
    labels_switch,
)

Status: TypeAlias = Literal[
    "converged", "short", "labels", "drifting", "modes", "stuck", "undefined"
]

ALARMING_RHAT = 1.05
_GOOD_RHAT = 1.01
_GOOD_ESS = 400
_FEWEST_DRAWS = 20


@dataclass(frozen=True)
class Verdict:
    """What the diagnostics say of a run. It prints as text, and is true if the run converged.

    Attributes
    ----------
    status : {"converged", "short", "labels", "drifting", "modes", "stuck", "undefined"}
    finding, advice : str
        What was seen, and what to do about it.
    rhat, label_free_rhat : float
        The largest R-hat of the parameters, and of quantities that do not depend on the labels.
    ess : float
        The smallest bulk or tail ESS of the parameters.
    """

    status: Status
    finding: str
    advice: str
    rhat: float = math.nan
    label_free_rhat: float = math.nan
    ess: float = math.nan

    def __bool__(self) -> bool:
        return self.status == "converged"

    def __repr__(self) -> str:
        return "\n".join(textwrap.fill(text, 100) for text in (self.finding, self.advice))


class _Quantities:
    """Scalar quantities that vary, with their diagnostics."""

    def __init__(self, parameters: Mapping[str, Floats]) -> None:
        found = columns(parameters, _FEWEST_DRAWS)
        self.series = {name: values for name, values in found.items() if np.ptp(values) > 0}
        self.constants = [name for name in found if name not in self.series]
        self.rhat: dict[str, float] = {}
        self.ess: dict[str, float] = {}
        for name, values in self.series.items():
            rhat, bulk, tail = statistics(values, ("rhat", "ess_bulk", "ess_tail"))
            if not np.isnan(rhat):
                self.rhat[name], self.ess[name] = float(rhat), float(np.fmin(bulk, tail))
        self.worst_first = sorted(self.rhat, key=self.rhat.__getitem__, reverse=True)
        self.worst_rhat = max(self.rhat.values(), default=math.nan)

    def worst(self) -> str:
        return f"R-hat is {self.worst_rhat:.3f} for {self.worst_first[0]}"


Finding: TypeAlias = tuple[Status, str, str]


def _stuck(quantities: _Quantities) -> Finding | None:
    for name, values in quantities.series.items():
        for chain in np.flatnonzero(np.ptp(values, axis=1) == 0):
            # A rare discrete outcome may be absent from a sound chain.
            if (values != values[chain, 0]).mean(axis=1).max() > 0.5:
                return (
                    "stuck",
                    f"Chain {chain} is stuck: {name} stays at {values[chain, 0]:.6g} throughout.",
                    "Do not use these draws. Start that chain elsewhere or, if it rejects every "
                    "proposal, take smaller steps.",
                )
    return None


def _settled_apart(values: Floats, rhat: float) -> bool:
    """Whether each chain is steady, and they differ by far more than their own noise explains."""
    own_rhat, own_ess = statistics(values.T[None], ("rhat", "ess_bulk"))
    return bool(len(values) > 1 and own_rhat.max() < 1.1 and (rhat**2 - 1) * own_ess.min() > 12)


def _disagreement(free: _Quantities, has_labels: bool) -> Finding | None:
    if not free.worst_rhat > ALARMING_RHAT:
        return None
    for name in free.worst_first:
        if free.rhat[name] > ALARMING_RHAT and _settled_apart(free.series[name], free.rhat[name]):
            means = free.series[name].mean(axis=1)
            digits = 3 + int(np.log10(1 + abs(means).max() / np.ptp(free.series[name])))
            advice = (
                "Relabelling cannot fix this, and the pooled" if has_labels else "The pooled"
            ) + (
                " draws weigh the modes by luck. Look at each chain's own fit, and run many more "
                "chains. If one mode is clearly better, start from it; if not, use a sampler that "
                "moves between them, or change the model."
            )
            if "log_posterior" in free.series:
                best = free.series["log_posterior"].mean(axis=1).argmax()
                advice += f" Chain {best} has the highest mean log-posterior."
            return (
                "modes",
                f"The chains have settled in different modes: R-hat is {free.rhat[name]:.3f} for "
                f"{name}, whose chain means are {listed([f'{m:.{digits}g}' for m in means], 8)}.",
                advice,
            )
    return (
        "drifting",
        f"The chains have not settled{', even with labels ignored' * has_labels}: {free.worst()}. "
        "They are drifting, mixing slowly or seldom moving between modes.",
        "Do not use these draws yet. Look at plot_trace, and run again with a longer burn-in and "
        "several times as many draws.",
    )


def _mislabelled(
    raw: _Quantities, free: _Quantities, switching: bool, relabelled: bool
) -> Finding | None:
    if raw.worst_rhat > free.worst_rhat + (ALARMING_RHAT - 1):
        finding = f"The chains differ only in their labels: {raw.worst()}, but"
    elif switching and not relabelled:
        finding = "The labels switch within the chains, so each component's summary blends several;"
    else:
        return None
    advice = (
        "These draws are relabelled already, so some components overlap or are often empty. Try "
        "fit.relabel('stephens') or fewer components."
        if relabelled
        else "More draws will not help. Relabel them: sample with relabel='auto', call "
        "fit.relabel('stephens') or, for another sampler's draws, use fastmcmc.relabel."
    )
    return (
        "labels",
        f"{finding} with labels ignored R-hat is at most {free.worst_rhat:.3f}.",
        f"{advice} What does not depend on labels, such as the predictive density, is unaffected.",
    )


def _precision(raw: _Quantities, draws: int) -> Finding:
    scarcest = min(raw.ess, key=raw.ess.__getitem__)
    ess = raw.ess[scarcest]
    figures = f"at worst, {raw.worst()} and the ESS is {ess:.0f} for {scarcest}."
    if raw.constants:
        figures += f" Constant, and so not judged: {listed(raw.constants)}."
    shortfall = max((raw.worst_rhat - 1) / (_GOOD_RHAT - 1), _GOOD_ESS / ess)
    if shortfall > 1:
        return (
            "short",
            f"The chains roughly agree, but the run is short: {figures}",
            f"Aim for an R-hat below {_GOOD_RHAT} and an ESS above {_GOOD_ESS}: about "
            f"{draws * math.ceil(1.5 * shortfall - 1):,} more draws per chain (fit.extend).",
        )
    single = all(len(values) == 1 for values in raw.series.values())
    return (
        "converged",
        f"The {'halves of the chain' if single else 'chains'} agree: {figures}",
        "The draws can be used, but one chain cannot reveal other modes: run several to be safer."
        if single
        else "The draws can be used.",
    )


def verdict(x: Draws, *, component_axes: Mapping[str, int] | None = None) -> Verdict:
    """Says whether a run can be used and, if not, why and what to do.

    It tells chains that differ only in their labels from chains in different modes.

    Parameters
    ----------
    x : Posterior, mapping or array_like of shape (chain, draw, ...)
        A plain array is named "x".
    component_axes : mapping, optional
        For each parameter, how many of the axes after (chain, draw) run over components:
        ``{"mean": 1, "transition": 2}``. A Posterior knows its own.

    Returns
    -------
    Verdict
    """
    given = named(x)
    parameters = {
        name: as_chains(name, values, 1)
        for name, values in ({"x": x} if given is None else given).items()
    }
    if component_axes is None:
        component_axes = exchangeable_axes(x)
    axes = checked_axes(parameters, component_axes)
    draws = min((values.shape[1] for values in parameters.values()), default=0)
    if draws < _FEWEST_DRAWS:
        return Verdict(
            "undefined",
            f"Convergence cannot be judged from {draws} draws per chain.",
            "Run longer, with (chain, draw, ...) as the order of the axes.",
        )
    raw = free = _Quantities(parameters)
    if not raw.rhat:
        return Verdict(
            "undefined",
            "Every quantity is constant, so convergence is undefined.",
            "Unless every parameter was fixed on purpose, the sampler is not moving.",
        )
    if axes:
        invariants = label_free(parameters, axes)
        if (log_posterior := getattr(x, "log_posterior", None)) is not None:
            invariants["log_posterior"] = log_posterior
        free = _Quantities(invariants)
    finding = (
        _stuck(raw)
        or _disagreement(free, bool(axes))
        or _mislabelled(raw, free, labels_switch(parameters, axes), is_relabelled(x))
        or _precision(raw, draws)
    )
    return Verdict(*finding, raw.worst_rhat, free.worst_rhat, min(raw.ess.values()))
