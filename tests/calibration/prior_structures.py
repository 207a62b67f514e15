"""Each structure's prior in plain NumPy, sharing no code with the library.

`draw` gives the parameters and the labels. `log_likelihood` sums the labels out of log-densities
(draw, n, k), or is None where that cannot be done.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

import fastmcmc as fm

CONCENTRATION = 1.6


def scaled(log_density):
    top = log_density.max(axis=2)
    return np.exp(log_density - top[..., None]), top.sum(axis=1)


@dataclass
class Mixture:
    method: str = "gibbs"
    k: int = 3
    shape: tuple = (8,)
    lengths = None

    def model(self, family):
        return fm.Mixture(self.k, family, concentration=CONCENTRATION, method=self.method)

    def draw(self, rng):
        weight = rng.dirichlet([CONCENTRATION] * self.k)
        return {"weight": weight}, rng.choice(self.k, self.shape, p=weight)

    def log_likelihood(self, p, log_density):
        density, offset = scaled(log_density)
        return offset + np.log(np.einsum("snk,sk->sn", density, p["weight"])).sum(axis=1)


@dataclass
class Chain:
    method: str = "ffbs"
    k: int = 3
    lengths: tuple = (8,)
    initial: str = "stationary"

    @property
    def shape(self):
        return (sum(self.lengths),)

    @property
    def starts(self):
        return set(np.cumsum((0, *self.lengths)))

    def model(self, family):
        return fm.HMM(self.k, family, initial=self.initial, method=self.method)

    def first_law(self, transition):
        if self.initial == "uniform":
            return np.full(transition.shape[:-1], 1 / self.k)
        return np.linalg.inv(np.eye(self.k) - transition + 1).sum(axis=-2)

    def draw(self, rng):
        persistent = np.where(np.eye(self.k), 2, 1 / (self.k - 1))
        transition = np.array([rng.dirichlet(row) for row in persistent])
        # The last row is the law of a first state.
        below = np.vstack([transition, self.first_law(transition)]).cumsum(axis=1)[:, :-1]
        z, starts = [], self.starts
        for t, u in enumerate(rng.random(self.shape)):
            z.append(below[-1 if t in starts else z[-1]].searchsorted(u))
        return {"transition": transition}, np.array(z)

    def log_likelihood(self, p, log_density):
        (density, total), starts = scaled(log_density), self.starts
        law = first = self.first_law(p["transition"])
        for t in range(density.shape[1]):
            joint = (first if t in starts else law) * density[:, t]
            mass = joint.sum(axis=1)
            total += np.log(mass)
            law = np.einsum("si,sij->sj", joint / mass[:, None], p["transition"])
        return total


@dataclass
class Lattice:
    """Small enough to list every field, so that the labels are an exact draw."""

    method: str = "gibbs"
    k: int = 3
    shape: tuple = (2, 4)
    neighbours: int = 4
    boundary: str = "free"
    beta: float | str = "path-sampling"
    lengths = log_likelihood = None

    def model(self, family):
        lattice = {"neighbours": self.neighbours, "boundary": self.boundary}
        return fm.HiddenPotts(self.k, family, beta=self.beta, method=self.method, **lattice)

    @cached_property
    def edges(self):
        sites = np.array(list(np.ndindex(self.shape)))
        apart = abs(sites[:, None] - sites)
        if self.boundary == "periodic":
            apart = np.minimum(apart, self.shape - apart)
        reach = {4: 1, 6: 1, 8: 2, 12: 4}[self.neighbours]
        return np.nonzero(np.triu((apart**2).sum(axis=2) <= reach, 1))

    @cached_property
    def fields(self):
        fields = np.array(list(itertools.product(range(self.k), repeat=np.prod(self.shape))))
        return fields, (fields[:, self.edges[0]] == fields[:, self.edges[1]]).sum(axis=1)

    def draw(self, rng):
        estimated = isinstance(self.beta, str)
        beta = rng.uniform(0, 2) if estimated else self.beta
        fields, pairs = self.fields
        weight = np.exp(beta * pairs).cumsum()
        z = fields[weight.searchsorted(rng.random() * weight[-1])]
        return {"beta": beta} if estimated else {}, z
