from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc._checks import Floats, Labels
from fastmcmc._data import Data
from fastmcmc.families._base import Family


@dataclass(frozen=True, eq=False, repr=False)
class Binomial(Family):
    """Counts of successes, with the parameter `probability` and a beta prior on it.

    Parameters
    ----------
    trials : int, or an array with one for each observation
        Each row's trials can instead be given as `X`; then new data can bring their own.
    prior_successes, prior_failures : float or array of shape (k,)
        The shapes of the beta prior; 1 by default.
    """

    name = "binomial"
    _discrete = True
    _positive = ("prior_successes", "prior_failures")

    trials: ArrayLike | None = None
    _: KW_ONLY
    prior_successes: ArrayLike | None = None
    prior_failures: ArrayLike | None = None

    def _trials_of(self, data: Data) -> Floats:
        given = self._settings()["trials"] if data.x is None else data.x
        return np.broadcast_to(given.ravel(), data.n)

    def _simulate(
        self,
        parameters: Mapping[str, Floats],
        labels: Labels,
        design: Data,
        rng: np.random.Generator,
    ) -> Floats:
        trials = self._trials_of(design)
        drawn = rng.binomial(np.nan_to_num(trials).astype(int), parameters["probability"][labels])
        return np.where(np.isnan(trials), np.nan, drawn)[:, None]
