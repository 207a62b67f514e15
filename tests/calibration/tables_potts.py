"""The Potts prior and hidden Potts images. U is the number of equal pairs of neighbours."""

import numpy as np
from figures import Estimate, Row, of_draws, of_runs, read, sd_of_draws

import fastmcmc as fm

METHODS = ("gibbs", "swendsen-wang")


def pairs(shape, k, beta, sweeps, method="swendsen-wang", **lattice):
    """U along a chain on the prior, as (1, draw), without its first tenth."""
    run = {"sweeps": sweeps, "method": method, "return_pairs": True, "rng": 1}
    _, trace = fm.kernels.potts_sweep(np.zeros(shape, int), k, beta, **run, **lattice)
    return trace[None, sweeps // 10 :]


def mean_pairs(shape, k, betas, sweeps, **lattice):
    found = [of_draws(pairs(shape, k, beta, sweeps, **lattice)) for beta in betas]
    return Estimate(*np.transpose(found))


def log_constants(model, shape, betas):
    """From the tables of path sampling, whose slopes are linear between nodes."""
    found = []
    for seed in range(4):
        table = model.make_table(shape, rng=seed)
        grids = np.outer(betas, np.linspace(0, 1, 2001))
        rises = np.trapezoid(np.interp(grids, table.beta, table.pairs), grids)
        found.append(np.prod(shape) * np.log(model.k) + rises)
    return of_runs(found)


def exact_lattices(shared):
    for side, k, neighbours, boundary, log_constant, moments in [
        (3, 3, 4, "free", "14.0599", "6.653269 4.354799"),
        (3, 3, 8, "free", "18.1525", "16.084744 14.347569"),
        (3, 3, 12, "free", "22.1582", "24.442121 9.916485"),
        (3, 4, 4, "free", "15.7227", "5.334793 3.964262"),
        (4, 2, 4, "free", "22.7866", "17.653935 8.872264"),
        (4, 2, 4, "periodic", "27.3611", "27.032932 20.312881"),
    ]:
        shape, lattice = (side, side), {"neighbours": neighbours, "boundary": boundary}
        name = f"{side} x {side} {boundary}, k = {k}, {neighbours} neighbours"
        for method in METHODS:
            u = pairs(shape, k, 0.8, 300_000, method, **lattice)
            ours = of_draws(np.stack([u, (u - u.mean()) ** 2], axis=-1))
            yield Row(f"{name}: E U, Var U by {method}", "exact", moments, ours)
        ours = log_constants(fm.HiddenPotts(k, **lattice), shape, [0.8])
        yield Row(f"{name}: log C", "exact", log_constant, ours, relative=0.002)


def large_lattices(shared):
    betas, source = [0.6, np.log(1 + 2**0.5), 1.2], "exact, by Kaufman's formula"
    mean, error = mean_pairs((32, 32), 2, betas, 30_000, boundary="periodic")
    ours = Estimate(mean / 2048, error / 2048)
    yield Row("32 x 32 torus, k = 2: E U per edge", source, "0.676125 0.858415 0.977272", ours)
    ours = log_constants(fm.HiddenPotts(2, boundary="periodic"), (32, 32), betas)
    yield Row("32 x 32 torus, k = 2: log C", source, "1423.93 1855.17 2468.67", ours, relative=1e-3)
    for side, k, sweeps, betas, printed in [
        (20, 4, 100_000, [0.5, 1, 1.1, 1.2, 1.5, 2], "273.3 427.1 500.3 623.6 730.8 755.7"),
        (100, 6, 1000, [0.5, 1, 1.2, 1.4, 1.5, 2], "4962 7773 10570 18400 18950 19705"),
        (100, 6, 10_000, [1.27, 1.28, 1.29, 1.3], "16150 16460 16810 17090"),
    ]:
        quantity = f"{side} x {side}, k = {k}: E U at beta = {', '.join(map(str, betas))}"
        ours = mean_pairs((side, side), k, betas, sweeps)
        yield Row(quantity, "independent", printed, ours, relative=0.01)


def hidden_field(shared):
    y = [[0.1, -0.4, 1.9], [0.3, 1.2, 3.5], [-0.2, 2.6, 0.9]]
    fixed, run = {"mean": [0, 2], "variance": [0.25, 2.25]}, {"draws": 50_000, "rng": 1}
    for method in METHODS:
        model = fm.HiddenPotts(2, beta=0.8, method=method, fixed=fixed)
        ours = of_draws(model.sample(y, keep_allocations=True, **run).allocations)
        printed = "0.0735 0.2263 0.9982 0.1276 0.8780 1.0000 0.1440 1.0000 0.8644"
        yield Row(f"Pr(z = 2) at beta = 0.8, {method}", "exact", printed, ours)
    # The default table is made for speed, and its noise would show in a run of this length.
    table = fm.HiddenPotts(2).make_table((3, 3), sweeps=200_000)
    beta = fm.HiddenPotts(2, beta="path-sampling", table=table, fixed=fixed).sample(y, **run)[
        "beta"
    ]
    yield Row("mean of beta", "exact", "0.70248", of_draws(beta))
    yield Row("sd of beta", "exact", "0.45234", sd_of_draws(beta))


def menteith(shared):
    y, family = read(shared, "menteith"), fm.families.Normal(common_variance=True)
    fit = fm.HiddenPotts(6, family, beta=1.3).sample(y, burn=500, rng=1, keep_allocations=True)
    z, means = fit.allocations, "33.53 59.50 71.50 84.03 96.30 112.20"
    yield Row("means", "independent", means, of_draws(fit["mean"]), 0.3)
    sizes = np.stack([np.count_nonzero(z == j, axis=(2, 3)) for j in range(6)], axis=-1)
    yield Row("class sizes", "independent", "915 880 1897 2912 2928 468", of_draws(sizes), 50)
    yield Row("variance", "independent", "19.4", of_draws(fit["variance"][..., 0]), 0.3)
    u = sum(np.count_nonzero(np.diff(z, axis=axis) == 0, axis=(2, 3)) for axis in (2, 3))
    yield Row("E U", "independent", "16580", of_draws(u), 50)
    beta = fm.HiddenPotts(6, family, beta="path-sampling").sample(y, burn=500, rng=1)["beta"]
    yield Row("mean of beta, when free", "independent", "1.282", of_draws(beta), 0.015)
    yield Row("sd of beta, when free", "independent", "0.006", sd_of_draws(beta), 0.002)


TABLES = [exact_lattices, large_lattices, hidden_field, menteith]
