"""The options that settle what a table leaves open."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass

from fastmcmc import _checks

SINGLE_SPACE = "single-space"
_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": ""}


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read a table. Whatever is left at None is worked out from the file.

    Parameters
    ----------
    columns : sequence of str or int
        ``--column``: names, or numbers from 1. The default is every column of numbers.
    delimiter : str
        ``--delimiter``: a character, "comma", "semicolon", "tab", "space" (any run of blanks),
        "single-space" (two enclose an empty cell) or "none" (a single column).
    decimal : {".", ","}
        ``--decimal``. The other mark may then group thousands.
    encoding : str
        ``--encoding``: any text encoding that Python knows.
    header : bool
        ``--header`` or ``--no-header``: whether the table starts with column names.
    skip_rows : int
        ``--skip-rows``: the number of lines above the table and its header.
    skip_footer : int
        ``--skip-footer``: the number of lines below the table, blank ones apart.
    missing : sequence of str
        ``--missing``: spellings of a missing value. "" makes a blank row a missing value.
    sheet : str or int
        ``--sheet``: a workbook's sheet, by name or by number from 1.
    """

    columns: Sequence[str | int] = ()
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    skip_footer: int | None = None
    missing: Sequence[str] = ()
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        columns = tuple(
            column if isinstance(column, str) else _checks.integer("--column", column)
            for column in _several(self.columns)
        )
        object.__setattr__(self, "columns", columns)
        object.__setattr__(self, "missing", tuple(str(m).strip() for m in _several(self.missing)))
        if self.delimiter not in (None, SINGLE_SPACE):
            mark = _DELIMITERS.get(self.delimiter or "", self.delimiter)
            if not isinstance(mark, str) or len(mark) > 1 or mark.isalnum() or mark in [*'"\r\n.-']:
                raise ValueError(
                    "--delimiter must be a separating character, comma, semicolon, tab, space, "
                    f"single-space or none; got {_checks.show(self.delimiter)}"
                )
            object.__setattr__(self, "delimiter", mark)
        _checks.choice("--decimal", self.decimal, (None, ".", ","))
        if self.header is not None:
            object.__setattr__(self, "header", _checks.flag("--header", self.header))
        if self.skip_rows is not None:
            _checks.integer("--skip-rows", self.skip_rows, 0)
        if self.skip_footer is not None:
            _checks.integer("--skip-footer", self.skip_footer, 0)
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise ValueError(
                    "--encoding must name a text encoding, such as utf-8, utf-16 or cp1252; "
                    f"got {_checks.show(self.encoding)}"
                ) from None


def _several(value: object) -> Sequence[object]:
    if value is None:
        return ()
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        return (value,)
    return tuple(value)
