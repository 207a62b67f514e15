"""The steps that run wholly in C."""

import math
from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.mcmc import _functions
from fastmcmc.mcmc._noise import Noise, spread
from fastmcmc.mcmc._step import Plan, Planner, Step


class BuiltInStep(Step):
    _kind: str
    _centre_name = "centre"
    _centre: Floats = np.zeros(())
    _coefficient = 0.0

    def __init__(self, log_density: Any, noise: Noise, on: Any) -> None:
        self._log_density = _functions.checked("log_density", log_density, _functions.DENSITY)
        self._noise, self._on = noise, on

    def _plan(self, planner: Planner) -> Plan:
        on = planner.layout.indices(self._on)
        return Plan(
            self._kind,
            planner.density(self._log_density),
            coordinates=on.astype(np.uintp),
            centre=spread(self._centre_name, self._centre, on.size),
            coefficient=self._coefficient,
            **self._noise.fields(on.size),
        )


class RandomWalk(BuiltInStep):
    """Metropolis with the proposal x + noise.

    Parameters
    ----------
    log_density : callable
        Of the whole state, up to a constant, and minus infinity outside the support. It may be
        compiled: a Numba cfunc or LowLevelCallable of type ``double (int, double *, void *)``.
    scale : float or array, optional
        Multiplies the noise, so it is the sd of a normal step. None tunes a scale and a full
        covariance, during burn-in only.
    covariance : array, optional
        Its Cholesky factor multiplies the noise, in place of `scale`.
    noise : {"normal", "t", "uniform", "ball"}
        "uniform" fills the box from -1 to 1, and "ball" the unit ball.
    df : float, optional
        The degrees of freedom of "t" noise; 4 by default.
    on : int, slice, str or list, optional
        The coordinates or named variables to move; all by default.
    """

    _kind = "walk"

    def __init__(
        self,
        log_density: Any,
        scale: Any = None,
        *,
        covariance: Any = None,
        noise: str = "normal",
        df: float | None = None,
        on: Any = None,
    ) -> None:
        super().__init__(log_density, Noise(noise, df, scale, covariance), on)


class Multiplicative(BuiltInStep):
    """A random walk on log(x - lower), for variables that are bounded below.

    `log_density` is still that of x. The other arguments are those of `RandomWalk`.
    """

    _kind, _centre_name = "multiplicative", "lower"

    def __init__(
        self,
        log_density: Any,
        scale: Any = None,
        *,
        lower: Any = 0.0,
        covariance: Any = None,
        noise: str = "normal",
        df: float | None = None,
        on: Any = None,
    ) -> None:
        super().__init__(log_density, Noise(noise, df, scale, covariance), on)
        self._centre = _checks.finite("lower", lower, copy=True)


class Autoregressive(BuiltInStep):
    """Metropolis-Hastings with the proposal centre + coefficient (x - centre) + noise.

    Nothing is tuned: the default `scale`, sqrt(1 - coefficient**2), suits a target of unit
    variance. The other arguments are those of `RandomWalk`.
    """

    _kind = "autoregressive"

    def __init__(
        self,
        log_density: Any,
        coefficient: float,
        scale: Any = None,
        *,
        centre: Any = 0.0,
        covariance: Any = None,
        noise: str = "normal",
        df: float | None = None,
        on: Any = None,
    ) -> None:
        self._coefficient = _checks.number("coefficient", coefficient)
        if scale is None and covariance is None:
            if abs(coefficient) >= 1:
                raise ValueError(f"coefficient={coefficient} needs a scale or a covariance")
            scale = math.sqrt(1 - coefficient**2)
        super().__init__(log_density, Noise(noise, df, scale, covariance), on)
        self._centre = _checks.finite("centre", centre, copy=True)


class Langevin(BuiltInStep):
    """Metropolis-Hastings with the proposal N(x + scale**2 gradient(x) / 2, scale**2).

    Parameters
    ----------
    log_density, on
        As for `RandomWalk`.
    gradient : callable
        Returns the gradient of `log_density` in the form of the state. Compiled, it has the type
        ``void (int, double *, double *, void *)`` and writes into its third argument.
    scale : float or array, optional
        None tunes one scale for all coordinates, during burn-in only.
    """

    _kind = "langevin"

    def __init__(
        self, log_density: Any, gradient: Any, scale: Any = None, *, on: Any = None
    ) -> None:
        super().__init__(log_density, Noise(scale=scale), on)
        self._gradient = _functions.checked("gradient", gradient, _functions.VECTOR)

    def _plan(self, planner: Planner) -> Plan:
        def gradient(x: Floats) -> Floats:
            out = np.full(x.size, np.nan)
            planner.layout.write(out, self._gradient(planner.layout.view(x)), None)
            return out

        plan = super()._plan(planner)
        plan.vector = _functions.compiled("gradient", self._gradient, _functions.VECTOR) or gradient
        return plan


class Slice(BuiltInStep):
    """Slice sampling of one coordinate after another, by stepping out and shrinking (Neal 2003).

    Parameters
    ----------
    log_density, on
        As for `RandomWalk`.
    width : float or array, optional
        A guess at a slice's width, which steps out to at most 1000 widths. None tunes it for each
        coordinate, during burn-in only.
    """

    _kind = "slice"

    def __init__(self, log_density: Any, width: Any = None, *, on: Any = None) -> None:
        super().__init__(log_density, Noise(scale=width, scale_name="width"), on)
