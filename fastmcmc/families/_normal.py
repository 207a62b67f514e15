from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from fastmcmc._checks import Floats, Labels
from fastmcmc._data import Data
from fastmcmc.families._normal_prior import NormalPriorFamily


@dataclass(frozen=True, eq=False, repr=False)
class Normal(NormalPriorFamily):
    """Normal observations, with parameters `mean` and `variance`.

    The prior is that of Richardson and Green (1997). With R the range of the data::

        mean           ~ Normal(prior_mean, prior_variance)     midrange, R**2
        1 / variance   ~ Gamma(precision_shape, precision_rate) 2, random
        precision_rate ~ Gamma(precision_rate_shape,            0.2
                               precision_rate_rate)             10 / R**2

    Parameters
    ----------
    common_variance : bool
        Whether all components share one variance.
    prior_mean, prior_variance : float or array of shape (k,)
        Values that differ between components give the labels a meaning, and stop relabelling.
    precision_shape, precision_rate_shape, precision_rate_rate : float
    precision_rate : float
        If given, it is a constant and not a parameter.
    min_variance : float
        A bound that keeps the posterior proper on tied data. With a random `precision_rate` the
        default is the variance of the data's rounding error; otherwise it is 0.
    mean_bounds : (low, high)
        Makes the prior of the means uniform on this interval.
    """

    name = "normal"

    common_variance: bool = False
    _: KW_ONLY
    mean_bounds: tuple[float, float] | None = None

    def _simulate(
        self,
        parameters: Mapping[str, Floats],
        labels: Labels,
        design: Data,
        rng: np.random.Generator,
    ) -> Floats:
        mean, sd = parameters["mean"], np.sqrt(parameters["variance"])
        return rng.normal(mean[labels], sd[labels])[:, None]
