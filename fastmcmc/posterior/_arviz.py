"""Any fit as ArviZ wants it: an InferenceData for 0.x, a DataTree for 1.x."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import fastmcmc
from fastmcmc import _checks
from fastmcmc._data import Data

if TYPE_CHECKING:
    from fastmcmc.posterior._base import Posterior

DRAW_AXES = ("chain", "draw")
COMPONENT_AXES = ("component", "next_component")
# The axes that follow any component axis. A family may have only the first, or none.
FAMILY_AXES = {
    "mean": ("column",),
    "covariance": ("column", "other_column"),
    "precision_rate": ("column",),
    "coef": ("term", "column"),
    "probability": ("column", "level"),
}
IMAGE_AXES = ("plane", "pixel_row", "pixel_column")


def to_arviz(fit: Posterior, log_likelihood: bool) -> Any:
    arviz = _checks.optional_module("arviz", "arviz")
    xarray = _checks.optional_module("xarray", "arviz")
    groups = {"posterior": {name: _parameter(fit, name) for name in fit.names}}
    if (log_posterior := getattr(fit, "log_posterior", None)) is not None:
        groups["sample_stats"] = {"lp": _array(log_posterior, DRAW_AXES)}
    if (data := getattr(getattr(fit, "_run", None), "data", None)) is not None:
        groups |= _data_groups(data)
    if log_likelihood:
        groups["log_likelihood"] = {"y": _pointwise(fit)}
    origin = {"inference_library": "fastmcmc", "inference_library_version": fastmcmc.__version__}
    tree = xarray.DataTree.from_dict(
        {group: xarray.Dataset(arrays, attrs=origin) for group, arrays in groups.items()}
    )
    return arviz.from_datatree(tree) if hasattr(arviz, "from_datatree") else tree


def _array(values: Any, axes: Sequence[str], labels: Sequence[Sequence[Any] | None] = ()) -> Any:
    """A copy, as the fit's arrays are read-only. Labels must tell an axis's entries apart."""
    import xarray

    coordinates: dict[str, Any] = dict(zip(axes, map(np.arange, values.shape), strict=True))
    for axis, size, given in zip(axes, values.shape, labels, strict=False):
        if given is not None and len(set(given)) == len(given) == size:
            coordinates[axis] = list(given)
    return xarray.DataArray(np.array(values), coordinates, axes)


def _parameter(fit: Posterior, name: str) -> Any:
    if name in DRAW_AXES:
        raise ValueError(f"ArviZ keeps the name {name!r} for an axis; rename that parameter")
    values, components = fit[name], getattr(fit, "component_axes", {}).get(name)
    known = () if components is None else COMPONENT_AXES[:components] + FAMILY_AXES.get(name, ())
    axes = [known[i] if i < len(known) else f"{name}_dim_{i}" for i in range(values.ndim - 2)]
    return _array(values, [*DRAW_AXES, *axes], [None, None, *fit._axis_labels().get(name, ())])


def _data_groups(data: Data) -> dict[str, dict[str, Any]]:
    axes = IMAGE_AXES[-len(data.sides) :] if data.sides else ("observation",)

    def rows(values: Any, last: str, names: Sequence[str] | None) -> Any:
        labels = [*[None] * len(axes), names]
        return _array(values.reshape(*data.shape, -1), [*axes, last], labels)

    y, constants = rows(data.y, "column", data.y_names), {}
    groups = {"observed_data": {"y": y.squeeze("column", drop=True) if y.shape[-1] == 1 else y}}
    if data.x is not None:
        constants["X"] = rows(data.x, "covariate", data.x_names)
    if data.lengths is not None:
        constants["lengths"] = _array(data.lengths.astype(np.int64), ["sequence"])
    if data.mask is not None:
        constants["mask"] = _array(data.mask.reshape(data.shape), axes)
    return groups | ({"constant_data": constants} if constants else {})


def _pointwise(fit: Any) -> Any:
    if not hasattr(fit, "log_likelihood"):
        raise ValueError(
            "log_likelihood=True needs a model of data, but this sampler knows only its target "
            "density; leave it out, and add a log_likelihood group of your own"
        )
    terms = fit.log_likelihood(pointwise=True)
    # A value that is missing or conditioned on has no term, and would count as perfectly predicted.
    kept = np.flatnonzero(terms.any(axis=(0, 1)))
    return _array(terms[..., kept], [*DRAW_AXES, "observation"], [None, None, kept.tolist()])
