from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc._data import Data
from fastmcmc.families._normal_prior import NormalPriorFamily


@dataclass(frozen=True, eq=False, repr=False)
class StudentT(NormalPriorFamily):
    """Heavy-tailed observations, with parameters `location` and `scale` in the units of y.

    Parameters
    ----------
    df : float
        The degrees of freedom, which are not estimated.
    common_scale : bool
        Whether all components share one scale.
    prior_mean, prior_variance, precision_shape, precision_rate, precision_rate_shape, \
precision_rate_rate, min_variance, mean_bounds
        As in `Normal`, with the location for the mean and the squared scale for the variance.
    """

    name = "student-t"
    _positive = ("df", *NormalPriorFamily._positive)

    df: float = 4
    _: KW_ONLY
    common_scale: bool = False
    mean_bounds: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        _checks.number("df", self.df, positive=True)
        super().__post_init__()

    def _simulate(
        self,
        parameters: Mapping[str, Floats],
        labels: Labels,
        design: Data,
        rng: np.random.Generator,
    ) -> Floats:
        noise = rng.standard_t(self.df, len(labels))
        return (parameters["location"][labels] + parameters["scale"][labels] * noise)[:, None]
