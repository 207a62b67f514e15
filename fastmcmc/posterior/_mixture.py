"""The posterior of a finite mixture."""

from typing import Any

from fastmcmc._checks import Floats
from fastmcmc.posterior._components import ComponentPosterior


class MixturePosterior(ComponentPosterior):
    """What `Mixture.sample` returns."""

    def _shares(self) -> Floats:
        return self["weight"]

    def plot(self) -> Any:
        """The data under the fitted components, and each component's draws. Returns the Figure."""
        from fastmcmc.posterior._mixture_plot import plot_mixture

        self._require_draws()
        return plot_mixture(self)
