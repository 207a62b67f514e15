"""Writing CSV that a spreadsheet opens without running any of it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc import _checks
from fastmcmc._archive import PathLike
from fastmcmc._atomic import atomic_write
from fastmcmc.io._table import Table

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def write_labels(
    path: PathLike,
    labels: ArrayLike,
    membership: ArrayLike | None = None,
    *,
    data: Table | None = None,
    base: int = 0,
) -> None:
    """Write a CSV row for each observation: its data, its label and its membership.

    Parameters
    ----------
    path : path
    labels : array of int (n,)
        An image is flattened row by row. A masked label leaves its cell empty.
    membership : array (n, k), optional
    data : Table, optional
        Its columns come first. Text that a spreadsheet would take for a formula gets an
        apostrophe in front. A column with no levels holds numbers.
    base : {0, 1}
        The number that label 0 is written as.
    """
    base = _checks.integer("base", base, 0, 1)
    codes = label_array(labels) + base
    names, columns = ["label"], [np.ma.filled(codes.astype(float), np.nan).ravel()]
    if membership is not None:
        shares = _checks.floats("membership", membership)
        if shares.shape[:-1] != codes.shape:
            raise ValueError(
                f"membership must have the labels' shape {codes.shape} and then an axis of "
                f"components, got {shares.shape}"
            )
        names += [f"membership_{j + base}" for j in range(shares.shape[-1])]
        columns += list(shares.reshape(codes.size, -1).T)
    if data is not None:
        if len(data.values) != codes.size:
            raise ValueError(f"data has {len(data.values)} rows, but there are {codes.size} labels")
        given = list(data.values.T)
        for j, levels in enumerate(data.levels or []):
            if levels:
                cells = (text if _NUMBER.fullmatch(text) else text_cell(text) for text in levels)
                spelled = np.array([*cells, ""], object)
                given[j] = spelled[np.nan_to_num(given[j], nan=-1).astype(int)]
        while set(names) & set(data.names):
            names = [f"fit_{name}" for name in names]
        names, columns = data.names + names, given + columns
    write_csv(path, names, columns)


def label_array(labels: ArrayLike) -> np.ma.MaskedArray[Any, Any]:
    values = _checks.floats("labels", labels)
    masked = np.isnan(values)
    values = np.where(masked, 0, values)
    wrong = (values < 0) | (values >= 2**31) | (values != np.floor(values))
    _checks.refuse_entries("labels", values, wrong, "whole numbers from 0")
    if not values.size:
        raise ValueError("labels is empty")
    return np.ma.MaskedArray(values.astype(np.int32), masked)


def text_cell(text: str) -> str:
    if text.lstrip()[:1] in [*"=+-@\uff1d\uff0b\uff0d\uff20"] or text[:1] in ["\t", "\r"]:
        text = "'" + text
    # A spreadsheet set to another delimiter would cut here, whatever the quotes.
    for mark in ";\t":
        for sign in "=+-@":
            text = text.replace(mark + sign, f"{mark}'{sign}")
    plain = text.replace("_", "").replace(".", "").isalnum()
    return text if plain else '"' + text.replace('"', '""') + '"'


def number_cells(values: NDArray[Any], missing: str) -> list[str]:
    """The shortest spelling that reads back exactly; whole numbers have no decimal point."""
    return [missing if x != x else repr(x).removesuffix(".0") for x in values.tolist()]


def write_csv(
    path: PathLike, names: Sequence[str] | None, columns: Sequence[NDArray[Any]], missing: str = ""
) -> None:
    """Columns are numbers, or objects that `text_cell` has spelled."""
    header = [] if names is None else [",".join(map(text_cell, names))]
    texts = header + [cell for column in columns if column.dtype == object for cell in set(column)]
    with atomic_write(path) as file:
        if not all(text.isascii() for text in texts):  # Excel takes the mark as the sign of UTF-8
            file.write("\ufeff".encode())
        file.write(encode_lines(header))
        file.writelines(_blocks(columns, missing or '""' * (len(columns) == 1)))


def encode_lines(lines: Iterable[str]) -> bytes:
    return "".join(line + "\n" for line in lines).encode()


def _blocks(columns: Sequence[NDArray[Any]], missing: str) -> Iterator[bytes]:
    step = 2**18 // len(columns) + 1
    for start in range(0, len(columns[0]), step):
        parts = [column[start : start + step] for column in columns]
        cells = [part if part.dtype == object else number_cells(part, missing) for part in parts]
        yield encode_lines(map(",".join, zip(*cells, strict=True)))
