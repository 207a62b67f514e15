"""Fits as trees of plain values, for files and for comparison.

A saveable object is stored as its class's name and its constructor's arguments, which it keeps as
attributes of the same names, with or without a leading underscore. Those names are part of the file
format.
"""

import importlib
import inspect
import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _archive

Class = TypeVar("Class", bound=type)
CLASSES: dict[str, type] = {}


def saveable(cls: Class) -> Class:
    """Lets files name this class. No other is ever built from a file."""
    if cls.__module__.startswith("fastmcmc."):
        CLASSES[cls.__name__] = cls
    return cls


def arguments(value: Any) -> dict[str, Any]:
    names = inspect.signature(type(value)).parameters
    return {
        name: getattr(value, f"_{name}" if hasattr(value, f"_{name}") else name) for name in names
    }


def is_saveable(value: Any) -> bool:
    return CLASSES.get(type(value).__name__) is type(value)


def encode(value: Any, arrays: list[NDArray[Any]]) -> Any:
    if is_saveable(value):
        parts = {name: encode(part, arrays) for name, part in arguments(value).items()}
        return {"class": type(value).__name__, "arguments": parts}
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if isinstance(value, Mapping):
        return {"items": [[encode(key, arrays), encode(v, arrays)] for key, v in value.items()]}
    if isinstance(value, tuple | list):
        items = [encode(item, arrays) for item in value]
        return {"tuple": items} if isinstance(value, tuple) else items
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(f"a {type(value).__name__} cannot be saved; only fastmcmc's own classes can")


def decode(tree: Any, arrays: list[NDArray[Any]]) -> Any:
    match tree:
        case list():
            return [decode(item, arrays) for item in tree]
        case {"class": name, "arguments": parts}:
            return CLASSES[name](**{key: decode(part, arrays) for key, part in parts.items()})
        case {"array": index}:
            return arrays[index]
        case {"float": text}:
            return float(text)
        case {"items": items}:
            return dict(decode(items, arrays))
        case {"tuple": items}:
            return tuple(decode(items, arrays))
        case dict():
            raise ValueError("an entry is of an unknown kind")
    return tree


def save(value: Any, path: _archive.PathLike) -> None:
    arrays: list[NDArray[Any]] = []
    tree = encode(value, arrays)
    _archive.write(_archive.checked_path("path", path), tree, arrays)


def load(path: _archive.PathLike) -> Any:
    """The posterior that `Posterior.save` or `checkpoint=` wrote. No code in the file is run.

    Raises
    ------
    ValueError
        If the file is truncated, damaged, foreign, or from a newer release.
    """
    # Importing the models registers their classes, and those of their fits.
    for model in ("Mixture", "HMM", "HiddenPotts", "ReversibleJumpMixture"):
        getattr(importlib.import_module("fastmcmc"), model)
    path = _archive.checked_path("path", path)
    tree, arrays = _archive.read(path)
    try:
        fit = decode(tree, arrays)
        if not isinstance(fit, CLASSES["Posterior"]):
            raise ValueError("it holds no posterior")
    except _archive.DAMAGE as error:
        raise _archive.damaged(path, error) from None
    return fit


def first_difference(a: Any, b: Any, name: str) -> str | None:
    """The name of the innermost argument in which two saveable values differ."""
    if is_saveable(a) or is_saveable(b):
        if type(a) is not type(b):
            return name
        a, b = arguments(a), arguments(b)
        return next(filter(None, (first_difference(a[key], b[key], key) for key in a)), None)
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        same = a.keys() == b.keys() and not any(first_difference(a[k], b[k], name) for k in a)
    elif isinstance(a, np.ndarray) and isinstance(b, np.ndarray):
        same = np.array_equal(a, b, equal_nan=True)
    elif isinstance(a, tuple | list) and isinstance(b, tuple | list):
        same = len(a) == len(b) and not any(map(first_difference, a, b, [name] * len(a)))
    else:
        same = np.array_equal(a, b)
    return None if same else name
