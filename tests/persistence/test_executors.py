"""Chains on other threads and processes give the draws of a local run."""

import multiprocessing
import os
import pickle
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from helpers import assert_same_fit
from saved_cases import CASES

import fastmcmc as fm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
GALAXY = fm.datasets.load("galaxy")
LARGE = np.random.default_rng(0).normal(size=20_000) + 4.0 * (np.arange(20_000) % 2)


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("name", CASES)
def test_processes(processes, name):
    model, data = CASES[name]()
    options = {"draws": 30, "burn": 25, "thin": 3, "chains": 3, "rng": 1, **data}
    assert_same_fit(model.sample(executor=processes, **options), model.sample(**options))


@pytest.mark.parametrize(
    "options",
    [
        {"burn": 0},
        {"pivot": "mode"},
        {"pivot": GALAXY > 20},
        {"relabel": None},
        {"start": {"mean": [9, 20]}},
    ],
)
def test_threads_with_a_checkpoint(options, tmp_path):
    options = {"draws": 300, "burn": 25, "rng": 1, "keep_allocations": True, **options}
    local = fm.Mixture(2).sample(GALAXY, **options)
    with ThreadPoolExecutor(2) as pool:
        for draws in (100, 300):
            remote = fm.Mixture(2).sample(
                GALAXY, executor=pool, checkpoint=tmp_path / "run", **options | {"draws": draws}
            )
    assert_same_fit(remote, local)
    np.testing.assert_array_equal(remote.allocations, local.allocations)


def test_data_are_sent_once_per_worker(processes):
    sizes = []

    class Counting:
        def submit(self, *task):
            sizes.append(len(pickle.dumps(task)))
            return processes.submit(*task)

    fm.Mixture(2).sample(LARGE, draws=50, burn=50, chains=6, executor=Counting())
    assert len(sizes) >= 18 and 1 <= sum(size > LARGE.nbytes for size in sizes) <= 4


def test_many_fits(processes):
    models, options = [fm.Mixture(k) for k in (1, 2, 3)], {"draws": 20, "burn": 20}
    fits = fm.sample_many(models, [GALAXY], rng=1, executor=processes, **options)
    for model, fit, local in zip(
        models, fits, fm.sample_many(models, [GALAXY], rng=1, **options), strict=True
    ):
        assert_same_fit(fit, local)
        assert_same_fit(fit, model.sample(GALAXY, rng=fit.seed, **options))
    fits = fm.sample_many(models[1], [GALAXY, {"y": GALAXY[:40]}], executor=processes, **options)
    assert [len(fit.labels) for fit in fits] == [82, 40]
    with pytest.raises(TypeError, match=r"such as \[y\]"):
        fm.sample_many(models, GALAXY)
    with pytest.raises(ValueError, match="got 3 and 2"):
        fm.sample_many(models, [GALAXY] * 2)
    with pytest.raises(TypeError, match="y is given both"):
        fm.sample_many(models, [GALAXY], y=GALAXY)
    with pytest.raises(ValueError, match="constant"):
        fm.sample_many(models, [[1, 1]], executor=processes)


def test_dask_survives_a_killed_worker(client):
    options = {"draws": 3000, "burn": 100, "chains": 4, "rng": 1}
    process_of, killed = client.run(os.getpid), []

    def kill_a_busy_worker():
        while not killed and not finished.is_set():
            for worker, tasks in client.processing().items():
                if tasks and not killed and worker in process_of:
                    os.kill(process_of[worker], signal.SIGKILL)
                    killed.append(worker)
            time.sleep(0.005)

    finished, killer = threading.Event(), threading.Thread(target=kill_a_busy_worker)
    killer.start()
    try:
        remote = fm.Mixture(2).sample(LARGE, executor=client, **options)
    finally:
        finished.set()
        killer.join()
    assert killed
    assert_same_fit(remote, fm.Mixture(2).sample(LARGE, **options))
    fits = fm.sample_many([fm.Mixture(1), fm.Mixture(2)], [GALAXY], executor=client, draws=10)
    assert_same_fit(fits[1], fm.Mixture(2).sample(GALAXY, draws=10, rng=fits[1].seed))


def threaded_means():
    return fm.Mixture(2).sample(LARGE, draws=5, burn=5, chains=1, threads=2, rng=1)["mean"]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_child_can_sample():
    expected = threaded_means()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(threaded_means).get(60), expected)
