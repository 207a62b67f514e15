"""Estimates and checks that use a Gibbs sampler's full conditionals."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core.diagnostics import ESS_MIN_DRAWS
from fastmcmc.diagnostics._compiled import statistics
from fastmcmc.diagnostics._inputs import as_chains, named, ratio
from fastmcmc.diagnostics._stationarity import normal_test

Conditional: TypeAlias = Callable[[Any, Any], ArrayLike]


class Estimate(NamedTuple):
    """A Monte Carlo estimate and its standard error."""

    value: Any
    mcse: Any


def _average(terms: Floats) -> Estimate:
    mean, sd, error = statistics(terms, ("mean", "sd", "mcse"))
    return Estimate(mean, np.where(sd > 0, error, 0)[()])


def _given(name: str, x: Any) -> tuple[Any, tuple[int, ...]]:
    """The draws as a callback gets them, and their (chain, draw) shape."""
    parameters = named(x)
    if not parameters:
        chains = as_chains(name, x, ESS_MIN_DRAWS)
        return chains, chains.shape[:2]
    return x, as_chains(name, next(iter(parameters.values())), ESS_MIN_DRAWS).shape[:2]


def _terms(name: str, result: Any, shape: tuple[int, ...]) -> Floats:
    terms = _checks.finite(f"the result of {name}", result)
    if terms.shape == shape[1:] and shape[0] == 1:
        return terms[None]
    if terms.shape[:2] != shape:
        raise ValueError(f"{name} must return one value per draw, shape {shape}; got {terms.shape}")
    return terms


def _densities(name: str, result: Any, shape: tuple[int, ...]) -> Floats:
    terms = _terms(name, result, shape)
    if terms.ndim > 2:
        raise ValueError(f"{name} must return one value per draw, shape {shape}; got {terms.shape}")
    _checks.refuse_entries(f"{name}(...)", terms, terms < 0, "a density, not its logarithm")
    return terms


def rao_blackwell_mean(conditional_mean: Callable[[Any], ArrayLike], x: Any) -> Estimate:
    """Estimates a mean by averaging its conditional expectation given the other variables.

    Parameters
    ----------
    conditional_mean : callable
        Takes `x`, and returns the expectation at every draw, of shape (chain, draw, ...).
    x : array_like of shape (chain, draw, ...), mapping or Posterior

    Returns
    -------
    Estimate
    """
    draws, shape = _given("x", x)
    return _average(_terms("conditional_mean", conditional_mean(draws), shape))


def rao_blackwell_density(conditional_density: Conditional, x: Any, grid: ArrayLike) -> Estimate:
    """Estimates a marginal density by averaging the conditional density given the other variables.

    Parameters
    ----------
    conditional_density : callable
        Takes one point and `x`, and returns the density there at every draw: shape (chain, draw).
    x : array_like of shape (chain, draw, ...), mapping or Posterior
    grid : array_like of shape (point, ...)

    Returns
    -------
    Estimate
        Of shape (point,).
    """
    draws, shape = _given("x", x)
    estimates = [
        _average(_densities("conditional_density", conditional_density(point, draws), shape))
        for point in np.atleast_1d(_checks.finite("grid", grid))
    ]
    return Estimate(*np.reshape(estimates, (-1, 2)).T)


class _TwoBlocks:
    """Two estimates of a joint density: one block's conditional times the other's marginal."""

    def __init__(self, draws: Any, conditionals: Any) -> None:
        for name, pair in {"draws": draws, "conditionals": conditionals}.items():
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise TypeError(f"{name} must be a pair, one per block, got {_checks.show(pair)}")
        self.first, self.second = (
            as_chains(f"draws[{i}]", draws[i], ESS_MIN_DRAWS) for i in (0, 1)
        )
        self.shape, self.conditionals = self.first.shape[:2], conditionals
        if self.second.shape[:2] != self.shape:
            raise ValueError(
                "both blocks of draws must have the same (chain, draw) shape, got "
                f"{self.shape} and {self.second.shape[:2]}"
            )

    def points(self, points: Any) -> list[tuple[Any, Any]]:
        if isinstance(points, int | np.integer):
            total = self.shape[0] * self.shape[1]
            count = min(_checks.integer("points", points), total)
            places = [
                divmod((2 * i + 1) * total // (2 * count), self.shape[1]) for i in range(count)
            ]
            return [(self.first[place], self.second[place]) for place in places]
        pairs = [
            tuple(_checks.finite("points", part) for part in pair)
            for pair in points
            if np.iterable(pair)
        ]
        wanted = [self.first.shape[2:], self.second.shape[2:]]
        if not 0 < len(pairs) == len(points) or any(
            [part.shape for part in pair] != wanted for pair in pairs
        ):
            raise ValueError(
                f"points must be a count, or pairs of shapes {wanted}; got {_checks.show(points)}"
            )
        return [(a, b) for a, b in pairs]

    def terms(self, a: Any, b: Any) -> tuple[Floats, Floats]:
        """Each draw's term in the two estimates at the point (a, b)."""
        of_first, of_second = self.conditionals
        return (
            _densities("conditionals[0]", of_first(a, self.second), self.shape)
            * np.asarray(of_second(b, a)),
            _densities("conditionals[1]", of_second(b, self.first), self.shape)
            * np.asarray(of_first(a, b)),
        )


class ZellnerMin(NamedTuple):
    """At each point, the second estimate of the joint density minus the first, and its z test."""

    difference: Floats
    mcse: Floats
    statistic: Floats
    pvalue: Floats


def zellner_min(
    draws: tuple[ArrayLike, ArrayLike],
    conditionals: tuple[Conditional, Conditional],
    points: Any = 5,
) -> ZellnerMin:
    """Zellner and Min's (1995) difference check of a two-block Gibbs sampler.

    With Rao-Blackwell marginals m, both ``p(b | a) m(a)`` and ``p(a | b) m(b)`` estimate the joint
    density at (a, b), so they should agree. For the ratio checks, see `ritter_tanner`.

    Parameters
    ----------
    draws : pair of array_like, each of shape (chain, draw, ...)
    conditionals : pair of callable
        The normalised densities ``p(a, b)`` of a given b, and ``p(b, a)`` of b given a. The second
        argument is either one value or all the draws of that block.
    points : int or sequence of (a, b)
        Where to compare, or how many evenly spaced draws to compare at.

    Returns
    -------
    ZellnerMin
    """
    blocks = _TwoBlocks(draws, conditionals)
    rows = []
    for point in blocks.points(points):
        first, second = blocks.terms(*point)
        difference, error = _average(second - first)
        # Independent blocks leave only rounding, which is no evidence against the sampler.
        rounding = 1e-12 * (first.mean() + second.mean())
        rows.append((difference, error, ratio(difference, np.maximum(error, rounding))))
    difference, error, z = np.transpose(rows)
    return ZellnerMin(difference, error, *normal_test(z))


class RitterTanner(NamedTuple):
    """Ratios of the estimated joint density to the target, scaled to a geometric mean of 1.

    Attributes
    ----------
    ratios : ndarray of shape (2, point)
        For each of the two estimates. They all tend to 1.
    spread : float
        The standard deviation of their logarithms, which tends to 0.
    """

    ratios: Floats
    spread: float


def ritter_tanner(
    draws: tuple[ArrayLike, ArrayLike],
    conditionals: tuple[Conditional, Conditional],
    log_density: Callable[[Any, Any], float],
    points: Any = 100,
) -> RitterTanner:
    """Ritter and Tanner's (1992) check that the sampled density is proportional to the target.

    The quotient of the ratios at two points is Zellner and Min's (1995) ratio criterion.

    Parameters
    ----------
    draws, conditionals, points
        As in `zellner_min`. There must be at least two points. Give points of your own to check
        a region that the chains may have missed.
    log_density : callable
        The log of the target at one point ``(a, b)``, up to a constant.

    Returns
    -------
    RitterTanner
    """
    blocks = _TwoBlocks(draws, conditionals)
    places = blocks.points(points)
    if len(places) < 2:
        raise ValueError("ritter_tanner compares points with each other, so it needs 2; got 1")
    target = _checks.finite("the result of log_density", [log_density(*place) for place in places])
    estimates = np.array([[terms.mean() for terms in blocks.terms(*place)] for place in places]).T
    logs = np.log(np.maximum(estimates, np.finfo(float).tiny)) - target.reshape(len(places))
    logs -= logs.mean(axis=1, keepdims=True)
    with np.errstate(over="ignore"):
        return RitterTanner(np.exp(logs), float(logs.std()))
