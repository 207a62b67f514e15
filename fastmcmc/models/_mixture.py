from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc._data import Data
from fastmcmc.families import Family
from fastmcmc.models._latent import LatentModel
from fastmcmc.posterior._mixture import MixturePosterior


class Mixture(LatentModel[MixturePosterior]):
    """A finite mixture: each observation comes from component j with probability `weight[j]`.

    Parameters
    ----------
    k : int
        The number of components, from 1 to 255.
    family : str or an object from `fastmcmc.families`
    concentration : float or array of shape (k,)
        Of the Dirichlet prior on the weights.
    method : "gibbs" or "metropolis"
        The second walks on the parameters with the labels summed out. It never conditions on
        labels, and draws them only afterwards, for ECR and `membership`.
    fixed : dict
        Parameters to hold constant, such as ``{"weight": [0.5, 0.5]}``.
    """

    _structure = "mixture"
    _methods = ("gibbs", "metropolis")
    _default_pivot = "map"
    _posterior_type = MixturePosterior

    def __init__(
        self,
        k: int,
        family: str | Family = "normal",
        *,
        concentration: ArrayLike = 1.0,
        method: str = "gibbs",
        fixed: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        super().__init__(k, family, method, fixed)
        values = self.concentration = _checks.finite("concentration", concentration, copy=True)
        _checks.refuse_entries("concentration", values, values <= 0, "positive")
        if values.shape not in ((), (self.k,)):
            raise ValueError(f"concentration must be one number or {k}, got shape {values.shape}")

    def _settings(self) -> dict[str, ArrayLike]:
        return {"concentration": self.concentration}

    def _simulate_labels(
        self, parameters: Mapping[str, Floats], design: Data, rng: np.random.Generator
    ) -> Labels:
        weight = parameters["weight"]
        return rng.choice(self.k, design.n, p=weight / weight.sum()).astype(np.uint8)
