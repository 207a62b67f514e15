"""What the models with k components share: a family, a structure and the Gibbs sampler."""

import copy
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks, _runner
from fastmcmc._checks import Floats, Labels, Seed
from fastmcmc._core.model import Model
from fastmcmc._data import Data
from fastmcmc._runner import Progress, Schedule
from fastmcmc.families._base import Family, as_family
from fastmcmc.models._engine import GibbsEngine
from fastmcmc.models._start import flat_draws, named_values, read_starts
from fastmcmc.posterior._components import ASYMMETRIC, ComponentPosterior
from fastmcmc.posterior._record import Record, Run, layout_of

Fit = TypeVar("Fit", bound=ComponentPosterior)


class LatentModel(Generic[Fit]):
    """A subclass names its C structure, and keeps each argument as an attribute of that name."""

    _structure: ClassVar[str]
    _methods: ClassVar[tuple[str, ...]]
    _default_pivot: ClassVar[str] = "mode"
    # Whether label probabilities follow from the parameters alone, so need not be counted.
    _sums_labels: ClassVar[bool] = True
    _posterior_type: type[Fit]

    def __init__(
        self, k: int, family: str | Family, method: str, fixed: Mapping[str, ArrayLike] | None
    ) -> None:
        self.k = _checks.component_count(k)
        self.family = as_family(family)
        self.method = _checks.choice("method", method, self._methods)
        self.fixed = {} if fixed is None else named_values("fixed", fixed)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.k}, {self.family!r})"

    def _settings(self) -> dict[str, ArrayLike]:
        """Those of the C structure."""
        raise NotImplementedError

    def _read(self, y: Any, x: Any, lengths: Any, mask: Any) -> Data:
        if mask is not None:
            raise ValueError("mask is for images; leave the rows out, or set them to NaN")
        return Data.from_rows(y, x, lengths)

    def _resolved(self, data: Data, threads: int, progress: Progress) -> Self:
        """A copy for a fit to keep, with everything settled that depends on the data."""
        model = copy.copy(self)
        model.family = self.family._resolved(data)
        return model

    def _simulate_labels(
        self, parameters: Mapping[str, Floats], design: Data, rng: np.random.Generator
    ) -> Labels:
        """One label per row of `design`, from the structure alone."""
        raise NotImplementedError

    def _bind(self, data: Data, *, prior_only: bool = False, without_prior: bool = False) -> Model:
        return Model(
            self.k,
            self._structure,
            self.family.name,
            self.method,
            {**self.family._settings(), **self._settings()},
            self.fixed,
            data,
            prior_only=prior_only,
            without_prior=without_prior,
        )

    def _engine(
        self, run: Run, threads: int, past: Record | None, core: Model | None = None, **first: Any
    ) -> GibbsEngine[Fit]:
        return GibbsEngine(
            run,
            core or self._bind(run.data, prior_only=run.prior_only),
            self._posterior_type,
            threads=threads,
            count_labels=run.relabel != "none" or run.prior_only or not self._sums_labels,
            past=past,
            **first,
        )

    def sample(
        self,
        y: ArrayLike,
        *,
        X: ArrayLike | None = None,
        lengths: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        draws: int = 1000,
        burn: int = 1000,
        thin: int = 1,
        chains: int = 4,
        rng: Seed = None,
        threads: int | None = None,
        relabel: str | None = "auto",
        pivot: str | ArrayLike = "auto",
        permute: bool = False,
        keep_allocations: bool = False,
        start: Any = None,
        progress: Progress = "auto",
        prior_only: bool = False,
    ) -> Fit:
        """Draws from the posterior.

        Parameters
        ----------
        y : array of shape (n,) or (n, d), or an image
            NaN is a missing value.
        X : array of shape (n, p)
            Covariates, for the regression family.
        lengths : list of int
            The lengths of sequences that are stacked in `y`.
        mask : boolean array shaped like the image
            True for the pixels that take part.
        draws, burn, thin, chains : int
            Each chain makes `burn` sweeps, then keeps the last of every `thin`, `draws` times.
        rng : int, numpy.random.Generator or None
        threads : int or None
            By default, every core. The draws do not depend on it.
        relabel : "auto", "ecr" or None
            "auto" is ECR unless the priors or fixed values tell the components apart.
        pivot : "auto", "map", "mode" or array of labels
            The allocation that ECR relabels towards: the burn-in's of highest complete-data
            posterior, or its pointwise mode. "auto" is "map" for mixtures, otherwise "mode".
        permute : bool
            Adds the random permutation move.
        keep_allocations : bool
            Stores every draw's labels, at a byte per observation.
        start : dict, list of dicts, or array of labels
            Values for some parameters, or labels; for all chains, or one for each.
        progress : "auto" or bool
            "auto" shows a bar on long runs in a terminal or a notebook.
        prior_only : bool
            Switches the likelihood off.

        Raises
        ------
        fastmcmc.Interrupted
            On Ctrl-C. Its `posterior` holds the finished draws.
        """
        schedule = Schedule.checked(draws, burn, thin, chains)
        threads = _checks.thread_count(threads)
        data = self._read(y, X, lengths, mask)
        model = self._resolved(data, threads, progress)
        core = model._bind(data, prior_only=_checks.flag("prior_only", prior_only))
        layout = layout_of(core)
        # C checks only the number of fixed values, not their shape.
        flat_draws("fixed", self.fixed, layout, 1)
        kind, given_pivot = self._relabelling(relabel, pivot, data, core.symmetric)
        run = Run(
            model,
            data,
            schedule,
            _checks.root_seed(rng),
            layout,
            core.symmetric,
            kind,
            _checks.flag("permute", permute),
            _checks.flag("keep_allocations", keep_allocations),
            bool(prior_only),
        )
        engine = model._engine(
            run, threads, None, core, pivot=given_pivot, starts=read_starts(start, run)
        )
        del core
        fit = _runner.run(engine, progress)
        fit._warn_of_trouble()
        return fit

    def _relabelling(
        self, relabel: Any, pivot: Any, data: Data, symmetric: bool
    ) -> tuple[str, Labels | None]:
        relabel = _checks.choice("relabel", relabel, ("auto", "ecr", None))
        named = pivot is None or isinstance(pivot, str)
        kind = _checks.choice("pivot", pivot, ("auto", "map", "mode")) if named else "given"
        if relabel is None and kind != "auto":
            raise ValueError("pivot has no use with relabel=None; leave out one of them")
        if not symmetric and (relabel == "ecr" or kind != "auto"):
            raise ValueError(ASYMMETRIC)
        if relabel is None or not symmetric:
            return "none", None
        if kind == "given":
            return kind, data.read_labels("pivot", pivot, self.k)
        return self._default_pivot if kind == "auto" else kind, None
