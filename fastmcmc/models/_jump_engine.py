"""The C reversible-jump sampler behind the runner's Engine protocol."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core.jump import Jump
from fastmcmc.models._jump_start import JumpStart
from fastmcmc.posterior._jump import JumpPosterior
from fastmcmc.posterior._jump_record import COLUMNS, JumpRecord, JumpRun

TRACES = {"k": np.uint8, "precision_rate": np.float64, "log_posterior": np.float64}
# Storage follows the k visited; the memory guard has to guess it.
TYPICAL_K = 6


class JumpEngine:
    """Chains that begin at `starts`, or that go on from `past`. It holds only the new draws."""

    def __init__(
        self,
        run: JumpRun,
        settings: Mapping[str, ArrayLike],
        *,
        threads: int,
        starts: Sequence[JumpStart] = (),
        past: JumpRecord | None = None,
    ) -> None:
        self.schedule = run.schedule
        self._run, self._past = run, past
        self._first_draw = past.traces["k"].shape[1] if past else 0
        require_room(run)
        shape = (self.schedule.chains, self.schedule.draws - self._first_draw)
        self._traces: dict[str, NDArray[Any]] = {
            name: np.empty(shape, dtype) for name, dtype in TRACES.items()
        }
        self._sampler = Jump(
            run.data.y,
            self._traces,
            log_k_prior=run.model._log_k_prior(),
            common_means=run.model.common_means,
            settings=settings,
            prior_only=run.prior_only,
            seed=run.seed,
            burn=self.schedule.burn,
            thin=self.schedule.thin,
            first_chain=0,
            first_draw=self._first_draw,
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

    def posterior(self) -> JumpPosterior:
        kept, chains = self.schedule.kept_after(self.sweeps), range(self.schedule.chains)
        traces = {name: new[:, : kept - self._first_draw] for name, new in self._traces.items()}
        if self._past:
            past = self._past.traces
            traces = {name: np.concatenate([past[name], new], 1) for name, new in traces.items()}
        record = JumpRecord(
            traces,
            self._components(traces["k"]),
            np.array([self._sampler.move_counts(chain) for chain in chains]),
            tuple(map(self._sampler.save, chains)),
        )
        self._run = replace(self._run, data=self._run.data.owned())
        return JumpPosterior(replace(self._run, schedule=self.schedule.with_draws(kept)), record)

    def _components(self, k: NDArray[np.uint8]) -> Floats:
        components = np.empty((k.sum(dtype=np.intp), len(COLUMNS)))
        own = np.split(components, np.cumsum(k.sum(axis=1, dtype=np.intp)))
        old_rows, old_start = k[:, : self._first_draw].sum(axis=1, dtype=np.intp), 0
        for chain, old in enumerate(old_rows):
            if self._past:
                own[chain][:old] = self._past.components[old_start : old_start + old]
            self._sampler.components(chain, own[chain][old:])
            old_start += old
        return components


def require_room(run: JumpRun) -> None:
    allowed = 1 + np.flatnonzero(np.isfinite(run.model._log_k_prior()))
    k = np.clip(allowed.mean() if run.prior_only else TYPICAL_K, allowed[0], allowed[-1])
    # Components are held twice: by the sampler, and by the posterior.
    per_draw = 48 + 2 * 8 * len(COLUMNS) * k + run.data.n * run.keep_allocations
    per_chain = run.data.n + 2**16 + 8 * run.model.max_k**2
    _checks.require_memory(
        f"{run.schedule.chains} chains of {run.schedule.draws} draws",
        run.schedule.chains * (run.schedule.draws * per_draw + per_chain),
        "use fewer draws or chains, with thin to run as long"
        + ", or leave keep_allocations off" * run.keep_allocations,
    )
