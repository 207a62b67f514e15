"""The picture of a fitted mixture."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from fastmcmc._checks import Floats
from fastmcmc._data import Data
from fastmcmc._plotting import colour, column_name, subplots
from fastmcmc.posterior._family_plots import (
    draw_ellipses,
    draw_lines,
    draw_profiles,
    draw_shares,
    trials_of_rows,
)

if TYPE_CHECKING:
    from fastmcmc.posterior._components import ComponentPosterior

GRID_POINTS, MOST_POINTS = 400, 1500


def plot_mixture(fit: ComponentPosterior) -> Any:
    figure, ((left, right),) = subplots(1, 2, size=(11, 4.2), width_ratios=(3, 2))
    family = fit.model.family.name
    if family == "regression":
        draw_lines(fit, left)
    elif family == "autoregression":
        draw_lags(fit, left)
    elif family == "categorical":
        draw_profiles(fit, left)
    elif fit._run.data.y.shape[1] > 1:
        draw_ellipses(fit, left)
    elif family == "binomial" and trials_of_rows(fit) is not None:
        draw_shares(fit, left)
    else:
        draw_density(fit, left)
    draw_components(fit, right)
    return figure


def draw_lags(fit: ComponentPosterior, axes: Any) -> None:
    data = fit._run.data
    starts = [0] if data.lengths is None else np.cumsum(data.lengths) - data.lengths
    times = np.setdiff1d(np.arange(0, data.n, -(-data.n // MOST_POINTS)), starts).astype(int)
    colours = [colour(j) for j in fit.labels[times].tolist()]
    axes.scatter(data.y[times - 1, 0], data.y[times, 0], 14, colours, linewidths=0)
    axes.set(title="Data by most probable component", xlabel="previous value", ylabel="value")


def draw_density(fit: ComponentPosterior, axes: Any) -> None:
    data = fit._run.data
    y = data.y[~np.isnan(data.y[:, 0]), 0]
    low, high = (y.min(), y.max()) if y.size else (0, 1)
    bins = int(np.clip(4 * np.sqrt(y.size), 10, 100))
    if fit.model.family._discrete:
        grid: Floats = np.unique(np.linspace(low, high, GRID_POINTS).round())
        edges = np.arange(low - 0.5, high + 1 + (high - low) // bins, 1 + (high - low) // bins)
    else:
        margin = 0.1 * (high - low) or 1
        grid = np.linspace(low - margin, high + margin, GRID_POINTS)
        edges = np.linspace(grid[0], grid[-1], bins + 1)
    if y.size:
        axes.hist(y, edges, density=True, color="0.85", label="data")

    totals, parts = [], np.zeros((grid.size, fit.k))
    for densities in fit._weighted_densities(Data(grid[:, None])):
        totals.append(densities.sum(axis=2))
        parts += densities.sum(axis=0) / len(fit._flat)
    band = np.quantile(np.concatenate(totals), [0.025, 0.975], axis=0)
    axes.fill_between(grid, *band, color="steelblue", alpha=0.2, linewidth=0, label="95% interval")
    marker = "." if fit.model.family._discrete and grid.size <= 60 else None
    for j in range(fit.k):
        axes.plot(grid, parts[:, j], color=colour(j), linewidth=1.5, marker=marker)
    axes.plot(grid, parts.sum(axis=1), "k", linewidth=1, marker=marker, label="mixture")
    axes.set(
        title="Data and fitted components",
        xlabel=column_name(data.y_names, "y", 0, 1),
        ylabel="probability" if fit.model.family._discrete else "density",
    )
    axes.legend(frameon=False)


def draw_components(fit: ComponentPosterior, axes: Any) -> None:
    name = fit.names[0]
    step = -(-fit.chains * fit.draws // MOST_POINTS)
    values = fit[name].reshape(fit.chains * fit.draws, fit.k, -1)[::step, :, 0]
    shares = fit._shares().reshape(-1, fit.k)[::step]
    for j in range(fit.k):
        axes.scatter(values[:, j], shares[:, j], 5, colour(j), alpha=0.3, linewidths=0)
        axes.scatter([], [], 25, colour(j), label=str(j))
    # An empty component draws from the wide prior, which would flatten the rest.
    low, high = np.quantile(values, [0.01, 0.99])
    if low < high:
        axes.set_xlim(low - 0.15 * (high - low), high + 0.15 * (high - low))
    entry = "" if fit[name].ndim == 3 else " (first entry)"
    axes.set(title="Draws of each component", xlabel=name + entry, ylabel="weight")
    if fit.k <= 10:
        axes.legend(title="component", frameon=False, handletextpad=0)
