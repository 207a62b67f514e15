"""Conjugate updating of a success probability, from its Jeffreys prior."""

import numpy as np
from scipy import stats

import fastmcmc as fm

OUTCOMES = np.array([1, 0, 0, 1, 1, 1, 0, 1, 1, 1])


def log_jeffreys_prior(p):
    """The root of the Fisher information 1 / (p (1 - p)), which is Beta(1/2, 1/2)."""
    information = p * (1 / p) ** 2 + (1 - p) * (1 / (1 - p)) ** 2
    return 0.5 * np.log(information)


def conjugate_posterior():
    """Each observation adds its sufficient statistics to the prior's parameters."""
    return stats.beta(0.5 + OUTCOMES.sum(), 0.5 + (1 - OUTCOMES).sum())


def log_posterior(state):
    p, successes = state["p"], OUTCOMES.sum()
    if not 0 < p < 1:
        return -np.inf
    log_likelihood = successes * np.log(p) + (OUTCOMES.size - successes) * np.log1p(-p)
    return log_jeffreys_prior(p) + log_likelihood


def run(draws=1000):
    return fm.mcmc.sample(fm.mcmc.Slice(log_posterior), {"p": 0.5}, draws=draws, burn=100, rng=1)


if __name__ == "__main__":
    exact = conjugate_posterior()
    print(f"conjugate: mean {exact.mean():.4f}, sd {exact.std():.4f}")
    print(run().summary())
