"""Failures of ten pumps (Gaver and O'Muircheartaigh 1987): Gibbs, and Metropolis within Gibbs.

failures ~ Poisson(rate * hours), rate ~ Gamma(alpha, beta), beta ~ Gamma(0.01, 1).
Either alpha is 1.8, or it has a standard exponential prior.
"""

from math import lgamma, log

import numpy as np
from scipy import stats

import fastmcmc as fm

FAILURES = np.array([5, 1, 5, 14, 3, 19, 1, 1, 4, 22])
HOURS = np.array([94.32, 15.72, 62.88, 125.76, 5.24, 31.44, 1.05, 1.05, 2.10, 10.48])  # thousands
START = {"rate": FAILURES / HOURS, "beta": 1.0}


def draw_rate(state, rng):
    shape = FAILURES + state.get("alpha", 1.8)
    return {"rate": rng.standard_gamma(shape) / (HOURS + state["beta"])}


def draw_beta(state, rng):
    shape = 0.01 + FAILURES.size * state.get("alpha", 1.8)
    return {"beta": rng.standard_gamma(shape) / (1 + state["rate"].sum())}


def log_conditional_of_alpha(state):
    alpha, n = state["alpha"], FAILURES.size
    return alpha * (np.log(state["rate"]).sum() + n * log(state["beta"]) - 1) - n * lgamma(alpha)


def exponential_step(mean):
    """Propose alpha from an exponential law whose mean is a function of the present alpha."""
    return fm.mcmc.Metropolis(
        log_conditional_of_alpha,
        propose=lambda state, rng: rng.exponential(mean(state["alpha"])),
        log_proposal=lambda old, new: -log(mean(old["alpha"])) - new["alpha"] / mean(old["alpha"]),
        on="alpha",
    )


ALPHA_STEPS = {
    "multiplicative": fm.mcmc.Multiplicative(log_conditional_of_alpha, on="alpha"),
    "rate alpha": exponential_step(lambda alpha: 1 / alpha),
    "mean alpha": exponential_step(lambda alpha: alpha),
    "independence": fm.mcmc.Independence(log_conditional_of_alpha, stats.expon(), on="alpha"),
}


def fixed_alpha(draws=1000):
    return fm.mcmc.sample(
        fm.mcmc.Gibbs([draw_rate, draw_beta]), START, draws=draws, burn=100, rng=1
    )


def free_alpha(proposal="multiplicative", draws=2000):
    step = fm.mcmc.Gibbs([draw_rate, draw_beta, ALPHA_STEPS[proposal]])
    return fm.mcmc.sample(step, START | {"alpha": 1.0}, draws=draws, burn=200, rng=1)


if __name__ == "__main__":
    print(fixed_alpha().summary(), free_alpha().summary(), sep="\n\n")
