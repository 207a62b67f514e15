import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from helpers import assert_mean, assert_same_fit
from potts_twins import (
    HIDDEN_PARAMETERS,
    HIDDEN_SECOND_CLASS,
    HIDDEN_Y,
    Enumeration,
    blobs,
    edges,
    equal_pairs,
    log_pseudolikelihood,
    misclassified,
)
from scipy import stats
from scipy.special import logsumexp, softmax

import fastmcmc as fm
from fastmcmc.families import Normal

pytestmark = pytest.mark.filterwarnings(
    "ignore::fastmcmc.ConvergenceWarning", "ignore::fastmcmc.PivotWarning"
)
both_methods = pytest.mark.parametrize("method", ["gibbs", "swendsen-wang"])
SHORT = {"draws": 40, "burn": 60, "chains": 2, "rng": 1}
LONG = {"draws": 4000, "burn": 100, "chains": 2, "rng": 1, "keep_allocations": True}
GRID = np.linspace(0, 2, 401)
TRUTH = blobs((30, 41), 3, 0)
IMAGE = np.random.default_rng(0).normal(60.0 + 50 * TRUTH, 15)
MOSTLY_MASKED = np.zeros(IMAGE.shape, bool)
MOSTLY_MASKED[3:12, 5:16] = MOSTLY_MASKED[20, 30] = True


def hidden_emission(y):
    return np.nan_to_num(stats.norm.logpdf(y[..., None], [0, 2], [0.5, 1.5]))


@both_methods
def test_the_hidden_field(method, level):
    model = fm.HiddenPotts(2, beta=0.8, method=method, fixed=HIDDEN_PARAMETERS)
    fit = model.sample(HIDDEN_Y, **LONG)
    assert_mean(fit.allocations, HIDDEN_SECOND_CLASS, slack=5e-4)
    np.testing.assert_allclose(fit.membership[..., 1], fit.allocations.mean(axis=(0, 1)))


@both_methods
@pytest.mark.parametrize(
    ("shape", "neighbours", "boundary"),
    [
        ((3, 5), 4, "periodic"),
        ((3, 4), 8, "free"),
        ((5, 3), 12, "periodic"),
        ((2, 3, 2), 6, "free"),
    ],
)
@pytest.mark.verify
def test_missing_pixels_on_each_lattice(shape, neighbours, boundary, method):
    y = np.random.default_rng(2).normal(0.6, 0.4, shape)
    y.flat[[0, 7]] = np.nan
    model = fm.HiddenPotts(
        2,
        beta=0.2,
        neighbours=neighbours,
        boundary=boundary,
        method=method,
        fixed=HIDDEN_PARAMETERS,
    )
    exact = Enumeration(shape, 2, neighbours, boundary).membership(0.2, hidden_emission(y))
    assert_mean(model.sample(y, **LONG).allocations, exact[:, 1].reshape(shape))


@both_methods
@pytest.mark.parametrize("exact_constant", [True, pytest.param(False, marks=pytest.mark.verify)])
def test_the_posterior_of_beta(exact_constant, method):
    options = {"beta": "path-sampling", "method": method, "fixed": HIDDEN_PARAMETERS}
    if exact_constant:
        curve = (GRID, Enumeration((3, 3), 2).log_constant(GRID))
        options["table"] = fm.HiddenPotts(2).make_table((3, 3), log_constant=curve)
    fit = fm.HiddenPotts(2, **options).sample(HIDDEN_Y, draws=10000, chains=2, rng=3)
    slack = 0 if exact_constant else 0.005
    assert_mean(fit["beta"], 0.70248, slack=slack)
    assert_mean((fit["beta"] - 0.70248) ** 2, 0.45234**2, slack=slack)


@pytest.mark.verify
def test_without_data_beta_follows_its_prior():
    model = fm.HiddenPotts(3, beta="path-sampling", beta_bounds=(0.2, 1), boundary="periodic")
    fit = model.sample(IMAGE[:3, :5], prior_only=True, **LONG)
    assert_mean(fit["beta"], 0.6, slack=0.01)
    assert_mean((fit["beta"] - 0.6) ** 2, 0.8**2 / 12, slack=0.002)


def test_free_means_against_enumeration():
    """With known variances the means integrate out of each field."""
    exact, y = Enumeration((3, 3), 2), HIDDEN_Y.ravel()
    member = exact.fields[..., None] == np.arange(2)
    precision, total = member.sum(axis=1) + 1 / 4, np.einsum("fij,i->fj", member, y)
    weight = softmax(0.8 * exact.pairs + (total**2 / precision - np.log(precision)).sum(axis=1) / 2)
    family = Normal(prior_mean=0, prior_variance=4, precision_rate=1)
    model = fm.HiddenPotts(2, family, beta=0.8, fixed={"variance": 1})
    fit = model.sample(HIDDEN_Y, permute=True, **LONG)
    assert_mean(fit["mean"].sum(axis=-1), weight @ (total / precision).sum(axis=1))
    pairs = equal_pairs(fit.allocations.reshape(2, -1, 9), exact.edges)
    assert_mean(pairs, weight @ exact.pairs)


@pytest.mark.parametrize("boundary", ["free", "periodic"])
@pytest.mark.parametrize(("neighbours", "k"), [(4, 2), (4, 6), (6, 7), (8, 3), (12, 4), (12, 30)])
def test_the_pseudolikelihood_matches_numpy(neighbours, k, boundary, level):
    shape = (7, 9, 11) if neighbours == 6 else (67, 71)
    rng = np.random.default_rng(4)
    mask = rng.random(shape) < rng.uniform(0.3, 2, shape[-1])
    model = fm.HiddenPotts(k, neighbours=neighbours, boundary=boundary, beta_bounds=(0.4, 0.9))
    fit = model.sample(
        rng.normal(size=shape), mask=mask, prior_only=True, keep_allocations=True, draws=2, burn=0,
        chains=1, rng=5, threads=2,
    )  # fmt: skip
    pairs = edges(shape, neighbours, boundary, mask)
    expected = [
        log_pseudolikelihood(field.ravel(), k, beta, pairs)
        for field, beta in zip(fit.allocations.data[0], fit["beta"][0], strict=True)
    ]
    np.testing.assert_allclose(fit._record.traces["complete_log_likelihood"][0], expected, 1e-11)


def test_beta_follows_the_pseudolikelihood_of_known_labels():
    field = fm.kernels.potts_sweep(np.zeros((8, 9), int), 3, 0.7, sweeps=50, rng=6)
    fit = fm.HiddenPotts(3, fixed={"mean": [0, 1, 2], "variance": 1e-4}).sample(field, **LONG)
    pairs = edges(field.shape)
    weight = softmax([log_pseudolikelihood(field.ravel(), 3, beta, pairs) for beta in GRID])
    assert_mean(fit["beta"], weight @ GRID)
    assert_mean(fit["beta"] ** 2, weight @ GRID**2)
    assert "approximate" in str(fit.summary())


def test_the_log_posterior_is_normalised_by_the_table():
    exact = Enumeration((3, 3), 2)
    table = fm.HiddenPotts(2).make_table((3, 3), log_constant=(GRID, exact.log_constant(GRID)))
    model = fm.HiddenPotts(2, beta="path-sampling", table=table, fixed=HIDDEN_PARAMETERS)
    fit = model.sample(HIDDEN_Y, keep_allocations=True, **SHORT)
    index = np.ravel_multi_index(fit.allocations[0].reshape(-1, 9).T, (2,) * 9)
    beta = fit["beta"][0]
    expected = beta * exact.pairs[index] - exact.log_constant(beta)
    expected += exact.log_evidence(hidden_emission(HIDDEN_Y))[index]
    np.testing.assert_allclose(
        fit._record.traces["complete_log_likelihood"][0], expected, atol=1e-4
    )
    assert "approximate" not in str(fit.summary())


@both_methods
@pytest.mark.parametrize("shape", [(1, 150), (150, 1)])
@pytest.mark.verify
def test_one_row_is_a_markov_chain(shape, method):
    y = np.random.default_rng(7).normal(0.7, 0.5, 150)
    emission, step = hidden_emission(y), 1.1 * np.eye(2)
    forward, backward = emission.copy(), np.zeros_like(emission)
    for t in range(1, 150):
        forward[t] += logsumexp(forward[t - 1] + step, axis=1)
        backward[-t - 1] = logsumexp(backward[-t] + emission[-t] + step, axis=1)
    model = fm.HiddenPotts(2, beta=1.1, method=method, fixed=HIDDEN_PARAMETERS)
    labels = model.sample(y.reshape(shape), **LONG).allocations.reshape(2, -1, 150)
    assert_mean(labels, softmax(forward + backward, axis=1)[:, 1], errors=4.5, slack=1e-3)


def test_one_row_against_the_hmm():
    """With the means and variances free."""
    stay = np.exp(1.5) / (np.exp(1.5) + 1)
    potts = fm.HiddenPotts(2, beta=1.5)
    hmm = fm.HMM(2, initial="uniform", fixed={"transition": [[stay, 1 - stay], [1 - stay, stay]]})
    y, _ = potts.simulate({"mean": [0, 3], "variance": [0.5, 1.5]}, (1, 200), rng=7)
    row, chain = (m.sample(d, draws=2000, burn=200, rng=8) for m, d in [(potts, y), (hmm, y[0])])
    for name in ("mean", "variance"):
        assert_mean(row[name] - chain[name], 0)
    np.testing.assert_allclose(row.membership[0], chain.membership, atol=0.05)


@pytest.fixture(scope="module")
def menteith(shared):
    return np.loadtxt(shared("data/menteith.csv"), delimiter=",", skiprows=1)


@pytest.mark.parametrize("bounds", [None, pytest.param((0, 255), marks=pytest.mark.verify)])
def test_lake_menteith(menteith, bounds):
    model = fm.HiddenPotts(6, Normal(common_variance=True, mean_bounds=bounds), beta=1.3)
    fit = model.sample(menteith, burn=500, chains=2, rng=8)
    means = [33.53, 59.50, 71.50, 84.03, 96.30, 112.20]
    np.testing.assert_allclose(fit["mean"].mean(axis=1), [means] * 2, atol=0.3)
    sizes = [915, 880, 1897, 2912, 2928, 468]
    np.testing.assert_allclose(fit.membership.sum(axis=(0, 1)), sizes, atol=50)
    assert fit["variance"].mean() == pytest.approx(19.4, abs=0.3)


@pytest.mark.verify
def test_beta_of_lake_menteith(menteith):
    model = fm.HiddenPotts(6, Normal(common_variance=True), beta="path-sampling")
    beta = model.sample(menteith, burn=500, rng=9)["beta"]
    assert beta.mean() == pytest.approx(1.28, abs=0.015)
    assert beta.std() == pytest.approx(0.006, abs=0.002)


def test_ecr_parts_classes_that_share_a_mean():
    truth = blobs((40, 40), 4, 1)
    mean, variance = np.array([110, 115, 120, 115]), np.array([1, 0.5, 2, 9])
    y = np.random.default_rng(10).normal(mean[truth], np.sqrt(variance[truth]))
    options = {"draws": 400, "burn": 400, "chains": 1, "rng": 11, "keep_allocations": True}
    fit = fm.HiddenPotts(4, beta=1.2).sample(y, permute=True, **options)
    by_ecr = misclassified(fit.labels, truth, 4)
    assert by_ecr < 0.08 * truth.size
    assert by_ecr < misclassified(fit.relabel("order").labels, truth, 4)


@both_methods
@pytest.mark.parametrize("beta", [0.9, "pseudolikelihood"])
def test_threads_and_extend_do_not_change_the_draws(beta, method):
    y = np.tile(IMAGE, (5, 5))[:149]
    model = fm.HiddenPotts(3, beta=beta, boundary="periodic", method=method)
    options = {"burn": 6, "chains": 1, "rng": 12}
    whole = model.sample(y, draws=6, threads=1, **options)
    assert_same_fit(whole, model.sample(y, draws=6, threads=2, **options))
    assert_same_fit(whole, model.sample(y, draws=2, threads=3, **options).extend(4))


@pytest.mark.parametrize("beta", [0.9, "pseudolikelihood", "path-sampling"])
def test_nothing_outside_the_mask_matters(beta):
    model, mask = fm.HiddenPotts(2, beta=beta), MOSTLY_MASKED
    fit = model.sample(IMAGE, mask=mask, **SHORT)
    for outside in (np.nan, -np.inf, 1e300):
        assert_same_fit(fit, model.sample(np.where(mask, IMAGE, outside), mask=mask, **SHORT))
    assert (fit.labels.mask == ~mask).all()
    assert (np.isnan(fit.membership).any(axis=-1) == ~mask).all()


def test_a_hole_is_filled_from_its_surroundings():
    y = IMAGE.copy()
    y[::4, ::3] = np.nan
    fit = fm.HiddenPotts(3, beta=1.2).sample(y, **SHORT)
    assert (fit.labels == TRUTH)[::4, ::3].mean() > 0.85
    np.testing.assert_allclose(fit.membership.sum(axis=-1), np.ones(y.shape))


def test_empty_classes_survive():
    fit = fm.HiddenPotts(8, beta=1.8).sample(IMAGE[:8, :8], **SHORT)
    assert len(np.unique(fit.labels)) < 8
    assert all(np.isfinite(fit[name]).all() for name in fit.names)


def test_a_saturated_region_keeps_a_variance():
    y = np.where(TRUTH == 2, 255, IMAGE.round()).astype(np.uint8)
    fit = fm.HiddenPotts(3).sample(y, draws=500, chains=2, rng=13)
    assert fit["variance"].min() >= 1 / 12 - 1e-9
    assert ((fit.labels == 2) == (TRUTH == 2)).all()
    assert (fit.labels == TRUTH).mean() > 0.97


def test_bit_depths_agree():
    grey = IMAGE.round().astype(np.uint8)
    model = fm.HiddenPotts(3, beta=1.0)
    fit = model.sample(grey, **SHORT)
    assert_same_fit(fit, model.sample(np.asfortranarray(grey, np.float32), **SHORT))
    for image, scale in [(grey * np.uint16(257), 257), (grey / np.float32(255), 1 / 255)]:
        other = model.sample(image, **SHORT)
        assert (other.labels == fit.labels).mean() > 0.995
        np.testing.assert_allclose(
            other["mean"].mean(axis=(0, 1)) / scale, fit["mean"].mean(axis=(0, 1)), atol=0.5
        )


def test_counts_in_a_volume():
    truth = blobs((9, 12, 14), 2, 2)
    y = np.random.default_rng(14).poisson(np.array([2, 8])[truth])
    fit = fm.HiddenPotts(2, "poisson", neighbours=6).sample(y, **SHORT)
    assert fit.membership.shape == (9, 12, 14, 2)
    assert (fit.labels == truth).mean() > 0.97
    mean = fit.predictive_density(np.arange(40)) @ np.arange(40)
    assert mean == pytest.approx(y.mean(), rel=0.02)


def test_a_start_and_a_pivot_are_images():
    fit = fm.HiddenPotts(3).sample(IMAGE, start=TRUTH, pivot=TRUTH, **SHORT)
    assert (fit.pivot == TRUTH).all()
    assert (fit.labels == TRUTH).mean() > 0.97


@pytest.mark.verify
def test_the_defaults_segment_without_a_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit = fm.HiddenPotts(3).sample(IMAGE, rng=15)
    assert (fit.labels == TRUTH).mean() > 0.98
    assert "upper bound" in str(fit.summary())


def test_beta_may_be_named_in_fixed():
    fit = fm.HiddenPotts(3, fixed={"beta": 0.7}).sample(IMAGE, **SHORT)
    assert (fit["beta"] == 0.7).all()
    assert_same_fit(fit, fm.HiddenPotts(3, beta=0.7).sample(IMAGE, **SHORT))


def test_simulated_images_follow_the_model():
    model = fm.HiddenPotts(2, beta=0.6, boundary="periodic")
    runs = [model.simulate(HIDDEN_PARAMETERS, (32, 32), rng=seed) for seed in range(20)]
    y, labels = (np.array(part).reshape(20, -1) for part in zip(*runs, strict=True))
    assert_mean([equal_pairs(labels, edges((32, 32), 4, "periodic")) / 2048], 0.676125)
    assert_mean([y[labels == 1]], 2)
    with pytest.raises(ValueError, match="must give beta"):
        fm.HiddenPotts(2).simulate(HIDDEN_PARAMETERS, (4, 4))
    with pytest.raises(TypeError, match="size must be a tuple"):
        model.simulate(HIDDEN_PARAMETERS, 16)


def test_replicates_keep_the_mask():
    copies = fm.HiddenPotts(2).sample(IMAGE, mask=TRUTH > 0, **SHORT).replicate(2, rng=16)
    assert (np.isnan(copies) == (TRUTH == 0)).all()


def test_what_needs_the_labels_summed_out_is_refused():
    fit = fm.HiddenPotts(3).sample(IMAGE, **SHORT)
    raw = fm.HiddenPotts(3).sample(IMAGE, permute=True, relabel=None, **SHORT)
    for refused in (
        fit.log_likelihood,
        lambda: fit.predict_membership(IMAGE),
        lambda: fit.log_predictive_density(IMAGE),
        lambda: fit.model.em(IMAGE),
        lambda: raw.relabel("order").labels,
        lambda: raw.relabel("stephens"),
    ):
        with pytest.raises(ValueError, match="cannot be summed out"):
            refused()
    np.testing.assert_array_equal(fit.relabel("order").membership, fit.membership)


@pytest.mark.parametrize("method", ["ecr", "stephens", "pra", "order"])
def test_stored_allocations_can_be_relabelled_later(method):
    options = {"mask": IMAGE > 40, "keep_allocations": True, **SHORT}
    raw = fm.HiddenPotts(3).sample(IMAGE, permute=True, relabel=None, **options)
    assert misclassified(raw.relabel(method).labels.compressed(), TRUTH[IMAGE > 40], 3) < 30


def test_save_load_and_extend(tmp_path):
    model = fm.HiddenPotts(2, beta="path-sampling", method="swendsen-wang")
    options = {"mask": MOSTLY_MASKED, "burn": 10, "chains": 2, "rng": 17}
    model.sample(IMAGE, draws=5, **options).save(tmp_path / "fit")
    assert_same_fit(fm.load(tmp_path / "fit").extend(7), model.sample(IMAGE, draws=12, **options))


@pytest.mark.verify
def test_other_processes_and_checkpoints_give_the_same_draws(tmp_path):
    model, options = fm.HiddenPotts(2, beta="path-sampling"), {"mask": MOSTLY_MASKED, **SHORT}
    fit = model.sample(IMAGE, **options)
    with ProcessPoolExecutor(2) as pool:
        assert_same_fit(fit, model.sample(IMAGE, executor=pool, **options))
    for _ in range(2):
        assert_same_fit(fit, model.sample(IMAGE, checkpoint=tmp_path / "run", **options))


@pytest.mark.verify
def test_a_large_image_fits_in_memory():
    script = """
import resource, numpy as np, fastmcmc as fm
y = np.random.default_rng(0).integers(20, size=(4096, 4096), dtype=np.uint8)
y += (np.arange(4096) // 700 * 40).astype(np.uint8)
fit = fm.HiddenPotts(6).sample(y, draws=20, burn=8, chains=1, rng=0)
assert (fit.labels == y // 40).mean() > 0.99 and fit.membership.shape == (4096, 4096, 6)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""
    peak = int(subprocess.check_output([sys.executable, "-c", script]))
    assert peak * (1 if sys.platform == "darwin" else 1024) < 1.5e9


@pytest.mark.verify
def test_plots(pyplot):
    fit = fm.HiddenPotts(3).sample(IMAGE, mask=TRUTH + np.arange(41) > 3, **SHORT)
    image, labels, doubt = (axes.images[0].get_array() for axes in fit.plot().axes[:3])
    assert (image == IMAGE).all()
    assert (labels == fit.labels).all()
    assert (doubt.mask == fit.labels.mask).all()
    with pytest.raises(ValueError, match="plane is for volumes"):
        fit.plot(plane=0)
    volume = fm.HiddenPotts(3, neighbours=6).sample(IMAGE.reshape(3, 10, 41), **SHORT)
    assert (volume.plot(plane=2).axes[1].images[0].get_array() == volume.labels[2]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"beta": np.nan}, "beta must be finite"),
        ({"beta": -np.inf}, "beta must be finite"),
        ({"beta": "exchange"}, "beta must be a number"),
        ({"beta": -1, "method": "swendsen-wang"}, "negative"),
        ({"beta": 1, "fixed": {"beta": 1}}, "twice"),
        ({"beta": 1, "beta_bounds": (0, 3)}, "no use"),
        ({"beta_bounds": (1, 1)}, "beta_bounds"),
        ({"beta_bounds": (-1, 1)}, "beta_bounds"),
        ({"neighbours": 5}, "neighbours"),
        ({"boundary": "mirror"}, "boundary"),
        ({"family": "autoregression"}, "no meaning on a lattice"),
    ],
)
def test_refused_models(arguments, message):
    with pytest.raises(ValueError, match=message):
        fm.HiddenPotts(3, **arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"y": IMAGE.ravel()}, "2 axes"),
        ({"y": np.zeros((4, 5, 3))}, '"mvnormal" for colour, or neighbours=6'),
        ({"y": np.zeros((0, 5))}, "empty"),
        ({"y": np.full((3, 3), np.inf)}, "finite"),
        ({"mask": TRUTH.T > 0}, "mask must have the image's shape"),
        ({"mask": TRUTH < 0}, "missing or masked"),
        ({"start": TRUTH + 1}, "labels from 0 to 2"),
        ({"pivot": TRUTH - 1}, "labels from 0 to 2"),
        ({"start": {"beta": 3}}, "within beta_bounds"),
        ({"lengths": [1230]}, "lengths"),
        ({"X": IMAGE.T}, "X must have shape"),
        ({"X": IMAGE}, "no use"),
    ],
)
def test_refused_data(arguments, message):
    with pytest.raises(ValueError, match=message):
        fm.HiddenPotts(3).sample(**{"y": IMAGE, **SHORT, **arguments})
