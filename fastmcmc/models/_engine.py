"""A model's chains behind the runner's Engine protocol, here or on an executor."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checkpoint import Checkpoint
from fastmcmc._runner import Engine
from fastmcmc._workers import Workers
from fastmcmc.models._chains import AnyRun, Chains


def start_or_resume(
    run: AnyRun,
    starts: Sequence[Iterable[Any]],
    threads: int,
    checkpoint: Checkpoint | None,
    executor: Any,
    **given: Any,
) -> Engine[Any]:
    """The engine for a call of `sample`. `given` goes to the model's `_chains_type`."""
    saved = checkpoint and checkpoint.resumed(run)
    if saved:
        local = LocalEngine(replace(run, seed=saved.seed), threads, past=saved._record, **given)
    else:
        local = LocalEngine(run, threads, starts=starts, **given)
    return local if executor is None else RemoteEngine(local, executor, threads)


class LocalEngine:
    """All of a run's chains, begun at `starts` or carried on from the record `past`."""

    def __init__(
        self,
        run: AnyRun,
        threads: int,
        *,
        starts: Sequence[Iterable[Any]] = (),
        past: Any = None,
        **given: Any,
    ) -> None:
        require_room(run)
        self.run, self.schedule, self._past = run, run.schedule, past
        draws = range(past.draws if past else 0, run.schedule.draws)
        self._chains: Chains = run.model._chains_type(
            run, range(run.schedule.chains), draws, threads, **given
        )
        for chain, start in enumerate(starts):
            self._chains.sampler.start(chain, *start)
        for chain, state in enumerate(past.states if past else ()):
            self._chains.sampler.restore(chain, state)
        self.sweeps: int = self._chains.sampler.sweeps

    def advance(self, sweeps: int) -> None:
        try:
            self._chains.sampler.advance(sweeps)
        finally:
            self.sweeps = self._chains.sampler.sweeps

    def record(self) -> Any:
        record = self._chains.record()
        return self._past.followed_by(record) if self._past else record

    def posterior(self) -> Any:
        record = self.record()
        if self.sweeps == self.schedule.sweeps:
            # Frees the sampler's copy of the data before the posterior takes its own.
            del self._chains
        self.run = replace(self.run, data=self.run.data.owned())
        return posterior_of(self.run, record)


class RemoteEngine:
    """Takes over from a local engine, and gives its draws. Each leg of each chain is one task."""

    remote = True

    def __init__(self, local: LocalEngine, executor: Any, threads: int) -> None:
        self.schedule, self.sweeps = local.schedule, local.sweeps
        self._run = replace(local.run, data=local.run.data.owned())
        self._record, self._threads = local.record(), threads
        self._workers = Workers(executor, self._run)

    def advance(self, sweeps: int) -> None:
        until, burn, past = self.sweeps + sweeps, self.schedule.burn, self._record
        if self.sweeps < burn:
            until = min(until, burn)
        legs = [
            Leg(chain, state, past.draws, until, self._threads)
            for chain, state in enumerate(past.states)
        ]
        record = past.followed_by(past.side_by_side(self._workers.map(run_leg, legs)))
        if until == burn:
            # The chains meet here, where a pivot is chosen from the offers of all.
            record = LocalEngine(self._run, 1, past=record).record()
        self._record, self.sweeps = record, until

    def posterior(self) -> Any:
        return posterior_of(self._run, self._record)


class Leg(NamedTuple):
    chain: int
    state: NDArray[np.uint8]
    first_draw: int
    until: int
    threads: int


def run_leg(run: AnyRun, leg: Leg) -> Any:
    # Room for one more draw than will be kept lets a leg end between two draws.
    draws = range(leg.first_draw, run.schedule.kept_after(leg.until) + 1)
    chains = run.model._chains_type(run, range(leg.chain, leg.chain + 1), draws, leg.threads)
    chains.sampler.restore(0, leg.state)
    chains.sampler.advance(leg.until - chains.sampler.sweeps)
    return chains.record()


def posterior_of(run: AnyRun, record: Any) -> Any:
    so_far = replace(run, schedule=run.schedule.with_draws(record.draws))
    return run.model._posterior_type(so_far, record)


def require_room(run: AnyRun) -> None:
    _checks.require_memory(
        f"a run with chains={run.schedule.chains} and draws={run.schedule.draws}",
        run.schedule.chains * run.model._chains_type.bytes_each(run),
        "use fewer draws or chains, with thin to run as long"
        + ", or leave keep_allocations off" * run.keep_allocations,
    )
