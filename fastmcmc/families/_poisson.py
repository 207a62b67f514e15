from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc._checks import Floats, Labels
from fastmcmc._data import Data
from fastmcmc.families._base import Family


@dataclass(frozen=True, eq=False, repr=False)
class Poisson(Family):
    """Counts up to 1e10, with the parameter `rate` and a gamma prior on it.

    Parameters
    ----------
    shape, rate : float or array of shape (k,)
        Of the gamma prior. By default the shape is 1, and the prior mean is the midrange of the
        counts, or 0.5 if that is more.
    """

    name = "poisson"
    _discrete = True
    _positive = ("shape", "rate")

    shape: ArrayLike | None = None
    rate: ArrayLike | None = None

    def _simulate(
        self,
        parameters: Mapping[str, Floats],
        labels: Labels,
        design: Data,
        rng: np.random.Generator,
    ) -> Floats:
        return rng.poisson(parameters["rate"][labels]).astype(float)[:, None]
