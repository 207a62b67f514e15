import functools
import json

import numpy as np
import pytest
from hmm_twins import (
    assert_path_frequencies,
    left_to_right,
    log_joint,
    random_chain,
    recursions,
    stationary,
    sticky,
)
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from fastmcmc import kernels

ALL = [kernels.ffbs, kernels.forward, kernels.smooth, kernels.viterbi]
HALF = [0.5, 0.5]


def assert_like_twin(*chain, lengths=None):
    filtered, smoothed, terms, best = recursions(*chain, lengths)
    for kernel, expected in ((kernels.forward, filtered), (kernels.smooth, smoothed)):
        laws, log_likelihood = kernel(*chain, lengths=lengths)
        assert_allclose(laws, expected, rtol=1e-8, atol=1e-100)
        assert log_likelihood == pytest.approx(terms.sum(), rel=1e-11, abs=1e-11)
    path, score = kernels.viterbi(*chain, lengths=lengths)
    assert_allclose([score, log_joint(path, *chain, lengths)], best, rtol=1e-12, atol=1e-12)
    path, log_likelihood = kernels.ffbs(*chain, lengths=lengths, rng=0)
    assert np.isfinite(log_joint(path, *chain, lengths))
    assert log_likelihood == pytest.approx(terms.sum(), rel=1e-11, abs=1e-11)


# Around the end of a tile, for each number of states that has its own loops.
SIZES = {1: 9, 2: 257, 3: 255, 4: 256, 5: 205, 6: 171, 7: 1, 8: 129, 9: 40, 17: 62, 33: 33, 255: 5}


@pytest.mark.parametrize(("k", "n"), SIZES.items())
def test_recursions_match_the_twin(simd, n, k):
    assert_like_twin(*random_chain(np.random.default_rng(n), n, k))


@given(st.integers(0, 2**32), st.integers(2, 7), st.sampled_from([0.1, 30, 2000]))
def test_zeros_and_extreme_emissions_lose_no_state(seed, k, spread):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(1, 12, 4)
    log_emission, transition, initial = random_chain(rng, lengths.sum(), k, spread)
    # State 0 stays possible throughout.
    for array, nothing in ((log_emission, -np.inf), (transition, 0), (initial, 0)):
        array[..., 1:][rng.random(array[..., 1:].shape) < 0.3] = nothing
    transition[1:, 0] *= rng.choice([0, 1e-200, 1], k - 1)
    transition += np.diag(1 - transition.sum(axis=1)).clip(0)
    assert_like_twin(log_emission, transition.clip(0, 1), initial / initial.sum(), lengths=lengths)


def test_a_state_that_fades_slowly_can_come_back(simd):
    log_emission = np.repeat([[-3.0, 0, -1], [0, -4, -4]], 300, axis=0)
    chain = log_emission, left_to_right(3, 0.01), [1, 0, 0]
    assert_like_twin(*chain)
    assert kernels.smooth(*chain)[0][300, 0] > 0.99


@pytest.mark.parametrize("faint", [0, 900])
def test_path_frequencies_match_enumeration(simd, faint):
    log_emission, transition, initial = random_chain(np.random.default_rng(1), 5, 3, 0.7)
    transition[0], transition[1] = [0.6, 0.4, 0], [0.3, 0.7, 0]
    log_emission[:2, 2] += [-faint, faint]
    copies = 40_000
    drawn, _ = kernels.ffbs(
        np.tile(log_emission, (copies, 1)), transition, initial, lengths=[5] * copies, rng=2
    )
    assert_path_frequencies(drawn.reshape(copies, 5), log_emission, transition, initial)


def test_hmmlearn_agrees(shared, simd):
    cases = json.loads(shared("oracles/hmmlearn.json").read_text())["cases"]
    for case in cases.values():
        y = np.array(case["y"])[:, None]
        if "rates" in case:
            log_emission = stats.poisson.logpmf(y, case["rates"])
        else:
            log_emission = stats.norm.logpdf(y, case["means"], np.sqrt(case["variances"]))
        chain = log_emission, case["transition"], case["start"]
        smoothed, log_likelihood = kernels.smooth(*chain, lengths=case["lengths"])
        path, score = kernels.viterbi(*chain, lengths=case["lengths"])
        assert_allclose(smoothed, case["smoothed"], rtol=0, atol=1e-10)
        assert_allclose(
            [log_likelihood, score], [case["loglik"], case["viterbi_logprob"]], rtol=0, atol=1e-8
        )
        assert path.tolist() == case["viterbi"]


def test_likelihood_of_the_lamb_data(shared):
    y = np.loadtxt(shared("data/lamb.csv"), skiprows=1)[:, None]
    transition = np.array([[0.939, 0.043, 0.018], [0.046, 0.942, 0.012], [0.162, 0.123, 0.715]])
    log_emission = stats.poisson.logpmf(y, [0.07, 0.49, 3.11])
    value = kernels.forward(log_emission, transition, stationary(transition))[1]
    assert value == pytest.approx(-168.27156588, abs=1e-7)


def test_the_less_likely_start_wins_later():
    chain = [[0, -800], [-900, 0]], np.eye(2), HALF
    for kernel in ALL:
        assert kernel(*chain)[1] == pytest.approx(-800 - np.log(2), abs=1e-10)
    assert all(kernels.ffbs(*chain, rng=seed)[0].tolist() == [1, 1] for seed in range(50))


def test_offsets_change_only_the_likelihood():
    log_emission, *rest = random_chain(np.random.default_rng(3), 50, 3)
    log_emission = np.round(log_emission * 8) / 8
    assert_allclose(
        kernels.smooth(log_emission - 1e14, *rest)[0], kernels.smooth(log_emission, *rest)[0]
    )


@pytest.mark.parametrize("k", [1, 2, 3, 5, 9, 17])
@pytest.mark.parametrize(("rows", "offset"), [(slice(None), -1e14), ([0, 10, 41], -5e17)])
def test_offsets_leave_the_best_path_alone(simd, k, rows, offset):
    log_emission, *rest = random_chain(np.random.default_rng(k), 80, k)
    offsets, lengths = np.zeros((80, 1)), [40, 1, 39]
    offsets[rows] = offset
    shifted = log_emission + offsets
    path, score = kernels.viterbi(shifted, *rest, lengths=lengths)
    best = recursions(shifted - offsets, *rest, lengths)[3]
    assert log_joint(path, shifted - offsets, *rest, lengths) == pytest.approx(best, rel=1e-12)
    assert score == pytest.approx(best + offsets.sum(), rel=1e-14)


@functools.cache
def long_chain(k, kind):
    """Long enough for Viterbi to put stretches of time in the widest vector's lanes, twice."""
    rng = np.random.default_rng(k)
    log_emission, transition = rng.normal(size=(4500, k)), sticky(k, 0.9)
    if kind == "paths merge late":
        log_emission *= 0.3
    elif kind == "paths merge but for one spell":
        log_emission[200:700] *= 0.01
    elif kind == "paths never merge":
        transition = np.eye(k)
    elif kind == "impossible states":
        log_emission[np.arange(0, 4500, 7), rng.integers(k, size=643)] = -np.inf
    chain = log_emission, transition, np.ones(k) / k
    return chain, recursions(*chain, [4400, 100])[3]


@pytest.mark.parametrize(
    "kind",
    [
        "ordinary",
        "paths merge late",
        "paths merge but for one spell",
        "paths never merge",
        "impossible states",
    ],
)
@pytest.mark.parametrize("k", [2, 3])
def test_the_best_path_crosses_the_seams_between_lanes(simd, k, kind):
    chain, best = long_chain(k, kind)
    path, score = kernels.viterbi(*chain, lengths=[4400, 100])
    assert_allclose([score, log_joint(path, *chain, [4400, 100])], best, rtol=0, atol=1e-8)


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("row", [1, 280, 500, 1090, 2100])
def test_no_lane_hides_an_invalid_emission(simd, row, value):
    (log_emission, *rest), _ = long_chain(3, "ordinary")
    log_emission = log_emission.copy()
    log_emission[row, 1] = value
    with pytest.raises(ValueError, match=f"row {row} has"):
        kernels.viterbi(log_emission, *rest)


def test_the_best_path_outlives_a_forced_outlier(simd):
    log_emission = [[0, -5e17], [0, 1], [1, 0], [0, 1]]
    assert kernels.viterbi(log_emission, [HALF, HALF], [0, 1])[0].tolist() == [1, 1, 0, 1]


def test_impossible_data_are_located():
    log_emission = np.zeros((7, 2))
    log_emission[3, 0] = log_emission[4, 1] = -np.inf
    chain, lengths = (log_emission, np.eye(2), HALF), [2, 4, 1]
    filtered, log_likelihood = kernels.forward(*chain, lengths=lengths)
    assert log_likelihood == -np.inf
    assert filtered.sum(axis=1).tolist() == [1, 1, 1, 1, 0, 0, 1]
    for kernel in (kernels.ffbs, kernels.smooth, kernels.viterbi):
        with pytest.raises(ValueError, match="sequence 1, step 2"):
            kernel(*chain, lengths=lengths)
    log_emission[:] = -np.inf
    assert kernels.forward(*chain)[1] == -np.inf


@pytest.mark.parametrize("kernel", ALL)
def test_no_rows_give_empty_results(kernel):
    result, value = kernel(np.empty((0, 2)), np.eye(2), HALF)
    assert (len(result), value) == (0, 0)


@pytest.mark.parametrize("kernel", ALL)
@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"lengths": [3, 0]}, "lengths must be positive"),
        ({"lengths": [4, -1]}, "lengths must be positive"),
        ({"lengths": [1, 1]}, "lengths must sum to the 3"),
        ({"lengths": [3, 3]}, "lengths must sum to the 3"),
        ({"transition": [[0.5, 0.4], HALF]}, "transition must sum to 1 in each row"),
        ({"transition": [[1.5, -0.5], HALF]}, "transition must be from 0 to 1"),
        ({"transition": np.eye(3)}, r"transition must have shape \(2, 2\)"),
        ({"initial": [0.5, 0.6]}, "initial must sum to 1"),
        ({"initial": [np.nan, 1]}, "initial must be from 0 to 1"),
        ({"log_emission": [0, 0]}, r"shape \(n, k\)"),
        ({"log_emission": [[0, 0], [0, np.nan]]}, "row 1 has nan"),
        ({"log_emission": [[0, 0], [np.inf, 0]] * 20}, "row 1 has inf"),
    ],
)
def test_bad_input_is_refused(kernel, change, words):
    good = {"log_emission": np.zeros((3, 2)), "transition": np.eye(2), "initial": HALF}
    with pytest.raises(ValueError, match=words):
        kernel(**good | change)
