"""R's label.switching 1.8 on 500 draws for the galaxy data, and an exact Poisson posterior."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import gammaln, xlogy
from scipy.stats import norm

import fastmcmc as fm


@pytest.fixture(scope="module")
def r(shared):
    stored = dict(np.load(shared("oracles/label_switching_galaxy_k6.npz")))
    p = stored["weights"][:, None] * norm.pdf(
        stored["y"][:, None], stored["means"][:, None], np.sqrt(stored["variances"])[:, None]
    )
    return stored | {"p": p / p.sum(axis=-1, keepdims=True)}


def relabelled(r, name):
    return np.take_along_axis(np.argsort(r[name]), r["z"].astype(int), axis=1)


def score(result, z):
    return result.membership(z).max(axis=1).sum() * len(z)


def test_ecr(r, simd):
    result = fm.relabel.ecr(r["z"], r["z_pivot"])
    assert_array_equal(result.matches, r["ecr_matches"])
    assert_array_equal(result.tied, r["ecr_n_allocations"] > 1)
    unique = r["ecr_n_optimal"] == 1
    assert_array_equal(result.permutations[unique], r["perm_ecr"][unique])
    untied = ~result.tied
    assert_array_equal(result.apply_allocations(r["z"])[untied], relabelled(r, "perm_ecr")[untied])


def test_complete_likelihood_pivot(r):
    expected = fm.relabel.choose_pivot(r["z"], r["complete_loglik"])
    draws = {name: r[name] for name in ("weights", "means", "variances", "z")}
    found = fm.relabel.draws(draws, r["y"], full_output=True).relabelling
    assert (fm.relabel.agreement([expected, found.pivot, r["z_pivot"]]) == 1).all()
    assert_array_equal(found.matches, r["ecr_matches"])


def test_stephens(r, simd):
    result = fm.relabel.stephens(r["p"])
    clear = r["stephens_gap"] > 1e-6
    assert_array_equal(result.permutations[clear], r["perm_stephens"][clear])
    assert_allclose(500 * result.loss + xlogy(r["p"], r["p"]).sum(), r["stephens_kl"], rtol=1e-6)


def test_pra_and_order(r, simd):
    parameters = np.stack([r["means"], r["variances"], r["weights"]], axis=-1)
    pivot = parameters[r["pivot_index"]]
    assert_array_equal(fm.relabel.pra(parameters, pivot).permutations, r["perm_pra"])
    assert_array_equal(fm.relabel.order(r["means"]).permutations, r["perm_aic"])


def test_iterative_forms(r):
    plain = score(fm.relabel.ecr(r["z"], r["z_pivot"]), r["z"])
    first = score(fm.relabel.ecr_iterative(r["z"]), r["z"])
    second = score(fm.relabel.ecr_iterative(r["z"], probabilities=r["p"]), r["z"])
    assert first >= 0.995 * 32540 and second >= 0.995 * 32541
    assert min(first, second) > plain


def test_data_based(r):
    centres = r["y"].min() + np.ptp(r["y"]) / np.arange(2, 8)
    result = fm.relabel.data_based(r["z"], r["y"], centres=centres)
    assert_array_equal(result.apply_allocations(r["z"]), relabelled(r, "perm_data_based"))
    assert score(fm.relabel.data_based(r["z"], r["y"]), r["z"]) > 0.95 * 30319


COUNTS = np.array([6, 12, 9, 4, 6])


def rate_posterior(z):
    member = z[..., None] == np.arange(2)
    return 1.2 + (member * COUNTS[:, None]).sum(axis=-2), 0.2 + member.sum(axis=-2)


def test_exact_poisson_means_from_parameters_alone():
    rng = np.random.default_rng(0)
    shape, rate = rate_posterior(np.array(list(itertools.product([0, 1], repeat=5))))
    weight = np.exp((gammaln(shape) - shape * np.log(rate)).sum(axis=1))
    chosen = rng.choice(32, 100_000, p=weight / weight.sum())
    draws = {"rate": rng.gamma(shape[chosen]) / rate[chosen]}
    options = {"family": "poisson", "names": {"weight": None}, "rng": 1}
    error = 4 * 2.8 / np.sqrt(100_000)
    ecr = fm.relabel.draws(draws, COUNTS, pivot=[0, 1, 1, 0, 0], **options)["rate"]
    assert_allclose(ecr.mean(axis=0), [5.865937, 8.652677], atol=error)
    ordered = fm.relabel.draws(draws, method="order", **options)["rate"]
    assert_allclose(ordered.mean(axis=0), [5.411176, 9.107438], atol=error)


def test_constrained_sampler_goes_on_from_the_permuted_state():
    start = {"mean": [20, 30, 10], "z": [0, 1, 2], "P": np.diag([2, 3, 1])}
    kept = fm.relabel.permutation_sampler(
        lambda state, rng: state | {"mean": state["mean"] + np.array([0, 0, 1])},
        start,
        {"mean": 0, "P": (0, 1)},
        by="mean",
        allocations="z",
        draws=2,
        burn=0,
    )
    assert_array_equal(kept["mean"], [[11, 20, 30], [11, 20, 31]])
    assert_array_equal(kept["z"][1], [1, 2, 0])
    assert_array_equal(kept["P"][1], np.diag([1, 2, 3]))


@pytest.mark.parametrize(("by", "means"), [("rate", [5.411176, 9.107438]), (None, [7.259307] * 2)])
def test_permutation_samplers_reach_the_exact_means(by, means):
    def sweep(state, rng):
        # The rates come from the permuted labels, so a wrong renaming would show.
        shape, rate = rate_posterior(state["z"])
        rates = rng.gamma(shape) / rate
        odds = np.exp(COUNTS * np.log(rates[1] / rates[0]) + rates[0] - rates[1])
        return {"rate": rates, "z": (rng.random(5) * (1 + odds) > 1).astype(int)}

    start = {"rate": np.ones(2), "z": np.zeros(5, int)}
    kept = fm.relabel.permutation_sampler(
        sweep, start, ["rate"], by=by, allocations="z", draws=1200, burn=20, rng=0
    )
    error = fm.diagnostics.mcse(kept["rate"][None])
    assert (abs(kept["rate"].mean(axis=0) - means) < 4 * error).all()
    assert (kept["z"][:, 1] == kept["rate"].argmax(axis=1)).mean() > 0.7
