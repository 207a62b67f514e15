"""Independent draws by inversion, composition and rejection; plain and importance-sampled means.

Functions take and return whole arrays of draws, which lie along the first axis. A distribution is
anything with SciPy's ``rvs(size=, random_state=)`` and, where needed, ``logpdf`` or ``logpmf``.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats, Seed
from fastmcmc._errors import ConvergenceWarning, warn

__all__ = [
    "EnvelopeError", "Estimate", "RejectionDraws",
    "composition", "estimate", "importance", "inversion", "rejection",
]  # fmt: skip

_LARGEST_BATCH = 2**18
_FEWEST_EFFECTIVE_DRAWS = 10


class EnvelopeError(ValueError):
    """The target rose above the rejection envelope at `point`, where it needs `log_bound`."""

    def __init__(self, message: str, point: Any = None, log_bound: float = math.nan) -> None:
        super().__init__(message)
        self.point, self.log_bound = point, log_bound


@dataclass(frozen=True)
class Estimate:
    """A mean, its standard error, and the number of equally weighted draws that it is worth."""

    value: Any
    mcse: Any
    effective_size: float

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The normal confidence interval."""
        from scipy.special import ndtri

        margin = ndtri((1 + _checks.fraction("level", level)) / 2) * self.mcse
        return self.value - margin, self.value + margin


@dataclass(frozen=True)
class RejectionDraws:
    """The draws that were kept, and the share of candidates accepted."""

    draws: NDArray[Any]
    acceptance: Estimate


def inversion(law: Any, size: int, *, rng: Seed = None) -> NDArray[Any]:
    """Draws by inverting a distribution function at uniforms.

    Parameters
    ----------
    law : callable, distribution or array
        A quantile function, a distribution with a ``ppf``, or weights of the values 0, 1, 2, ...
    size : int
    rng : optional
    """
    uniforms = (_checks.generator(rng).integers(2**52, size=_size(size)) + 0.5) / 2**52
    law = getattr(law, "ppf", law)
    if not callable(law):
        running = _weights("law", law).cumsum()
        return running.searchsorted(uniforms * running[-1])
    draws = np.asarray(law(uniforms))
    _per_draw("the quantiles", draws, size)
    return draws


def composition(mixing: Any, components: Any, size: int, *, rng: Seed = None) -> NDArray[Any]:
    """Draws from a mixture: first what is mixed over, then the value given that.

    Parameters
    ----------
    mixing : array or distribution
        The weights of a finite mixture, or the law of a latent variable.
    components : sequence of distributions, or callable
        One for each weight; or ``components(latent, rng)``, which gives one draw for each label or
        latent value.
    size : int
    rng : optional
    """
    generator, size = _checks.generator(rng), _size(size)
    finite = not hasattr(mixing, "rvs")
    if finite:
        latent = inversion(_weights("mixing", mixing), size, rng=generator)
    else:
        latent = _draw("mixing", mixing, size, generator)
    if callable(components):
        draws = np.asarray(components(latent, generator))
        _per_draw("what components returns", draws, size)
        return draws
    if not (finite and isinstance(components, Sequence) and len(components) == len(mixing)):
        raise ValueError(
            "components must be a function, or one distribution for each weight of mixing; "
            f"got {_checks.show(components)}"
        )
    counts = np.bincount(latent, minlength=len(components))
    parts = [
        _draw("each component", component, count, generator)
        for component, count in zip(components, counts.tolist(), strict=True)
    ]
    grouped = np.concatenate(parts)
    draws = np.empty_like(grouped)
    draws[np.argsort(latent, kind="stable")] = grouped
    return draws


def rejection(
    log_density: Callable[..., Any],
    proposal: Any,
    log_bound: float,
    size: int,
    *,
    max_candidates: int | None = None,
    rng: Seed = None,
) -> RejectionDraws:
    """Exact draws from a density that lies under exp(log_bound) times the proposal's.

    Parameters
    ----------
    log_density : callable
        Up to a constant. The acceptance rate is its integral over exp(log_bound).
    proposal : distribution
    log_bound : float
    size : int
    max_candidates : int, optional
        By default, give up once the acceptance rate is clearly below one in a million.
    rng : optional

    Raises
    ------
    EnvelopeError
        If a candidate shows that the bound is too low.
    """
    generator, size = _checks.generator(rng), _size(size)
    log_bound = _checks.number("log_bound", log_bound)
    if max_candidates is not None:
        _checks.integer("max_candidates", max_candidates)
    kept, accepted, tried = [], 0, 0
    while accepted < size:
        allowed = (max_candidates or 10**6 * (accepted + 10)) - tried
        if allowed <= 0:
            raise ValueError(
                f"only {accepted} of {tried} candidates were accepted; "
                "lower log_bound, choose a closer proposal or raise max_candidates"
            )
        needed = math.ceil(1.1 * (size - accepted) * (tried + 1) / (accepted + 1)) + 16
        count = min(needed, allowed, _LARGEST_BATCH)
        x, log_weights = _weighted_draws(log_density, proposal, count, generator)
        worst = int(log_weights.argmax())
        if log_weights[worst] > log_bound + 1e-9 * max(1, abs(log_bound)):
            raise EnvelopeError(
                f"the density exceeds the envelope at {x[worst]}: log_bound is {log_bound} but "
                f"must be at least {log_weights[worst]}; raise it, or use mcmc.RejectionMetropolis",
                x[worst],
                float(log_weights[worst]),
            )
        kept.append(x[log_weights - log_bound > -generator.standard_exponential(count)])
        accepted, tried = accepted + len(kept[-1]), tried + count
    rate = accepted / tried
    acceptance = Estimate(rate, math.sqrt(rate * (1 - rate) / tried), float(tried))
    return RejectionDraws(np.concatenate(kept)[:size], acceptance)


def estimate(values: Any) -> Estimate:
    """The mean of independent values. For a Markov chain, use `fm.diagnostics.mcse`."""
    values = _checks.finite("values", values)
    if values.ndim == 0 or len(values) < 2:
        raise ValueError(f"values must hold at least 2 draws, got shape {values.shape}")
    mean = values.mean(axis=0)
    error = _norm(values - mean) / math.sqrt(len(values) * (len(values) - 1))
    return Estimate(mean, error, float(len(values)))


def importance(
    function: Callable[..., Any],
    log_density: Callable[..., Any],
    proposal: Any,
    size: int,
    *,
    normalised: bool = False,
    rng: Seed = None,
) -> Estimate:
    """The mean of a function under a density, from weighted draws of another.

    Parameters
    ----------
    function, log_density : callable
    proposal : distribution
        Its tails should be at least as heavy as those of the function times the density.
    size : int
    normalised : bool
        True declares that the density integrates to 1, which gives the unbiased mean of weight
        times function. Otherwise the weights are divided by their sum.
    rng : optional
    """
    normalised = _checks.flag("normalised", normalised)
    x, log_weights = _weighted_draws(log_density, proposal, _size(size, 2), _checks.generator(rng))
    top, inside = log_weights.max(), log_weights > -np.inf
    if top == -np.inf:
        raise ValueError(f"the density is zero at all {size} draws; choose a closer proposal")
    found = _per_draw("what function returns", function(x[inside]), int(inside.sum()))
    values = np.zeros((size, *found.shape[1:]))
    values[inside] = _checks.finite("what function returns", found)
    weights = np.exp(log_weights - top).reshape(-1, *[1] * (values.ndim - 1))
    effective = float(weights.sum() ** 2 / (weights**2).sum())
    if effective < min(_FEWEST_EFFECTIVE_DRAWS, size / 2):
        warn(
            f"the {size} draws are worth about {effective:.1f}, so the standard error is "
            "unreliable; choose a closer proposal, or more draws",
            ConvergenceWarning,
        )
    if normalised:
        if top > 700:
            raise ValueError(f"a log weight is {top:.0f}; does the density integrate to 1?")
        plain, unit = estimate(weights * values), math.exp(top)
        return Estimate(plain.value * unit, plain.mcse * unit, effective)
    weights /= weights.sum()
    mean = (weights * values).sum(axis=0)
    return Estimate(mean, _norm(weights * (values - mean)), effective)


def _size(size: Any, least: int = 1) -> int:
    _checks.require_memory("the draws", 32 * _checks.integer("size", size, least), "lower size")
    return int(size)


def _norm(terms: Floats) -> Any:
    """Along the first axis, without overflow or underflow."""
    largest = np.maximum(np.abs(terms).max(axis=0), np.finfo(float).tiny)
    return largest * np.linalg.norm(terms / largest, axis=0)


def _weights(name: str, value: Any) -> Floats:
    weights = _checks.finite(name, value)
    _checks.refuse_entries(name, weights, weights < 0, "at least 0")
    if weights.ndim != 1 or not weights.any():
        raise ValueError(
            f"{name} must be a vector with a positive weight, got {_checks.show(value)}"
        )
    return weights / weights.max()


def _per_draw(name: str, value: Any, size: int) -> Floats:
    array = _checks.floats(name, value)
    if array.shape[:1] != (size,):
        raise ValueError(f"{name} must have one row for each of {size} draws, got {array.shape}")
    _checks.refuse_entries(name, array, np.isnan(array), "free of NaN")
    return array


def _draw(name: str, law: Any, size: int, rng: np.random.Generator) -> NDArray[Any]:
    if not hasattr(law, "rvs"):
        raise TypeError(
            f"{name} must have rvs, as scipy.stats distributions do; got {_checks.show(law)}"
        )
    # SciPy's multivariate laws drop the first axis of a single draw.
    count = max(size, 2)
    draws = np.asarray(law.rvs(size=count, random_state=rng))
    _per_draw(f"the draws of {name}", draws, count)
    return draws[:size]


def _weighted_draws(
    log_density: Any, proposal: Any, size: int, rng: np.random.Generator
) -> tuple[NDArray[Any], Floats]:
    log_proposal = getattr(proposal, "logpdf", None) or getattr(proposal, "logpmf", None)
    if not callable(log_density):
        raise TypeError(
            "log_density must be a function, such as a distribution's logpdf; "
            f"got {_checks.show(log_density)}"
        )
    if log_proposal is None:
        raise TypeError(f"proposal must have logpdf or logpmf, got {_checks.show(proposal)}")
    x = _draw("proposal", proposal, size, rng)
    target = _per_draw("log_density", np.atleast_1d(log_density(x.copy())), size)
    if target.ndim != 1:
        raise ValueError(f"log_density must return one number per draw, got shape {target.shape}")
    _checks.refuse_entries("log_density", target, target == np.inf, "finite or -inf")
    own = _per_draw("the proposal's log-density", np.atleast_1d(log_proposal(x)), size)
    _checks.refuse_entries("the proposal's log-density", own, own == -np.inf, "above -inf")
    return x, target - own.reshape(size, -1).sum(axis=1)
