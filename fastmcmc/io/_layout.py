"""Working out a table's delimiter, header and decimal mark from its first rows."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice

from fastmcmc._checks import show
from fastmcmc.io._blanks import find_single_spaces, spaces_to_tabs
from fastmcmc.io._cells import MISSING_NUMBER, Row, fold, is_comment, is_number, rows, to_number
from fastmcmc.io._options import SINGLE_SPACE, TableOptions

_SAMPLE_ROWS = 1000
_SAMPLE_CELLS = 10_000
_FEWEST_ROWS = 40  # however wide they are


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
        delimiter = _find_delimiter(text, start, line, options, notes)
        if delimiter in ("", " "):
            table = find_single_spaces(text, _sample(text, " ", start, line))
            if table is not None:
                text, delimiter = spaces_to_tabs(text, table), "\t"
                notes.append("each space ends a cell, so some cells are empty (see --delimiter)")
    elif delimiter == SINGLE_SPACE:
        text, delimiter = spaces_to_tabs(text, start), "\t"
    sample = _sample(text, delimiter, start, line)
    if not sample:
        raise ValueError("there is no data" + " after --skip-rows" * bool(options.skip_rows))

    missing = MISSING_NUMBER | set(options.missing)
    width = _usual_width(sample)
    numeric = _numeric_columns(sample, width, missing)
    first = _first_data_row(sample, width, numeric, missing, options)
    above, body = sample[:first], sample[first:]
    if not body:
        raise ValueError(f"there is no data below the header in line {above[-1].line}")
    names = _names(text, above[-1], body, delimiter, width) if above else None
    if names is None:
        start, line = (above[-1].end, above[-1].line + 1) if above else (start, line)
        names = _commented_names(text[start : body[0].start], delimiter, width, options)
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


def _sample(text: str, delimiter: str, start: int, line: int) -> list[Row]:
    sample, cells = [], 0
    for row in rows(text, delimiter, start, line):
        if any(row.cells) and not is_comment(text[row.start : row.end - 1]):
            sample.append(row)
            cells += len(row.cells)
        if len(sample) >= (_FEWEST_ROWS if cells > _SAMPLE_CELLS else _SAMPLE_ROWS):
            break
    return sample


def _usual_width(sample: list[Row]) -> int:
    """The commonest width of the rows with numbers; in a tie, the widest."""
    data = [row for row in sample if any(map(is_number, row.cells))] or sample
    widths = Counter(len(row.cells) for row in data)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _digits_read(sample: list[Row]) -> int:
    """How much of the text a delimiter turns into numbers."""
    cells = (cell for row in sample[:100] for cell in row.cells)
    return sum(sum(map(str.isdigit, cell)) for cell in cells if is_number(cell))


def _find_delimiter(
    text: str, start: int, line: int, options: TableOptions, notes: list[str]
) -> str:
    whole = _sample(text, "", start, line)
    head = text[: whole[-1].end] if whole else ""
    samples = {mark: _sample(text, mark, start, line) for mark in "\t;|, " if mark in head}
    widths = {mark: _usual_width(sample) for mark, sample in samples.items()}
    marks = [mark for mark in "\t;|," if widths.get(mark, 0) > 1]
    best = max(marks, key=lambda mark: _digits_read(samples[mark]), default="")
    if best == "\t" and " " in samples and _digits_read(samples[" "]) > _digits_read(samples[best]):
        ragged = len({len(row.cells) for row in samples[best][1:]}) > 1
        best = " " if ragged and _usual_width(samples[" "][1:]) > 1 else best
    if best not in ("", ","):
        return best

    blanks, spaced = samples.get(" ", []), widths.get(" ", 0)
    has_numbers = _digits_read(blanks) > 0
    even = all(len(row.cells) == spaced for row in blanks)
    other = " " if spaced > 1 and (has_numbers or even) else ""
    if not best:
        return other
    return _comma_or(other, blanks if other else whole, samples[","], options, notes)


def _comma_or(
    other: str, uncut: list[Row], cut: list[Row], options: TableOptions, notes: list[str]
) -> str:
    """Whether the commas separate columns, or are the decimal marks of a table cut at `other`."""
    data = [row for row in uncut if any(map(is_number, row.cells))]
    if not data:
        return ","
    first, width = data[0].line, _usual_width(cut)
    with_commas = [
        (row, j) for row in uncut for j, cell in enumerate(row.cells) if "," in cell
        if row.line >= first
    ]  # fmt: skip
    if not with_commas or not all(is_number(row.cells[j]) for row, j in with_commas):
        return ","
    above = [row for row in cut if row.line < first][-1:]
    if options.decimal == ".":  # the commas can still group thousands
        grouped = all(to_number(row.cells[j], ".") is not None for row, j in with_commas)
        return other if grouped and (other or (above and len(above[0].cells) == 1)) else ","
    if options.decimal:
        return other
    top = [row for row in uncut if row.line < first][-1:]
    words = " ".join(top[0].cells) if top else ""
    if above and len(above[0].cells) == width:
        if ", " not in words:  # "Velocity, km/s" may well be one name
            notes.append("commas are read as delimiters, not as decimal marks (see --decimal)")
            return ","
    elif (top and (top[0].line == first - 1 or other or " " not in words)) or (
        other and all(is_number(c) or c in MISSING_NUMBER for row in data for c in row.cells)
    ):
        notes.append("commas are read as part of the numbers (see --delimiter)")
        return other
    row, j = with_commas[0]
    raise ValueError(
        f"line {row.line}, column {j + 1}: {show(row.cells[j])} could be one number or two; "
        "give --decimal , for one or --delimiter , for two"
    )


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


def _first_data_row(
    sample: list[Row],
    width: int,
    numeric: list[int],
    missing: Collection[str],
    options: TableOptions,
) -> int:
    """Its place in the sample. The row before is the header, unless `_names` finds it a title."""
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


def _names(text: str, header: Row, body: list[Row], delimiter: str, width: int) -> list[str] | None:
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


def _commented_names(
    top: str, delimiter: str, width: int, options: TableOptions
) -> list[str] | None:
    """numpy.savetxt writes the header as a comment."""
    last = top.rstrip().rpartition("\n")[2]
    if options.header is None and is_comment(last):
        for row in islice(rows(last.lstrip("# ") + "\n", delimiter), 1):
            if len(row.cells) == width and not any(map(is_number, row.cells)):
                return row.cells
    return None
