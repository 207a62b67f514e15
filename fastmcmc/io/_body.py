"""Reading a table's rows: block by block through NumPy, and cell by cell where NumPy cannot."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc._checks import Floats, show
from fastmcmc.io._cells import MISSING_NUMBER, Row, is_comment, is_number, rows, to_number
from fastmcmc.io._decimals import short_decimals
from fastmcmc.io._layout import Layout
from fastmcmc.io._options import TableOptions

BLOCK = 2**17  # characters


class Body:
    """The chosen columns of the rows below the header, and a tally of all that was not plain."""

    def __init__(self, text: str, layout: Layout, columns: list[int], options: TableOptions):
        self.text, self.layout, self.columns, self.options = text, layout, columns, options
        self.start, self.line = layout.start, layout.line
        self.width = len(layout.names)
        self.missing = MISSING_NUMBER | set(options.missing)
        self.detours = 0  # blocks in a row whose numbers were plain, but not short decimals
        self.events: Counter[str] = Counter()
        self.first_lines: dict[str, int] = {}
        self.last = len(text)  # blank lines that close the file are not worth a note
        while self.last and text[self.last - 1].isspace():
            self.last -= 1

    def notes(self) -> list[str]:
        return [
            f"line {self.first_lines[event]}{f' and {count - 1:,} more' * (count > 1)}: {event}"
            for event, count in self.events.items()
        ]

    def cells(self, stop: int) -> Iterator[tuple[int, list[str]]]:
        """Line numbers and chosen cells, up to the first row that ends at or after `stop`."""
        for row in rows(self.text, self.layout.delimiter, self.start, self.line):
            height = self.text.count("\n", row.start, row.end)
            self.start, self.line = row.end, row.line + height
            if height > 1:
                self._tally("a quoted cell runs over several lines", row.line)
            if self._is_data(row):
                yield row.line, [row.cells[j] if row.cells else "" for j in self.columns]
            if row.end >= stop:
                break

    def numbers(self, decimal: str | None, infinite: bool) -> Floats:
        blocks = [np.empty((0, len(self.columns)))]
        while self.start < len(self.text):
            stop = self.text.find("\n", self.start + BLOCK) + 1 or len(self.text)
            block = self._plain_block(self.text[self.start : stop], decimal)
            if block is not None and (infinite or not np.isinf(block).any()):
                self.start, self.line = stop, self.line + len(block)
            else:
                block = self._careful_block(stop, decimal, infinite)
            blocks.append(block)
        values = np.concatenate(blocks)
        for spelling in self.options.missing:
            code = to_number(spelling, decimal or ".", grouped=False)
            if code is not None:
                values[values == code] = np.nan
        return values

    def _tally(self, event: str, line: int) -> None:
        self.events[event] += 1
        self.first_lines.setdefault(event, line)

    def _is_data(self, row: Row) -> bool:
        cells = row.cells
        if not any(cells):
            could_be_missing = len(cells) >= self.width or self.width == 1
            if could_be_missing and ("" in self.options.missing or self.text[row.start] == '"'):
                return True
            if row.start < self.last:
                remedy = " (--missing '' reads it as missing)" * could_be_missing
                self._tally(f"a blank row is skipped{remedy}", row.line)
            return False
        if self.text[row.start] == "#" and is_comment(self.text[row.start : row.end - 1]):
            self._tally("a comment is skipped", row.line)
            return False
        if len(cells) < self.width or any(cells[self.width :]):
            column = min(len(cells), self.width) + 1
            spaced = self.layout.delimiter == " " and len(cells) < self.width
            remedy = "write NA in an empty cell" if spaced else "mend or delete the line"
            option = "--skip-footer" if row.end >= self.last else "--delimiter"
            raise ValueError(
                f"line {row.line}, column {column}: the row has {len(cells)} columns where the "
                f"table has {self.width}; {remedy}, or see {option}"
            )
        if cells == self.layout.names and self.layout.numeric and not any(map(is_number, cells)):
            self._tally("a repeat of the header is skipped", row.line)
            return False
        return True

    def _plain_block(self, block: str, decimal: str | None) -> Floats | None:
        """One row for each line, or None if anything in the block needs a closer look."""
        delimiter = self.layout.delimiter or "\0"
        if block.isspace() or not delimiter.isascii() or delimiter == decimal:
            return None
        if "#" in block and (block[0] == "#" or "\n#" in block):
            return None
        if delimiter == " " and not block.isascii():  # NumPy also cuts at no-break spaces
            return None
        if '"' in block:
            if not _quotes_enclose_cells(block, delimiter):
                return None
        elif self.detours < 8 and (delimiter != " " or len(set(self.columns)) == self.width):
            values = short_decimals(block, delimiter, decimal or ".", self.width, self.columns)
            if values is not None:
                self.detours = 0
                return values
        if decimal == ",":
            block = block.replace(".", "x").replace(",", ".")
        lines = block.split("\n")
        lines.pop()
        # A field for every column makes NumPy check the width of each row.
        chosen = set(self.columns)
        fields = [(f"c{j}", "f8" if j in chosen else "U0") for j in range(self.width)]
        whole = len(chosen) == self.width
        try:
            table: NDArray[Any] = np.loadtxt(
                lines,
                dtype=np.dtype(float if whole else fields),
                delimiter=None if delimiter == " " else delimiter,
                comments=None,
                quotechar='"',
                ndmin=2 if whole else 1,
            )
        except ValueError:
            return None
        if table.shape != ((len(lines), self.width) if whole else (len(lines),)):
            return None
        self.detours += 1
        if whole:
            return table if self.columns == sorted(chosen) else table[:, self.columns]
        return np.column_stack([table[f"c{j}"] for j in self.columns])

    def _careful_block(self, stop: int, decimal: str | None, infinite: bool) -> Floats:
        values = []
        for line, cells in self.cells(stop):
            for column, cell in zip(self.columns, cells, strict=True):
                if cell in self.missing:
                    values.append(math.nan)
                    continue
                value = to_number(cell, decimal or ".", grouped=False)
                if value is None:
                    value = self._unusual_number(cell, decimal, line, column)
                if not infinite and math.isinf(value):
                    raise self._complaint(cell, line, column, "is not finite", "")
                values.append(value)
        return np.array(values).reshape(-1, len(self.columns))

    def _unusual_number(self, cell: str, decimal: str | None, line: int, column: int) -> float:
        if cell.lower() in ("nan", "+nan", "-nan"):
            return math.nan
        value = to_number(cell, decimal or ".")
        if value is not None and (decimal or "," not in cell):
            self._tally("digits are read as grouped in thousands (see --decimal)", line)
            return value
        other = "." if decimal == "," else ","
        if to_number(cell, other) is not None:
            fault = f"does not have the decimal mark {decimal or '.'!r}"
            raise self._complaint(cell, line, column, fault, "--decimal to set the mark, or ")
        remedy = "--column to read other columns, or "
        if any(
            row.line == line and not any(map(is_number, row.cells))
            for row in self.layout.sample[:20]
        ):
            remedy = f"--skip-rows {line - 1} if the header is in this line, {remedy}"
        raise self._complaint(cell, line, column, "is not a number", remedy)

    def _complaint(self, cell: str, line: int, column: int, fault: str, remedy: str) -> ValueError:
        return ValueError(
            f"line {line}, {self.layout.describe(column)}: {show(cell)} {fault}; "
            f"give {remedy}--missing {show(cell)} if it marks a missing value"
        )


def _quotes_enclose_cells(block: str, delimiter: str) -> bool:
    """NumPy would read "1"2 as 12, and would close an open quote at the end of the block."""
    codes = np.frombuffer(block.encode("utf-8", "replace"), np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    outside = codes[np.concatenate([quotes[::2] - 1, quotes[1::2] + 1])]
    return len(quotes) % 2 == 0 and bool(((outside == ord(delimiter)) | (outside == 10)).all())
