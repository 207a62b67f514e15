"""The normalising constant of a Potts prior, as a table."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats
from fastmcmc._runner import ProgressBar
from fastmcmc._saving import saveable
from fastmcmc.posterior._base import read_only


@saveable
@dataclass(frozen=True, eq=False, repr=False)
class PottsTable:
    """What path sampling needs to know of one lattice. `HiddenPotts.make_table` makes it.

    Attributes
    ----------
    beta : array of shape (nodes,)
    pairs : array of shape (nodes,)
        The prior mean of the number of equal pairs, which is the slope of the log normalising
        constant. It is taken to be linear between nodes.
    lattice : str
        Names the k, shape, neighbours, boundary and mask that the table is for.
    """

    beta: Floats
    pairs: Floats
    lattice: str

    def __post_init__(self) -> None:
        beta, pairs = read_curve("pairs", self.beta, self.pairs)
        object.__setattr__(self, "beta", read_only(beta))
        object.__setattr__(self, "pairs", read_only(pairs))

    def __repr__(self) -> str:
        nodes = f"{len(self.beta)} nodes from beta = {self.beta[0]:g} to {self.beta[-1]:g}"
        return f"<PottsTable: {nodes}, for {self.lattice}>"


def read_curve(name: str, beta: Any, values: Any) -> tuple[Floats, Floats]:
    beta, values = _checks.finite("beta", beta, copy=True), _checks.finite(name, values, copy=True)
    if beta.ndim != 1 or len(beta) < 2 or values.shape != beta.shape:
        raise ValueError(
            f"beta and {name} must be two lists of one length, at least 2; "
            f"got shapes {beta.shape} and {values.shape}"
        )
    _checks.refuse_entries("beta", beta, np.diff(beta, prepend=-np.inf) <= 0, "increasing")
    return beta, values


def lattice_name(
    k: int, shape: tuple[int, ...], neighbours: int, boundary: str, mask: NDArray[np.bool_] | None
) -> str:
    name = f"k = {k} on {' x '.join(map(str, shape))}, {neighbours} neighbours, {boundary}"
    if mask is None or mask.all():
        return name
    return f"{name}, mask {hashlib.sha256(np.packbits(mask).tobytes()).hexdigest()[:16]}"


class GrowingBar(ProgressBar):
    """The table plans more nodes as it goes."""

    def show_of(self, done: int, planned: int) -> None:
        self._total = planned
        if self._bar is not None:
            self._bar.total = planned
        self.show(done)
