"""The permutations that a method found, and their use."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc._core import relabel as core
from fastmcmc.relabel._input import Chunks, Indices, label_chunks, permutation_array


@dataclass(frozen=True, eq=False, repr=False)
class Relabelling:
    """One permutation of the components for each draw.

    ``Relabelling(permutations)`` wraps permutations that were found elsewhere.

    Attributes
    ----------
    permutations : ndarray, shape (draw, k) or (chain, draw, k)
        ``new[j] = old[permutations[j]]``, counting from 0.
    method : str
    base : int
        The first label of the allocations that this takes and gives.
    pivot : ndarray or None
        What the draws were matched to: labels, parameters or mean probabilities.
    matches, tied : ndarray or None
        For ECR, each draw's number of labels that equal the pivot's, and whether another
        relabelled allocation had as many.
    loss : float or None
        The mean over the draws of what the method minimised.
    iterations : int
        The passes made over the draws.
    """

    permutations: Indices
    method: str = "given"
    _: KW_ONLY
    base: int = 0
    pivot: NDArray[Any] | None = None
    matches: Indices | None = None
    tied: NDArray[np.bool_] | None = None
    loss: float | None = None
    iterations: int = 1

    def __post_init__(self) -> None:
        if self.method == "given":
            checked = permutation_array("permutations", self.permutations)
            object.__setattr__(self, "permutations", checked)

    @property
    def k(self) -> int:
        return self.permutations.shape[-1]

    @property
    def tied_share(self) -> float | None:
        """The share of draws that ECR's tie rule decided; None for the other methods."""
        return None if self.tied is None else float(self.tied.mean())

    @property
    def switched_share(self) -> float:
        """The share of draws whose permutation differs from that of the draw before."""
        return switched_share(self.permutations)

    def __repr__(self) -> str:
        size = " x ".join(map(str, self.permutations.shape[:-1]))
        tied = "" if self.tied is None else f", {self.tied_share:.1%} tied"
        return (
            f"<Relabelling by {self.method}: {size} draws of {self.k} components, "
            f"{self.switched_share:.1%} switched{tied}>"
        )

    def apply(self, values: ArrayLike, *, axes: int | Sequence[int] | None = None) -> NDArray[Any]:
        """Reorders the components of `values`, whose draw axes come first.

        `axes` are its component axes: by default the first after the draw axes, and ``(-2, -1)``
        for transition matrices.
        """
        array = np.asanyarray(values)
        self._require_draw_shape("values", array.shape[: self.permutations.ndim - 1])
        for axis in self._component_axes(array.shape, axes):
            shape = [*self.permutations.shape[:-1]] + [1] * (array.ndim - self.permutations.ndim)
            shape.insert(axis, self.k)
            array = np.take_along_axis(array, self.permutations.reshape(shape), axis)
        return array

    def apply_allocations(
        self, z: ArrayLike, *, base: int | None = None, out: NDArray[Any] | None = None
    ) -> Labels:
        """Renames the labels in `z` to go with the reordered components.

        `base` is by default that of the labels that were relabelled. `out`, which may be `z` or a
        memory-mapped file, receives the result in place of a new array of bytes.
        """
        base = self.base if base is None else base
        chunks = self._allocations(z, base)
        shape = (*chunks.draw_shape, chunks.n)
        if out is None:
            _checks.require_memory("the result", chunks.count * chunks.n, "pass a memmap as out")
            out = np.empty(shape, np.uint8)
        else:
            _check_output(out, shape, self.k - 1 + base)
            for _ in chunks:  # Bad labels must be found before any are overwritten.
                pass
        flat, permutations = out.reshape(-1, chunks.n), self.permutations.reshape(-1, self.k)
        for rows, labels in chunks:
            flat[rows] = rename(labels, permutations[rows]) + np.uint8(base)
        return out

    def membership(self, z: ArrayLike, *, base: int | None = None) -> Floats:
        """How often each observation has each label once `z` is relabelled, shape (n, k)."""
        chunks = self._allocations(z, self.base if base is None else base)
        return label_counts(chunks, self.permutations) / chunks.count

    def _allocations(self, z: ArrayLike, base: int) -> Chunks:
        chunks = label_chunks(z, self.k, base)
        self._require_draw_shape("z", chunks.draw_shape)
        return chunks

    def _require_draw_shape(self, name: str, shape: tuple[int, ...]) -> None:
        if shape != self.permutations.shape[:-1]:
            raise ValueError(
                f"the draw axes of {name} must have shape {self.permutations.shape[:-1]}, "
                f"like those that were relabelled; got {shape}"
            )

    def _component_axes(self, shape: tuple[int, ...], axes: Any) -> list[int]:
        first, ndim = self.permutations.ndim - 1, len(shape)
        if ndim == first:
            raise ValueError(f"values must have a component axis after the draw axes, got {shape}")
        given = [first] if axes is None else list(axes) if np.iterable(axes) else [axes]
        found = [_checks.integer("axes", axis, -ndim, ndim - 1) % ndim for axis in given]
        if not found or len(set(found)) < len(found) or min(found) < first:
            raise ValueError(f"axes must be distinct axes after the draw axes, got {axes}")
        if any(shape[axis] != self.k for axis in found):
            raise ValueError(
                f"values has shape {shape}, but axes {found} must have length k = {self.k}; "
                "name its component axes with axes="
            )
        return found


def _check_output(out: Any, shape: tuple[int, ...], highest: int) -> None:
    if not (isinstance(out, np.ndarray) and out.dtype.kind in "iuf"):
        raise TypeError(f"out must be an array of numbers, got {_checks.show(out)}")
    if out.shape != shape or not (out.flags.c_contiguous and out.flags.writeable):
        raise ValueError(f"out must be a writable C-ordered array of shape {shape}")
    if out.dtype.kind == "i" and np.iinfo(out.dtype).max < highest:
        raise ValueError(f"out has type {out.dtype}, which cannot hold the label {highest}")


def rename(labels: Labels, permutations: NDArray[Any]) -> Labels:
    return core.rename_labels(labels, np.ascontiguousarray(permutations, np.int64))


def switched_share(permutations: NDArray[Any]) -> float:
    switched = (permutations[..., 1:, :] != permutations[..., :-1, :]).any(axis=-1)
    return float(switched.mean()) if switched.size else 0.0


def label_counts(z: Chunks, permutations: Indices | None = None) -> Indices:
    """The number of draws in which each observation has each label, shape (n, k)."""
    counts = np.zeros((z.k, z.n), np.int64)
    for rows, labels in z:
        if permutations is not None:
            labels = rename(labels, permutations.reshape(-1, z.k)[rows])
        for j in range(z.k):
            counts[j] += (labels == j).sum(axis=0, dtype=np.uint32)
    return counts.T
