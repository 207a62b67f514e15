"""The data under the fitted components, for the families that a histogram does not suit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc._checks import Floats
from fastmcmc._plotting import colour, column_name

if TYPE_CHECKING:
    from fastmcmc.posterior._components import ComponentPosterior

MOST_POINTS, MOST_DRAWS, MOST_BARS = 4000, 1000, 40
# The radius that holds 95% of a standard normal in two dimensions.
RADIUS = np.sqrt(-2 * np.log(0.05))


def pooled(fit: ComponentPosterior, name: str) -> Floats:
    values = fit[name].reshape(-1, *fit[name].shape[2:])
    return values[:: -(-len(values) // MOST_DRAWS)]


def scatter(fit: ComponentPosterior, axes: Any, x: Floats, y: Floats) -> NDArray[np.intp]:
    """Colours the points by label, fixes the view on them, and returns the rows shown."""
    rows = np.flatnonzero(~np.isnan(x + y))
    rows = np.random.default_rng(0).choice(rows, min(len(rows), MOST_POINTS), replace=False)
    size = np.clip(6000 / (1 + len(rows)), 4, 18)
    for j in range(fit.k):
        own = rows[fit.labels[rows] == j]
        axes.scatter(x[own], y[own], size, colour(j), alpha=0.5, linewidths=0)
    if len(rows) > 1:
        axes.margins(0.1)
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
    return rows


def draw_ellipses(fit: ComponentPosterior, axes: Any) -> None:
    """In the two columns that best separate the components."""
    data, d = fit._run.data, fit._run.data.y.shape[1]
    # Medians, since an empty component draws from a prior with heavy tails.
    mean, covariance = np.median(pooled(fit, "mean"), axis=0), pooled(fit, "covariance")
    variance = np.median(np.diagonal(covariance, 0, 2, 3), axis=0)
    share = fit._shares().mean(axis=(0, 1))
    separation = share @ (mean - share @ mean) ** 2 / (share @ variance)
    a, b = np.sort(np.argsort(-separation, kind="stable")[:2])
    sd = np.sqrt(covariance[..., a, a]) * np.sqrt(covariance[..., b, b])
    tilt = np.arccos(np.clip(np.median(covariance[..., a, b] / sd, axis=0), -1, 1))
    scatter(fit, axes, data.y[:, a], data.y[:, b])
    angle, reach = np.linspace(0, 2 * np.pi, 200), RADIUS * np.sqrt(variance)
    for j in range(fit.k):
        axes.plot(
            mean[j, a] + reach[j, a] * np.cos(angle),
            mean[j, b] + reach[j, b] * np.cos(angle + tilt[j]),
            color=colour(j),
        )
        axes.plot(mean[j, a], mean[j, b], "P", color=colour(j), markeredgecolor="k", markersize=9)
    axes.set(
        title="Data and 95% ellipses" + f" (2 of {d} columns)" * (d > 2),
        xlabel=column_name(data.y_names, "y", a, d),
        ylabel=column_name(data.y_names, "y", b, d),
    )


def draw_lines(fit: ComponentPosterior, axes: Any) -> None:
    """The first response against the first covariate that varies, the others at their means."""
    data = fit._run.data
    assert data.x is not None
    x, p = data.x, data.x.shape[1]
    shown = int(np.argmax(np.fmax.reduce(x) > np.fmin.reduce(x)))
    rows = scatter(fit, axes, x[:, shown], data.y[:, 0])
    seen = x[rows] if len(rows) else np.zeros((1, p))
    grid = np.tile(seen.mean(axis=0), (100, 1))
    grid[:, shown] = np.linspace(seen[:, shown].min(), seen[:, shown].max(), len(grid))
    coef = pooled(fit, "coef")[..., 0]
    fitted = coef[..., -p:] @ grid.T + coef[..., :-p].sum(axis=-1, keepdims=True)
    low, middle, high = np.quantile(fitted, [0.025, 0.5, 0.975], axis=0)
    for j in range(fit.k):
        axes.fill_between(grid[:, shown], low[j], high[j], color=colour(j), alpha=0.2, linewidth=0)
        axes.plot(grid[:, shown], middle[j], color=colour(j))
    axes.set(
        title="Data and lines with 95% intervals" + "\n(other covariates at their means)" * (p > 1),
        xlabel=column_name(data.x_names, "X", shown, p),
        ylabel=column_name(data.y_names, "y", 0, data.y.shape[1]),
    )


def draw_profiles(fit: ComponentPosterior, axes: Any) -> None:
    """Each component's probability of each category, over the share of it in the data."""
    data, probability = fit._run.data, pooled(fit, "probability")
    cells = np.argwhere(probability.any(axis=(0, 1)))
    columns, levels = cells[:MOST_BARS].T
    place = np.arange(len(columns)) + 0.7 * columns
    counts = [np.sum(data.y[:, c] == level) for c, level in zip(columns, levels, strict=True)]
    answered = np.sum(~np.isnan(data.y), axis=0).clip(1)
    axes.bar(place, counts / answered[columns], 0.9, color="0.85", label="data")
    low, middle, high = np.quantile(probability[..., columns, levels], [0.025, 0.5, 0.975], axis=0)
    for j, shift in enumerate(np.linspace(-0.45, 0.45, fit.k + 2)[1:-1]):
        axes.vlines(place + shift, low[j], high[j], colour(j))
        axes.plot(place + shift, middle[j], "o", color=colour(j), markersize=4)
    axes.set_xticks(place, levels, fontsize="small")
    shown = np.unique(columns)
    axes.set_xticks(
        [place[columns == c].mean() + 0.01 for c in shown],
        [column_name(data.y_names, "y", c, data.y.shape[1]) for c in shown],
        minor=True,
        rotation=90 * (len(shown) > 6),
    )
    axes.tick_params(axis="x", which="minor", length=0, pad=20)
    axes.xaxis.remove_overlapping_locs = False
    cut = f" (first {MOST_BARS} of {len(cells)})" * (len(cells) > MOST_BARS)
    axes.set(title="Categories with 95% intervals" + cut, ylabel="probability")
    axes.legend(frameon=False)


def trials_of_rows(fit: ComponentPosterior) -> Floats | None:
    """Those of a binomial fit, unless one number was given for all."""
    x = fit._run.data.x
    trials = fit.model.family._settings()["trials"] if x is None else x
    return trials.ravel() if trials.ndim else None


def draw_shares(fit: ComponentPosterior, axes: Any) -> None:
    """Counts out of different numbers of trials have no common density."""
    data, trials = fit._run.data, trials_of_rows(fit)
    assert trials is not None
    scatter(fit, axes, trials, data.y[:, 0] / np.where(trials > 0, trials, np.nan))
    low, middle, high = np.quantile(pooled(fit, "probability"), [0.025, 0.5, 0.975], axis=0)
    for j in range(fit.k):
        axes.axhspan(low[j], high[j], color=colour(j), alpha=0.2, linewidth=0)
        axes.axhline(middle[j], color=colour(j))
    axes.set(
        title="Data and probabilities with 95% intervals",
        xlabel="trials",
        ylabel=column_name(data.y_names, "y", 0, 1) + " / trials",
    )
