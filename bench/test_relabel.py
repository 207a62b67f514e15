"""Relabelling stored draws, and the assignment problems inside it."""

import lap
import numpy as np
import pytest
from baselines import numpy_ecr
from scipy.optimize import linear_sum_assignment

import fastmcmc as fm

BATCH = {6: 10_000, 20: 1000, 100: 20, 1000: 1}


def costs(kind, k):
    rng, shape = np.random.default_rng(k), (BATCH[k], k, k)
    if kind == "random":
        return rng.random(shape)
    if kind == "tied":
        return rng.integers(10, size=shape).astype(float)
    return np.tile(np.outer(np.arange(1.0, k + 1), np.arange(1.0, k + 1)), (BATCH[k], 1, 1))


@pytest.mark.parametrize("kind", ["random", "tied", "i*j"])
@pytest.mark.parametrize("k", BATCH)
def test_assignment(race, k, kind):
    cost = costs(kind, k)
    peers = {
        "lapx lapjvh_batch": lambda: lap.lapjvh_batch(cost, return_cost=False, n_threads=1),
        "lapx lapjv": lambda: [lap.lapjv(matrix, return_cost=False) for matrix in cost],
        "SciPy": lambda: [linear_sum_assignment(matrix) for matrix in cost],
    }
    if k == 6:
        del peers["lapx lapjv"]
    race(
        f"assignment, k = {k}, {kind} costs",
        "problem",
        ours=(lambda: fm.kernels.assign(cost), len(cost)),
        peers={name: (work, len(cost)) for name, work in peers.items()},
        targets={"lapx lapjvh_batch": 2} if k == 6 else dict.fromkeys(peers, 1),
        rounds=1 if (k, kind) == (1000, "i*j") else 3,
    )


def switched_draws(draws, n, k=6):
    """Parameters (draw, k, 3) and probabilities of an overlapping mixture, randomly permuted."""
    rng = np.random.default_rng(n)
    y = 2.0 * rng.integers(k, size=n) + rng.normal(size=n)
    mean = rng.permuted(2.0 * np.arange(k) + 0.7 * rng.normal(size=(draws, k)), axis=1)
    variance, weight = rng.gamma(8, 1 / 8, (draws, k)), rng.dirichlet(np.full(k, 5), draws)
    p = np.exp(-0.5 * (y[:, None] - mean[:, None]) ** 2 / variance[:, None])
    p *= (weight / np.sqrt(variance))[:, None]
    return np.stack([mean, variance, weight], axis=-1), p / p.sum(axis=-1, keepdims=True)


@pytest.mark.parametrize(("draws", "n"), [(10_000, 82), (200, 10_000)])
def test_ecr(race, draws, n):
    below = switched_draws(draws, n)[1].cumsum(axis=-1)[..., :-1]
    z = (below < np.random.default_rng(0).random((draws, n, 1))).sum(axis=-1, dtype=np.uint8)
    race(
        f"ECR, k = 6, n = {n}",
        "draw",
        ours=(lambda: fm.relabel.ecr(z, z[0], k=6, rng=0), draws),
        peers={"NumPy and SciPy": (lambda: numpy_ecr(z, z[0], 6), draws)},
        targets={"NumPy and SciPy": 5},
    )


def solve_each(gains):
    return np.array([linear_sum_assignment(gain, maximize=True)[1] for gain in gains])


def numpy_stephens(p):
    """Both steps are batched matrix products."""
    draws, _, k = p.shape
    permutations, q = np.tile(np.arange(k), (draws, 1)), p.mean(axis=0)
    for _ in range(100):
        found = solve_each(np.log(np.maximum(q, 1e-12)).T @ p)
        if np.array_equal(found, permutations):
            break
        permutations = found
        q = (p @ np.eye(k)[permutations].transpose(0, 2, 1)).mean(axis=0)
    return permutations


@pytest.mark.parametrize(("draws", "n"), [(4000, 82), (100, 10_000)])
def test_stephens(race, draws, n):
    p = switched_draws(draws, n)[1]
    assert np.array_equal(fm.relabel.stephens(p).permutations, numpy_stephens(p))
    race(
        f"Stephens to convergence, k = 6, n = {n}",
        "draw",
        ours=(lambda: fm.relabel.stephens(p), draws),
        peers={"NumPy and SciPy": (lambda: numpy_stephens(p), draws)},
        targets={"NumPy and SciPy": 5},
    )


def test_pra(race):
    draws = switched_draws(20_000, 1)[0]
    pivot = draws[0]

    def numpy_pra():
        # The nearest order has the largest inner product.
        products = draws.reshape(-1, 3) @ pivot.T
        return solve_each(products.reshape(-1, 6, 6).transpose(0, 2, 1).copy())

    assert np.array_equal(fm.relabel.pra(draws, pivot).permutations, numpy_pra())
    race(
        "PRA, k = 6, 3 parameters",
        "draw",
        ours=(lambda: fm.relabel.pra(draws, pivot), len(draws)),
        peers={"NumPy and SciPy": (numpy_pra, len(draws))},
        targets={"NumPy and SciPy": 5},
    )
