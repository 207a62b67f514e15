"""Empty cells in a table whose columns are set apart by spaces, where they leave no mark."""

import re

import numpy as np

from fastmcmc.io._cells import Row, is_number

_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_QUOTED_OR_SPACE = re.compile(rf"({_QUOTED.pattern})| ")


def spaces_to_tabs(text: str, start: int) -> str:
    """From `start` on, every space outside quotes becomes a delimiter of its own."""
    if '"' not in text:
        return text[:start] + text[start:].replace(" ", "\t")
    return text[:start] + _QUOTED_OR_SPACE.sub(lambda match: match[1] or "\t", text[start:])


def find_single_spaces(text: str, sample: list[Row]) -> int | None:
    """Where a table starts in which each space ends a cell, so that two enclose an empty one.

    `sample` is cut at runs of blanks. Raises if the columns of its cells are in doubt.
    """
    numbered = [i for i, row in enumerate(sample) if any(map(is_number, row.cells))]
    if len(numbered) < 2:
        return None
    lines = [
        _QUOTED.sub(lambda match: "x" * len(match[0]), text[row.start : row.end - 1])
        for row in sample
    ]
    # Titles may hold numbers too, so the table is the last run of lines with as many spaces.
    first = len(lines) - 1
    while first and lines[first - 1].count(" ") == lines[-1].count(" "):
        first -= 1
    data = [i for i in numbered if i >= first]
    if any("\t" in line for line in lines[first:]):
        return None
    patterns = {i: tuple(map(bool, lines[i].split(" "))) for i in range(first, len(lines))}
    if 2 * len(data) > len(numbered) and len({patterns[i] for i in data}) > 1:
        if any(map(all, patterns.values())):
            return sample[first].start
        if len(data) == len(numbered) and not _aligned([lines[i] for i in data]):
            raise _doubt(sample[next(i for i in data if patterns[i] != patterns[data[0]])])
    if _bands([lines[i] for i in numbered]) > max(len(sample[i].cells) for i in numbered):
        raise ValueError(
            f"from line {sample[numbered[0]].line} on, the cells line up in more columns than any "
            "row fills; write NA in the empty cells, or give --delimiter space if there are none"
        )
    return None


def _aligned(lines: list[str]) -> bool:
    spans = [[match.span() for match in re.finditer(r"\S+", line)] for line in lines]
    return any(len({tuple(span[side] for span in row) for row in spans}) == 1 for side in (0, 1))


def _bands(lines: list[str]) -> int:
    """The stretches of positions, set apart by blanks in every line, that two lines or more use."""
    if any("\t" in line for line in lines):
        return 0
    used = np.zeros(max(map(len, lines)) + 1, int)
    for line in lines:
        used[: len(line)] += np.frombuffer(line.encode("ascii", "replace"), np.uint8) != ord(" ")
    starts = np.flatnonzero(np.diff(used > 0, prepend=False) & (used > 0))
    return int((np.maximum.reduceat(used, starts) > 1).sum())


def _doubt(row: Row) -> ValueError:
    return ValueError(
        f"line {row.line}: its extra spaces could be padding or empty cells; give "
        "--delimiter space for padding, or --delimiter single-space for empty cells"
    )
