import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Self

import numpy as np

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels
from fastmcmc._data import Data
from fastmcmc.families._normal_prior import NormalPriorFamily


@dataclass(frozen=True, eq=False, repr=False)
class Autoregression(NormalPriorFamily):
    """Each value is normal about a linear function of the `order` values before it.

    The parameters are `coef`, shape (k, 1 + order), with the intercept first and then lags 1, 2
    and so on; and `variance`, whose prior is that of `Normal`.

    The first `order` values of each sequence, counted from its first observed one, are conditioned
    on: their labels come from the structure alone. The sampler imputes a missing value that is
    also a lag. Likelihoods, decoding and EM leave out the steps that need such a value.

    Parameters
    ----------
    order : int
    common_variance : bool
        Whether all components share one variance.
    prior_mean, prior_variance : float, or array of shape (1 + order,) or (k, 1 + order)
        Of independent normal priors on the coefficients. By default a lag has mean 0 and sd 0.5,
        and the value that follows lags at the data's mean has that mean, with half the data's
        range as its sd.
    precision_shape, precision_rate, precision_rate_shape, precision_rate_rate, min_variance : float
        As for `Normal`.
    """

    name = "autoregression"

    order: int = 1
    _: KW_ONLY
    common_variance: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "order", _checks.integer("order", self.order, 1, 1000))
        super().__post_init__()

    def _resolved(self, data: Data) -> Self:
        for name in ("prior_mean", "prior_variance"):
            self._require_shape(name, (1 + self.order,))
        return self

    def _axis_labels(self, data: Data) -> dict[str, list[Sequence[str] | None]]:
        return {"coef": [None, ["intercept", *(f"lag {i + 1}" for i in range(self.order))]]}

    def _simulate(
        self,
        parameters: Mapping[str, Floats],
        labels: Labels,
        design: Data,
        rng: np.random.Generator,
    ) -> Floats:
        """The first `order` values of each sequence are kept if the design has them."""
        lengths = [design.n] if design.lengths is None else design.lengths
        ends = np.cumsum(lengths, dtype=np.intp)[:-1]
        pieces = zip(np.split(design.y[:, 0].copy(), ends), np.split(labels, ends), strict=True)
        filled = []
        for y, own_labels in pieces:
            y[self.order :] = np.nan
            filled.append(self._fill(parameters, own_labels, y, rng))
        return np.concatenate(filled)[:, None]

    def _fill(
        self, parameters: Mapping[str, Floats], labels: Labels, y: Floats, rng: np.random.Generator
    ) -> Floats:
        """One sequence with each NaN drawn in turn, given the values before it."""
        coef = parameters["coef"]
        shocks = rng.normal(coef[labels, 0], np.sqrt(parameters["variance"])[labels])
        slopes = coef[:, :0:-1].tolist()
        # Before its start, a sequence rests at the level of its first state, if that has one.
        persistence = sum(slopes[labels[0]])
        level = coef[labels[0], 0] / (1 - persistence) if abs(persistence) < 1 else 0
        values = [float(level)] * self.order
        for value, label, shock in zip(y.tolist(), labels.tolist(), shocks.tolist(), strict=True):
            if math.isnan(value):
                value = shock + sum(map(float.__mul__, slopes[label], values[-self.order :]))
            values.append(value)
        filled = np.array(values[self.order :])
        if not np.isfinite(filled).all():
            raise ValueError("coef is explosive, and the series overflowed; simulate fewer steps")
        return filled

    def _recent(self, y: Floats) -> Floats:
        """The end of a sequence, from the last `order` successive values that were observed."""
        observed = np.convolve(~np.isnan(y), np.ones(self.order, int))[: len(y)]
        ends = np.flatnonzero(observed == self.order)
        if ends.size == 0:
            raise ValueError(
                f"the sequence needs {self.order} successive observed values to continue from"
            )
        return y[ends[-1] + 1 - self.order :]
