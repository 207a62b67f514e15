from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fastmcmc._checks import Floats, Labels
from fastmcmc._data import Data
from fastmcmc.families._base import Family


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ZeroMeanNormal(Family):
    """Normal observations about zero, such as returns. The parameter `scale` is their sd.

    The prior is that of Robert, Rydén and Titterington (2000)::

        scale       ~ Uniform(0, scale_bound)
        scale_bound ~ Exponential with mean scale_bound_mean     30 * max(abs(y))

    Parameters
    ----------
    scale_bound_mean : float
    scale_bound : float
        If given, it is a constant and not a parameter.
    min_scale : float
        A bound that keeps the posterior proper if the data have exact zeros. The default is then
        the sd of their rounding error, and otherwise 0.
    """

    name = "scale"
    _positive = ("scale_bound_mean", "scale_bound")

    scale_bound_mean: float | None = None
    scale_bound: float | None = None
    min_scale: float | None = None

    def _simulate(
        self,
        parameters: Mapping[str, Floats],
        labels: Labels,
        design: Data,
        rng: np.random.Generator,
    ) -> Floats:
        return rng.normal(0, parameters["scale"][labels])[:, None]
