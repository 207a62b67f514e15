"""Running a step or a point process."""

from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats, Seed
from fastmcmc._runner import Progress, Schedule, run
from fastmcmc.mcmc._engine import Chains, GeneralEngine, Kernel, require_room
from fastmcmc.mcmc._green import Green
from fastmcmc.mcmc._kernel import StepKernel
from fastmcmc.mcmc._layout import read_start
from fastmcmc.mcmc._points import PointKernel, PointProcess
from fastmcmc.mcmc._step import Step


def sample(
    step: Step | PointProcess,
    start: Any = None,
    *,
    draws: int = 1000,
    burn: int = 1000,
    thin: int = 1,
    chains: int = 4,
    rng: Seed = None,
    threads: int | None = None,
    progress: Progress = "auto",
) -> Any:
    """Runs chains of a step, or of a point process.

    Parameters
    ----------
    step : Step or point process
    start : array, dict or list
        One point, or one per chain. A point is a vector, or a dict of numbers and arrays; the
        step's functions get the state in the same form. A point process starts empty by default.
    draws : int
        The number kept per chain.
    burn, thin : int
        Iterations discarded first, in which steps are tuned, and iterations per draw.
    chains : int
    rng : optional
        Anything that `np.random.default_rng` takes.
    threads : int, optional
        The most to use; all cores by default. Chains with a Python function share one thread.
        The draws do not depend on it.
    progress : bool or "auto"

    Returns
    -------
    Posterior
        With ``fit["x"]`` of shape (chain, draw, d), or the names of the start, and
        ``fit.acceptance_rate``.

    Raises
    ------
    StartError
        If the density is zero at a start.
    ChainError
        If one of the step's functions raises or returns NaN.
    """
    schedule = Schedule.checked(draws, burn, thin, chains)
    seed, threads = _checks.root_seed(rng), _checks.thread_count(threads)
    require_room(schedule, 1)
    kernel: Kernel
    if isinstance(step, PointProcess):
        kernel = points = PointKernel.bound(step, start, schedule.chains)
        states = points.starts
    else:
        kernel, states = start_step(step, start, schedule.chains)
    first = Chains(seed, np.arange(schedule.chains, dtype=np.uint64), states)
    fit = run(GeneralEngine(kernel, first, schedule, threads), progress)
    fit._warn_of_trouble()
    return fit


def start_step(step: Any, start: Any, chains: int) -> tuple[StepKernel, Floats]:
    if not isinstance(step, Step):
        raise TypeError(
            f"step must be a step such as RandomWalk(log_density), got {_checks.show(step)}"
        )
    if start is None:
        raise TypeError("start is missing: give a point at which the density is positive")
    if isinstance(step, Green):
        kernel, points = step._bind(start, chains)
    else:
        layout, points = read_start(start, chains)
        kernel = StepKernel(step, layout)
    return kernel, kernel.start(points)
