"""The table of means, intervals and diagnostics."""

import html
import math
import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core.diagnostics import ESS_MIN_DRAWS, RHAT_MIN_DRAWS
from fastmcmc.diagnostics._compiled import statistics
from fastmcmc.diagnostics._inputs import as_chains, entry_names, listed
from fastmcmc.diagnostics._verdict import ALARMING_RHAT

COLUMNS = ("mean", "sd", "lower", "median", "upper", "mcse", "ess_bulk", "ess_tail", "rhat")
_UNDEFINED = "-"


class Summary:
    """One row for each scalar parameter. It prints as a table.

    ``summary["rhat"]`` is a column, as an array; ``summary["mean[0]"]`` is a row, as a dict; and
    ``summary["mean[0]", "rhat"]`` is one number. What is undefined is NaN, and prints as a dash.

    Attributes
    ----------
    rows : tuple of str
    columns : tuple of str
        mean, sd, lower, median, upper, mcse (of the mean), ess_bulk, ess_tail and rhat.
    interval : float
        The posterior probability between lower and upper, with equal tails.
    notes : tuple of str
        What is printed under the table.
    """

    columns = COLUMNS

    def __init__(
        self, rows: Sequence[str], values: Floats, interval: float, notes: Sequence[str]
    ) -> None:
        self.rows, self.interval, self.notes = tuple(rows), interval, tuple(notes)
        self._values = values
        self._positions = {row: position for position, row in enumerate(rows)}

    def row(self, name: str) -> dict[str, float]:
        """One row, even if a column has the same name."""
        if name not in self._positions:
            raise KeyError(
                f"no row is named {name!r}; the rows are {listed(self.rows, 12)}, "
                f"and the columns {', '.join(COLUMNS)}"
            )
        return dict(zip(COLUMNS, self._values[self._positions[name]].tolist(), strict=True))

    def __getitem__(self, key: str | tuple[str, str]) -> Any:
        if not isinstance(key, tuple):
            return self._values[:, COLUMNS.index(key)].copy() if key in COLUMNS else self.row(key)
        if len(key) != 2 or key[1] not in COLUMNS:
            raise KeyError(f"expected (row, column) with a column among {COLUMNS}, got {key!r}")
        return self.row(key[0])[key[1]]

    def __contains__(self, key: object) -> bool:
        return key in COLUMNS or key in self._positions

    def __iter__(self) -> Iterator[str]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def to_dict(self) -> dict[str, dict[str, float | None]]:
        """``{row: {column: value}}``, fit for JSON: NaN is None, and infinity the largest float."""
        largest = sys.float_info.max
        return {
            row: {
                column: None if math.isnan(value) else max(-largest, min(value, largest))
                for column, value in self.row(row).items()
            }
            for row in self.rows
        }

    def to_pandas(self) -> Any:
        """The table as a DataFrame."""
        pandas = _checks.optional_module("pandas", "arviz")
        index = pandas.Index(self.rows, name="parameter")
        return pandas.DataFrame(self._values.copy(), index=index, columns=list(COLUMNS))

    def _header(self) -> list[str]:
        tail = 50 * (1 - self.interval)
        names = {"lower": f"{tail:.8g}%", "upper": f"{100 - tail:.8g}%"}
        return [names.get(column, column) for column in COLUMNS]

    def __repr__(self) -> str:
        cells = [_format_row(*row) for row in self._values.tolist()]
        names = ["", *map(_printable, self.rows)]
        width = max(map(len, names))
        table = [[name.ljust(width) for name in names]]
        for position, title in enumerate(self._header()):
            table.append(_aligned(title, [row[position] for row in cells]))
        lines = ["  ".join(line).rstrip() for line in zip(*table, strict=True)]
        notes = [textwrap.fill(_printable(note), max(len(lines[0]), 80)) for note in self.notes]
        return "\n".join(lines + [""] * bool(notes) + notes)

    def _repr_html_(self) -> str:
        def cells(tag: str, texts: Sequence[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        body = "".join(
            f"<tr>{cells('th', [name])}{cells('td', _format_row(*row))}</tr>"
            for name, row in zip(self.rows, self._values.tolist(), strict=True)
        )
        head = f"<thead><tr>{cells('th', ['', *self._header()])}</tr></thead>"
        # These classes keep a notebook from reading dollar signs in names as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><table>{head}<tbody>{body}</tbody></table>'
            f"{cells('p', self.notes)}</div>"
        )


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0


def _rounded(value: float, last: int) -> str:
    """The value down to the digit for 10**last, in plain notation unless that is unwieldy."""
    if not math.isfinite(value):
        return _UNDEFINED if math.isnan(value) else str(value)
    first = _exponent(value)
    if last <= 3 and first - last < 17 and (last >= -6 or (value and first >= -2)):
        return f"{value:z.{max(-last, 0)}f}"
    return f"{value:.{min(max(first - last, 0), 16)}e}" if value else "0"


def _format_row(
    mean: float, sd: float, lower: float, median: float, upper: float, *diagnostics: float
) -> list[str]:
    mcse, bulk, tail, rhat = diagnostics
    if sd > 0:
        # Rounding follows the spread, whatever the offset. Heavy tails inflate only the sd.
        last = _exponent(min(sd, upper - median or sd, median - lower or sd)) - 2
        centre = [_rounded(value, max(last, _exponent(sd) - 2)) for value in (mean, sd)]
        centre += [_rounded(value, last) for value in (lower, median, upper)]
    else:
        centre = [
            _UNDEFINED if math.isnan(v) else f"{v:.6g}" for v in (mean, sd, lower, median, upper)
        ]
    shown_rhat = f"{rhat:.3g}" if rhat >= 100 else _rounded(rhat, -3)
    return [
        *centre,
        _rounded(mcse, _exponent(mcse) - 1),
        _rounded(bulk, 0),
        _rounded(tail, 0),
        shown_rhat,
    ]


def _aligned(title: str, cells: Sequence[str]) -> list[str]:
    """A column with its decimal points in line."""
    parts = [cell.partition(".") for cell in cells]
    right = max((len(point + rest) for _, point, rest in parts), default=0)
    padded = [title, *(whole + (point + rest).ljust(right) for whole, point, rest in parts)]
    width = max(map(len, padded))
    return [cell.rjust(width) for cell in padded]


def _summarise_one(chains: Floats, interval: float, threads: int | None) -> Floats:
    """Shape (entry, column), with NaN where the draws are too few or not finite."""
    flat = chains.reshape(*chains.shape[:2], -1)
    wanted: tuple[str, ...] = COLUMNS
    if flat.shape[1] < ESS_MIN_DRAWS:
        wanted = COLUMNS[:5] + ("rhat",) * (flat.shape[1] >= RHAT_MIN_DRAWS)
    table = np.full((len(COLUMNS), flat.shape[2]), np.nan)
    found = np.array([COLUMNS.index(column) for column in wanted])
    try:
        table[found] = statistics(flat, wanted, threads, interval)
    except ValueError:
        finite = np.isfinite(flat).all(axis=(0, 1))
        table[np.ix_(found, np.flatnonzero(finite))] = statistics(
            flat[..., finite], wanted, threads, interval
        )
    return table.T


def summarise(
    draws: Mapping[str, NDArray[Any]],
    *,
    interval: float = 0.95,
    axis_labels: Mapping[str, Sequence[Sequence[str] | None]] = MappingProxyType({}),
    notes: Sequence[str] = (),
    threads: int | None = None,
) -> Summary:
    """Summarises arrays of shape (chain, draw, ...).

    `axis_labels` names the entries of a parameter's trailing axes; `notes` print under the table.
    """
    interval = _checks.fraction("interval", interval)
    rows: list[str] = []
    tables, fewest = [np.empty((0, len(COLUMNS)))], ESS_MIN_DRAWS
    for name, values in draws.items():
        chains = as_chains(name, values, 1, finite=False)
        rows += entry_names(name, chains.shape[2:], axis_labels.get(name, ()))
        tables.append(_summarise_one(chains, interval, threads))
        fewest = min(fewest, chains.shape[1])
    table = np.concatenate(tables)
    column = dict(zip(COLUMNS, table.T, strict=True))
    remarks = {
        "Constant, so the diagnostics are undefined: {}.": column["sd"] == 0,
        "Not summarised, because some draws are NaN or infinite: {}.": np.isnan(column["mean"]),
        f"R-hat is above {ALARMING_RHAT} for {{}}. fastmcmc.diagnostics.verdict(fit) says why.": (
            column["rhat"] > ALARMING_RHAT
        ),
    }
    notes = list(notes)
    for remark, applies in remarks.items():
        if applies.any():
            notes.append(remark.format(listed([rows[i] for i in np.flatnonzero(applies)])))
    if fewest < ESS_MIN_DRAWS:
        notes.append(f"Too few draws: the diagnostics need {ESS_MIN_DRAWS} in each chain.")
    return Summary(rows, table, interval, notes)
