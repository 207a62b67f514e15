"""The one loop that runs chains: bounded chunks, a progress bar and Ctrl-C."""

import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol, Self, TypeAlias, TypeVar

from fastmcmc import _checks
from fastmcmc._checkpoint import Checkpoint
from fastmcmc._errors import Interrupted
from fastmcmc._saving import saveable

Progress: TypeAlias = bool | Literal["auto"]
Result = TypeVar("Result", covariant=True)

CHUNK_SECONDS, REMOTE_CHUNK_SECONDS = 0.05, 10.0
QUIET_SECONDS = 2.0


@saveable
@dataclass(frozen=True)
class Schedule:
    """Which sweeps of a run are kept: after `burn`, the last of every `thin`."""

    draws: int
    burn: int
    thin: int
    chains: int

    @classmethod
    def checked(cls, draws: Any, burn: Any, thin: Any, chains: Any) -> Self:
        schedule = cls(
            _checks.integer("draws", draws),
            _checks.integer("burn", burn, 0),
            _checks.integer("thin", thin),
            _checks.integer("chains", chains),
        )
        _checks.integer("burn + draws * thin", schedule.sweeps, 1, 2**62)
        return schedule

    @property
    def sweeps(self) -> int:
        return self.burn + self.draws * self.thin

    def kept_after(self, sweeps: int) -> int:
        return max(sweeps - self.burn, 0) // self.thin

    def with_draws(self, draws: int) -> Self:
        return replace(self, draws=draws)


class Engine(Protocol[Result]):
    """Chains that can be moved on. Their draws must not depend on how the run is cut.

    An engine that sets `remote = True` gets long chunks, and must stay whole if one is abandoned.
    """

    @property
    def schedule(self) -> Schedule: ...

    @property
    def sweeps(self) -> int:
        """The number that every chain has finished."""

    def advance(self, sweeps: int) -> None: ...

    def posterior(self) -> Result:
        """The finished draws, perhaps none, and every chain's state as a plain value.

        At the end of the schedule this is the last call, and may use the engine up.
        """


def run(engine: Engine[Result], progress: Progress, checkpoint: Checkpoint | None = None) -> Result:
    """Advances the chains to the end of their schedule."""
    _checks.choice("progress", progress, ("auto", True, False))
    total, remote = engine.schedule.sweeps, getattr(engine, "remote", False)
    chunk = 16 if remote else 1
    interrupts: list[int] = []
    with (
        suppress(KeyboardInterrupt),
        nullcontext() if remote else deferred_interrupt(interrupts),
        ProgressBar(total, progress, "sweep") as bar,
    ):
        while engine.sweeps < total and not interrupts:
            if checkpoint and checkpoint.due:
                checkpoint.save(engine.posterior())
            started = time.perf_counter()
            engine.advance(min(chunk, total - engine.sweeps))
            seconds = max(time.perf_counter() - started, 1e-6)
            if remote:
                # Shorter chunks would not shorten the cost of a round trip.
                chunk = int(chunk * min(64, max(1, REMOTE_CHUNK_SECONDS / seconds)))
            else:
                chunk = max(1, int(chunk * min(16, CHUNK_SECONDS / seconds)))
            bar.show(engine.sweeps)
    fit = engine.posterior()
    if checkpoint:
        checkpoint.save(fit)
    if interrupts or engine.sweeps < total:
        raise Interrupted(
            f"stopped with {engine.schedule.kept_after(engine.sweeps)} of {engine.schedule.draws} "
            "draws per chain; they are in this exception's .posterior",
            fit,
        )
    return fit


@contextmanager
def deferred_interrupt(interrupts: list[int]) -> Iterator[None]:
    """Notes a first Ctrl-C, so that a chunk ends whole; a second one interrupts at once."""
    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )

    def note(number: int, frame: object) -> None:
        if interrupts:
            raise KeyboardInterrupt
        interrupts.append(number)

    if ours:
        signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


class ProgressBar:
    """On standard error. "auto" appears only in a terminal or notebook, once the work is long."""

    def __init__(self, total: int, progress: Progress, unit: str) -> None:
        self._total, self._unit = total, unit
        self._bar: Any = None
        self._due = float("inf")
        if progress == "auto":
            if "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty()):
                self._due = time.perf_counter() + QUIET_SECONDS
        elif progress:
            self._due = 0

    def show(self, done: int) -> None:
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif time.perf_counter() >= self._due:
            from tqdm import tqdm

            self._bar = tqdm(total=self._total, initial=done, unit=self._unit)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
