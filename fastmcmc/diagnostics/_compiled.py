"""The statistics that the C library computes."""

import math
from typing import Any

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core import diagnostics as core
from fastmcmc.diagnostics._inputs import Draws, each

_WORKSPACE_BYTES = 128  # per draw and thread, at most


def statistics(
    chains: Floats, wanted: tuple[str, ...], threads: int | None = None, interval: float = 0.95
) -> Floats:
    """The wanted fields of ``fmc_summary``, as an array of shape (len(wanted), ...)."""
    shape, count = chains.shape[2:], chains.shape[0] * chains.shape[1]
    workers = max(1, min(_checks.thread_count(threads), math.prod(shape)))
    needed = _WORKSPACE_BYTES * count * workers
    _checks.require_memory("summarising these draws", needed, "thin them, or use fewer threads")
    flat = _checks.floats("x", chains).reshape(*chains.shape[:2], math.prod(shape))
    return core.summarise(flat, wanted, interval, workers).reshape(len(wanted), *shape)


def statistic(x: Draws, field: str, threads: int | None) -> Any:
    """One field for an array, or a dict of it for each parameter."""
    fewest = core.RHAT_MIN_DRAWS if field.startswith("rhat") else core.ESS_MIN_DRAWS
    return each(x, fewest, lambda chains: statistics(chains, (field,), threads)[0], finite=False)
