"""From a joint table to its full conditionals, and back."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc.finite._inputs import as_conditionals, as_table


def full_conditionals(table: ArrayLike) -> list[Floats]:
    """Find the law of each coordinate given all the others.

    Parameters
    ----------
    table : array_like
        Probabilities or counts, with one axis per coordinate.

    Returns
    -------
    list of ndarray
        Entry ``i`` has the table's shape and sums to 1 along axis ``i``. Where the other
        coordinates have probability zero, it is all zero.
    """
    joint = as_table(table)
    totals = (joint.sum(axis, keepdims=True) for axis in range(joint.ndim))
    return [joint / np.where(total > 0, total, 1) for total in totals]


def _candidate(conditionals: Sequence[Floats]) -> tuple[Floats, int]:
    """Build the only joint that could fit, and count the separate pieces of its support.

    Along a line of the table the joint is proportional to that line's conditional (Brook 1964),
    so one known cell fixes the line, and the lines that cross it in turn.
    """
    support = np.all([conditional > 0 for conditional in conditionals], axis=0)
    logs = [np.log(np.where(support, conditional, 1)) for conditional in conditionals]
    log_joint = np.full(support.shape, -np.inf)
    pieces = 0
    while (unknown := support & np.isinf(log_joint)).any():
        known = support & ~unknown
        if not any((unknown & known.any(axis, keepdims=True)).any() for axis in range(known.ndim)):
            log_joint.flat[unknown.argmax()] = 0
            pieces += 1
        for axis, log in enumerate(logs):
            line = (log_joint - log).max(axis, keepdims=True)
            log_joint = np.where(support & np.isinf(log_joint), line + log, log_joint)
    if pieces == 0:
        return np.zeros(support.shape), 0
    joint = np.exp(log_joint - log_joint.max())
    return joint / joint.sum(), pieces


def _fits(joint: Floats, conditionals: Sequence[Floats], tolerance: float) -> bool:
    if not joint.any():
        return False
    return all(
        np.allclose(own, given * own.any(axis, keepdims=True), rtol=tolerance, atol=0)
        for axis, (own, given) in enumerate(
            zip(full_conditionals(joint), conditionals, strict=True)
        )
    )


def are_compatible(*conditionals: ArrayLike, tolerance: float = 1e-8) -> bool:
    """Say whether some joint table has the given full conditionals.

    Parameters
    ----------
    *conditionals : array_like
        One per coordinate, all of one shape; number ``i`` sums to 1 along axis ``i``.
    tolerance : float
        The relative error allowed in each probability. Raise it for rounded tables.
    """
    given = as_conditionals(conditionals)
    return _fits(_candidate(given)[0], given, _checks.fraction("tolerance", tolerance))


def joint_from_conditionals(*conditionals: ArrayLike, tolerance: float = 1e-8) -> Floats:
    """Rebuild a joint table from its full conditionals.

    Parameters
    ----------
    *conditionals : array_like
        One per coordinate, all of one shape; number ``i`` sums to 1 along axis ``i``.
    tolerance : float
        The relative error allowed in each probability. Raise it for rounded tables.

    Returns
    -------
    ndarray
        The table, which sums to 1.

    Raises
    ------
    ValueError
        If no table has these conditionals, or more than one does.
    """
    given = as_conditionals(conditionals)
    joint, pieces = _candidate(given)
    if not _fits(joint, given, _checks.fraction("tolerance", tolerance)):
        raise ValueError(
            "the conditionals are incompatible: no joint table has them all; "
            "if they were rounded, raise tolerance"
        )
    if pieces > 1:
        raise ValueError(
            f"the conditionals do not fix the joint table: its support falls into {pieces} pieces "
            "that no change of one coordinate connects, and each could have any mass"
        )
    return joint
