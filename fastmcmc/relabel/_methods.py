"""Every method by name, over whatever a run can supply."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc.relabel import _ecr, _input
from fastmcmc.relabel._data_based import match_clusters
from fastmcmc.relabel._input import Chunks
from fastmcmc.relabel._parameters import Loss, minimise_loss, order, pra
from fastmcmc.relabel._result import Relabelling
from fastmcmc.relabel._stephens import minimise_divergence

# Each method, and the options that it takes.
METHODS = {
    "ecr": {"pivot"},
    "ecr-iterative-1": {"pivot"},
    "ecr-iterative-2": {"pivot"},
    "stephens": set(),
    "pra": {"pivot"},
    "order": {"by"},
    "data-based": set(),
    "loss": {"loss"},
}
PIVOTS = ("auto", "map", "likelihood", "mode")
MAX_ITERATIONS = 100
# Redrawn labels are kept between passes up to this many bytes.
KEPT_LABELS = 2**27
# Probabilities that are recomputed come in smaller chunks, as each needs several temporaries.
RECOMPUTED = 32


class Run(ABC):
    """Draws to be relabelled. What a run cannot supply raises a ValueError that says why."""

    draw_shape: tuple[int, ...]
    k: int
    base = 0
    # Arrays of shape (*draw_shape, k, ...). The first numbers the components.
    parameters: Mapping[str, NDArray[Any]]

    @abstractmethod
    def allocations(self) -> Chunks: ...

    @abstractmethod
    def probabilities(self) -> Chunks: ...

    @abstractmethod
    def data(self) -> Floats: ...

    @abstractmethod
    def default_pivot(self) -> str: ...

    @abstractmethod
    def score(self, pivot: str, z: Chunks | None) -> Floats:
        """Each draw's log-posterior ("map") or log-likelihood; of the complete data, given `z`."""

    def best_draw(self, pivot: str, z: Chunks | None) -> int:
        name = "the log-posterior" if pivot == "map" else "the log-likelihood"
        return _ecr.best_draw(name, self.score(pivot, z), self.draw_shape)

    def best_allocation(self, pivot: str, z: Chunks) -> Labels:
        return z.draw(self.best_draw(pivot, z))


def find(
    run: Run, method: str, *, pivot: Any, by: Any, loss: Loss | None, seed: int
) -> Relabelling:
    """The components end up in order of their mean, unless `by` or an array pivot orders them."""
    method = _checks.choice("method", method, METHODS)
    named_pivot = isinstance(pivot, str)
    if named_pivot:
        _checks.choice("pivot", pivot, PIVOTS)
    automatic = named_pivot and pivot == "auto"
    given = {"pivot": not automatic, "by": by is not None, "loss": loss is not None}
    for option, is_given in given.items():
        if is_given and option not in METHODS[method]:
            takers = ", ".join(repr(name) for name, options in METHODS.items() if option in options)
            raise ValueError(f"method {method!r} takes no {option}; that is for {takers}")
    if automatic:
        pivot = run.default_pivot()

    if method == "order":
        return replace(order(_first_coordinate(run, by)), base=run.base)
    if method.startswith("ecr"):
        result = _by_ecr(run, method, pivot, seed)
    elif method == "stephens":
        result = minimise_divergence(run.probabilities(), None, MAX_ITERATIONS)
    elif method == "data-based":
        data = run.data()
        result = match_clusters(run.allocations(), data, np.random.default_rng(seed))
    elif method == "loss":
        result = minimise_loss(_stacked(run), loss, rng=seed)
    else:
        result = pra(stacked := _stacked(run), _pra_pivot(run, stacked, pivot))
    if named_pivot and run.parameters:
        means = result.apply(_first_coordinate(run, None)).reshape(-1, run.k).mean(axis=0)
        result = _renumbered(result, np.argsort(means, kind="stable"))
    return (
        _ecr.finish(result, run.base)
        if method.startswith("ecr")
        else replace(result, base=run.base)
    )


def draw_labels(weights: Floats, first_draw: int, seed: int) -> Labels:
    """Labels (draw, n) in proportion to `weights` (draw, k, n), which are overwritten."""
    count, k, n = weights.shape
    for j in range(1, k):
        weights[:, j] += weights[:, j - 1]
    # Each draw has its own stretch of the stream, however the draws are cut into chunks. The jump
    # keeps it apart from the stream that the same seed may have given the caller's own sampler.
    stream = np.random.PCG64(seed).jumped().advance(first_draw * n)
    uniform = np.random.Generator(stream).random((count, 1, n))
    return (weights[:, :-1] <= uniform * weights[:, -1:]).sum(axis=1, dtype=np.uint8)


def kept_if_small(z: Chunks) -> Chunks:
    """Labels that are costly to draw, drawn once if there is room."""
    if z.count * z.n > KEPT_LABELS:
        return z
    labels = np.empty((z.count, z.n), np.uint8)
    for rows, chunk in z:
        labels[rows] = chunk
    return Chunks(z.draw_shape, z.n, z.k, z.n, labels.__getitem__)


def recomputed(run: Run, n: int, read: Callable[[slice], NDArray[Any]]) -> Chunks:
    return Chunks(run.draw_shape, n, run.k, RECOMPUTED * n * run.k, read)


def components_first(values: NDArray[Any], axes: Sequence[int], draw_axes: int) -> NDArray[Any]:
    """One row for each component. Of a transition matrix only the diagonal belongs to one."""
    moved = np.moveaxis(values, [draw_axes + axis for axis in axes], range(-len(axes), 0))
    for _ in axes[1:]:
        moved = np.diagonal(moved, axis1=-2, axis2=-1)
    return np.moveaxis(moved, -1, draw_axes)


def _by_ecr(run: Run, method: str, pivot: Any, seed: int) -> Relabelling:
    p = run.probabilities() if method == "ecr-iterative-2" else None
    z = run.allocations()
    labels: Labels
    if not isinstance(pivot, str):
        labels = _input.byte_labels("pivot", _ecr.pivot_array(pivot, z.n), z.k, run.base)
    elif pivot == "mode":
        labels = _ecr.mode_pivot(z)
    else:
        labels = _ecr.by_appearance(run.best_allocation(pivot, z))
    if method == "ecr":
        return _ecr.match_pivot(z, labels, seed)
    return _ecr.iterate(z, p, labels, seed, MAX_ITERATIONS)


def _pra_pivot(run: Run, stacked: Floats, pivot: Any) -> Any:
    if not isinstance(pivot, str):
        return pivot
    if pivot == "mode":
        return minimise_loss(stacked).pivot
    return stacked[np.unravel_index(run.best_draw(pivot, None), run.draw_shape)]


def _parameters(run: Run) -> Mapping[str, NDArray[Any]]:
    if not run.parameters:
        raise ValueError("this method needs a parameter with a component axis, but there is none")
    return run.parameters


def _stacked(run: Run) -> Floats:
    columns = [values.reshape(*run.draw_shape, run.k, -1) for values in _parameters(run).values()]
    return np.concatenate(columns, axis=-1, dtype=float)


def _first_coordinate(run: Run, name: str | None) -> NDArray[Any]:
    names = list(_parameters(run))
    values = run.parameters[names[0] if name is None else _checks.choice("by", name, names)]
    return values.reshape(*run.draw_shape, run.k, -1)[..., 0]


def _renumbered(result: Relabelling, old: NDArray[Any]) -> Relabelling:
    assert result.pivot is not None
    if result.method.startswith("ecr"):
        pivot = np.argsort(old).astype(np.uint8)[result.pivot]
    else:
        pivot = result.pivot.take(old, axis=1 if result.method == "stephens" else 0)
    return replace(result, permutations=result.permutations.take(old, axis=-1), pivot=pivot)
