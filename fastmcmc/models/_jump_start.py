"""Reading the `start` of a reversible-jump run."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.models._start import named_values


class JumpStart(NamedTuple):
    """None, or a NaN rate, leaves the choice to the sampler."""

    k: int
    mean: Floats | None = None
    variance: Floats | None = None
    weight: Floats | None = None
    precision_rate: float = math.nan


def read_starts(start: Any, chains: int) -> list[JumpStart]:
    if start is None:
        return []
    if isinstance(start, str) or not (isinstance(start, Sequence) or np.ndim(start) == 1):
        return [read_start(start)] * chains
    if len(start) != chains:
        raise ValueError(
            f"start must be a k, a dict, or one for each of {chains} chains; got {len(start)}"
        )
    return [read_start(one) for one in start]


def read_start(start: Any) -> JumpStart:
    if isinstance(start, numbers.Number):
        return JumpStart(_checks.component_count(start, "start"))
    if not isinstance(start, Mapping):
        raise TypeError(
            f'start must be a k, or a dict such as {{"mean": [0, 5]}}; got {_checks.show(start)}'
        )
    values = named_values("start", start)
    for name in values:
        _checks.choice("each name in start", name, JumpStart._fields)
    values.pop("k", None)
    rate = values.pop("precision_rate", np.array(math.nan))
    if rate.ndim:
        raise ValueError(f"start precision_rate must be one number, got shape {rate.shape}")
    lengths = [len(array) for array in values.values() if array.ndim]
    if "k" not in start and not lengths:
        raise ValueError('start must give "k", or a list with one value for each component')
    k = _checks.component_count(start["k"] if "k" in start else lengths[0], "start k")
    for name, array in values.items():
        if array.shape not in ((), (k,)):
            raise ValueError(f"start {name} must have shape ({k},), got {array.shape}")
    arrays = {name: np.full(k, array) for name, array in values.items()}
    return JumpStart(k, precision_rate=float(rate), **arrays)
