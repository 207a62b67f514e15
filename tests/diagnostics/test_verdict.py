import numpy as np
import pytest
from diagnostics_twins import ar1
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fastmcmc.diagnostics import verdict
from fastmcmc.diagnostics._labels import checked_axes, label_free

AXES = {"mean": 1, "variance": 1}


def components(seed=0, phi=0.3, draws=1000):
    noise = ar1(seed, phi, (4, draws, 6)) / 10
    return {"mean": noise[..., :3] + [0, 3, 6], "variance": noise[..., 3:] + [1, 2, 4]}


@pytest.mark.parametrize("seed", range(5))
def test_sound_chains_converge(seed):
    found = verdict(components(seed) | {"fixed": np.ones((4, 1000))}, component_axes=AXES)
    assert found
    assert "not judged: fixed" in str(found)


def test_chains_that_differ_only_in_labels():
    draws = components()
    for values in draws.values():
        values[2] = values[2][:, [1, 2, 0]]
    found = verdict(draws, component_axes=AXES)
    assert (found.status, bool(found)) == ("labels", False)
    assert found.label_free_rhat < 1.01 < 1.3 < found.rhat
    assert "Relabel" in found.advice
    assert verdict(draws).status == "modes"


def test_labels_that_switch_at_every_draw_are_caught_though_r_hat_is_one():
    order = np.random.default_rng(0).random((4, 1000, 3)).argsort()
    draws = {name: np.take_along_axis(v, order, axis=2) for name, v in components().items()}
    found = verdict(draws, component_axes=AXES)
    assert (found.status, found.rhat < 1.01) == ("labels", True)


def test_components_that_overlap_in_one_parameter_are_not_switching():
    draws = components()
    draws["mean"] -= [0, 3, 6]
    assert verdict(draws, component_axes=AXES)


def test_different_modes_outrank_different_labels():
    draws = components()
    draws["mean"][1, :, 1] += 1
    for values in draws.values():
        values[2] = values[2][:, ::-1]
    found = verdict(draws, component_axes=AXES)
    assert found.status == "modes"
    assert "Relabelling cannot fix this" in found.advice


def test_the_same_values_paired_differently_are_different_modes():
    draws = components()
    draws["variance"][3] = draws["variance"][3][:, ::-1]
    assert verdict(draws, component_axes=AXES).status == "modes"


@given(st.integers(0, 2**32))
def test_label_free_quantities_ignore_any_permutation(seed):
    rng = np.random.default_rng(seed)
    draws = {"a": rng.random((1, 5, 3, 2)), "transition": rng.random((1, 5, 3, 3))}
    axes, order = checked_axes(draws, {"a": 1, "transition": 2}), rng.permutation(3)
    permuted = {
        "a": draws["a"][:, :, order],
        "transition": draws["transition"][..., order, :][..., order],
    }
    for name, values in label_free(permuted, axes).items():
        assert_allclose(values, label_free(draws, axes)[name], atol=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_slow_chains_are_not_called_modes(seed):
    assert verdict(components(seed, 0.995), component_axes=AXES).status == "drifting"
    assert verdict(components(seed, 0.85), component_axes=AXES).status == "short"
    assert verdict(ar1(seed, 0, (4, 500)) + np.linspace(0, 2, 500)).status == "drifting"


def test_stuck_and_undefined():
    x = ar1(0, 0.3, (4, 1000))
    x[2] = 0.7
    assert "Chain 2 is stuck" in str(verdict(x))
    assert verdict(np.repeat([[1.0], [2.0]], 50, axis=1)).status == "stuck"
    assert verdict(np.ones((4, 100))).status == verdict(x[:, :5]).status == "undefined"
    rare = np.zeros((4, 1000))
    rare[:2, ::300] = 1
    assert verdict(rare).status == "converged"
    assert "one chain cannot reveal" in verdict(x[0]).advice


@pytest.mark.parametrize(
    ("axes", "words"),
    [({"mu": 1}, "one of 'mean', 'variance'"), ({"mean": 2}, "from 0 to 1, got 2")],
)
def test_bad_axes(axes, words):
    with pytest.raises(ValueError, match=words):
        verdict(components(), component_axes=axes)
