"""The picture of a series and its regimes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc._plotting import colour, column_name, subplots

if TYPE_CHECKING:
    from fastmcmc.posterior._hmm import HMMPosterior

MOST_POINTS, MOST_BINS, MOST_COLUMNS, MOST_BOUNDARIES = 20_000, 2000, 4, 50


def plot_regimes(fit: HMMPosterior) -> Any:
    data = fit._run.data
    d = data.y.shape[1]
    shown = min(d, MOST_COLUMNS)
    figure, grid = subplots(
        shown + 1, size=(11, 2.6 + 2 * shown), sharex=True, height_ratios=[2] * shown + [1]
    )
    axes = grid[:, 0]
    ends = np.cumsum([data.n] if data.lengths is None else data.lengths, dtype=np.intp)[:-1]
    for column in range(shown):
        draw_series(axes[column], data.y[:, column], fit, ends)
        axes[column].set_ylabel(column_name(data.y_names, "y", column, d))
    draw_probabilities(axes[-1], fit)
    for panel in axes if 0 < len(ends) <= MOST_BOUNDARIES else ():
        for end in ends:
            panel.axvline(end - 0.5, color="k", linewidth=0.6, linestyle=":")
    axes[0].set_title("Data and their most probable states")
    if fit.k <= 10:
        figure.legend(*axes[-1].get_legend_handles_labels(), title="state",
                      loc="outside right center", frameon=False)  # fmt: skip
    return figure


def draw_series(axes: Any, y: NDArray[np.float64], fit: HMMPosterior, ends: NDArray[Any]) -> None:
    times = np.arange(0, len(y), -(-len(y) // MOST_POINTS))
    few = len(y) <= MOST_BINS
    if few:
        axes.plot(
            np.insert(times, ends, 0), np.insert(y, ends, np.nan), color="0.75", linewidth=0.7
        )
    colours = np.array([colour(j) for j in range(fit.k)])[fit.labels[times]]
    axes.scatter(times, y[times], 14 if few else 2, colours, linewidths=0, zorder=3)


def draw_probabilities(axes: Any, fit: HMMPosterior) -> None:
    n = len(fit.membership)
    edges = np.append(np.arange(0, n, -(-n // MOST_BINS)), n)
    shares = np.add.reduceat(fit.membership, edges[:-1], dtype=float) / np.diff(edges)[:, None]
    axes.stackplot(
        edges - 0.5,
        np.vstack([shares, shares[-1]]).T,
        step="post",
        colors=[colour(j) for j in range(fit.k)],
        labels=map(str, range(fit.k)),
        linewidth=0,
    )
    axes.set(xlim=(-0.5, n - 0.5), ylim=(0, 1), xlabel="step", ylabel="probability")
