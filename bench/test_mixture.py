"""The whole `sample` call of a normal mixture, start and checks included."""

import multiprocessing
import os
import time

import pytest
from baselines import numba_mixture_sweep, numpy_mixture_sweep
from r_peer import bayesm_sweeps
from workloads import N, baseline, sampling, separated

import fastmcmc as fm


def sweeps_of(y, k, sweeps, **settings):
    return sampling(fm.Mixture(k), y, sweeps, **settings)


@pytest.mark.parametrize(("k", "numba_target"), [(4, 10), (8, 8)])
def test_sweep(race, k, numba_target):
    y = separated(N, k)
    peers = {
        "Numba": baseline(numba_mixture_sweep, y, k, 10),
        "NumPy": baseline(numpy_mixture_sweep, y, k, 20),
        "bayesm": (lambda: bayesm_sweeps(y, k, 30), 30 * N),
    }
    race(
        f"mixture, n = 100,000, k = {k}",
        "observation",
        ours=sweeps_of(y, k, 300),
        peers=peers,
        targets={"Numba": numba_target, "NumPy": 4, "bayesm": 15},
    )


@pytest.mark.parametrize("k", [4, 8])
def test_cost_of_relabelling(race, k):
    y = separated(N, k)
    race(
        f"mixture with ECR and membership, k = {k}",
        "observation",
        ours=sweeps_of(y, k, 500, relabel="ecr"),
        peers={"ours without": sweeps_of(y, k, 500)},
        targets={"ours without": 1 / 1.3},
    )


def test_galaxy(race):
    y = fm.datasets.load("galaxy")
    race(
        "galaxy with ECR, k = 6",
        "observation",
        ours=sweeps_of(y, 6, 20_000, relabel="ecr"),
        peers={"Numba": baseline(numba_mixture_sweep, y, 6, 5000)},
        targets={"Numba": (3, 5)},
        rounds=5,
    )


def half_of_the_work(barrier):
    work, _ = sweeps_of(separated(N, 4), 4, 1500, relabel="ecr")
    barrier.wait()
    work()
    barrier.wait()


def two_processes():
    context = multiprocessing.get_context("fork")
    barrier = context.Barrier(3)
    processes = [context.Process(target=half_of_the_work, args=(barrier,)) for _ in range(2)]
    for process in processes:
        process.start()
    barrier.wait()
    started = time.perf_counter()
    barrier.wait()
    seconds = time.perf_counter() - started
    for process in processes:
        process.join()
    return seconds


@pytest.mark.skipif(os.cpu_count() < 2, reason="needs two cores")
@pytest.mark.parametrize("chains", [1, 4])
def test_two_threads(race, chains):
    y, sweeps = separated(N, 4), 3000 // chains
    peers = {
        "two processes": (two_processes, 3000 * N),
        "ours on one thread": sweeps_of(y, 4, sweeps // 2, chains=chains, relabel="ecr"),
    }
    race(
        f"mixture on two threads, chains = {chains}",
        "observation",
        peers=peers,
        ours=sweeps_of(y, 4, sweeps, chains=chains, threads=2, relabel="ecr"),
        targets={"two processes": 0.85},
        rounds=2,
    )


def test_ten_million(race):
    race(
        "mixture with ECR, n = 10,000,000, k = 4",
        "observation",
        rounds=1,
        ours=sweeps_of(separated(10**7, 4), 4, 100, relabel="ecr"),
        peers={"ours at n = 1,000,000": sweeps_of(separated(10**6, 4), 4, 100, relabel="ecr")},
        targets={"ours at n = 1,000,000": 1 / 1.5},
    )
