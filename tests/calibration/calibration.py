"""Simulation-based calibration (Talts et al. 2018).

Parameters drawn from the prior are a draw from the posterior of the data that they produce. So any
function of them has a uniform rank among its values at a correct sampler's independent draws.
"""

import itertools
import warnings
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import prior_emissions as emissions
import prior_structures as structures
from scipy import special, stats

import fastmcmc as fm

# The chance that any case fails although every sampler is right.
FALSE_ALARM = 0.01
DEGREES = np.arange(1, 5)
DRAWS, BURN = 9, 100
HYPERPARAMETERS = {"precision_rate", "beta", "scale_bound"}


@dataclass
class Pair:
    """A family under a structure. `assumed` is a family for the sampler to use in its place."""

    emission: Any
    structure: Any
    thin: int = 20
    replicates: int = 500
    assumed: Any = None
    missing_row: int = 4

    def simulate(self, rng):
        emission, structure = self.emission, self.structure
        truth, z = structure.draw(rng)
        truth |= emission.draw(structure.k, rng)
        x = rng.normal(0.5, 0.7, (len(z), emission.covariates)) if emission.covariates else None
        y = emission.observe(truth, z, x, rng).astype(float)
        # A row is missing, and so is one entry of another if there are several columns.
        y[self.missing_row] = np.nan
        y.reshape(len(z), -1)[6, 1:2] = np.nan
        return truth, z, y, x

    def replicate(self, rng):
        """Each quantity at the truth, and then at the draws."""
        truth, z, y, x = self.simulate(rng)
        shape = self.structure.shape
        fit = self.structure.model(self.assumed or self.emission.family()).sample(
            y.reshape(shape + y.shape[1:]),
            X=None if x is None else x.reshape(*shape, -1),
            lengths=self.structure.lengths,
            **schedule(self.thin, rng),
        )
        p = {name: np.concatenate([[value], fit[name][0]]) for name, value in truth.items()}
        z = np.vstack([z, fit.allocations.reshape(DRAWS, -1)])
        log_density = self.emission.log_density(p, y, x)
        log_density[np.isnan(log_density)] = 0
        own = np.take_along_axis(log_density, z[..., None], axis=2)
        found = {"likelihood given labels": own.sum(axis=(1, 2))}
        if self.structure.log_likelihood:
            found["likelihood"] = self.structure.log_likelihood(p, log_density)
        return found | label_quantities(z) | parameter_quantities(p, z)


@dataclass
class Jump:
    common_means: bool
    floor: float = 0
    thin: int = 50
    replicates: int = 500
    assumed: Any = None
    max_k = 4

    @property
    def emission(self):
        return emissions.Normal(floor=self.floor)

    def draw_pattern(self, rng):
        k, sizes = rng.integers(1, self.max_k + 1), (1, 2) if self.common_means else (1,)
        every = (c for means in range(k) for c in itertools.product(sizes, repeat=means + 1))
        patterns = [c for c in every if sum(c) == k]
        return patterns[rng.integers(len(patterns))]

    def replicate(self, rng):
        pattern, emission = self.draw_pattern(rng), self.emission
        k = sum(pattern)
        p, z = structures.Mixture(k=k).draw(rng)
        p |= emission.draw(k, rng)
        p["mean"] = np.repeat(np.sort(p["mean"][: len(pattern)]), pattern)
        y = emission.observe(p, z, None, rng)
        terms = np.log(stats.norm.pdf(y[:, None], p["mean"], p["variance"] ** 0.5) @ p["weight"])
        y[4], terms[4] = np.nan, 0
        fit = fm.ReversibleJumpMixture(
            self.max_k,
            common_means=self.common_means,
            family=self.assumed or emission.family(),
            concentration=structures.CONCENTRATION,
        ).sample(y, **schedule(self.thin, rng))
        terms = np.vstack([terms, fit.log_likelihood(pointwise=True)[0]])
        truth = {"k": k, "precision_rate": p["precision_rate"]}
        if self.common_means:
            truth["distinct_means"] = len(pattern)
        return {
            **{name: np.r_[value, fit[name][0]] for name, value in truth.items()},
            **label_quantities(np.vstack([z, fit.allocations[0]])),
            "likelihood": terms.sum(axis=1),
            "density of the least value": terms[:, np.nanargmin(y)],
            "density of the first value": terms[:, 0],
        }


def schedule(thin, rng):
    run = {"draws": DRAWS, "burn": max(BURN, 3 * thin), "thin": thin, "chains": 1, "threads": 1}
    return {**run, "keep_allocations": True, "rng": int(rng.integers(2**63))}


def label_quantities(z):
    return {
        "occupied components": (np.diff(np.sort(z)) != 0).sum(axis=1),
        "equal successive labels": (z[:, 1:] == z[:, :-1]).sum(axis=1),
        "size of the first row's component": (z == z[:, :1]).sum(axis=1),
    }


def parameter_quantities(p, z):
    """Each entry in the first row's component, and its largest value in any component."""
    found, draw = {}, np.arange(len(z))
    for name, values in p.items():
        if name in HYPERPARAMETERS:
            views = {name: values}
        elif name == "transition":
            stays = values.diagonal(0, 1, 2)
            views = {
                "first stay": stays[draw, z[:, 0]],
                "first transition": values[draw, z[:, 0], z[:, 1]],
                "chance of entering the first state": values[draw, :, z[:, 0]].sum(axis=1),
                "largest stay": stays.max(axis=1),
            }
        else:
            views = {f"first {name}": values[draw, z[:, 0]], f"largest {name}": values.max(axis=1)}
        for view, array in views.items():
            for index in np.ndindex(array.shape[1:]):
                if name != "covariance" or index[0] >= index[1]:
                    found[f"{view} {list(index) or ''}".strip()] = array[(slice(None), *index)]
    return found


def p_values(case, name):
    """For each quantity, that of Neyman's smooth test of uniform ranks."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fm.ConvergenceWarning)
        warnings.simplefilter("ignore", fm.PivotWarning)
        runs = [case.replicate(rng) for _ in range(case.replicates)]
    values = np.array([list(run.values()) for run in runs])
    assert np.isfinite(values).all()
    truth, draws = values[..., :1], values[..., 1:]
    # Spread evenly over its ties and its bin, a rank is uniform on (0, 1).
    below, tied = (draws < truth).sum(axis=2), (draws == truth).sum(axis=2)
    ranks = (below + (tied + 1) * rng.random(below.shape)) / (DRAWS + 1)
    moments = special.eval_sh_legendre(DEGREES, ranks[..., None]).mean(axis=0)
    statistic = case.replicates * moments**2 @ (2 * DEGREES + 1)
    return dict(zip(runs[0], stats.chi2.sf(statistic, len(DEGREES)), strict=True))


def corrected(found):
    """The worst quantity, and its p-value times the number of quantities (Bonferroni)."""
    worst = min(found, key=found.get)
    return worst, min(1.0, found[worst] * len(found))
