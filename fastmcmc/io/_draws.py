"""Other samplers' draws, as arrays (chain, draw, ...), and back."""

import math
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._archive import PathLike
from fastmcmc._atomic import atomic_write
from fastmcmc._checks import Floats, show
from fastmcmc.io._coda import find_coda, read_coda
from fastmcmc.io._csv import write_csv
from fastmcmc.io._options import TableOptions
from fastmcmc.io._stan import StanFile, is_stan, parse_stan
from fastmcmc.io._table import parse_table
from fastmcmc.io._text import Source, decode, name_of, naming, read_bytes

# For each variable, the name in the file of each of its elements.
Spellings: TypeAlias = dict[str, dict[tuple[int, ...], str]]

_CHAIN_NAMES = ("chain", ".chain", "chain__")
_COUNTER_NAMES = ("draw", ".draw", "draw__", "iteration", ".iteration", "iter", "iter__")
_ELEMENT = re.compile(r"([^\[]+)\[([0-9]{1,9}(?:, ?[0-9]{1,9})*)\]|(.+?)((?:\.[0-9]{1,9})+)\.?")


@dataclass(frozen=True)
class Draws:
    """Draws read from another sampler's files.

    Attributes
    ----------
    values : dict of ndarray (chain, draw, ...)
        The columns ``mu.2.1`` and ``mu[2,1]`` become ``values["mu"][:, :, 1, 0]``. The numbers are
        not changed, so allocations from Stan, JAGS and R still count from 1.
    sampler : dict of ndarray (chain, draw)
        The columns whose names end in two underscores, such as ``lp__``.
    format : {"stan", "coda", "table"}
    first_index : dict of int
        For each variable, whether the file counts its elements from 0 or from 1.
    paths : list of str
        The files that were read, including those of CODA that were found beside the ones named.
    notes : list of str
        All that was left out or assumed. Show them to the user.
    """

    values: dict[str, Floats]
    sampler: dict[str, Floats]
    format: Literal["stan", "coda", "table"]
    first_index: dict[str, int]
    paths: list[str]
    notes: list[str]
    _spellings: Spellings = field(repr=False)
    _stan_files: list[StanFile] = field(repr=False)


def read_draws(sources: Source | Sequence[Source], options: TableOptions | None = None) -> Draws:
    """Read Stan CSV, JAGS CODA or tables with a row per draw.

    Parameters
    ----------
    sources : path, "-" for standard input, binary file, or a sequence of them
        Stan: a file per chain. CODA: the index file, its folder, or chain files. Tables: a file
        per chain, or a column called "chain".
    options : TableOptions, optional
        For tables.
    """
    several = isinstance(sources, Sequence) and not isinstance(sources, str | bytes)
    files: list[Source] = list(sources) if several else [sources]  # type: ignore[arg-type,list-item]
    if not files:
        raise ValueError("sources must name at least one file")
    if not isinstance(options, TableOptions | None):
        raise TypeError(
            f"options must be a TableOptions, got {show(options)}; give several files as one list"
        )
    paths = [Path(file) for file in files if isinstance(file, str | os.PathLike) and file != "-"]
    notes: list[str] = []
    stan_files: list[StanFile] = []
    kind: Literal["stan", "coda", "table"]
    if len(paths) == len(files) and (coda := find_coda(paths)):
        kind, (names, chains) = "coda", read_coda(*coda, notes)
        paths = [coda[0], *coda[1]]
    else:
        names, chains = _read_files(files, options, stan_files, notes)
        kind = "stan" if stan_files else "table"
    if kind != "table" and options not in (None, TableOptions()):
        raise ValueError("options for tables, such as --column, do not apply to Stan CSV or CODA")
    if len(set(lengths := [len(chain) for chain in chains])) > 1:
        raise ValueError(f"the chains must be equally long, but have {show(lengths)} draws")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"{name_of(files[0])}: more than one column is called {repeated[0]!r}")

    columns = dict(zip(names, np.moveaxis(np.stack(chains), -1, 0), strict=True))
    sampler = {name: columns.pop(name).copy() for name in names if name.endswith("__")}
    if not columns:
        raise ValueError(f"{name_of(files[0])}: there are no columns of parameters")
    spellings, values = _group(list(columns), notes), {}
    for variable, elements in spellings.items():
        values[variable] = np.empty((len(chains), lengths[0], *(i + 1 for i in max(elements))))
        for index, name in elements.items():
            values[variable][_at(index)] = columns[name]
    first = {
        variable: int(0 not in _split(elements[min(elements)])[1])
        for variable, elements in spellings.items()
    }
    notes = list(dict.fromkeys(notes))
    return Draws(values, sampler, kind, first, list(map(str, paths)), notes, spellings, stan_files)


def _read_files(
    files: list[Source], options: TableOptions | None, stan_files: list[StanFile], notes: list[str]
) -> tuple[list[str], list[Floats]]:
    names: list[str] = []
    chains: list[Floats] = []
    for count, file in enumerate(files):
        data = read_bytes(file)
        with naming(file):
            if count and is_stan(data) != bool(stan_files):
                raise ValueError("Stan CSV and other tables cannot be read together")
            if is_stan(data):
                stan = parse_stan(decode(data, None, notes))
                stan_files.append(stan)
                found, new = stan.names, [stan.values()]
                if stan.warmup:
                    notes.append(f"{stan.warmup:,} warm-up rows of each chain are left out")
            else:
                table = parse_table(data, options, infinite=True, keep_empty=True)
                notes += [f"{name_of(file)}: " * (len(files) > 1) + note for note in table.notes]
                if any("left out as text" in n and "'chain'" in n.lower() for n in table.notes):
                    raise ValueError("the column of chains must hold numbers")
                found, new = _split_chains(table.names, table.values)
            if count and found != names:
                if sorted(found) != sorted(names):
                    odd = show(sorted(set(found) ^ set(names)))
                    raise ValueError(f"its columns differ from those of {name_of(files[0])}: {odd}")
                new = [chain[:, [found.index(name) for name in names]] for chain in new]
        names, chains = names or found, chains + new
    return names, chains


def _split_chains(names: list[str], rows: Floats) -> tuple[list[str], list[Floats]]:
    kept = [j for j, name in enumerate(names) if name.lower() not in _CHAIN_NAMES + _COUNTER_NAMES]
    marks = [rows[:, j] for j, name in enumerate(names) if name.lower() in _CHAIN_NAMES]
    chain = marks[0] if marks else np.zeros(len(rows))
    _checks.refuse_entries("chain", chain, chain != np.floor(chain), "whole numbers")
    order = np.argsort(chain, kind="stable")
    starts = np.unique(chain[order], return_index=True)[1]
    return [names[j] for j in kept], np.split(rows[order][:, kept], starts[1:])


def _split(column: str) -> tuple[str, tuple[int, ...]]:
    """A column's variable and indices."""
    if not (match := _ELEMENT.fullmatch(column)):
        return column, ()
    return match[1] or match[3], tuple(map(int, re.findall("[0-9]+", match[2] or match[4])))


def _group(names: list[str], notes: list[str]) -> Spellings:
    """Gathers columns into arrays. Those that do not fill an array stay on their own."""
    found: dict[str, list[tuple[tuple[int, ...], str]]] = {}
    for name in names:
        variable, index = _split(name)
        found.setdefault(variable, []).append((index, name))
    spellings: Spellings = {}
    for variable, columns in found.items():
        base = 0 if any(0 in index for index, _ in columns) else 1
        elements = {tuple(i - base for i in index): name for index, name in columns}
        shape = [max(axis) + 1 for axis in zip(*elements, strict=False)]
        regular = all(len(index) == len(shape) for index in elements)
        clashes = bool(shape) and variable in names
        if regular and not clashes and math.prod(shape) == len(elements) == len(columns):
            spellings[variable] = elements
        else:
            notes.append(f"the columns of {variable!r} do not fill an array, and stay separate")
            spellings |= {name: {(): name} for _, name in columns}
    return spellings


def write_stan_csv(
    paths: PathLike | Sequence[PathLike], values: Mapping[str, ArrayLike], like: Draws
) -> None:
    """Write changed draws into copies of the Stan files that they came from.

    Comments, sampler columns and warm-up rows stay as they were, and one comment says so.

    Parameters
    ----------
    paths : a path for each chain
        None is replaced until all have been written.
    values : mapping of arrays (chain, draw, ...)
        New values for some or all of the variables of `like`.
    like : Draws
        What `read_draws` returned.
    """
    targets = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if like.format != "stan":
        raise ValueError("only draws read from Stan CSV can be written as such; write a table")
    if not len(like._stan_files) == len(targets) == len(set(map(os.path.realpath, targets))):
        raise ValueError(
            f"paths must name a different file for each of the {len(like._stan_files)} chains, "
            f"got {show(targets)}"
        )
    columns = _columns(values, like)
    with ExitStack() as stack:
        for chain, (target, stan) in enumerate(zip(targets, like._stan_files, strict=True)):
            file = stack.enter_context(atomic_write(target))
            file.write(stan.rewritten({name: column[chain] for name, column in columns.items()}))
            file.flush()


def write_draws_table(
    path: PathLike, values: Mapping[str, ArrayLike], like: Draws | None = None
) -> None:
    """Write draws as one CSV table, with the columns "chain" and "draw" counting from 1.

    Parameters
    ----------
    path : path
    values : mapping of arrays (chain, draw, ...)
        Elements are named as in ``mu[2,1]``, counting from 1.
    like : Draws, optional
        Supplies the column names, the sampler columns, and the variables that `values` leaves out.
    """
    columns = (like.sampler if like else {}) | _columns(values, like)
    chain, draw = np.indices(next(iter(columns.values())).shape).reshape(2, -1) + 1
    flat = [chain, draw, *(column.ravel() for column in columns.values())]
    write_csv(path, ["chain", "draw", *columns], flat)


def _columns(values: Mapping[str, ArrayLike], like: Draws | None) -> dict[str, Floats]:
    """An array (chain, draw) for each column of a file."""
    arrays = {name: _checks.floats(f"values[{name!r}]", array) for name, array in values.items()}
    if like:
        for name, array in arrays.items():
            if name not in like.values:
                raise ValueError(f"{name!r} is not among the variables {show(list(like.values))}")
            if array.shape != (shape := like.values[name].shape):
                raise ValueError(f"values[{name!r}] must have shape {shape}, got {array.shape}")
        arrays, spellings = like.values | arrays, like._spellings
    else:
        shapes = {name: array.shape for name, array in arrays.items()}
        if len({s[:2] for s in shapes.values()}) != 1 or any(
            len(s) < 2 or 0 in s for s in shapes.values()
        ):
            raise ValueError(f"values must hold arrays (chain, draw, ...) that agree, got {shapes}")
        if taken := [name for name in arrays if name.lower() in _CHAIN_NAMES + _COUNTER_NAMES]:
            raise ValueError(
                f"{taken[0]!r} names a column that counts the rows; rename the variable"
            )
        spellings = {
            name: {
                index: f"{name}[{','.join(str(i + 1) for i in index)}]" if index else name
                for index in np.ndindex(shape[2:])
            }
            for name, shape in shapes.items()
        }
    return {
        column: arrays[name][_at(index)]
        for name, elements in spellings.items()
        for index, column in elements.items()
    }


def _at(index: tuple[int, ...]) -> Any:
    """Selects one element in all chains and draws."""
    return (..., *index)
