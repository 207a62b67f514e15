"""Keeping a run in a file, so that repeating the call resumes it."""

import os
import time
from dataclasses import replace
from typing import Any

from fastmcmc import _archive, _saving
from fastmcmc._errors import warn

LEAST_SECONDS = 1.0
# The time between saves is at least this many times what a save takes.
RUNNING_PER_SAVING = 20


class Checkpoint:
    """With `any_seed`, the caller named no seed, so the saved one is taken."""

    def __init__(self, path: Any, *, any_seed: bool) -> None:
        self._path, self._any_seed = _archive.checked_path("checkpoint", path), any_seed
        self._due = 0.0
        self._written = False

    def resumed(self, run: Any) -> Any:
        """The saved fit of this run, or None if there is no file.

        `run` is a saveable dataclass with a `schedule` and a `seed`, which its fit keeps as `_run`.
        It may ask for more draws than the saved one did.
        """
        if not os.path.exists(self._path):
            return None
        fit = _saving.load(self._path)
        saved = getattr(fit, "_run", None)
        wanted = replace(
            run,
            schedule=run.schedule.with_draws(fit.draws),
            seed=fit.seed if self._any_seed else run.seed,
        )
        differing = _saving.first_difference(saved, wanted, "model")
        if differing or fit.draws > run.schedule.draws:
            what = f"differs in its {differing}" if differing else f"has {fit.draws} draws already"
            raise ValueError(
                f"checkpoint {self._path} holds another run, which {what}; repeat the original "
                "call, open it with fastmcmc.load, or choose another path"
            )
        return fit

    @property
    def due(self) -> bool:
        return time.monotonic() >= self._due

    def save(self, fit: Any) -> None:
        """The first save must work; after it, a full disk is no reason to drop the run."""
        started = time.monotonic()
        try:
            fit.save(self._path)
        except OSError as error:
            if not self._written:
                raise
            warn(
                f"the checkpoint was not updated, and keeps its earlier draws: {error}", UserWarning
            )
        self._written = True
        now = time.monotonic()
        self._due = now + max(LEAST_SECONDS, RUNNING_PER_SAVING * (now - started))
