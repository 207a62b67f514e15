import ctypes
import signal
import threading
import time

import numpy as np
import pytest
from mcmc_targets import Normal
from mcmc_targets import standard_normal as normal

import fastmcmc as fm
from fastmcmc import mcmc


def nan_in_the_tail(x):
    return np.nan if x[0] > 8 else normal(x)


def raises_in_the_tail(x):
    return 1 / 0 if x[0] > 8 else normal(x)


@pytest.mark.parametrize(
    ("kind", "threads"), [("nan", 1), ("raise", 1), ("compiled", 1), ("compiled", 3)]
)
def test_a_failure_names_its_place_and_keeps_the_draws(compiled, kind, threads):
    density = {"nan": nan_in_the_tail, "raise": raises_in_the_tail}.get(
        kind, compiled.nan_in_the_tail
    )
    settings = {"burn": 10, "thin": 2, "rng": 2, "threads": threads}
    with pytest.raises(mcmc.ChainError) as caught:
        mcmc.sample(mcmc.RandomWalk(density, 2.1), 0, draws=50_000, **settings)
    error = caught.value
    place = (
        f"chain {error.chain} stopped in iteration {error.iteration}, at the point {error.point}"
    )
    assert place in str(error)
    assert error.point[0] > 8
    assert isinstance(error.__cause__, ZeroDivisionError) == (kind == "raise")
    assert error.posterior.draws == (error.iteration - 10) // 2 > 0
    sound = mcmc.sample(mcmc.RandomWalk(normal, 2.1), 0, draws=error.posterior.draws, **settings)
    np.testing.assert_array_equal(error.posterior["x"], sound["x"])


@pytest.mark.parametrize(
    ("raised", "seen"), [(OSError, mcmc.ChainError), (KeyboardInterrupt, fm.Interrupted)]
)
@pytest.mark.parametrize("call", [30, 333])
def test_a_stopped_run_can_be_extended(raised, seen, call):
    calls = []

    def density(x):
        calls.append(1)
        if len(calls) == call:
            raise raised
        return normal(x)

    with pytest.raises(seen) as caught:
        mcmc.sample(mcmc.RandomWalk(density), 0, draws=100, burn=20, rng=1)
    partial = caught.value.posterior
    whole = mcmc.sample(mcmc.RandomWalk(normal), 0, draws=100, burn=20, rng=1)
    np.testing.assert_array_equal(partial.extend(100 - partial.draws)["x"], whole["x"])


def test_a_compiled_chain_frees_the_gil_and_heeds_ctrl_c(compiled):
    step = mcmc.Cycle([mcmc.RandomWalk(compiled.normal, 1)], repeats=10**9)
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    started = time.perf_counter()
    timer.start()
    with pytest.raises(fm.Interrupted) as caught:
        mcmc.anneal(step, 3, [1.0], steps=1)
    assert time.perf_counter() - started < 10
    assert caught.value.posterior.x == 3


@pytest.mark.filterwarnings("error::fastmcmc.ConvergenceWarning")
def test_chains_that_disagree_warn_as_a_model_does():
    step = mcmc.RandomWalk(lambda x: -0.5 * (abs(x[0]) - 50) ** 2, 2.4)
    mcmc.sample(step, 50, chains=2, draws=300, burn=0, rng=1)
    with pytest.warns(fm.ConvergenceWarning, match="disagree about x"):
        mcmc.sample(step, [[-50], [50]], chains=2, draws=300, burn=0, rng=1)


def test_a_start_of_zero_density():
    step = mcmc.Gibbs([mcmc.RandomWalk(normal), mcmc.Slice(lambda x: 0 if x[0] > 0 else -np.inf)])
    with pytest.raises(mcmc.StartError, match=r"chain 1 has zero density at its start, \[-2\.\]"):
        mcmc.sample(step, [[1], [-2]], chains=2)
    with pytest.raises(mcmc.StartError, match=r"start, a=1.0, b=\[2. 3.\];"):
        mcmc.sample(mcmc.Slice(lambda state: -np.inf), {"a": 1, "b": [2, 3]})


def test_a_compiled_function_of_another_signature(compiled):
    with pytest.raises(mcmc.SignatureError, match=r"must have the signature double \(int, double"):
        mcmc.RandomWalk(compiled.normal_gradient)
    with pytest.raises(mcmc.SignatureError, match="gradient"):
        mcmc.Langevin(compiled.normal, compiled.normal)
    with pytest.raises(mcmc.SignatureError, match="must be a Python function"):
        mcmc.Conditional(compiled.normal)
    with pytest.raises(mcmc.SignatureError, match="set its restype"):
        mcmc.Slice(ctypes.CDLL(compiled._name).normal)


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (mcmc.RandomWalk(lambda x: np.nan), "at its start.*returned NaN; .* must return -inf$"),
        (mcmc.RandomWalk(lambda x: np.inf), r"returned \+inf"),
        (mcmc.RandomWalk(lambda x: x), "one real number"),
        (mcmc.RandomWalk(lambda x: None), "one real number"),
        (mcmc.RandomWalk(lambda x: 0.0), "finite integral"),
        (mcmc.Slice(lambda x: 0.0, 1e306), "finite integral"),
        (mcmc.Multiplicative(normal, lower=1), "coordinate 0 to exceed 1"),
        (mcmc.Langevin(normal, lambda x: x * np.nan), "gradient returned"),
        (mcmc.Langevin(normal, lambda x: 1.0), "must return 2 values, got 1"),
        (mcmc.Conditional(lambda x, rng: 1.0), "must return 2 values, got 1"),
        (mcmc.Conditional(lambda x, rng: None), "real numbers, got None"),
        (mcmc.Conditional(lambda x, rng: np.nan, 1), "nan for coordinate 1"),
        (
            mcmc.Gibbs([lambda x, rng: -x, mcmc.Slice(lambda x: 0 if x[0] > 0 else -np.inf)]),
            "zero density",
        ),
        (mcmc.Metropolis(normal, lambda x, rng: -x, lambda x, y: np.nan), "log ratio is NaN"),
        (mcmc.Metropolis(normal, lambda x, rng: -x, lambda x, y: -np.inf), "-inf for a move"),
        (mcmc.Mixture([mcmc.RandomWalk(normal)] * 2, lambda x: [1, -1]), "none negative"),
        (mcmc.Mixture([mcmc.RandomWalk(normal)] * 2, lambda x: [1]), "must return 2 values"),
        (mcmc.MetropolisedGibbs(lambda x: [1, 0], 0), "has no weight"),
    ],
)
def test_functions_that_misbehave(step, words):
    with pytest.raises(mcmc.ChainError, match=words):
        mcmc.sample(step, [1, 1], burn=5000, chains=1, rng=1)


def test_endless_rejection_is_stopped(monkeypatch):
    monkeypatch.setattr(mcmc._independence, "MOST_TRIES", 50)
    monkeypatch.setattr(mcmc._conditionals, "MOST_TRIES", 50)
    with pytest.raises(mcmc.ChainError, match="lower log_bound"):
        mcmc.sample(mcmc.RejectionMetropolis(normal, Normal(), 100), 0)
    with pytest.raises(mcmc.ChainError, match="smaller set"):
        mcmc.sample(mcmc.ProductSlice(normal, lambda x, levels, rng: 100.0), 0)


WALK = mcmc.RandomWalk(normal)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: normal, "step must be a step"),
        (lambda: mcmc.RandomWalk(3), "log_density must be a function"),
        (lambda: mcmc.RandomWalk(normal, 0), "scale must be positive"),
        (lambda: mcmc.RandomWalk(normal, [1, 2, 3]), "each of the 2 coordinates"),
        (lambda: mcmc.RandomWalk(normal, 1, covariance=np.eye(2)), "not both"),
        (lambda: mcmc.RandomWalk(normal, covariance=np.eye(3)), "2 x 2"),
        (lambda: mcmc.RandomWalk(normal, covariance=[[1, 2], [2, 1]]), "positive definite"),
        (lambda: mcmc.RandomWalk(normal, covariance=[[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: mcmc.RandomWalk(normal, df=3), "df applies only"),
        (lambda: mcmc.RandomWalk(normal, noise="cauchy"), "noise must be one of"),
        (lambda: mcmc.RandomWalk(normal, on=2), "on must be from -2 to 1"),
        (lambda: mcmc.RandomWalk(normal, on=[0, -2]), "none twice"),
        (lambda: mcmc.RandomWalk(normal, on=[]), "at least one"),
        (lambda: mcmc.RandomWalk(normal, on="a"), "start must be a dict"),
        (lambda: mcmc.Slice(normal, -1), "width must be positive"),
        (lambda: mcmc.Autoregressive(normal, 1), "needs a scale"),
        (lambda: mcmc.Independence(normal, normal), "rvs and logpdf"),
        (lambda: mcmc.Gibbs([]), "at least one step"),
        (lambda: mcmc.Gibbs(WALK), "list of steps"),
        (lambda: mcmc.Gibbs(WALK, WALK), "list of steps"),
        (lambda: mcmc.RandomWalk(normal, np.eye(2)), "as covariance="),
        (lambda: mcmc.Slice(normal, [1, 2, 3]), "width must be a number"),
        (lambda: mcmc.Gibbs([WALK], "sweep"), "scan must be one of"),
        (lambda: mcmc.Gibbs([WALK], weights=[1]), "weights need scan"),
        (lambda: mcmc.Mixture([WALK], [1, 2]), "weights must be 1 numbers"),
        (
            lambda: mcmc.Mixture([mcmc.Slice(normal)], lambda x: [1]),
            "cannot choose a scan or a slice",
        ),
        (lambda: mcmc.ProposedSweep(normal, [(0, normal, normal)] * 2), "none twice"),
        (lambda: mcmc.MetropolisedGibbs(normal), "one coordinate"),
        (lambda: mcmc.DataAugmentation(normal, normal, missing=1, imputations=2), "cannot hold 2"),
    ],
)
def test_bad_steps(build, words):
    with pytest.raises((ValueError, TypeError), match=words):
        mcmc.sample(build(), [0, 0])


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (None, "start is missing"),
        ([], "start must be one point"),
        (np.zeros((3, 2)), "each of 4 chains"),
        ([0, np.nan], r"start\[1\] is nan"),
        ("here", "real numbers"),
        ({}, "strings as names"),
        ([{"a": 0}, {"b": 0}], "same names"),
    ],
)
def test_bad_starts(start, words):
    with pytest.raises((ValueError, TypeError), match=words):
        mcmc.sample(WALK, start)


def test_oversized_requests_are_refused():
    with pytest.raises(MemoryError, match="storing the draws"):
        mcmc.sample(WALK, [0, 0], draws=10**13)
    with pytest.raises(MemoryError, match="give a scale"):
        mcmc.sample(WALK, np.zeros(10**6), draws=1)


def test_functions_may_keep_and_change_their_argument():
    kept = []

    def careless(x):
        kept.append(x)
        value, x[:] = normal(x), len(kept)
        return value

    fits = [
        mcmc.sample(mcmc.RandomWalk(f), [0, 0], draws=9, burn=9, rng=1) for f in (careless, normal)
    ]
    np.testing.assert_array_equal(fits[0]["x"], fits[1]["x"])
    assert [x[0] for x in kept] == list(range(1, len(kept) + 1))
