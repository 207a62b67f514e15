"""Centred and non-centred forms of y ~ N(theta, 1), theta ~ N(mu, variance), with mu flat.

The Gibbs chain of mu is an autoregression. Its coefficient is 1 / (1 + variance) when centred,
and one minus that when not: centre when the data are informative.
"""

import numpy as np

import fastmcmc as fm

Y = np.array([-1.2, 0.3, 0.8, 2.1, 3.0])


def centred(variance):
    share = variance / (1 + variance)
    return [
        lambda s, rng: {"effect": rng.normal(s["mu"] + share * (Y - s["mu"]), share**0.5)},
        lambda s, rng: {"mu": rng.normal(s["effect"].mean(), (variance / Y.size) ** 0.5)},
    ]


def non_centred(variance):
    """Here the effect is theta - mu."""
    share = variance / (1 + variance)
    return [
        lambda s, rng: {"effect": rng.normal(share * (Y - s["mu"]), share**0.5)},
        lambda s, rng: {"mu": rng.normal((Y - s["effect"]).mean(), Y.size**-0.5)},
    ]


def run(form, variance, draws=1000):
    start = {"effect": np.zeros(Y.size), "mu": 0.0}
    return fm.mcmc.sample(fm.mcmc.Gibbs(form(variance)), start, draws=draws, burn=50, rng=1)


if __name__ == "__main__":
    for form in centred, non_centred:
        mu = run(form, variance=4.0)["mu"]
        lag_one = np.corrcoef(mu[:, :-1].ravel(), mu[:, 1:].ravel())[0, 1]
        print(f"{form.__name__}: lag-1 correlation of mu {lag_one:.2f}")
