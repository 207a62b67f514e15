import _thread
import functools
import threading

import numpy as np
import pytest
from helpers import assert_mean
from hypothesis import given
from hypothesis import strategies as st
from potts_twins import Enumeration, edges, equal_pairs, neighbour_counts
from scipy import stats
from scipy.special import softmax

from fastmcmc.kernels import potts_sweep

METHODS = ["gibbs", "swendsen-wang"]
both_methods = pytest.mark.parametrize("method", METHODS)
enumerated = functools.cache(Enumeration)

# Shape, k, neighbours, boundary; then edges, log C, E[U] and Var U at beta = 0.8.
TABLE = [
    (((3, 3), 3, 4, "free"), (12, 14.05993633, 6.653269, 4.354799)),
    (((3, 3), 3, 8, "free"), (20, 18.15254994, 16.084744, 14.347569)),
    (((3, 3), 3, 12, "free"), (26, 22.15816634, 24.442121, 9.916485)),
    (((3, 3), 4, 4, "free"), (12, 15.72273876, 5.334793, 3.964262)),
    (((4, 4), 2, 4, "free"), (24, 22.78657342, 17.653935, 8.872264)),
    (((4, 4), 2, 4, "periodic"), (32, 27.36109302, 27.032932, 20.312881)),
]
AWKWARD = [
    ((3, 3), 3, 4, "periodic"),
    ((3, 5), 2, 4, "periodic"),
    ((3, 5), 2, 8, "periodic"),
    ((5, 3), 2, 12, "periodic"),
    ((2, 7), 2, 12, "periodic"),
    ((2, 2), 5, 4, "periodic"),
    ((1, 5), 6, 4, "periodic"),
    ((5, 1), 7, 12, "free"),
    ((1, 3), 40, 4, "free"),
    ((2, 2, 3), 2, 6, "free"),
    ((3, 2, 3), 2, 6, "periodic"),
]


def trace(shape, k, neighbours, boundary, beta, sweeps, **options):
    lattice = {"neighbours": neighbours, "boundary": boundary, "return_pairs": True}
    pairs = potts_sweep(np.zeros(shape, int), k, beta, sweeps=sweeps, rng=1, **lattice, **options)
    return pairs[1][None, 200:]


def assert_moments(pairs, mean, variance):
    assert_mean(pairs, mean)
    assert_mean((pairs - mean) ** 2, variance)


@pytest.mark.parametrize(("lattice", "expected"), TABLE)
def test_the_enumeration_gives_the_known_values(lattice, expected):
    exact = enumerated(*lattice)
    found = (len(exact.edges[0]), exact.log_constant(0.8), *exact.moments(0.8))
    assert found == pytest.approx(expected, abs=1e-6)


@both_methods
@pytest.mark.parametrize(("lattice", "expected"), TABLE)
def test_known_moments(lattice, expected, method):
    assert_moments(trace(*lattice, 0.8, 12000, method=method), *expected[2:])


@pytest.mark.verify
@both_methods
@pytest.mark.parametrize(("lattice", "expected"), TABLE)
def test_known_moments_closely(lattice, expected, method, simd):
    assert_moments(trace(*lattice, 0.8, 300_000, method=method), *expected[2:])


@both_methods
@pytest.mark.parametrize("lattice", AWKWARD)
def test_odd_and_tiny_lattices(lattice, method, level):
    beta = 1.6 / lattice[2] ** 0.8
    assert_moments(trace(*lattice, beta, 6000, method=method), *enumerated(*lattice).moments(beta))


@both_methods
@pytest.mark.parametrize("lattice", AWKWARD)
@pytest.mark.verify
def test_odd_and_tiny_lattices_with_emissions(lattice, method):
    emission = np.random.default_rng(2).normal(size=(*lattice[0], lattice[1]))
    pairs = trace(*lattice, 0.4, 4000, method=method, log_emission=emission)
    assert_moments(pairs, *enumerated(*lattice).moments(0.4, emission))


@pytest.mark.parametrize("lattice", [TABLE[0][0], TABLE[2][0], AWKWARD[0]])
def test_negative_beta(lattice, level):
    assert_moments(trace(*lattice, -0.7, 8000), *enumerated(*lattice).moments(-0.7))


@both_methods
@pytest.mark.parametrize("hidden", [False, True])
@pytest.mark.parametrize("neighbours", [4, 8, 12])
def test_the_law_of_whole_fields_in_every_lane(neighbours, hidden, method, level):
    """A mask cuts a large image into independent 2 x 3 copies."""
    exact, copies = enumerated((2, 3), 2, neighbours), (60, 70)
    mask = np.tile(np.pad(np.ones((2, 3), bool), (0, 2)), copies)
    emission = np.random.default_rng(3).normal(0, 0.4, (2, 3, 2)) if hidden else None
    tiled = np.tile(np.pad(emission, [(0, 2), (0, 2), (0, 0)]), (*copies, 1)) if hidden else None
    options = {"mask": mask, "log_emission": tiled, "neighbours": neighbours, "method": method}
    field = potts_sweep(np.zeros(mask.shape, int), 2, 0.3, sweeps=15, rng=4, **options)
    fields = field.reshape(60, 4, 70, 5)[:, :2, :, :3].transpose(0, 2, 1, 3).reshape(-1, 6)
    seen = np.bincount(np.ravel_multi_index(fields.T, (2,) * 6), minlength=64)
    assert stats.chisquare(seen, exact.probabilities(0.3, emission) * len(fields)).pvalue > 1e-4


@pytest.mark.parametrize(
    ("k", "beta", "neighbours"),
    [
        (2, 0.7, 4),
        (3, -1.0, 8),
        (6, 1.3, 12),
        (11, 2.0, 4),
        (5, 10.0, 4),
        (4, 60.0, 8),
        (4, -60.0, 4),
    ],
)
def test_conditionals_match_numpy(k, beta, neighbours, level):
    """Emissions pin all but a sparse set of pixels, whose laws are then known."""
    rng = np.random.default_rng(5)
    field = rng.integers(k, size=(100, 151))
    pull = beta * neighbour_counts(field.ravel(), k, edges(field.shape, neighbours))
    pull = pull.reshape(*field.shape, k)[::3, ::3]
    emission = np.where(field[..., None] == np.arange(k), 0, -np.inf)
    # The data all but cancel the neighbours, so that an error in either shows.
    emission[::3, ::3] = 1e9 - pull + rng.normal(size=pull.shape)
    drawn = potts_sweep(field, k, beta, log_emission=emission, neighbours=neighbours, rng=6)
    p = softmax(emission[::3, ::3] + pull, axis=-1)
    score = np.take_along_axis(p, drawn[::3, ::3, None], -1)[..., 0] - (p**2).sum(axis=-1)
    assert abs(score.mean()) < 4 * score.std() / np.sqrt(score.size)
    drawn[::3, ::3] = field[::3, ::3]
    assert (drawn == field).all()


@both_methods
@pytest.mark.parametrize(
    ("beta", "share"), [(0.6, 0.676125), (np.log(1 + np.sqrt(2)), 0.858415), (1.2, 0.977272)]
)
@pytest.mark.verify
def test_kaufman_torus(beta, share, method, level):
    sweeps = 20000 if method == "gibbs" else 2500
    assert_mean(trace((32, 32), 2, 4, "periodic", beta, sweeps, method=method) / 2048, share)


@st.composite
def lattices(draw):
    neighbours = draw(st.sampled_from([4, 6, 8, 12]))
    sides = st.sampled_from([1, 2, 3, 4, 5, 7, 10] + [63, 64, 65, 129] * (neighbours != 6))
    shape = tuple(draw(sides) for _ in range(3 if neighbours == 6 else 2))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    mask = rng.random(shape) < 0.7 if draw(st.booleans()) else None
    boundary = draw(st.sampled_from(["free", "periodic"]))
    return shape, {"neighbours": neighbours, "boundary": boundary, "mask": mask}


@given(lattices(), st.sampled_from([1, 2, 5, 9, 255]), st.sampled_from(METHODS))
def test_pairs_match_numpy(simd, lattice, k, method):
    shape, options = lattice
    field, pairs = potts_sweep(
        np.zeros(shape, int), k, 0.5, method=method, return_pairs=True, rng=7, **options
    )
    inside = np.ones(shape, bool) if options["mask"] is None else options["mask"]
    assert (field[inside] < k).all()
    assert (field[~inside] == 255).all()
    assert pairs[0] == equal_pairs(field.ravel(), edges(shape, **options))


@given(lattices())
def test_a_huge_beta_moves_whole_clusters(level, lattice):
    from scipy.sparse import coo_array, csgraph

    shape, options = lattice
    start = np.random.default_rng(8).integers(2, size=shape)
    a, b = edges(shape, **options)
    equal = start.flat[a] == start.flat[b]
    graph = coo_array((equal[equal], (a[equal], b[equal])), (start.size, start.size))
    count, cluster = csgraph.connected_components(graph, directed=False)
    runs = [potts_sweep(start, 255, 1e6, method=METHODS[1], rng=r, **options) for r in range(6)]
    history = np.stack(runs).reshape(6, -1).T
    assert len(np.unique(np.column_stack([cluster, history]), axis=0)) == count
    inside = history[:, 0] != 255
    assert len(np.unique(history[inside], axis=0)) == len(np.unique(cluster[inside]))


@both_methods
def test_impossible_labels_are_never_drawn(method, simd):
    rng = np.random.default_rng(9)
    allowed = (rng.random((21, 33, 3)) < 0.3) | (rng.integers(3, size=(21, 33, 1)) == np.arange(3))
    options = {"log_emission": np.where(allowed, -1e15, -np.inf), "boundary": "periodic"}
    for beta in (0, 3, 1e30):
        field = potts_sweep(np.zeros((21, 33), int), 3, beta, method=method, rng=rng, **options)
        assert np.take_along_axis(allowed, field[..., None], -1).all()


@pytest.mark.parametrize("hidden", [False, True])
def test_threads_do_not_change_the_draws(hidden):
    rng = np.random.default_rng(10)
    start = rng.integers(3, size=(257, 301), dtype=np.uint8)
    before, emission = start.copy(), rng.normal(size=(257, 301, 3)) if hidden else None
    options = {"sweeps": 3, "log_emission": emission, "boundary": "periodic", "return_pairs": True}
    one, three = (potts_sweep(start, 3, 1.0, threads=t, rng=11, **options) for t in (1, 3))
    assert (one[0] == three[0]).all()
    assert (one[1] == three[1]).all()
    assert (one[0] != potts_sweep(start, 3, 1.0, rng=12, **options)[0]).any()
    assert (start == before).all()


@given(lattices())
def test_no_sweeps_give_the_labels_back(lattice):
    shape, options = lattice
    start = np.random.default_rng(13).integers(255, size=shape)
    expected = start if options["mask"] is None else np.where(options["mask"], start, 255)
    assert (potts_sweep(start, 255, 1.0, sweeps=0, **options) == expected).all()


def test_nothing_to_do():
    assert potts_sweep(np.zeros((0, 4), int), 2, 1.0).shape == (0, 4)
    start = np.arange(12).reshape(3, 4).T
    assert (potts_sweep(start, 12, 1.0, sweeps=0) == start).all()
    assert (
        potts_sweep(start, 12, 1.0, sweeps=0, mask=start > 0)[start > 0] == start[start > 0]
    ).all()
    nothing = {"mask": start < 0, "log_emission": np.full((4, 3, 2), np.nan)}
    assert (potts_sweep(start, 2, 1.0, **nothing) == 255).all()


def test_ctrl_c_ends_a_long_call():
    threading.Timer(0.05, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        potts_sweep(np.zeros((64, 64), int), 2, 1.0, sweeps=10**12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"labels": [[0, 2]]}, r"labels\[0, 1\] is 2"),
        ({"labels": [[-1, 0]]}, "from 0 to 1"),
        ({"labels": [[0, 256]]}, "from 0 to 1"),
        ({"labels": [[0, 0.5]]}, "whole"),
        ({"labels": [0, 1]}, "single row"),
        ({"labels": [[[0]]]}, "neighbours=6"),
        ({"neighbours": 6}, "3 axes"),
        ({"neighbours": 5}, "neighbours must be one of"),
        ({"beta": np.nan}, "beta must be finite"),
        ({"beta": np.inf}, "beta must be finite"),
        ({"beta": 1e308}, "at most 1e100"),
        ({"beta": -1, "method": "swendsen-wang"}, "not be negative"),
        ({"method": "wolff"}, "method"),
        ({"boundary": "torus"}, "boundary"),
        ({"sweeps": -1}, "sweeps"),
        ({"mask": [[True], [True]]}, "mask must have the image's shape"),
        ({"mask": [[0, 0.5]]}, "True or False"),
        ({"log_emission": np.zeros((2, 2))}, r"shape \(1, 2, 2\)"),
        ({"log_emission": [[[0, 0], [0, np.nan]]]}, "pixel 1 has NaN"),
        ({"log_emission": [[[-np.inf, -np.inf], [0, 0]]]}, "pixel 0 is all -inf"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ValueError, match=message):
        potts_sweep(**{"labels": [[0, 1]], "k": 2, "beta": 1.0, **change})
