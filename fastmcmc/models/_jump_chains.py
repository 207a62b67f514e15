"""The C reversible-jump sampler, as an engine drives it."""

import numpy as np

from fastmcmc._core.jump import Jump
from fastmcmc.models._chains import Chains, TraceKinds
from fastmcmc.posterior._jump_record import COLUMNS, JumpRecord, JumpRun

TRACES: TraceKinds = {
    "k": ((), np.uint8),
    "precision_rate": ((), np.float64),
    "log_posterior": ((), np.float64),
}
# Storage follows the k visited, which the memory guard has to guess.
TYPICAL_K = 6


class JumpChains(Chains):
    def __init__(self, run: JumpRun, numbers: range, draws: range, threads: int) -> None:
        super().__init__(run, numbers, draws, TRACES)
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
            first_draw=draws.start,
            threads=threads,
        )

    @staticmethod
    def bytes_each(run: JumpRun) -> float:
        log_prior = run.model._log_k_prior()
        every_k, allowed = np.arange(1, len(log_prior) + 1), 1 + np.flatnonzero(log_prior > -np.inf)
        prior_mean = np.average(every_k, weights=np.exp(log_prior - log_prior.max()))
        k = np.clip(prior_mean if run.prior_only else TYPICAL_K, allowed[0], allowed[-1])
        # Components are held twice: by the sampler, and by the posterior.
        per_draw = 48 + 2 * 8 * len(COLUMNS) * k + run.data.n * run.keep_allocations
        return run.schedule.draws * per_draw + run.data.n + 2**16 + 8 * run.model.max_k**2

    def record(self) -> JumpRecord:
        traces = self._finished_traces()
        record = JumpRecord(
            traces,
            np.empty((traces["k"].sum(dtype=np.intp), len(COLUMNS))),
            np.array([self.sampler.move_counts(chain) for chain in range(len(self._numbers))]),
            self._states(),
        )
        for chain, rows in enumerate(record.components_by_chain()):
            self.sampler.components(chain, rows)
        return record
