import itertools
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastmcmc as fm
from fastmcmc.relabel._methods import METHODS

MEANS = np.array([-20.0, 0, 30, 55])
TRUTH = np.tile(np.arange(4), 9)
Y = MEANS[TRUTH] + np.random.default_rng(0).normal(size=TRUTH.size)


def separated(shape=(2, 40)):
    """Draws of a normal mixture, and the same under random permutations."""
    rng = np.random.default_rng(1)
    clean = {
        "mu": MEANS + 0.3 * rng.normal(size=(*shape, 4)),
        "sigma": rng.gamma(50, 1 / 50, (*shape, 4)),
        "w": rng.dirichlet(np.full(4, 30), shape),
    }
    old = rng.permuted(np.tile(np.arange(4), (*shape, 1)), axis=-1)
    mixed = {name: np.take_along_axis(values, old, -1) for name, values in clean.items()}
    clean["z"], mixed["z"] = np.tile(TRUTH, (*shape, 1)), np.argsort(old)[..., TRUTH]
    clean["lp__"] = mixed["lp__"] = rng.normal(size=shape)
    return clean, mixed


def without(draws, *names):
    return {name: values for name, values in draws.items() if name not in names}


def assert_same(found, expected):
    assert list(found) == list(expected)
    for name in expected:
        assert_array_equal(found[name], expected[name], strict=True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dropped", ["", "z"])
@pytest.mark.parametrize("shape", [(30,), (2, 20)])
def test_every_method_undoes_random_permutations(method, dropped, shape):
    clean, mixed = (without(draws, dropped) for draws in separated(shape))
    result = fm.relabel.draws(mixed, Y, method=method, rng=0, full_output=True)
    assert_same(result.draws, clean)
    assert_allclose(result.membership, np.eye(4)[TRUTH], atol=1e-9)
    assert result.relabelling.switched_share > 0.8


@pytest.mark.parametrize("method", ["ecr", "pra"])
@pytest.mark.parametrize("pivot", ["auto", "map", "mode"])
def test_pivots_need_no_data(method, pivot):
    clean, mixed = separated()
    assert_same(fm.relabel.draws(mixed, method=method, pivot=pivot), clean)


def test_a_given_pivot_sets_the_labels_and_base_is_kept():
    clean, mixed = separated()
    cycle = np.array([1, 2, 0, 3])
    result = fm.relabel.draws(mixed | {"z": mixed["z"] + 1.0}, pivot=cycle[TRUTH] + 1, base=1)
    assert_array_equal(result["z"], cycle[clean["z"]] + 1.0, strict=True)
    assert_array_equal(result["mu"][..., cycle], clean["mu"])


def test_small_chunks_change_nothing(monkeypatch):
    draws = without(separated()[1], "z")
    draws["sigma"] = 20 * draws["sigma"]
    methods = ("ecr-iterative-2", "stephens", "data-based")
    expected = [fm.relabel.draws(draws, Y, method=method, rng=1) for method in methods]
    monkeypatch.setattr("fastmcmc.relabel._input.CHUNK_ENTRIES", 14_000)
    monkeypatch.setattr("fastmcmc.relabel._methods.KEPT_LABELS", 0)
    for method, whole in zip(methods, expected, strict=True):
        assert_same(fm.relabel.draws(draws, Y, method=method, rng=1), whole)


def test_stephens_from_parameters_holds_no_array_of_all_probabilities():
    draws, y = without(separated((2000,))[1], "z"), np.tile(Y, 10)
    tracemalloc.start()
    fm.relabel.draws(draws, y, method="stephens")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2000 * y.size * 4 / 5


RNG = np.random.default_rng(2)
A, B = RNG.gamma(3, size=(2, 1, 3))
POINTS, COVARIANCE = RNG.normal(size=(7, 2)), stats.wishart(4, np.eye(2)).rvs(3, random_state=RNG)
X = np.array([0, 1, 2, 5.0])


@pytest.mark.parametrize(
    ("family", "draws", "y", "density"),
    [
        ("normal", {"mu": A, "sigma": B}, X, stats.norm.pdf(X[:, None], A, B)),
        ("normal", {"mu": A, "sigma2": B**2}, X, stats.norm.pdf(X[:, None], A, B)),
        ("normal", {"mu": A, "tau": B**-2}, X, stats.norm.pdf(X[:, None], A, B)),
        ("normal", {"mu": A, "sigma": B[:, 0]}, X, stats.norm.pdf(X[:, None], A, B[0, 0])),
        ("poisson", {"lambda": A}, X, stats.poisson.pmf(X[:, None], A)),
        ("poisson", {"lambda": A * [0, 1, 1]}, X, stats.poisson.pmf(X[:, None], A * [0, 1, 1])),
        ("poisson", {"lambda": A}, [np.nan], np.ones((1, 3))),
        (
            "mvnormal",
            {"mu": POINTS[None, :3], "Sigma": COVARIANCE[None]},
            POINTS,
            np.transpose(
                [stats.multivariate_normal(POINTS[j], COVARIANCE[j]).pdf(POINTS) for j in range(3)]
            ),
        ),
        (
            lambda y, chunk: stats.expon.logpdf(y[:, None], scale=chunk["life"][:, None]),
            {"life": A},
            X,
            stats.expon.pdf(X[:, None], scale=A),
        ),
    ],
)
def test_probabilities_are_scipys(family, draws, y, density):
    weight = np.array([[0.2, 0.3, 0.5]])
    result = fm.relabel.draws(
        draws | {"theta": weight}, y, family=family, full_output=True, method="stephens"
    )
    expected = weight * density / (weight * density).sum(axis=1, keepdims=True)
    assert_allclose(result.membership, expected[:, result.relabelling.permutations[0]], atol=1e-12)


def test_arrays_come_back_as_arrays():
    clean, mixed = separated()
    names, keys = ("weight", "mean", "sd"), ("w", "mu", "sigma")
    expected, given = (tuple(draws[key] for key in keys) for draws in (clean, mixed))
    result = fm.relabel.draws(given, Y, names=names)
    assert type(result) is tuple
    assert_array_equal(result, expected)
    assert_array_equal(
        fm.relabel.draws(np.stack(given, -1), Y, names=names), np.stack(expected, -1)
    )


@pytest.mark.parametrize(
    "kind", ["dataset", "tree", pytest.param("inference data", marks=pytest.mark.verify)]
)
def test_arviz_objects_come_back_as_they_were(kind):
    xr = pytest.importorskip("xarray")
    clean, mixed = separated()
    posterior = xr.Dataset(
        {name: (("chain", "draw", "group"), mixed[name]) for name in ("mu", "sigma", "w")}
    )
    posterior["twice"] = (2 * posterior["mu"]).transpose("group", "draw", "chain")
    posterior["slope"] = (("chain", "draw", "covariate"), mixed["mu"])
    given = posterior
    if kind != "dataset":
        given = xr.DataTree.from_dict(
            {"posterior": posterior, "observed_data": xr.Dataset({"y": ("i", Y)})}
        )
    if kind == "inference data":
        given = getattr(pytest.importorskip("arviz"), "from_datatree", lambda tree: tree)(given)
    result = fm.relabel.draws(given, Y if kind == "dataset" else None)
    assert type(result) is type(given)
    before, after = (getattr(groups, "posterior", groups) for groups in (given, result))
    assert_array_equal(after["mu"], clean["mu"])
    assert_array_equal(after["twice"], 2 * clean["mu"].T)
    assert_array_equal(after["slope"], mixed["mu"])
    assert_array_equal(before["mu"], mixed["mu"])
    assert kind == "dataset" or np.array_equal(result.observed_data["y"], Y)


def test_generated_probabilities_are_permuted_and_not_taken_for_weights():
    clean, mixed = separated()
    for draws in (clean, mixed):
        draws["p"], draws["theta"] = np.eye(4)[draws.pop("z")], draws.pop("w")
    assert_same(fm.relabel.draws(mixed, Y, rng=0), clean)


def test_variables_with_no_role_are_named_as_components():
    clean, mixed = ({"a": draws["mu"], "b": draws["lp__"]} for draws in separated())
    assert_same(fm.relabel.draws(mixed, components=["a"], method="pra"), clean)


def test_transitions_are_permuted_on_both_axes():
    clean, mixed = separated()
    for draws in (clean, mixed):
        draws["P"] = draws["mu"][..., None] * draws["sigma"][..., None, :]
    with pytest.raises(ValueError, match="several axes"):
        fm.relabel.draws(mixed)
    assert_same(fm.relabel.draws(mixed, components={"P": (0, 1)}, method="pra"), clean)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"z": None}, {}, "needs allocations.*pass y"),
        ({"w": None}, {"y": Y, "method": "stephens"}, "needs the weights"),
        ({"sigma": None}, {"y": Y, "method": "stephens"}, "sd or variance or precision"),
        ({"sigma": np.zeros((2, 40, 4))}, {"y": Y}, "sigma must be positive"),
        ({"sigma": np.ones((2, 40, 3))}, {}, "sigma has shape"),
        ({"sigma": np.ones((2, 39))}, {"y": Y}, "sigma has shape"),
        ({"z": np.tile(TRUTH + 1, (2, 40, 1))}, {}, "base=1"),
        ({"lp__": None}, {"pivot": "map"}, "needs the log-posterior"),
        ({}, {"y": Y[1:]}, "35 observations"),
        ({}, {"y": Y, "family": "poisson", "names": {"rate": "sigma"}}, "counts"),
        ({}, {"y": Y, "family": lambda y, chunk: y}, r"shape \(draw, n, k\)"),
        ({"z": None}, {"y": np.r_[1e200, Y[1:]]}, "log-density of observation 0"),
        ({"z": None}, {"y": Y + 500}, "do not fit the draws: 100%"),
        ({"z": None}, {"y": (Y + 10) / 1000 + 12, "method": "stephens"}, "do not fit the draws"),
        ({}, {"method": "best"}, "method must be one of"),
        ({}, {"by": "mu"}, "takes no by"),
        ({}, {"method": "stephens", "pivot": "map"}, "takes no pivot"),
        ({}, {"names": {"mean": "loc"}}, "must be one of"),
        ({}, {"names": {"centre": "mu"}}, "each key of names"),
        ({}, {"components": "mu"}, "list of names"),
    ],
)
def test_bad_draws_are_refused(change, options, words):
    draws = {
        name: values for name, values in (separated()[1] | change).items() if values is not None
    }
    with pytest.raises((ValueError, TypeError), match=words):
        fm.relabel.draws(draws, **options)


@pytest.mark.parametrize(
    ("family", "draws", "y"),
    [
        ("normal", {"mu": [[0.0, 9]], "sigma": [0.5]}, [[0.2], [9.1], [np.nan]]),
        ("poisson", {"lambda": [[0.0, 30]]}, [0, 1, 41]),
        ("mvnormal", {"mu": [[[0.0, 0], [9, 9]]], "Sigma": [np.eye(2)]}, [[0, 1], [9, 8]]),
    ],
)
def test_data_on_another_scale_are_refused(family, draws, y):
    options = {"family": family, "names": {"weight": None}, "method": "stephens"}
    assert_array_equal(
        fm.relabel.draws(draws, y, full_output=True, **options).relabelling.permutations, [[0, 1]]
    )
    with pytest.raises(ValueError, match="do not fit the draws"):
        fm.relabel.draws(draws, np.add(y, 100), **options)


def test_a_fit_or_a_path_is_sent_to_the_right_call():
    with pytest.raises(TypeError, match="call its relabel method"):
        fm.relabel.draws(fm.Mixture(2).sample(Y, draws=2, burn=0, rng=1), Y)
    with pytest.raises(TypeError, match="read_draws"):
        fm.relabel.draws("chain.csv", Y)


def test_a_three_cycle_is_applied_the_right_way_round():
    result = fm.relabel.Relabelling([[2, 0, 1], [2, 0, 1], [0, 1, 2]])
    assert_array_equal(result.apply([[10, 11, 12]] * 3)[0], [12, 10, 11])
    assert_array_equal(result.apply_allocations([[0, 1, 2, 2]] * 3)[0], [1, 2, 0, 0])
    matrices = np.tile(np.arange(9).reshape(3, 3), (3, 1, 1))
    assert_array_equal(result.apply(matrices, axes=(-2, -1))[0], [[8, 6, 7], [2, 0, 1], [5, 3, 4]])
    assert result.switched_share == 0.5 and result.tied_share is None
    z = np.array([[1, 2, 3]] * 3)
    result.apply_allocations(z, base=1, out=z)
    assert_array_equal(z, [[2, 3, 1], [2, 3, 1], [1, 2, 3]])
    for values, axes in [
        (np.ones((2, 3)), None),
        (np.ones((3, 4)), None),
        (matrices, 0),
        (matrices, (1, 1)),
    ]:
        with pytest.raises(ValueError, match="axes"):
            result.apply(values, axes=axes)
    with pytest.raises(ValueError, match="once"):
        fm.relabel.Relabelling([[0, 0, 1]])


@pytest.mark.parametrize(
    ("n", "k"),
    [(1, 1), (1, 3), (7, 2), (40, 2), (35, 4), (9, 5), (130, 7), (5, 8), (6, 9), (17, 19)],
)
def test_stephens_ends_where_its_numpy_twin_would_stay(n, k, simd):
    p = np.random.default_rng(k).dirichlet(np.full(k, 0.5), (2, 19, n))
    result = fm.relabel.stephens(p)
    ordered = result.apply(p, axes=-1)
    assert_allclose(result.pivot, ordered.mean(axis=(0, 1)), atol=1e-12)
    gains = np.log(result.pivot).T @ ordered
    best = np.take_along_axis(gains, fm.kernels.assign(gains, maximize=True)[..., None], -1)
    assert_allclose(np.trace(gains, axis1=-2, axis2=-1), best.sum(axis=(-2, -1)), atol=1e-5)
    assert_allclose(result.loss, -best.sum(axis=(-2, -1)).mean(), atol=1e-5)


def test_stephens_escapes_perfectly_balanced_switching():
    p = np.eye(3)[list(itertools.permutations(range(3)))]
    assert np.ptp(fm.relabel.stephens(p).apply(p, axes=-1), axis=0).max() == 0


def test_stephens_options():
    p = np.random.default_rng(0).dirichlet(np.ones(4), (60, 10))
    plain, restarted = fm.relabel.stephens(p), fm.relabel.stephens(p, restarts=10, rng=0)
    assert restarted.loss < plain.loss
    assert_array_equal(fm.relabel.stephens(p, start=restarted).permutations, restarted.permutations)
    with pytest.warns(fm.ConvergenceWarning):
        fm.relabel.stephens(p, max_iterations=1)
    for bad in (p.transpose(0, 2, 1), np.log(p), p * np.nan, p + np.array([1, -1, 0, 0])):
        with pytest.raises(ValueError, match="probabilities must"):
            fm.relabel.stephens(bad)


@pytest.mark.parametrize("k", range(1, 8))
def test_pra_is_the_enumerated_nearest_order(k):
    draws = 1e9 + np.random.default_rng(k).normal(size=(35, k, 2))
    every = np.array(list(itertools.permutations(range(k))))
    distances = ((draws[:, every] - draws[0]) ** 2).sum(axis=(-2, -1))
    result = fm.relabel.pra(draws, draws[0])
    assert_array_equal(result.permutations, every[distances.argmin(axis=1)])
    assert_allclose(result.loss, distances.min(axis=1).mean())


def test_bad_parameters_are_refused():
    draws = np.ones((5, 3, 2))
    with pytest.raises(ValueError, match="pivot must have shape"):
        fm.relabel.pra(draws, np.ones((2, 3)))
    for value in (np.inf, np.nan):
        draws[3, 1, 0] = value
        with pytest.raises(ValueError, match=r"parameters\[3, 1, 0\]"):
            fm.relabel.pra(draws, draws[0])
    with pytest.raises(ValueError, match="NaN"):
        fm.relabel.order(draws[..., 0])


def test_losses_give_the_mean_and_the_median():
    rng = np.random.default_rng(0)
    clean = np.array([0, 20, 50])[:, None] + rng.exponential(size=(101, 3, 1))
    mixed = rng.permuted(clean, axis=1)
    assert_allclose(fm.relabel.minimise_loss(mixed).pivot, clean.mean(axis=0))

    def absolute(estimate, draws):
        return abs(np.sort(draws, axis=1) - np.sort(estimate, axis=0)).sum(axis=(1, 2))

    result = fm.relabel.minimise_loss(mixed, absolute, evaluations=500, rng=0)
    assert_allclose(result.pivot, np.median(clean, axis=0), atol=0.03)
    assert_array_equal(result.apply(mixed), clean)
    with pytest.raises(ValueError, match="must not depend on the order"):
        fm.relabel.minimise_loss(clean, lambda a, draws: abs(draws - a).sum(axis=(1, 2)))


def test_modes_are_found_with_their_weights():
    rng = np.random.default_rng(0)
    centres = np.array([[[10], [20], [23]], [[10], [21], [33]]])
    minor = (rng.random((2, 200)) < 0.15).astype(int)
    modes = fm.relabel.cluster_modes(centres[minor] + 0.5 * rng.normal(size=(2, 200, 3, 1)), rng=0)
    assert_array_equal(modes.labels, minor)
    assert_allclose(modes.weights, [1 - minor.mean(), minor.mean()])
    assert_allclose(modes.centres, centres, atol=0.25)
    with pytest.raises(ValueError, match="distinct draws"):
        fm.relabel.cluster_modes(np.ones((9, 2, 1)))


def test_data_based_takes_several_columns_ties_and_gaps():
    z = separated()[1]["z"]
    y = np.column_stack([TRUTH % 2, TRUTH // 2, np.ones(TRUTH.size)])
    y[0, 0] = np.nan
    assert np.ptp(fm.relabel.data_based(z, y).apply_allocations(z), axis=(0, 1)).max() == 0


def test_align_and_agreement():
    reference = np.eye(4)[TRUTH] * 0.8 + 0.05
    shuffled = reference[:, [1, 2, 0, 3]]
    assert_array_equal(shuffled[:, fm.relabel.align(shuffled, reference)], reference)
    assert_array_equal(fm.relabel.align(shuffled, TRUTH), [2, 0, 1, 3])
    found = fm.relabel.agreement({"a": TRUTH, "b": shuffled, "merged": TRUTH.clip(1)})
    assert_allclose(found, [[1, 1, 0.75], [1, 1, 0.75], [0.75, 0.75, 1]])
    with pytest.raises(ValueError, match="same number of components"):
        fm.relabel.align(reference[:, :3], reference)
    with pytest.raises(ValueError, match="same observations"):
        fm.relabel.agreement([TRUTH, TRUTH[1:]])
