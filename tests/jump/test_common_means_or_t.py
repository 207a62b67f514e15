import numpy as np
import pytest
from helpers import assert_mean, load_example

pytestmark = pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")

example = load_example("common_means_or_t")


def test_the_map_has_its_inverse_and_jacobian():
    def forward(x):
        return np.concatenate(example.to_normal(x[:4], x[4:8], x[8:10], x[10:]))

    for x in np.random.default_rng(0).uniform(0.1, 0.9, (10, 12)):
        t, u = example.to_t(*np.split(forward(x), 2))
        np.testing.assert_allclose(np.concatenate([*t, u]), x[:10])
        slopes = [(forward(x + step) - forward(x - step)) / 2e-6 for step in 1e-6 * np.eye(12)]
        assert example.log_jacobian(*t, u) == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-6)


@pytest.mark.parametrize("draws", [300, pytest.param(15_000, marks=pytest.mark.verify)])
def test_without_data_the_models_are_equally_likely(draws):
    normal = example.run(draws, np.empty(0))["normal"]
    assert_mean(normal, 0.5)
    assert np.abs(np.diff(normal)).mean() > 0.1


@pytest.mark.verify
def test_galaxy():
    normal = example.run(30_000)["normal"]
    # Papastamoulis (2010), and two chains of 400,000 sweeps of an independent implementation.
    assert normal.mean() == pytest.approx(0.452, abs=0.04)
    assert_mean(normal, 0.477, errors=3)
