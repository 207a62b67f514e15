"""Diagnostic plots."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._plotting import colour, literal, subplots
from fastmcmc.diagnostics._correlation import autocorrelation
from fastmcmc.diagnostics._inputs import Draws, as_chains, columns, named
from fastmcmc.diagnostics._labels import before_and_after
from fastmcmc.diagnostics._panels import (
    COLOURS,
    MOST_POINTS,
    Names,
    Panels,
    chain_style,
    chosen_columns,
    draw_paths,
    mark_constants,
)
from fastmcmc.diagnostics._paths import cusum, running_acceptance, running_mean
from fastmcmc.diagnostics._stationarity import split_half


def plot_trace(x: Draws, names: Names = None) -> Any:
    """Plots the draws in order. Sound chains overlap, with no trend and no flat stretch.

    Parameters
    ----------
    x : array_like of shape (chain, draw, ...), mapping or Posterior
    names : str or sequence of str, optional
        The parameters, or entries such as ``"mean[0]"``, to show. By default, the first 24.

    Returns
    -------
    matplotlib.figure.Figure
    """
    panels = Panels(chosen_columns(x, names, 2), "draw")
    for axes, values in panels:
        draw_paths(axes, values, linewidth=0.5, alpha=0.75)
        for chain in np.flatnonzero(np.ptp(values, axis=1) == 0):
            axes.lines[chain].set(linewidth=2, alpha=1, zorder=3)
        mark_constants(axes, values)
    return panels.finish()


def plot_rank(x: Draws, names: Names = None, *, bins: int = 20) -> Any:
    """Plots each chain's histogram of ranks among all the draws. Sound chains are flat.

    `x`, `names` and the result are as in `plot_trace`.
    """
    from scipy.stats import rankdata

    edges = np.linspace(0, 1, _checks.integer("bins", bins, 1, 1000) + 1)
    panels = Panels(chosen_columns(x, names, 2), "rank, as a share of all draws", "chain")
    for axes, values in panels:
        # Ties are broken at random, or a discrete quantity could never look flat.
        shuffle = np.random.default_rng(0).permutation(values.size)
        ranks = np.empty(values.size)
        ranks[shuffle] = (rankdata(values.ravel()[shuffle], "ordinal") - 0.5) / values.size
        counts = np.array([np.histogram(chain, edges)[0] for chain in ranks.reshape(values.shape)])
        height = 0.9 / counts.max()
        for chain, row in enumerate(counts):
            axes.stairs(chain + height * row, edges, baseline=chain, fill=True, color=colour(chain))
            axes.hlines(chain + height * row.mean(), 0, 1, "black", "dashed", linewidth=0.8)
        axes.set_yticks(range(0, len(values), math.ceil(len(values) / COLOURS)))
        mark_constants(axes, values)
    return panels.finish()


def plot_autocorrelation(x: Draws, names: Names = None, *, max_lag: int = 50) -> Any:
    """Plots each chain's autocorrelation. The faster it falls to 0, the better.

    `x`, `names` and the result are as in `plot_trace`.
    """
    max_lag = _checks.integer("max_lag", max_lag)
    panels = Panels(chosen_columns(x, names, 2), "lag", "autocorrelation")
    for axes, values in panels:
        lags = min(max_lag, values.shape[1] - 1)
        axes.axhline(0, color="black", linewidth=0.6)
        draw_paths(axes, autocorrelation(values, lags))
        axes.set(xlim=(0, lags), ylim=(min(axes.get_ylim()[0], -0.1), 1.05))
        mark_constants(axes, values)
    return panels.finish()


def _weighted_running_mean(values: Floats, log_weights: Floats) -> Floats:
    """Sums are kept as logarithms, since the early weights may be tiny beside the largest."""
    low = values.min()
    with np.errstate(divide="ignore", invalid="ignore"):
        weighted = np.logaddexp.accumulate(log_weights + np.log(values - low), axis=1)
        return low + np.exp(weighted - np.logaddexp.accumulate(log_weights, axis=1))


def plot_running_mean(
    x: Draws,
    names: Names = None,
    *,
    rao_blackwell: Draws | None = None,
    importance: tuple[Draws, ArrayLike] | None = None,
) -> Any:
    """Plots each chain's mean so far. Sound chains, and sound estimators, close in on one value.

    Parameters
    ----------
    x, names
        As in `plot_trace`.
    rao_blackwell : optional
        The conditional expectation at each draw, laid out like `x`. Its mean is overlaid.
    importance : (proposals, log_weights), optional
        Every proposal, accepted or not, laid out like `x`; and the log of the target over the
        proposal density, of shape (chain, draw). The self-normalised mean is overlaid.

    Returns
    -------
    matplotlib.figure.Figure
    """
    quantities = chosen_columns(x, names, 2)

    def like_x(name: str, other: Draws) -> list[Floats]:
        found = columns(other, 2)
        if any(key not in found or found[key].shape != v.shape for key, v in quantities.items()):
            raise ValueError(f"{name} must have the names and shapes of x")
        return [found[key] for key in quantities]

    means = {"plain": [running_mean(values) for values in quantities.values()]}
    if rao_blackwell is not None:
        means["Rao-Blackwell"] = [running_mean(v) for v in like_x("rao_blackwell", rao_blackwell)]
    if importance is not None:
        proposals = like_x("importance[0]", importance[0])
        logs = as_chains("importance[1]", importance[1], 2, finite=False)
        _checks.refuse_entries("importance[1]", logs, ~(logs < np.inf), "finite or -inf")
        if logs.shape != proposals[0].shape:
            raise ValueError(
                f"importance[1] must have shape {proposals[0].shape}, got {logs.shape}"
            )
        means["importance"] = [_weighted_running_mean(values, logs) for values in proposals]

    dashes = {"plain": "solid", "Rao-Blackwell": "dashed", "importance": "dotted"}
    panels = Panels(quantities, "draw", "running mean")
    for panel, (axes, values) in enumerate(panels):
        for estimator, paths in means.items():
            draw_paths(axes, paths[panel], labelled=len(means) == 1, linestyle=dashes[estimator])
            if len(means) > 1:
                axes.plot([], color="black", linestyle=dashes[estimator], label=estimator)
        # The first few means swing widely, and would flatten the rest.
        settled = np.array([paths[panel][:, values.shape[1] // 20 :] for paths in means.values()])
        low, high = np.nanmin(settled), np.nanmax(settled)
        if high > low:
            axes.set_ylim(low - (high - low) / 4, high + (high - low) / 4)
    return panels.finish()


def plot_running_acceptance(x: Draws, names: Names = None) -> Any:
    """Plots the share of steps so far in which the named quantities moved: `running_acceptance`.

    `x`, `names` and the result are as in `plot_trace`.
    """
    panels = Panels(
        {"": running_acceptance(chosen_columns(x, names, 2))}, "step", "acceptance rate"
    )
    for axes, rates in panels:
        draw_paths(axes, rates)
        axes.set_ylim(-0.02, 1.02)
    return panels.finish()


def plot_cusum(x: Draws, names: Names = None) -> Any:
    """Plots each chain's `cusum`, over a band that holds 95% of an independent sample's path.

    `x`, `names` and the result are as in `plot_trace`.
    """
    panels = Panels(chosen_columns(x, names, 2), "draw", "CUSUM")
    for axes, values in panels:
        n, unit = values.shape[1], np.ptp(values) or 1
        counts = np.linspace(1, n, 200)
        sd = unit * np.sqrt((values / unit).var(axis=1).mean())
        reach = 1.96 * sd * np.sqrt(counts * (1 - counts / n))
        axes.fill_between(counts - 1, -reach, reach, color="0.88", label="independent draws")
        draw_paths(axes, cusum(values))
    return panels.finish()


def plot_histogram(
    x: Draws, names: Names = None, *, at: Sequence[int] | None = None, bins: int = 40
) -> Any:
    """Plots a histogram of each chain, or of many chains at a few moments. They should agree.

    Parameters
    ----------
    x, names
        As in `plot_trace`.
    at : sequence of int, optional
        Draws, best 10 to 50 apart, at each of which to take a histogram across the chains.
    bins : int

    Returns
    -------
    matplotlib.figure.Figure
    """
    bins = _checks.integer("bins", bins, 1, 1000)
    quantities = chosen_columns(x, names, 1)
    if at is not None:
        n = next(iter(quantities.values())).shape[1]
        at = [_checks.integer("at", draw, -n, n - 1) % n for draw in np.ravel(at)]
        if not at:
            raise ValueError("at is empty; use None for a histogram of each chain")
        quantities = {name: values[:, at].T for name, values in quantities.items()}
    panels = Panels(quantities, "value", "share")
    for axes, samples in panels:
        low, high = samples.min(), samples.max()
        margin = 0 if high > low else abs(low) / 2 or 0.5
        edges = np.linspace(low - margin, high + margin, bins + 1)
        if high - low <= bins and (samples == samples.round()).all():
            edges = low - 0.5 + np.arange(high - low + 2)
        for index, sample in enumerate(samples):
            style = chain_style(index, len(samples)) | (
                {"label": f"draw {at[index]}"} if at else {}
            )
            axes.stairs(np.histogram(sample, edges)[0] / sample.size, edges, **style)
    return panels.finish()


def plot_split_half(x: Draws, names: Names = None, *, statistic: str = "ks") -> Any:
    """Plots the p-value of `split_half` as the run grows. It should not stay below the 5% line.

    `x`, `names` and the result are as in `plot_trace`.
    """
    _checks.choice("statistic", statistic, ("ks", "kuiper"))
    panels = Panels(chosen_columns(x, names, 240), "draws so far", "p-value")
    for axes, values in panels:
        lengths = np.arange(1, 21) * values.shape[1] // 20
        pvalues = np.transpose([split_half(values[:, :n], statistic).pvalue for n in lengths])
        for chain, path in enumerate(pvalues):
            axes.plot(lengths, path, marker=".", linewidth=1, **chain_style(chain, len(values)))
        axes.axhline(0.05, color="black", linestyle="dashed", linewidth=0.8)
        axes.set_ylim(-0.03, 1.03)
        mark_constants(axes, values)
    return panels.finish()


def plot_relabelling(x: Draws, after: Draws | None = None, *, name: str | None = None) -> Any:
    """Plots one parameter of every component before and after relabelling, chain after chain.

    Parameters
    ----------
    x : Posterior, mapping or array_like of shape (chain, draw, k) or (draw, k)
        A relabelled fit, which knows its raw labels; or, with `after`, the raw draws.
    after : optional
        The relabelled draws, laid out like `x`.
    name : str, optional
        The parameter. By default, the first.

    Returns
    -------
    matplotlib.figure.Figure
    """

    def component_draws(label: str, draws: Any) -> Floats:
        if (parameters := named(draws)) is not None:
            draws = parameters[_checks.choice("name", name, parameters)]
        values = _checks.finite(label, draws)
        if values.ndim not in (2, 3) or values.size == 0:
            raise ValueError(f"{label} must have shape (chain, draw, k), got {values.shape}")
        return values.reshape(-1, *values.shape[-2:])

    if after is None:
        name, raw, relabelled = before_and_after(x, name)
    else:
        name = name or next(iter(named(x) or [""]))
        raw, relabelled = component_draws("x", x), component_draws("after", after)
        if raw.shape != relabelled.shape:
            raise ValueError(f"after must have the shape of x, {raw.shape}; got {relabelled.shape}")
    chains, draws, k = raw.shape
    # Shuffling keeps the last component from being painted over all the others.
    kept = np.arange(0, chains * draws, math.ceil(chains * draws / MOST_POINTS))
    rows, components = np.divmod(np.random.default_rng(0).permutation(kept.size * k), k)
    figure, grid = subplots(2, size=(9, 5.5), sharex=True, sharey=True)
    for axes, values, title in zip(grid[:, 0], (raw, relabelled), ("Before", "After"), strict=True):
        heights = values.reshape(-1, k)[kept[rows], components]
        axes.scatter(kept[rows], heights, s=3, c=list(map(colour, components)), linewidths=0)
        for chain in range(1, chains):
            axes.axvline(chain * draws - 0.5, color="black", linewidth=0.6)
        axes.set(
            title=f"{title} relabelling", ylabel=literal(name), xlim=(-0.5, chains * draws - 0.5)
        )
    axes.set_xlabel("draw" if chains == 1 else "draw, chain after chain")
    if k <= COLOURS:
        marks = [axes.scatter([], [], color=colour(j), label=str(j)) for j in range(k)]
        figure.legend(handles=marks, title="component", loc="outside right center", frameon=False)
    return figure
