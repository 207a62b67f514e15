"""Another sampler's whole output, relabelled in one call."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats, Seed
from fastmcmc.relabel import _input, _methods
from fastmcmc.relabel._containers import unpack
from fastmcmc.relabel._densities import LogDensity
from fastmcmc.relabel._foreign import ForeignRun
from fastmcmc.relabel._parameters import Loss
from fastmcmc.relabel._result import Relabelling


class Relabelled(NamedTuple):
    """What `draws` returns with ``full_output=True``."""

    draws: Any
    relabelling: Relabelling
    membership: Floats | None
    """Shape (n, k); None if there were neither allocations nor data."""


def draws(
    draws: Any,
    y: ArrayLike | None = None,
    *,
    family: str | LogDensity = "normal",
    method: str = "ecr",
    names: Mapping[str, str | None] | Sequence[str] | None = None,
    components: Sequence[str] | Mapping[str, int | Sequence[int]] | None = None,
    pivot: str | ArrayLike = "auto",
    by: str | None = None,
    loss: Loss | None = None,
    base: int = 0,
    rng: Seed = None,
    full_output: bool = False,
) -> Any:
    """Relabels a mixture's draws, with or without allocations, and returns the same kind of object.

    Where a method needs allocations and the draws have none, they are drawn from the parameters and
    the data. The components end up in order of their first parameter's mean, unless `by` or an
    array `pivot` sets their order.

    Parameters
    ----------
    draws : dict, ArviZ object, sequence of arrays or array
        Variables of shape (draw, ...) or (chain, draw, ...). One array is (..., k, j), with a
        variable in each column.
    y : array_like, optional
        The data; by default an ArviZ object's one observed variable. NaN is a missing value.
    family : {"normal", "poisson", "mvnormal"} or callable
        ``family(y, chunk)`` takes a dict of the variables for some draws, each (draw, ...), and
        gives the components' log-densities, without the weights, as (draw, n, k).
    method : str
        "ecr", "ecr-iterative-1", "ecr-iterative-2", "stephens", "pra", "order", "data-based" or
        "loss".
    names : dict or sequence, optional
        The variable that has each role, as in ``{"mean": "loc"}``, if the usual names do not show
        it. The roles are weight, mean, sd or variance or precision, rate, covariance, allocations
        and log_posterior. ``{"weight": None}`` means equal weights. For arrays, their names.
    components : sequence or dict, optional
        The other variables to permute, along their first axis after the draw axes, or
        ``{name: axes}`` counted from there. By default, all that have one axis of length k.
    pivot : {"auto", "map", "likelihood", "mode"} or array_like
        For ECR and PRA. "auto" is the first possible of "likelihood", "map" and "mode".
    by : str, optional
        The variable that "order" sorts on.
    loss : callable, optional
        As for `minimise_loss`.
    base : {0, 1}
        The first label of the allocations.
    rng : optional
        Draws the allocations, and shuffles empty components.
    full_output : bool
        Return a `Relabelled`, which adds the permutations and the membership probabilities.
    """
    full_output, seed = _checks.flag("full_output", full_output), _checks.root_seed(rng)
    container = unpack(draws, names)
    if (
        names is not None
        and not isinstance(names, Mapping)
        and not isinstance(draws, Sequence | np.ndarray)
    ):
        raise TypeError(f"names must be a dict such as {{'mean': 'mu'}}, got {_checks.show(names)}")
    run = ForeignRun(container, y, family, names, components, _input.label_base(base), seed)
    result = _methods.find(run, method, pivot=pivot, by=by, loss=loss, seed=seed)

    variables, first = container.variables, len(run.draw_shape)
    changed = {
        name: result.apply(variables[name], axes=[first + axis for axis in axes])
        for name, axes in run.axes.items()
    }
    if name := run.roles.get("allocations"):
        z = variables[name]
        wide_enough = (
            np.promote_types(z.dtype, np.uint8) if z.dtype == bool or run.k > 127 else z.dtype
        )
        changed[name] = result.apply_allocations(z, base=base, out=np.empty(z.shape, wide_enough))
    relabelled = container.rebuild(changed)
    return Relabelled(relabelled, result, run.membership(result)) if full_output else relabelled
