"""Looking at draws with their component labels, and without."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.diagnostics._inputs import standardised

# For each parameter, how many axes after (chain, draw) run over components.
Axes: TypeAlias = Mapping[str, int]


def checked_axes(parameters: Mapping[str, Floats], given: Axes) -> Axes:
    """Keeps the parameters whose components could be confused."""
    if not isinstance(given, Mapping):
        raise TypeError(f"component_axes must map names to counts, got {_checks.show(given)}")
    sizes: set[int] = set()
    for name, count in given.items():
        shape = parameters[_checks.choice("each key of component_axes", name, parameters)].shape[2:]
        sizes.update(shape[: _checks.integer(f"component_axes[{name!r}]", count, 0, len(shape))])
    if len(sizes) > 1:
        raise ValueError(f"component_axes must all have one length, got lengths {sorted(sizes)}")
    return {name: count for name, count in given.items() if count and sizes != {1}}


def exchangeable_axes(fit: Any) -> Axes:
    """A fit's component axes; none if the model is asymmetric, as labels then have a meaning."""
    return getattr(fit, "component_axes", {}) if getattr(fit, "symmetric", True) else {}


def is_relabelled(fit: Any) -> bool:
    if getattr(fit, "pivot", None) is not None:
        return True
    permutations = getattr(fit, "permutations", None)
    return permutations is not None and bool((permutations != np.sort(permutations)).any())


def by_component(values: Floats, count: int) -> Floats:
    """Shape (chain, draw, component, entry); of a transition matrix, the diagonal."""
    for _ in range(count - 1):
        values = np.einsum("cdkk...->cdk...", values)
    return values.reshape(*values.shape[:3], -1)


def label_free(parameters: Mapping[str, Floats], axes: Axes) -> dict[str, Floats]:
    """Quantities that no permutation of the labels changes."""
    free = {name: values for name, values in parameters.items() if name not in axes}
    for name, own in axes.items():
        values = parameters[name]
        flat = values.reshape(*values.shape[:2], -1, *values.shape[2 + own :])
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
    if not own or not is_relabelled(fit):
        raise ValueError("x is not a relabelled fit; pass the relabelled draws as `after`")
    name = next(iter(own)) if name is None else _checks.choice("name", name, own)
    axes = own[name]
    values = by_component(fit[name], axes)[..., 0]
    title = name if fit[name].ndim == 3 else f"{name}, {'diagonal' if axes > 1 else 'first entry'}"
    return title, np.take_along_axis(values, np.argsort(fit.permutations, axis=2), axis=2), values
