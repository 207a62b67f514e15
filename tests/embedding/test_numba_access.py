"""Each function here is run as it is and compiled, and the two must agree."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_equal

import fastmcmc as fm

numba = pytest.importorskip("numba")
fm.kernels.register_with_numba()

RANDOM = np.random.default_rng(0)
WEIGHTS = RANDOM.normal(size=(60, 3))
TRANSITION = 0.1 + 0.7 * np.eye(3)
IMAGE = RANDOM.integers(3, size=(6, 10))


def agrees(function, *arguments):
    compiled = numba.njit(function)
    assert_equal(compiled(*arguments), function(*arguments))
    return compiled


def test_allocate():
    compiled = agrees(lambda rows, seed: fm.kernels.allocate(rows, rng=seed), WEIGHTS, 1)
    with pytest.raises(ValueError, match="row 0 has NaN"):
        compiled(WEIGHTS * np.nan, 1)
    with pytest.raises(ValueError, match="rng must be a non-negative integer, got -1"):
        compiled(WEIGHTS, -1)
    with pytest.raises(numba.TypingError, match="log_weights must be an array of numbers with 2"):
        compiled(WEIGHTS[0], 1)


def test_ffbs():
    def draw(rows, transition):
        return fm.kernels.ffbs(rows, transition, transition[0], rng=2)

    compiled = agrees(draw, WEIGHTS, TRANSITION)
    with pytest.raises(ValueError, match=r"transition must have shape \(3, 3\)"):
        compiled(WEIGHTS, np.eye(2))


@pytest.mark.verify
def test_potts_sweep():
    compiled = agrees(lambda image: fm.kernels.potts_sweep(image, 3, 0.7, rng=3), IMAGE)
    with pytest.raises(ValueError, match="labels must be from 0 to 2, got 256"):
        compiled(np.full_like(IMAGE, 256))


def test_assign():
    compiled = agrees(lambda cost: fm.kernels.assign(cost, maximize=True), WEIGHTS.reshape(6, 5, 6))
    for shape in [(2, 0, 3), (2, 3, 0), (0, 3, 3)]:
        assert_equal(compiled(np.empty(shape)), fm.kernels.assign(np.empty(shape)))


@pytest.mark.verify
def test_generators_and_fresh_seeds():
    def twice(rng):
        return fm.kernels.allocate(WEIGHTS, rng=rng), fm.kernels.allocate(WEIGHTS, rng=rng)

    compiled = numba.njit(twice)
    assert_equal(compiled(np.random.default_rng(4)), twice(np.random.default_rng(4)))
    assert_equal(compiled(np.uint64(2**64 - 1)), twice(2**64 - 1))
    assert not np.array_equal(*compiled(None))


@pytest.mark.verify
def test_other_types_and_layouts():
    agrees(lambda rows: fm.kernels.allocate(rows, rng=1), np.asfortranarray(WEIGHTS, np.float32))
    agrees(lambda rows: fm.kernels.allocate(rows[::2, ::-1] * 2, rng=1), WEIGHTS)
    agrees(lambda cost: fm.kernels.assign(cost.T), 2**62 + IMAGE)


@pytest.mark.verify
def test_the_other_recursions():
    def recursions(rows, transition, lengths):
        return (
            fm.kernels.forward(rows, transition, transition[0], lengths=lengths),
            fm.kernels.smooth(rows, transition, transition[0], lengths=lengths),
            fm.kernels.viterbi(rows, transition, transition[0], lengths=lengths),
        )

    compiled = agrees(recursions, WEIGHTS, TRANSITION, np.array([20, 40], np.int32))
    for lengths, words in [([20, 41], "must sum to"), ([-1, 61], "positive"), ([], "positive")]:
        with pytest.raises(ValueError, match=words):
            compiled(WEIGHTS, TRANSITION, np.array(lengths, np.int32))


@pytest.mark.verify
def test_every_option_of_potts_sweep():
    def sweep(image, emission, mask, sweeps, neighbours, boundary, method, threads):
        return fm.kernels.potts_sweep(
            image, 3, 1, sweeps=sweeps, log_emission=emission, neighbours=neighbours,
            boundary=boundary, method=method, mask=mask, threads=threads, rng=5,
        )  # fmt: skip

    mask = np.arange(60).reshape(6, 10) % 7 > 0
    image = np.where(mask, IMAGE, -1)
    sound = [image, WEIGHTS.reshape(6, 10, 3), mask, 4, 8, "periodic", "swendsen-wang", 2]
    compiled = agrees(sweep, *sound)
    wrong = [
        (1, WEIGHTS.reshape(10, 6, 3), "log_emission"),
        (2, mask[1:], "mask"),
        (3, -1, "sweeps"),
        (4, 2**32 + 4, "neighbours"),
        (4, 6, "neighbours"),
        (5, "wrap", "boundary"),
        (6, "wolff", "method"),
        (7, 0, "threads"),
    ]
    for place, value, words in wrong:
        with pytest.raises(ValueError, match=words):
            compiled(*sound[:place], value, *sound[place + 1 :])


@pytest.mark.verify
def test_compiled_code_is_cached_on_disk(tmp_path):
    script = tmp_path / "cached.py"
    script.write_text(
        "import numba, numpy as np, fastmcmc as fm\n"
        "fm.kernels.register_with_numba()\n"
        "@numba.njit(cache=True, nogil=True)\n"
        "def solve(cost): return fm.kernels.assign(cost)\n"
        "print(solve(np.eye(2)), len(solve.stats.cache_hits))\n"
    )
    runs = [subprocess.check_output([sys.executable, script], text=True) for _ in range(2)]
    assert runs == ["[1 0] 0\n", "[1 0] 1\n"]
