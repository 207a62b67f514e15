"""Heavy tails in the galaxy data: pairs of normals with common means, or Student's t?

One chain jumps between four t components and six normal ones in the pattern (1, 2, 2, 1), as in
Papastamoulis (2010). Both models have the prior of Richardson and Green (1997), and are equally
likely beforehand. The t model leaves the last two weights and variances of the state unused.
"""

from math import lgamma, log, pi

import numpy as np

import fastmcmc as fm

GALAXY = fm.datasets.load("galaxy")
CENTRE, RANGE = (GALAXY.min() + GALAXY.max()) / 2, np.ptp(GALAXY)
SHAPE, DF = 2, 4
# A t component's variance over its squared scale, and the log-constant of its density.
INFLATION = DF / (DF - 2)
T_CONSTANT = lgamma((DF + 1) / 2) - lgamma(DF / 2) - log(DF * pi) / 2
# Which mean each component has: in the t model, and in the normal model.
MEAN_OF = (np.array([0, 1, 2, 3]), np.array([0, 1, 2, 3, 1, 2]))
MIDDLE, TWINS = slice(1, 3), slice(4, 6)


def joint_densities(y, mean, weight, variance):
    """Weight times density, (n, k), and the squared standardised residuals."""
    normal = len(weight) == 6
    squares = (y[:, None] - mean[MEAN_OF[normal]]) ** 2 / variance
    if normal:
        return weight / np.sqrt(2 * pi * variance) * np.exp(-squares / 2), squares
    kernel = (1 + squares / DF) ** (-(DF + 1) / 2)
    return weight / np.sqrt(variance) * np.exp(T_CONSTANT) * kernel, squares


def in_use(state):
    k = 6 if state["normal"] else 4
    return state["weight"][:k], state["variance"][:k]


def stored(weight, variance):
    padding = np.zeros(6 - len(weight))
    return {"weight": np.append(weight, padding), "variance": np.append(variance, padding)}


def gibbs(y, state, rng):
    (weight, variance), mean = in_use(state), state["mean"]
    k, mean_of = len(weight), MEAN_OF[int(state["normal"])]
    densities, squares = joint_densities(y, mean, weight, variance)
    running = densities.cumsum(axis=1)
    z = (running < rng.random((y.size, 1)) * running[:, -1:]).sum(axis=1)
    # A t variable is a normal one whose precision is scaled by a gamma variable.
    scaling = np.ones(y.size)
    if k == 4:
        scaling = 2 * rng.standard_gamma((DF + 1) / 2, y.size) / (DF + squares[range(y.size), z])

    own = scaling / variance[z]
    precision = np.bincount(mean_of[z], own, 4) + RANGE**-2
    centre = (np.bincount(mean_of[z], own * y, 4) + CENTRE / RANGE**2) / precision
    for j, drawn in enumerate(centre + rng.standard_normal(4) / np.sqrt(precision)):
        if (j == 0 or mean[j - 1] < drawn) and (j == 3 or drawn < mean[j + 1]):
            mean[j] = drawn
    sizes = np.bincount(z, minlength=k)
    spread = np.bincount(z, scaling * (y - mean[mean_of[z]]) ** 2, k)
    variance = (state["rate"] + spread / 2) / rng.standard_gamma(SHAPE + sizes / 2)
    rate = rng.standard_gamma(0.2 + k * SHAPE) / (10 / RANGE**2 + (1 / variance).sum())
    return {"mean": mean, "rate": rate, **stored(rng.dirichlet(1 + sizes), variance)}


def to_normal(weight, variance, u, v):
    """Each middle t component becomes two normals with its weight and variance."""
    weight, variance = np.append(weight, weight[MIDDLE]), np.append(variance, variance[MIDDLE])
    weight[MIDDLE] *= u
    weight[TWINS] *= 1 - u
    variance[MIDDLE] *= INFLATION * v / u
    variance[TWINS] *= INFLATION * (1 - v) / (1 - u)
    return weight, variance


def to_t(weight, variance):
    """The inverse: the t components, and u."""
    pooled, moments = weight[:4].copy(), weight * variance
    pooled[MIDDLE] += weight[TWINS]
    squared_scale = variance[:4].copy()
    squared_scale[MIDDLE] = (moments[MIDDLE] + moments[TWINS]) / (INFLATION * pooled[MIDDLE])
    return (pooled, squared_scale), weight[MIDDLE] / pooled[MIDDLE]


def log_jacobian(weight, variance, u):
    return np.log(weight[MIDDLE] * variance[MIDDLE] * INFLATION**2 / (u * (1 - u))).sum()


def log_posterior(y, state, weight, variance):
    """With the labels summed out, and without the terms that the two models share."""
    rate, k = state["rate"], len(weight)
    prior = lgamma(k) + k * (SHAPE * log(rate) - lgamma(SHAPE))
    prior -= ((SHAPE + 1) * np.log(variance) + rate / variance).sum()
    densities = joint_densities(y, state["mean"], weight, variance)[0].sum(axis=1)
    return prior + np.log(densities).sum() if densities.all() else -np.inf


def jump(y, state, rng):
    if state["normal"]:
        normal = in_use(state)
        t, u = to_t(*normal)
    else:
        t, (u, v) = in_use(state), rng.random((2, 2))
        normal = to_normal(*t, u, v)
    gain = log_posterior(y, state, *normal) - log_posterior(y, state, *t) + log_jacobian(*t, u)
    if (-gain if state["normal"] else gain) < -rng.standard_exponential():
        return {}
    return {"normal": 1 - state["normal"], **stored(*(t if state["normal"] else normal))}


def run(draws=5000, y=GALAXY):
    step = fm.mcmc.Gibbs([lambda s, rng: gibbs(y, s, rng), lambda s, rng: jump(y, s, rng)])
    start = {"normal": 0, "mean": [10, 20, 23, 33], "rate": 1, **stored([0.25] * 4, [1] * 4)}
    return fm.mcmc.sample(step, start, draws=draws, burn=100, chains=2, rng=1)


if __name__ == "__main__":
    normal = run()["normal"]
    print(f"Pr(common means | y) = {normal.mean():.3f} ± {fm.diagnostics.mcse(normal):.3f}")
