"""Cutting work on arrays into pieces, which bounds its memory and lets Ctrl-C in."""

from collections.abc import Iterator

CELLS_PER_CHUNK = 2**22


def chunks(count: int, cells_each: int) -> Iterator[slice]:
    step = max(1, CELLS_PER_CHUNK // cells_each)
    return (slice(first, min(first + step, count)) for first in range(0, count, step))
