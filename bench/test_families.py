"""Whole `sample` and `em` calls of multivariate normal mixtures, start and checks included."""

import time
import warnings

import numpy as np
import pytest
from r_peer import bayesm_sweeps

import fastmcmc as fm

N, K = 100_000, 4


def clusters(d):
    """Unit variances, means 3 apart in every column, shuffled."""
    rng = np.random.default_rng(1)
    return 3.0 * rng.integers(K, size=(N, 1)) + rng.normal(size=(N, d))


@pytest.fixture(autouse=True)
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@pytest.mark.parametrize(
    ("d", "sweeps", "theirs", "target"), [(4, 300, 20, 10), (20, 100, 6, 1), (50, 40, 3, 1)]
)
def test_sweep(race, d, sweeps, theirs, target):
    y = clusters(d)

    def sample():
        fm.Mixture(K, "mvnormal").sample(
            y, draws=sweeps - sweeps // 10, burn=sweeps // 10, chains=1, threads=1, rng=1
        )

    race(
        f"mvnormal with ECR, n = 100,000, k = 4, d = {d}",
        "observation",
        ours=(sample, sweeps * N),
        peers={"bayesm": (lambda: bayesm_sweeps(y, K, theirs), theirs * N)},
        targets={"bayesm": target},
        rounds=2,
    )


@pytest.mark.parametrize(
    ("d", "steps", "theirs", "target"), [(4, 100, 10, 10), (20, 30, 4, 1), (50, 10, 2, 1)]
)
def test_em_step(race, d, steps, theirs, target):
    mixture = pytest.importorskip("sklearn.mixture")
    threadpoolctl = pytest.importorskip("threadpoolctl")
    y = clusters(d)

    def scikit_learn():
        """Its start and its last E step are not counted."""
        model = mixture.GaussianMixture(
            K, tol=0, max_iter=0, init_params="random_from_data", warm_start=True, random_state=1
        )
        with threadpoolctl.threadpool_limits(1):
            model.fit(y[:1000])
            times = []
            for count in (1, 1 + theirs):
                started = time.perf_counter()
                model.set_params(max_iter=count).fit(y)
                times.append(time.perf_counter() - started)
        return times[1] - times[0]

    def em():
        fm.Mixture(K, "mvnormal").em(y, starts=1, max_steps=steps, tolerance=0, rng=1)

    race(
        f"mvnormal EM, n = 100,000, k = 4, d = {d}",
        "observation",
        ours=(em, steps * N),
        peers={"scikit-learn": (scikit_learn, theirs * N)},
        targets={"scikit-learn": target},
        rounds=2,
    )
