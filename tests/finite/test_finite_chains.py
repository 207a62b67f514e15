import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fastmcmc import finite

seeds = st.integers(0, 2**32)
TWO_STATES = np.array([[0.7, 0.3], [0.1, 0.9]])
CYCLE = np.roll(np.eye(3), 1, axis=1)
LEAKY = np.array([[0.5, 0.25, 0.25], [0, 0, 1], [0, 1, 0]])


def random_chain(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 9)
    return rng.dirichlet(np.ones(n), n)


def test_two_states_in_closed_form():
    assert_allclose(finite.stationary(TWO_STATES), [0.25, 0.75])
    assert_allclose(finite.return_times(TWO_STATES), [4, 4 / 3])
    assert finite.convergence_rate(TWO_STATES) == pytest.approx(0.6)
    decay = 0.6 ** np.arange(21)
    assert_allclose(finite.distance_to_stationarity(TWO_STATES, 20), 0.75 * decay)
    assert_allclose(finite.distance_to_stationarity(TWO_STATES, 20, start=1), 0.25 * decay)
    assert_allclose(finite.distance_to_stationarity(TWO_STATES, 20, start=[0.3, 0.7]), 0.05 * decay)
    assert_allclose(finite.minorisation(TWO_STATES).bound(np.arange(21)), decay)
    assert finite.asymptotic_variance(TWO_STATES, [0, 1]) == pytest.approx(3 / 16 * 1.6 / 0.4)
    assert_allclose(finite.n_step(TWO_STATES, 10**15), [[0.25, 0.75]] * 2)
    assert finite.total_variation([1, 0], [0.25, 0.75]) == 0.75


def test_structure():
    assert [finite.period(p) for p in (TWO_STATES, CYCLE, LEAKY, [[1]])] == [1, 3, 2, 1]
    assert [finite.is_irreducible(p) for p in (TWO_STATES, CYCLE, LEAKY)] == [True, True, False]
    assert [finite.is_reversible(p) for p in (TWO_STATES, CYCLE, np.eye(2))] == [True, False, True]
    assert [list(states) for states in finite.communicating_classes(LEAKY)] == [[0], [1, 2]]
    assert_allclose(finite.stationary(LEAKY), [0, 0.5, 0.5])
    assert_allclose(finite.return_times(LEAKY), [np.inf, 2, 2])
    assert_allclose([finite.convergence_rate(p) for p in (CYCLE, np.eye(2), [[1]])], [1, 1, 0])
    assert finite.asymptotic_variance(CYCLE, [0, 1, 5]) == pytest.approx(0, abs=1e-14)
    assert finite.minorisation(CYCLE).law is None
    with pytest.raises(ValueError, match="2 closed classes"):
        finite.stationary(np.eye(2))


def test_rare_states_and_sticky_chains_keep_their_digits():
    sticky = [[1, 1e-30], [3e-30, 1]]
    assert_allclose(finite.stationary(sticky), [0.75, 0.25], rtol=1e-14)
    assert finite.asymptotic_variance(sticky, [0, 1]) == pytest.approx(3 / 16 * 2 / 4e-30)
    for target in (1e-5 ** np.arange(40), 1e-5 ** np.arange(40)[::-1]):
        law = finite.stationary(finite.metropolis_matrix(target))
        assert_allclose(law, target / target.sum(), rtol=1e-12)


@given(seeds)
def test_identities(seed):
    matrix = random_chain(seed)
    n, law = len(matrix), finite.stationary(matrix)
    assert_allclose(law @ matrix, law)
    assert_allclose(finite.n_step(matrix, 11), np.linalg.matrix_power(matrix, 11))
    assert_allclose(finite.resolvent(matrix, 0.9), 0.1 * np.linalg.inv(np.eye(n) - 0.9 * matrix))
    moduli = np.sort(np.abs([0, *np.linalg.eigvals(matrix)]))
    assert finite.convergence_rate(matrix) == pytest.approx(moduli[-2], abs=1e-12)
    bound = finite.minorisation(matrix, 2).bound(np.arange(12))
    assert (finite.distance_to_stationarity(matrix, 11) <= bound + 1e-14).all()
    h = np.arange(n) - law @ np.arange(n)
    covariances = [law * h @ np.linalg.matrix_power(matrix, lag) @ h for lag in range(400)]
    assert finite.asymptotic_variance(matrix, h + 7) == pytest.approx(
        2 * sum(covariances) - covariances[0]
    )


def test_the_spectral_bound_on_the_variance_needs_reversibility():
    shift = np.array([[1, 1, 0, 0], [0, 0, 1, 1]] * 2) / 2
    assert finite.convergence_rate(shift) < 1e-7
    assert finite.asymptotic_variance(shift, [0, 1, 1, 2]) == pytest.approx(2 * 0.5)


def test_drift_of_a_walk_that_leans_to_zero():
    walk = 0.8 * np.eye(10, k=-1) + 0.2 * np.eye(10, k=1)
    walk[0, 0], walk[9, 9] = 0.8, 0.2
    function = 2.0 ** np.arange(10)
    found = finite.drift(walk, function, [0])
    assert found
    assert (found.rate, found.offset) == pytest.approx((0.8, 0.4))
    assert found == finite.drift(walk, function, np.arange(10) == 0)
    assert not finite.drift(walk, function, {9})
    assert not finite.drift(walk, np.ones(10), [0])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: finite.stationary([[0.5, 0.4], [0.3, 0.7]]), "not stochastic.*row 0 sums to 0.9"),
        (lambda: finite.stationary(TWO_STATES.T), "transpose it"),
        (lambda: finite.period([[1.5, -0.5], [0, 1]]), r"transition\[0, 1\] is -0.5"),
        (lambda: finite.convergence_rate([[np.nan]]), "finite"),
        (lambda: finite.is_irreducible([[0.5, 0.5]]), "square"),
        (lambda: finite.is_reversible(np.empty((0, 0))), "square"),
        (lambda: finite.asymptotic_variance(CYCLE, [1, 2]), "function must have 3 entries"),
        (lambda: finite.drift(CYCLE, [0, 1, 2], [0]), "at least 1"),
        (lambda: finite.drift(CYCLE, [1, 1, 2], [3]), "states from 0 to 2"),
        (lambda: finite.distance_to_stationarity(CYCLE, 3, start=[1, 1, 1]), "start must sum to 1"),
        (lambda: finite.n_step(CYCLE, -1), "steps must be at least 0"),
        (lambda: finite.resolvent(CYCLE, 1), "epsilon must lie between"),
        (lambda: finite.minorisation(CYCLE).bound(-1), "0 or more"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()
