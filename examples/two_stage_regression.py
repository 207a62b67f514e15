"""Linear regression whose coefficients follow a regression of their own.

y ~ N(X beta, I / tau), beta ~ N(Z eta, I), eta ~ N(0, 100 I), tau ~ Gamma(1, 1).
"""

import numpy as np

import fastmcmc as fm

simulate = np.random.default_rng(0)
X = simulate.normal(size=(30, 4))
Z = np.array([[1.0, 0], [1, 1], [1, 2], [1, 3]])
Y = X @ (Z @ [1.0, 0.5] + simulate.normal(size=4)) + 2 * simulate.normal(size=30)


def normal_from_precision(precision, precision_times_mean, rng):
    noise = np.linalg.cholesky(precision) @ rng.standard_normal(len(precision))
    return np.linalg.solve(precision, precision_times_mean + noise)


def draw_beta(state, rng):
    precision = np.eye(4) + state["tau"] * X.T @ X
    return {
        "beta": normal_from_precision(precision, Z @ state["eta"] + state["tau"] * X.T @ Y, rng)
    }


def draw_eta(state, rng):
    return {"eta": normal_from_precision(np.eye(2) / 100 + Z.T @ Z, Z.T @ state["beta"], rng)}


def draw_tau(state, rng):
    residual = Y - X @ state["beta"]
    return {"tau": rng.standard_gamma(1 + Y.size / 2) / (1 + residual @ residual / 2)}


def run(draws=1000):
    start = {"beta": np.zeros(4), "eta": np.zeros(2), "tau": 1.0}
    step = fm.mcmc.Gibbs([draw_beta, draw_eta, draw_tau])
    return fm.mcmc.sample(step, start, draws=draws, burn=50, rng=1)


if __name__ == "__main__":
    print(run().summary())
