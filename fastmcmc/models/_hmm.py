from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc._core import hmm
from fastmcmc._data import Data
from fastmcmc.families import Family
from fastmcmc.models._latent import LatentModel
from fastmcmc.posterior._hmm import HMMPosterior


class HMM(LatentModel[HMMPosterior]):
    """A hidden Markov model: state j follows state i with probability `transition[i, j]`.

    Parameters
    ----------
    k : int
        The number of states, from 1 to 255.
    family : str or an object from `fastmcmc.families`
    transition_prior : "persistent", "flat" or array of shape (k, k)
        The concentrations of each row's Dirichlet prior. "persistent" has 2 on the diagonal and
        1 / (k - 1) elsewhere, and "flat" has 1 everywhere. A zero forbids a transition.
    initial : "stationary", "uniform" or array of shape (k,)
        The law of each sequence's first state. A reducible chain cannot start "stationary".
    method : "ffbs" or "single-site"
        Whether the states are drawn jointly, or one at a time, which mixes more slowly.
    fixed : dict
        Parameters to hold constant, such as ``{"transition": [[0.9, 0.1], [0.2, 0.8]]}``.
    """

    _structure = "hmm"
    _methods = ("ffbs", "single-site")
    _work_bytes = 1
    _posterior_type = HMMPosterior

    def __init__(
        self,
        k: int,
        family: str | Family = "normal",
        *,
        transition_prior: str | ArrayLike = "persistent",
        initial: str | ArrayLike = "stationary",
        method: str = "ffbs",
        fixed: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        super().__init__(k, family, method, fixed)
        self.transition_prior = _named_or_array(
            "transition_prior", transition_prior, ("persistent", "flat"), (self.k, self.k)
        )
        self.initial = _named_or_array("initial", initial, ("stationary", "uniform"), (self.k,))
        if not isinstance(self.initial, str) and abs(self.initial.sum() - 1) > 1e-6:
            raise ValueError(f"initial must sum to 1, got {self.initial.sum():.9g}")

    def _settings(self) -> dict[str, ArrayLike]:
        """The C library's defaults are "persistent" and "stationary"."""
        named = {"flat": 1.0, "uniform": 1 / self.k}
        given = {"transition_prior": self.transition_prior, "initial": self.initial}
        return {
            name: named[value] if isinstance(value, str) else value
            for name, value in given.items()
            if not isinstance(value, str) or value in named
        }

    def _initial_laws(self, transition: Floats) -> Floats:
        """The law of the first state, (..., k), under each of the matrices (..., k, k)."""
        given = self._settings().get("initial")
        if given is None:
            return hmm.stationary(np.ascontiguousarray(transition))
        return np.full(transition.shape[:-1], given, float)

    def _simulate_labels(
        self, parameters: Mapping[str, Floats], design: Data, rng: np.random.Generator
    ) -> Labels:
        transition = np.ascontiguousarray(parameters["transition"])
        no_evidence = np.zeros((design.n, self.k))
        initial, seed = self._initial_laws(transition), _checks.root_seed(rng)
        return hmm.path(no_evidence, transition, initial, design.lengths, seed)[0]


def _named_or_array(
    name: str, value: str | ArrayLike, names: tuple[str, ...], shape: tuple[int, ...]
) -> str | Floats:
    if isinstance(value, str) and value in names:
        return value
    wanted = f"{name} must be {', '.join(map(repr, names))} or an array of shape {shape}"
    if value is None or isinstance(value, str):
        raise ValueError(f"{wanted}; got {_checks.show(value)}")
    array = _checks.finite(name, value, copy=True)
    if array.shape != shape:
        raise ValueError(f"{wanted}; got shape {array.shape}")
    _checks.refuse_entries(name, array, array < 0, "zero or more")
    return array
