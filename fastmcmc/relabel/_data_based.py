"""The data-based method of Rodríguez and Walker (2014)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels, Seed
from fastmcmc.kernels._assign import assign
from fastmcmc.relabel import _input
from fastmcmc.relabel._input import Chunks
from fastmcmc.relabel._result import Relabelling

# The centres and spreads are learnt from at most this many evenly spaced draws.
LEARNING_DRAWS = 1000


def data_based(
    z: ArrayLike,
    y: ArrayLike,
    *,
    k: int | None = None,
    centres: ArrayLike | None = None,
    base: int = 0,
    rng: Seed = None,
) -> Relabelling:
    """Matches each draw's clusters of observations to a centre and a spread for each label.

    One pass learns these as running means, and a second relabels by squared standardised distance.

    Parameters
    ----------
    z, k, base, rng
        As for `ecr`.
    y : array_like, shape (n,) or (n, d)
        The data. NaN is a missing value.
    centres : array_like, shape (k,) or (k, d), optional
        Where the centres start. By default they are spread evenly over the data's range.

    Returns
    -------
    Relabelling
        `pivot` holds the centres that were learnt, shape (k, d).
    """
    chunks = _input.label_chunks(z, k, base)
    return match_clusters(chunks, y, _checks.generator(rng), centres, base)


def match_clusters(
    z: Chunks, y: Any, generator: np.random.Generator, start: Any = None, base: int = 0
) -> Relabelling:
    data = _checks.floats("y", y)
    if data.ndim not in (1, 2) or len(data) != z.n or not data.size:
        raise ValueError(f"y must have shape ({z.n},) or ({z.n}, d) to go with z, got {data.shape}")
    _checks.refuse_entries("y", data, np.isinf(data), "finite, or NaN where missing")
    data = data.reshape(z.n, -1)
    seen = ~np.isnan(data).any(axis=1)
    if not seen.any():
        raise ValueError("y must have an observation with no missing value")
    low, span = data[seen].min(axis=0), np.ptp(data[seen], axis=0)
    span[span == 0] = 1
    data = (data[seen] - low) / span

    centres = np.tile(np.arange(1, z.k + 1)[:, None] / (z.k + 1), data.shape[1])
    if start is not None:
        given = _checks.finite("centres", start)
        if given.shape[:1] != (z.k,) or given.size != centres.size:
            raise ValueError(f"centres must have shape {centres.shape}, got {given.shape}")
        centres = (given.reshape(centres.shape) - low) / span
    spreads = np.full_like(centres, 1 / z.k)
    _learn(z, seen, data, centres, spreads)

    permutations, total = np.empty((z.count, z.k), np.int64), 0.0
    for rows in _input.row_chunks(z.count, max(z.entries_per_draw, z.k * centres.size)):
        cost = _costs(*_clusters(z.read(rows)[:, seen], data, z.k), centres, spreads)
        # Empty clusters cost nothing anywhere; shuffling keeps their old labels from deciding.
        shuffle = generator.permuted(_input.identity(len(cost), z.k), axis=1)
        columns = assign(np.take_along_axis(cost, shuffle[:, None], axis=2))
        permutations[rows] = np.take_along_axis(shuffle, columns, axis=1)
        total += np.take_along_axis(cost, permutations[rows, :, None], axis=2).sum()
    shaped = permutations.reshape(*z.draw_shape, z.k)
    return Relabelling(
        shaped,
        "data-based",
        base=base,
        pivot=low + span * centres,
        loss=total / z.count,
        iterations=2,
    )


def _learn(z: Chunks, seen: Any, data: Floats, centres: Floats, spreads: Floats) -> None:
    centre_draws, spread_draws = np.zeros((2, z.k, 1))
    step = -(-z.count // LEARNING_DRAWS)
    for rows, labels in z:
        clusters = _clusters(labels[-rows.start % step :: step][:, seen], data, z.k)
        for size, mean, scatter in zip(*clusters, strict=True):
            old = assign(_costs(size, mean, scatter, centres, spreads))
            has_centre, has_spread = size[old] > 0, size[old] > 1
            centre_draws += has_centre
            spread_draws += has_spread
            sd = np.sqrt(scatter[old] / np.maximum(size[old] - 1, 1))
            centres += has_centre * (mean[old] - centres) / np.maximum(centre_draws, 1)
            spreads += has_spread * (sd - spreads) / np.maximum(spread_draws, 1)


def _clusters(labels: Labels, data: Floats, k: int) -> tuple[Floats, Floats, Floats]:
    """Sizes (draw, k, 1), and means and sums of squared deviations (draw, k, d)."""
    cells = len(labels) * k
    cell = (labels + np.arange(0, cells, k)[:, None]).ravel()
    size = np.bincount(cell, minlength=cells).astype(float)
    mean, scatter = np.empty((2, cells, data.shape[1]))
    for c, column in enumerate(data.T):
        values = np.tile(column, len(labels))
        mean[:, c] = np.bincount(cell, values, cells) / np.maximum(size, 1)
        scatter[:, c] = np.bincount(cell, (values - mean[cell, c]) ** 2, cells)
    shape = (len(labels), k, data.shape[1])
    return size.reshape(-1, k, 1), mean.reshape(shape), scatter.reshape(shape)


def _costs(size: Floats, mean: Floats, scatter: Floats, centres: Floats, spreads: Floats) -> Floats:
    """Shape (..., new label, old label)."""
    size, mean, scatter = (part[..., None, :, :] for part in (size, mean, scatter))
    squares = scatter + size * (mean - centres[:, None]) ** 2
    # A cluster of equal values has no spread.
    return (squares / np.maximum(spreads[:, None], 1e-12) ** 2).sum(axis=-1)
