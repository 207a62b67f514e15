"""The C Gibbs sampler behind the runner's Engine protocol."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Labels
from fastmcmc._chunks import chunks
from fastmcmc._core.model import Model
from fastmcmc._core.sampler import Sampler
from fastmcmc.models._start import Start
from fastmcmc.posterior._components import ComponentPosterior
from fastmcmc.posterior._record import Record, Run

Fit = TypeVar("Fit", bound=ComponentPosterior)


class GibbsChains:
    """Some of a run's chains, with room for `draws` draws from number `first_draw` on."""

    def __init__(
        self,
        run: Run,
        numbers: range,
        first_draw: int,
        draws: int,
        threads: int,
        pivot: Labels | None,
        core: Model | None = None,
    ) -> None:
        core = core or run.model._bind(run.data, prior_only=run.prior_only)
        self._schedule, self._n, self._k = run.schedule, core.n, core.k
        self._first_draw, self._chains = first_draw, len(numbers)
        # Otherwise membership is worked out from the parameters, and only if it is asked for.
        self._counts_labels = run.relabel != "none" or run.prior_only or not run.model._sums_labels
        self._traces = {
            name: np.empty((len(numbers), draws, *shape), dtype)
            for name, (shape, dtype) in trace_kinds(run).items()
        }
        self.sampler = Sampler(
            core,
            self._traces,
            seed=run.seed,
            burn=run.schedule.burn,
            thin=run.schedule.thin,
            first_chain=numbers.start,
            first_draw=first_draw,
            relabel=run.relabel,
            pivot=pivot,
            permute=run.permute,
            count_labels=self._counts_labels,
            threads=threads,
        )

    def record(self, *, with_pivot: bool) -> Record:
        made = self._schedule.kept_after(self.sampler.sweeps) - self._first_draw
        traces = {name: values[:, :made] for name, values in self._traces.items()}
        pivot = self.sampler.pivot() if with_pivot else None
        states = tuple(map(self.sampler.save, range(self._chains)))
        counts = None
        if self._counts_labels:
            counts = np.empty((self._n, self._k), count_type(made * self._chains))
            for rows in chunks(self._n, 16 * self._k):
                counts[rows] = self.sampler.label_counts(rows.start, rows.stop - rows.start)
        return Record(traces, counts, pivot, states)


class GibbsEngine(Generic[Fit]):
    """All of a run's chains, begun at `starts` or carried on from `past`."""

    def __init__(
        self,
        run: Run,
        threads: int,
        *,
        core: Model | None = None,
        pivot: Labels | None = None,
        starts: Sequence[Start] = (),
        past: Record | None = None,
    ) -> None:
        require_room(run)
        self.run, self.schedule, self._past = run, run.schedule, past
        done = past.draws if past else 0
        if past and run.relabel == "given":
            pivot = past.pivot
        self._chains = GibbsChains(
            run, range(run.schedule.chains), done, run.schedule.draws - done, threads, pivot, core
        )
        for chain, start in enumerate(starts):
            self._chains.sampler.start(chain, *start)
        for chain, state in enumerate(past.states if past else ()):
            self._chains.sampler.restore(chain, state)
        self.sweeps = self._chains.sampler.sweeps

    def advance(self, sweeps: int) -> None:
        try:
            self._chains.sampler.advance(sweeps)
        finally:
            self.sweeps = self._chains.sampler.sweeps

    def record(self) -> Record:
        relabel = self.run.relabel
        has_pivot = relabel == "given" or (relabel != "none" and self.sweeps >= self.schedule.burn)
        record = self._chains.record(with_pivot=has_pivot)
        return joined(self._past, record) if self._past else record

    def posterior(self) -> Fit:
        if hasattr(self, "_chains"):
            self._latest = self.record()
            if self.sweeps == self.schedule.sweeps:
                # Frees the sampler's copy of the data before the posterior takes its own.
                del self._chains
        self.run = replace(self.run, data=self.run.data.owned())
        return self.run.posterior(self._latest)


def joined(past: Record, new: Record) -> Record:
    traces = {name: np.concatenate([past.traces[name], t], 1) for name, t in new.traces.items()}
    counts = None
    if past.counts is not None and new.counts is not None:
        counts = np.add(past.counts, new.counts, dtype=count_type(traces["tied"].size))
    return Record(traces, counts, new.pivot, new.states)


def count_type(draws: int) -> np.dtype[Any]:
    """Never narrower than the sampler's own counts, so a short trial shows a long run's memory."""
    return np.promote_types(np.uint16, np.min_scalar_type(draws))


def trace_kinds(run: Run) -> dict[str, tuple[tuple[int, ...], Any]]:
    return {
        "parameters": ((run.layout[-1].entries.stop,), np.float64),
        "log_posterior": ((), np.float64),
        "complete_log_likelihood": ((), np.float64),
        "permutations": ((run.model.k,), np.uint8),
        "tied": ((), np.bool_),
        **({"allocations": ((run.data.n,), np.uint8)} if run.keep_allocations else {}),
    }


def require_room(run: Run) -> None:
    n, k, draw_size = run.data.n, run.model.k, run.layout[-1].entries.stop
    # Draws are held twice: as recorded, and renumbered.
    per_draw = 2 * (8 * draw_size + k + 17 + n * run.keep_allocations)
    per_chain = n * (8 + (2 + run.model._work_bytes) * k) + 600 * draw_size + 2**15
    _checks.require_memory(
        f"a run with chains={run.schedule.chains} and draws={run.schedule.draws}",
        run.schedule.chains * (run.schedule.draws * per_draw + per_chain),
        "use fewer draws or chains, with thin to run as long"
        + ", or leave keep_allocations off" * run.keep_allocations,
    )
