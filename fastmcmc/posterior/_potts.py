"""The posterior of a hidden Potts model."""

from typing import Any

import numpy as np

from fastmcmc._checks import Floats
from fastmcmc._core.model import Model
from fastmcmc.posterior._components import ComponentPosterior


class PottsPosterior(ComponentPosterior):
    """What `HiddenPotts.sample` returns. `labels` and `membership` are shaped like the image."""

    def _shares(self) -> Floats:
        """For a pixel picked at random; the same in every draw."""
        totals = sum(rows.sum(axis=0, dtype=float) for _, rows in self._label_totals())
        return np.broadcast_to(totals / np.sum(totals), (self.chains, self.draws, self.k))

    def log_likelihood(self, *, pointwise: bool = False) -> Floats:
        """Refused: the labels of a lattice cannot be summed out."""
        raise unsummable(
            "log_likelihood", "fit.log_posterior has the density with the labels in it"
        )

    def log_predictive_density(self, *data: Any, **options: Any) -> Floats:
        """Refused: the labels of a lattice cannot be summed out."""
        raise unsummable("log_predictive_density", "predictive_density gives that of a lone pixel")

    def predict_membership(self, *data: Any, **options: Any) -> Floats:
        """Refused: the labels of a lattice cannot be summed out."""
        raise unsummable("predict_membership", "sample the new image with the parameters in fixed=")

    def _summed_probabilities(self, core: Model) -> Floats:
        first = self._order[0, 0]
        if self._record.counts is not None and (self._order == first).all():
            return self._record.counts.take(first, axis=1).astype(float)
        raise unsummable("membership after relabelling", "sample with keep_allocations=True")

    def _notes(self) -> list[str]:
        model: Any = self.model
        notes = super()._notes()
        if model.beta == "pseudolikelihood":
            notes.append(
                'beta is approximate: it comes from the pseudolikelihood. Use beta="path-sampling" '
                "for its posterior."
            )
        if isinstance(model.beta, str):
            high = model.beta_bounds[1]
            if self["beta"].mean() + 1.5 * self["beta"].std() > high:
                notes.append(f"beta presses against its upper bound, {high:g}; see beta_bounds.")
        return notes

    def plot(self, *, plane: int | None = None) -> Any:
        """The image, its segmentation and the uncertainty of each label. Returns the Figure.

        Of a volume it shows one `plane` along the first axis, by default the middle one.
        """
        from fastmcmc.posterior._potts_plot import plot_segmentation

        self._require_draws()
        return plot_segmentation(self, plane)


def unsummable(wanted: str, advice: str) -> ValueError:
    return ValueError(
        f"a Potts fit cannot give {wanted}, as the labels of a lattice cannot be summed out; "
        + advice
    )
