"""Telling a table's titles, its header and its first row of data apart."""

import re
from collections.abc import Collection
from itertools import islice

from fastmcmc._checks import show
from fastmcmc.io._cells import Row, fold, is_comment, is_number, rows
from fastmcmc.io._options import TableOptions


def first_data_row(
    sample: list[Row],
    width: int,
    numeric: list[int],
    missing: Collection[str],
    options: TableOptions,
) -> int:
    """Its place in the sample. The row before is the header, or else a title."""
    if options.header is False:
        return 0
    if options.header and options.skip_rows is not None:
        return 1
    if not numeric:
        return _first_text_row(sample, width, options)

    def words(row: Row) -> list[int]:
        cells = row.cells + [""] * width
        return [j for j in numeric if cells[j] not in missing and not is_number(cells[j])]

    def has_number(row: Row) -> bool:
        return any(is_number(row.cells[j]) for j in numeric if j < len(row.cells))

    def is_data(row: Row) -> bool:
        return has_number(row) or (len(row.cells) >= width and not words(row))

    full = [i for i, row in enumerate(sample) if len(row.cells) >= width and has_number(row)]
    first = next((i for i in full if not words(sample[i])), full[0] if full else 0)
    while first and is_data(sample[first - 1]):
        first -= 1
    if options.skip_rows is not None:
        first = 0 if is_data(sample[0]) else 1
    if first and (len(sample[first - 1].cells) > 1 or width == 1 or not words(sample[first])):
        if options.header and len(sample[first - 1].cells) < width - 1:
            return first + 1
        _check_header(sample[:first], width, words(sample[first - 1]), options)
        return first
    if options.header:
        return first + 1
    row = sample[first]
    doubtful = words(row) or _counting_columns(sample[first:], numeric)
    if doubtful:
        raise _header_doubt(row, doubtful[0])
    return first


def _first_text_row(sample: list[Row], width: int, options: TableOptions) -> int:
    """Without numbers to go by, the first full row holds names unless its words come again."""
    top = 0
    if options.skip_rows is None:
        full = (i for i, row in enumerate(sample) if sum(map(bool, row.cells)) >= min(width, 2))
        top = next(full, 0)
    cells = sample[top].cells
    recurs = any(
        a and a == b for row in sample[top + 1 :] for a, b in zip(cells, row.cells, strict=False)
    )
    named = {fold(str(column)) for column in options.columns} & set(map(fold, cells))
    return top + bool(options.header or named or not recurs)


def _counting_columns(body: list[Row], numeric: list[int]) -> list[int]:
    """Names such as 0, 1, 2 or 2019, 2020 stand out above numbers that are never whole."""
    top = body[0].cells
    named = [j for j in numeric if j < len(top) and top[j]]
    if len(body) < 3 or not named or not all(re.fullmatch("[0-9]{1,4}", top[j]) for j in named):
        return []
    counts = [int(top[j]) for j in named]
    if counts != list(range(counts[0], counts[0] + len(counts))) or (counts[0] and len(counts) < 2):
        return []
    whole = {j for row in body[1:] for j, cell in enumerate(row.cells) if cell.isdigit()}
    return [j for j in named if j not in whole or top[0] == ""]


def _check_header(above: list[Row], width: int, words: list[int], options: TableOptions) -> None:
    """Refuses a header that may be a damaged row of data, and a title that may be the header."""
    *titles, header = above
    if options.header is None and words:
        spoilt = r"[^\w\s]{0,2} ?[0-9][0-9.,]* ?[^0-9]{0,3}[0-9]*"  # <0.1, 12kg, 1.2.3
        if all(re.fullmatch(spoilt, header.cells[j][:40]) for j in words):
            raise _header_doubt(header, words[0])
    named = options.header or {fold(str(c)) for c in options.columns} & set(map(fold, header.cells))
    for title in titles:
        adjacent = title.line == header.line - 1 and len(title.cells) == width and not named
        namelike = all(title.cells[1:]) and " " not in title.cells[0]
        if is_number(title.cells[0]) or (adjacent and namelike):
            column = words[0] if words else 0
            raise ValueError(
                f"line {header.line}, column {column + 1}: {show(header.cells[column])} could be "
                f"a name or a value below line {title.line}; give --skip-rows {header.line - 1} "
                "if it is a name, or --missing if it marks a missing value"
            )


def _header_doubt(row: Row, column: int) -> ValueError:
    return ValueError(
        f"line {row.line}, column {column + 1}: {show(row.cells[column])} could be a name or a "
        f"value; give --header or --no-header (or --skip-rows {row.line} if the line is a title)"
    )


def header_names(
    text: str, header: Row, body: list[Row], delimiter: str, width: int
) -> list[str] | None:
    """The column names in the row above the data, or None if that row is a title."""
    names, content = header.cells, text[header.start : header.end].strip()
    if delimiter == " " and len(names) != width:  # aligned columns whose names have spaces
        names = max(names, re.split(r"\s{2,}|\t", content), key=lambda cells: len(cells) == width)
    if len(names) >= width and not any(names[width:]):
        return names[:width]
    if all(not any(row.cells[len(names) :]) for row in body) and len(names) < width:
        return names  # the rows end in a delimiter
    labels = [row.cells[0] for row in body]
    counted = len(labels) > 2 and labels == [
        str(i + (labels[0] == "1")) for i in range(len(labels))
    ]
    quoted = content.startswith('"') and text[body[0].start] == '"'
    if len(names) == width - 1 and (counted or quoted) and (len(names) > 1 or " " not in content):
        return ["", *names]  # R and pandas leave the column of row names without a name
    if len(names) == 1 and (delimiter != " " or body[0].line > header.line + 1):
        return None
    raise ValueError(
        f"line {header.line} has {len(names)} columns, but the rows below have {width}; give "
        f"--skip-rows {header.line} if it is a title, or else --delimiter"
    )


def commented_names(
    top: str, delimiter: str, width: int, options: TableOptions
) -> list[str] | None:
    """numpy.savetxt writes the header as a comment."""
    last = top.rstrip().rpartition("\n")[2]
    if options.header is None and is_comment(last):
        for row in islice(rows(last.lstrip("# ") + "\n", delimiter), 1):
            if len(row.cells) == width and not any(map(is_number, row.cells)):
                return row.cells
    return None
