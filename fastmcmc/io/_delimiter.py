"""Working out what separates a table's cells, from a sample of its first rows."""

from collections import Counter

from fastmcmc._checks import show
from fastmcmc.io._cells import MISSING_NUMBER, Row, is_comment, is_number, rows, to_number
from fastmcmc.io._options import TableOptions

_SAMPLE_ROWS = 1000
_SAMPLE_CELLS = 10_000
_FEWEST_ROWS = 40  # however wide they are


def sample_rows(text: str, delimiter: str, start: int, line: int) -> list[Row]:
    sample, cells = [], 0
    for row in rows(text, delimiter, start, line):
        if any(row.cells) and not is_comment(text[row.start : row.end - 1]):
            sample.append(row)
            cells += len(row.cells)
        if len(sample) >= (_FEWEST_ROWS if cells > _SAMPLE_CELLS else _SAMPLE_ROWS):
            break
    return sample


def usual_width(sample: list[Row]) -> int:
    """The commonest width of the rows with numbers; in a tie, the widest."""
    data = [row for row in sample if any(map(is_number, row.cells))] or sample
    widths = Counter(len(row.cells) for row in data)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _digits_read(sample: list[Row]) -> int:
    """How much of the text a delimiter turns into numbers."""
    cells = (cell for row in sample[:100] for cell in row.cells)
    return sum(sum(map(str.isdigit, cell)) for cell in cells if is_number(cell))


def find_delimiter(
    text: str, start: int, line: int, options: TableOptions, notes: list[str]
) -> str:
    whole = sample_rows(text, "", start, line)
    head = text[: whole[-1].end] if whole else ""
    samples = {mark: sample_rows(text, mark, start, line) for mark in "\t;|, " if mark in head}
    widths = {mark: usual_width(sample) for mark, sample in samples.items()}
    marks = [mark for mark in "\t;|," if widths.get(mark, 0) > 1]
    best = max(marks, key=lambda mark: _digits_read(samples[mark]), default="")
    if best == "\t" and " " in samples and _digits_read(samples[" "]) > _digits_read(samples[best]):
        ragged = len({len(row.cells) for row in samples[best][1:]}) > 1
        best = " " if ragged and usual_width(samples[" "][1:]) > 1 else best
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
    first, width = data[0].line, usual_width(cut)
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
