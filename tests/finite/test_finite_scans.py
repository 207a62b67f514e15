import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fastmcmc import finite

seeds = st.integers(0, 2**32)
TABLE = [[0.4, 0.1], [0.1, 0.4]]
INCOMPATIBLE = ([[0.8, 0.2], [0.2, 0.8]], [[0.2, 0.8], [0.8, 0.2]])


def random_table(seed, axes, largest=4, zeros=0.0):
    rng = np.random.default_rng(seed)
    table = rng.exponential(size=rng.integers(2, largest + 1, axes)) ** 2
    table.flat[1:] *= rng.random(table.size - 1) >= zeros
    return table / table.sum()


def test_known_rates():
    assert finite.scan_rates(TABLE) == pytest.approx((0.36, 0.48, 0.8))
    uneven = finite.scan_rates(TABLE, weights=[0.3, 0.7], order_weights=[3, 7])
    assert uneven == pytest.approx((0.36, 0.464225, 0.84), abs=1e-6)
    rates = finite.scan_rates([[4, 1, 1], [1, 3, 2], [1, 2, 5]])
    assert rates == pytest.approx((0.280086, 0.404659, 0.764616), abs=1e-6)
    assert finite.scan_rates(np.eye(2)) == pytest.approx((1, 1, 1))
    assert finite.scan_rates([[1, 2, 3]], weights=[1, 3]) == pytest.approx((0, 0, 0.25), abs=1e-7)


@given(seeds, st.floats(0.01, 0.99), st.floats(0, 1), st.sampled_from([0, 0.3]))
def test_closed_forms_equal_eigenvalues(seed, a, p, zeros):
    table = random_table(seed, 2, 6, zeros)
    weights = {"weights": [a, 1 - a], "order_weights": [p, 1 - p]}
    closed = finite.scan_rates(table, **weights)
    by_matrix = finite.scan_rates(conditionals=finite.full_conditionals(table), **weights)
    assert closed == pytest.approx(by_matrix, abs=1e-7 if zeros else 1e-11)
    even = finite.scan_rates(table)
    assert even.systematic - 1e-12 <= even.permutation <= even.random**2 + 1e-12


@given(seeds, st.booleans(), st.sampled_from([0, 0.4]))
def test_every_sampler_keeps_the_table(seed, metropolised, zeros):
    table = random_table(seed, 3, 3, zeros)
    law = table.ravel()
    proposal = np.random.default_rng(seed).dirichlet(np.ones(law.size), law.size)
    systematic, *reversible = (
        finite.gibbs_matrix(table, scan, metropolised=metropolised)
        for scan in ("systematic", "forward-backward", "permutation", "random")
    )
    assert_allclose(law @ systematic, law, atol=1e-14)
    for matrix in [*reversible, finite.metropolis_matrix(table, proposal)]:
        assert_allclose(matrix.sum(axis=1), 1)
        assert_allclose(law[:, None] * matrix, law * matrix.T, atol=1e-14)


def test_matrices_by_hand():
    assert_allclose(finite.gibbs_matrix(TABLE)[0], [0.64, 0.16, 0.04, 0.16])
    assert_allclose(finite.gibbs_matrix(TABLE, order=[1, 0])[0], [0.64, 0.04, 0.16, 0.16])
    assert_allclose(finite.gibbs_matrix(TABLE, "random", weights=[1, 0])[0], [0.8, 0, 0.2, 0])
    assert_allclose(finite.metropolis_matrix([1, 3]), [[1 / 2, 1 / 2], [1 / 6, 5 / 6]])
    table = random_table(0, 3)
    assert not finite.is_reversible(finite.gibbs_matrix(table))
    every_order = finite.gibbs_matrix(table, "permutation", weights=np.ones(6))
    assert_allclose(finite.gibbs_matrix(table, "permutation"), every_order)
    by_axis = finite.gibbs_matrix(table, "permutation", weights=[2, 1, 1])
    assert_allclose(by_axis, finite.gibbs_matrix(table, "permutation", weights=[3, 3, 2, 1, 2, 1]))


def test_metropolising_lowers_the_variance():
    matrices = [finite.gibbs_matrix([0.2, 0.3, 0.5], metropolised=m) for m in (False, True)]
    variances = [finite.asymptotic_variance(matrix, [0, 1, 2]) for matrix in matrices]
    assert variances == pytest.approx([0.61, 0.335231], abs=1e-6)


def test_order_matters_on_a_ring_of_four_spins():
    spins = 2 * np.indices((2,) * 4) - 1
    ring = np.exp(0.5 * (spins * np.roll(spins, 1, axis=0)).sum(axis=0))
    assert finite.scan_rates(ring).systematic == pytest.approx(0.590166, abs=1e-6)
    order, rate = finite.best_order(ring)
    assert rate == pytest.approx(0.580026, abs=1e-6)
    assert finite.scan_rates(ring, order=order).systematic == pytest.approx(rate)


def test_best_weights_of_a_two_way_table():
    assert_allclose(np.hstack(finite.best_weights(TABLE)), [0.5, 0.5, 0.8])
    assert_allclose(np.hstack(finite.best_weights(TABLE, "permutation")), [1, 0, 0.36])


def test_best_weights_balance_a_slow_pair_against_a_free_coordinate():
    # The pair closes a gap of 0.2 per update and the third coordinate one of 1.
    weights, rate = finite.best_weights(np.multiply.outer(TABLE, [1, 2]))
    assert rate == pytest.approx(5 / 6, abs=1e-8)
    assert_allclose(weights, [5 / 12, 5 / 12, 1 / 6], atol=1e-3)


def test_no_weights_on_a_grid_beat_the_best():
    table = random_table(3, 3, 3)
    best = finite.best_weights(table)
    for weights in itertools.product([1, 2, 3, 5], repeat=3):
        assert finite.scan_rates(table, weights=weights).random >= best.rate - 1e-9


def test_incompatible_conditionals():
    assert not finite.are_compatible(*INCOMPATIBLE)
    with pytest.raises(ValueError, match="incompatible"):
        finite.joint_from_conditionals(*INCOMPATIBLE)
    sweeps = [finite.gibbs_matrix(conditionals=INCOMPATIBLE, order=o) for o in ([0, 1], [1, 0])]
    assert_allclose(
        [finite.stationary(s) for s in sweeps], [[0.1, 0.4, 0.4, 0.1], [0.4, 0.1, 0.1, 0.4]]
    )
    rates = finite.scan_rates(conditionals=INCOMPATIBLE, order_weights=[0.1, 0.9])
    assert rates == pytest.approx((0.36, 0.209914, 0.583095), abs=1e-6)
    weights, rate = finite.best_weights(scan="permutation", conditionals=INCOMPATIBLE)
    assert (min(weights), rate) == pytest.approx((0.071254, 0.18), abs=1e-6)
    weights, rate = finite.best_weights(conditionals=INCOMPATIBLE)
    assert (max(weights), rate) == pytest.approx((0.5 + np.sqrt(0.36 / 1.36) / 2, 0.5), abs=1e-6)


@given(seeds, st.integers(1, 4), st.sampled_from([0, 0.5]))
def test_the_joint_comes_back_from_its_conditionals(seed, axes, zeros):
    table = random_table(seed, axes, 3, zeros)
    conditionals = finite.full_conditionals(table)
    assert finite.are_compatible(*conditionals)
    if finite.convergence_rate(finite.gibbs_matrix(table, "random")) < 1 - 1e-13:
        assert_allclose(finite.joint_from_conditionals(*conditionals), table)
    else:
        with pytest.raises(ValueError, match="do not fix the joint"):
            finite.joint_from_conditionals(*conditionals)


def test_compatibility_sees_small_changes_and_mismatched_zeros():
    first, second = finite.full_conditionals(TABLE)
    second[0] += [1e-5, -1e-5]
    assert not finite.are_compatible(first, second)
    assert finite.are_compatible(first, second, tolerance=1e-3)
    assert not finite.are_compatible(first, np.eye(2))
    assert not finite.are_compatible(np.eye(2), np.eye(2)[::-1])


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: finite.scan_rates([[1, -1], [1, 1]]), ValueError, "non-negative"),
        (lambda: finite.scan_rates(np.zeros((2, 2))), ValueError, "positive entry"),
        (lambda: finite.scan_rates(TABLE, weights=[1]), ValueError, "weights must have 2 entries"),
        (lambda: finite.scan_rates(TABLE, order=[0, 0]), ValueError, "each of the axes"),
        (lambda: finite.scan_rates(), TypeError, "either a table or conditionals"),
        (lambda: finite.gibbs_matrix(TABLE, weights=[1, 1]), ValueError, "takes no weights"),
        (lambda: finite.gibbs_matrix(TABLE, "sideways"), ValueError, "scan must be one of"),
        (lambda: finite.gibbs_matrix(np.ones((1000, 1000))), MemoryError, "1,000,000 states"),
        (lambda: finite.metropolis_matrix(TABLE, np.eye(3)), ValueError, "4 cells"),
        (lambda: finite.are_compatible(TABLE, TABLE), ValueError, "sum to 1 along axis 0"),
        (lambda: finite.are_compatible(np.eye(2)), ValueError, "one conditional for each axis"),
        (lambda: finite.best_order(np.ones((2,) * 8)), ValueError, "too many"),
        (lambda: finite.best_weights(np.ones((2,) * 3), "permutation"), ValueError, "best_order"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()
