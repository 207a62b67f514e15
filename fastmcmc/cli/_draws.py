"""The report on another sampler's draws, numbered as its files number them."""

import re
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from fastmcmc._checks import Floats
from fastmcmc.cli._inputs import table_options
from fastmcmc.cli._messages import tell_notes
from fastmcmc.cli._outputs import save_figure
from fastmcmc.cli._report import Report, counted
from fastmcmc.diagnostics import plot_trace, verdict
from fastmcmc.io import Draws, TableOptions, read_draws
from fastmcmc.posterior._summary import summarise

LAYOUT_OPTIONS = [field.name.replace("columns", "column") for field in fields(TableOptions)]
FORMATS = {"stan": "Stan CSV", "coda": "CODA files", "table": "a table"}


def read(args: Namespace, prefix: str = "") -> Draws:
    """`prefix` starts the names of the options that describe these files."""
    options = "|".join(name.replace("_", "-") for name in [*LAYOUT_OPTIONS, "no_header"])

    def prefixed(text: str) -> str:
        return re.sub(rf"--({options})\b", rf"--{prefix.replace('_', '-')}\1", text)

    try:
        draws = read_draws(args.files, table_options(args, prefix))
    except ValueError as error:
        raise ValueError(prefixed(str(error))) from None
    tell_notes(map(prefixed, draws.notes))
    return draws


def _by_entry(draws: Draws, values: Mapping[str, Floats]) -> dict[str, Floats]:
    """Each element under its own name, such as ``mu[1]``."""
    entries = {}
    for name, array in values.items():
        for index in np.ndindex(array.shape[2:]):
            place = ", ".join(str(i + draws.first_index[name]) for i in index)
            entries[f"{name}[{place}]" if index else name] = array[:, :, *index]
    return entries


def renumber_legend(figure: Any, prefix: str, first: int) -> Any:
    for legend in figure.legends:
        for number, text in enumerate(legend.get_texts(), first):
            text.set_text(f"{prefix}{number}")
    return figure


def save_trace(path: str, draws: Draws, values: Mapping[str, Floats]) -> None:
    save_figure(path, renumber_legend(plot_trace(_by_entry(draws, values)), "chain ", 1))


def start_report(draws: Draws) -> Report:
    chains, length = next(iter(draws.values.values())).shape[:2]
    report = Report()
    report.add(
        f"{counted(chains, 'chain')} of {counted(length, 'draw')}, from {FORMATS[draws.format]}",
        source=draws.format,
        sampling={"draws": length, "chains": chains},
    )
    return report


def add_results(
    report: Report,
    draws: Draws,
    values: Mapping[str, Floats],
    axes: dict[str, int],
    interval: float,
) -> None:
    def renumbered(text: str) -> str:
        def shifted(entry: re.Match[str]) -> str:
            if not (first := draws.first_index.get(entry[1])):
                return entry[0]
            return f"{entry[1]}[{', '.join(str(int(i) + first) for i in entry[2].split(','))}]"

        text = re.sub(r"\bChain (\d+)", lambda chain: f"Chain {int(chain[1]) + 1}", text)
        text = text.replace(" (see --draws and --checkpoint)", "")
        return re.sub(r"(\S+)\[(\d+(?:, \d+)*)\]", shifted, text)

    report.add_summary(summarise(_by_entry(draws, values), interval=interval))
    finite = {name: array for name, array in values.items() if np.isfinite(array).all()}
    if finite:
        known = {name: count for name, count in axes.items() if name in finite}
        report.add_verdict(verdict(finite, component_axes=known), renumbered)
    else:
        report.add(verdict=None)
