"""The model as a user meets it."""

import subprocess
import sys

import numpy as np
import pytest
from hmm_twins import left_to_right, recursions, stationary, sticky
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import fastmcmc as fm

pytestmark = pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")

QUICK = {"draws": 50, "burn": 50, "chains": 2, "rng": 0}
CYCLE = np.array([[0.8, 0.18, 0.02], [0.03, 0.7, 0.27], [0.09, 0.01, 0.9]])
TRUTH = {"mean": np.array([0.0, 3, 6]), "variance": np.ones(3), "transition": CYCLE}
FAMILIES = [
    ("normal", {"mean": [0, 4], "variance": [1, 2]}),
    ("poisson", {"rate": [2, 12]}),
    ("scale", {"scale": [1, 8]}),
    ("autoregression", {"coef": [[-2, 0.3], [3, -0.4]], "variance": [1, 1]}),
    ("mvnormal", {"mean": [[0, 0], [3, 3]], "covariance": [np.eye(2), [[1, 0.5], [0.5, 1]]]}),
    ("regression", {"coef": [[[0], [2]], [[4], [-1]]], "covariance": [[[1]], [[1]]]}),
    ("student-t", {"location": [0, 6], "scale": [1, 1]}),
    (fm.families.Binomial(trials=20), {"probability": [0.2, 0.7]}),
    (
        fm.families.Categorical(levels=3),
        {"probability": [[[0.02, 0.08, 0.9]] * 2, [[0.9, 0.08, 0.02]] * 2]},
    ),
]


@pytest.fixture(scope="module")
def y():
    return fm.HMM(3).simulate(TRUTH, 1500, rng=0)[0]


@pytest.fixture(scope="module")
def fit(y):
    return fm.HMM(3).sample(y, permute=True, **QUICK)


def known(y, **data):
    return fm.HMM(3, fixed=TRUTH).sample(y, draws=2, burn=0, chains=1, rng=0, **data)


def chain_of(y):
    return stats.norm.logpdf(y[:, None], TRUTH["mean"]), CYCLE, stationary(CYCLE)


@pytest.mark.parametrize(("family", "emission"), FAMILIES, ids=lambda x: getattr(x, "name", None))
def test_every_family(family, emission):
    model, truth = fm.HMM(2, family), {**emission, "transition": [[0.95, 0.05], [0.1, 0.9]]}
    x = np.random.default_rng(0).normal(size=1200) if family == "regression" else None
    data = {"X": x, "lengths": [700, 1, 499]}
    y, states = model.simulate(truth, rng=1, **data)
    y[::40] = np.nan
    fit, estimate = model.sample(y, **data, **QUICK), model.em(y, starts=2, rng=0, **data)
    assert np.diff(estimate.trace).min() > -1e-8
    assert estimate.log_likelihood > fit.log_likelihood().max()
    for labels in (fit.labels, fit.decode(), estimate.labels):
        assert np.mean(labels == states) > 0.93
    for transition in (fit["transition"].mean(axis=(0, 1)), estimate["transition"]):
        assert_allclose(transition, truth["transition"], atol=0.04)
    ahead = fit.forecast(3, X=x if x is None else x[:3], sequence=0, paths=50, rng=0)
    assert ahead.mean.shape == (3, *y.shape[1:])
    assert np.all(ahead.lower <= ahead.upper)


def test_relabelling_permutes_both_axes(fit):
    assert fit.switched_share > 0.5
    assert np.abs(fit["transition"] - CYCLE).max() < 0.15
    assert np.abs(fit["mean"] - TRUTH["mean"]).max() < 0.4


def test_log_posterior_is_the_joint_density():
    prior, counts = np.array([[2, 0.5], [0, 3]]), np.array([1, 0, 4, 7, 2])
    model = fm.HMM(2, fm.families.Poisson(2, 1), transition_prior=prior, initial=[0.6, 0.4])
    fit = model.sample(counts, lengths=[3, 2], keep_allocations=True, **QUICK)
    z, rate, transition = (x[1, -1] for x in (fit.allocations, fit["rate"], fit["transition"]))
    expected = (
        stats.poisson.logpmf(counts, rate[z]).sum()
        + np.log([*model.initial[z[[0, 3]]], *transition[z[[0, 1, 3]], z[[1, 2, 4]]]]).sum()
        + stats.gamma.logpdf(rate, 2).sum()
        + stats.beta.logpdf(transition[0, 1], 0.5, 2)
    )
    assert fit.log_posterior[1, -1] == pytest.approx(expected)


def test_filtered_probabilities_use_no_later_observation(y):
    filtered = recursions(*chain_of(y[:60]), [20, 40])[0]
    assert_allclose(known(y[:60], lengths=[20, 40]).filtered_membership, filtered, atol=1e-12)


def test_decoding_is_viterbi(y, fit):
    path, _ = fm.kernels.viterbi(*chain_of(y[:90]), lengths=[30, 60])
    assert_array_equal(known(y).decode(y[:90], lengths=[30, 60]), path)
    raw = fm.HMM(3).sample(y, permute=True, relabel=None, **QUICK)
    assert fm.relabel.agreement([raw.decode(), fit.decode()])[0, 1] > 0.98


def test_stationary_law_and_durations(fit):
    law, transition = fit.stationary, fit["transition"]
    assert_allclose(np.einsum("cdi,cdij->cdj", law, transition), law)
    assert_allclose(law.sum(axis=2), 1)
    assert_allclose(fit.durations, 1 / (1 - np.diagonal(transition, axis1=2, axis2=3)))
    fork = fm.HMM(3, initial=[1, 0, 0], fixed={"transition": [[0.5, 0.1, 0.4], *np.eye(3)[1:]]})
    fit = fork.sample([0.0, 1, 2], **QUICK)
    assert_allclose(fit.stationary[0, 0], [0, 0.2, 0.8], atol=1e-12)
    assert fit.durations[0, 0].tolist() == [2, np.inf, np.inf]


def test_forecasts_match_the_exact_mixture(y):
    ahead = known(y[:50], lengths=[30, 20]).forecast(4, sequence=0, paths=8000, interval=0.8, rng=0)
    now = recursions(*chain_of(y[:30]))[0][-1]
    states = np.array([now @ np.linalg.matrix_power(CYCLE, h) for h in range(1, 5)])
    assert_allclose(ahead.states, states)
    assert_allclose(ahead.mean, states @ TRUTH["mean"], atol=0.12)
    for edge, share in ((ahead.lower, 0.1), (ahead.upper, 0.9)):
        below = (states * stats.norm.cdf(edge[:, None], TRUTH["mean"])).sum(axis=1)
        assert_allclose(below, share, atol=0.015)


@pytest.mark.parametrize("missing", [0, 2])
def test_autoregressive_forecasts_start_from_the_last_values(missing):
    fixed = {"coef": [[1, 0.5, 0.25]], "variance": [1e-12]}
    model = fm.HMM(1, fm.families.Autoregression(2), fixed=fixed)
    fit = model.sample([3, 1, 8, 4] + [np.nan] * missing, **QUICK)
    expected = [5, 4.5, 4.5, 4.375][missing:][:2]
    assert_allclose(fit.forecast(2, paths=3, rng=0).mean, expected, atol=1e-4)


@pytest.mark.parametrize("initial", ["stationary", "uniform"])
def test_baum_welch_finds_a_maximum(initial):
    lengths = [3] * 200
    y, _ = fm.HMM(3, initial=[0.6, 0.3, 0.1]).simulate(TRUTH, lengths=lengths, rng=0)
    estimate = fm.HMM(3, initial=initial).em(y, lengths=lengths, start=TRUTH, tolerance=1e-13)

    def loss(x):
        transition = special.softmax(x[6:].reshape(3, 3), axis=1)
        law = stationary(transition) if initial == "stationary" else np.ones(3) / 3
        log_emission = stats.norm.logpdf(y[:, None], x[:3], np.exp(x[3:6] / 2))
        return -fm.kernels.forward(log_emission, transition, law, lengths=lengths)[1]

    found = np.r_[estimate["mean"], np.log(np.append(estimate["variance"], estimate["transition"]))]
    assert np.diff(estimate.trace).min() > -1e-9
    assert estimate.log_likelihood == pytest.approx(-loss(found), abs=1e-8)
    assert np.abs(optimize.approx_fprime(found, loss, 1e-6)).max() < 0.01


def test_baum_welch_on_the_earthquakes():
    """The stationary three-state fit of Zucchini and MacDonald (2009)."""
    estimate = fm.HMM(3, "poisson").em(fm.datasets.load("earthquakes"), rng=0)
    assert estimate.log_likelihood == pytest.approx(-329.4603, abs=1e-3)
    assert_allclose(estimate["rate"], [13.146, 19.721, 29.714], atol=5e-3)


@pytest.mark.parametrize("method", ["ffbs", "single-site"])
def test_change_points_keep_their_order(method):
    means = np.repeat([5.0, 0, 3], 250)
    model = fm.HMM(3, transition_prior=left_to_right(3, 0.5) > 0, initial=[1, 0, 0], method=method)
    y = means + np.random.default_rng(0).normal(size=750)
    fit = model.sample(y, keep_allocations=True, **QUICK | {"chains": 8})
    assert fit.pivot is None
    assert set(np.diff(fit.allocations).ravel()) == {0, 1}
    assert_allclose(fit["mean"].mean(axis=1), [[5, 0, 3]] * 8, atol=0.3)


@pytest.mark.parametrize("n", [40, 4000])
def test_far_apart_states_give_no_nan(n):
    truth = {"mean": [0, 100], "variance": [1e-4, 1e-4], "transition": sticky(2, 0.8)}
    y, states = fm.HMM(2).simulate(truth, n, rng=0)
    fit = fm.HMM(2).sample(y, **QUICK)
    assert_array_equal(fit.membership[:, 1], states)
    assert np.isfinite([fit.log_likelihood(), fit.log_posterior]).all()


@pytest.mark.parametrize("copies", [1, 400])
@pytest.mark.parametrize("method", ["ffbs", "single-site"])
def test_impossible_data_are_located(method, copies):
    fixed = {"probability": [0, 1], "transition": np.eye(2)}
    model = fm.HMM(2, fm.families.Binomial(trials=1), initial="uniform", fixed=fixed, method=method)
    with pytest.raises(ValueError, match=f"sequence {copies}, step 2"):
        model.sample([1, 1] * copies + [0, 0, 1], lengths=[2] * copies + [3], **QUICK)


def test_plot(fit, pyplot):
    series, regimes = fit.plot().axes
    assert len(series.collections[0].get_offsets()) == 1500
    assert len(regimes.collections) == 3


def test_an_autoregression_has_no_density_without_its_lags(y, pyplot):
    fit = fm.Mixture(2, "autoregression").sample(y[:100], **QUICK)
    assert fit.plot().axes[0].get_xlabel() == "previous value"
    with pytest.raises(ValueError, match="depends on the values before it"):
        fit.predictive_density([0, 1])


REDUCIBLE = [[1, 1], [0, 1]]


@pytest.mark.parametrize(
    ("model", "data", "words"),
    [
        ({"transition_prior": "sticky"}, {}, "'persistent', 'flat' or an array"),
        ({"transition_prior": np.ones((3, 3))}, {}, r"shape \(2, 2\)"),
        ({"transition_prior": [[1, -1], [1, 1]]}, {}, "zero or more"),
        ({"transition_prior": [[1, 1], [0, 0]]}, {}, "row 1"),
        ({"transition_prior": REDUCIBLE}, {}, "reducible.*give initial"),
        ({"fixed": {"transition": np.eye(2)}}, {}, "reducible.*give initial"),
        ({}, {"start": {"transition": np.eye(2)}}, "reducible.*give initial"),
        ({"fixed": {"transition": [[0.5, 0.6], [0.5, 0.5]]}}, {}, "sum to 1 in each row"),
        ({"initial": [0.5, 0.6]}, {}, "initial must sum to 1"),
        ({"initial": [0.3, 0.7]}, {"relabel": "ecr"}, "labels have a meaning"),
        ({"method": "gibbs"}, {}, "'ffbs', 'single-site'"),
        ({}, {"lengths": [4, 0]}, "lengths must be positive"),
        ({}, {"lengths": [5, -1]}, "lengths must be positive"),
        ({}, {"lengths": [2, 1]}, "lengths must sum to the 4"),
        (
            {"transition_prior": REDUCIBLE, "initial": "uniform"},
            {"start": {"transition": sticky(2, 0.5)}},
            r"transition\[1, 0\].*forbids",
        ),
    ],
)
def test_bad_models_are_refused(model, data, words):
    with pytest.raises(ValueError, match=words):
        fm.HMM(2, **model).sample([0.0, 1, 2, 3], **data, **QUICK)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"steps": 0}, "steps must be at least 1"),
        ({"interval": 95}, "between 0 and 1"),
        ({"sequence": 1}, "sequence must be from -1 to 0"),
        ({"X": [1]}, "leave it out"),
        ({"steps": 10**12}, "fewer steps or paths"),
    ],
)
def test_bad_forecasts_are_refused(fit, options, words):
    with pytest.raises((ValueError, MemoryError), match=words):
        fit.forecast(**{"steps": 1} | options)


@pytest.mark.verify
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
@pytest.mark.parametrize("chains", [1, 4])
def test_ten_million_steps_fit_in_a_gigabyte(chains):
    script = f"""
import numpy as np, fastmcmc as fm
rng = np.random.default_rng(0)
y = np.repeat(3.0 * rng.integers(4, size=500_000), 20)
y += rng.normal(size=y.size)
fit = fm.HMM(4).sample(y, draws=8, burn=12, chains={chains}, threads=2, rng=0)
assert np.allclose(fit["mean"], [0, 3, 6, 9], atol=0.05)
assert fit.membership.shape == (y.size, 4)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    peak = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert int(peak) * 1024 < 1e9
