"""Stephens' (2000) Kullback-Leibler method."""

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats, Seed
from fastmcmc._core import relabel as core
from fastmcmc._errors import ConvergenceWarning, warn
from fastmcmc.relabel import _input
from fastmcmc.relabel._input import Chunks, Indices
from fastmcmc.relabel._result import Relabelling

# Above the rounding left in the totals by draws that have moved.
SMALLEST_Q = 1e-12
# Perfectly balanced switching would tie every permutation; one draw's extra weight breaks the tie.
NUDGE = 1e-6


def stephens(
    probabilities: ArrayLike,
    *,
    start: Relabelling | ArrayLike | None = None,
    restarts: int = 0,
    max_iterations: int = 100,
    rng: Seed = None,
) -> Relabelling:
    """Brings the draws' classification probabilities close to their mean, in KL divergence.

    Parameters
    ----------
    probabilities : array_like, shape (draw, n, k) or (chain, draw, n, k)
        Each observation's probability of each component. They are read in chunks, so they may be
        memory-mapped.
    start : Relabelling or array_like, optional
        The first permutations; by default the draws as they are.
    restarts : int
        The optimum is local. Each restart first matches all draws to a random one; the best wins.
    max_iterations : int
        Reaching it gives a `ConvergenceWarning`.
    rng : optional
        Chooses the draws for the restarts.

    Returns
    -------
    Relabelling
        `pivot` is the mean of the relabelled probabilities. `loss` is the mean cross-entropy,
        which exceeds the divergence by the draws' own entropy.
    """
    p = _input.probability_chunks(probabilities)
    first = None
    if start is not None:
        first = _input.permutation_array("start", getattr(start, "permutations", start))
        if first.shape != (*p.draw_shape, p.k):
            raise ValueError(f"start must have shape {(*p.draw_shape, p.k)}, got {first.shape}")
    restarts = _checks.integer("restarts", restarts, 0, 10**6)
    limit = _checks.integer("max_iterations", max_iterations)
    draws = _checks.generator(rng).integers(p.count, size=restarts)
    best = minimise_divergence(p, first, limit)
    for draw in draws:
        result = minimise_divergence(p, None, limit, towards=p.draw(draw))
        best = min(best, result, key=lambda found: found.loss or 0)
    return best


def probability_totals(p: Chunks, permutations: Indices) -> Floats:
    """The sum of the permuted draws, shape (n, k)."""
    totals, flat = np.zeros((p.n, p.k)), permutations.reshape(-1, p.k)
    for rows, chunk in p:
        core.add_probabilities(chunk, flat[rows], totals)
    # Adding a draw and then moving it can leave rounding errors below zero.
    np.maximum(totals, 0, out=totals)
    sums = totals @ np.full(p.k, 1 / p.count)
    if abs(sums - 1).max() > 0.02:
        worst = abs(sums - 1).argmax()
        raise ValueError(
            "probabilities must sum to 1 over the components, which are the last axis, "
            f"but those of observation {worst} sum to {sums[worst]:.3g} on average"
        )
    return totals


def minimise_divergence(
    p: Chunks, start: Indices | None = None, limit: int = 100, towards: Floats | None = None
) -> Relabelling:
    permutations = _input.identity(p.count, p.k) if start is None else start.reshape(-1, p.k).copy()
    totals = probability_totals(p, permutations)
    q = (
        (totals + NUDGE * p.draw(0).take(permutations[0], axis=1)) / p.count
        if towards is None
        else towards
    )
    log_q = _floored_log(q, np.empty_like(totals))
    for iteration in range(1, limit + 1):
        moved = sum(core.stephens_pass(chunk, log_q, permutations[r], totals) for r, chunk in p)
        if moved or iteration == 1:
            _floored_log(np.divide(totals, p.count, out=log_q), log_q)
        if not moved and (towards is None or iteration > 1):
            break
    else:
        warn(f"{moved} draws were still moving after {limit} iterations", ConvergenceWarning)
    q = np.divide(totals, p.count, out=totals)
    return Relabelling(
        permutations.reshape(*p.draw_shape, p.k),
        "stephens",
        pivot=np.maximum(q, 0),
        loss=-float(np.vdot(q, log_q)),
        iterations=iteration,
    )


def _floored_log(q: Floats, out: Floats) -> Floats:
    return np.log(np.maximum(q, SMALLEST_Q, out=out), out=out)
