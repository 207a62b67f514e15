import pickle

import numpy as np
import pytest
from helpers import assert_mean
from hypothesis import given
from hypothesis import strategies as st
from mcmc_targets import assert_moments

from fastmcmc import _runner, mcmc

WINDOW = ((-1, 1), (3, 5))


def close_pairs(points, radius, period=np.inf):
    gaps = np.abs(points[:, None] - points)
    distances = np.linalg.norm(np.minimum(gaps, period - gaps), axis=-1)
    return np.triu(distances < radius, 1).sum()


def run(process, start=None, draws=10_000, **settings):
    return mcmc.sample(process, start, **{"draws": draws, "burn": 50, "rng": 1} | settings)


@pytest.mark.parametrize("moves", [{}, {"birth": 0.3, "shift": 0.2}])
def test_no_interaction_gives_a_poisson_process(moves):
    fit = run(mcmc.Strauss(5, 1, 0.1, WINDOW, **moves), draws=5000)
    assert_moments(fit["count"], 20, 20**0.5)


@pytest.mark.parametrize(
    "form", ["strauss", "compiled", pytest.param("python", marks=pytest.mark.verify)]
)
def test_counts_when_every_pair_is_close(compiled, form):
    intensity = {"compiled": compiled.halving_intensity, "python": lambda u, x: 10 * 0.5 ** len(x)}
    if form == "strauss":
        fit = run(mcmc.Strauss(2.5, 0.5, 3, WINDOW))
    else:
        fit = run(mcmc.BirthDeath(intensity[form], proposals=4, shift=0.1), [[0.5, 0.5]], 4000)
    assert_mean(fit["count"], 2.381146)
    assert_mean(fit["count"] == 0, 0.015576)


def test_a_fixed_count_allows_attraction():
    """On a torus, two uniform points are close with probability pi r^2."""
    process = mcmc.Strauss(1, 3, 0.2, boundary="periodic", shift=1)
    fit, disc = run(process, [[0, 0], [0.5, 0.5]]), np.pi * 0.2**2
    assert np.all(fit["count"] == 2)
    assert_mean(fit["close_pairs"], 3 * disc / (3 * disc + 1 - disc))


@pytest.mark.verify
def test_hard_core_meets_the_georgii_nguyen_zessin_identity():
    """The mean count is beta times the mean area in which a point could be added."""
    fit, rng = run(mcmc.HardCore(150, 0.08), draws=600, chains=2), np.random.default_rng(0)
    assert np.all(fit["close_pairs"] == 0)
    free = [
        [
            (np.linalg.norm(rng.random((50, 1, 2)) - x, axis=-1).min(axis=1) >= 0.08).mean()
            for x in fit.patterns(c)
        ]
        for c in range(2)
    ]
    assert_mean(fit["count"] - 150 * np.array(free), 0)


@given(
    radius=st.floats(0, 1.5),
    gamma=st.sampled_from([0, 0.5, 1]),
    height=st.sampled_from([0.01, 1, 3]),
    periodic=st.booleans(),
    shift=st.sampled_from([0, 0.5]),
)
def test_the_grid_counts_the_pairs_that_numpy_does(radius, gamma, height, periodic, shift):
    boundary = "periodic" if periodic else "free"
    window = ((-1, 1), (5, 5 + height))
    process = mcmc.Strauss(60 / height, gamma, radius, window, boundary=boundary, shift=shift)
    fit = run(process, [[1, 5 + height]], 3, burn=5, chains=1)
    period = np.array([2, height]) if periodic else np.inf
    expected = [(len(x), close_pairs(x, radius, period)) for x in fit.patterns()]
    assert list(zip(fit["count"][0], fit["close_pairs"][0], strict=True)) == expected


def test_the_users_intensity_follows_the_same_chain_as_the_grid():
    def intensity(point, others):
        return 40 * 0.3 ** (np.linalg.norm(others - point, axis=1) < 0.2).sum()

    moves = {"proposals": 20, "shift": 0.2}
    own = run(mcmc.BirthDeath(intensity, WINDOW, **moves), draws=20, chains=1)
    built_in = run(mcmc.Strauss(40, 0.3, 0.2, WINDOW, **moves), draws=20, chains=1)
    np.testing.assert_array_equal(own.last_patterns[0], built_in.last_patterns[0])
    assert own.names == ["count"]


def test_draws_depend_on_neither_threads_nor_cuts(monkeypatch):
    process = mcmc.Strauss(100, 0.5, 0.05)
    whole = run(process, draws=12, thin=2, threads=3)
    monkeypatch.setattr(_runner, "CHUNK_SECONDS", 0)
    joined = pickle.loads(pickle.dumps(run(process, draws=5, thin=2, threads=1))).extend(7)
    np.testing.assert_array_equal(joined["close_pairs"], whole["close_pairs"])
    np.testing.assert_array_equal(list(joined.patterns(3))[-1], whole.last_patterns[3])


def test_swedish_pines_are_more_regular_than_chance(shared):
    """Inhibition within 0.7 m covers the data; uniform points do not."""
    pines = np.loadtxt(shared("data/swedishpines.csv"), delimiter=",", skiprows=1)
    observed, window = close_pairs(pines, 7), ((0, 96), (0, 100))
    inhibited, chance = (run(mcmc.Strauss(1, g, 7, window, shift=1), pines, 500) for g in (0.2, 1))
    assert 0.025 < np.mean(inhibited["close_pairs"] <= observed) < 0.975
    assert np.mean(chance["close_pairs"] <= observed) < 0.002


@pytest.mark.parametrize(
    ("build", "start", "error", "words"),
    [
        (lambda: mcmc.Strauss(10, 2, 0.1), None, ValueError, "shift=1"),
        (lambda: mcmc.Strauss(0, 1, 0.1), None, ValueError, "beta"),
        (lambda: mcmc.Strauss(1, 1, -1), None, ValueError, "radius"),
        (lambda: mcmc.Strauss(1, 1, 1, birth=1), None, ValueError, "birth"),
        (lambda: mcmc.Strauss(1, 1, 1, (0, 1)), None, ValueError, "window"),
        (lambda: mcmc.Strauss(1, 1, 1, shift=1), None, ValueError, "start must have some"),
        (lambda: mcmc.Strauss(1e15, 1, 0.1), None, MemoryError, "patterns"),
        (lambda: mcmc.Strauss(1, 1, 1), [[0, 0, 0]], ValueError, r"\(points, 2\)"),
        (lambda: mcmc.Strauss(1, 1, 1), [[0, 2]], mcmc.StartError, "outside the window"),
        (lambda: mcmc.HardCore(1, 0.5), [[0, 0], [0, 0.1]], mcmc.StartError, "within the radius"),
        (lambda: mcmc.BirthDeath(lambda u, x: 0), [[0, 0]], mcmc.StartError, "zero density"),
        (lambda: mcmc.BirthDeath(lambda u, x: -1), None, mcmc.ChainError, "returned -1"),
        (lambda: mcmc.BirthDeath(lambda u, x: x[5, 0]), None, mcmc.ChainError, "IndexError"),
    ],
)
def test_bad_input(build, start, error, words):
    with pytest.raises(error, match=words):
        run(build(), start)
