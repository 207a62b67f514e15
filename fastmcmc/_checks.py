"""Argument checks. Each error names the argument, what came and what would do."""

import importlib
import math
import numbers
import os
import reprlib
from collections.abc import Collection
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from fastmcmc._core.base import MAX_COMPONENTS, MAX_THREADS
from fastmcmc._cpu import usable_cores

Floats: TypeAlias = NDArray[np.float64]
Labels: TypeAlias = NDArray[np.uint8]
Seed: TypeAlias = Any  # whatever np.random.default_rng takes
T = TypeVar("T")

show = reprlib.repr


def integer(name: str, value: Any, low: int = 1, high: int = 2**53) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {show(value)}")
    if not low <= int(value) <= high:
        wanted = f"at least {low}" if value < low and high == 2**53 else f"from {low} to {high}"
        raise ValueError(f"{name} must be {wanted}, got {value}")
    return int(value)


def component_count(value: Any, name: str = "k") -> int:
    return integer(name, value, 1, MAX_COMPONENTS)


def number(name: str, value: Any, *, positive: bool = False) -> float:
    """A finite float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {show(value)}")
    if not math.isfinite(value) or (positive and value <= 0):
        raise ValueError(f"{name} must be finite{' and positive' * positive}, got {value}")
    return float(value)


def fraction(name: str, value: Any, *, zero: bool = False) -> float:
    """A number below 1, and above 0 unless `zero` allows it."""
    result = number(name, value)
    if not (0 < result < 1 or (zero and result == 0)):
        raise ValueError(f"{name} must lie between 0 and 1, got {value}")
    return result


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {show(value)}")
    return bool(value)


def choice(name: str, value: Any, options: Collection[T]) -> T:
    if value is None or isinstance(value, str | numbers.Integral):
        for option in options:
            if value == option and isinstance(value, bool) == isinstance(option, bool):
                return option
    raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}; got {show(value)}")


def rectangular(name: str, value: Any) -> NDArray[Any]:
    """An array of whatever type the value has."""
    try:
        return np.asarray(value)
    except ValueError:
        raise TypeError(f"{name} must be a rectangular array, got {show(value)}") from None


def floats(name: str, value: Any, *, copy: bool = False) -> Floats:
    """A C-ordered, aligned, native float64 array. Masked entries and pandas' NA become NaN."""
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, floats(name, value.data))
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O" and hasattr(value, "isna"):
            array = np.where(np.asarray(value.isna()), np.nan, array)
        if array.dtype.kind not in "biufO" or value is None:
            raise TypeError(f"its type is {array.dtype if array.ndim else type(value).__name__}")
        if array.size > 2**24 and (copy or array.dtype != float or not array.flags.c_contiguous):
            require_memory(f"a float64 copy of {name}", 8 * array.size)
        return array.astype(np.float64, order="C", copy=copy or not array.flags.aligned)
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(
            f"{name} must be a rectangular array of real numbers, got {show(value)} ({error})"
        ) from None


def finite(name: str, value: Any, *, copy: bool = False) -> Floats:
    array = floats(name, value, copy=copy)
    refuse_entries(name, array, ~np.isfinite(array), "finite")
    return array


def refuse_entries(name: str, array: NDArray[Any], bad: NDArray[np.bool_], wanted: str) -> None:
    """Names the first entry at which `bad` holds."""
    if bad.any():
        index = np.unravel_index(np.argmax(bad), array.shape)
        place = f"{name}[{', '.join(map(str, index))}]" if index else "it"
        raise ValueError(f"{name} must be {wanted}, but {place} is {array[index]}")


def labels(name: str, value: Any, k: int) -> Labels:
    """Labels from 0 to k - 1, as C-ordered bytes."""
    array = rectangular(name, value)
    if array.dtype.kind not in "iu":
        array = floats(name, value)
        refuse_entries(name, array, array != np.floor(array), "whole numbers")
    if array.size and (array.min() < 0 or array.max() >= k):
        refuse_entries(name, array, (array < 0) | (array >= k), f"labels from 0 to {k - 1}")
    return np.ascontiguousarray(array, dtype=np.uint8)


def root_seed(rng: Seed) -> int:
    """An integer below 2**64 is the root seed itself; anything else supplies one."""
    if isinstance(rng, numbers.Integral) and 0 <= int(rng) < 2**64:
        return int(rng)
    return int(generator(rng).integers(2**64, dtype=np.uint64))


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a non-negative integer or a NumPy generator, got {show(rng)}"
        ) from None


def thread_count(threads: Any) -> int:
    if threads is None:
        return min(usable_cores(), MAX_THREADS)
    return integer("threads", threads, 1, MAX_THREADS)


def memory_limit() -> int:
    limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for container_limit in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            limit = min(limit, int(Path("/sys/fs/cgroup", container_limit).read_text()))
        except (OSError, ValueError):
            continue
    return limit


def require_memory(what: str, needed: float, remedy: str = "use a smaller problem") -> None:
    """Refuses a request that cannot fit, before any of it is allocated."""
    if needed > 2**26 and needed > (limit := memory_limit()):
        raise MemoryError(
            f"{what} needs {int(needed):,} bytes ({needed / 1e9:,.1f} GB), "
            f"but this machine has {limit / 1e9:,.1f} GB; {remedy}"
        )


def optional_module(name: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(
            f"this needs {name.partition('.')[0]}: install it, or fastmcmc's [{extra}] extra"
        ) from error
