"""The joint-distribution test of Geweke (2004), on independent replicates.

Parameters drawn from the prior are a posterior draw for the data made from them, so sweeps that
start there must leave the mean of every function of the parameters and the data as it was.
"""

import numpy as np

from fastmcmc.posterior._record import pack

DRAWS = 8


def geweke_scores(case, replicates, *, n=6, seed=0, fixed=()):
    """Standard normal scores, if the sampler is right. `fixed` names parameters to hold."""
    rng, runs = np.random.default_rng(seed), []
    for _ in range(replicates):
        theta = case.draw(rng)
        fit = case.model(fixed={name: theta[name] for name in fixed}).sample(
            case.simulate(theta, n, rng), X=case.covariates(n), start=theta, burn=0, draws=DRAWS,
            thin=2, chains=1, threads=1, relabel=None, rng=rng, progress=False,
        )  # fmt: skip
        first = pack(fit._run.layout, {name: np.asarray(value) for name, value in theta.items()})
        draws, log_likelihood = np.vstack([first, fit._flat]), np.empty(1 + DRAWS)
        fit._evaluator().evaluate(draws, log_likelihood=log_likelihood)
        runs.append(np.column_stack([draws, log_likelihood]))
    values = np.array(runs)[..., np.ptp(runs, axis=1).any(axis=0)]
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75], axis=(0, 1))
    bounded = np.arctan((values - middle) / (high - low))
    features = np.concatenate([bounded, bounded**2, values[..., -1:]], axis=2)
    change = features[:, 1:].mean(axis=1) - features[:, 0]
    return change.mean(axis=0) / change.std(axis=0) * np.sqrt(replicates)
