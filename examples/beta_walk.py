"""A walk with Beta(theta, theta) increments, theta uniform on (0, 1), and one value missing."""

from math import lgamma

import numpy as np

import fastmcmc as fm

WALK = np.array([0.0, 0.9, 1.0, 1.4, np.nan, 2.7, 2.75, 3.7])
GAP = 4


def log_density(state):
    theta, walk = state["theta"], WALK.copy()
    walk[GAP] = state["missing"]
    increments = walk[1:] - walk[:-1]
    products = increments * (1 - increments)
    if not 0 < theta < 1 or products.min() <= 0:
        return -np.inf
    log_beta = 2 * lgamma(theta) - lgamma(2 * theta)
    return (theta - 1) * np.log(products).sum() - increments.size * log_beta


def run(draws=1000):
    start = {"theta": 0.5, "missing": 2.0}
    return fm.mcmc.sample(fm.mcmc.Slice(log_density, width=1), start, draws=draws, burn=50, rng=1)


if __name__ == "__main__":
    print(run().summary())
    print("by symmetry the missing value has mean", (WALK[GAP - 1] + WALK[GAP + 1]) / 2)
