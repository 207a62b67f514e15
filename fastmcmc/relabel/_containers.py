"""Other samplers' output as a dict of arrays, and back."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc.relabel import _input

Variables: TypeAlias = dict[str, NDArray[Any]]


@dataclass
class Container:
    variables: Variables
    # Gives the same kind of object, with these variables replaced.
    rebuild: Callable[[Variables], Any]
    # What only ArviZ objects know: each variable's axes after the draw axes, and the other groups.
    dimensions: dict[str, list[str]] = field(default_factory=dict)
    observed: Any = None
    log_posterior: Any = None


def unpack(draws: Any, names: Any) -> Container:
    if hasattr(draws, "posterior") and hasattr(draws.posterior, "data_vars"):
        return _from_groups(draws)
    if hasattr(draws, "data_vars"):
        return _from_dataset(draws)
    if isinstance(draws, Mapping):
        variables = {name: _input.numeric(str(name), value) for name, value in draws.items()}
        return Container(variables, lambda new: {**draws, **new})
    if isinstance(draws, np.ndarray | list | tuple):
        return _from_arrays(draws, names)
    if hasattr(draws, "relabel"):
        raise TypeError("draws is one of fastmcmc's own fits; call its relabel method instead")
    raise TypeError(
        f"draws must be arrays, a dict or an ArviZ posterior, got {_checks.show(draws)}; "
        "for files, pass fastmcmc.io.read_draws(files).values"
    )


def _from_arrays(draws: Any, names: Any) -> Container:
    stacked = isinstance(draws, np.ndarray)
    parts = np.moveaxis(_input.draw_array("draws", draws, "k", "j"), -1, 0) if stacked else draws
    if (
        isinstance(names, str)
        or not isinstance(names, Sequence)
        or not (len(names) == len(set(names)) == len(parts))
    ):
        raise ValueError(
            f"names must list what the {len(parts)} {'columns' if stacked else 'arrays'} of draws "
            f"are, such as ('weight', 'mean', 'sd'); got {_checks.show(names)}"
        )
    variables = {name: _input.numeric(name, part) for name, part in zip(names, parts, strict=True)}

    def rebuild(new: Variables) -> Any:
        parts = list((variables | new).values())
        if stacked:
            return np.stack(parts, axis=-1)
        return getattr(draws, "_make", type(draws))(parts)

    return Container(variables, rebuild)


def _from_dataset(dataset: Any) -> Container:
    if not {"chain", "draw"} <= set(dataset.dims):
        raise ValueError(f"draws must have the dimensions chain and draw, got {list(dataset.dims)}")
    ordered = {
        name: variable.transpose("chain", "draw", ...)
        for name, variable in dataset.data_vars.items()
        if {"chain", "draw"} <= set(variable.dims)
    }

    def rebuild(new: Variables) -> Any:
        result = dataset.copy()
        for name, values in new.items():
            result[name] = ordered[name].copy(data=values).transpose(*dataset[name].dims)
        return result

    return Container(
        {name: variable.values for name, variable in ordered.items()},
        rebuild,
        {name: list(variable.dims[2:]) for name, variable in ordered.items()},
    )


def _from_groups(groups: Any) -> Container:
    """An InferenceData (ArviZ 0.x) or a DataTree (1.x)."""
    container = _from_dataset(groups.posterior)
    rebuild_posterior = container.rebuild

    def rebuild(new: Variables) -> Any:
        result = copy.copy(groups)
        result.posterior = rebuild_posterior(new)
        return result

    def rebuild_tree(new: Variables) -> Any:
        result = groups.copy()
        result["posterior"] = rebuild_posterior(new)
        return result

    container.rebuild = rebuild_tree if hasattr(groups, "children") else rebuild
    observed = (
        list(groups.observed_data.data_vars.values()) if hasattr(groups, "observed_data") else []
    )
    if len(observed) == 1:
        container.observed = observed[0].values
    if "lp" in getattr(groups, "sample_stats", ()):
        container.log_posterior = groups.sample_stats["lp"].transpose("chain", "draw").values
    return container
