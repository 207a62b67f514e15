"""Checking the output files before the work starts, and writing them after it."""

import os
import stat
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from fastmcmc import _checks
from fastmcmc._atomic import atomic_write

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
SEGMENTATIONS = (".png", ".tif", ".tiff", ".npy", ".csv")
NOT_CSV = (*PICTURES, ".tif", ".tiff", ".npy", ".npz", ".xlsx", ".xls", ".json", ".tsv", ".gz")
OUTPUTS = ("out", "checkpoint", "plot", "trace", "labels", "export", "segmentation")


def option_name(name: str) -> str:
    return "--" + name.replace("_", "-")


def refuse_options(args: Namespace, names: Iterable[str], reason: str) -> None:
    for name in names:
        if getattr(args, name, None) is not None:
            raise ValueError(f"{option_name(name)} {reason}")


def suffix(path: str) -> str:
    return Path(path).suffix.lower()


def check_fit_path(option: str, path: str | None) -> None:
    if path and suffix(path) in {".csv", ".txt", *NOT_CSV} - {".npz"}:
        raise ValueError(
            f"{option} saves the whole fit in fastmcmc's own format, so call it something like "
            f"fit.npz, not {path}; for tables and pictures see --labels, --export and --plot"
        )


def check_csv_path(option: str, path: str | None) -> None:
    if path and suffix(path) in NOT_CSV:
        raise ValueError(f"{option} writes CSV, so {path} would be misnamed; end it in .csv")


def check_outputs(args: Namespace, inputs: Sequence[str], out: Sequence[str] = ()) -> None:
    """`out` lists the files that --out stands for, if there are several."""
    paths = {option_name(name): getattr(args, name, None) for name in OUTPUTS}
    outputs = [("--out", path) for path in out]
    outputs += [(o, p) for o, p in paths.items() if p is not None and not (out and o == "--out")]
    taken = {_identity(1): "standard output"}
    taken |= {_identity(0 if path == "-" else path): "an input" for path in inputs}
    for option, path in outputs:
        _check_writable(option, path)
        owner = taken.setdefault(identity := _identity(path), option)
        if identity and owner != option and {owner, option} != {"--out", "--checkpoint"}:
            what = f"the file of {owner}" if owner.startswith("--") else owner
            raise ValueError(f"{option} {path} would overwrite {what}; choose another name")
        if option in ("--plot", "--trace"):
            _check_suffix(option, path, PICTURES)
            _checks.optional_module("matplotlib", "plot").use("Agg")
        elif option == "--segmentation":
            _check_suffix(option, path, SEGMENTATIONS)
            if suffix(path) not in (".npy", ".csv"):
                _checks.optional_module("PIL.Image", "plot")
        elif option in ("--labels", "--export"):
            check_csv_path(option, path)


def _identity(file: str | int) -> object:
    """Equal for all names of one file, even a future one; None for a pipe or a device."""
    try:
        status = os.stat(file)
    except OSError:
        return os.path.realpath(file) if isinstance(file, str) else None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def _check_writable(option: str, path: str) -> None:
    if path == "-" or not os.path.basename(path) or os.path.isdir(path):
        raise ValueError(f"{option} needs the name of a file, got {path!r}")
    try:
        with suppress(FileNotFoundError):
            mode = os.stat(path).st_mode
            if not os.access(path, os.W_OK):
                raise ValueError(f"{option} {path} is read-only")
            if not stat.S_ISREG(mode):
                return
        tempfile.TemporaryFile(dir=os.path.dirname(os.path.realpath(path))).close()
    except FileNotFoundError:
        raise ValueError(f"{option} {path}: its folder does not exist") from None
    except OSError as error:
        raise ValueError(f"{option} {path} cannot be written: {error.strerror}") from None


def _check_suffix(option: str, path: str, known: Sequence[str]) -> None:
    if suffix(path) not in known:
        raise ValueError(f"{option} must end in {', '.join(known[:-1])} or {known[-1]}, got {path}")


def save_figure(path: str, figure: Any) -> None:
    from matplotlib import pyplot

    try:
        with atomic_write(path) as file:
            figure.savefig(file, format=suffix(path)[1:], dpi=150)
    finally:
        pyplot.close(figure)


def deliver(
    args: Namespace, writers: Mapping[str, Callable[[str], None]], report: Callable[[], str]
) -> None:
    """Writes the files that were asked for, then prints. One failure does not cost the others."""
    failures: list[Exception] = []
    for name, write in writers.items():
        if (path := getattr(args, name, None)) is not None:
            try:
                write(path)
            except (OSError, ValueError, MemoryError) as error:
                reason = getattr(error, "strerror", None) or error
                failures.append(ValueError(f"--{name} {path} was not written: {reason}"))
    try:
        print(report(), flush=True)
    finally:
        if failures:
            raise ValueError("; ".join(map(str, failures)))
