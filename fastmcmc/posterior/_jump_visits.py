"""The draws that have one k, and how they become the posterior of a fixed-k mixture."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc._chunks import chunks
from fastmcmc._core import relabel
from fastmcmc._core.jump import draw_labels
from fastmcmc._core.model import Model
from fastmcmc._errors import PivotWarning, warn
from fastmcmc._runner import Engine, Schedule
from fastmcmc.posterior._jump_record import COLUMNS, JumpRun
from fastmcmc.posterior._mixture import MixturePosterior
from fastmcmc.posterior._record import Record, Run, layout_of, pack

# The pivot is the best of as many draws as have this many labels in all, within these bounds.
PIVOT_LABELS, FEWEST_CANDIDATES = 2**22, 32


class ConditionalPosterior(MixturePosterior):
    """What `given` returns: the visits of reversible-jump chains to one model, as one chain."""

    def _resume(self, schedule: Schedule, threads: int) -> Engine[Self]:
        raise ValueError(
            "these are the visits of a reversible-jump run to one k; "
            "extend that run, and call given again"
        )


@dataclass(frozen=True, eq=False)
class Visits:
    """`indices` count through all chains' draws; `components` is (visit, k, COLUMNS)."""

    run: JumpRun
    indices: NDArray[np.intp]
    components: Floats
    rates: Floats

    @property
    def k(self) -> int:
        return self.components.shape[1]

    def column(self, name: str) -> Floats:
        return self.components[..., COLUMNS.index(name)]

    def where(self, chosen: NDArray[np.bool_]) -> Visits:
        return Visits(self.run, self.indices[chosen], self.components[chosen], self.rates[chosen])

    def permuted(self, order: NDArray[np.integer]) -> Visits:
        return replace(self, components=np.take_along_axis(self.components, order[..., None], 1))

    def flat(self, core: Model) -> Floats:
        """One draw per row, as a fixed-k model reads them."""
        draws = {name: self.column(name) for name in COLUMNS}
        return pack(layout_of(core), {**draws, "precision_rate": self.rates})

    @cached_property
    def core(self) -> Model:
        return self.run.model._mixture(self.k)._bind(self.run.data, prior_only=self.run.prior_only)

    def labelled(self, step: int = 1) -> Iterator[tuple[slice, Labels, Floats, Floats]]:
        """For successive rows: labels, and the complete-data log-likelihood and log-posterior.

        A draw's labels are made when needed, and are the same every time.
        """
        chain, draw = np.divmod(self.indices[::step], self.run.schedule.draws)
        addresses = (chain << 32 | draw).astype(np.uint64)
        flat = np.ascontiguousarray(self.flat(self.core)[::step])
        for rows in chunks(len(flat), self.run.data.n):
            yield rows, *draw_labels(self.core, flat[rows], addresses[rows], self.run.seed)

    def map_pivot(self) -> Labels:
        candidates = max(FEWEST_CANDIDATES, PIVOT_LABELS // self.run.data.n)
        labelled = self.labelled(-(-len(self.indices) // candidates))
        best = ((scores.max(), labels[scores.argmax()]) for _, labels, _, scores in labelled)
        return max(best, key=lambda pair: pair[0])[1].copy()

    def posterior(self, pivot: Labels | None, order: NDArray[np.intp] | None) -> MixturePosterior:
        """Relabelled by ECR to `pivot`; or else with new[j] = old[order[:, j]], or as they are."""
        run, count, k = self.run, len(self.indices), self.k
        if order is None:
            order = np.tile(np.arange(k), (count, 1))
        traces = {
            "log_posterior": np.empty(count),
            "complete_log_likelihood": np.empty(count),
            "tied": np.zeros(count, bool),
        }
        if run.keep_allocations:
            _checks.require_memory("the allocations", 2 * count * run.data.n, "keep fewer draws")
            traces["allocations"] = np.empty((count, run.data.n), np.uint8)
        for rows, labels, log_likelihood, log_posterior in self.labelled():
            traces["complete_log_likelihood"][rows] = log_likelihood
            traces["log_posterior"][rows] = log_posterior
            if pivot is not None:
                matches, tied = np.empty(len(labels), np.int64), traces["tied"][rows].view(np.uint8)
                relabel.ecr(labels, pivot, run.seed, rows.start, order[rows], matches, tied)
            if run.keep_allocations:
                new_label = order[rows].argsort().astype(np.uint8)
                traces["allocations"][rows] = np.take_along_axis(new_label, labels, 1)
        traces["parameters"] = self.permuted(order).flat(self.core)
        traces["permutations"] = order.astype(np.uint8)
        pooled = Run(
            run.model._mixture(k),
            run.data,
            Schedule(count, 0, 1, 1),
            run.seed,
            layout_of(self.core),
            symmetric=True,
            relabel="none" if pivot is None else "given",
            permute=False,
            keep_allocations=run.keep_allocations,
            prior_only=run.prior_only,
        )
        if pivot is not None and not run.prior_only and (empty := k - len(np.unique(pivot))) > 1:
            warn(
                f"the pivot leaves {empty} of the {k} components empty, so their summaries mix "
                "whatever is left over. Try a smaller k, or a pivot of your own.",
                PivotWarning,
            )
        chain = {name: values[None] for name, values in traces.items()}
        return ConditionalPosterior(pooled, Record(chain, None, pivot, ()))
