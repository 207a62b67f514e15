"""Relabelling a finished fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from fastmcmc import _checks

if TYPE_CHECKING:
    from fastmcmc.posterior._components import ComponentPosterior

Fit = TypeVar("Fit", bound="ComponentPosterior")


def relabel(fit: Fit, method: str, *, by: str | None = None) -> Fit:
    _checks.choice("method", method, ("order",))
    values: Any = fit[by or fit.names[0]]
    return fit._permuted(np.argsort(values.reshape(*values.shape[:3], -1)[..., 0]))
