"""Equivalence classes representatives (Papastamoulis and Iliopoulos 2010)."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc import _checks
from fastmcmc._checks import Labels, Seed
from fastmcmc._core import relabel as core
from fastmcmc._errors import ConvergenceWarning, PivotWarning, warn
from fastmcmc.relabel import _input
from fastmcmc.relabel._input import Chunks, Indices
from fastmcmc.relabel._result import Relabelling, label_counts
from fastmcmc.relabel._stephens import probability_totals

# The draws that are tried as a first pivot, and those that judge them.
CANDIDATES, JUDGES = 12, 48


def ecr(
    z: ArrayLike, pivot: ArrayLike, *, k: int | None = None, base: int = 0, rng: Seed = None
) -> Relabelling:
    """Gives each draw the permutation under which most of its labels equal the pivot's.

    Ties go to the lexicographically smallest relabelled allocation, so the relabelled allocations
    do not depend on how the draws were labelled.

    Parameters
    ----------
    z : array_like, shape (draw, n) or (chain, draw, n)
        The allocations. They are read in chunks, so they may be memory-mapped.
    pivot : array_like, shape (n,)
        A likely allocation; see `choose_pivot`.
    k : int, optional
        The number of components. By default the largest label gives it.
    base : {0, 1}
        The first label, in `z` and in `pivot`.
    rng : optional
        Shuffles each draw's empty components over the unused labels.
    """
    array = _input.draw_array("z", z, "n")
    given = pivot_array(pivot, array.shape[-1])
    chunks = _input.label_chunks(array, k, base, pivot=given)
    labels = _input.byte_labels("pivot", given, chunks.k, base)
    return finish(match_pivot(chunks, labels, _checks.root_seed(rng)), base)


def ecr_iterative(
    z: ArrayLike,
    *,
    k: int | None = None,
    probabilities: ArrayLike | None = None,
    pivot: ArrayLike | None = None,
    max_iterations: int = 100,
    base: int = 0,
    rng: Seed = None,
) -> Relabelling:
    """ECR that finds its own pivot (Rodríguez and Walker 2014).

    It alternates ECR with a new pivot, until the number of matches stops rising. The new pivot
    gives each observation its most frequent relabelled label or, with `probabilities`, the label
    of highest mean probability.

    Parameters
    ----------
    z, k, base, rng
        As for `ecr`.
    probabilities : array_like, shape (..., n, k), optional
        Each draw's classification probabilities.
    pivot : array_like, shape (n,), optional
        The first pivot. By default, the most central of a few evenly spaced draws.
    max_iterations : int
        Reaching it gives a `ConvergenceWarning`.
    """
    p = None if probabilities is None else _input.probability_chunks(probabilities)
    array = _input.draw_array("z", z, "n")
    given = None if pivot is None else pivot_array(pivot, array.shape[-1])
    chunks = _input.label_chunks(array, p.k if p and k is None else k, base, pivot=given)
    if p and (p.draw_shape, p.n, p.k) != (chunks.draw_shape, chunks.n, chunks.k):
        raise ValueError(
            f"probabilities must have shape {(*array.shape, chunks.k)} to go with z, "
            f"got {(*p.draw_shape, p.n, p.k)}"
        )
    start = None if given is None else _input.byte_labels("pivot", given, chunks.k, base)
    limit = _checks.integer("max_iterations", max_iterations)
    return finish(iterate(chunks, p, start, _checks.root_seed(rng), limit), base)


def choose_pivot(
    z: ArrayLike, score: ArrayLike | None = None, *, k: int | None = None, base: int = 0
) -> Labels:
    """A pivot for `ecr`, with its labels in order of first appearance.

    Parameters
    ----------
    z, k, base
        As for `ecr`.
    score : array_like, shape (draw,) or (chain, draw), optional
        The draw of highest score is taken: give the complete-data log-posterior for the MAP pivot,
        or the complete-data log-likelihood. Without it the pivot is the pointwise mode of the
        draws, once they are aligned.
    """
    chunks = _input.label_chunks(z, k, base)
    if score is None:
        return mode_pivot(chunks) + np.uint8(base)
    return by_appearance(chunks.draw(best_draw("score", score, chunks.draw_shape))) + np.uint8(base)


def count_classes(n: int, k: int) -> int:
    """The number of allocations of n observations to k components that differ beyond labelling."""
    n, k = _checks.integer("n", n, 1, 10**6), _checks.component_count(k)
    # Burnside's lemma: a permutation with i fixed labels fixes i**n allocations.
    derangements = [1]
    for size in range(1, k):
        derangements.append(size * derangements[-1] + (-1) ** size)
    fixed = sum(math.comb(k, i) * derangements[k - i] * i**n for i in range(1, k + 1))
    return fixed // math.factorial(k)


def pivot_array(pivot: Any, n: int) -> NDArray[Any]:
    array = _input.numeric("pivot", pivot)
    if array.shape != (n,):
        raise ValueError(
            f"pivot must have one label for each of the {n} observations, got shape {array.shape}"
        )
    return array


def best_draw(name: str, score: Any, draw_shape: tuple[int, ...]) -> int:
    values = _checks.floats(name, score)
    if values.shape != draw_shape:
        raise ValueError(f"{name} must have shape {draw_shape}, one per draw; got {values.shape}")
    _checks.refuse_entries(name, values, np.isnan(values), "free of NaN")
    return int(values.argmax())


def by_appearance(labels: Labels) -> Labels:
    """The tie rule reads the pivot's labels, so these must not depend on a draw's own."""
    _, first, index = np.unique(labels, return_index=True, return_inverse=True)
    return first.argsort().argsort().astype(np.uint8)[index]


def match_pivot(z: Chunks, pivot: Labels, seed: int) -> Relabelling:
    permutations = np.empty((z.count, z.k), np.int64)
    matches, tied = np.empty(z.count, np.int64), np.empty(z.count, np.uint8)
    for rows, labels in z:
        core.ecr(labels, pivot, seed, rows.start, permutations[rows], matches[rows], tied[rows])
    return Relabelling(
        permutations.reshape(*z.draw_shape, z.k),
        "ecr",
        pivot=pivot,
        matches=matches.reshape(z.draw_shape),
        tied=tied.view(bool).reshape(z.draw_shape),
        loss=z.n - float(matches.mean()),
    )


def iterate(
    z: Chunks, p: Chunks | None, pivot: Labels | None, seed: int, limit: int
) -> Relabelling:
    method = "ecr-iterative-2" if p else "ecr-iterative-1"
    weigh: Callable[[Indices], NDArray[Any]] = (
        (lambda found: probability_totals(p, found)) if p else lambda found: label_counts(z, found)
    )
    best = match_pivot(z, _central_draw(z) if pivot is None else pivot, seed)
    for iteration in range(1, limit + 1):
        pivot = weigh(best.permutations).argmax(axis=1).astype(np.uint8)
        result = best if np.array_equal(pivot, best.pivot) else match_pivot(z, pivot, seed)  # type: ignore[arg-type]
        if np.sum(result.matches) <= np.sum(best.matches):  # type: ignore[arg-type]
            return replace(best, method=method, iterations=iteration)
        best = result
    warn(f"the pivot was still improving after {limit} iterations", ConvergenceWarning)
    return replace(best, method=method, iterations=limit)


def mode_pivot(z: Chunks) -> Labels:
    aligned = match_pivot(z, _central_draw(z), 0)
    return by_appearance(label_counts(z, aligned.permutations).argmax(axis=1).astype(np.uint8))


def _central_draw(z: Chunks) -> Labels:
    chosen = np.unique(np.linspace(0, z.count - 1, JUDGES).astype(int))
    sample = np.array([z.draw(index) for index in chosen])
    judges = _input.label_chunks(sample, z.k, 0)
    candidates = [by_appearance(labels) for labels in sample[:: -(-len(sample) // CANDIDATES)]]
    return min(candidates, key=lambda pivot: match_pivot(judges, pivot, 0).loss or 0)


def finish(result: Relabelling, base: int) -> Relabelling:
    """Puts the pivot in the caller's labels, and warns if it is a poor one."""
    assert result.pivot is not None
    unused = np.count_nonzero(np.bincount(result.pivot, minlength=result.k) == 0)
    # One unused label is still told apart: it goes to the component that is left over.
    if unused > 1:
        warn(
            f"the pivot leaves {unused} of the {result.k} components empty, and so cannot tell "
            "those apart; try another pivot, fewer components or Stephens' method",
            PivotWarning,
        )
    return replace(result, base=base, pivot=result.pivot + np.uint8(base))
