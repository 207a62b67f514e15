"""Running a command, and turning whatever ends it into one message and an exit code."""

import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

from fastmcmc.cli._messages import in_options, tell

BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Runs the command line on `argv`, by default the process's own, and returns its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            _run(argv)
        if sys.stdout is not None:
            sys.stdout.flush()
    except BrokenPipeError:
        _drop_output()
        return CLOSED_PIPE
    except KeyboardInterrupt as stop:
        tell("interrupted", str(stop) or "stopped by Ctrl-C")
        return INTERRUPTED
    except (ValueError, TypeError, OSError, MemoryError, ImportError) as error:
        if os.environ.get("FASTMCMC_TRACEBACK"):
            raise
        tell("error", _cause(error))
        try:
            if sys.stdout is not None:
                sys.stdout.flush()
        except OSError:
            _drop_output()
        return BAD_INPUT
    return 0


def _run(argv: Sequence[str] | None) -> None:
    # Imported here, so that an early Ctrl-C is caught and --help need not wait for NumPy.
    from fastmcmc.cli._parser import parse

    try:
        args = parse(argv)
    except SystemExit:  # after --help or --version
        return
    importlib.import_module(f"fastmcmc.cli.{args.module}").run(args)


def _show_warning(message: object, *place: object, **more: object) -> None:
    tell("warning", in_options(str(message)))


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error) or ("out of memory" if isinstance(error, MemoryError) else repr(error))


def _drop_output() -> None:
    """Otherwise Python would try the write again at exit, and complain."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
