"""Richardson and Green's (1997) Table 1, and Papastamoulis's (2010) Table 3.3."""

import numpy as np
import pytest

import fastmcmc as fm

pytestmark = pytest.mark.filterwarnings(
    "ignore::fastmcmc.ConvergenceWarning", "ignore::fastmcmc.PivotWarning"
)

GALAXY = fm.datasets.load("galaxy")
# For k = 2, ..., 10: the published row, that of an independent implementation, and its acceptance
# of split or combine, and of birth or death.
ROWS = {
    "galaxy": (
        [0.000, 0.061, 0.128, 0.182, 0.199, 0.160, 0.109, 0.071, 0.040],
        [0.000, 0.065, 0.141, 0.190, 0.193, 0.156, 0.107, 0.066, 0.038],
        (0.106, 0.177),
    ),
    "enzyme": (
        [0.024, 0.290, 0.317, 0.206, 0.095, 0.041, 0.017, 0.007, 0.002],
        [0.024, 0.288, 0.326, 0.206, 0.092, 0.038, 0.016, 0.006, 0.002],
        (0.075, 0.044),
    ),
    "acidity": (
        [0.082, 0.244, 0.236, 0.172, 0.118, 0.069, 0.037, 0.020, 0.011],
        [0.076, 0.239, 0.239, 0.181, 0.119, 0.068, 0.037, 0.019, 0.010],
        (0.139, 0.075),
    ),
}
PERCENT = {
    "1221": 6.02, "1121": 3.76, "11221": 3.63, "1211": 3.60, "11121": 2.92, "12211": 2.78,
    "1111": 2.72, "11211": 2.66, "11111": 2.42, "12111": 2.31, "112211": 2.27, "111": 2.15,
}  # fmt: skip


@pytest.mark.parametrize(
    "name",
    ["galaxy", *(pytest.param(name, marks=pytest.mark.verify) for name in ("enzyme", "acidity"))],
)
def test_table_one(name, shared):
    y = GALAXY if name == "galaxy" else np.loadtxt(shared(f"data/{name}.csv"), skiprows=1)
    fit = fm.ReversibleJumpMixture().sample(y, draws=12_500, thin=10, rng=1, threads=1)
    published, repeated, (splits, births) = ROWS[name]
    found = [fit.k_probabilities[k] for k in range(2, 11)]
    np.testing.assert_allclose(found, published, atol=0.03)
    np.testing.assert_allclose(found, repeated, atol=0.02)
    rates = {"split": splits, "combine": splits, "birth": births, "death": births}
    assert fit.acceptance_rates == pytest.approx(rates, abs=0.01)


@pytest.mark.verify
@pytest.mark.parametrize("unit", [1, 1000])
def test_table_three_three(unit):
    model = fm.ReversibleJumpMixture(9, common_means=True)
    fit = model.sample(GALAXY * unit, draws=25_000, thin=10, rng=unit, threads=1)
    found = {c: 100 * fit.pattern_probabilities[tuple(map(int, c))] for c in PERCENT}
    assert found == pytest.approx(PERCENT, abs=0.5)
    means = {
        name: fit.given("1221")[name].mean(axis=(0, 1)) for name in ("mean", "variance", "weight")
    }
    expected = [9.67, 19.87, 19.87, 22.81, 22.81, 32.78]
    np.testing.assert_allclose(means["mean"] / unit, expected, atol=0.1)
    expected = [0.697, 0.695, 3.60, 1.37, 6.14, 2.51]
    np.testing.assert_allclose(means["variance"] / unit**2, expected, rtol=0.12)
    expected = [0.091, 0.237, 0.166, 0.177, 0.280, 0.049]
    np.testing.assert_allclose(means["weight"], expected, atol=0.01)


@pytest.mark.parametrize("common_means", [False, True])
def test_units_change_nothing(common_means):
    model = fm.ReversibleJumpMixture(common_means=common_means)
    small, large = (model.sample(GALAXY * unit, rng=2) for unit in (1, 1000))
    assert small.k_probabilities == large.k_probabilities
    assert small.pattern_probabilities == large.pattern_probabilities
    np.testing.assert_allclose(small.given(5)["mean"] * 1000, large.given(5)["mean"], rtol=1e-4)
