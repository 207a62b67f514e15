"""The assignment problem."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc import _checks
from fastmcmc._core import relabel as core


def assign(cost: ArrayLike, *, maximize: bool = False, duals: bool = False) -> Any:
    """Gives each row its own column, at the least total cost.

    Parameters
    ----------
    cost : array_like, shape (..., rows, columns)
        One matrix or a batch. Integers of up to 64 bits are solved exactly. ``inf`` (``-inf`` when
        maximising) forbids a pair.
    maximize : bool
        Seek the greatest total instead.
    duals : bool
        Also return the dual variables, which prove the assignment optimal.

    Returns
    -------
    columns : ndarray, shape (..., rows)
        The column of each row; -1 for the rows left over when there are fewer columns.
    row_duals, column_duals : ndarray, shapes (..., rows) and (..., columns)
        Only with ``duals=True``. A row's and a column's add up to at most their cost (at least,
        when maximising), with equality on the assignment.

    Raises
    ------
    ValueError
        If a cost is NaN, or every complete assignment takes a forbidden pair.
    """
    maximize, duals = _checks.flag("maximize", maximize), _checks.flag("duals", duals)
    array = _costs(cost)
    if array.ndim < 2:
        raise ValueError(f"cost must have shape (..., rows, columns), got {array.shape}")
    *batch, rows, columns = array.shape
    if array.size:
        result = core.assign(array.reshape(-1, rows, columns), maximize, duals)
    else:
        count = math.prod(batch)
        result = [np.full((count, rows), -1)]
        result += [np.zeros((count, size), array.dtype) for size in (rows, columns)]
    shaped = [part.reshape(*batch, part.shape[1]) for part in result]
    return tuple(shaped) if duals else shaped[0]


def _costs(cost: Any) -> NDArray[Any]:
    array = _checks.rectangular("cost", cost)
    if array.dtype.kind not in "biu" or np.ma.is_masked(cost):
        return _checks.floats("cost", cost)
    if array.dtype.kind == "u" and array.itemsize == 8:
        _checks.refuse_entries("cost", array, array >= 2**63, "below 2**63, or floats")
    _checks.require_memory("a working copy of cost", 8 * array.size)
    return np.require(array, np.int64, ["C", "A"])
