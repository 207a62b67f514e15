"""Gibbs chains on other processes or machines: each leg of each chain is one task."""

from dataclasses import replace
from typing import Any, Generic, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastmcmc._checks import Labels
from fastmcmc._workers import Workers
from fastmcmc.models._engine import Fit, GibbsChains, GibbsEngine, count_type, joined
from fastmcmc.posterior._record import Record, Run


class Leg(NamedTuple):
    chain: int
    state: NDArray[np.uint8]
    pivot: Labels | None
    first_draw: int
    until: int
    threads: int


def run_leg(run: Run, leg: Leg) -> Record:
    # Room for one more draw than will be kept lets a leg end between two draws.
    draws = run.schedule.kept_after(leg.until) + 1 - leg.first_draw
    chains = GibbsChains(
        run, range(leg.chain, leg.chain + 1), leg.first_draw, draws, leg.threads, leg.pivot
    )
    chains.sampler.restore(0, leg.state)
    chains.sampler.advance(leg.until - chains.sampler.sweeps)
    # Alone, a chain would choose its own pivot.
    return chains.record(with_pivot=False)


class RemoteEngine(Generic[Fit]):
    """Takes over from a local engine, and gives the draws that it would have given."""

    remote = True

    def __init__(self, local: GibbsEngine[Fit], executor: Any, threads: int) -> None:
        self.schedule, self.sweeps = local.schedule, local.sweeps
        self._run = replace(local.run, data=local.run.data.owned())
        self._record, self._threads = local.record(), threads
        self._workers = Workers(executor, self._run)

    def advance(self, sweeps: int) -> None:
        until, burn = self.sweeps + sweeps, self.schedule.burn
        if self.sweeps < burn:
            until = min(until, burn)
        past, kept = self._record, self.schedule.kept_after(self.sweeps)
        pivot = past.pivot if self._run.relabel == "given" else None
        legs = [
            Leg(chain, state, pivot, kept, until, self._threads)
            for chain, state in enumerate(past.states)
        ]
        record = joined(past, side_by_side(self._workers.map(run_leg, legs), past.pivot))
        if until == burn:
            # The pivot is chosen here, from every chain's offer.
            record = GibbsEngine(self._run, 1, past=record).record()
        self._record, self.sweeps = record, until

    def posterior(self) -> Fit:
        return self._run.posterior(self._record)


def side_by_side(records: list[Record], pivot: Labels | None) -> Record:
    traces = {name: np.concatenate([r.traces[name] for r in records]) for name in records[0].traces}
    counts = None
    if records[0].counts is not None:
        dtype = count_type(traces["tied"].size)
        counts = sum((r.counts for r in records[1:]), records[0].counts.astype(dtype))  # type: ignore
    return Record(traces, counts, pivot, tuple(r.states[0] for r in records))
