"""Cutting text into rows and cells, and what a single cell means."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

# A word such as "none" or "-" can be a category, so text has fewer spellings than numbers.
MISSING_TEXT = frozenset(["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "?", "."])
MISSING_NUMBER = MISSING_TEXT | {
    *["na", "n.a.", "N.A.", "#NA", "#NV", "NAN", "-nan", "+nan", "-NaN", "null", "Null", "\\N"],
    *["None", "none", "missing", "Missing", "MISSING", "..", "-", "--", "\u2013", "\u2014"],
}

_EXPONENT = r"(?:[eEdD][-+]?[0-9]+)?"
_PLAIN = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}|(?i:inf|infinity))",
        re.ASCII,
    )
    for mark in ".,"
}
_GROUPED = {
    mark: re.compile(
        rf"[-+]?[1-9][0-9]{{0,2}}([{other} '\u2019\xa0\u2009\u202f])[0-9]{{3}}(?:\1[0-9]{{3}})*"
        rf"(?:[{mark}][0-9]+)?"
    )
    for mark, other in (".,", ",.")
}


class Row(NamedTuple):
    line: int  # counts from 1
    cells: list[str]
    start: int  # positions in the text
    end: int


def to_number(cell: str, decimal: str, *, grouped: bool = True) -> float | None:
    cell = cell.replace("\u2212", "-")
    if _PLAIN[decimal].fullmatch(cell):
        return float(cell.replace(",", ".").lower().replace("d", "e"))
    if grouped and (match := _GROUPED[decimal].fullmatch(cell)):
        return float(cell.replace(match[1], "").replace(",", "."))
    return None


def is_number(cell: str) -> bool:
    return to_number(cell, ".") is not None or to_number(cell, ",") is not None


def is_comment(line: str) -> bool:
    """Not every # starts one: #N/A and #DIV/0! are values, and #12 may name a row."""
    return line.startswith(("# ", "##")) or line == "#"


def fold(name: str) -> str:
    """What is left of a name when case and padding are ignored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def rows(text: str, delimiter: str, start: int = 0, line: int = 1) -> Iterator[Row]:
    """The rows from `start` on. An empty line has no cells; a comment is a single cell.

    The delimiter " " stands for any run of blanks, and "" for a single column. A quote that does
    not enclose a whole cell is an ordinary character.
    """
    pattern = _cell_pattern(delimiter)
    while start < len(text):
        end = text.index("\n", start) + 1
        content, height = text[start : end - 1], 1
        if is_comment(content):
            cells = [content]
        elif '"' in content:
            cells, end = _quoted_row(text, start, pattern)
            height = text.count("\n", start, end)
        elif delimiter == " ":
            cells = [cell for cell in content.replace("\t", " ").split(" ") if cell.strip()]
        elif delimiter and delimiter in content:
            cells = [cell.strip() for cell in content.split(delimiter)]
        else:
            cells = [content] if (content := content.strip()) else []
        yield Row(line, cells, start, end)
        start, line = end, line + height


def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    pad = " *+" if delimiter == "\t" else r"[ \t]*+"
    quoted, mark = r'"((?:[^"]++|"")*+)"', re.escape(delimiter)
    if delimiter == " ":
        return re.compile(rf"{pad}(?:{quoted}(?=[ \t\n])|([^ \t\n]*+)){pad}(\n?)")
    return re.compile(rf"{pad}(?:{quoted}{pad}|([^{mark}\n]*+))([{mark}\n])")


def _quoted_row(text: str, position: int, pattern: re.Pattern[str]) -> tuple[list[str], int]:
    cells = []
    while match := pattern.match(text, position):
        quoted, bare, ending = match.groups()
        cells.append((bare if quoted is None else quoted.replace('""', '"')).strip())
        position = match.end()
        if ending == "\n":
            break
    return cells, position
