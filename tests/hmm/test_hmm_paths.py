"""The model's label draws at fixed parameters: in lanes on long data, and serially otherwise."""

import numpy as np
import pytest
from hmm_twins import assert_path_frequencies, left_to_right, log_joint, recursions, sticky
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastmcmc as fm

pytestmark = pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")


def fixed_model(transition, initial, gap, **options):
    k = len(transition)
    fixed = {"mean": gap * np.arange(k), "variance": np.ones(k), "transition": transition}
    return fm.HMM(k, fm.families.Normal(precision_rate=1), initial=initial, fixed=fixed, **options)


def chain_of(model, y):
    log_emission = np.nan_to_num(stats.norm.logpdf(y[:, None], model.fixed["mean"]))
    return log_emission, model.fixed["transition"], model.initial


def draw(model, y, draws, **options):
    return model.sample(y, draws=draws, burn=0, chains=1, rng=1, keep_allocations=True, **options)


def assert_same_law_as_serial(model, y, lengths=None, draws=300):
    chain, k = chain_of(model, y), model.k
    fit = draw(model, y, draws, lengths=lengths)
    paths = fit.allocations[0]
    scores = log_joint(paths, *chain, lengths)
    assert_allclose(fit._record.traces["complete_log_likelihood"][0], scores, rtol=1e-9)

    smoothed = fm.kernels.smooth(*chain, lengths=lengths)[0]
    seen = np.rint(fit.membership * draws)
    near_mean = np.abs(seen - draws * smoothed) <= 4 * np.sqrt(draws * smoothed * (1 - smoothed))
    seen, smoothed = seen[~near_mean], smoothed[~near_mean]
    tails = np.minimum(
        stats.binom.cdf(seen, draws, smoothed), stats.binom.sf(seen - 1, draws, smoothed)
    )
    assert tails.min(initial=1) > 1e-4 / (len(y) * k)

    # A seam that was drawn without regard to its neighbour would add changes of state.
    serial = np.array([fm.kernels.ffbs(*chain, lengths=lengths, rng=i)[0] for i in range(draws)])
    for ours, theirs in (
        (scores, log_joint(serial, *chain, lengths)),
        [np.count_nonzero(np.diff(z), axis=1) for z in (paths, serial)],
    ):
        error = np.sqrt((ours.var() + theirs.var()) / draws)
        assert abs(ours.mean() - theirs.mean()) <= 4.5 * error + 1e-9


CHAINS = {
    "ordinary": (sticky(3, 0.9), 1.5),
    "sticky, weak": (sticky(2, 0.995), 0.2),
    "never forgets": (sticky(4, 1 - 1e-7), 0.005),
    "constant": (np.eye(2), 0.01),
    "left to right": (left_to_right(5, 0.002), 0.1),
    "periodic": (np.roll(np.eye(3), 1, axis=1), 0.03),
    "many states": (sticky(19, 0.9), 0.7),
}


def simulated(name, n, lengths=None):
    transition, gap = CHAINS[name]
    k = len(transition)
    model = fixed_model(transition, np.eye(k)[0] if "left" in name else np.ones(k) / k, gap)
    return model, model.simulate({}, n, lengths=lengths, rng=n)[0]


@pytest.mark.parametrize("name", CHAINS)
def test_lanes_draw_from_the_serial_law(simd, name):
    assert_same_law_as_serial(*simulated(name, 513), draws=60)


def test_groups_of_lanes_join_up():
    assert_same_law_as_serial(*simulated("sticky, weak", 17_000), draws=40)


@pytest.mark.verify
@pytest.mark.parametrize("name", CHAINS)
def test_lanes_draw_from_the_serial_law_closely(simd, name):
    assert_same_law_as_serial(*simulated(name, 769), draws=1000)


@pytest.mark.verify
@pytest.mark.parametrize("name", CHAINS)
def test_long_series_draw_from_the_serial_law(name):
    assert_same_law_as_serial(*simulated(name, 35_000), draws=150)


@pytest.mark.parametrize("name", ["sticky, weak", "left to right"])
def test_sequences_and_missing_values_in_lanes(simd, name):
    rng = np.random.default_rng(0)
    lengths = [1, 1, 300, *rng.integers(1, 30, 40)]
    model, y = simulated(name, sum(lengths), lengths)
    y[rng.random(len(y)) < 0.2] = y[100:250] = np.nan
    assert_same_law_as_serial(model, y, lengths, draws=60)


@pytest.mark.parametrize("y", [np.repeat([9.0, 0], 400), np.repeat([0.0, 9, 0], [300, 100, 400])])
def test_data_that_beg_for_a_forbidden_move_do_not_get_it(simd, y):
    assert_same_law_as_serial(fixed_model(left_to_right(2, 0.01), [1, 0], 9), y, draws=20)


def test_a_move_as_rare_as_the_leak_keeps_its_own_odds(simd):
    """Even odds for the last step's move; with the leak left in they would be two to one."""
    y = np.append(np.zeros(599), 4.5 + 37 * np.log(2) / 9)
    fit = draw(fixed_model(left_to_right(2, 2.0**-37), [1, 0], 9), y, 1000)
    assert stats.binomtest(int(fit.allocations[0, :, -1].sum()), 1000).pvalue > 1e-4


@pytest.mark.parametrize("stay", [0.2, 0.99])
@pytest.mark.parametrize("k", [2, 5, 7, 8, 9, 15, 16])
def test_transitions_are_counted_exactly(simd, k, stay):
    model = fixed_model(sticky(k, stay), np.ones(k) / k, 1)
    y = model.simulate({}, 4500, rng=k)[0]
    fit = draw(model, y, 2)
    scores = log_joint(fit.allocations[0], *chain_of(model, y), None)
    assert_allclose(fit._record.traces["complete_log_likelihood"][0], scores, rtol=1e-9)


@pytest.mark.parametrize(
    ("method", "copies", "draws", "thin"),
    [("ffbs", 1, 8000, 1), ("ffbs", 500, 100, 1), ("single-site", 500, 20, 15)],
)
def test_path_frequencies_match_enumeration(simd, method, copies, draws, thin):
    transition = np.array([[0.6, 0.4, 0], [0.2, 0.5, 0.3], [0.3, 0.3, 0.4]])
    model = fixed_model(transition, [0.2, 0, 0.8], 1, method=method)
    y = np.array([0.3, 1.9, np.nan, -0.2, 1.1])
    fit = draw(model, np.tile(y, copies), draws, lengths=[5] * copies, thin=thin)
    assert_path_frequencies(fit.allocations.reshape(-1, 5), *chain_of(model, y))


@pytest.mark.parametrize("n", [2, 16, 17, 511, 512, 513])
def test_evaluation_matches_the_twin(simd, n):
    model, y = simulated("ordinary", n)
    y[5::7] = np.nan
    lengths = [n - n // 3, n // 3] if n > 2 else None
    _, smoothed, terms, _ = recursions(*chain_of(model, y), lengths)
    fit = draw(model, y, 1, lengths=lengths)
    assert_allclose(fit.log_likelihood(pointwise=True)[0, 0], terms, atol=1e-12)
    assert_allclose(fit.log_likelihood()[0, 0], terms.sum())
    assert_allclose(fit.predict_membership(y, lengths=lengths), smoothed, atol=1e-12)


@pytest.mark.verify
def test_data_longer_than_one_window():
    model, y = simulated("many states", 120_000)
    smoothed, log_likelihood = fm.kernels.smooth(*chain_of(model, y))
    fit = draw(model, y, 1)
    assert_allclose(fit.log_likelihood()[0, 0], log_likelihood)
    assert_allclose(fit.predict_membership(y), smoothed, atol=1e-11)
    # Lanes give up on a filter that never forgets, and the serial draw crosses the windows.
    cycle = fixed_model(np.roll(np.eye(19), 1, axis=1), np.ones(19) / 19, 1e-4)
    assert np.all(np.diff(draw(cycle, y, 2).allocations.astype(int)) % 19 == 1)


@pytest.mark.parametrize("name", ["ordinary", "sticky, weak"])
def test_draws_do_not_depend_on_threads(name):
    model, y = simulated(name, 70_000)
    free = fm.HMM(model.k, transition_prior=model.fixed["transition"] > 0, initial=model.initial)
    for each in (model, free):
        one, three = (draw(each, y, 4, threads=threads) for threads in (1, 3))
        assert_array_equal(one.allocations, three.allocations)
        assert_array_equal(one["transition"], three["transition"])
