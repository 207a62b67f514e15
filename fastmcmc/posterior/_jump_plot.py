"""The picture of a reversible-jump fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from fastmcmc._core.diagnostics import ESS_MIN_DRAWS
from fastmcmc._data import Data
from fastmcmc._plotting import colour, column_name, subplots

if TYPE_CHECKING:
    from fastmcmc.posterior._jump import JumpPosterior

GRID_POINTS, MOST_CURVES, MOST_POINTS, MOST_CHAINS, MOST_PATTERNS = 400, 4000, 500, 10, 10


def plot_jump(fit: JumpPosterior) -> Any:
    panels = [draw_density, draw_k, draw_traces, *[draw_patterns] * fit.model.common_means]
    rows, columns, size = (2, 2, (10, 7)) if fit.model.common_means else (1, 3, (13, 3.8))
    figure, grid = subplots(rows, columns, size=size)
    for draw, axes in zip(panels, grid.ravel(), strict=True):
        draw(fit, axes)
    return figure


def draw_density(fit: JumpPosterior, axes: Any) -> None:
    data = fit._run.data
    y = data.y[~np.isnan(data.y[:, 0]), 0]
    low, high = (y.min(), y.max()) if y.size else (0, 1)
    margin = 0.1 * (high - low) or 1
    grid = np.linspace(low - margin, high + margin, GRID_POINTS)
    if y.size:
        bins = int(np.clip(4 * np.sqrt(y.size), 10, 100))
        axes.hist(y, bins, range=(grid[0], grid[-1]), density=True, color="0.85", label="data")
    step = -(-fit["k"].size // MOST_CURVES)
    evaluated = fit._evaluated(Data(grid[:, None]), True, step)
    curves = np.exp(np.concatenate([logs for _, logs in evaluated]))
    band = np.quantile(curves, [0.025, 0.975], axis=0)
    axes.fill_between(grid, *band, color=colour(0), alpha=0.25, linewidth=0, label="95% interval")
    axes.plot(grid, curves.mean(axis=0), color=colour(0), label="posterior mean")
    name = column_name(data.y_names, "y", 0, 1)
    axes.set(title="Density, averaged over k", xlabel=name, ylabel="density")
    axes.legend(frameon=False, fontsize="small")


def draw_k(fit: JumpPosterior, axes: Any) -> None:
    shares = fit.k_probabilities
    errors = 2 * np.array(list(fit.k_errors.values())) if fit.draws >= ESS_MIN_DRAWS else None
    axes.bar(list(shares), list(shares.values()), yerr=errors, color=colour(0))
    axes.set(title="Number of components (± 2 MCSE)", xlabel="k", ylabel="probability")
    axes.set(xlim=(min(shares) - 1.4, max(shares) + 1.4), ylim=(0, None))
    axes.locator_params(axis="x", integer=True)


def draw_traces(fit: JumpPosterior, axes: Any) -> None:
    draws = np.arange(0, fit.draws, -(-fit.draws // MOST_POINTS))
    for chain, k in enumerate(fit["k"][:MOST_CHAINS]):
        axes.plot(draws, k[draws], color=colour(chain), linewidth=0.6, alpha=0.7)
    axes.set(title="k in each chain", xlabel="draw", ylabel="k", ylim=(0, fit["k"].max() + 1))
    axes.locator_params(integer=True, nbins=6)


def draw_patterns(fit: JumpPosterior, axes: Any) -> None:
    shares = dict(list(fit.pattern_probabilities.items())[:MOST_PATTERNS])
    errors = None
    if fit.draws >= ESS_MIN_DRAWS:
        errors = 2 * np.array(list(fit.pattern_errors.values())[:MOST_PATTERNS])
    names = ["".join(map(str, pattern)) for pattern in shares]
    axes.barh(range(len(names)), list(shares.values()), xerr=errors, color=colour(0))
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.set(title="Likeliest patterns", xlabel="probability", ylabel="components at each mean")
