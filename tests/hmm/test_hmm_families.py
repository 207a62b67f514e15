"""The autoregression and scale families."""

import numpy as np
import pytest
from helpers import assert_mean
from hmm_twins import all_paths, log_joint, stationary, sticky
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import logsumexp

import fastmcmc as fm
from fastmcmc.families import Autoregression, ZeroMeanNormal

pytestmark = pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")

TWO_LAGS = {
    "coef": np.array([[-1, 0.3, 0.4], [2, -0.5, 0.1]]),
    "variance": np.array([0.3, 1.0]),
    "transition": sticky(2, 0.9),
}


def log_densities(model, y, parameters, **data):
    fit = type(model)(model.k, model.family, fixed=parameters).sample(
        y, draws=1, burn=0, chains=1, rng=0, **data
    )
    return next(fit._chains_given(fit._run.data, fit._flat))[0]


@pytest.mark.parametrize("method", ["ffbs", "single-site"])
def test_scale_posterior_matches_quadrature(method):
    model = fm.HMM(2, "scale", transition_prior="flat", method=method)
    y = [0.1, -0.3, 0.2, 2.5, -1.8, 0.4]
    fit = model.sample(y, draws=15_000, chains=2, rng=1, keep_allocations=True)
    z = fit.allocations.astype(int)
    own_scale = np.take_along_axis(fit["scale"], z[..., 3:4], -1)[..., 0]
    found = [np.log(own_scale), np.log(fit["scale_bound"]), z[..., 2] == z[..., 3]]
    assert_mean(np.stack(found, axis=-1), [0.6853, 1.7673, 0.4035])


@pytest.mark.parametrize("method", ["gibbs", "metropolis"])
@pytest.mark.parametrize("y", [[3, -2, 4, 1], [0, 0, 0], [0.4], [0.1, 0, -0.1]])
def test_scale_between_tight_bounds(y, method):
    model = fm.Mixture(1, ZeroMeanNormal(scale_bound=1.5, min_scale=0.2), method=method)
    grid = np.linspace(0.2, 1.5, 20_001)
    density = stats.norm.pdf(np.array(y)[:, None], 0, grid).prod(axis=0)
    fit = model.sample(y, draws=4000, burn=200, chains=2, rng=0)
    assert_mean(fit["scale"], np.average(grid, weights=density))


def test_exact_zeros_do_not_collapse_a_scale():
    y = np.append(np.zeros(40), np.random.default_rng(0).normal(size=60).round(1))
    fit = fm.HMM(2, "scale").sample(y, draws=100, burn=100, rng=0)
    assert fit["scale"].min() >= 0.1 / np.sqrt(12)
    with pytest.raises(ValueError, match="exact zeros"):
        fm.HMM(2, ZeroMeanNormal(min_scale=0)).sample(y)
    with pytest.raises(ValueError, match="all zero"):
        fm.HMM(2, "scale").sample(np.zeros(5))


@pytest.mark.parametrize("n", [4, 15, 17, 513])
def test_densities_match_scipy(simd, n):
    y = np.random.default_rng(n).normal(size=n)
    scale = {"scale": [0.5, 2]}
    expected = stats.norm.logpdf(y[:, None], 0, scale["scale"])
    assert_allclose(log_densities(fm.HMM(2, "scale"), y, scale), expected)

    lags = np.column_stack([np.ones(n), np.roll(y, 1), np.roll(y, 2)])
    expected = stats.norm.logpdf(y[:, None], lags @ TWO_LAGS["coef"].T, TWO_LAGS["variance"] ** 0.5)
    expected[:2] = 0
    lengths = [n] if n < 15 else [6, 1, n - 7]
    if n >= 15:
        y[11] = np.nan
        expected[6:9] = expected[11:14] = 0
    model = fm.HMM(2, Autoregression(2))
    assert_allclose(log_densities(model, y, TWO_LAGS, lengths=lengths), expected)


def evidence(y, lagged, prior_variance, shape, rate):
    """Of one state's regression: its log, and the posterior mean of the slope."""
    precision = stats.gamma.ppf((np.arange(400) + 0.5) / 400, shape, scale=1 / rate)
    x = np.column_stack([np.ones(len(y)), lagged])
    spread = x * prior_variance @ x.T + np.eye(len(y)) / precision[:, None, None]
    solved = np.linalg.inv(spread) @ y
    logs = -0.5 * (solved @ y + np.linalg.slogdet(spread)[1])
    slope = prior_variance[1] * solved @ lagged
    return logsumexp(logs), np.average(slope, weights=np.exp(logs - logs.max()))


@pytest.mark.parametrize("structure", ["hmm", "mixture"])
def test_autoregression_posterior_matches_enumeration(structure):
    y, prior_variance = np.array([0.5, 1.8, 2.9, -1.0, -0.2, 0.1]), np.array([2, 0.5])
    family = Autoregression(
        prior_mean=0, prior_variance=prior_variance, precision_shape=3, precision_rate=1
    )
    transition = sticky(2, 0.8 if structure == "hmm" else 0.5)
    paths = all_paths(6, 2)
    scores, slopes = log_joint(paths, np.zeros((6, 2)), transition, [0.5, 0.5]), []
    for i, z in enumerate(paths):
        own, other = (
            evidence(y[1:][rows], y[:-1][rows], prior_variance, 3, 1)
            for rows in (z[1:] == z[2], z[1:] != z[2])
        )
        scores[i] += own[0] + other[0]
        slopes.append(own[1])

    def quantities(z, slope):
        return np.stack([slope, z[..., 0] == z[..., 1], z[..., 2] == z[..., 3]], axis=-1)

    model = {
        "hmm": fm.HMM(2, family, fixed={"transition": transition}),
        "mixture": fm.Mixture(2, family, fixed={"weight": [0.5, 0.5]}),
    }[structure]
    fit = model.sample(y, draws=8000, chains=2, rng=0, keep_allocations=True)
    z = fit.allocations.astype(int)
    drawn = np.take_along_axis(fit["coef"][..., 1], z[..., 2:3], -1)[..., 0]
    exact = np.average(quantities(paths, slopes), axis=0, weights=np.exp(scores - scores.max()))
    assert_mean(quantities(z, drawn), exact)


@pytest.mark.parametrize("copies", [1, 100])
def test_missing_lags_are_integrated_out(copies):
    y = np.array([np.nan, 0.5, np.nan, 1.5, np.nan, np.nan, 2.5, -1.0, np.nan])
    unknown, middle, wide = [2, 4, 5], np.nanmean(y), (np.nanmax(y) - np.nanmin(y)) / 2
    paths, scores = all_paths(9, 2), []
    for z in paths:
        # The standardised residuals of steps 3 to 7, and that of the wide prior on step 2.
        sd = np.append(np.sqrt(TWO_LAGS["variance"][z[3:8]]), wide)
        linear = np.zeros((6, 9))
        for row, t in enumerate(range(3, 8)):
            linear[row, [t, t - 1, t - 2]] = 1, *-TWO_LAGS["coef"][z[t], 1:]
        linear[5, 2] = 1
        known = (linear @ np.nan_to_num(y) - np.append(TWO_LAGS["coef"][z[3:8], 0], middle)) / sd
        free = linear[:, unknown] / sd[:, None]
        squares = np.linalg.lstsq(free, known, rcond=None)[1][0]
        scores.append(-0.5 * (squares + np.linalg.slogdet(free.T @ free)[1]) - np.log(sd).sum())
    scores += log_joint(paths, np.zeros((9, 2)), TWO_LAGS["transition"], [0.5, 0.5])
    fit = fm.HMM(2, Autoregression(2), fixed=TWO_LAGS).sample(
        np.tile(y, copies), lengths=[9] * copies, draws=15_000 // copies, burn=200, chains=2,
        rng=0, keep_allocations=True,
    )  # fmt: skip
    drawn = fit.allocations.reshape(2, -1, copies, 9).mean(axis=2)
    assert_mean(drawn, np.average(paths, axis=0, weights=np.exp(scores)))


def test_imputed_values_survive_an_extension():
    model = fm.HMM(2, Autoregression(2))
    y, _ = model.simulate(TWO_LAGS, 700, rng=0)
    y[5::9] = np.nan
    options = {"burn": 20, "chains": 2, "rng": 1, "permute": True}
    whole, half = (model.sample(y, draws=draws, **options) for draws in (20, 10))
    assert_array_equal(half.extend(10)["coef"], whole["coef"])


def test_a_common_variance_is_shared():
    y, _ = fm.HMM(2, Autoregression(2)).simulate(TWO_LAGS | {"variance": [0.5, 0.5]}, 900, rng=1)
    fit = fm.HMM(2, Autoregression(2, common_variance=True)).sample(y, draws=50, burn=50, rng=0)
    assert_array_equal(fit["variance"][..., 0], fit["variance"][..., 1])
    assert fit["variance"].mean() == pytest.approx(0.5, rel=0.15)


def test_em_leaves_out_incomplete_steps():
    model = fm.HMM(1, Autoregression(2))
    y, _ = fm.HMM(2, model.family).simulate(TWO_LAGS, 600, rng=1)
    y[7::11] = np.nan
    rows = np.column_stack([y[2:], np.ones(598), y[1:-1], y[:-2]])
    rows = rows[~np.isnan(rows).any(axis=1)]
    coef, squares, *_ = np.linalg.lstsq(rows[:, 1:], rows[:, 0], rcond=None)
    estimate = model.em(y, starts=1, rng=0)
    assert_allclose(estimate["coef"][0], coef, rtol=1e-7)
    assert_allclose(estimate["variance"], squares / len(rows), rtol=1e-7)


@pytest.mark.parametrize(("shift", "factor"), [(0, 1), (1e9, 1), (0, 1e-40)])
def test_autoregression_is_recovered_in_any_units(shift, factor):
    model = fm.HMM(2, Autoregression(2))
    y, states = model.simulate(TWO_LAGS, 2000, rng=2)
    fit = model.sample(shift + factor * y, draws=100, burn=100, chains=2, rng=0).align(states)
    assert_allclose(fit["coef"].mean(axis=(0, 1))[:, 1:], TWO_LAGS["coef"][:, 1:], atol=0.08)
    assert_allclose(fit["variance"].mean(axis=(0, 1)) / factor**2, [0.3, 1], rtol=0.15)


SOURCE_GNP = [[-0.57, 0.21, 0.46, 0.59, 0.538], [1.06, 0.27, -0.11, 0.53, 0.723]]
RERUN_GNP = [[-0.60, 0.24, 0.47, 0.58, 0.50], [1.08, 0.28, -0.12, 0.50, 0.68]]


def gnp_table(family, draws):
    fit = fm.HMM(2, family).sample(fm.datasets.load("gnp_hamilton"), draws=draws, burn=2000, rng=1)
    # The joint mode puts nearly every quarter in one state, which makes a useless pivot.
    assert np.bincount(fit.pivot).min() > 20
    coef, variance, transition = (
        fit[name].mean(axis=(0, 1)) for name in ("coef", "variance", "transition")
    )
    return np.column_stack([coef, variance, transition.diagonal()])


@pytest.mark.verify
def test_gnp_table():
    family = Autoregression(
        2, prior_mean=0, prior_variance=[4, 0.25, 0.25], precision_shape=2, precision_rate=0.5
    )
    table = gnp_table(family, 10_000)
    assert_allclose(table, RERUN_GNP, atol=0.02)
    assert_allclose(table, SOURCE_GNP, atol=0.08)


@pytest.mark.verify
def test_gnp_table_under_the_default_prior():
    assert_allclose(gnp_table(Autoregression(2), 20_000), SOURCE_GNP, atol=0.1)


def order_constrained_scales(y, start, sweeps, rng):
    """The sampler of Robert, Rydén and Titterington, which refuses a scale that is out of order."""
    scale, transition, kept = np.array(start), sticky(3, 0.8), []
    bound, bound_mean = 2 * scale[-1], 30 * np.abs(y).max()
    for _ in range(sweeps):
        log_emission = -np.log(scale) - 0.5 * (y[:, None] / scale) ** 2
        z = fm.kernels.ffbs(log_emission, transition, stationary(transition), rng=rng)[0]
        pairs = np.bincount(3 * z[:-1] + z[1:], minlength=9).reshape(3, 3)
        proposed = np.array([rng.dirichlet(1 + row) for row in pairs])
        if rng.random() * stationary(transition)[z[0]] < stationary(proposed)[z[0]]:
            transition = proposed
        for j in range(3):
            own, new = y[z == j], scale.copy()
            if len(own) >= 2:
                new[j] = np.sqrt(own @ own / rng.chisquare(len(own) - 1))
            if new[0] < new[1] < new[2] < bound:
                scale = new
        high = bound + rng.exponential(bound_mean)
        bound = scale[2] / np.sqrt(1 - rng.random() * (1 - (scale[2] / high) ** 2))
        kept.append(scale)
    return np.array(kept)


@pytest.mark.verify
@pytest.mark.filterwarnings("ignore::fastmcmc.PivotWarning")
def test_outer_scales_beside_the_order_constrained_sampler():
    truth = {
        "scale": np.array([0.0045, 0.006, 0.009]),
        "transition": [[0.95, 0.03, 0.02], [0.1, 0.85, 0.05], [0.025, 0.025, 0.95]],
    }
    model = fm.HMM(3, "scale", transition_prior="flat")
    y, _ = model.simulate(truth, 2000, rng=1)
    ours = model.sample(y, draws=15_000, burn=10_000, rng=1)["scale"].mean(axis=(0, 1))
    theirs = order_constrained_scales(y, truth["scale"], 6000, np.random.default_rng(1))
    assert_allclose(ours[::2], truth["scale"][::2], rtol=0.1)
    assert_allclose(ours[::2], theirs[1000:, ::2].mean(axis=0), rtol=0.06)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Autoregression(0), "order must be from 1"),
        (lambda: Autoregression(1.5), "order must be an integer"),
        (lambda: fm.HMM(2, Autoregression(3)).sample([1, 2, 3, 4], lengths=[3, 1]), "order = 3"),
        (lambda: fm.HMM(2, "autoregression").sample(np.ones((5, 2))), "one column"),
        (lambda: fm.HMM(2, "scale").sample(np.ones((5, 2))), "one column"),
        (lambda: fm.HiddenPotts(2, "autoregression").sample(np.eye(5)), "no meaning on a"),
        (lambda: fm.HMM(2, ZeroMeanNormal(scale_bound=1, min_scale=2)).sample([1]), "above min"),
        (
            lambda: fm.HMM(1, "autoregression").simulate(
                {"coef": [[0, 9]], "variance": [1], "transition": [[1]]}, 500
            ),
            "explosive",
        ),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


@pytest.mark.filterwarnings("ignore::fastmcmc.PivotWarning")
@pytest.mark.parametrize("name", ["prior_mean", "prior_variance"])
def test_a_transposed_prior_of_the_coefficients_is_refused(name):
    y, values = fm.datasets.load("gnp_hamilton"), np.arange(1.0, 7).reshape(3, 2)
    for right in (values, values[0], 1.0):
        fit = fm.HMM(3, Autoregression(**{name: right})).sample(y, draws=1, burn=50, rng=1)
        assert fit.symmetric == (right is not values)
    with pytest.raises(ValueError, match=rf"{name} must .* shape \(2,\).* got shape \(2, 3\)"):
        fm.HMM(3, Autoregression(**{name: values.T})).sample(y)
