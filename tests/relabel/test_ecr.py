import functools
import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.optimize import linear_sum_assignment

import fastmcmc as fm

pytestmark = pytest.mark.filterwarnings("ignore::fastmcmc.PivotWarning")


@functools.cache
def permutations_of(k):
    return np.array(list(itertools.permutations(range(k))), np.uint8)


def enumerate_ecr(z, pivot, k):
    """The representative, its matches and whether it was tied, from all k! permutations."""
    every = permutations_of(k)[:, z]
    matches = (every == pivot).sum(axis=1)
    best = {row.tobytes() for row in every[matches == matches.max()]}
    return list(min(best)), matches.max(), len(best) > 1


def assert_as_enumerated(z, pivot, k):
    result = fm.relabel.ecr(z, pivot, k=k, rng=0)
    representatives, matches, tied = zip(*(enumerate_ecr(row, pivot, k) for row in z), strict=True)
    assert_array_equal(result.apply_allocations(z), representatives)
    assert_array_equal(result.matches, matches)
    assert_array_equal(result.tied, tied)


@pytest.mark.parametrize("k", range(1, 8))
def test_ecr_is_the_enumerated_representative(k, simd):
    rng = np.random.default_rng(k)
    for n in (1, 3, 9, 20):
        assert_as_enumerated(rng.integers(k, size=(30, n)), rng.integers(k, size=n), k)


def test_every_permutation_of_six_is_found(simd):
    every = np.array(list(itertools.permutations(range(6))))
    assert_array_equal(fm.relabel.ecr(every, np.arange(6)).permutations, every)


@pytest.mark.parametrize(
    ("z", "pivot", "expected"),
    [("2121", "1122", "1212"), ("311223", "112233", "122331"), ("422111", "333332", "133222")],
)
def test_worked_ties(z, pivot, expected, simd):
    z, pivot, expected = (list(map(int, digits)) for digits in (z, pivot, expected))
    result = fm.relabel.ecr([z], pivot, base=1)
    assert result.tied_share == 1
    assert_array_equal(result.apply_allocations([z]), [expected])
    assert_array_equal(result.pivot, pivot)


@pytest.mark.parametrize("k", [2, 4, 5, 6, 8, 9, 16, 17, 255])
def test_matches_are_optimal_at_awkward_sizes(k, simd):
    rng = np.random.default_rng(k)
    for n in (63, 64, 65, 1983, 1984, 1985, 16383, 16384):
        pivot = rng.integers(k, size=n)
        z = np.array([rng.integers(k, size=n), rng.permutation(k)[pivot], np.zeros(n, int)])
        tables = [np.bincount(row * k + pivot, minlength=k * k).reshape(k, k) for row in z]
        expected = [table[linear_sum_assignment(table, maximize=True)].sum() for table in tables]
        result = fm.relabel.ecr(z, pivot, k=k)
        assert_array_equal(result.matches, expected)
        assert_array_equal((result.apply_allocations(z) == pivot).sum(axis=1), expected)


@given(st.integers(2, 20), st.integers(1, 40), st.integers(0, 2**32))
def test_result_does_not_depend_on_the_input_labels(k, n, seed):
    rng = np.random.default_rng(seed)
    z, pivot = rng.integers(k, size=(20, n)), rng.integers(k, size=n)
    renamed = np.array([rng.permutation(k)[row] for row in z])
    for method in (
        lambda z: fm.relabel.ecr(z, pivot, k=k),
        lambda z: fm.relabel.ecr_iterative(z, k=k),
    ):
        assert_array_equal(
            method(z).apply_allocations(z), method(renamed).apply_allocations(renamed)
        )


def test_empty_components_are_shuffled_uniformly(simd):
    result = fm.relabel.ecr(np.full((6000, 2), 3), [1, 1], k=4, rng=1)
    found, counts = np.unique(result.permutations, axis=0, return_counts=True)
    assert len(found) == 6 and (found[:, 1] == 3).all()
    assert abs(counts - 1000).max() < 4 * np.sqrt(1000 * 5 / 6)
    assert result.tied_share == 0


def test_memory_mapped_labels_are_not_copied(tmp_path):
    rng = np.random.default_rng(0)
    pivot = rng.integers(3, size=20_000)
    stored = np.lib.format.open_memmap(tmp_path / "z.npy", "w+", np.int16, (1000, 2, 20_000))
    stored[:] = np.array([2, 3, 1], np.int16)[pivot]
    z = stored.transpose(1, 0, 2)
    tracemalloc.start()
    result = fm.relabel.ecr(z, pivot + 1, base=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < z.size / 3
    assert_array_equal(result.permutations, np.broadcast_to([1, 2, 0], (2, 1000, 3)))


@pytest.mark.parametrize(
    ("n", "k", "count"), [(5, 2, 16), (10, 3, 9842), (20, 3, 581130734), (3, 7, 5)]
)
def test_count_of_classes(n, k, count):
    assert fm.relabel.count_classes(n, k) == count


def test_pivots():
    z = [[2, 2, 0, 0, 1, 0], [1, 0, 2, 2, 0, 0], [0, 0, 0, 1, 2, 2], [1, 1, 2, 0, 0, 0]]
    assert_array_equal(fm.relabel.choose_pivot(z, [0, 3, -np.inf, 1]), [0, 1, 2, 2, 1, 1])
    assert_array_equal(fm.relabel.choose_pivot(z), [0, 0, 1, 1, 2, 2])
    assert_array_equal(fm.relabel.choose_pivot(np.add(z, 1), base=1), [1, 1, 2, 2, 3, 3])
    with pytest.raises(ValueError, match="score must have shape"):
        fm.relabel.choose_pivot(z, [0, 1])


def test_a_pivot_with_empty_components_warns():
    with pytest.warns(fm.PivotWarning, match="2 of the 4"):
        fm.relabel.ecr([[0, 1, 2, 3]], [0, 0, 1, 1])


@pytest.mark.parametrize(
    ("z", "pivot", "options", "words"),
    [
        ([[1, 2, 3]], [1, 2, 3], {}, "base=1"),
        ([[1, 2, 3]], [1, 2, 3], {"k": 3}, "base=1"),
        ([[1, 2, 3]], [0, 1, 2], {"k": 3}, "base=1"),
        ([[0, 1, 2]], [1, 2, 3], {"base": 1}, "from 1 to 3, but has 0"),
        ([[0, 1.5, 2]], [0, 1, 2], {}, "whole numbers"),
        ([[0, np.nan, 2]], [0, 1, 2], {}, "whole numbers"),
        ([[0, np.inf, 2]], [0, 1, 2], {}, "but has inf"),
        ([[0, -1, 2]], [0, 1, 2], {}, "but has -1"),
        ([[0, 256, 2]], [0, 1, 2], {}, "but has 256"),
        ([[0, 1, 2]], [0, 1], {}, "each of the 3 observations"),
        ([[0, 1, 2]], [0, 0.5, 1], {}, "pivot must hold whole numbers"),
        ([0, 1, 2], [0, 1, 2], {}, r"shape \(draw, n\)"),
        (np.zeros((0, 3)), [0, 1, 2], {}, "no empty axis"),
        ([[0, 1, 2]], [0, 1, 2], {"base": 2}, "base must be"),
        ([["a", "b"]], [0, 1], {}, "real numbers"),
    ],
)
def test_bad_labels_are_refused(z, pivot, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        fm.relabel.ecr(z, pivot, **options)
