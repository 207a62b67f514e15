import itertools
import signal
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linear_sum_assignment

from fastmcmc.kernels import assign

INF = np.inf


def total(cost, columns):
    rows = np.flatnonzero(columns >= 0)
    assert len(set(columns[rows])) == len(rows) == min(cost.shape)
    return sum(cost[rows, columns[rows]].tolist())


def make_costs(kind, shape, rng):
    if kind == "products":
        return np.outer(np.arange(shape[0]), np.arange(shape[1]))
    if kind == "tied":
        return rng.integers(-2, 2, shape)
    cost = rng.normal(size=shape)
    if kind == "forbidden":
        cost[rng.random(shape) < rng.random()] = INF
    return cost


def assert_optimal(cost, maximize):
    signed = -cost if maximize else cost
    try:
        best = cost[linear_sum_assignment(cost)].sum()
    except ValueError:
        with pytest.raises(ValueError, match="infeasible"):
            assign(signed, maximize=maximize)
        return
    assert_allclose(total(cost, assign(signed, maximize=maximize)), best, atol=1e-9)
    columns, u, v = assign(signed, maximize=maximize, duals=True)
    u, v = (-u, -v) if maximize else (u, v)
    assert u.dtype == cost.dtype and (u[:, None] + v <= cost + 1e-9).all()
    assert_allclose([total(cost, columns), u.sum() + v.sum()], best, atol=1e-9)


KINDS = ["normal", "tied", "products", "forbidden"]


@given(
    st.sampled_from(KINDS), st.integers(1, 40), st.integers(1, 40), st.booleans(), st.integers(0)
)
def test_cost_is_scipys(kind, rows, columns, maximize, seed):
    assert_optimal(make_costs(kind, (rows, columns), np.random.default_rng(seed)), maximize)


@pytest.mark.parametrize("kind", KINDS)
def test_awkward_sizes(kind, simd):
    rng = np.random.default_rng(0)
    for k in [*range(1, 19), 31, 32, 33, 150]:
        for shape in ((k, k), (k, k + 1), (k + 3, k)):
            assert_optimal(make_costs(kind, shape, rng), maximize=k % 2 == 0)


@pytest.mark.parametrize("k", range(1, 8))
def test_batches_match_enumeration(k, simd):
    cost = np.random.default_rng(k).random((3, 23, k, k))
    every = np.array(list(itertools.permutations(range(k))))
    expected = every[cost[..., np.arange(k), every].sum(axis=-1).argmin(axis=-1)]
    assert_array_equal(assign(cost), expected)
    assert_array_equal(assign(cost, duals=True)[0], expected)
    assert_array_equal(assign(-cost.astype(">f8"), maximize=True), expected)


@pytest.mark.parametrize("shape", [(5, 5), (3, 6), (6, 3)])
@pytest.mark.parametrize("step", [2**44, 2**62])
@pytest.mark.parametrize("maximize", [False, True])
def test_huge_integers_are_exact(shape, step, maximize):
    rng = np.random.default_rng(1)
    costs = rng.integers(-2, 2, (20, *shape)) * step + rng.integers(9, size=(20, *shape))
    for cost, columns in zip(costs, assign(costs, maximize=maximize), strict=True):
        wide = cost if shape[0] <= shape[1] else cost.T
        every = itertools.permutations(range(max(shape)), min(shape))
        totals = [total(wide, np.array(choice)) for choice in every]
        assert total(cost, columns) == (max if maximize else min)(totals)


def test_huge_integer_duals_are_exact_or_refused():
    cost = 2**60 + np.random.default_rng(0).integers(50, size=(7, 5))
    columns, u, v = assign(cost, duals=True)
    assert (u[:, None] + v <= cost).all() and sum([*u.tolist(), *v.tolist()]) == total(
        cost, columns
    )
    with pytest.raises(ValueError, match="duals.*overflow"):
        assign([[-(2**63), 2**63 - 1]] * 2, duals=True)


@pytest.mark.parametrize("k", [5, 30])
@pytest.mark.parametrize("big", [1e18, np.finfo(float).max])
def test_huge_floats_act_as_forbidden(k, big, simd):
    rng = np.random.default_rng(0)
    cost = rng.random((40, k, k))
    barred = (rng.random(cost.shape) < 0.8) & ~np.eye(k, dtype=bool)[rng.permutation(k)]
    assert_array_equal(assign(np.where(barred, big, cost)), assign(np.where(barred, INF, cost)))
    assert_array_equal(assign((2 * cost - 1) * big), assign(cost))


def test_forbidden_and_left_over():
    cost = np.array([[INF, 11, 8], [8, INF, 7]])
    assert_array_equal(assign(cost), [2, 0])
    assert_array_equal(assign(cost.T), [1, -1, 0])


def test_empty_problems():
    assert assign(np.zeros((0, 4, 4))).shape == (0, 4)
    assert assign(np.zeros((0, 3))).shape == (0,)
    assert_array_equal(assign(np.zeros((2, 0))), [-1, -1])


@pytest.mark.parametrize("k", [3, 11])
def test_bad_entries_are_named(k, simd):
    for value, options, words in [
        (np.nan, {}, "NaN"),
        (-INF, {}, "-inf"),
        (INF, {"maximize": True}, "inf"),
    ]:
        cost = np.ones((300, k, k))
        cost[290, 1, k - 1] = value
        with pytest.raises(ValueError, match=f"matrix 290 has {words} in row 1, column {k - 1}"):
            assign(cost, **options)


@pytest.mark.parametrize(
    "cost", [[1, 2], [[1], [2, 3]], [["a"]], [[1j]], None, np.full((1, 1), 2**63, np.uint64)]
)
def test_bad_arguments(cost):
    with pytest.raises((ValueError, TypeError), match="cost must"):
        assign(cost)


def test_a_long_solve_can_be_interrupted():
    cost = np.outer(np.arange(3000.0), np.arange(3000.0))
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    started = time.process_time()
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
            assign(cost)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert time.process_time() - started < 2
