"""Matching one clustering to another."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._core.base import MAX_COMPONENTS
from fastmcmc.kernels._assign import assign
from fastmcmc.relabel import _input
from fastmcmc.relabel._input import Indices


def align(membership: Any, reference: Any) -> Indices:
    """The permutation that gives one clustering the labels of another of the same observations.

    Parameters
    ----------
    membership, reference : array_like or Posterior
        Each is membership probabilities (n, k), labels (n,) that count from 0, or a fit.

    Returns
    -------
    ndarray, shape (k,)
        ``membership[:, permutation]`` overlaps `reference` most.
    """
    own, theirs = _membership("membership", membership), _membership("reference", reference)
    if len(own) != len(theirs):
        raise ValueError(
            f"both clusterings must be of the same observations, got {len(own)} and {len(theirs)}"
        )
    k = max(own.shape[1], theirs.shape[1])
    for part, given in ((own, membership), (theirs, reference)):
        if part.shape[1] < k and np.ndim(getattr(given, "membership", given)) > 1:
            raise ValueError(
                "both clusterings must have the same number of components, "
                f"but have {own.shape[1]} and {theirs.shape[1]}"
            )
    overlap = np.zeros((k, k))
    overlap[: theirs.shape[1], : own.shape[1]] = theirs.T @ own
    return assign(overlap, maximize=True)


def agreement(clusterings: Iterable[Any] | Mapping[str, Any]) -> Floats:
    """The share of observations on which each two clusterings agree, once their labels are matched.

    Parameters
    ----------
    clusterings : sequence or dict
        Each is labels (n,), membership probabilities (n, k), or a fit.

    Returns
    -------
    ndarray, shape (count, count)
        In the order given.
    """
    if not isinstance(clusterings, Iterable):
        raise TypeError(f"clusterings must be a list or a dict, got {_checks.show(clusterings)}")
    given = clusterings.values() if isinstance(clusterings, Mapping) else clusterings
    labels = [_membership("each clustering", one).argmax(axis=1) for one in given]
    if len(sizes := {len(one) for one in labels}) != 1:
        raise ValueError(
            f"clusterings must all be of the same observations, got sizes {sorted(sizes)}"
        )
    k = max(one.max() for one in labels) + 1
    tables = np.array([[np.bincount(a * k + b, minlength=k * k) for b in labels] for a in labels])
    tables = tables.reshape(len(labels), len(labels), k, k)
    matched = np.take_along_axis(tables, assign(tables, maximize=True)[..., None], axis=-1)
    return matched.sum(axis=(-2, -1)) / len(labels[0])


def _membership(name: str, value: Any) -> Floats:
    if hasattr(value, "membership") and not callable(value.membership):
        # Masked pixels belong to no component.
        return np.nan_to_num(value.membership).reshape(-1, value.membership.shape[-1])
    array = _checks.finite(name, value)
    if array.ndim not in (1, 2) or not array.size:
        raise ValueError(f"{name} must be labels (n,) or probabilities (n, k), got {array.shape}")
    if array.ndim == 2:
        _checks.refuse_entries(name, array, (array < 0) | (array > 1 + 1e-6), "probabilities")
        return array
    labels = _input.byte_labels(name, array, MAX_COMPONENTS, 0)
    return np.eye(int(labels.max()) + 1)[labels]
