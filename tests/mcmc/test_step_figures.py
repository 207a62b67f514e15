"""Acceptance rates, correlations and variances that are known in closed form."""

import ctypes

import numpy as np
import pytest
from helpers import assert_mean
from mcmc_targets import (
    Exponential,
    Normal,
    assert_independent_mean,
    assert_moments,
    autocovariance,
    moved,
    standard_normal,
)
from scipy import LowLevelCallable, stats

import fastmcmc as fm
from fastmcmc import mcmc


def run(step, start=0.0, draws=50_000, burn=200, **settings):
    return mcmc.sample(step, start, draws=draws, burn=burn, rng=1, **settings)


def exponential(x):
    return -x[0] if x[0] >= 0 else -np.inf


@pytest.mark.parametrize(("scale", "rate"), [(2.4, 0.442284), (0.5, 2 / np.pi * np.arctan(4))])
def test_random_walk_acceptance(compiled, scale, rate):
    fit = run(mcmc.RandomWalk(compiled.normal, scale))
    assert_mean(moved(fit), rate)
    np.testing.assert_allclose(fit.acceptance_rate, moved(fit).mean(axis=1), atol=1e-4)


@pytest.mark.parametrize(
    ("noise", "law", "statistic"),
    [
        ("normal", stats.norm(), lambda w: w[:, 0]),
        ("uniform", stats.uniform(-1, 2), lambda w: w[:, 1]),
        ("t", stats.f(2, 4), lambda w: (w**2).mean(axis=1)),
        ("ball", stats.uniform(), lambda w: (w**2).sum(axis=1)),
    ],
)
@pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")
def test_noise_has_its_law(noise, law, statistic):
    covariance = np.array([[4.0, 1], [1, 2]])
    step = mcmc.RandomWalk(lambda x: 0.0, covariance=covariance, noise=noise)
    steps = np.diff(run(step, [0, 0], 5000, chains=1)["x"][0], axis=0)
    white = np.linalg.solve(np.linalg.cholesky(covariance), steps.T).T
    assert stats.kstest(statistic(white), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(("dimension", "rate"), [(1, 0.44), (20, 0.244)])
def test_tuning_reaches_the_best_acceptance(compiled, dimension, rate):
    fit = run(mcmc.RandomWalk(compiled.normal), np.zeros(dimension), 5000, 5000)
    np.testing.assert_allclose(fit.acceptance_rate, rate, atol=0.05)


def test_tuning_learns_any_units_and_a_strong_correlation():
    def density(x):
        a, b = x[0] * 1e7, x[1] / 1e7 - 30
        return -(a * a - 2 * 0.999 * a * b + b * b) / (2 * (1 - 0.999**2))

    x = run(mcmc.RandomWalk(density), [0, 0], 3000, 2000)["x"] * [1e7, 1e-7]
    assert_moments(x, [0, 30], 1)
    assert fm.diagnostics.ess(x).min() > 0.08 * 12_000


@pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")
def test_tuning_stops_with_the_burn_in():
    """On a flat target, a walk that went on tuning would take ever longer steps."""
    steps = np.diff(run(mcmc.RandomWalk(lambda x: 0.0), [0, 0], 2001, 50, chains=1)["x"][0, :, 0])
    assert stats.ks_2samp(steps[:1000], steps[1000:]).pvalue > 1e-3


@pytest.mark.verify
def test_independence_acceptance_and_rate():
    step = mcmc.Independence(exponential, Exponential(0.4))
    assert_mean(moved(run(step, 1.0, 1500)), 2 * 0.4 / 1.4)
    # From 0, where the weight is greatest, every accepted move is an exact draw.
    still_there = run(step, 0.0, draws=3, burn=0, chains=1500)["x"][..., 0] == 0
    assert_independent_mean(still_there, 0.6 ** np.arange(1, 4))


def test_independence_with_light_tails_sticks_far_out():
    with pytest.warns(fm.ConvergenceWarning, match="accepted none of its 300"):
        run(mcmc.Independence(exponential, Exponential(3)), 10.0, 300, 0, chains=1)


def test_independence_is_tuned_from_a_pilot():
    def target(x):
        return -0.5 * ((x[0] - 50) / 3) ** 2

    step = mcmc.Independence(target, "normal").tuned(run(mcmc.Slice(target), 50, 500), rng=1)
    np.testing.assert_allclose([step.location[0], step.scale[0]], [50, 3], atol=0.3)
    assert run(step, 50, 1000).acceptance_rate.min() > 0.9
    pilot = run(mcmc.Slice(exponential), 1, 500)
    own = mcmc.Independence(exponential, Exponential(0.1)).tuned(pilot, rng=1)
    assert own.scale[0] == pytest.approx(0.1, rel=0.1)
    with pytest.raises(ValueError, match="change its support"):
        mcmc.Independence(exponential, stats.uniform()).tuned(pilot)


def test_autoregression_that_matches_the_target_always_accepts(compiled):
    fit = run(mcmc.Autoregressive(compiled.normal, 0.7))
    assert fit.acceptance_rate.min() == 1
    assert_mean(autocovariance(fit["x"]), 0.7)


@pytest.mark.parametrize("settings", [{}, {"scale": 1.0}, {"lower": -1.5}])
def test_multiplicative_gamma_moments(compiled, settings):
    fit = run(mcmc.Multiplicative(compiled.gamma_density, **settings), [1, 1])
    assert_moments(fit["x"], 1.5, 0.75**0.5)


def test_rejection_under_a_valid_envelope_always_accepts():
    fit = run(mcmc.RejectionMetropolis(standard_normal, Normal(0, 2), log_bound=0), draws=150)
    assert fit.acceptance_rate.min() == 1
    assert_mean(autocovariance(fit["x"]), 0)


def test_langevin_acceptance(compiled):
    fit = run(mcmc.Langevin(compiled.normal, compiled.normal_gradient, 1.0))
    assert_mean(moved(fit), 0.921, slack=0.0005)
    assert_moments(fit["x"], 0, 1)
    tuned = run(mcmc.Langevin(compiled.normal, compiled.normal_gradient), np.zeros(8), 3000, 3000)
    np.testing.assert_allclose(tuned.acceptance_rate, 0.574, atol=0.06)


def test_weights_that_depend_on_the_state_are_corrected_for(compiled):
    walks = [mcmc.RandomWalk(compiled.normal, scale) for scale in (0.2, 3)]
    assert_moments(run(mcmc.Mixture(walks, compiled.uneven_weights))["x"], 0, 1)


@pytest.mark.verify
def test_own_proposal_has_detailed_balance():
    target, proposal = (
        np.array([0.2, 0.3, 0.5]),
        np.array([[0, 0.9, 0.1], [0.3, 0, 0.7], [0.5, 0.5, 0]]),
    )
    step = mcmc.Metropolis(
        lambda x: np.log(target[int(x[0])]),
        lambda x, rng: proposal[int(x[0])].cumsum().searchsorted(rng.random()),
        lambda old, new: np.log(proposal[int(old[0]), int(new[0])]),
    )
    x = run(step, draws=2000)["x"][..., 0]
    flow = np.minimum(target[:, None] * proposal, (target[:, None] * proposal).T)
    flow += np.diag(target - flow.sum(axis=1))
    assert_mean((3 * x[:, :-1] + x[:, 1:])[..., None] == np.arange(9), flow.ravel(), slack=1e-12)


@pytest.mark.verify
def test_gibbs_on_a_bivariate_normal_is_an_autoregression():
    blocks = [
        mcmc.Conditional(lambda x, rng, i=i: rng.normal(0.8 * x[1 - i], 0.6), i) for i in (0, 1)
    ]
    fit = run(mcmc.Gibbs(blocks), [0, 0], 8000)
    x = fit["x"][..., 0]
    assert_mean(autocovariance(x), 0.64)
    assert_mean(autocovariance(x, 2), 0.64**2)
    assert x.size / fm.diagnostics.ess(x) == pytest.approx(4.5556, rel=0.15)
    assert fit.acceptance_rate.tolist() == [1] * 4


def visits(scan, iterations, **settings):
    seen = []
    blocks = [lambda x, rng, i=i: seen.append(i) or x for i in range(3)]
    run(mcmc.Gibbs(blocks, scan, **settings), draws=iterations, burn=0, chains=1)
    return np.reshape(seen, (iterations, -1))


def test_scans_visit_in_their_order():
    assert visits("systematic", 1, repeats=2).tolist() == [[0, 1, 2, 0, 1, 2]]
    assert visits("forward-backward", 2).tolist() == [[0, 1, 2, 1, 0]] * 2
    assert_independent_mean(visits("random", 3000) == [0, 1, 2], 1 / 3)
    assert_independent_mean(visits("random", 3000, weights=[2, 3, 5]) == [0, 1, 2], [0.2, 0.3, 0.5])
    orders = np.array([[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]])
    for weights in None, [2, 3, 5]:
        p = (np.array(weights or [1, 1, 1]) / sum(weights or [3]))[orders]
        taken = (visits("permutation", 3000, weights=weights)[:, None] == orders).all(axis=-1)
        assert_independent_mean(taken, p[:, 0] * p[:, 1] / (1 - p[:, 0]))


@pytest.mark.verify
@pytest.mark.parametrize(
    ("scan", "reversible"),
    [("systematic", False), ("forward-backward", True), ("permutation", True), ("random", True)],
)
def test_which_scans_are_reversible(scan, reversible):
    blocks = [
        mcmc.Conditional(lambda x, rng, i=i: rng.normal(0.8 * x[1 - i], 0.6), i) for i in (0, 1)
    ]
    x = run(mcmc.Gibbs(blocks, scan), [0, 0], 1500)["x"]
    asymmetry = x[:, :-1, 1] * x[:, 1:, 0] - x[:, :-1, 0] * x[:, 1:, 1]
    assert_mean(asymmetry, 0 if reversible else 0.8 - 0.8**3)


@pytest.mark.parametrize(
    "form", ["stepping out", pytest.param("product", marks=pytest.mark.verify)]
)
def test_slice_correlations(compiled, form):
    if form == "product":
        step = mcmc.ProductSlice(
            standard_normal, lambda x, level, rng: rng.uniform(-1, 1) * (-2 * level) ** 0.5
        )
        x = run(step, draws=1500)["x"]
    else:
        x = run(mcmc.Slice(compiled.normal))["x"]
    assert_moments(x, 0, 1)
    assert_mean(autocovariance(x), 0)
    assert_mean(autocovariance(x**2 - 1) / 2, 1 / 3)


@pytest.mark.parametrize("sd", [1e-12, 1e12])
def test_slice_finds_its_width(compiled, sd):
    held = ctypes.c_double(sd)
    density = LowLevelCallable(compiled.normal, ctypes.cast(ctypes.pointer(held), ctypes.c_void_p))
    assert_moments(run(mcmc.Slice(density), draws=2000)["x"] / sd, 0, 1)


def test_metropolised_gibbs_has_the_smaller_variance():
    p, h = np.array([0.2, 0.3, 0.5]), np.arange(3) - 1.3
    x = run(mcmc.MetropolisedGibbs(lambda x: 10 * p), draws=1000)["x"][..., 0]
    matrix = np.minimum(p / (1 - p[:, None]), p / (1 - p)) * (1 - np.eye(3))
    matrix += np.diag(1 - matrix.sum(axis=1))
    pairs = (3 * x[:, :-1] + x[:, 1:])[..., None] == np.arange(9)
    assert_mean(pairs, (p[:, None] * matrix).ravel(), slack=1e-12)
    variance = 2 * (p * h) @ np.linalg.solve(np.eye(3) - matrix + p, h) - p @ h**2
    assert (variance, p @ h**2) == pytest.approx((0.335231, 0.61), abs=1e-6)
    assert fm.diagnostics.mcse(x) ** 2 * x.size == pytest.approx(variance, rel=0.2)


@pytest.mark.verify
def test_numba_and_python_densities_give_the_same_chain():
    import numba
    from numba import types

    @numba.cfunc(types.float64(types.intc, types.CPointer(types.float64), types.voidptr))
    def density(d, x, data):
        return -abs(x[0]) - abs(x[d - 1])

    python = run(mcmc.RandomWalk(lambda x: -abs(x[0]) - abs(x[1])), [1, 1], 200)
    for form in density, LowLevelCallable(density.ctypes):
        np.testing.assert_array_equal(run(mcmc.RandomWalk(form), [1, 1], 200)["x"], python["x"])
    wrong = numba.cfunc("float64(float64)")(lambda x: x)
    with pytest.raises(mcmc.SignatureError, match=r"got double \(double\)"):
        mcmc.RandomWalk(wrong)


def test_steps_with_one_density_call_it_once_per_proposal():
    calls = []
    run(
        mcmc.Componentwise(lambda x: calls.append(1) or standard_normal(x)),
        np.zeros(3),
        10,
        5,
        chains=1,
    )
    assert len(calls) == 1 + 3 * 15


def test_named_states_keep_their_shapes():
    def density(state):
        return -0.5 * ((state["a"] - 5) ** 2 + (state["b"] ** 2).sum())

    def gradient(state):
        return {"a": 5 - state["a"], "b": -state["b"]}

    step = mcmc.Cycle(
        [mcmc.RandomWalk(density, on="a"), mcmc.Langevin(density, gradient, on=["b"])]
    )
    starts = [{"a": 0, "b": np.zeros((2, 3))}, {"b": np.ones((2, 3)), "a": 9}]
    fit = run(step, starts, 500, chains=2)
    assert (fit.names, fit["a"].shape, fit["b"].shape) == (["a", "b"], (2, 500), (2, 500, 2, 3))
    assert_mean(fit["a"], 5)
    assert_mean(fit["b"], 0)
    np.testing.assert_allclose(fit.step_acceptance_rates.mean(axis=1), fit.acceptance_rate)
    assert "b[1" in str(fit.summary())


def test_plots_show_the_draws(compiled, pyplot):
    fit = run(mcmc.Slice(compiled.normal), [0, 0], 50)
    np.testing.assert_array_equal(fit.plot().axes[1].lines[2].get_ydata(), fit["x"][2, :, 1])
    points = run(mcmc.HardCore(50, 0.1), None, 50)
    shown = points.plot().axes[0].collections[0].get_offsets()
    np.testing.assert_array_equal(shown, points.last_patterns[0])


def test_langevin_keeps_its_gradient_until_another_step_moves():
    asked = []
    langevin = mcmc.Langevin(standard_normal, lambda x: asked.append(x[0]) or -x, 1.0)
    run(langevin, draws=20, burn=0, chains=1)
    assert len(asked) == 1 + 20
    asked.clear()
    run(mcmc.Cycle([lambda x, rng: 5.0, langevin]), draws=20, burn=0, chains=1)
    assert asked[::2] == [5.0] * 20


def test_slice_widths_stay_small_where_nothing_can_move():
    calls = []
    run(mcmc.Slice(lambda x: calls.append(1) or (0 if x[0] == 1 else -np.inf)), 1, 1, 200, chains=1)
    assert len(calls) < 20 * 200
