"""A row of a table: known values beside ours."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

import fastmcmc as fm

ROOT = Path(__file__).resolve().parents[2]
# Monte Carlo errors that a value may be from an exact one.
ERRORS = 4
HEADER = ["Quantity", "Reference", "Value", "Ours", "Monte Carlo error", "Tolerance"]


class Estimate(NamedTuple):
    value: np.ndarray
    error: np.ndarray | float = 0.0


def of_draws(draws):
    """The mean of (chain, draw, ...)."""
    draws = np.asarray(draws, float)
    return Estimate(draws.mean(axis=(0, 1)), np.nan_to_num(fm.diagnostics.mcse(draws)))


def sd_of_draws(draws):
    variance, error = of_draws((draws - draws.mean(axis=(0, 1))) ** 2)
    return Estimate(variance**0.5, error / (2 * variance**0.5))


def of_runs(values):
    """The mean of independent runs' results."""
    return Estimate(np.mean(values, axis=0), stats.sem(values))


def means_of_fits(fits, name):
    """Each fit has its own pivot, so the error includes what the choice of pivot adds."""
    return of_runs([fit[name].mean(axis=(0, 1)) for fit in fits])


@dataclass
class Row:
    """`printed` keeps the reference's digits. With no tolerance, it is ERRORS errors."""

    quantity: str
    reference: str
    printed: str
    ours: Estimate
    tolerance: float | list | None = None
    relative: float | None = None

    def __post_init__(self):
        self.known = np.array(self.printed.split(), float)
        self.digits = [-Decimal(word).as_tuple().exponent for word in self.printed.split()]
        self.value = np.ravel(self.ours.value)
        self.error = np.broadcast_to(np.ravel(self.ours.error), self.value.shape)
        assert self.value.shape == self.known.shape, self.quantity

    @property
    def agrees(self):
        if self.relative:
            allowed = self.relative * abs(self.known)
        elif self.tolerance is None:
            allowed = ERRORS * self.error + 0.5 * 0.1 ** np.array(self.digits)
        else:
            allowed = self.tolerance
        return bool(np.all(abs(self.value - self.known) <= allowed))

    def cells(self):
        def rounded(values):
            return " ".join(
                np.format_float_positional(value, 2, fractional=False, trim="-")
                for value in np.ravel(values).astype(float)
            )

        ours = " ".join(f"{v:.{d}f}" for v, d in zip(self.value, self.digits, strict=True))
        if self.relative:
            tolerance = f"{100 * self.relative:g}%"
        elif self.tolerance is None:
            tolerance = f"{ERRORS} errors" if self.error.any() else "last digit"
        else:
            tolerance = rounded(self.tolerance)
        return [
            self.quantity,
            self.reference,
            self.printed,
            ours if self.agrees else f"**{ours} (disagrees)**",
            rounded(self.error) if self.error.any() else "",
            tolerance,
        ]


def read(shared, name, **options):
    return np.loadtxt(shared(f"data/{name}.csv"), delimiter=",", skiprows=1, **options)
