"""Time per effective draw of a normal mixture's means, put in increasing order in each draw.

The count is the least of the means' bulk ESS, by ArviZ, and the samplers must agree on the
posterior means. We pay for burn-in and ECR; the peers pay for neither, nor for compiling. NumPyro
runs NUTS with a dense mass matrix on the model with the labels summed out. All have the same
prior, except that bayesm has only its conjugate one. bayesm and JAGS run only where they get
enough effective draws to count. Each figure rests on one chain, so it may be off by 20% or so.
"""

import time
from functools import partial

import numpy as np
import pytest
from r_peer import r_run
from workloads import separated

import fastmcmc as fm

az = pytest.importorskip("arviz")

JAGS_MODEL = """model {
    for (i in 1:n) { z[i] ~ dcat(w); y[i] ~ dnorm(mu[z[i]], tau[z[i]]) }
    for (j in 1:k) { mu[j] ~ dnorm(0, 0.01); tau[j] ~ dgamma(2, 1) }
    w ~ ddirch(ones)
}"""


def spread(y, k):
    return np.quantile(y, (np.arange(k) + 0.5) / k)


def fastmcmc(y, k, sweeps):
    """Like each peer, returns its seconds and the draws of the means."""
    family = fm.families.Normal(
        prior_mean=0, prior_variance=100, precision_shape=2, precision_rate=1
    )
    model = fm.Mixture(k, family)
    model.sample(y, draws=10, burn=10, chains=1)
    started = time.perf_counter()
    fit = model.sample(y, draws=sweeps, burn=1000, chains=1, threads=1, rng=1, progress=False)
    return time.perf_counter() - started, fit["mean"][0]


def bayesm(y, k, sweeps):
    """It takes no starting point, so a fifth of the run and of its time is dropped."""
    prior = f"list(ncomp = {k}, a = rep(1, {k}), nu = 4, V = matrix(2), A = matrix(0.01))"
    mcmc = f"list(R = {sweeps}, keep = 1, nprint = 0)"
    means = "sapply(fit$nmix$compdraw, function(draw) sapply(draw, function(one) one$mu))"
    seconds, draws = r_run(
        "bayesm", "", f"fit <- rnmixGibbs(list(y = y), {prior}, {mcmc})", y, means
    )
    return 0.8 * seconds, draws.reshape(-1, k)[sweeps // 5 :]


def jags(y, k, sweeps):
    setup = f"""
        data <- list(y = c(y), n = nrow(y), k = {k}, ones = rep(1, {k}))
        start <- list(mu = c({", ".join(map(str, spread(y, k)))}), tau = rep(1, {k}),
                      .RNG.name = "base::Marsaglia-Multicarry", .RNG.seed = 1)
        model <- jags.model(textConnection("{JAGS_MODEL}"), data, start, n.adapt = 0, quiet = TRUE)
        update(model, 50, progress.bar = "none")"""
    timed = f'fit <- jags.samples(model, "mu", {sweeps}, progress.bar = "none")'
    seconds, draws = r_run("rjags", setup, timed, y, "unclass(fit$mu)")
    return seconds, draws.reshape(-1, k)


def nuts(y, k, draws):
    """One compiled loop runs twice: first to adapt, then against the clock."""
    numpyro, jax = pytest.importorskip("numpyro"), pytest.importorskip("jax")
    laws, jnp = numpyro.distributions, jax.numpy

    def model():
        weight = numpyro.sample("weight", laws.Dirichlet(jnp.ones(k)))[:, None]
        mean = numpyro.sample("mean", laws.Normal(jnp.zeros(k), 10))[:, None]
        precision = numpyro.sample("precision", laws.Gamma(jnp.full(k, 2.0), 1))[:, None]
        terms = jnp.log(weight * jnp.sqrt(precision)) - 0.5 * precision * (y - mean) ** 2
        numpyro.factor("y", jax.nn.logsumexp(terms, axis=0).sum())

    start = {"mean": spread(y, k), "precision": np.ones(k), "weight": np.full(k, 1 / k)}
    strategy = numpyro.infer.init_to_value(values=start)
    kernel = numpyro.infer.NUTS(model, dense_mass=True, init_strategy=strategy)

    def step(state, _):
        state = kernel.sample(state, (), {})
        return state, state.z["mean"]

    state = jax.jit(lambda key: kernel.init(key, draws, None, (), {}))(jax.random.PRNGKey(1))
    loop = jax.jit(lambda state: jax.lax.scan(step, state, length=draws)).lower(state).compile()
    state = jax.block_until_ready(loop(state))[0]
    started = time.perf_counter()
    means = np.asarray(loop(state)[1], float)
    return time.perf_counter() - started, means


CASES = {
    "separate": (1000, 3, 4, 50_000, {
        "bayesm": partial(bayesm, sweeps=6000),
        "JAGS": partial(jags, sweeps=1200),
        "NumPyro NUTS": partial(nuts, draws=2000),
    }),
    "large": (10_000, 3, 4, 10_000, {
        "bayesm": partial(bayesm, sweeps=2000),
        "NumPyro NUTS": partial(nuts, draws=700),
    }),
    "overlapping": (2000, 2, 2, 200_000, {
        "NumPyro NUTS": partial(nuts, draws=2000),
    }),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_effective_draws(race, case):
    n, k, gap, sweeps, peers = CASES[case]
    y, estimates = separated(n, k, gap), []

    def per_effective_draw(sampler):
        seconds, draws = sampler(y, k)
        ordered = np.sort(draws, axis=1)
        estimates.append((ordered.mean(axis=0), ordered.std(axis=0)))
        return float(seconds / min(az.ess(mean[None]) for mean in ordered.T))

    race(
        f"effective draws, n = {n:,}, k = {k}, means {gap} sd apart",
        "effective draw",
        ours=(partial(per_effective_draw, partial(fastmcmc, sweeps=sweeps)), 1),
        peers={name: (partial(per_effective_draw, peer), 1) for name, peer in peers.items()},
        rounds=1,
    )
    our_mean, our_sd = estimates.pop()
    for mean, _ in estimates:
        assert np.all(np.abs(mean - our_mean) < 0.5 * our_sd)
