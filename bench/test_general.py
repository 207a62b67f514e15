"""General samplers against R's mcmc and spatstat, and emcee. One chain, one thread."""

from functools import partial

import numpy as np
import pytest
from r_peer import r_seconds

import fastmcmc as fm

D = 10
SCALE = 2.38 / D**0.5


def run(step, start, **settings):
    return fm.mcmc.sample(step, start, chains=1, threads=1, rng=1, progress=False, **settings)


@pytest.mark.parametrize("scale", [SCALE, None], ids=["fixed", "tuned"])
def test_compiled_random_walk(race, scale):
    """Both store every draw. A tuned walk multiplies by a full factor, so metrop gets one too."""
    numba = pytest.importorskip("numba")

    @numba.cfunc("float64(intc, CPointer(float64), voidptr)")
    def density(d, x, data):
        total = 0.0
        for i in range(d):
            total += x[i] * x[i]
        return -0.5 * total

    step, n = fm.mcmc.RandomWalk(density, scale), 200_000
    metrop = partial(
        r_seconds,
        "mcmc",
        "f <- compiler::cmpfun(function(x) -0.5 * sum(x * x)); "
        f"s <- {scale or f'diag({SCALE}, {D})'}",
        f"metrop(f, rep(0, {D}), {n // 4}, scale=s)",
    )
    race(
        f"random walk, compiled 10-d normal, {'fixed scale' if scale else 'tuned covariance'}",
        "step",
        ours=(lambda: run(step, np.zeros(D), draws=n - 1000, burn=1000), n),
        peers={"mcmc::metrop": (metrop, n // 4)},
        targets={"mcmc::metrop": 10},
    )


def test_python_random_walk(race):
    emcee = pytest.importorskip("emcee")
    walkers, n = np.random.default_rng(1).normal(size=(32, D)), 32_000

    def density(x):
        return -0.5 * x.dot(x)

    def ensemble(function, vectorize):
        emcee.EnsembleSampler(32, D, function, vectorize=vectorize).run_mcmc(walkers, n // 4 // 32)

    race(
        "random walk, Python 10-d normal",
        "density call",
        ours=(lambda: run(fm.mcmc.RandomWalk(density, SCALE), walkers[0], draws=n, burn=0), n),
        peers={
            "emcee": (lambda: ensemble(density, False), n // 4),
            "emcee, vectorised": (
                lambda: ensemble(lambda x: -0.5 * (x * x).sum(axis=1), True),
                n // 4,
            ),
        },
        targets={"emcee": 1},
    )


@pytest.mark.parametrize(
    ("points", "proposals", "target"), [(120, 1_000_000, 3), (10_000, 100_000, 30)]
)
def test_strauss(race, tmp_path, points, proposals, target):
    """Births and deaths only, on the unit square, from the same pattern in equilibrium."""
    beta, radius = 200 * points / 120, 0.05 * (120 / points) ** 0.5
    process = fm.mcmc.Strauss(beta, 0.5, radius, proposals=1000)
    start = run(process, None, draws=1, burn=300).last_patterns[0]
    np.savetxt(tmp_path / "start.txt", start)
    rmh = partial(
        r_seconds,
        "spatstat.random",
        f"x <- read.table('{tmp_path}/start.txt'); s <- rmhstart(x.start=ppp(x[[1]], x[[2]])); "
        f"m <- rmhmodel(cif='strauss', par=list(beta={beta}, gamma=0.5, r={radius}), w=square(1)); "
        "go <- function(n) rmh(m, s, rmhcontrol(p=0, nrep=n, expand=1, periodic=FALSE), "
        "verbose=FALSE, saveinfo=FALSE); warm <- go(10)",
        f"go({proposals})",
    )
    race(
        f"Strauss, about {points} points",
        "proposal",
        ours=(lambda: run(process, start, draws=1000, burn=0), 1_000_000),
        peers={"spatstat rmh": (rmh, proposals)},
        targets={"spatstat rmh": target},
        rounds=2,
    )
