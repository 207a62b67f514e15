"""Inputs that slow naive loops down, against our own time on ordinary data, at k = 4.

Densities 14 standard deviations out are subnormal in single precision, and at 38 in double.
"""

import numpy as np
import pytest
from workloads import MODELS, TITLES, UNITS, N, data_for, model_for, sampling

K = 4


def run(structure, y, gap=3.0, relabel="ecr", **settings):
    """Starts at the truth, so that every sweep meets the awkwardness."""
    start = {"mean": gap * np.arange(K), "variance": np.ones(K)}
    model = model_for(structure, K, **settings)
    return sampling(model, y, 15_000_000 // y.size, relabel=relabel, start=start)


@pytest.fixture
def against_ordinary(race):
    def compare(structure, case, awkward, relabel="ecr"):
        race(
            f"{TITLES[structure]}, {case}",
            UNITS[structure],
            ours=awkward,
            peers={"ours, ordinary": run(structure, data_for(structure, K), relabel=relabel)},
            targets={"ours, ordinary": 1 / 1.5},
            rounds=2,
        )

    return compare


@pytest.mark.parametrize("structure", MODELS)
def test_sorted(against_ordinary, structure):
    y = data_for(structure, K)
    against_ordinary(structure, "sorted", run(structure, np.sort(y, None).reshape(y.shape)))


@pytest.mark.parametrize("gap", [14, 38, 10**9])
@pytest.mark.parametrize("structure", MODELS)
def test_far_apart(against_ordinary, structure, gap):
    y = data_for(structure, K, float(gap))
    against_ordinary(structure, f"means {gap:,} apart", run(structure, y, gap))


@pytest.mark.parametrize("tiny", [1e-40, 1e-310])
@pytest.mark.parametrize(("structure", "name"), [("mixture", "weight"), ("hmm", "transition")])
def test_tiny_probabilities(against_ordinary, structure, name, tiny):
    """The last component is all but impossible, and the data have none of it."""
    weight = np.append(np.full(K - 1, 1 / (K - 1)), tiny)
    fixed = {name: weight if name == "weight" else np.tile(weight, (K, 1))}
    awkward = run(structure, data_for(structure, K - 1), relabel=None, fixed=fixed)
    against_ordinary(structure, f"a {name} of {tiny}", awkward, relabel=None)


def test_cycle(against_ordinary):
    """With forbidden moves, only the data can show that the filter forgets its rounding errors."""
    transition = 0.9 * np.eye(K) + 0.1 * np.roll(np.eye(K), 1, axis=1)
    truth = {"mean": 3.0 * np.arange(K), "variance": np.ones(K), "transition": transition}
    y = model_for("hmm", K).simulate(truth, N, rng=1)[0]
    awkward = run("hmm", y, relabel=None, transition_prior=transition > 0)
    against_ordinary("hmm", "states in a cycle", awkward, relabel=None)
