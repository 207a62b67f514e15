"""What the models with k components share: a family, a structure and the Gibbs sampler."""

import copy
import math
from collections.abc import Mapping
from itertools import chain
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks, _runner
from fastmcmc._archive import PathLike
from fastmcmc._checkpoint import Checkpoint
from fastmcmc._checks import Floats, Labels, Seed
from fastmcmc._core.model import Model
from fastmcmc._data import Data, sequence_lengths, table
from fastmcmc._runner import Progress, Schedule
from fastmcmc._saving import saveable
from fastmcmc.families._base import Family, as_family
from fastmcmc.models._em import EMEstimate, maximise
from fastmcmc.models._engine import LocalEngine, start_or_resume
from fastmcmc.models._gibbs_chains import GibbsChains
from fastmcmc.models._start import (
    Start,
    complete_draw,
    digest,
    flat_draws,
    is_list_of_dicts,
    named_values,
    read_starts,
)
from fastmcmc.posterior._components import ComponentPosterior
from fastmcmc.posterior._labelled import ASYMMETRIC
from fastmcmc.posterior._record import Parameter, Record, Run, layout_of

Fit = TypeVar("Fit", bound=ComponentPosterior)


class LatentModel(Generic[Fit]):
    """A subclass names its C structure, and keeps each argument as an attribute of that name."""

    _structure: ClassVar[str]
    _methods: ClassVar[tuple[str, ...]]
    _default_pivot: ClassVar[str] = "mode"
    # Whether label probabilities follow from the parameters alone, so need not be counted.
    _sums_labels: ClassVar[bool] = True
    # The work space that a chain needs for each observation and component.
    _work_bytes: int = 0
    _chains_type: ClassVar[Any] = GibbsChains
    _posterior_type: type[Fit]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        saveable(cls)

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

    def _checked_layout(self, core: Model) -> tuple[Parameter, ...]:
        """C checks only the number of fixed values, not their shape."""
        layout = layout_of(core)
        flat_draws("fixed", self.fixed, layout, 1)
        return layout

    def _engine(self, run: Run, threads: int, past: Record) -> LocalEngine:
        return LocalEngine(run, threads, past=past)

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
        checkpoint: PathLike | None = None,
        executor: Any = None,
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
        checkpoint : path
            A file that is kept up to date during the run. Repeating the call resumes from it.
        executor : concurrent.futures.Executor or dask.distributed.Client
            Runs the chains, by default on one thread each. The draws do not depend on it.
        prior_only : bool
            Switches the likelihood off.

        Raises
        ------
        fastmcmc.Interrupted
            On Ctrl-C. Its `posterior` holds the finished draws.
        """
        schedule = Schedule.checked(draws, burn, thin, chains)
        threads = _checks.thread_count(1 if threads is None and executor is not None else threads)
        data = self._read(y, X, lengths, mask)
        model = self._resolved(data, threads, progress)
        core = model._bind(data, prior_only=_checks.flag("prior_only", prior_only))
        layout = self._checked_layout(core)
        kind, given_pivot = self._relabelling(relabel, pivot, data, core.symmetric)
        starts = read_starts(start, layout, data, self.k, schedule.chains)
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
            digest([given_pivot, *chain.from_iterable(starts)]),
        )
        file = None if checkpoint is None else Checkpoint(checkpoint, any_seed=rng is None)
        engine = start_or_resume(run, starts, threads, file, executor, core=core, pivot=given_pivot)
        # It holds a copy of the data, which the engine frees when it is done.
        del core
        fit = _runner.run(engine, progress, file)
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

    def em(
        self,
        y: ArrayLike,
        *,
        X: ArrayLike | None = None,
        lengths: ArrayLike | None = None,
        starts: int | None = None,
        start: Any = None,
        max_steps: int = 10_000,
        tolerance: float = 1e-10,
        rng: Seed = None,
    ) -> EMEstimate:
        """The maximum-likelihood estimate, by EM from several starts.

        Parameters
        ----------
        y, X, lengths, start, rng
            As in `sample`.
        starts : int
            How many runs to make: by default 10; with `start` one, or one per dict in its list.
        max_steps : int
        tolerance : float
            A run ends when a step gains less log-likelihood than this per observation.
        """
        if starts is None:
            starts = 10 if start is None else len(start) if is_list_of_dicts(start) else 1
        starts = _checks.integer("starts", starts, 1, 10**6)
        max_steps = _checks.integer("max_steps", max_steps)
        if _checks.number("tolerance", tolerance) < 0:
            raise ValueError(f"tolerance must not be negative, got {tolerance}")
        if not self._sums_labels:
            raise ValueError(
                f"the labels of {type(self).__name__} cannot be summed out; use sample"
            )
        data = self._read(y, X, lengths, None)
        model = self._resolved(data, 1, False)
        core = model._bind(data)
        given = read_starts(start, self._checked_layout(core), data, self.k, starts)
        given = given or [Start(None, None)] * starts
        return maximise(model, data, core, given, _checks.root_seed(rng), max_steps, tolerance)

    def simulate(
        self,
        parameters: Mapping[str, ArrayLike],
        size: int | tuple[int, ...] | None = None,
        *,
        X: ArrayLike | None = None,
        lengths: ArrayLike | None = None,
        rng: Seed = None,
    ) -> tuple[Floats, Labels]:
        """Data and their labels, drawn from the model at given parameters.

        Parameters
        ----------
        parameters : dict
            A value for each parameter that is not `fixed`; hyperparameters are not needed.
        size : int, or the shape of an image
            May be left out where `X` or `lengths` tells it.
        """
        values = {**self.fixed, **named_values("parameters", parameters)}
        design = self._design(values, size, X, lengths)
        core = self._bind(design, without_prior=True)
        y, labels = self._draw_data(complete_draw(values, core), design, _checks.generator(rng))
        return y.reshape(design.value_shape), labels.reshape(design.shape)

    def _design(self, parameters: Mapping[str, Floats], size: Any, x: Any, lengths: Any) -> Data:
        if size is None and x is None and lengths is None:
            raise TypeError("size is missing: give the number of observations")
        if size is None:
            size = len(table("X", x)) if x is not None else int(sequence_lengths(lengths).sum())
        shape = tuple(
            _checks.integer("size", side) for side in np.atleast_1d(np.array(size, object))
        )
        try:
            columns = self.family._columns(parameters)
        except (KeyError, IndexError):
            raise ValueError(
                f"parameters must hold those of the {self.family.name} family, in their full "
                f"shapes; got {', '.join(parameters)}"
            ) from None
        _checks.require_memory(f"size={size}", 48 * math.prod(shape) * columns, "ask for fewer")
        design = self._read(np.full(shape + (columns,) * (columns > 1), np.nan), x, lengths, None)
        if design.shape != shape:
            raise ValueError(f"size must be a number of observations, got {size}")
        return design

    def _draw_data(
        self, parameters: Mapping[str, Floats], design: Data, rng: np.random.Generator
    ) -> tuple[Floats, Labels]:
        labels = self._simulate_labels(parameters, design, rng).reshape(design.n)
        inside = slice(None) if design.mask is None else design.mask
        safe = labels if design.mask is None else np.where(design.mask, labels, np.uint8(0))
        y = np.full(design.y.shape, np.nan)
        y[inside] = self.family._simulate(parameters, safe, design, rng)[inside]
        return y, labels
