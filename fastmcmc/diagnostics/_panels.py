"""The grid that the diagnostic plots share: a panel per scalar quantity, a colour per chain."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._plotting import colour, literal, subplots
from fastmcmc.diagnostics._inputs import Draws, columns

Names: TypeAlias = str | Sequence[str] | None
_MOST_PANELS = 24
MOST_POINTS = 4000
COLOURS = 10


def chosen_columns(x: Draws, names: Names, fewest: int) -> dict[str, Floats]:
    found = columns(x, fewest)
    if names is None:
        return found
    chosen = {}
    for wanted in [names] if isinstance(names, str) else names:
        matches = [name for name in found if wanted in (name, name.partition("[")[0])]
        if not matches:
            raise ValueError(f"names must be among {_checks.show(list(found))}, got {wanted!r}")
        chosen.update({name: found[name] for name in matches})
    if not chosen:
        raise ValueError("names is empty; use None to plot everything")
    return chosen


class Panels:
    """A grid of axes, iterated together with the (chain, draw) values that each one shows."""

    def __init__(self, quantities: dict[str, Floats], xlabel: str, ylabel: str = "") -> None:
        self._shown = list(quantities.items())[:_MOST_PANELS]
        count = len(self._shown)
        across = 2 if count == 4 else min(count, 3)
        down = math.ceil(count / across)
        self._figure, grid = subplots(down, across, size=(2 + 3.3 * across, 1.1 + 2 * down))
        self._axes = grid.ravel()
        for unused in self._axes[count:]:
            unused.remove()
        for axes in self._axes[count - across : count]:
            axes.set_xlabel(xlabel)
        for axes in grid[:, 0]:
            axes.set_ylabel(ylabel)
        if count < len(quantities):
            self._figure.suptitle(f"The first {count} of {len(quantities)}; choose with names=")

    def __iter__(self) -> Iterator[tuple[Any, Floats]]:
        for axes, (name, values) in zip(self._axes, self._shown, strict=False):
            axes.set_title(literal(name), fontsize="medium")
            yield axes, values

    def finish(self) -> Any:
        handles, labels = self._axes[0].get_legend_handles_labels()
        if len(labels) > 1:
            where = {
                "loc": "outside lower center",
                "ncols": 4 if len(self._shown) == 1 else 6,
                "frameon": False,
            }
            for line in self._figure.legend(handles, labels, **where).get_lines():
                line.set(linewidth=2, alpha=1)
        return self._figure


def chain_style(chain: int, chains: int) -> dict[str, Any]:
    return {"color": colour(chain), "label": f"chain {chain}" if chains <= COLOURS else None}


def _visible(path: Floats) -> Any:
    """The draws worth plotting: of a long path, the extremes of each stretch, so spikes survive."""
    width = 2 * path.size // MOST_POINTS
    if width < 3:
        return np.arange(path.size)
    stretches = np.pad(path, (0, -path.size % width), mode="edge").reshape(-1, width)
    extremes = np.stack([stretches.argmin(axis=1), stretches.argmax(axis=1)])
    return np.union1d(extremes + width * np.arange(len(stretches)), [0, path.size - 1])


def draw_paths(axes: Any, paths: Floats, *, labelled: bool = True, **style: Any) -> None:
    for chain, path in enumerate(paths):
        kept = _visible(path)
        own = chain_style(chain, len(paths)) if labelled else {"color": colour(chain)}
        axes.plot(kept, path[kept], **{"linewidth": 1, **own, **style})


def mark_constants(axes: Any, values: Floats) -> None:
    stuck = np.flatnonzero(np.ptp(values, axis=1) == 0)
    if stuck.size:
        text = "constant" if stuck.size == len(values) else f"chain {stuck[0]} is constant"
        axes.set_title(f"{axes.get_title()} ({text})", fontsize="medium")
