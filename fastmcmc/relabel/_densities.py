"""The component densities of the families that another sampler's draws may have."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.relabel._containers import Variables
from fastmcmc.relabel._roles import SPREADS

LogDensity: TypeAlias = Callable[[Floats, Variables], Any]

FAR_SDS = 5
CHECKED_DRAWS, CHECKED_ROWS = 20, 100


def check_values(role: str, name: str, values: Any) -> None:
    _checks.refuse_entries(name, values, ~np.isfinite(values), "finite")
    if role in SPREADS:
        _checks.refuse_entries(name, values, values <= 0, f"positive, as a {role}")
    elif role in ("weight", "rate"):
        _checks.refuse_entries(name, values, values < 0, f"non-negative, as a {role}")


def check_data(family: Any, y: Any, dimension: int) -> Floats:
    data = _checks.floats("y", y)
    wanted = (dimension,) if family == "mvnormal" else ()
    if not (wanted or callable(family)) and data.shape[1:] == (1,):
        data = data[:, 0]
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
    sd = _normal_sd(values)[..., None]
    with np.errstate(over="ignore"):
        return -0.5 * ((y - values["mean"][..., None]) / sd) ** 2 - np.log(sd)


def _normal_sd(values: Variables) -> Floats:
    role = next(role for role in SPREADS if role in values)
    return values[role] ** {"sd": 1, "variance": 0.5, "precision": -0.5}[role]


def require_fit(family: str, y: Floats, values: Variables) -> None:
    """Refuses data that the draws cannot be of, as they would scramble the labels unnoticed."""
    if family == "poisson":
        centre, sd = values["rate"], np.sqrt(values["rate"] + 1)
    elif family == "mvnormal":
        centre, sd = values["mean"], np.sqrt(np.abs(values["covariance"].diagonal(0, -2, -1)))
    else:
        centre, sd = values["mean"], _normal_sd(values)
    rows = y.reshape(len(y), -1)
    rows = rows[~np.isnan(rows).any(axis=1)]
    rows = rows[:: len(rows) // CHECKED_ROWS + 1]
    centre, sd = (part.reshape(*part.shape[:2], 1, -1) for part in (centre, sd))
    far = np.all(np.any(np.abs(rows - centre) > FAR_SDS * sd, axis=3), axis=1)
    if 2 * far.sum() > far.size:
        raise ValueError(
            f"the data do not fit the draws: {far.mean():.0%} of them lie over {FAR_SDS} sd from "
            f"every {family} component; set family=, or give the sampler's data, on its scale"
        )
