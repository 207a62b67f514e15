"""Proposals that do not depend on the present point."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats, Seed
from fastmcmc.mcmc import _functions
from fastmcmc.mcmc._layout import sized
from fastmcmc.mcmc._noise import Noise, spread
from fastmcmc.mcmc._posterior import StepPosterior
from fastmcmc.mcmc._step import Plan, Planner, Step
from fastmcmc.mcmc._walks import BuiltInStep

MOST_TRIES = 100_000
PILOT_POINTS = 500


class Distribution:
    """A SciPy-like law of a block: joint, or one law for each coordinate."""

    def __init__(self, law: Any) -> None:
        if not hasattr(law, "rvs") or not (hasattr(law, "logpdf") or hasattr(law, "logpmf")):
            raise TypeError(
                "proposal must have rvs and logpdf (or logpmf), as a frozen scipy.stats "
                f"distribution does; got {_checks.show(law)}"
            )
        self.law = law
        self.continuous = hasattr(law, "logpdf")

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        values = self.law.rvs(random_state=rng)
        if np.size(values) == 1 < size:
            values = self.law.rvs(size=size, random_state=rng)
        return np.array(sized(values, size), float, ndmin=1)

    def log_density(self, values: Floats) -> float:
        return float(np.sum((self.law.logpdf if self.continuous else self.law.logpmf)(values)))


class Independence(BuiltInStep):
    """Metropolis-Hastings with the proposal location + scale z, whatever the present point.

    The proposal's tails should be at least as heavy as the target's.

    Parameters
    ----------
    log_density, on
        As for `RandomWalk`.
    proposal : {"t", "normal"} or distribution
        The law of z. The named ones run in C; any other needs `rvs` and `logpdf` or `logpmf`.
    location, scale : float or array
        0 and 1 by default. `tuned` chooses them.
    covariance, df
        As for `RandomWalk`, with a named law.
    """

    _kind, _centre_name = "autoregressive", "location"

    def __init__(
        self,
        log_density: Any,
        proposal: Any = "t",
        *,
        location: Any = 0.0,
        scale: Any = None,
        covariance: Any = None,
        df: float | None = None,
        on: Any = None,
    ) -> None:
        self._own = None if isinstance(proposal, str) else Distribution(proposal)
        if self._own and (covariance is not None or df is not None):
            raise ValueError("covariance and df apply only to the proposals 't' and 'normal'")
        law = "normal" if self._own else _checks.choice("proposal", proposal, ("t", "normal"))
        scale = 1.0 if scale is None and covariance is None else scale
        super().__init__(log_density, Noise(law, df, scale, covariance), on)
        self._centre = _checks.finite("location", location, copy=True)

    @property
    def location(self) -> Floats:
        return self._centre.copy()

    @property
    def scale(self) -> Floats:
        """What multiplies z in each coordinate."""
        noise: Any = self._noise
        return noise.scale.copy() if noise.factor is None else np.linalg.norm(noise.factor, axis=1)

    def _plan(self, planner: Planner) -> Plan:
        plan: Any = super()._plan(planner)
        own, on = self._own, plan.coordinates
        if own is None:
            return plan

        def update(x: Floats, rng: np.random.Generator) -> float:
            old, new = (x[on] - plan.centre) / plan.scale, own.draw(on.size, rng)
            x[on] = plan.centre + plan.scale * new
            return own.log_density(old) - own.log_density(new)

        return Plan("proposal", plan.log_density, update=update)

    def tuned(self, pilot: StepPosterior, *, rng: Seed = None) -> Independence:
        """A copy whose location and scale maximise the estimated acceptance rate.

        Parameters
        ----------
        pilot : Posterior
            A run of any step on the same target. A named law also takes its covariance. Any other
            law keeps its location, so that its support stays as it is.
        rng : optional
        """
        from scipy import optimize

        if not isinstance(pilot, StepPosterior):
            raise TypeError(f"pilot must come from fm.mcmc.sample, got {_checks.show(pilot)}")
        planner, generator = Planner(pilot._layout), _checks.generator(rng)
        on, density = planner.layout.indices(self._on), planner.python_density(self._log_density)
        pool = pilot._values.reshape(-1, planner.layout.size)
        if np.linalg.matrix_rank(_standardised(pool[:, on])) < on.size:
            raise ValueError(
                "pilot must vary in every direction that the step moves; run it longer"
            )
        x = pool[generator.integers(len(pool), size=PILOT_POINTS)]
        z, log_law, centre, root = self._first_guess(pool[:, on], generator)
        log_weight_of_x = np.array([density(point) for point in x])
        log_law_of_z = log_law(z)

        def placed(guess: Floats) -> tuple[Floats, Floats]:
            return centre + (root @ guess[1:] if guess.size > 1 else 0), np.exp(guess[0]) * root

        def rejection_rate(guess: Floats) -> float:
            location, factor = placed(guess)
            y = x.copy()
            y[:, on] = location + z @ factor.T
            at_x = log_weight_of_x - log_law(np.linalg.solve(factor, (x[:, on] - location).T).T)
            at_y = np.array([density(point) for point in y]) - log_law_of_z
            return 1 - np.exp(np.minimum(at_y - at_x, 0)).mean()

        free = 1 if self._own else 1 + on.size
        simplex = 0.3 * np.eye(free + 1, free, -1)
        limits = {"initial_simplex": simplex, "xatol": 0.01, "fatol": 0.001, "maxfev": 50 * free}
        best = optimize.minimize(rejection_rate, simplex[0], method="Nelder-Mead", options=limits)
        step = copy.copy(self)
        step._noise = noise = copy.copy(self._noise)
        step._centre, factor = placed(best.x)
        noise.scale, noise.factor = (factor.diagonal(), None) if self._own else (None, factor)
        return step

    def _first_guess(self, pool: Floats, rng: np.random.Generator) -> tuple[Any, ...]:
        """Draws of z to reuse, their log-density, and a location and factor matched to the pool."""
        from scipy import stats

        size, own = pool.shape[1], self._own
        if own is None:
            law = stats.multivariate_normal(np.zeros(size))
            if self._noise.law == "t":
                law = stats.multivariate_t(np.zeros(size), df=self._noise.df)
            z = law.rvs(PILOT_POINTS, random_state=rng).reshape(-1, size)
            root = np.linalg.cholesky(np.atleast_2d(np.cov(pool.T)))
            return z, law.logpdf, pool.mean(axis=0), root
        ends = np.abs(own.law.support() if hasattr(own.law, "support") else 0)
        if not own.continuous or np.any((ends > 0) & (ends < np.inf)):
            raise ValueError("this proposal cannot be tuned: a new scale would change its support")
        z = np.array([own.draw(size, rng) for _ in range(PILOT_POINTS)])
        centre = spread("location", self._centre, size)
        scale = np.median(np.abs(pool - centre), axis=0) / np.median(np.abs(z), axis=0)
        return z, lambda rows: np.array([own.log_density(r) for r in rows]), centre, np.diag(scale)


def _standardised(pool: Floats) -> Floats:
    if len(pool) < 2:
        return np.zeros((1, pool.shape[1]))
    moves = pool - pool[0]
    return moves / np.maximum(np.abs(moves).max(axis=0), 1e-300)


class RejectionMetropolis(Step):
    """Rejection sampling, corrected wherever its envelope is too low (Tierney 1994).

    Parameters
    ----------
    log_density, on
        As for `RandomWalk`.
    proposal : distribution
        With `rvs` and `logpdf` or `logpmf`.
    log_bound : float
        The envelope is exp(log_bound) times the proposal's density. If it covers the target, every
        move is accepted and the draws are independent.
    """

    def __init__(
        self, log_density: Any, proposal: Any, log_bound: float, *, on: Any = None
    ) -> None:
        self._log_density = _functions.checked("log_density", log_density, _functions.DENSITY)
        self._proposal, self._on = Distribution(proposal), on
        self._log_bound = _checks.number("log_bound", log_bound)

    def _plan(self, planner: Planner) -> Plan:
        on, density = planner.layout.indices(self._on), planner.python_density(self._log_density)

        def log_excess(x: Floats) -> tuple[float, float]:
            value = density(x)
            return value, value - self._log_bound - self._proposal.log_density(x[on])

        def update(x: Floats, rng: np.random.Generator) -> float:
            old, old_excess = log_excess(x)
            for _ in range(MOST_TRIES):
                x[on] = self._proposal.draw(on.size, rng)
                new, new_excess = log_excess(x)
                if new_excess > -rng.standard_exponential():
                    # The proposal's density is the lower of the target and the envelope.
                    return (old - max(old_excess, 0)) - (new - max(new_excess, 0))
            raise ValueError(
                f"none of {MOST_TRIES} candidates was kept; "
                f"lower log_bound (now {self._log_bound}) or choose a closer proposal"
            )

        return Plan("proposal", planner.density(self._log_density), update=update)
