import itertools

import numpy as np
import pytest
from mcmc_targets import assert_independent_mean

from fastmcmc import mcmc

COST = [1, 2, 0, 2]
RING = mcmc.Metropolis(
    lambda x: -COST[int(x[0])], lambda x, rng: (x[0] + (1 if rng.random() < 0.5 else -1)) % 4
)


@pytest.mark.parametrize("temperature", [pytest.param(1, marks=pytest.mark.verify), 2])
def test_a_constant_temperature_gives_the_boltzmann_law(temperature):
    # On this ring a walk nearly alternates between odd and even states, so stop at both parities.
    last = [mcmc.anneal(RING, 0, temperature, steps=30 + i % 2, rng=i).last for i in range(700)]
    law = np.array([0.224515, 0.082595, 0.610296, 0.082595]) ** (1 / temperature)
    assert_independent_mean(np.array(last) == np.arange(4), law / law.sum())


@pytest.mark.verify
def test_fast_cooling_may_never_leave_the_start():
    def never_leaves(seed):
        proposed_from = set()
        step = mcmc.Metropolis(
            RING._log_density, lambda x, rng: proposed_from.add(x[0]) or RING._blocks[0][1](x, rng)
        )
        mcmc.anneal(step, 0, 1 / np.arange(1, 10), steps=1, rng=seed)
        return proposed_from == {0}

    assert_independent_mean([never_leaves(seed) for seed in range(800)], 0.504429)


def test_annealing_finds_the_highest_of_many_peaks():
    def height(state):
        x = state["x"] - 3
        return (np.cos(2 * np.pi * x) - 1 - 0.1 * x**2).sum()

    step = mcmc.Cycle([mcmc.RandomWalk(height, 1), mcmc.RandomWalk(height)])
    best = mcmc.anneal(step, {"x": [-20, 20]}, np.geomspace(5, 1e-4, 50), rng=1)
    np.testing.assert_allclose(best.x["x"], 3, atol=0.01)
    assert best.log_density == height(best.x) == best.history[-1]
    assert np.all(np.diff(best.history) >= 0)


def test_annealing_stops_when_it_stalls():
    assert len(mcmc.anneal(RING, 2, np.ones(100), steps=5, patience=3, rng=1).history) == 3


def test_bad_annealing():
    with pytest.raises(ValueError, match="temperatures must be positive"):
        mcmc.anneal(RING, 0, [1, 0])
    with pytest.raises(ValueError, match="one for each"):
        mcmc.anneal(RING, 0, [1, 1], steps=[1, 2, 3])
    with pytest.raises(ValueError, match="same log_density"):
        mcmc.anneal(mcmc.Gibbs([RING, lambda x, rng: x]), 0, [1])
    with pytest.raises(mcmc.ChainError, match="IndexError") as caught:
        mcmc.anneal(mcmc.Metropolis(RING._log_density, lambda x, rng: x + 2), 0, [1] * 3, steps=1)
    assert (caught.value.iteration, caught.value.posterior.x) == (1, 2)


def test_coupling_from_the_past_is_unbiased():
    """Coupling forwards would give 1, and drawing the noise anew 0.8333."""
    draws = mcmc.coupling_from_the_past(lambda x, u: int(x == 0 and u < 0.5), [0, 1], 3000, rng=1)
    assert_independent_mean(draws == 0, 2 / 3)


def test_the_monotone_ladder_walk_is_uniform():
    def update(x, u):
        return min(max(x + (1 if u < 0.5 else -1), 0), 4)

    draws = mcmc.monotone_coupling(update, 0, 4, 1500, rng=1)
    assert_independent_mean(draws[:, None] == np.arange(5), 0.2)
    np.testing.assert_array_equal(
        mcmc.coupling_from_the_past(update, range(5), 50, rng=1), draws[:50]
    )


def test_the_update_decides_whether_paths_meet():
    with pytest.raises(mcmc.CoalescenceError, match="max_lookback=100"):
        mcmc.coupling_from_the_past(lambda x, u: x ^ (u < 0.5), [0, 1], max_lookback=100)
    draws = mcmc.coupling_from_the_past(lambda x, u: u < 0.5, [0, 1], 500, max_lookback=1, rng=1)
    assert_independent_mean(draws, 0.5)


def test_states_may_be_arrays_changed_in_place():
    def update(x, u):
        x[u[0]] = u[1]
        return x

    draws = mcmc.monotone_coupling(
        update, np.zeros(2), np.ones(2), 300, noise=lambda rng: rng.integers(2, size=2), rng=1
    )
    assert_independent_mean(draws, 0.5)


def bonds(spins, periodic):
    spins = spins.astype(int)
    if periodic:
        return (spins * (np.roll(spins, 1, 1) + np.roll(spins, 1, 2))).sum(axis=(1, 2))
    return (spins[:, 1:] * spins[:, :-1]).sum(axis=(1, 2)) + (spins[..., 1:] * spins[..., :-1]).sum(
        axis=(1, 2)
    )


def test_ising_on_a_small_torus():
    spins = mcmc.perfect_ising((4, 4), 0.5, 4000, rng=1)
    assert_independent_mean(-bonds(spins, True) / 16, -1.755380)
    assert_independent_mean(np.abs(spins.mean(axis=(1, 2))), 0.918943)


@pytest.mark.verify
def test_ising_on_a_larger_torus():
    assert_independent_mean(
        -bonds(mcmc.perfect_ising((10, 10), 0.5, 1000, rng=1), True) / 100, -1.745431
    )


@pytest.mark.parametrize(
    ("shape", "boundary"),
    [((1, 1), "free"), ((1, 5), "free"), ((3, 2), "free"), ((3, 3), "periodic")],
)
def test_ising_matches_enumeration(shape, boundary):
    def statistics(spins):
        return np.column_stack(
            [bonds(spins, boundary == "periodic"), spins.reshape(len(spins), -1)]
        )

    every = statistics(
        np.reshape(list(itertools.product([-1, 1], repeat=np.prod(shape))), (-1, *shape))
    )
    weights = np.exp(0.35 * every[:, 0] - 0.1 * every[:, 1:].sum(axis=1))
    spins = mcmc.perfect_ising(shape, 0.35, 20_000, field=-0.1, boundary=boundary, rng=1)
    assert_independent_mean(statistics(spins), weights @ every / weights.sum())


def test_ising_draws_depend_on_neither_threads_nor_the_cap():
    first = mcmc.perfect_ising((5, 6), 0.3, 7, rng=1, threads=1)
    np.testing.assert_array_equal(
        mcmc.perfect_ising((5, 6), 0.3, 7, rng=1, threads=3, max_lookback=999), first
    )
    np.testing.assert_array_equal(mcmc.perfect_ising((5, 6), 0.3, rng=1), first[0])


def test_bad_ising():
    with pytest.raises(mcmc.CoalescenceError, match="max_lookback=50"):
        mcmc.perfect_ising((20, 20), 2, max_lookback=50)
    with pytest.raises(ValueError, match="beta must be at least 0"):
        mcmc.perfect_ising((4, 4), -1)
    with pytest.raises(ValueError, match="at least 3"):
        mcmc.perfect_ising((2, 4), 0.1)
    with pytest.raises(MemoryError):
        mcmc.perfect_ising((10**7, 10**7), 0.1)
