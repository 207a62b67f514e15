"""Reading draws: one array, a mapping of arrays, a Posterior or an ArviZ object."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._errors import ConvergenceWarning, warn

# Such a shape is more often (draw, parameter) than (chain, draw).
_MANY_CHAINS, _FEW_DRAWS = 100, 50


class Fit(Protocol):
    """What diagnostics need of a Posterior, which lies above them in the package."""

    @property
    def names(self) -> list[str]: ...
    def __getitem__(self, name: str) -> NDArray[Any]: ...


Draws: TypeAlias = ArrayLike | Mapping[str, ArrayLike] | Fit


def named(x: Any) -> Mapping[str, Any] | None:
    """The parameters of a Posterior, an ArviZ object or a mapping; None for a plain array."""
    dataset = getattr(x, "posterior", x)
    if hasattr(dataset, "data_vars") and {"chain", "draw"} <= set(dataset.dims):
        return {
            name: variable.transpose("chain", "draw", ...).values
            for name, variable in dataset.data_vars.items()
            if {"chain", "draw"} <= set(variable.dims)
        }
    if isinstance(x, Mapping):
        return x
    if not hasattr(x, "__array__") and hasattr(x, "names"):
        return {name: x[name] for name in x.names}
    return None


def as_chains(name: str, x: Any, fewest: int, *, finite: bool = True) -> Floats:
    """An array of shape (chain, draw, ...). A vector is one chain."""
    array = (_checks.finite if finite else _checks.floats)(name, x)
    chains = array[None] if array.ndim == 1 else array
    if chains.ndim == 0 or len(chains) == 0 or chains.shape[1] < fewest:
        swapped = array.ndim > 1 and len(array) >= fewest
        remedy = ", or put the chain axis first" if swapped else ""
        raise ValueError(
            f"{name} must have shape (chain, draw, ...) with at least {fewest} draws in each "
            f"chain, got shape {array.shape}; run longer{remedy}"
        )
    return chains


def each(x: Draws, fewest: int, compute: Callable[[Floats], Any], *, finite: bool = True) -> Any:
    """Applies `compute` to an array's chains, or to each parameter's, giving a dict.

    `finite=False` is for a `compute` that refuses NaN and infinity itself, at less cost.
    """

    def one(name: str, values: Any) -> Any:
        chains = as_chains(name, values, fewest, finite=finite)
        if len(chains) >= _MANY_CHAINS and chains.shape[1] < _FEW_DRAWS:
            warn(
                f"{name} is read as {len(chains):,} chains of {chains.shape[1]} draws; if its "
                "first axis runs over the draws of one chain, add a chain axis with [None]",
                ConvergenceWarning,
            )
        try:
            return compute(chains)
        except ValueError:
            _checks.finite(name, values)  # names the entry, which C cannot
            raise

    parameters = named(x)
    if parameters is None:
        return one("x", x)
    return {name: one(name, values) for name, values in parameters.items()}


def entry_names(
    name: str, shape: tuple[int, ...], labels: Sequence[Sequence[str] | None] = ()
) -> Iterator[str]:
    """``name[i, j]`` for each entry, with an axis's labels where they tell its entries apart."""
    axes: list[Sequence[object]] = [range(size) for size in shape]
    for axis, given in enumerate(labels[: len(shape)]):
        if given is not None and len(set(map(str, given))) == len(given) == shape[axis]:
            axes[axis] = list(given)
    for index in np.ndindex(shape):
        entry = ", ".join(str(axes[axis][i]) for axis, i in enumerate(index))
        yield f"{name}[{entry}]" if index else name


def listed(names: Sequence[str], most: int = 4) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def columns(x: Draws, fewest: int) -> dict[str, Floats]:
    """Every scalar quantity by name, each of shape (chain, draw)."""
    parameters = named(x)
    found: dict[str, Floats] = {}
    for name, values in ({"x": x} if parameters is None else parameters).items():
        chains = as_chains(name, values, fewest)
        flat = np.moveaxis(chains.reshape(*chains.shape[:2], -1), 2, 0)
        found.update(zip(entry_names(name, chains.shape[2:]), flat, strict=True))
    shapes = {values.shape for values in found.values()}
    if len(shapes) != 1:
        raise ValueError(f"x must hold quantities of one (chain, draw) shape, got {sorted(shapes)}")
    return found


def standardised(x: Floats, axis: Any = 1) -> tuple[Floats, Floats]:
    """Deviations from the mean in a unit that keeps their squares in range, and that unit.

    A constant gives exact zeros.
    """
    unit = np.ldexp(1.0, np.frexp(np.abs(x).max(axis, keepdims=True))[1] - 1)
    shifted = x / unit
    shifted -= shifted.min(axis, keepdims=True)
    return shifted - shifted.mean(axis, keepdims=True), unit.squeeze(axis)


def ratio(numerator: Any, denominator: Any) -> Any:
    """Division in which 0 / 0 is undefined (NaN) and 1 / 0 infinite, without a warning."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(numerator, denominator)
