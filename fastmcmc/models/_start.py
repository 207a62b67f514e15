"""Reading a user's parameter values: the `start` and `fixed` arguments."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc._core.model import Model
from fastmcmc._data import Data
from fastmcmc.posterior._record import Parameter, layout_of, unpack


class Start(NamedTuple):
    """A flat draw with NaN where the sampler should choose, or labels."""

    parameters: Floats | None
    labels: Labels | None


def named_values(name: str, value: Any) -> dict[str, Floats]:
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise TypeError(
            f'{name} must map parameter names to values, such as {{"mean": [0, 5]}}; '
            f"got {_checks.show(value)}"
        )
    return {key: _checks.finite(f"{name} {key}", item, copy=True) for key, item in value.items()}


def flat_draws(name: str, value: Any, layout: tuple[Parameter, ...], chains: int) -> Floats:
    """One row per chain, with NaN in the parameters that `value` does not name."""
    parameters = {parameter.name: parameter for parameter in layout}
    flat = np.full((chains, layout[-1].entries.stop), np.nan)
    for key, values in named_values(name, value).items():
        parameter = parameters[_checks.choice(f"each name in {name}", key, parameters)]
        if values.shape not in ((), parameter.shape, (chains, *parameter.shape)):
            raise ValueError(
                f"{name} {key} must have shape {parameter.shape}"
                + f", or {(chains, *parameter.shape)} for one per chain" * (chains > 1)
                + f"; got {values.shape}"
            )
        each = np.broadcast_to(values, (chains, *parameter.shape))
        flat[:, parameter.entries] = each.reshape(chains, -1)
    return flat


def complete_draw(values: Mapping[str, Floats], core: Model) -> dict[str, Floats]:
    """The `parameters` of `simulate`, checked by C. Hyperparameters may be left out."""
    layout = layout_of(core)
    flat = flat_draws("parameters", values, layout, 1)
    for parameter in layout:
        if parameter.component_axes and parameter.name not in values:
            raise ValueError(f"parameters must give {parameter.name}, shape {parameter.shape}")
    core.evaluate(flat)
    return {name: value for name, value in unpack(layout, flat[0]).items() if name in values}


def is_list_of_dicts(start: Any) -> bool:
    return isinstance(start, list | tuple) and len(start) > 0 and isinstance(start[0], Mapping)


def read_starts(
    start: Any, layout: tuple[Parameter, ...], data: Data, k: int, chains: int
) -> list[Start]:
    if start is None:
        return []
    if isinstance(start, Mapping):
        return [Start(row, None) for row in flat_draws("start", start, layout, chains)]
    if is_list_of_dicts(start):
        if len(start) != chains:
            raise ValueError(
                f"start must have one entry for each of {chains} chains, got {len(start)}"
            )
        return [Start(flat_draws("start", one, layout, 1)[0], None) for one in start]
    labels = _checks.rectangular("start", start)
    if labels.shape == (chains, *data.shape):
        return [Start(None, data.read_labels("start", one, k)) for one in labels]
    if labels.shape not in (data.shape, (data.n,)):
        raise ValueError(
            'start must map parameter names to values, such as {"mean": [0, 5]}, or be labels of '
            f"shape {data.shape}; got {_checks.show(start)}"
        )
    return [Start(None, data.read_labels("start", labels, k))] * chains


def digest(arrays: Iterable[Floats | Labels | None]) -> str:
    hashed = hashlib.sha256()
    for array in arrays:
        hashed.update(b"" if array is None else array.tobytes())
    return hashed.hexdigest()
