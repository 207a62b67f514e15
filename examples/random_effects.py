"""One-way random effects by plain, grouped and collapsed Gibbs sampling.

y[i, j] ~ N(theta[i], 1 / within), theta[i] ~ N(mu, 1 / between), mu ~ N(0, 1), and both
precisions are Gamma(1, 1). The data enter through their sufficient statistics.
"""

import numpy as np

import fastmcmc as fm

MEANS = np.array([-0.22795, -1.1913, 0.030547, 0.48428, 0.036639, -0.026581])
GROUPS, REPLICATES, SUM_OF_SQUARES = 6, 8, 23.251
START = {"theta": MEANS, "mu": MEANS.mean(), "within": 1.0, "between": 1.0}


def draw_precisions(state, rng):
    theta = state["theta"]
    residual = SUM_OF_SQUARES + REPLICATES * ((MEANS - theta) ** 2).sum()
    spread = ((theta - state["mu"]) ** 2).sum()
    return {
        "within": rng.standard_gamma(1 + GROUPS * REPLICATES / 2) / (1 + residual / 2),
        "between": rng.standard_gamma(1 + GROUPS / 2) / (1 + spread / 2),
    }


def draw_theta(state, rng):
    data, prior = REPLICATES * state["within"], state["between"]
    mean = (data * MEANS + prior * state["mu"]) / (data + prior)
    return {"theta": mean + rng.standard_normal(GROUPS) / (data + prior) ** 0.5}


def mu_given(values, precision, rng):
    total = 1 + GROUPS * precision
    return {"mu": rng.normal(precision * values.sum() / total, total**-0.5)}


def draw_mu(state, rng):
    return mu_given(state["theta"], state["between"], rng)


def draw_mu_without_theta(state, rng):
    return mu_given(MEANS, 1 / (1 / state["between"] + 1 / (REPLICATES * state["within"])), rng)


def draw_mu_and_theta(state, rng):
    mu = draw_mu_without_theta(state, rng)
    return mu | draw_theta(state | mu, rng)


def log_density_without_theta(state):
    within, between, mu = state["within"], state["between"], state["mu"]
    variance = 1 / between + 1 / (REPLICATES * within)
    of_means = GROUPS * np.log(variance) + ((MEANS - mu) ** 2).sum() / variance
    of_residuals = within * SUM_OF_SQUARES - GROUPS * (REPLICATES - 1) * np.log(within)
    return -(of_means + of_residuals + mu**2) / 2 - within - between


SAMPLERS = {
    "plain": fm.mcmc.Gibbs([draw_precisions, draw_mu, draw_theta]),
    # Grouping: mu and theta form one block.
    "blocked": fm.mcmc.Gibbs([draw_precisions, draw_mu_and_theta]),
    # Collapsing: the rest moves with theta integrated out, so theta must be drawn last.
    "collapsed": fm.mcmc.Gibbs([
        fm.mcmc.Multiplicative(log_density_without_theta, on=["within", "between"]),
        draw_mu_without_theta,
        draw_theta,
    ]),
}  # fmt: skip


def run(sampler="blocked", draws=1000):
    return fm.mcmc.sample(SAMPLERS[sampler], START, draws=draws, burn=200, rng=1)


if __name__ == "__main__":
    for name in SAMPLERS:
        print(name, run(name).summary(), sep="\n", end="\n\n")
