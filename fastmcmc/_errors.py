"""The package's own exceptions and warnings."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_silent = ContextVar("silent", default=False)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a run. `posterior` holds the finished draws, and can be extended."""

    def __init__(self, message: str, posterior: Any = None) -> None:
        super().__init__(message)
        self.posterior = posterior


class ConvergenceWarning(UserWarning):
    """The result may not describe the posterior, or the optimum, that was asked for."""


class PivotWarning(UserWarning):
    """The pivot cannot tell some of the components apart."""


def warn(message: str, category: type[Warning]) -> None:
    """Warns at the first caller outside the package."""
    if _silent.get():
        return
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def silenced() -> Iterator[None]:
    """Drops the package's warnings in this thread alone, which warning filters cannot do."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)
