"""The C reversible-jump sampler behind the runner's Engine protocol, here or on an executor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._core.jump import Jump
from fastmcmc._workers import Workers
from fastmcmc.models._jump_start import JumpStart
from fastmcmc.posterior._jump import JumpPosterior
from fastmcmc.posterior._jump_record import COLUMNS, TRACES, JumpRecord, JumpRun

# Storage follows the k visited, which the memory guard has to guess.
TYPICAL_K = 6


class JumpChains:
    """Some of a run's chains, with room for `draws` draws from number `first_draw` on."""

    def __init__(
        self, run: JumpRun, numbers: range, first_draw: int, draws: int, threads: int
    ) -> None:
        self._schedule, self._first_draw, self._chains = run.schedule, first_draw, len(numbers)
        self._traces: dict[str, NDArray[Any]] = {
            name: np.empty((len(numbers), draws), dtype) for name, dtype in TRACES.items()
        }
        self.sampler = Jump(
            run.data.y,
            self._traces,
            log_k_prior=run.model._log_k_prior(),
            common_means=run.model.common_means,
            settings={**run.model.family._settings(), "concentration": run.model.concentration},
            prior_only=run.prior_only,
            seed=run.seed,
            burn=run.schedule.burn,
            thin=run.schedule.thin,
            first_chain=numbers.start,
            first_draw=first_draw,
            threads=threads,
        )

    def record(self) -> JumpRecord:
        made = self._schedule.kept_after(self.sampler.sweeps) - self._first_draw
        traces = {name: values[:, :made] for name, values in self._traces.items()}
        record = JumpRecord(
            traces,
            np.empty((traces["k"].sum(dtype=np.intp), len(COLUMNS))),
            np.array([self.sampler.move_counts(chain) for chain in range(self._chains)]),
            tuple(map(self.sampler.save, range(self._chains))),
        )
        for chain, rows in enumerate(record.components_by_chain()):
            self.sampler.components(chain, rows)
        return record


class JumpEngine:
    """All of a run's chains, begun at `starts` or carried on from `past`."""

    def __init__(
        self,
        run: JumpRun,
        threads: int,
        *,
        starts: Sequence[JumpStart] = (),
        past: JumpRecord | None = None,
    ) -> None:
        require_room(run)
        self.schedule, self._past = run.schedule, past
        self.run = replace(run, data=run.data.owned())
        done = past.draws if past else 0
        self._chains = JumpChains(
            run, range(run.schedule.chains), done, run.schedule.draws - done, threads
        )
        for chain, start in enumerate(starts):
            self._chains.sampler.start(chain, *start)
        for chain, state in enumerate(past.states if past else ()):
            self._chains.sampler.restore(chain, state)

    @property
    def sweeps(self) -> int:
        return self._chains.sampler.sweeps

    def advance(self, sweeps: int) -> None:
        self._chains.sampler.advance(sweeps)

    def record(self) -> JumpRecord:
        record = self._chains.record()
        return joined(self._past, record) if self._past else record

    def posterior(self) -> JumpPosterior:
        return finished(self.run, self.record())


class Leg(NamedTuple):
    chain: int
    state: NDArray[np.uint8]
    first_draw: int
    until: int
    threads: int


def run_leg(run: JumpRun, leg: Leg) -> JumpRecord:
    # Room for one more draw than will be kept lets a leg end between two draws.
    draws = run.schedule.kept_after(leg.until) + 1 - leg.first_draw
    chains = JumpChains(run, range(leg.chain, leg.chain + 1), leg.first_draw, draws, leg.threads)
    chains.sampler.restore(0, leg.state)
    chains.sampler.advance(leg.until - chains.sampler.sweeps)
    return chains.record()


class RemoteJumpEngine:
    """Takes over from a local engine, and gives the draws that it would have given."""

    remote = True

    def __init__(self, local: JumpEngine, executor: Any, threads: int) -> None:
        self.schedule, self.sweeps = local.schedule, local.sweeps
        self._run, self._record, self._threads = local.run, local.record(), threads
        self._workers = Workers(executor, self._run)

    def advance(self, sweeps: int) -> None:
        until, past = self.sweeps + sweeps, self._record
        legs = [
            Leg(chain, state, past.draws, until, self._threads)
            for chain, state in enumerate(past.states)
        ]
        record = joined(past, side_by_side(self._workers.map(run_leg, legs)))
        self._record, self.sweeps = record, until

    def posterior(self) -> JumpPosterior:
        return finished(self._run, self._record)


def finished(run: JumpRun, record: JumpRecord) -> JumpPosterior:
    return JumpPosterior(replace(run, schedule=run.schedule.with_draws(record.draws)), record)


def joined(past: JumpRecord, new: JumpRecord) -> JumpRecord:
    traces = {name: np.concatenate([past.traces[name], new.traces[name]], 1) for name in TRACES}
    pairs = zip(past.components_by_chain(), new.components_by_chain(), strict=True)
    components = np.concatenate([rows for pair in pairs for rows in pair])
    return JumpRecord(traces, components, new.moves, new.states)


def side_by_side(records: list[JumpRecord]) -> JumpRecord:
    return JumpRecord(
        {name: np.concatenate([record.traces[name] for record in records]) for name in TRACES},
        np.concatenate([record.components for record in records]),
        np.concatenate([record.moves for record in records]),
        tuple(record.states[0] for record in records),
    )


def require_room(run: JumpRun) -> None:
    log_prior = run.model._log_k_prior()
    every_k, allowed = np.arange(1, len(log_prior) + 1), 1 + np.flatnonzero(log_prior > -np.inf)
    prior_mean = np.average(every_k, weights=np.exp(log_prior - log_prior.max()))
    k = np.clip(prior_mean if run.prior_only else TYPICAL_K, allowed[0], allowed[-1])
    # Components are held twice: by the sampler, and by the posterior.
    per_draw = 48 + 2 * 8 * len(COLUMNS) * k + run.data.n * run.keep_allocations
    per_chain = run.data.n + 2**16 + 8 * run.model.max_k**2
    _checks.require_memory(
        f"a run with chains={run.schedule.chains} and draws={run.schedule.draws}",
        run.schedule.chains * (run.schedule.draws * per_draw + per_chain),
        "use fewer draws or chains, with thin to run as long"
        + ", or leave keep_allocations off" * run.keep_allocations,
    )
