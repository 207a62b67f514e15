"""Tables as people save them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fastmcmc._checks import Floats, flag, show
from fastmcmc.io._body import Body
from fastmcmc.io._cells import MISSING_NUMBER, MISSING_TEXT, fold, to_number
from fastmcmc.io._footer import ends_in_sums, find_footer, without_lines
from fastmcmc.io._layout import Layout, find_decimal, find_layout
from fastmcmc.io._options import TableOptions
from fastmcmc.io._text import Source, decode, naming, read_bytes
from fastmcmc.io._workbook import sheet_text


@dataclass(frozen=True)
class Table:
    """Columns read from a file.

    Attributes
    ----------
    values : ndarray (rows, columns)
        NaN is a missing value.
    names : list of str
        A column without a name is called "column N".
    levels : list of list of str, or None
        For categories: code i in column j stands for ``levels[j][i]``.
    notes : list of str
        All that was skipped, left out or assumed. Show them to the user.
    """

    values: Floats
    names: list[str]
    levels: list[list[str]] | None
    notes: list[str]


def read_table(
    source: Source,
    options: TableOptions | None = None,
    *,
    categorical: bool = False,
    verbatim: bool = False,
    without: Sequence[str | int] = (),
) -> Table:
    """Read columns of a text table or an xlsx workbook.

    Parameters
    ----------
    source : path, "-" for standard input, or binary file
    options : TableOptions, optional
    categorical : bool
        Read each column, text or numbers, as codes from 0 for its sorted distinct values.
    verbatim : bool
        As `categorical`, for ids: every spelling is a level, and only an empty cell is missing.
    without : sequence of str or int
        Columns that have another use. They are left out of the default, and cannot be chosen.

    Raises
    ------
    ValueError
        If the file is ambiguous or damaged. The message names the place and the remedy.
    """
    categorical, verbatim = flag("categorical", categorical), flag("verbatim", verbatim)
    without = TableOptions(columns=without).columns
    data = read_bytes(source)
    with naming(source):
        return parse_table(
            data, options, categorical=categorical or verbatim, verbatim=verbatim, without=without
        )


def parse_table(
    data: bytes,
    options: TableOptions | None,
    *,
    categorical: bool = False,
    verbatim: bool = False,
    without: Sequence[str | int] = (),
    infinite: bool = False,
    keep_empty: bool = False,
) -> Table:
    options = TableOptions() if options is None else options
    if not isinstance(options, TableOptions):
        raise TypeError(f"options must be a TableOptions, got {show(options)}")
    notes: list[str] = []
    if data.startswith(b"PK\x03\x04"):
        if options.delimiter is not None or options.encoding is not None:
            raise ValueError("--delimiter and --encoding do not apply to a workbook")
        text, options = sheet_text(data, options, notes), replace(options, delimiter="\t")
    elif options.sheet is not None:
        raise ValueError("--sheet applies to an xlsx workbook, and this is not one")
    else:
        text = decode(data, options.encoding, notes)

    layout = _layout_above_footer(text, options, notes)
    columns = [_find_column(layout, wanted, notes) for wanted in options.columns]
    others = {_find_column(layout, name, notes) for name in without}
    if twice := [j for j in columns if j in others]:
        raise ValueError(f"{layout.describe(twice[0])} has another use, so cannot be fitted too")
    columns = columns or _default_columns(layout, categorical, others, notes)
    body, levels = Body(layout.text, layout, columns, options), None
    if categorical:
        values, levels = _categories(body, verbatim)
    else:
        decimal = options.decimal or find_decimal(layout, columns)
        values = body.numbers(decimal, infinite)
    if not len(values):
        raise ValueError("there is no data below the header")
    notes += body.notes()
    if options.skip_footer is None and not categorical and ends_in_sums(values):
        notes.append("the last row is the sum of the others, but is read (see --skip-footer)")

    if (gaps := np.isnan(values)).any():
        if gaps.all():
            raise ValueError("every value is missing; check --column and --missing")
        counts = dict(zip(columns, gaps.sum(axis=0), strict=True))
        empty = [j for j in columns if counts[j] == len(values) and not options.columns]
        if keep_empty:  # except for the column that a delimiter at the end of each line makes
            closing = not layout.names[-1] and not any(row.cells[-1] for row in layout.sample)
            empty = [j for j in empty if closing and j == len(layout.names) - 1]
        if empty:
            notes.append(f"left out as empty: {_listed([layout.describe(j) for j in empty])}")
            kept = [i for i, j in enumerate(columns) if j not in empty]
            values, columns = values.take(kept, axis=1), [columns[i] for i in kept]
            levels = levels and [levels[i] for i in kept]
        if missing := [f"{counts[j]:,} in {layout.describe(j)}" for j in columns if counts[j]]:
            notes.append(f"missing values: {_listed(missing)}")
    return Table(values, [layout.names[j] or f"column {j + 1}" for j in columns], levels, notes)


def _layout_above_footer(text: str, options: TableOptions, notes: list[str]) -> Layout:
    if options.skip_footer is not None:
        return find_layout(without_lines(text, options.skip_footer), options, notes)
    found: list[str] = []
    layout = find_layout(text, options, found)
    end, footer = find_footer(layout.text, layout)
    if end < len(text):
        found = []
        layout = find_layout(text[:end], options, found)
    notes += found + footer
    return layout


def _listed(items: list[str], most: int = 12) -> str:
    return ", ".join(items[:most]) + f" and {len(items) - most} more" * (len(items) > most)


def _find_column(layout: Layout, wanted: str | int, notes: list[str]) -> int:
    names = layout.names
    numbered = [j for j in range(len(names)) if str(j + 1) == str(wanted).strip()]
    found = []
    if isinstance(wanted, str):
        found = [j for j, name in enumerate(names) if name == wanted]
        found = found or [j for j, name in enumerate(names) if fold(name) == fold(wanted)]
    if len(found) > 1:
        raise ValueError(
            f"--column {wanted!r} fits {_listed([layout.describe(j) for j in found])}; "
            "give its number instead"
        )
    if found and numbered and found != numbered:
        notes.append(f"--column {wanted} is taken as the name of column {found[0] + 1}")
    if found or numbered:
        return (found or numbered)[0]
    if not layout.has_header:
        raise ValueError(
            f"--column {wanted!r}: the table has no header; give a number from 1 to {len(names)}, "
            "or --header"
        )
    hint = ""
    if set(map(fold, str(wanted).split(","))) <= set(map(fold, names)):
        hint = "; give each name on its own, without commas"
    elif not (str(wanted) + "".join(names)).isascii():
        hint = "; if they are misspelt, give --encoding"
    listed = _listed([f"{j} {show(name)}" for j, name in enumerate(names, 1)], 40)
    raise ValueError(f"--column {wanted!r} is not among the columns {listed}{hint}")


def _default_columns(
    layout: Layout, categorical: bool, others: set[int], notes: list[str]
) -> list[int]:
    everything = range(len(layout.names))
    columns = list(everything) if categorical else sorted(layout.numeric + layout.empty)
    if not categorical and not layout.numeric:
        columns = []
    if len(columns) > 1 and columns[0] == 0 and not layout.names[0] and any(layout.names):
        if 0 not in layout.empty:
            notes.append("column 1 has no name and is left out as row names (see --column)")
        columns, everything = columns[1:], everything[1:]
    if not columns:
        row = layout.sample[0]
        raise ValueError(
            f"no column holds numbers: line {row.line}, {layout.describe(0)} is "
            f"{show(row.cells[0])}; check --delimiter, --skip-rows and --missing"
        )
    if not (columns := [j for j in columns if j not in others]):
        raise ValueError("no column is left to fit, as each has another use")
    if left_out := [layout.describe(j) for j in sorted(set(everything) - {*columns, *others})]:
        notes.append(f"left out as text: {_listed(left_out)} (see --column)")
    return columns


def _categories(body: Body, verbatim: bool) -> tuple[Floats, list[list[str]]]:
    cells = [row for _, row in body.cells(len(body.text))]
    values, all_levels = np.empty((len(cells), len(body.columns))), []
    given = {""} if verbatim else {"", *body.options.missing}
    for i in range(len(body.columns)):
        column = [row[i] for row in cells]
        spellings = set(column) - given
        decimal = body.options.decimal or ("," if any("," in s for s in spellings) else ".")
        numbers = {s: to_number(s, decimal, grouped=False) for s in spellings - MISSING_NUMBER}
        if numbers and None not in numbers.values() and not verbatim:
            # As numbers, 2 comes before 10, and 2.0 is 2.
            distinct = sorted({n for n in numbers.values() if n is not None})
            ranks: dict[float | None, int] = {n: rank for rank, n in enumerate(distinct)}
            codes = {s: ranks[n] for s, n in numbers.items()}
            levels = [repr(n).removesuffix(".0") for n in distinct]
        else:
            levels = sorted(
                spellings if body.options.missing or verbatim else spellings - MISSING_TEXT
            )
            codes = {level: code for code, level in enumerate(levels)}
        values[:, i] = [codes.get(cell, math.nan) for cell in column]
        all_levels.append(levels)
    return values, all_levels
