import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastmcmc as fm
from fastmcmc.relabel._methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")

TRUTH = np.tile(np.arange(3), 30)
Y = 25.0 * TRUTH + np.random.default_rng(0).normal(size=TRUTH.size)


def switching(y=Y, family="normal", **options):
    options = {"draws": 60, "burn": 200, "chains": 2, "rng": 0} | options
    return fm.Mixture(3, family).sample(y, relabel=None, permute=True, **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("keep", [False, True])
def test_every_method_undoes_the_permutation_move(method, keep):
    raw = switching(keep_allocations=keep)
    fit, old = raw.relabel(method), raw["mean"].argsort()
    for name in ("mean", "variance", "weight"):
        assert_array_equal(fit[name], np.take_along_axis(raw[name], old, -1))
    assert_array_equal(fit.labels, TRUTH)
    assert not keep or (fit.allocations == TRUTH).all()
    assert_allclose(fit.log_likelihood(), raw.log_likelihood())
    assert raw.switched_share == 0 and 0.7 < fit.switched_share < 0.95
    assert raw.tied_share is None and fit.tied_share == (0 if "ecr" in method else None)
    assert_array_equal(fit.relabel(method)["mean"], fit["mean"])


@pytest.mark.parametrize("method", ["ecr", "pra"])
@pytest.mark.parametrize("pivot", ["map", "likelihood", "mode"])
def test_each_kind_of_pivot(method, pivot):
    raw = switching(np.round(4 * Y + 20), "poisson")
    assert_array_equal(raw.relabel(method, pivot=pivot)["rate"], np.sort(raw["rate"]))


@pytest.mark.filterwarnings("ignore::fastmcmc.PivotWarning")
def test_ecr_afterwards_repeats_ecr_in_the_sampler():
    y = np.random.default_rng(1).normal(size=12)
    options = {"draws": 200, "burn": 20, "rng": 2, "keep_allocations": True, "permute": True}
    pivot = np.arange(12) % 4
    fit = fm.Mixture(4).sample(y, pivot=pivot, **options)
    later = fm.Mixture(4).sample(y, relabel=None, **options).relabel("ecr", pivot=pivot)
    new_label = np.empty(4, int)
    new_label[pivot] = fit.pivot
    assert_array_equal(new_label[later.allocations], fit.allocations)
    assert later.tied_share == fit.tied_share > 0.05


def test_order_by_another_parameter():
    fit = switching().relabel("order", by="weight")
    assert (np.diff(fit["weight"]) >= 0).all() and (np.diff(fit["mean"]) < 0).any()


def test_align():
    fit = fm.Mixture(3).sample(Y, draws=40, rng=0)
    mirrored = fm.Mixture(3).sample(np.where(TRUTH == 0, Y + 80, Y), draws=40, rng=1)
    assert_array_equal(mirrored.labels, (TRUTH + 2) % 3)
    for reference in (fit, fit.labels, fit.membership):
        aligned = mirrored.align(reference)
        assert_array_equal(aligned.labels, TRUTH)
        assert_array_equal(aligned["mean"], mirrored["mean"][..., [2, 0, 1]])
    assert (fm.relabel.agreement([fit, mirrored, TRUTH]) == 1).all()
    with pytest.raises(ValueError, match="same number of components"):
        fit.align(fm.Mixture(2).sample(Y, draws=5, rng=0))


def test_stephens_holds_no_array_of_all_probabilities():
    raw = switching(np.tile(Y, 10), draws=500)
    raw.relabel("order")
    tracemalloc.start()
    raw.relabel("stephens")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 1000 * 900 * 3 / 10


def test_bad_requests_are_refused():
    raw = switching(draws=3)
    for method, options, words in [
        ("kl", {}, "method must be one of"),
        ("ecr", {"pivot": TRUTH[1:]}, "one label per observation"),
        ("ecr", {"pivot": "best"}, "pivot must be one of"),
        ("stephens", {"pivot": TRUTH}, "takes no pivot"),
        ("order", {"by": "precision_rate"}, "by must be one of"),
    ]:
        with pytest.raises(ValueError, match=words):
            raw.relabel(method, **options)
    uneven = fm.Mixture(3, fixed={"weight": [0.2, 0.3, 0.5]}).sample(Y, draws=3, rng=0)
    for refused in (lambda: uneven.relabel("ecr"), lambda: uneven.align(raw)):
        with pytest.raises(ValueError, match="cannot be permuted"):
            refused()


@pytest.mark.verify
def test_galaxy_table():
    """Table 5.2 of Papastamoulis (2010): posterior means for six components."""
    y = fm.datasets.load("galaxy")
    raw = fm.Mixture(6).sample(
        y, draws=15_000, burn=10_000, thin=4, relabel=None, permute=True, rng=0
    )

    pra = raw.relabel("pra")
    # Four of the table's standard errors.
    errors = 4 * np.array([0.100, 0.083, 0.046, 0.038, 0.071, 0.094])
    means = pra["mean"].mean(axis=(0, 1))
    assert (abs(means - [7.92, 16.35, 19.86, 22.21, 25.53, 34.60]) < errors).all()
    weights = pra["weight"].mean(axis=(0, 1))
    assert_allclose(weights, [0.081, 0.104, 0.286, 0.307, 0.179, 0.043], atol=0.01)

    kl = raw.relabel("stephens")["mean"].mean(axis=(0, 1))
    # The table gives no errors here. The two components with few members are the uncertain ones.
    errors = [0.02, 0.7, 0.08, 0.15, 0.7, 0.25]
    assert (abs(kl - [9.71, 19.01, 19.88, 22.71, 22.86, 32.92]) < errors).all()


IMAGE_TRUTH = np.repeat(np.arange(3), 48).reshape(12, 12)
IMAGE = 25.0 * IMAGE_TRUTH + np.random.default_rng(0).normal(size=(12, 12))
INSIDE = ~np.eye(12, dtype=bool)


def segment(**options):
    options = {"draws": 20, "burn": 30, "chains": 2, "rng": 0, "mask": INSIDE} | options
    return fm.HiddenPotts(3, beta=0.8).sample(IMAGE, relabel=None, permute=True, **options)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_relabels_a_masked_image(method):
    raw = segment(keep_allocations=True)
    fit = raw.relabel(method)
    assert_array_equal(fit["mean"], np.sort(raw["mean"]))
    assert_array_equal(fit.labels[INSIDE], IMAGE_TRUTH[INSIDE])
    cycled = (IMAGE_TRUTH + 1) % 3
    for renamed in (fit.align(cycled), fit.relabel("ecr", pivot=cycled)):
        assert_array_equal(renamed.labels[INSIDE], cycled[INSIDE])


def test_an_image_needs_its_allocations():
    with pytest.raises(ValueError, match="keep_allocations=True"):
        segment().relabel("ecr")


def test_a_relabelled_fit_survives_saving(tmp_path):
    fit = switching().relabel("ecr")
    fit.save(tmp_path / "fit")
    loaded = fm.load(tmp_path / "fit")
    assert_array_equal(loaded["mean"], fit["mean"])
    assert (loaded.tied_share, loaded.switched_share) == (fit.tied_share, fit.switched_share)


def test_an_aligned_fit_keeps_its_numbering_when_extended():
    fit = fm.Mixture(3).sample(Y, draws=20, burn=50, rng=0)
    aligned = fit.align((TRUTH + 1) % 3)
    longer = aligned.extend(5)
    assert_array_equal(longer["mean"], fit.extend(5)["mean"][..., [2, 0, 1]])
    assert_array_equal(longer.labels, aligned.labels)


def test_membership_under_the_prior_ignores_the_data():
    fit = switching(prior_only=True).relabel("order")
    assert_allclose(fit.membership, np.tile(fit["weight"].mean(axis=(0, 1)), (len(Y), 1)))
