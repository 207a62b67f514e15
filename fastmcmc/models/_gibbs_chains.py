"""The C Gibbs sampler, as an engine drives it."""

import numpy as np

from fastmcmc._checks import Labels
from fastmcmc._chunks import chunks
from fastmcmc._core.model import Model
from fastmcmc._core.sampler import Sampler
from fastmcmc.models._chains import Chains, TraceKinds
from fastmcmc.posterior._record import Record, Run, count_type


class GibbsChains(Chains):
    def __init__(
        self,
        run: Run,
        numbers: range,
        draws: range,
        threads: int,
        *,
        pivot: Labels | None = None,
        core: Model | None = None,
    ) -> None:
        super().__init__(run, numbers, draws, trace_kinds(run))
        self._relabel, self._n, self._k = run.relabel, run.data.n, run.model.k
        # Otherwise membership is worked out from the parameters, and only if it is asked for.
        self._counts_labels = run.relabel != "none" or run.prior_only or not run.model._sums_labels
        if run.relabel == "given" and pivot is None:
            # C wants one now, and replaces it with that of the states that are restored.
            pivot = run.data.read_labels("pivot", np.zeros(self._n, np.uint8), self._k)
        self.sampler = Sampler(
            core or run.model._bind(run.data, prior_only=run.prior_only),
            self._traces,
            seed=run.seed,
            burn=run.schedule.burn,
            thin=run.schedule.thin,
            first_chain=numbers.start,
            first_draw=draws.start,
            relabel=run.relabel,
            pivot=pivot,
            permute=run.permute,
            count_labels=self._counts_labels,
            threads=threads,
        )

    @staticmethod
    def bytes_each(run: Run) -> float:
        n, k, draw_size = run.data.n, run.model.k, run.layout[-1].entries.stop
        # Draws are held twice: as recorded, and renumbered.
        per_draw = 2 * (8 * draw_size + k + 17 + n * run.keep_allocations)
        work = n * (8 + (2 + run.model._work_bytes) * k) + 600 * draw_size + 2**15
        return run.schedule.draws * per_draw + work

    def record(self) -> Record:
        traces = self._finished_traces()
        # Asking for the pivot chooses it, so this comes before the states.
        pivot = self.sampler.pivot() if self._has_pivot() else None
        counts = None
        if self._counts_labels:
            counts = np.empty((self._n, self._k), count_type(traces))
            for rows in chunks(self._n, 16 * self._k):
                counts[rows] = self.sampler.label_counts(rows.start, rows.stop - rows.start)
        return Record(traces, counts, pivot, self._states())

    def _has_pivot(self) -> bool:
        """Some chains of a run must not choose one without the offers of the others."""
        if self._relabel == "none" or len(self._numbers) < self._schedule.chains:
            return False
        return self._relabel == "given" or self.sampler.sweeps >= self._schedule.burn


def trace_kinds(run: Run) -> TraceKinds:
    return {
        "parameters": ((run.layout[-1].entries.stop,), np.float64),
        "log_posterior": ((), np.float64),
        "complete_log_likelihood": ((), np.float64),
        "permutations": ((run.model.k,), np.uint8),
        "tied": ((), np.bool_),
        **({"allocations": ((run.data.n,), np.uint8)} if run.keep_allocations else {}),
    }
