import copy
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks, _runner
from fastmcmc._archive import PathLike
from fastmcmc._checkpoint import Checkpoint
from fastmcmc._checks import Floats, Seed
from fastmcmc._data import Data
from fastmcmc._runner import Progress, Schedule
from fastmcmc._saving import saveable
from fastmcmc.families._base import as_family
from fastmcmc.families._normal import Normal
from fastmcmc.models._engine import LocalEngine, start_or_resume
from fastmcmc.models._jump_chains import JumpChains
from fastmcmc.models._jump_start import read_starts
from fastmcmc.models._mixture import Mixture
from fastmcmc.models._start import digest
from fastmcmc.posterior._jump import JumpPosterior
from fastmcmc.posterior._jump_record import JumpRecord, JumpRun


@saveable
class ReversibleJumpMixture:
    """A univariate normal mixture whose number of components, k, is unknown.

    The sampler is that of Richardson and Green (1997). Given k, the model is `Mixture`.

    Parameters
    ----------
    max_k : int
        From 1 to 255.
    common_means : bool
        Lets pairs of components share a mean (Papastamoulis and Iliopoulos 2009), so that a
        heavy-tailed cluster counts as one location. All patterns of a k have the same prior.
    family : "normal" or fastmcmc.families.Normal
        The prior of the means and variances, which must be the same for every component.
    concentration : float
        Of the Dirichlet prior on the weights.
    k_prior : "uniform", "poisson", array of shape (max_k,) or dict
        The prior on k = 1, ..., max_k. Weights need not sum to 1, and may be 0 at either end.
    poisson_mean : float
        The mean of the Poisson prior before it is truncated; by default 1.
    """

    _chains_type: ClassVar[Any] = JumpChains
    _posterior_type: ClassVar[Any] = JumpPosterior

    def __init__(
        self,
        max_k: int = 30,
        *,
        common_means: bool = False,
        family: str | Normal = "normal",
        concentration: float = 1.0,
        k_prior: str | ArrayLike | Mapping[int, float] = "uniform",
        poisson_mean: float | None = None,
    ) -> None:
        self.max_k = _checks.component_count(max_k, "max_k")
        self.common_means = _checks.flag("common_means", common_means)
        self.family = _read_family(family)
        self.concentration = _checks.number("concentration", concentration, positive=True)
        self.k_prior = _read_k_prior(k_prior, self.max_k)
        if poisson_mean is not None:
            if not (isinstance(k_prior, str) and k_prior == "poisson"):
                raise ValueError('poisson_mean has no use without k_prior="poisson"; add that')
            poisson_mean = _checks.number("poisson_mean", poisson_mean, positive=True)
        self.poisson_mean = poisson_mean

    def __repr__(self) -> str:
        return f"ReversibleJumpMixture({self.max_k}{', common_means=True' * self.common_means})"

    def _log_k_prior(self) -> Floats:
        if not isinstance(self.k_prior, str):
            with np.errstate(divide="ignore"):
                return np.log(self.k_prior)
        if self.k_prior == "uniform":
            return np.zeros(self.max_k)
        return np.cumsum(np.log(self.poisson_mean or 1) - np.log(np.arange(1, self.max_k + 1)))

    def _mixture(self, k: int) -> Mixture:
        return Mixture(k, self.family, concentration=self.concentration)

    def _engine(self, run: JumpRun, threads: int, past: JumpRecord) -> LocalEngine:
        return LocalEngine(run, threads, past=past)

    def sample(
        self,
        y: ArrayLike,
        *,
        draws: int = 1000,
        burn: int = 1000,
        thin: int = 1,
        chains: int = 4,
        rng: Seed = None,
        threads: int | None = None,
        relabel: str | None = "auto",
        pivot: str = "auto",
        permute: bool = False,
        keep_allocations: bool = False,
        start: Any = None,
        progress: Progress = "auto",
        checkpoint: PathLike | None = None,
        executor: Any = None,
        prior_only: bool = False,
    ) -> JumpPosterior:
        """Draws from the posterior of k and the components.

        Parameters
        ----------
        y : array of shape (n,)
            NaN is a missing value.
        draws, burn, thin, chains, rng, threads, progress, checkpoint, executor, prior_only
            As for `Mixture.sample`. Two digits of `k_probabilities` take about 500,000 sweeps.
        relabel : "auto", "ecr" or None
            For the fit's `given`. None leaves each draw's components in order of mean.
        pivot, permute
            Only their defaults have a meaning while k varies; `given` takes a pivot.
        keep_allocations : bool
            Gives the fit, and what `given` returns, their `allocations`.
        start : int, dict, or a list with one for each chain
            A k, or values for some of "k", "mean", "variance", "weight" and "precision_rate".
            By default, chains start at the least k that the prior allows.

        Raises
        ------
        fastmcmc.Interrupted
            On Ctrl-C. Its `posterior` holds the finished draws.
        """
        schedule = Schedule.checked(draws, burn, thin, chains)
        threads = _checks.thread_count(1 if threads is None and executor is not None else threads)
        relabel = _checks.choice("relabel", relabel, ("auto", "ecr", None))
        if not (isinstance(pivot, str) and pivot in ("auto", "map")):
            raise ValueError("a pivot belongs to one k; leave it out, and use given(k, pivot=...)")
        if _checks.flag("permute", permute):
            raise ValueError("permute has no use here, where means are kept in order; leave it off")
        data = Data.from_rows(y)
        if data.y.shape[1] != 1:
            raise ValueError(
                f"y must have one column for reversible jump, got {data.y.shape[1]}; "
                'fit Mixture(k, "mvnormal") for several k'
            )
        starts = read_starts(start, schedule.chains)
        run = JumpRun(
            copy.copy(self),
            data,
            schedule,
            _checks.root_seed(rng),
            "none" if relabel is None else "map",
            _checks.flag("keep_allocations", keep_allocations),
            _checks.flag("prior_only", prior_only),
            digest(np.array(value, float) for one in starts for value in one),
        )
        file = None if checkpoint is None else Checkpoint(checkpoint, any_seed=rng is None)
        engine = start_or_resume(run, starts, threads, file, executor)
        fit = _runner.run(engine, progress, file)
        fit._warn_of_trouble()
        return fit


def _read_family(value: Any) -> Normal:
    family = as_family(value)
    if not isinstance(family, Normal) or family.common_variance:
        raise ValueError(
            f"family must be normal, with separate variances, for reversible jump; got {family!r}. "
            "Fit a Mixture for each of several k"
        )
    for name in ("prior_mean", "prior_variance"):
        if np.ndim(getattr(family, name)):
            raise ValueError(f"{name} must be one number while k varies, got {family!r}")
    return family


def _read_k_prior(value: Any, max_k: int) -> str | Floats:
    if isinstance(value, str):
        return _checks.choice("k_prior", value, ("uniform", "poisson"))
    if isinstance(value, Mapping):
        named = {_checks.integer("each k in k_prior", k, 1, max_k): value[k] for k in value}
        value = [named.get(k, 0) for k in range(1, max_k + 1)]
    weights = _checks.finite("k_prior", value, copy=True)
    if weights.shape != (max_k,):
        raise ValueError(
            f"k_prior must have a weight for each k from 1 to max_k = {max_k}, "
            f"got shape {weights.shape}"
        )
    _checks.refuse_entries("k_prior", weights, weights < 0, "non-negative")
    allowed = np.flatnonzero(weights)
    if allowed.size == 0 or (np.diff(allowed) > 1).any():
        raise ValueError(
            "k_prior must be positive on one unbroken range of k, as jumps change k by one; "
            f"it is positive at {_checks.show((allowed + 1).tolist())}"
        )
    return weights
