"""The linear Gaussian families: the multivariate normal and regression."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc._data import Data
from fastmcmc.families._base import Family
from fastmcmc.families._normal_prior import NormalPriorFamily

COVARIANCES = ("full", "diagonal", "common")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Gaussian(Family):
    _positive = NormalPriorFamily._positive

    covariance: str = "full"
    prior_mean: ArrayLike | None = None
    prior_variance: ArrayLike | None = None
    precision_shape: float | None = None
    precision_rate: ArrayLike | None = None
    precision_rate_shape: float | None = None
    precision_rate_rate: ArrayLike | None = None
    min_variance: ArrayLike | None = None

    def __post_init__(self) -> None:
        _checks.choice("covariance", self.covariance, COVARIANCES)
        super().__post_init__()

    def _settings(self) -> dict[str, Floats]:
        settings = super()._settings()
        if self.covariance != "full":
            settings[f"{self.covariance}_covariance"] = np.array(1.0)
        return settings

    def _refuse_constant_responses(self, data: Data) -> None:
        if self.prior_variance is None:
            refuse_constant(
                "y", data.y, data.y_names, "prior_mean, prior_variance and precision_rate"
            )

    def _noise(self, covariance: Floats, labels: Labels, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal((len(labels), covariance.shape[-1]))
        for j, factor in enumerate(np.linalg.cholesky(covariance)):
            noise[labels == j] @= factor.T
        return noise

    def _columns(self, parameters: Mapping[str, Floats]) -> int:
        return parameters["covariance"].shape[2]

    def _axis_labels(self, data: Data) -> dict[str, list[Sequence[str] | None]]:
        return {"covariance": [None, data.y_names, data.y_names], "precision_rate": [data.y_names]}


@dataclass(frozen=True, eq=False, repr=False)
class MultivariateNormal(Gaussian):
    """Rows of d normal values, with parameters `mean` (k, d) and `covariance` (k, d, d).

    Missing entries are integrated out. Each column, of range R, has the prior of `Normal`::

        mean           ~ Normal(prior_mean, prior_variance)         midrange, R**2
        covariance     ~ InverseWishart(2 * diag(precision_rate),   random
                                        2 * precision_shape + d - 1)  2
        precision_rate ~ Gamma(precision_rate_shape,                0.2
                               precision_rate_rate)                 10 / R**2

    Parameters
    ----------
    covariance : "full", "diagonal" or "common"
        "common" is one full matrix for all components.
    prior_mean, prior_variance : float or array of shape (d,) or (k, d)
        Values that differ between components give the labels a meaning, and stop relabelling.
    precision_shape, precision_rate_shape : float
    precision_rate, precision_rate_rate : float or array of shape (d,)
        A given `precision_rate` is a constant and not a parameter.
    min_variance : float or array of shape (d,)
        A bound on the variance of each column given those before it, which keeps the posterior
        proper on tied data. With a random `precision_rate` the default is the variance of the
        column's rounding error; otherwise it is 0.
    """

    name = "mvnormal"

    covariance: str = "full"

    def _resolved(self, data: Data) -> Self:
        for name in ("prior_mean", "prior_variance"):
            self._require_shape(name, data.y.shape[1:])
        self._refuse_constant_responses(data)
        return self

    def _axis_labels(self, data: Data) -> dict[str, list[Sequence[str] | None]]:
        return {"mean": [None, data.y_names], **super()._axis_labels(data)}

    def _simulate(
        self,
        parameters: Mapping[str, Floats],
        labels: Labels,
        design: Data,
        rng: np.random.Generator,
    ) -> Floats:
        return parameters["mean"][labels] + self._noise(parameters["covariance"], labels, rng)


@dataclass(frozen=True, eq=False, repr=False)
class Regression(Gaussian):
    """d responses that are linear in the covariates `X`, with normal errors.

    The parameters are `coef` (k, p, d), whose first row is the intercept, and `covariance`
    (k, d, d). The default prior does not depend on the units or origins of the data. With R the
    range of a response, the fitted value at the mean of `X` is Normal(midrange, R**2), and each
    slope is normal about 0 with an sd of 4 R over the range of its covariate. Without an
    intercept, largest absolute values stand for the ranges.

    Parameters
    ----------
    intercept : bool
        Whether a column of ones is put before those of `X`.
    prior_mean, prior_variance : float or array of shape (p, d) or (k, p, d)
        Of independent normal priors on the entries of `coef`.
    conjugate : bool
        Gives each row of `coef` the component's covariance times `prior_variance`, now of shape
        (p,) or (k, p). The defaults become those of `Regression.papastamoulis`.
    covariance, precision_shape, precision_rate, precision_rate_shape, precision_rate_rate, \
min_variance
        As in `MultivariateNormal`.
    """

    name = "regression"

    intercept: bool = True
    _: KW_ONLY
    conjugate: bool = False

    @classmethod
    def papastamoulis(cls, intercept: bool = True, **hyperparameters: Any) -> Self:
        """The conjugate prior of Papastamoulis (2010), which depends on the units of the data.

        `prior_mean` is the least-squares fit to all the data. `prior_variance` is the range of
        each covariate, and three times the mean range for the intercept. The covariance is
        InverseWishart(diag(psi), d + 1), where psi ~ Gamma(1, 1 / 36) is twice `precision_rate`.
        """
        return cls(intercept, conjugate=True, **hyperparameters)

    def _resolved(self, data: Data) -> Self:
        if data.x is None:
            return self
        shape = (data.x.shape[1] + self.intercept, data.y.shape[1])
        self._require_shape("prior_mean", shape)
        self._require_shape("prior_variance", shape[:1] if self.conjugate else shape)
        if self.intercept:
            self._refuse_constant_responses(data)
        if self.intercept and self.prior_variance is None:
            refuse_constant("X", data.x, data.x_names, "prior_variance")
        return self

    def _axis_labels(self, data: Data) -> dict[str, list[Sequence[str] | None]]:
        rows = data.x_names and ("intercept",) * self.intercept + data.x_names
        return {"coef": [None, rows, data.y_names], **super()._axis_labels(data)}

    def _simulate(
        self,
        parameters: Mapping[str, Floats],
        labels: Labels,
        design: Data,
        rng: np.random.Generator,
    ) -> Floats:
        assert design.x is not None
        y = self._noise(parameters["covariance"], labels, rng)
        for j, coef in enumerate(parameters["coef"]):
            y[labels == j] += (
                design.x[labels == j] @ coef[self.intercept :] + self.intercept * coef[0]
            )
        return y


def refuse_constant(table: str, values: Floats, names: Sequence[str] | None, needed: str) -> None:
    """C makes the same check, but knows a column only by its number."""
    for name, column in zip(names or (), values.T, strict=False):
        if not np.fmax.reduce(column) > np.fmin.reduce(column):
            raise ValueError(
                f"column {name!r} of {table} is constant or wholly missing, but the default prior "
                f"needs its range; drop the column, or give the family {needed}"
            )
