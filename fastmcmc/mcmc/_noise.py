"""The noise of the built-in proposals."""

from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core.general import NOISES


class Noise:
    """A law, stretched by a scale for each coordinate or by the root of a covariance."""

    def __init__(
        self,
        law: Any = "normal",
        df: Any = None,
        scale: Any = None,
        covariance: Any = None,
        scale_name: str = "scale",
    ) -> None:
        self.law = _checks.choice("noise", law, NOISES)
        if df is not None and self.law != "t":
            raise ValueError(f"df applies only to the law 't', not to {law!r}")
        self.df = 4.0 if df is None else _checks.number("df", df, positive=True)
        if scale is not None and covariance is not None:
            raise ValueError("give scale or covariance, not both")
        if scale is not None and _checks.floats(scale_name, scale).ndim > 1:
            raise ValueError(
                f"{scale_name} must be a number or a vector, got shape {np.shape(scale)}; "
                "RandomWalk takes a matrix as covariance="
            )
        self.scale = None if scale is None else positive(scale_name, scale)
        self._scale_name = scale_name
        self.factor = None if covariance is None else _root(covariance)

    def fields(self, size: int) -> dict[str, Any]:
        """Its part of the plan of a step that moves `size` coordinates."""
        if self.factor is not None and len(self.factor) != size:
            raise ValueError(
                f"covariance must be {size} x {size} to fit the step, got {self.factor.shape}"
            )
        return {
            "noise": self.law,
            "df": self.df,
            "scale": None if self.scale is None else spread(self._scale_name, self.scale, size),
            "factor": None if self.factor is None else self.factor.ravel(),
        }


def positive(name: str, value: Any) -> Floats:
    array = _checks.finite(name, value, copy=True)
    _checks.refuse_entries(name, array, array <= 0, "positive")
    return array


def spread(name: str, values: Floats, size: int) -> Floats:
    if values.shape not in ((), (1,), (size,)):
        raise ValueError(
            f"{name} must be a number, or one for each of the {size} coordinates moved; "
            f"got shape {values.shape}"
        )
    return np.full(size, values)


def _root(covariance: Any) -> Floats:
    matrix = np.atleast_2d(_checks.finite("covariance", covariance))
    try:
        root = np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        root = None
    if root is not None and matrix.ndim == 2:
        sd = np.sqrt(matrix.diagonal())
        if np.all(np.abs(matrix - matrix.T) <= 1e-8 * np.outer(sd, sd)):
            return np.asarray(root, dtype=float)
    raise ValueError(
        "covariance must be a symmetric, positive definite matrix, "
        f"got {_checks.show(matrix.tolist())}"
    )
