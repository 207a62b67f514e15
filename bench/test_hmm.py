import numpy as np
import pytest
from baselines import numba_ffbs

import fastmcmc as fm

pytestmark = pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")

STEPS = 100_000


def series(k, n, lengths=None):
    transition = np.full((k, k), 0.1 / (k - 1))
    np.fill_diagonal(transition, 0.9)
    truth = {"mean": 2.0 * np.arange(k), "variance": np.ones(k), "transition": transition}
    return fm.HMM(k).simulate(truth, n, lengths=lengths, rng=k)[0], truth


def sweeps(k, y, draws, threads=1, **data):
    """The whole call: set-up, start, half burn-in, half relabelled draws, and the result."""
    options = {"draws": draws, "burn": draws, "chains": 1, "threads": threads, "progress": False}
    return lambda: fm.HMM(k).sample(y, rng=0, **options, **data), 2 * draws * len(y)


@pytest.mark.parametrize(("k", "target"), [(2, 10), (4, 10), (8, 6), (16, 6)])
def test_sweep(race, k, target):
    y, truth = series(k, STEPS)
    rng, work = np.random.default_rng(0), (np.empty((STEPS, k)), np.empty(STEPS, np.uint8))
    chain = np.ones(k) / k, truth["transition"], truth["mean"], truth["variance"]

    def peer():
        numba_ffbs(rng, y, *chain, *work)

    race(
        f"HMM sweep, k = {k}",
        "step",
        ours=sweeps(k, y, 1000 // k),
        peers={"numba_ffbs": (peer, STEPS)},
        targets={"numba_ffbs": target},
    )


def test_many_short_sequences(race):
    lengths = np.random.default_rng(0).integers(5, 51, 10_000)
    n = int(lengths.sum())
    race(
        "HMM sweep, 10,000 sequences of 5 to 50 steps, k = 4",
        "step",
        ours=sweeps(4, series(4, n, lengths)[0], 100, lengths=lengths),
        peers={"one sequence": sweeps(4, series(4, n)[0], 100)},
        targets={"one sequence": 0.5},
    )


@pytest.mark.skipif(fm.cpu_info()["threads"] < 2, reason="needs two cores")
def test_second_thread(race):
    y, _ = series(4, 1_000_000)
    race(
        "HMM sweep, one series of a million steps, two threads",
        "step",
        ours=sweeps(4, y, 50, threads=2),
        peers={"one thread": sweeps(4, y, 50)},
        targets={"one thread": 1.2},
    )


@pytest.mark.parametrize("k", [2, 3, 4, 5, 8, 16, 64])
@pytest.mark.parametrize("kernel", ["smooth", "viterbi"])
def test_recursion(race, kernel, k):
    """hmmlearn's compiled recursions, with scaling, and without its checks of the input."""
    compiled = pytest.importorskip("hmmlearn._hmmc")
    y, truth = series(k, STEPS if k < 64 else STEPS // 5)
    log_emission = -0.5 * (y[:, None] - truth["mean"]) ** 2
    transition, initial = truth["transition"], np.ones(k) / k

    def smooth():
        emission = np.exp(log_emission)
        _, forward, scales = compiled.forward_scaling(initial, transition, emission)
        forward *= compiled.backward_scaling(initial, transition, emission, scales)
        forward /= scales[:, None]

    def viterbi():
        compiled.viterbi(initial, transition, log_emission)

    race(
        f"{kernel}, k = {k}",
        "step",
        ours=(lambda: getattr(fm.kernels, kernel)(log_emission, transition, initial), len(y)),
        peers={"hmmlearn": ({"smooth": smooth, "viterbi": viterbi}[kernel], len(y))},
        targets={"hmmlearn": 3},
        rounds=5,
    )
