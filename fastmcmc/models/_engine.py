"""The C Gibbs sampler behind the runner's Engine protocol."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Labels
from fastmcmc._core.model import Model
from fastmcmc._core.sampler import Sampler
from fastmcmc.models._start import Start
from fastmcmc.posterior._components import chunks
from fastmcmc.posterior._record import Record, Run

Fit = TypeVar("Fit")


class GibbsEngine(Generic[Fit]):
    """Chains that begin at `starts`, or that go on from `past`. It holds only the new draws."""

    def __init__(
        self,
        run: Run,
        core: Model,
        make_posterior: Callable[[Run, Record], Fit],
        *,
        threads: int,
        count_labels: bool,
        pivot: Labels | None = None,
        starts: Sequence[Start] = (),
        past: Record | None = None,
    ) -> None:
        self.schedule = run.schedule
        self._run, self._make_posterior, self._past = run, make_posterior, past
        self._count_labels = count_labels
        self._first_draw = past.traces["tied"].shape[1] if past else 0
        self._traces = empty_traces(run, core, self.schedule.draws - self._first_draw)
        if past and run.relabel == "given":
            pivot = past.pivot
        self._sampler = Sampler(
            core,
            self._traces,
            seed=run.seed,
            burn=self.schedule.burn,
            thin=self.schedule.thin,
            first_chain=0,
            first_draw=self._first_draw,
            relabel=run.relabel,
            pivot=pivot,
            permute=run.permute,
            count_labels=count_labels,
            threads=threads,
        )
        for chain, start in enumerate(starts):
            self._sampler.start(chain, *start)
        for chain, state in enumerate(past.states if past else ()):
            self._sampler.restore(chain, state)
        self.sweeps = self._sampler.sweeps

    def advance(self, sweeps: int) -> None:
        try:
            self._sampler.advance(sweeps)
        finally:
            self.sweeps = self._sampler.sweeps

    def posterior(self) -> Fit:
        kept = self.schedule.kept_after(self.sweeps)
        traces = {name: new[:, : kept - self._first_draw] for name, new in self._traces.items()}
        if self._past:
            past = self._past.traces
            traces = {name: np.concatenate([past[name], new], 1) for name, new in traces.items()}
        relabel = self._run.relabel
        has_pivot = relabel == "given" or (relabel != "none" and self.sweeps >= self.schedule.burn)
        pivot = self._sampler.pivot() if has_pivot else None
        states = tuple(map(self._sampler.save, range(self.schedule.chains)))
        record = Record(traces, self._counts(kept), pivot, states)
        if self.sweeps == self.schedule.sweeps:
            # Frees the sampler's copy of the data before the posterior takes its own.
            del self._sampler
        self._run = replace(self._run, data=self._run.data.owned())
        return self._make_posterior(
            replace(self._run, schedule=self.schedule.with_draws(kept)), record
        )

    def _counts(self, kept: int) -> NDArray[np.unsignedinteger] | None:
        if not self._count_labels:
            return None
        n, k = self._run.data.n, self._run.model.k
        counts = np.empty((n, k), np.min_scalar_type(kept * self.schedule.chains))
        for rows in chunks(n, 16 * k):
            counts[rows] = self._sampler.label_counts(rows.start, rows.stop - rows.start)
        if self._past and self._past.counts is not None:
            counts += self._past.counts
        return counts


def empty_traces(run: Run, core: Model, draws: int) -> dict[str, NDArray[Any]]:
    kinds: dict[str, tuple[tuple[int, ...], type]] = {
        "parameters": ((core.draw_size,), np.float64),
        "log_posterior": ((), np.float64),
        "complete_log_likelihood": ((), np.float64),
        "permutations": ((core.k,), np.uint8),
        "tied": ((), np.bool_),
    }
    if run.keep_allocations:
        kinds["allocations"] = ((core.n,), np.uint8)
    # Draws are held twice: as recorded, and renumbered.
    per_draw = 2 * (8 * core.draw_size + core.k + 17 + core.n * run.keep_allocations)
    per_chain = core.n * (8 + 2 * core.k) + 600 * core.draw_size + 2**15
    _checks.require_memory(
        f"{run.schedule.chains} chains of {run.schedule.draws} draws",
        run.schedule.chains * (run.schedule.draws * per_draw + per_chain),
        "use fewer draws or chains, with thin to run as long"
        + ", or leave keep_allocations off" * run.keep_allocations,
    )
    rows = (run.schedule.chains, draws)
    return {name: np.empty(rows + shape, dtype) for name, (shape, dtype) in kinds.items()}
