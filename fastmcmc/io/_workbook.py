"""A sheet of an xlsx workbook as tab-separated text, a line per row."""

import io
import warnings
import zipfile
from typing import Any

from fastmcmc import _checks
from fastmcmc.io._cells import fold, is_number
from fastmcmc.io._options import TableOptions


def sheet_text(data: bytes, options: TableOptions, notes: list[str]) -> str:
    if b"[Content_Types].xml" not in data and b".npy" in data:
        raise ValueError("the file is a saved fit or an archive of arrays, not a table")
    _checks.optional_module("openpyxl", "xlsx")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        _checks.require_memory("this workbook", 4 * unpacked, "save the sheet as CSV")
        sheets = _read_sheets(data)
    except MemoryError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(
            f"the file is not a readable xlsx workbook ({error}); save it as CSV"
        ) from None
    rows = sheets[_choose(sheets, options.sheet, notes)]
    width = max(map(len, rows), default=0)
    _checks.require_memory("this sheet", 16 * width * len(rows), "delete its stray cells")
    return "".join(
        "\t".join([_spell(cell, options.decimal) for cell in row] + [""] * (width - len(row)))
        + "\n"
        for row in rows
    )


def _read_sheets(data: bytes) -> dict[str, list[list[Any]]]:
    sheets = _load(data, results=False)
    formulas = [
        (name, i, j)
        for name, rows in sheets.items()
        for i, row in enumerate(rows)
        for j, cell in enumerate(row)
        if hasattr(cell, "ref") or (isinstance(cell, str) and cell.startswith("="))
    ]
    if formulas:
        results = _load(data, results=True)
        for name, i, j in formulas:
            result = results[name][i][j]
            sheets[name][i][j] = "=(never calculated)" if result is None else result
    for rows in sheets.values():
        for row in rows:
            while row and row[-1] is None:
                row.pop()
        while rows and not rows[-1]:
            rows.pop()
    return sheets


def _load(data: bytes, *, results: bool) -> dict[str, list[list[Any]]]:
    import openpyxl

    sheets = {}
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs declare too few rows
            sheets[sheet.title] = [
                [
                    "" if cell.value is None and cell.data_type == "str" else cell.value
                    for cell in row
                ]
                for row in sheet.iter_rows()
            ]
    return sheets


def _choose(sheets: dict[str, list[list[Any]]], wanted: str | int | None, notes: list[str]) -> str:
    names = list(sheets)
    if wanted is None:
        found = [name for name in names if sheets[name]]
        numeric = [
            name
            for name in found
            if any(is_number(str(cell).strip()) for row in sheets[name] for cell in row)
        ]
        if len(found) > 1 and len(numeric) == 1:
            notes.append(f"sheet {numeric[0]!r} is read, as only it holds numbers (see --sheet)")
            return numeric[0]
        if len(found) > 1:
            raise ValueError(f"the sheets {found} all hold something; choose one with --sheet")
        if not found:
            raise ValueError("the workbook is empty")
        return found[0]
    found = [name for name in names if isinstance(wanted, str) and fold(name) == fold(wanted)]
    found += [name for number, name in enumerate(names, 1) if str(number) == str(wanted)]
    if not found:
        raise ValueError(f"--sheet {wanted!r} is not among the sheets {names}")
    return found[0]


def _spell(cell: Any, decimal: str | None) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        # The exponent keeps 1.234 from being taken for a group of thousands.
        return (repr(cell) if "e" in repr(cell) else f"{cell!r}e0").replace(".", decimal or ".")
    if isinstance(cell, int):
        return str(cell)
    return '"' + " ".join(str(cell).replace('"', '""').split()) + '"'
