"""A table's layout, put together from its first rows: delimiter, names, columns, decimal mark."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from fastmcmc._checks import show
from fastmcmc.io._blanks import find_single_spaces, spaces_to_tabs
from fastmcmc.io._cells import MISSING_NUMBER, Row, is_number, to_number
from fastmcmc.io._delimiter import find_delimiter, sample_rows, usual_width
from fastmcmc.io._header import commented_names, first_data_row, header_names
from fastmcmc.io._options import SINGLE_SPACE, TableOptions


@dataclass
class Layout:
    text: str  # as given, except that single spaces between cells have become tabs
    delimiter: str
    names: list[str]  # "" for a column that has none
    has_header: bool
    numeric: list[int]
    empty: list[int]  # columns with nothing in the sample
    start: int  # where the data begin in the text
    line: int
    sample: list[Row]

    def describe(self, column: int) -> str:
        name = self.names[column]
        return f"column {column + 1}" + (f" ({show(name)})" if name else "")


def find_layout(text: str, options: TableOptions, notes: list[str]) -> Layout:
    start, line, delimiter = 0, 1, options.delimiter
    while line <= (options.skip_rows or 0) and start < len(text):
        start, line = text.index("\n", start) + 1, line + 1
    if hint := re.compile(r'"?sep=([^\w"\n])"?[,;\t]*\n').match(text, start):  # Excel's
        start, line = hint.end(), line + 1
        delimiter = hint[1] if delimiter is None else delimiter
    if delimiter is None:
        delimiter = find_delimiter(text, start, line, options, notes)
        if delimiter in ("", " "):
            table = find_single_spaces(text, sample_rows(text, " ", start, line))
            if table is not None:
                text, delimiter = spaces_to_tabs(text, table), "\t"
                notes.append("each space ends a cell, so some cells are empty (see --delimiter)")
    elif delimiter == SINGLE_SPACE:
        text, delimiter = spaces_to_tabs(text, start), "\t"
    sample = sample_rows(text, delimiter, start, line)
    if not sample:
        raise ValueError("there is no data" + " after --skip-rows" * bool(options.skip_rows))

    missing = MISSING_NUMBER | set(options.missing)
    width = usual_width(sample)
    numeric = _numeric_columns(sample, width, missing)
    first = first_data_row(sample, width, numeric, missing, options)
    above, body = sample[:first], sample[first:]
    if not body:
        raise ValueError(f"there is no data below the header in line {above[-1].line}")
    names = header_names(text, above[-1], body, delimiter, width) if above else None
    if names is None:
        start, line = (above[-1].end, above[-1].line + 1) if above else (start, line)
        names = commented_names(text[start : body[0].start], delimiter, width, options)
        if names is None and options.header is None:
            notes.append(f"line {body[0].line} is read as data, not as names (see --header)")
    else:
        header = above.pop()
        start, line = header.end, header.line + text.count("\n", header.start, header.end)
        if not numeric and options.header is None:
            notes.append(f"line {header.line} is read as names, not as data (see --no-header)")
    for row in above:
        title = show(text[row.start : row.end].strip())
        notes.append(f"line {row.line} ({title}) is skipped as a title (see --skip-rows)")

    width = width if names is None else len(names)
    body = [row for row in body if len(row.cells) >= width] or body
    filled = {j for row in body for j, cell in enumerate(row.cells) if cell not in missing}
    empty = [j for j in range(width) if j not in filled]
    numeric = _numeric_columns(body, width, missing)
    return Layout(
        text, delimiter, names or [""] * width, names is not None, numeric, empty, start, line, body
    )


def find_decimal(layout: Layout, columns: list[int]) -> str | None:
    """The decimal mark that the numbers prove, or None if they prove neither."""
    doubtful = None
    for group in (columns, layout.numeric):
        for row in layout.sample:
            for j in group:
                cell = row.cells[j] if j < len(row.cells) else ""
                point, comma = to_number(cell, "."), to_number(cell, ",")
                if (point is None) != (comma is None):
                    return "," if point is None else "."
                if point != comma and group is columns and ("," in cell or layout.delimiter == ";"):
                    doubtful = doubtful or (
                        f"line {row.line}, {layout.describe(j)}: {cell!r} could be {point:g} or "
                        f"{comma:g}; give --decimal . or --decimal ,"
                    )
    if doubtful:
        raise ValueError(doubtful)
    return None


def _numeric_columns(sample: list[Row], width: int, missing: Collection[str]) -> list[int]:
    """The columns with at least as many numbers as different words, from their first number on."""
    numeric = []
    for j in range(width):
        numbers, words = 0, set()
        for row in sample:
            if len(row.cells) >= width and (cell := row.cells[j]) not in missing:
                if is_number(cell):
                    numbers += 1
                elif numbers or row.line > sample[min(len(sample) - 1, 5)].line:
                    words.add(cell)
        if numbers and numbers >= len(words):
            numeric.append(j)
    return numeric
