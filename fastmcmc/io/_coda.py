"""The CODA format of JAGS: an index file, and a file of values for each chain."""

import re
from functools import reduce
from pathlib import Path

import numpy as np

from fastmcmc._checks import Floats, show
from fastmcmc.io._options import TableOptions
from fastmcmc.io._table import parse_table
from fastmcmc.io._text import decode, naming

_INDEX = re.compile(r"(.*)index\.txt", re.IGNORECASE)
_CHAIN = re.compile(r"(.*)chain([0-9]+)\.txt", re.IGNORECASE)


def find_coda(paths: list[Path]) -> tuple[Path, list[Path]] | None:
    """The index and the chains, given a folder, an index, some chains, or an index and chains."""
    if len(paths) == 1 and paths[0].is_dir():
        folder, paths = paths[0], [p for p in paths[0].iterdir() if _INDEX.fullmatch(p.name)]
        if len(paths) != 1:
            raise ValueError(
                f"{folder} holds {len(paths)} CODA index files; name the files to read"
            )
    indexes = [path for path in paths if _INDEX.fullmatch(path.name) or path.suffix == ".ind"]
    chains = [path for path in paths if path not in indexes]
    if len(indexes) > 1:
        raise ValueError(f"give one CODA index file, not {indexes[0]} and {indexes[1]}")
    if not indexes:
        match = _CHAIN.fullmatch(chains[0].name)
        index = chains[0].with_name(f"{match[1]}index.txt") if match else None
        return (index, chains) if index and index.exists() else None
    if not chains:
        stem = indexes[0].name[: -len("index.txt")]
        matches = [_CHAIN.fullmatch(path.name) for path in indexes[0].parent.iterdir()]
        found = sorted((int(match[2]), match[0]) for match in matches if match and match[1] == stem)
        chains = [indexes[0].with_name(name) for _, name in found]
    if not chains and indexes[0].exists():
        raise ValueError(f"{indexes[0]}: no chain files lie beside this index; name them too")
    return indexes[0], chains


def read_coda(index: Path, chains: list[Path], notes: list[str]) -> tuple[list[str], list[Floats]]:
    """The names, and for each chain an array (draw, name)."""
    with naming(index):
        names, spans = _parse_index(decode(index.read_bytes(), None, notes))
    tables = []
    for path in chains:
        with naming(path):
            options = TableOptions(delimiter=" ", decimal=".", header=False)
            rows = parse_table(path.read_bytes(), options, infinite=True, keep_empty=True).values
            if rows.shape != (needed := (max(span.stop for span in spans), 2)):
                raise ValueError(
                    f"{index.name} calls for {needed[0]:,} rows of an iteration and a value, "
                    f"but there are {len(rows):,} rows with {rows.shape[1]} columns of numbers"
                )
            tables.append(_align([rows[span] for span in spans], names, notes))
    return names, tables


def _parse_index(text: str) -> tuple[list[str], list[slice]]:
    names, spans = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip():
            *name, first, last = ["", *line.split()]
            numbers = re.fullmatch("[0-9]{1,15} [0-9]{1,15}", f"{first} {last}")
            if not (any(name) and numbers and 1 <= int(first) <= int(last)):
                raise ValueError(
                    f"line {number} must hold a name, its first row and its last; got {show(line)}"
                )
            names.append("".join(name))
            spans.append(slice(int(first) - 1, int(last)))
    if not names:
        raise ValueError("the index is empty")
    return names, spans


def _align(series: list[Floats], names: list[str], notes: list[str]) -> Floats:
    """Keeps the iterations that all variables have: each can be thinned in its own way."""
    for name, rows in zip(names, series, strict=True):
        if not (np.diff(rows[:, 0]) > 0).all():
            raise ValueError(f"the iterations of {name} do not increase; is this the right index?")
    common = reduce(np.intersect1d, (rows[:, 0] for rows in series))
    if not len(common):
        raise ValueError("the variables share no iteration; monitor them with the same thinning")
    if len(common) < (most := max(map(len, series))):
        notes.append(
            f"only {len(common):,} of {most:,} iterations have every variable, and are read"
        )
    return np.column_stack([rows[np.searchsorted(rows[:, 0], common), 1] for rows in series])
