"""Looking at draws with their component labels, and without."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.diagnostics._inputs import standardised

Axes: TypeAlias = dict[str, tuple[int, ...]]


def checked_axes(parameters: Mapping[str, Floats], given: Mapping[str, Sequence[int]]) -> Axes:
    """The component axes of the parameters that have any, counted from the chain axis."""
    if not isinstance(given, Mapping):
        raise TypeError(f"component_axes must map names to axes, got {_checks.show(given)}")
    axes = {}
    for name, own in given.items():
        trailing = parameters[_checks.choice("component_axes' key", name, parameters)].ndim - 2
        label = f"component_axes[{name!r}]"
        found = {
            _checks.integer(label, a, -trailing, trailing - 1) % trailing for a in np.ravel(own)
        }
        if found:
            axes[name] = tuple(2 + axis for axis in sorted(found))
    sizes = {parameters[name].shape[axis] for name in axes for axis in axes[name]}
    if len(sizes) > 1:
        raise ValueError(f"component_axes must all have one length, got lengths {sorted(sizes)}")
    return axes if sizes != {1} else {}


def by_component(values: Floats, axes: tuple[int, ...]) -> Floats:
    """Shape (chain, draw, component, entry); of a transition matrix, the diagonal."""
    for axis in axes[:0:-1]:
        values = np.diagonal(values, axis1=axes[0], axis2=axis)
        values = np.moveaxis(values, -1, axes[0])
    values = np.moveaxis(values, axes[0], 2)
    return values.reshape(*values.shape[:3], -1)


def label_free(parameters: Mapping[str, Floats], axes: Axes) -> dict[str, Floats]:
    """Quantities that no permutation of the labels changes."""
    free = {name: values for name, values in parameters.items() if name not in axes}
    for name, own in axes.items():
        values = np.moveaxis(parameters[name], own, range(2, 2 + len(own)))
        flat = values.reshape(*values.shape[:2], -1, *values.shape[2 + len(own) :])
        free[f"sorted {name}"] = np.sort(flat, axis=2)
    # Sorting each entry alone forgets which values go together; sums of products remember.
    scaled = {
        name: standardised(by_component(parameters[name], own), (0, 1, 2))[0]
        for name, own in axes.items()
    }
    anchor = next((name for name in scaled if scaled[name][..., 0].any()), None)
    if anchor is not None:
        for name, values in scaled.items():
            products = np.sort(values * scaled[anchor][..., :1], axis=2).sum(axis=2)
            free[f"the pairing of {anchor} with {name}"] = products
    return free


def labels_switch(parameters: Mapping[str, Floats], axes: Axes) -> bool:
    """Whether sorting removes most of some entry's variance, or no entry tells the labels apart."""
    distinct = []
    for name, own in axes.items():
        values = standardised(by_component(parameters[name], own), (0, 1, 2))[0]
        ordered = np.sort(values, axis=2)
        spreads = [v.var(axis=(0, 1)).sum(axis=0) for v in (values, ordered)]
        gaps = [v.mean(axis=(0, 1)).var(axis=0) for v in (values, ordered)]
        if (spreads[1] < spreads[0] / 4).any():
            return True
        distinct += list((gaps[0] > gaps[1] / 2)[gaps[1] > 0])
    return bool(distinct) and not any(distinct)


def before_and_after(fit: Any, name: str | None) -> tuple[str, Floats, Floats]:
    """The first entry of a fit's parameter, raw and relabelled, each of shape (chain, draw, k)."""
    own = {key: axes for key, axes in getattr(fit, "component_axes", {}).items() if axes}
    if not own:
        raise ValueError("x is not a fit with components; pass the relabelled draws as `after`")
    name = next(iter(own)) if name is None else _checks.choice("name", name, own)
    axes = tuple(2 + axis % (fit[name].ndim - 2) for axis in own[name])
    values = by_component(fit[name], axes)[..., 0]
    title = name if fit[name].ndim == 3 else f"{name}, {'diagonal' if axes[1:] else 'first entry'}"
    if fit.permutations is None:
        return title, values, by_component(fit.relabel("ecr")[name], axes)[..., 0]
    return title, np.take_along_axis(values, np.argsort(fit.permutations, axis=2), axis=2), values
