import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fastmcmc import _checks
from fastmcmc._checks import Floats, Labels, Seed
from fastmcmc._core.base import simd_level
from fastmcmc._core.model import Model
from fastmcmc._core.potts import Lattice
from fastmcmc._data import Data
from fastmcmc._runner import Progress
from fastmcmc.families import Family
from fastmcmc.kernels._potts import (
    BOUNDARIES,
    METHODS,
    NEIGHBOURS,
    axis_count,
    potts_sweep,
    read_mask,
    require_axes,
)
from fastmcmc.models._latent import LatentModel
from fastmcmc.models._potts_table import GrowingBar, PottsTable, lattice_name, read_curve
from fastmcmc.models._start import named_values
from fastmcmc.posterior._potts import PottsPosterior

ESTIMATORS = ("pseudolikelihood", "path-sampling")
DEFAULT_BOUNDS = (0.0, 2.0)
MOST_REMEMBERED = 64
# Tables that `sample` made for itself. Each is a function of its key, so no fit can tell.
_remembered: dict[tuple[str, float, str], PottsTable] = {}


class HiddenPotts(LatentModel[PottsPosterior]):
    """Image segmentation: each pixel has one of k classes, and neighbours tend to share theirs.

    The labels have prior weight ``exp(beta * U)``, where U counts the neighbouring pairs with equal
    labels. `sample` takes an image of shape (rows, columns) or (rows, columns, channels); a volume
    has one more axis in front.

    Parameters
    ----------
    k : int
        The number of classes, from 1 to 255.
    family : str or an object from `fastmcmc.families`
    beta : float, "pseudolikelihood" or "path-sampling"
        A number is held constant. The pseudolikelihood is quick and approximate. Path sampling
        first simulates a table of the prior's normalising constant.
    neighbours : 4, 8 or 12 in an image; 6 in a volume
    boundary : "free" or "periodic"
    method : "gibbs" or "swendsen-wang"
        The second adds a cluster move to each Gibbs sweep, which helps when the data are weak.
    fixed : dict
        Parameters to hold constant, such as ``{"mean": [0, 5]}``.
    beta_bounds : (low, high)
        Of the uniform prior on beta.
    table : PottsTable
        For path sampling, from `make_table` or an earlier ``fit.model.table``.
    """

    _structure = "potts"
    _methods = METHODS
    _sums_labels = False
    _posterior_type = PottsPosterior

    def __init__(
        self,
        k: int,
        family: str | Family = "normal",
        *,
        beta: float | str = "pseudolikelihood",
        neighbours: int = 4,
        boundary: str = "free",
        method: str = "gibbs",
        fixed: Mapping[str, ArrayLike] | None = None,
        beta_bounds: ArrayLike = DEFAULT_BOUNDS,
        table: PottsTable | None = None,
    ) -> None:
        if isinstance(family, str | Family) and getattr(family, "name", family) == "autoregression":
            raise ValueError('family "autoregression" has no meaning on a lattice; use "normal"')
        super().__init__(k, family, method, fixed)
        self.beta = self._read_beta(beta)
        self.neighbours = _checks.choice("neighbours", neighbours, NEIGHBOURS)
        self.boundary = _checks.choice("boundary", boundary, BOUNDARIES)
        bounds = _checks.finite("beta_bounds", beta_bounds)
        if bounds.shape != (2,) or not 0 <= bounds[0] < bounds[1]:
            raise ValueError(
                "beta_bounds must be (low, high) with 0 <= low < high, "
                f"got {_checks.show(beta_bounds)}"
            )
        self.beta_bounds = (float(bounds[0]), float(bounds[1]))
        if self.beta not in ESTIMATORS and self.beta_bounds != DEFAULT_BOUNDS:
            raise ValueError("beta_bounds has no use when beta is a number; leave it out")
        if not isinstance(table, PottsTable | None):
            raise TypeError(f"table must come from make_table, got {_checks.show(table)}")
        if table is not None and self.beta != "path-sampling":
            raise ValueError(f'table needs beta="path-sampling", got beta={self.beta!r}')
        self.table = table
        # At worst each pixel is a cluster, with a weight for each class.
        self._work_bytes = 0 if self.method == "gibbs" else 11

    def _read_beta(self, beta: Any) -> float | str:
        if "beta" in self.fixed:
            if not (isinstance(beta, str) and beta == ESTIMATORS[0]):
                raise ValueError("beta is given twice; leave it out of fixed")
            beta = self.fixed.pop("beta")[()]
        if isinstance(beta, str):
            if beta not in ESTIMATORS:
                raise ValueError(
                    f'beta must be a number, "pseudolikelihood" or "path-sampling"; got {beta!r}'
                )
            return beta
        value = _checks.number("beta", beta)
        if value < 0 and self.method != "gibbs":
            raise ValueError(f'beta must not be negative for "{self.method}", got {value}')
        return value

    def __repr__(self) -> str:
        lattice = f"neighbours={self.neighbours}, boundary={self.boundary!r}"
        return f"HiddenPotts({self.k}, {self.family!r}, beta={self.beta!r}, {lattice})"

    def make_table(
        self,
        shape: Sequence[int],
        *,
        mask: ArrayLike | None = None,
        sweeps: int | None = None,
        log_constant: tuple[ArrayLike, ArrayLike] | None = None,
        rng: Seed = 0,
        threads: int | None = None,
        progress: Progress = "auto",
    ) -> PottsTable:
        """The table that path sampling needs, for this model on images of one shape and mask.

        It simulates the prior from beta = 0 to the upper bound, and adds nodes where the curve
        bends. With the defaults it is the table that `sample` would make.

        Parameters
        ----------
        shape : tuple of int
            Of the image, without its channels.
        mask : boolean array of that shape
        sweeps : int
            The least number behind each node; noisy nodes take more. By default from 400 to 10000,
            more on small lattices.
        log_constant : (beta, log_c)
            The log normalising constant on a fine grid, if you know it. Nothing is simulated.
        rng : int, numpy.random.Generator or None
        threads : int or None
            By default, every core. The table does not depend on it.
        progress : "auto" or bool
        """
        sides = self._read_shape("shape", shape)
        inside = read_mask(mask, sides)
        name = lattice_name(self.k, sides, self.neighbours, self.boundary, inside)
        if log_constant is not None:
            if sweeps is not None:
                raise ValueError("sweeps has no use with log_constant; leave it out")
            if not isinstance(log_constant, tuple | list | np.ndarray) or len(log_constant) != 2:
                raise TypeError(
                    f"log_constant must be a pair (beta, log_c), got {_checks.show(log_constant)}"
                )
            beta, log_c = read_curve("log_c", *log_constant)
            return PottsTable(
                beta, np.gradient(log_c, beta, edge_order=2 if len(beta) > 2 else 1), name
            )
        least = 0 if sweeps is None else _checks.integer("sweeps", sweeps)
        threads, seed = _checks.thread_count(threads), _checks.root_seed(rng)
        _checks.choice("progress", progress, ("auto", True, False))
        _checks.require_memory(
            "the table's simulation", 6 * math.prod(sides) * min(threads, 20), "use fewer threads"
        )
        lattice = Lattice(self.k, sides, inside, self.neighbours, self.boundary == "periodic")
        with GrowingBar(0, progress, "node") as bar:
            curve = lattice.tabulate(self.beta_bounds[1], least, seed, threads, bar.show_of)
        return PottsTable(*curve, name)

    def _read_shape(self, name: str, shape: Any) -> tuple[int, ...]:
        if _checks.rectangular(name, shape).ndim != 1:
            raise TypeError(f"{name} must be a tuple such as (100, 100), got {_checks.show(shape)}")
        sides = tuple(_checks.integer(f"each side in {name}", side) for side in shape)
        require_axes("the image", sides, self.neighbours)
        return sides

    def _read(self, y: Any, x: Any, lengths: Any, mask: Any) -> Data:
        if lengths is not None:
            raise ValueError("lengths is for sequences; to part an image, use mask")
        image, axes = _checks.floats("y", y), axis_count(self.neighbours)
        sides = image.shape[:axes] if image.ndim == axes + 1 else image.shape
        require_axes("y, apart from its channels,", sides, self.neighbours)
        if image.size == 0:
            raise ValueError(f"y is empty, with shape {image.shape}; give at least one pixel")
        n = math.prod(sides)
        if image.size > n and self.family.name not in ("mvnormal", "regression", "categorical"):
            raise ValueError(
                f"the {self.family.name} family takes one value per pixel, but y has shape "
                f'{image.shape}; use family="mvnormal" for colour'
                + ", or neighbours=6 for a volume"
                * (axes == 2)
            )
        inside, rows = read_mask(mask, sides), image.reshape(n, -1)
        if x is not None:
            x = _checks.floats("X", x)
            if sides not in (x.shape, x.shape[:-1]):
                raise ValueError(f"X must have shape {sides}, or one more axis; got {x.shape}")
            x = x.reshape(n, -1)
        if inside is None:
            return replace(Data.from_rows(rows, x), sides=sides)
        # Nothing that reads the data later can then depend on what lies outside the mask.
        inside = inside.ravel()
        rows = np.where(inside[:, None], rows, np.nan)
        return replace(Data.from_rows(rows, x), sides=sides, mask=inside)

    def _resolved(self, data: Data, threads: int, progress: Progress) -> Self:
        model = super()._resolved(data, threads, progress)
        if self.beta != "path-sampling":
            return model
        name = lattice_name(self.k, data.shape, self.neighbours, self.boundary, data.mask)
        model.table = self.table or self._remembered_table(name, data, threads, progress)
        if model.table.lattice != name:
            raise ValueError(
                f"table is for {model.table.lattice}, but this fit is for {name}; leave it out, "
                "or make another with make_table"
            )
        return model

    def _remembered_table(
        self, name: str, data: Data, threads: int, progress: Progress
    ) -> PottsTable:
        key = (name, self.beta_bounds[1], simd_level())
        table = _remembered.get(key)
        if table is None:
            mask = None if data.mask is None else data.mask.reshape(data.shape)
            table = self.make_table(data.shape, mask=mask, threads=threads, progress=progress)
            if len(_remembered) >= MOST_REMEMBERED:
                _remembered.clear()
            _remembered[key] = table
        return table

    def _settings(self) -> dict[str, ArrayLike]:
        settings: dict[str, ArrayLike] = {
            "neighbours": self.neighbours,
            "periodic": self.boundary == "periodic",
        }
        if self.beta in ESTIMATORS:
            settings["beta_bounds"] = self.beta_bounds
        if self.table is not None:
            settings.update(table_beta=self.table.beta, table_pairs=self.table.pairs)
        return settings

    def _bind(self, data: Data, *, prior_only: bool = False, without_prior: bool = False) -> Model:
        model = copy.copy(self)
        if self.beta not in ESTIMATORS:
            model.fixed = {**self.fixed, "beta": np.array(self.beta)}
        return LatentModel._bind(model, data, prior_only=prior_only, without_prior=without_prior)

    def simulate(
        self,
        parameters: Mapping[str, ArrayLike],
        size: int | tuple[int, ...] | None = None,
        **options: Any,
    ) -> tuple[Floats, Labels]:
        """An image of shape `size` and its labels, drawn from the model at given parameters.

        `parameters` includes beta, unless the model fixes it. The labels come from 550 Gibbs and
        cluster sweeps, which may not reach equilibrium on a large image near the critical beta.
        `options` are `rng` and, for a regression, `X`.
        """
        values: dict[str, Any] = {"beta": self.beta, **named_values("parameters", parameters)}
        if isinstance(values["beta"], str):
            raise ValueError("parameters must give beta, as the model does not fix it")
        return super().simulate(values, self._read_shape("size", size), **options)

    def _simulate_labels(
        self, parameters: Mapping[str, Floats], design: Data, rng: np.random.Generator
    ) -> Labels:
        beta = float(parameters["beta"])
        lattice: dict[str, Any] = {
            "neighbours": self.neighbours,
            "boundary": self.boundary,
            "mask": None if design.mask is None else design.mask.reshape(design.shape),
            "rng": rng,
        }
        labels = np.full(design.shape, rng.integers(self.k), np.uint8)
        for _ in range(10):
            if beta >= 0:
                labels = potts_sweep(labels, self.k, beta, sweeps=5, method=METHODS[1], **lattice)
            labels = potts_sweep(labels, self.k, beta, sweeps=50, **lattice)
        return labels.ravel()
