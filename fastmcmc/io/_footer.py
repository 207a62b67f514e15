"""The lines below a table's data. A spreadsheet's totals would pass for more observations."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from fastmcmc._checks import Floats, show
from fastmcmc.io._cells import is_number, rows
from fastmcmc.io._layout import Layout

_TOTALS = r"(?:grand |sub-?)?totals?|sum|summe|gesamt|insgesamt|totale|totaal|suma|somme"
_STATISTICS = r"mean|average|avg|mittelwert|median|min(?:imum)?|max(?:imum)?|sd|std(?:ev)?|count"
_LABEL = re.compile(rf"\W*(?:({_TOTALS})|{_STATISTICS})\W*", re.IGNORECASE)
_LABEL_AND_MORE = re.compile(r"\W*(?:(?:grand )?total|sum|mean|average)[ :(=]", re.IGNORECASE)
_MOST_ROWS = 10
# "Max" may be a person and "SD" a state, so only these labels are enough on their own.
_TELLING = re.compile(rf"\W*(?:{_TOTALS}|mean|average|avg|mittelwert)\W*", re.IGNORECASE)


def _closing_lines(text: str, first: int) -> Iterator[tuple[int, str]]:
    """The start and the content of each line after `first` that is not blank, last first."""
    end = len(text)
    while end > first:
        start = text.rfind("\n", 0, end - 1) + 1
        if text[start:end].strip(' \t\n,;|"'):
            yield start, text[start:end]
        end = start


def without_lines(text: str, count: int) -> str:
    """Without its last `count` lines; blank ones do not count."""
    starts = [start for start, _ in islice(_closing_lines(text, 0), count)]
    return text[: starts[-1]] if starts else text


def find_footer(text: str, layout: Layout) -> tuple[int, list[str]]:
    """Where the closing rows of totals and means start, and the notes to give."""
    found: list[tuple[int, str]] = []
    notes = []

    def line_at(start: int) -> int:
        return text.count("\n", 0, start) + 1

    for start, line in islice(_closing_lines(text, layout.sample[0].end), _MOST_ROWS):
        cells = [cell for cell in next(rows(line, layout.delimiter)).cells if cell] or [""]
        label = next(filter(None, map(_LABEL.fullmatch, cells)), None)
        more = _LABEL_AND_MORE.match(cells[0])
        if label and any(map(is_number, cells)):
            if text.find(label[0], layout.start, start) < 0:
                found.append((start, label[0]))
                continue
            if label[1]:
                notes.append(
                    f"line {line_at(start)} and earlier rows labelled {label[0]!r} look like "
                    "totals, but are read as data"
                )
        elif more and layout.numeric and text.find(more[0], layout.start, start) < 0:
            raise ValueError(
                f"line {line_at(start)}, column 1: {show(cells[0])} could be a summary or data; "
                f"give --skip-footer {len(found) + 1} or --skip-footer {len(found)}"
            )
        break
    if not any(_TELLING.fullmatch(label) for _, label in found):
        return len(text), notes
    return found[-1][0], notes + [
        f"line {line_at(start)} ({label!r}) is skipped as a summary (--skip-footer 0 keeps it)"
        for start, label in reversed(found)
    ]


def ends_in_sums(values: Floats) -> bool:
    """Whether the last row, though it has no label, stands out and adds up those above."""
    last, above = values[-1], values[:-1]
    stands_out = np.abs(last) / 2 > np.abs(np.nan_to_num(above[:1000])).max(axis=0, initial=0)
    if len(above) < 5 or not stands_out.any():
        return False
    with np.errstate(all="ignore"):
        return bool(np.isclose(np.nansum(above, axis=0), last, 1e-4, 0)[stands_out].any())
