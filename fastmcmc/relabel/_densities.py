"""Which of another sampler's variables is what, and the mixture densities that they give."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.relabel._containers import Variables

LogDensity: TypeAlias = Callable[[Floats, Variables], Any]

# The variable names that are taken for each role, unless the caller says otherwise.
USUAL_NAMES = {
    "mean": ("mean", "means", "mu"),
    "rate": ("rate", "rates", "lambda", "lam"),
    "sd": ("sd", "sds", "sigma"),
    "variance": ("variance", "variances", "sigma2"),
    "precision": ("precision", "precisions", "tau"),
    "covariance": ("covariance", "covariances", "cov", "Sigma"),
    "weight": ("weight", "weights", "w", "pi", "p", "theta"),
    "allocations": ("allocations", "z"),
    "log_posterior": ("log_posterior", "lp__", "lp"),
}
SPREADS = ("sd", "variance", "precision")
# One role of each tuple is needed.
FAMILY_ROLES: dict[str, list[tuple[str, ...]]] = {
    "normal": [("mean",), SPREADS],
    "poisson": [("rate",)],
    "mvnormal": [("mean",), ("covariance",)],
}
# The axes that follow the component axis.
MVNORMAL_AXES = {"mean": 1, "covariance": 2}


def family_roles(family: Any) -> list[tuple[str, ...]]:
    return [] if callable(family) else FAMILY_ROLES[_checks.choice("family", family, FAMILY_ROLES)]


def find_roles(variables: Variables, names: Any, family: Any) -> dict[str, Any]:
    """The variable of each role that has one; None where the caller says that there is none."""
    given = names if isinstance(names, Mapping) else {}
    groups = [*family_roles(family), ("weight",), ("allocations",), ("log_posterior",)]
    for role, name in given.items():
        _checks.choice("each key of names", role, [role for group in groups for role in group])
        _checks.choice(f"names[{role!r}]", name, [None, *variables])
    roles: dict[str, Any] = {}
    for group in groups:
        found = [(role, given[role]) for role in group if role in given]
        if len(found) > 1:
            raise ValueError(f"names must give only one of {', '.join(group)}")
        found = found or [
            (role, name)
            for role in group
            for name in USUAL_NAMES[role]
            if name in variables and name not in given.values()
            if role != "weight" or name.startswith("weight") or _sums_to_one(variables[name])
        ]
        if group == ("weight",) and len(found) > 1:
            # Each observation's label probabilities also sum to 1, and are often called p.
            found.sort(key=lambda pair: variables[pair[1]].ndim)
        roles.update(found[:1])
    return roles


def _sums_to_one(values: Any) -> bool:
    return values.ndim > 1 and bool(np.all(abs(values.sum(axis=-1) - 1) < 0.02))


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
