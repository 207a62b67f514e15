"""Whole fits without relabelling; n is 100,000, or 512 x 512, and k is 4 unless stated.

To expose a cliff, each k that is not a power of two also races the power of two below it, whose
time is scaled up in proportion to k (for an HMM, to k squared).
"""

import numpy as np
import pytest
from baselines import numba_ffbs, numba_mixture_sweep, numba_potts_sweep
from workloads import BETA, MODELS, TITLES, UNITS, baseline, data_for, model_for, sampling

import fastmcmc as fm


def numba(structure, y, k, sweeps):
    if structure == "mixture":
        return baseline(numba_mixture_sweep, y, k, sweeps)
    rng, normals = np.random.default_rng(1), (3.0 * np.arange(k), np.ones(k))
    z = np.rint(y / 3).clip(0, k - 1).astype(np.int8)
    if structure == "potts":
        return lambda: numba_potts_sweep(rng, z, k, BETA, y, *normals, sweeps), sweeps * y.size
    chain, alpha = (np.full(k, 1 / k), 0.9 * np.eye(k) + 0.1 / k), np.empty((y.size, k))

    def work():
        for _ in range(sweeps):
            numba_ffbs(rng, y, *chain, *normals, alpha, z)

    return work, sweeps * y.size


@pytest.mark.parametrize("n", [100, 1000, 10_000, 100_000, 1_000_000])
@pytest.mark.parametrize("structure", ["mixture", "hmm"])
def test_n(race, structure, n):
    y = data_for(structure, 4, size=n)
    race(
        f"{TITLES[structure]}, n = {n:,}",
        UNITS[structure],
        ours=sampling(model_for(structure, 4), y, max(100, 30_000_000 // (n + 1000))),
        peers={"Numba": numba(structure, y, 4, 1_000_000 // n)},
        rounds=2,
    )


@pytest.mark.parametrize("k", [2, 3, 4, 5, 7, 8, 16, 17, 50])
@pytest.mark.parametrize("structure", MODELS)
def test_k(race, structure, k):
    sweeps = max(50, (400 if structure == "potts" else 800) // k)
    y, below = data_for(structure, k), 1 << k.bit_length() - 1
    peers, scaled = {"Numba": numba(structure, y, k, max(1, sweeps // 40))}, None
    if below < k:
        work, units = sampling(model_for(structure, below), data_for(structure, below), sweeps)
        scaled = f"ours at k = {below}, scaled"
        peers[scaled] = work, units * (below / k) ** (2 if structure == "hmm" else 1)
    race(
        f"{TITLES[structure]}, k = {k}",
        UNITS[structure],
        ours=sampling(model_for(structure, k), y, sweeps),
        peers=peers,
        targets={scaled: 1 / 1.5},
        rounds=2,
    )


@pytest.mark.parametrize("threads", [t for t in (2, 4, 8, 16) if t <= fm.cpu_info()["threads"]])
@pytest.mark.parametrize("structure", MODELS)
def test_threads(race, structure, threads):
    y = data_for(structure, 4, size=1024 if structure == "potts" else 1 << 20)
    model = model_for(structure, 4)
    race(
        f"{TITLES[structure]}, one chain of a million, {threads} threads",
        UNITS[structure],
        ours=sampling(model, y, 100, threads=threads),
        peers={"ours on one thread": sampling(model, y, 100)},
        targets={"ours on one thread": 1},
        rounds=2,
    )
