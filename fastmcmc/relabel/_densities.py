"""The component densities of the families that another sampler's draws may have."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.relabel._containers import Variables
from fastmcmc.relabel._roles import SPREADS

LogDensity: TypeAlias = Callable[[Floats, Variables], Any]


def check_values(role: str, name: str, values: Any) -> None:
    _checks.refuse_entries(name, values, ~np.isfinite(values), "finite")
    if role in SPREADS:
        _checks.refuse_entries(name, values, values <= 0, f"positive, as a {role}")
    elif role in ("weight", "rate"):
        _checks.refuse_entries(name, values, values < 0, f"non-negative, as a {role}")


def check_data(family: Any, y: Any, dimension: int) -> Floats:
    data = _checks.floats("y", y)
    wanted = (dimension,) if family == "mvnormal" else ()
    if not data.ndim or not data.size or not (callable(family) or data.shape[1:] == wanted):
        shape = f"(n, {dimension})" if wanted else "(n,)"
        raise ValueError(f"y must have shape {shape}, with n at least 1; got {data.shape}")
    _checks.refuse_entries("y", data, np.isinf(data), "finite, or NaN where missing")
    if family == "poisson":
        _checks.refuse_entries("y", data, (data < 0) | (data % 1 > 0), "counts")
    return data


def log_densities(family: str, y: Floats, values: Variables) -> Floats:
    """Shape (draw, k, n), up to terms in y alone. `values` are by role, each (draw, k, ...)."""
    if family == "poisson":
        from scipy.special import xlogy

        rate = values["rate"][..., None]
        return y * np.log(rate) - rate if rate.all() else xlogy(y, rate) - rate
    if family == "mvnormal":
        try:
            root = np.linalg.cholesky(values["covariance"])
        except np.linalg.LinAlgError:
            raise ValueError("every covariance must be positive definite") from None
        standard = np.linalg.inv(root) @ (y.T - values["mean"][..., None])
        log_scale = np.log(np.diagonal(root, axis1=-2, axis2=-1)).sum(axis=-1, keepdims=True)
        return -0.5 * (standard**2).sum(axis=-2) - log_scale
    role = next(role for role in SPREADS if role in values)
    sd = values[role][..., None] ** {"sd": 1, "variance": 0.5, "precision": -0.5}[role]
    with np.errstate(over="ignore"):
        return -0.5 * ((y - values["mean"][..., None]) / sd) ** 2 - np.log(sd)
