"""The examples, against quadrature, enumeration and closed forms."""

import re
import runpy

import numpy as np
import pytest
from helpers import EXAMPLES, assert_mean, load_example
from mcmc_targets import assert_independent_mean, assert_moments, autocovariance
from scipy import stats

import fastmcmc as fm

# Each statistical test also runs at length under `make verify`.
short_and_long = pytest.mark.parametrize(
    "draws", [250, pytest.param(10_000, marks=pytest.mark.verify)]
)


@pytest.mark.verify
@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.py")))
def test_runs_as_a_script(name, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    printed = capsys.readouterr().out
    assert printed.strip()
    assert not re.search(r"\bnan\b", printed.lower())


@short_and_long
def test_conjugate(draws):
    example, p = load_example("conjugate"), np.linspace(0.1, 0.9, 5)
    np.testing.assert_allclose(
        example.log_jeffreys_prior(p), stats.beta.logpdf(p, 0.5, 0.5) + np.log(np.pi)
    )
    exact = example.conjugate_posterior()
    assert_moments(example.run(draws)["p"], exact.mean(), exact.std())


@short_and_long
def test_pumps_with_alpha_fixed(draws):
    fit = load_example("pumps").fixed_alpha(draws)
    assert_moments(fit["beta"], 2.46903, 0.7129)
    assert_mean(fit["beta"][..., None] < [1.315, 4.088], [0.025, 0.975])
    assert_mean(
        fit["rate"],
        [0.07026, 0.15417, 0.10407, 0.12322, 0.62777, 0.61367, 0.82765, 0.82765, 1.29920, 1.84339],
    )


@pytest.mark.parametrize(
    ("proposal", "acceptance", "draws"),
    [
        ("multiplicative", None, 500),
        pytest.param("multiplicative", None, 10_000, marks=pytest.mark.verify),
        pytest.param("rate alpha", 0.214, 20_000, marks=pytest.mark.verify),
        pytest.param("mean alpha", 0.283, 20_000, marks=pytest.mark.verify),
        pytest.param("independence", 0.275, 5000, marks=pytest.mark.verify),
    ],
)
def test_pumps_with_alpha_free(proposal, acceptance, draws):
    fit = load_example("pumps").free_alpha(proposal, draws)
    assert_mean(fit["alpha"], 0.68671)
    assert_mean(fit["beta"], 0.89781)
    assert_mean(
        fit["rate"],
        [0.05971, 0.10126, 0.08915, 0.11595, 0.60241, 0.60885, 0.89992, 0.89992, 1.59749, 1.99739],
    )
    if acceptance:
        assert_mean(np.diff(fit["alpha"]) != 0, acceptance, slack=0.001)


@short_and_long
@pytest.mark.parametrize(
    ("sampler", "lag_one"), [("plain", 0.093), ("blocked", 0), ("collapsed", 0)]
)
def test_random_effects(sampler, lag_one, draws):
    fit = load_example("random_effects").run(sampler, draws)
    assert_moments(fit["mu"], -0.13296, 0.3288)
    assert_mean(fit["within"], 1.75151)
    assert_mean(fit["between"], 2.07258)
    assert_mean(fit["theta"], [-0.21613, -1.05541, 0.00907, 0.40437, 0.01438, -0.04070])
    assert_mean(autocovariance((fit["mu"] + 0.13296) / 0.3288), lag_one)


@short_and_long
def test_two_stage_regression(draws):
    example, tau = load_example("two_stage_regression"), np.linspace(0.005, 1.5, 300)
    x, y, z = example.X, example.Y, example.Z
    prior = np.eye(4) + 100 * z @ z.T
    marginal = x @ prior @ x.T + np.eye(y.size) / tau[:, None, None]
    solved = np.linalg.solve(marginal, y[None, :, None])[..., 0]
    weights = np.exp(-tau - 0.5 * (solved @ y + np.linalg.slogdet(marginal)[1]))
    weights /= weights.sum()
    fit = example.run(draws)
    assert_mean(fit["tau"], weights @ tau)
    assert_mean(fit["beta"], weights @ solved @ x @ prior)
    assert_mean(fit["eta"], 100 * weights @ solved @ x @ z)


@short_and_long
@pytest.mark.parametrize(("form", "rate"), [("centred", 0.2), ("non_centred", 0.8)])
def test_centring(form, rate, draws):
    example = load_example("centring")
    mu = example.run(getattr(example, form), 4.0, draws)["mu"] - example.Y.mean()
    assert_mean(mu[:, :-1] * (mu[:, 1:] - rate * mu[:, :-1]), 0)


@pytest.mark.parametrize("draws", [200, pytest.param(5000, marks=pytest.mark.verify)])
def test_beta_walk(draws):
    assert_mean(load_example("beta_walk").run(draws)["missing"], (1.4 + 2.7) / 2)


@short_and_long
@pytest.mark.parametrize("imputations", [1, 3])
def test_two_component_mixture(imputations, draws):
    assert_moments(
        load_example("two_component_mixture").run(imputations, draws)["theta"], 2.025463, 0.504270
    )


@pytest.mark.verify
def test_augmentation_has_falling_positive_autocovariances():
    theta = load_example("two_component_mixture").run(1, 20_000)["theta"] - 2.025463
    terms = np.stack([autocovariance(theta, lag)[:, :19_000] for lag in (1, 2, 3)], axis=-1)
    for values in terms, -np.diff(terms):
        assert np.all(values.mean(axis=(0, 1)) > -4 * fm.diagnostics.mcse(values))
    assert terms[..., 0].mean() > 4 * fm.diagnostics.mcse(terms[..., 0])


@pytest.mark.parametrize(
    ("side", "size"), [(4, 4.064830), pytest.param(8, 15.321567, marks=pytest.mark.verify)]
)
def test_hard_core_occupancy(side, size):
    example = load_example("hard_core_and_colourings")
    x = example.sample(side, example.grid_edges(side), example.HARD_CORE, draws=25 * side**2, rng=1)
    assert_mean(x.sum(axis=-1), size)


@pytest.mark.parametrize(
    ("side", "colours", "count", "draws"),
    [
        (3, 3, 246, 100),
        pytest.param(3, 4, 9612, 2000, marks=pytest.mark.verify),
        pytest.param(4, None, 1234, 1000, marks=pytest.mark.verify),
        pytest.param(8, None, 660647962955, 200, marks=pytest.mark.verify),
    ],
)
@pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")
def test_counting(side, colours, count, draws):
    example = load_example("hard_core_and_colourings")
    value, error = example.log_count(
        side, example.colouring(colours) if colours else example.HARD_CORE, draws
    )
    assert abs(value - np.log(count)) < 4 * error < 0.8


def test_cipher():
    example = load_example("cipher")
    assert example.decipher(example.SECRET) == " ".join(example.MESSAGE.split())


def test_travelling_salesman():
    best = load_example("travelling_salesman").run()
    assert sorted(best.x) == list(range(24))
    assert best.log_density == pytest.approx(-24)


@pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")
def test_failure_cases():
    example = load_example("failure_cases")
    lower, upper = example.reducible_gibbs()
    assert lower.max() < 1 < upper.min()
    assert_mean(example.witchs_hat(), 0.5)
    assert example.heavy_tails().min() > 800
    assert_independent_mean(example.escapes(), 2 / 3)
