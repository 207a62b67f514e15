"""From files and options to the arrays that a model takes."""

import io
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from fastmcmc._checks import Floats
from fastmcmc.cli._messages import tell, tell_notes
from fastmcmc.io import Image, Table, TableOptions, read_image, read_table
from fastmcmc.io._text import name_of, read_bytes

SEVERAL_COLUMNS = ("mvnormal", "regression", "categorical")


@dataclass
class Observations:
    y: Any
    family: str
    # For `sample`: X, lengths and mask.
    design: dict[str, Any] = field(default_factory=dict)
    # If it is one number; each observation's own trials are X.
    trials: int | None = None
    # The columns that --labels repeats.
    tables: list[Table] = field(default_factory=list)
    volume: bool = False


class Frame:
    """A table as the models take a data frame, so that a fit keeps the names of its columns."""

    def __init__(self, table: Table) -> None:
        self.columns, self._values = table.names, table.values

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return self._values


def table_options(args: Namespace, prefix: str = "") -> TableOptions:
    options = {f.name: getattr(args, prefix + f.name, None) for f in fields(TableOptions)}
    return TableOptions(**options | {"columns": getattr(args, prefix + "column", None)})  # type: ignore[arg-type]


def read_rows(args: Namespace, family: str | None) -> Observations:
    # A pipe can be read only once, and each use of the columns needs a reading of its own.
    stream, options, notes = io.BytesIO(read_bytes(args.file)), table_options(args), []
    stream.name = name_of(args.file)  # type: ignore[attr-defined]

    def read(option: str, columns: Sequence[str] | None, **kind: Any) -> Table:
        stream.seek(0)
        try:
            table = read_table(stream, replace(options, columns=columns or ()), **kind)
        except ValueError as error:
            raise ValueError(str(error).replace("--column", option)) from None
        notes.extend(table.notes)
        return table

    counted = args.trials is None or args.trials.isdecimal()
    uses = {
        "--keep": args.keep,
        "--sequence": args.sequence and [args.sequence],
        "--covariate": args.covariate,
        "--trials": None if counted else [args.trials],
    }
    others = {
        option: read(option, columns, verbatim=option in ("--keep", "--sequence"))
        for option, columns in uses.items()
        if columns
    }
    used = [column for columns in uses.values() for column in columns or ()]
    y = read("--column", args.column, categorical=family == "categorical", without=used)
    tell_notes(notes)
    family = family or ("mvnormal" if len(args.column or ()) > 1 else "normal")
    require_columns(y, family, stream.name, chosen=bool(args.column))
    for option, table in others.items():
        if len(table.values) != len(y.values):
            raise ValueError(f"{stream.name}: the rows of {option} are unclear; give --skip-rows")
    tell_notes(
        f"the levels of {name!r} are " + ", ".join(f"{i}: {text}" for i, text in enumerate(levels))
        for name, levels in zip(y.names, y.levels or (), strict=False)
        if levels and levels != list(map(str, range(len(levels))))
    )

    found = Observations(Frame(_without_gaps(y, others)), family, tables=[*others.values(), y])
    if x := others.get("--covariate") or others.get("--trials"):
        found.design["X"] = Frame(x)
    elif args.trials is not None:
        found.trials = int(args.trials)
    if args.sequence or args.lengths:
        found.design["lengths"] = args.lengths or _lengths(others["--sequence"])
    return found


def _without_gaps(y: Table, others: dict[str, Table]) -> Table:
    """A row cannot be fitted without its covariates or its trials."""
    for option in others.keys() & {"--covariate", "--trials"}:
        if (gaps := np.isnan(others[option].values).any(axis=1, keepdims=True)).any():
            tell("note", f"rows that lack a {option} value count as missing: {gaps.sum():,}")
            y = replace(y, values=np.where(gaps, np.nan, y.values))
    return y


def require_columns(y: Table, family: str, file: str, *, chosen: bool) -> None:
    """Only a family that was asked for, and is made for it, takes every column unasked."""
    takes_all = family in SEVERAL_COLUMNS and (chosen or family != "regression")
    if len(y.names) > 1 and not takes_all:
        names = ", ".join(map(repr, y.names[:12])) + ", ..." * (len(y.names) > 12)
        joint = ", or fit them together with --family mvnormal" * (family == "normal")
        raise ValueError(
            f"{file}: there are {len(y.names)} columns to fit ({names}); choose one for the "
            f"{family} family with --column{joint}"
        )


def _lengths(ids: Table) -> list[int]:
    codes, name = ids.values[:, 0], ids.names[0]
    if (gaps := np.isnan(codes)).any():
        raise ValueError(f"--sequence: {name!r} is empty in row {gaps.argmax() + 1} of the data")
    starts = np.flatnonzero(np.diff(codes, prepend=-1))
    returns = np.delete(starts, np.unique(codes[starts], return_index=True)[1])
    if returns.size:
        raise ValueError(
            f"--sequence: an earlier {name!r} comes back in row {returns[0] + 1} of the data; "
            f"sort the rows by {name!r} and then by time"
        )
    return np.diff(starts, append=len(codes)).tolist()


def read_pixels(args: Namespace, family: str | None) -> Observations:
    image = read_image(args.file, table_options(args))
    tell_notes(image.notes)
    sides = _sides(image)

    def read_layer(option: str, path: str) -> Image:
        layer = read_image(path, table_options(args))
        tell_notes(f"{option}: {note}" for note in layer.notes)
        if _sides(layer) != sides:
            raise ValueError(
                f"{option} {path} has {_sides(layer)} pixels, but the image has {sides}"
            )
        return layer

    family = family or ("mvnormal" if image.colour else "normal")
    found = Observations(image.values, family, volume=len(sides) == 3)
    masks: list[Any] = [image.mask]
    if args.mask:
        layer = read_layer("--mask", args.mask)
        masks += [layer.mask, np.nan_to_num(layer.values).reshape(*sides, -1).any(axis=-1)]
    if given := [mask for mask in masks if mask is not None]:
        found.design["mask"] = np.logical_and.reduce(given)
    if args.covariate:
        layers = [read_layer("--covariate", path).values for path in args.covariate]
        found.design["X"] = np.concatenate([x.reshape(*sides, -1) for x in layers], axis=-1)
    elif args.trials is not None and args.trials.isdecimal():
        found.trials = int(args.trials)
    elif args.trials is not None:
        found.design["X"] = read_layer("--trials", args.trials).values
    return found


def _sides(image: Image) -> tuple[int, ...]:
    return image.values.shape[: -1 if image.colour else None]
