"""The posterior of a normal mixture with an unknown number of components."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc._chunks import chunks
from fastmcmc._core.diagnostics import ESS_MIN_DRAWS
from fastmcmc._data import Data
from fastmcmc._errors import ConvergenceWarning, warn
from fastmcmc._runner import Engine, Schedule
from fastmcmc.posterior import _trouble
from fastmcmc.posterior._base import Posterior, read_only
from fastmcmc.posterior._jump_record import COLUMNS, MOVES, JumpRecord, JumpRun
from fastmcmc.posterior._jump_visits import Visits
from fastmcmc.posterior._mixture import MixturePosterior

Pattern: TypeAlias = tuple[int, ...]
Key = TypeVar("Key")

# Monte Carlo errors come from the frequencies in at most this many blocks of each chain.
MOST_BLOCKS = 256
FEWEST_JUMPS, MOST_AT_LIMIT = 10, 0.05
SHOWN = 6


class Shares(dict[Key, float]):
    """A dict of what the chains visited, which gives 0 for anything else."""

    def __missing__(self, key: Key) -> float:
        return 0.0


class RaggedError(KeyError, ValueError, AttributeError):
    """Something was asked for that exists only given k, by index, attribute or call."""

    def __str__(self) -> str:
        return f"{self.args[0]} depends on k, which varies between draws; take it from fit.given(k)"


class JumpPosterior(Posterior):
    """What `ReversibleJumpMixture.sample` returns.

    It is indexed by what has a meaning at every k: ``"k"``, ``"precision_rate"`` if that is
    random, and ``"distinct_means"`` with common means. The components are in `given`.

    Attributes
    ----------
    model
        The model that was sampled.
    """

    def __init__(self, run: JumpRun, record: JumpRecord) -> None:
        self._run, self._record, self.model = run, record, run.model
        k = record.traces["k"].astype(np.int64)
        self._first_rows = np.cumsum(k) - k.ravel()
        draws = {"k": k}
        if self.model.common_means:
            shares = record.components[:, COLUMNS.index("shares")]
            shared = np.add.reduceat(shares, self._first_rows).astype(np.int64)
            draws["distinct_means"] = k - shared.reshape(k.shape)
        if self.model.family.precision_rate is None:
            draws["precision_rate"] = record.traces["precision_rate"]
        super().__init__(draws, run.schedule, run.seed)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in ("mean", "variance", "weight"):
            raise RaggedError(name)
        return super().__getitem__(name)

    @property
    def membership(self) -> NoReturn:
        """Exists only given k."""
        raise RaggedError("membership")

    @property
    def labels(self) -> NoReturn:
        """Exist only given k."""
        raise RaggedError("labels")

    def relabel(self, method: str, **options: Any) -> NoReturn:
        """Possible only given k."""
        raise RaggedError("relabel")

    @property
    def log_posterior(self) -> Floats:
        """log p(y, labels, parameters, k) of each draw, shape (chain, draw)."""
        return read_only(self._record.traces["log_posterior"])

    @property
    def k_probabilities(self) -> dict[int, float]:
        """The posterior probability of each k that was visited; any other gives 0."""
        self._require_draws()
        counts = np.bincount(self["k"].ravel())
        return Shares({int(k): float(counts[k] / counts.sum()) for k in np.flatnonzero(counts)})

    @property
    def k_errors(self) -> dict[int, float]:
        """The Monte Carlo standard errors of `k_probabilities`."""
        visited, errors = self.k_probabilities, frequency_errors(self["k"])
        return Shares({k: float(errors[k]) for k in visited})

    @cached_property
    def _patterns(self) -> tuple[list[Pattern], NDArray[np.intp]]:
        """Those visited, and the index of each draw's."""
        patterns: list[Pattern] = []
        index = np.empty(self["k"].size, np.intp)
        for visits in self._all_visits():
            shares = visits.column("shares") != 0
            packed = np.packbits(shares, axis=1)
            keys = packed.view(f"V{packed.shape[1]}").ravel()
            _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
            index[visits.indices] = len(patterns) + inverse
            patterns += [tuple(np.bincount(np.cumsum(~row))[1:].tolist()) for row in shares[firsts]]
        return patterns, index.reshape(self["k"].shape)

    @property
    def pattern_probabilities(self) -> dict[Pattern, float]:
        """The probability of each pattern that was visited, the most probable first.

        A pattern has the number of components at each distinct mean, in ascending order: (1, 2, 1)
        is four components, of which the middle two share a mean.
        """
        patterns, index = self._patterns
        shares = np.bincount(index.ravel()) / index.size
        return Shares({patterns[i]: float(shares[i]) for i in np.argsort(-shares, kind="stable")})

    @property
    def pattern_errors(self) -> dict[Pattern, float]:
        """The Monte Carlo standard errors of `pattern_probabilities`."""
        patterns, index = self._patterns
        errors = dict(zip(patterns, frequency_errors(index).tolist(), strict=True))
        return Shares({pattern: errors[pattern] for pattern in self.pattern_probabilities})

    @property
    def acceptance_rates(self) -> dict[str, float]:
        """For each move that was tried after the burn-in, the share accepted in all chains."""
        totals = zip(MOVES, self._record.moves.sum(axis=0).tolist(), strict=True)
        return {move: accepted / tried for move, (tried, accepted) in totals if tried}

    def _visits(self, k: int) -> Visits:
        indices = np.flatnonzero(self["k"] == k)
        components = self._record.components[self._first_rows[indices, None] + np.arange(k)]
        rates = self._record.traces["precision_rate"].ravel()[indices]
        return Visits(self._run, indices, components, rates)

    def _all_visits(self) -> Iterator[Visits]:
        return map(self._visits, self.k_probabilities)

    def given(
        self, k: int | Sequence[int] | str, *, pivot: ArrayLike | None = None
    ) -> MixturePosterior:
        """The visits of all chains to one k, or one pattern, as the posterior of a `Mixture`.

        Parameters
        ----------
        k : int, or a pattern such as (1, 2, 1) or "121"
            The draws of a k are relabelled by ECR. Those of a pattern are in order of mean, and of
            variance within a mean.
        pivot : array of labels
            For ECR; by default, the allocation of highest complete-data posterior.
        """
        self._require_draws()
        order = None
        k = k.tolist() if isinstance(k, np.ndarray) else k
        if isinstance(k, numbers.Number):
            visits = self._visits(_visited("k =", _checks.integer("k", k, 0), self.k_probabilities))
        else:
            pattern = _visited("pattern", _read_pattern(k), self.pattern_probabilities)
            patterns, index = self._patterns
            visits = self._visits(sum(pattern))
            visits = visits.where(index.ravel()[visits.indices] == patterns.index(pattern))
            order = np.lexsort((visits.column("variance"), visits.column("mean")))
        if pivot is not None:
            return visits.posterior(self._run.data.read_labels("pivot", pivot, visits.k), None)
        by_ecr = order is None and self._run.relabel != "none"
        return visits.posterior(visits.map_pivot() if by_ecr else None, order)

    @cached_property
    def allocations(self) -> Labels:
        """Each draw's labels, with its components in order of mean; shape (chain, draw, n)."""
        if not self._run.keep_allocations:
            raise ValueError("allocations were not stored; sample with keep_allocations=True")
        shape = (self["k"].size, self._run.data.n)
        _checks.require_memory("the allocations", shape[0] * shape[1], "keep fewer draws")
        allocations = np.empty(shape, np.uint8)
        for visits in self._all_visits():
            for rows, labels, _, _ in visits.labelled():
                allocations[visits.indices[rows]] = labels
        return read_only(allocations.reshape(self.chains, self.draws, -1))

    def _evaluated(
        self, data: Data, pointwise: bool, step: int = 1
    ) -> Iterator[tuple[NDArray[np.intp], Floats]]:
        """Every `step`-th draw's index and log-likelihood of `data`, some draws at a time."""
        for visits in self._all_visits():
            visits = visits.where(visits.indices % step == 0)
            core = self.model._mixture(visits.k)._bind(data, without_prior=True)
            flat = visits.flat(core)
            for rows in chunks(len(flat), data.n * visits.k):
                values = np.empty((len(flat[rows]), *[data.n] * pointwise))
                if pointwise:
                    core.evaluate(flat[rows], pointwise=values)
                else:
                    core.evaluate(flat[rows], log_likelihood=values)
                yield visits.indices[rows], values

    def log_likelihood(self, *, pointwise: bool = False) -> Floats:
        """log p(y | k, parameters), with the labels summed out, shape (chain, draw).

        With `pointwise`, its terms, shape (chain, draw, n); a missing value's term is 0.
        """
        data, count = self._run.data, self["k"].size
        terms = (data.n,) if _checks.flag("pointwise", pointwise) else ()
        _checks.require_memory(
            "the log-likelihood", 8 * count * (data.n if pointwise else 1), "keep fewer draws"
        )
        values = np.empty((count, *terms))
        for indices, found in self._evaluated(data, bool(pointwise)):
            values[indices] = found
        return values.reshape(self.chains, self.draws, *terms)

    def predictive_density(self, grid: ArrayLike) -> Floats:
        """The posterior mean density of one new observation, averaged over k."""
        self._require_draws()
        points = _checks.finite("grid", grid)
        total = np.zeros(points.size)
        for _, logs in self._evaluated(Data(points.reshape(-1, 1)), True) if points.size else ():
            total += np.exp(logs).sum(axis=0)
        return total.reshape(points.shape) / self["k"].size

    def plot(self) -> Any:
        """The predictive density, the probabilities of k, and its traces. Returns the Figure."""
        from fastmcmc.posterior._jump_plot import plot_jump

        self._require_draws()
        return plot_jump(self)

    def _resume(self, schedule: Schedule, threads: int) -> Engine[Self]:
        return self.model._engine(replace(self._run, schedule=schedule), threads, self._record)

    def _notes(self) -> list[str]:
        shares = self.k_probabilities
        likeliest = sorted(sorted(shares, key=shares.__getitem__)[-SHOWN:])
        notes = ["Probabilities of k: " + ", ".join(f"{k}: {shares[k]:.3f}" for k in likeliest)]
        if self.model.common_means:
            patterns = list(self.pattern_probabilities.items())[:SHOWN]
            listed = (f"{''.join(map(str, pattern))}: {share:.3f}" for pattern, share in patterns)
            notes.append("Likeliest patterns: " + ", ".join(listed))
        return [*notes, "The components are in fit.given(k)."]

    def _warn_of_trouble(self) -> None:
        if self.draws < _trouble.LEAST_DRAWS:
            return
        allowed = np.isfinite(self.model._log_k_prior())
        k_varies, max_k = allowed.sum() > 1, self.model.max_k
        _trouble.warn_if_unmixed(
            {name: self[name] for name in self.names},
            "Raise burn and draws: k moves slowly, and often needs 100,000 sweeps or more.",
        )
        jumps = self._record.moves[:, : MOVES.index("mean_split"), 1].sum(axis=1).min()
        if k_varies and jumps < FEWEST_JUMPS:
            warn(
                f"the chains seldom jump: one changed k only {jumps} times after the burn-in, so "
                "k_probabilities and their errors cannot be trusted. Raise draws or thin, and "
                "check that chains begun elsewhere agree, as with start=[1, 3, 5, 8].",
                ConvergenceWarning,
            )
        at_limit = np.mean(self["k"] == max_k)
        if k_varies and not self._run.prior_only and at_limit > MOST_AT_LIMIT:
            warn(
                f"{at_limit:.0%} of the draws have k = max_k = {max_k}, so that limit shapes the "
                "result. Raise max_k, unless you mean it to.",
                ConvergenceWarning,
            )


def frequency_errors(values: NDArray[np.integer]) -> Floats:
    """For (chain, draw) whole numbers, the Monte Carlo error of the frequency of 0, 1, ..."""
    from fastmcmc.diagnostics import mcse

    chains, draws = values.shape
    if draws < ESS_MIN_DRAWS:
        raise ValueError(
            f"Monte Carlo errors need {ESS_MIN_DRAWS} draws in each chain, but there are {draws}; "
            "extend the fit"
        )
    blocks, kinds = min(draws, MOST_BLOCKS), int(values.max()) + 1
    block = np.arange(draws) * blocks // draws
    cell = np.arange(chains)[:, None] * blocks + block
    errors = np.empty(kinds)
    for part in chunks(kinds, chains * blocks):
        inside, width = (part.start <= values) & (values < part.stop), part.stop - part.start
        cells = cell[inside] * width + (values[inside] - part.start)
        counts = np.bincount(cells, minlength=chains * blocks * width).reshape(chains, blocks, -1)
        errors[part] = mcse(counts / np.bincount(block)[:, None])
    return np.nan_to_num(errors)


def _read_pattern(value: Any) -> Pattern:
    entries = list(value) if isinstance(value, Sequence) else []
    if not entries or not all(
        np.ndim(entry) == 0 and str(entry) in ("1", "2") for entry in entries
    ):
        raise TypeError(
            "k must be an integer, or a pattern of 1s and 2s such as (1, 2, 1); "
            f"got {_checks.show(value)}"
        )
    return tuple(map(int, entries))


def _visited(kind: str, wanted: Key, visited: dict[Key, float]) -> Key:
    if wanted not in visited:
        names = list(map(str, visited))
        if kind == "pattern" and len(names) > SHOWN:
            names[SHOWN:] = ["and the others in pattern_probabilities"]
        raise ValueError(f"no draw has {kind} {wanted}; the chains visited {', '.join(names)}")
    return wanted
