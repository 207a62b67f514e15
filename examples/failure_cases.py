"""Four chains that run without an error and mislead. R-hat warns of only two."""

import numpy as np

import fastmcmc as fm


def reducible_gibbs():
    """Uniform on two squares that meet at a corner: no conditional leads from one to the other."""
    blocks = [
        fm.mcmc.Conditional(lambda x, rng: np.floor(x[1]) + rng.random(), on=0),
        fm.mcmc.Conditional(lambda x, rng: np.floor(x[0]) + rng.random(), on=1),
    ]
    starts = [[0.5, 0.5], [1.5, 1.5]]
    return fm.mcmc.sample(fm.mcmc.Gibbs(blocks), starts, chains=2, burn=0, rng=1)["x"][..., 0]


def witchs_hat(width=1e-9):
    """Half the mass lies in a spike at 0.9 that no chain finds, so all agree on a wrong mean."""

    def log_density(x):
        return np.log(width + (0.9 <= x[0] <= 0.9 + width)) if 0 <= x[0] <= 1 else -np.inf

    return fm.mcmc.sample(fm.mcmc.RandomWalk(log_density, 0.5), 0.5, rng=1)["x"][..., 0]


def heavy_tails(start=1000.0):
    """Far out, a Cauchy density is so flat that bounded steps feel no pull to the centre."""
    step = fm.mcmc.RandomWalk(lambda x: -np.log1p(x[0] ** 2), 1.0, noise="uniform")
    return fm.mcmc.sample(step, start, rng=1)["x"][..., 0]


def escapes(start=3, chains=200):
    """From x, go to the absorbing state 1 with probability 1 / x^2, else to x + 1.

    The law at 1 is stationary, yet a share (x - 1) / x of the chains never gets there.
    """
    step = fm.mcmc.Conditional(lambda x, rng: 1 if rng.random() < x[0] ** -2 else x + 1)
    return fm.mcmc.sample(step, start, draws=1, burn=200, chains=chains, rng=1)["x"].ravel() > 1


if __name__ == "__main__":
    print(f"reducible Gibbs: R-hat {fm.diagnostics.rhat(reducible_gibbs()):.2f}")
    x = witchs_hat()
    print(f"witch's hat: R-hat {fm.diagnostics.rhat(x):.2f}, mean {x.mean():.2f}, truly 0.70")
    print(f"heavy tails: median {np.median(heavy_tails()):.0f}, truly 0")
    print(f"escape from 3: {escapes().mean():.0%} of the chains")
