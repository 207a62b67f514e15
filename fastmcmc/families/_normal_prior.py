from dataclasses import dataclass
from typing import ClassVar

from numpy.typing import ArrayLike

from fastmcmc.families._base import Family


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NormalPriorFamily(Family):
    """A family of one column, with the hyperparameters that `Normal` describes."""

    _positive: ClassVar[tuple[str, ...]] = (
        "prior_variance", "precision_shape", "precision_rate", "precision_rate_shape",
        "precision_rate_rate",
    )  # fmt: skip

    prior_mean: ArrayLike | None = None
    prior_variance: ArrayLike | None = None
    precision_shape: float | None = None
    precision_rate: float | None = None
    precision_rate_shape: float | None = None
    precision_rate_rate: float | None = None
    min_variance: float | None = None
