"""How a run behaves: repeatability, relabelling, starts, interruption and warnings."""

import itertools
import os
import signal
import threading
import time
import warnings

import numpy as np
import pytest
from helpers import assert_mean, assert_same_fit
from hypothesis import given
from hypothesis import strategies as st

import fastmcmc as fm
from fastmcmc.families import Normal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
GALAXY = fm.datasets.load("galaxy")


def clusters(n, means, weights=None, seed=0):
    rng = np.random.default_rng(seed)
    return rng.choice(means, n, p=weights) + rng.normal(size=n)


@pytest.mark.parametrize("chains", [1, 3])
@pytest.mark.parametrize("pivot", ["map", "mode"])
def test_draws_do_not_depend_on_threads(chains, pivot):
    y = clusters(50_001, [0, 2, 5])
    y[::97] = np.nan
    options = {"draws": 20, "burn": 10, "chains": chains, "rng": 7, "pivot": pivot}
    one, *others = (fm.Mixture(3).sample(y, threads=t, **options) for t in (1, 2, 5))
    for other in others:
        assert_same_fit(one, other)


@given(
    st.integers(1, 30),
    st.integers(1, 30),
    st.integers(0, 12),
    st.integers(1, 3),
    st.booleans(),
    st.sampled_from(["map", "mode", np.arange(82) % 4]),
    st.sampled_from(["gibbs", "metropolis"]),
)
def test_extend_equals_one_longer_run(first, more, burn, thin, permute, pivot, method):
    options = {"burn": burn, "thin": thin, "permute": permute, "pivot": pivot, "chains": 2}
    options |= {"rng": 3, "keep_allocations": True}
    model = fm.Mixture(4, method=method)
    short = model.sample(GALAXY, draws=first, **options)
    assert_same_fit(short.extend(more), model.sample(GALAXY, draws=first + more, **options))
    assert short.draws == first


def test_thinning_and_burn_in_select_sweeps():
    options = {"rng": 1, "relabel": None, "chains": 2}
    every = fm.Mixture(3).sample(GALAXY, draws=50, burn=0, **options)
    some = fm.Mixture(3).sample(GALAXY, draws=10, burn=20, thin=3, **options)
    np.testing.assert_array_equal(some["mean"], every["mean"][:, 22::3])


def test_seed_repeats_a_run():
    for rng in (None, 5, np.random.default_rng(1), np.random.SeedSequence(2), 2**70):
        fit = fm.Mixture(2).sample(GALAXY, draws=5, burn=5, rng=rng)
        assert_same_fit(fit, fm.Mixture(2).sample(GALAXY, draws=5, burn=5, rng=fit.seed))


def test_relabelling_only_permutes_the_raw_chain():
    options = {"draws": 200, "burn": 50, "rng": 4, "keep_allocations": True, "permute": True}
    fit = fm.Mixture(5).sample(GALAXY, **options)
    raw = fm.Mixture(5).sample(GALAXY, relabel=None, **options)
    assert raw.pivot is None
    assert np.all(np.diff(fit["mean"].mean(axis=(0, 1))) > 0)
    for name in ("mean", "variance", "weight"):
        np.testing.assert_array_equal(fit[name], np.take_along_axis(raw[name], fit.permutations, 2))
    np.testing.assert_array_equal(
        np.take_along_axis(fit.permutations, fit.allocations, 2), raw.allocations
    )


def test_streaming_ecr_equals_brute_force():
    y, pivot = [0.0, 0.4, 1.0, 2.0, 2.2, 3.0], np.array([2, 2, 0, 0, 1, 2])
    fit = fm.Mixture(4).sample(y, pivot=pivot, draws=300, chains=1, rng=2, keep_allocations=True)
    given_name = dict(zip(fit.pivot, pivot, strict=True))
    name = np.array([given_name.get(j, 3) for j in range(4)])
    permutations = np.array(list(itertools.permutations(range(4))))
    for z in name[fit.allocations[0]]:
        best = min((-np.sum(moved == pivot), tuple(moved)) for moved in permutations[:, z])
        assert tuple(z) == best[1]


def test_map_pivot_is_the_best_burn_in_allocation():
    options = {"rng": 9, "keep_allocations": True}
    burn_in = fm.Mixture(3).sample(GALAXY, draws=60, burn=0, relabel=None, **options)
    best = burn_in.allocations.reshape(-1, 82)[burn_in.log_posterior.argmax()]
    pivot = fm.Mixture(3).sample(GALAXY, draws=5, burn=60, **options).pivot
    np.testing.assert_array_equal(pivot[:, None] == pivot, best[:, None] == best)


@pytest.mark.parametrize(("burn", "voting"), [(60, slice(30, 60)), (1100, slice(589, 1100, 2))])
def test_mode_pivot_is_the_pointwise_mode(burn, voting):
    y, options = clusters(600, [0, 3, 6]), {"chains": 1, "permute": True, "rng": 1}
    burn_in = fm.Mixture(3).sample(
        y, draws=burn, burn=0, relabel=None, keep_allocations=True, **options
    )
    pivot = fm.Mixture(3).sample(y, draws=5, burn=burn, pivot="mode", **options).pivot
    raw = burn_in.allocations[0, voting]
    aligned = fm.relabel.ecr(raw, pivot).apply_allocations(raw)
    most_votes = np.max([(aligned == j).sum(axis=0) for j in range(3)], axis=0)
    np.testing.assert_array_equal((aligned == pivot).sum(axis=0), most_votes)


def test_counts_do_not_overflow():
    fit = fm.Mixture(2).sample([0, 0.1, 0.2, 50, 50.1], draws=70_000, chains=1, rng=1)
    np.testing.assert_allclose(fit.membership.sum(axis=1), 1)


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-9), (0, 1e100), (0, 1e-100)])
@pytest.mark.parametrize("method", ["gibbs", "metropolis"])
def test_posterior_follows_the_units(shift, scale, method):
    y = clusters(300, [0, 5])
    model = fm.Mixture(2, method=method)
    plain = model.sample(y, draws=1500, burn=300, rng=1)
    moved = model.sample(shift + scale * y, draws=1500, burn=300, rng=2)
    assert_mean((moved["mean"] - shift) / scale - plain["mean"], 0)
    assert_mean(moved["variance"] / scale**2 - plain["variance"], 0)
    assert_mean(moved["weight"] - plain["weight"], 0)


def test_clusters_at_0_and_1e9():
    fit = fm.Mixture(3).sample(clusters(6000, [0, 8, 1e9]), draws=200, burn=100, rng=1)
    np.testing.assert_allclose(fit["mean"].mean(axis=1), [[0, 8, 1e9]] * 4, atol=0.1, rtol=0)
    np.testing.assert_allclose(fit["variance"].mean(axis=1), 1, atol=0.12)


def test_variance_bound_leaves_ordinary_fits_unchanged():
    for y in (GALAXY, fm.datasets.load("faithful")[:, 1], clusters(500, [0, 4])):
        unbounded = fm.Mixture(2, Normal(min_variance=0)).sample(y, rng=1)
        assert_same_fit(fm.Mixture(2).sample(y, rng=1), unbounded)


@pytest.mark.parametrize("seeds", [10, pytest.param(100, marks=pytest.mark.verify)])
def test_default_starts_find_the_main_mode(seeds):
    weights = [0.02, 0.02, 0.30, 0.05, 0.25, 0.03, 0.13, 0.20]
    means = 6.0 * np.arange(8)
    y = clusters(100_000, means, weights)
    found = 0
    for seed in range(seeds):
        fit = fm.Mixture(8).sample(y, draws=5, burn=10, rng=seed)
        found += np.abs(fit["mean"].mean(axis=1) - means).max() < 0.3
        assert len(np.unique(fit["mean"][:, 0, 0])) == 4
    assert found >= 0.95 * seeds


def test_given_starts_are_used():
    y = clusters(900, [0, 30, 60])
    options = {"draws": 5, "burn": 0, "chains": 2, "rng": 1, "relabel": None}
    means = [[15, 60], [45, 0]]
    variances = [[225, 1], [225, 1]]
    for start in (
        {"mean": means, "variance": variances},
        [{"mean": m, "variance": v} for m, v in zip(means, variances, strict=True)],
        np.array([y > 45, y < 15]),
    ):
        fit = fm.Mixture(2).sample(y, start=start, **options)
        np.testing.assert_allclose(fit["mean"].mean(axis=1), means, atol=3)
    fit = fm.Mixture(2).sample(y, start=y > 45, draws=5, burn=0)
    np.testing.assert_array_equal(fit.pivot, y > 45)


def test_asymmetric_model_keeps_its_labels():
    y = clusters(1000, [10, 0], [0.9, 0.1])
    for model in (
        fm.Mixture(2, fixed={"weight": [0.9, 0.1]}),
        fm.Mixture(2, fixed={"mean": [10, 0]}),
        fm.Mixture(2, concentration=[50, 1]),
        fm.Mixture(2, Normal(prior_mean=[10, 0], prior_variance=1)),
    ):
        fit = model.sample(y, draws=100, burn=50, rng=1)
        np.testing.assert_allclose(fit["mean"].mean(axis=1), [[10, 0]] * 4, atol=0.4)
        np.testing.assert_array_equal(fit.labels, y < 5)
        assert fit.pivot is None
        for option in ({"relabel": "ecr"}, {"permute": True}, {"pivot": "mode"}):
            with pytest.raises(ValueError, match="labels have a meaning"):
                model.sample(y, **option)


def test_missing_rows_follow_the_weights():
    y = np.append(clusters(400, [0, 9], [0.8, 0.2]), [np.nan] * 100)
    fit = fm.Mixture(2).sample(y, rng=1)
    assert_mean(fit["weight"][..., 1], (np.sum(y > 4.5) + 1) / 402)
    assert fit.membership[400:, 1].mean() == pytest.approx(fit["weight"][..., 1].mean(), abs=0.005)


def test_interrupt_keeps_the_finished_draws():
    y, options = clusters(20_000, [0, 4]), {"burn": 10, "thin": 5, "chains": 2, "rng": 1}
    sent = []

    def press():
        sent.append(time.perf_counter())
        os.kill(os.getpid(), signal.SIGINT)

    threading.Timer(0.3, press).start()
    with pytest.raises(fm.Interrupted) as caught:
        fm.Mixture(2).sample(y, draws=10**6, **options)
    assert time.perf_counter() - sent[0] < 1
    partial = caught.value.posterior
    assert 0 < partial.draws < 10**6
    assert_same_fit(partial.extend(3), fm.Mixture(2).sample(y, draws=partial.draws + 3, **options))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_progress_goes_to_standard_error_when_asked(capsys):
    fm.Mixture(2).sample(GALAXY, progress="auto")
    assert capsys.readouterr() == ("", "")
    fm.Mixture(2).sample(GALAXY, progress=True)
    printed = capsys.readouterr()
    assert printed.out == "" and "2000/2000" in printed.err


def test_warnings():
    y = clusters(900, [0, 30, 60])
    with pytest.warns(fm.ConvergenceWarning, match="chains disagree.*different modes") as caught:
        fm.Mixture(2).sample(y, start=np.array([y > 45, y > 15]), chains=2, rng=1)
    assert caught[0].filename == __file__
    with pytest.warns(fm.PivotWarning, match="1 of the 3 components empty.*smaller k"):
        fm.Mixture(3).sample(y, pivot=y > 45, draws=10)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fm.Mixture(3).sample(y, rng=1)
        fm.Mixture(3).sample(y, rng=1, relabel=None)
        fm.Mixture(3, fixed={"variance": 1}).sample(y, rng=1, chains=1)


def test_predictive_density_is_a_density():
    grid = np.linspace(-300, 300, 6001)
    fit = fm.Mixture(3).sample(GALAXY, draws=100, rng=1)
    assert fit.predictive_density(grid).sum() * 0.1 == pytest.approx(1, abs=1e-4)
    assert fit.predictive_density([[10, 20]]).shape == (1, 2)
    counts = fm.Mixture(2, "poisson").sample(fm.datasets.load("earthquakes"), draws=100, rng=1)
    assert counts.predictive_density(np.arange(400)).sum() == pytest.approx(1)
    np.testing.assert_allclose(
        counts.log_predictive_density([3, 20]), np.log(counts.predictive_density([3, 20]))
    )


@pytest.mark.parametrize(("family", "name"), [("normal", "galaxy"), ("poisson", "earthquakes")])
def test_plot_draws_every_component(pyplot, family, name):
    figure = fm.Mixture(3, family).sample(fm.datasets.load(name), draws=50, rng=1).plot()
    assert len(figure.axes[0].lines) == 4
    figure.canvas.draw()


def test_metropolis_leaves_a_start_on_the_boundary():
    y = fm.datasets.load("faithful")
    start = {"mean": [[2, 55], [4, 80]], "covariance": [np.diag([0.1, 35])] * 2, "weight": [1, 0]}
    options = {"chains": 2, "rng": 1}
    walked = fm.Mixture(2, "mvnormal", method="metropolis").sample(y, start=start, **options)
    gibbs = fm.Mixture(2, "mvnormal").sample(y, **options)
    for name in ("covariance", "weight"):
        assert_mean(walked[name] - gibbs[name], 0)
