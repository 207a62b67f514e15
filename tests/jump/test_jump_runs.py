"""What a reversible-jump run promises: repeatable draws, nothing lost, and clear refusals."""

import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastmcmc as fm
from fastmcmc.models._engine import LocalEngine

pytestmark = pytest.mark.filterwarnings(
    "ignore::fastmcmc.ConvergenceWarning", "ignore::fastmcmc.PivotWarning"
)

GALAXY = fm.datasets.load("galaxy")
MODEL = fm.ReversibleJumpMixture(12, common_means=True, k_prior=np.arange(12.0, 0, -1))
SHORT = {"burn": 30, "thin": 3, "chains": 3, "rng": 5}
Normal = fm.families.Normal


def assert_same(a, b):
    assert a.names == b.names
    for name, values in a._record.traces.items():
        np.testing.assert_array_equal(values, b._record.traces[name])
    np.testing.assert_array_equal(a._record.components, b._record.components)
    assert a.acceptance_rates == b.acceptance_rates


@pytest.mark.parametrize(("n", "chains"), [(82, 3), (9000, 1)])
def test_threads_change_nothing(n, chains):
    y = np.random.default_rng(0).standard_t(3, n)
    one, three = (
        MODEL.sample(y, draws=60, burn=0, chains=chains, rng=1, threads=t) for t in (1, 3)
    )
    assert_same(one, three)
    assert len(one.pattern_probabilities) > 1


@settings(max_examples=10)
@given(st.integers(1, 30), st.integers(1, 30), st.integers(0, 5), st.integers(1, 3))
def test_extending_equals_one_run(first, more, burn, thin):
    options = {"burn": burn, "thin": thin, "rng": 3, "threads": 1}
    whole = MODEL.sample(GALAXY, draws=first + more, **options)
    assert_same(MODEL.sample(GALAXY, draws=first, **options).extend(more), whole)


def test_saved_fits_go_on(tmp_path):
    MODEL.sample(GALAXY, draws=40, **SHORT).save(tmp_path / "fit")
    longer, whole = fm.load(tmp_path / "fit").extend(60), MODEL.sample(GALAXY, draws=100, **SHORT)
    assert_same(longer, whole)
    k = int(whole["k"][0, -1])
    whole.given(k).save(tmp_path / "given")
    loaded = fm.load(tmp_path / "given")
    np.testing.assert_array_equal(loaded["mean"], longer.given(k)["mean"])
    np.testing.assert_array_equal(loaded.membership, longer.given(k).membership)
    with pytest.raises(ValueError, match="extend that run"):
        loaded.extend(5)


def test_the_first_release_s_files_open():
    fit = fm.load(Path(__file__).with_name("jump-0.1.fmc"))
    assert (fit.chains, fit.draws, fit.model.max_k, fit.seed) == (2, 10, 6, 1)
    np.testing.assert_array_equal(fit.extend(5)["k"][:, :10], fit["k"])
    conditional = fm.load(Path(__file__).with_name("jump-given-0.1.fmc"))
    np.testing.assert_allclose(
        conditional.log_likelihood()[0], fit.log_likelihood()[fit["k"] == conditional.k]
    )


@pytest.mark.parametrize("stop_at", [1, 50])
def test_an_interrupted_checkpoint_resumes_under_its_seed(stop_at, tmp_path, monkeypatch):
    options = {**SHORT, "draws": 40, "rng": None, "start": 4, "checkpoint": tmp_path / "run"}
    advance = LocalEngine.advance

    def interrupted(self, sweeps):
        advance(self, stop_at)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(fm.Interrupted) as caught:
        patch.setattr(LocalEngine, "advance", interrupted)
        MODEL.sample(GALAXY, **options)
    partial = caught.value.posterior
    assert partial.draws == max(stop_at - 30, 0) // 3
    whole = MODEL.sample(GALAXY, **{**options, "rng": partial.seed, "checkpoint": None})
    assert_same(partial.extend(40 - partial.draws), whole)
    assert_same(MODEL.sample(GALAXY, **options), whole)
    for model, y, start, what in [
        (MODEL, GALAXY + 1, 4, "y"),
        (MODEL, GALAXY, 5, "start"),
        (fm.ReversibleJumpMixture(12, common_means=True), GALAXY, 4, "k_prior"),
    ]:
        with pytest.raises(ValueError, match=f"differs in its {what}"):
            model.sample(y, **{**options, "start": start})


@pytest.mark.verify
def test_executors_give_the_local_draws(tmp_path):
    options = {**SHORT, "draws": 500, "start": [1, 4, 9]}
    local = MODEL.sample(GALAXY, **options)
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        assert_same(MODEL.sample(GALAXY, executor=pool, **options), local)
    with ThreadPoolExecutor(2) as pool:
        MODEL.sample(GALAXY, checkpoint=tmp_path / "run", **{**options, "draws": 7})
        resumed = MODEL.sample(GALAXY, executor=pool, checkpoint=tmp_path / "run", **options)
    assert_same(resumed, local)


@pytest.mark.verify
def test_dask_gives_the_local_draws():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert_same(MODEL.sample(GALAXY, executor=client, **SHORT), MODEL.sample(GALAXY, **SHORT))


def test_damaged_states_are_refused():
    fit = MODEL.sample(GALAXY, draws=2, **SHORT)
    first, *others = fit._record.states
    flipped = [first ^ (np.arange(first.size) == i).astype(np.uint8) for i in range(first.size)]
    for state in [*flipped[::7], first[:-8], first[:9], others[0]]:
        record = replace(fit._record, states=(state, *others))
        with pytest.raises(ValueError, match="state"):
            type(fit)(fit._run, record).extend(1)


def test_storage_follows_the_k_visited():
    peaks = []
    for max_k in (15, 255):
        model = fm.ReversibleJumpMixture(max_k, k_prior="poisson")
        tracemalloc.start()
        fit = model.sample(GALAXY, draws=5000, rng=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert len(fit._record.components) == fit["k"].sum()
    assert peaks[1] < 1.2 * peaks[0]


def test_starts_are_used():
    starts = [7, {"mean": [30, 10, 20, 20], "variance": [1, 1, 1, 9]}, {"k": 2, "weight": 0.5}]
    fit = MODEL.sample(GALAXY, draws=1, burn=0, chains=3, rng=1, start=starts)
    assert fit["k"].ravel().tolist() == [7, 4, 2]
    np.testing.assert_allclose(fit.given("121")["mean"][0, 0], [10, 21, 21, 32], atol=3)


def test_one_component_is_the_fixed_model():
    fit = fm.ReversibleJumpMixture(1, common_means=True).sample(GALAXY, rng=1)
    assert (fit.k_probabilities, fit.k_errors, fit.acceptance_rates) == ({1: 1}, {1: 0}, {})
    assert fit.given(1)["mean"].mean() == pytest.approx(GALAXY.mean(), abs=0.05)
    assert fit.given(1)["variance"].mean() == pytest.approx(GALAXY.var(ddof=1), rel=0.04)


def test_the_most_components_fit(simd):
    model = fm.ReversibleJumpMixture(255, common_means=True, k_prior=4.0 ** np.arange(255))
    fit = model.sample(GALAXY[:5], draws=200, burn=0, chains=1, start=254, rng=1)
    assert fit.k_probabilities[255] > 0.3
    assert np.isfinite(fit.given(255, pivot=range(5)).log_posterior).all()


@pytest.mark.parametrize("common_means", [False, True])
@pytest.mark.parametrize("source", [pytest.param("stamps", marks=pytest.mark.verify), "rounded"])
def test_ties_collapse_no_chain(source, common_means, shared):
    if source == "stamps":
        y, step = np.loadtxt(shared("data/stamps.csv"), skiprows=1), 0.001
    else:
        y, step = np.r_[GALAXY.round(), [20] * 40], 1
    model = fm.ReversibleJumpMixture(common_means=common_means)
    fit = model.sample(y, draws=500, thin=10, chains=3, rng=1)
    assert fit._record.components[:, 1].min() >= 0.999 * step**2 / 12
    assert np.median(fit["precision_rate"], axis=1).min() > 0.01 * step**2
    assert np.ptp(fit["k"], axis=1).min() >= 2


@settings(max_examples=12)
@given(
    st.lists(st.integers(-20, 20), min_size=2, max_size=70).filter(lambda y: len(set(y)) > 1),
    st.sampled_from([(0, 1e-100), (0, 1e100), (1e9, 1), (0, 1)]),
    st.sampled_from([0.01, 1, 50]),
    st.booleans(),
)
def test_every_draw_is_a_mixture(y, place, concentration, common_means):
    model = fm.ReversibleJumpMixture(8, common_means=common_means, concentration=concentration)
    fit = model.sample(place[0] + place[1] * np.array(y), draws=150, burn=0, chains=1, rng=1)
    assert np.isfinite(fit.log_posterior).all()
    assert np.isfinite(fit.log_likelihood()).all()
    for visits in fit._all_visits():
        gaps, shares = np.diff(visits.column("mean")), visits.column("shares")[:, 1:] == 1
        assert (gaps >= 0).all()
        assert (gaps[shares] == 0).all()
        assert not (shares[:, 1:] & shares[:, :-1]).any()
        np.testing.assert_allclose(visits.column("weight").sum(axis=1), 1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_k": 0}, "max_k must be from 1 to 255"),
        ({"max_k": 2.5}, "max_k must be an integer"),
        ({"common_means": "yes"}, "common_means must be True or False"),
        ({"family": "poisson"}, "family must be normal"),
        ({"family": Normal(True)}, "separate variances"),
        ({"family": Normal(prior_mean=[0, 1])}, "prior_mean must be one number"),
        ({"concentration": 0}, "concentration must be finite and positive"),
        ({"k_prior": "flat"}, "k_prior must be one of"),
        ({"k_prior": [1, 2]}, "max_k = 30"),
        ({"max_k": 3, "k_prior": [1, 0, 1]}, "unbroken range"),
        ({"max_k": 2, "k_prior": [0, 0]}, "unbroken range"),
        ({"max_k": 2, "k_prior": [1, -1]}, "non-negative"),
        ({"k_prior": {31: 1}}, "each k in k_prior must be from 1 to 30"),
        ({"poisson_mean": 2}, 'k_prior="poisson"'),
    ],
)
def test_bad_models(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        fm.ReversibleJumpMixture(**options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"y": []}, "y is empty"),
        ({"y": [1, 1]}, "y is constant"),
        ({"y": [np.nan] * 3}, "no observed values"),
        ({"y": [1, np.inf]}, "inf"),
        ({"y": np.ones((5, 2))}, "one column"),
        ({"pivot": np.zeros(82)}, "given"),
        ({"permute": True}, "permute has no use"),
        ({"relabel": "stephens"}, "relabel must be one of"),
        ({"start": 13}, "start k must be from 1 to 12"),
        ({"start": [1, 2]}, "each of 4 chains"),
        ({"start": "map"}, "start must be a k"),
        ({"start": [[1], [1, 2], 3, 4]}, "start must be a k"),
        ({"start": {"variance": 1}}, 'must give "k"'),
        ({"start": {"rate": [1]}}, "each name in start"),
        ({"start": {"k": 3, "mean": [1, 2]}}, r"shape \(3,\)"),
        ({"start": {"variance": [1, -1]}}, "start variance"),
        ({"start": {"weight": [0.5, 0.6]}}, "sum to 1"),
        ({"start": {"k": 2, "precision_rate": 0}}, "precision_rate"),
        ({"executor": 3}, "executor must be"),
        ({"draws": 10**12}, "GB"),
    ],
)
def test_bad_runs(options, words):
    with pytest.raises((TypeError, ValueError, MemoryError), match=words):
        MODEL.sample(**{"y": GALAXY, **options})
