from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc._checks import Floats, Labels
from fastmcmc._data import Data
from fastmcmc.families._base import Family

MOST_LEVELS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Categorical(Family):
    """Category codes from 0, with the parameter `probability` (k, d, levels).

    Several columns are independent within a component, which is the latent class model. Missing
    entries of a row are integrated out.

    Parameters
    ----------
    levels : int or array of shape (d,)
        By default, one more than each column's largest code. A column with fewer levels than
        another has probability 0 past its own.
    prior_counts : float or array of shape (levels,), (d, levels) or (k, d, levels)
        The concentrations of each column's Dirichlet prior; 1 by default.
    """

    name = "categorical"
    _discrete = True
    _positive = ("levels", "prior_counts")

    levels: ArrayLike | None = None
    _: KW_ONLY
    prior_counts: ArrayLike | None = None

    def _resolved(self, data: Data) -> Self:
        levels = self.levels
        if levels is None:
            inside = True if data.mask is None else data.mask[:, None]
            # C refuses the codes that this hides.
            largest = np.fmax.reduce(data.y, axis=0, initial=0, where=inside)
            levels = np.minimum(np.floor(largest) + 1, MOST_LEVELS)
        counts: Any = self.prior_counts
        shape = data.y.shape[1], int(np.max(np.asarray(levels)))
        if np.shape(counts) == shape[1:]:
            counts = np.broadcast_to(counts, shape)
        if np.shape(counts)[-2:] not in ((), shape):
            raise ValueError(
                f"prior_counts must be one number, or have shape {shape[1:]} or {shape}, or that "
                f"for each component; got shape {np.shape(counts)}"
            )
        return replace(self, levels=levels, prior_counts=counts)

    def _columns(self, parameters: Mapping[str, Floats]) -> int:
        shape = parameters["probability"].shape
        if self.levels is None:
            raise ValueError(f"without data, give the levels: Categorical(levels={shape[2]})")
        return shape[1]

    def _axis_labels(self, data: Data) -> dict[str, list[Sequence[str] | None]]:
        return {"probability": [None, data.y_names, None]}

    def _simulate(
        self,
        parameters: Mapping[str, Floats],
        labels: Labels,
        design: Data,
        rng: np.random.Generator,
    ) -> Floats:
        y = np.empty(design.y.shape)
        for j, columns in enumerate(parameters["probability"]):
            rows = np.flatnonzero(labels == j)
            for c, shares in enumerate(columns):
                y[rows, c] = rng.choice(len(shares), len(rows), p=shares / shares.sum())
        return y
