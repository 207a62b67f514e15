"""Runs on ArviZ 0.23 and on 1.x, so it uses nothing that only one of them has."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import logsumexp

import fastmcmc as fm

az = pytest.importorskip("arviz")
pytestmark = pytest.mark.filterwarnings(
    "ignore::fastmcmc.ConvergenceWarning", "ignore::fastmcmc.PivotWarning"
)

RUN = {"draws": 200, "burn": 200, "chains": 2, "rng": 1}
Y = np.random.default_rng(0).normal(np.repeat([0.0, 6.0], 30))


def elpd(loo):
    return loo.elpd_loo if hasattr(loo, "elpd_loo") else loo.elpd


def test_mixture_has_named_axes_and_our_summary():
    fit = fm.Mixture(2).sample(Y, **RUN)
    data = fit.to_arviz()
    assert data.posterior["mean"].dims == ("chain", "draw", "component")
    assert_array_equal(data.observed_data["y"], Y)
    assert_array_equal(data.sample_stats["lp"], fit.log_posterior)
    assert not hasattr(data, "log_likelihood")
    theirs, ours = az.summary(data, round_to=8), fit.summary()
    assert list(theirs.index) == list(ours.rows)
    assert_allclose(theirs["mean"].astype(float), ours["mean"], atol=1e-6)
    assert_allclose(theirs["r_hat"].astype(float), ours["rhat"], atol=1e-3)


def test_loo_matches_refits_that_leave_one_out():
    y = Y[:15]
    model = fm.Mixture(
        1, fm.families.Normal(prior_mean=0, prior_variance=4), fixed={"variance": [1]}
    )
    precision = 1 / 4 + len(y) - 1
    exact = stats.norm.logpdf(y, (y.sum() - y) / precision, np.sqrt(1 + 1 / precision)).sum()
    fit = model.sample(y, draws=2000, rng=1)
    assert elpd(az.loo(fit.to_arviz(log_likelihood=True))) == pytest.approx(exact, abs=0.06)


def test_missing_values_have_no_likelihood_term():
    y = np.where(np.arange(60) % 20 == 3, np.nan, Y)
    fit = fm.Mixture(2).sample(y, **RUN)
    terms = fit.to_arviz(log_likelihood=True).log_likelihood["y"]
    assert_array_equal(terms["observation"], np.flatnonzero(~np.isnan(y)))
    mean, sd, weight = (a[:, :, None] for a in (fit["mean"], fit["variance"] ** 0.5, fit["weight"]))
    densities = stats.norm.logpdf(y[~np.isnan(y), None], mean, sd)
    assert_allclose(terms, logsumexp(densities, axis=-1, b=weight))


def test_result_is_the_callers_own():
    fit = fm.Mixture(2).sample(Y, **RUN)
    fit.to_arviz().posterior["mean"].values[:] = 0
    assert fit["mean"].all()


def test_result_can_be_relabelled():
    raw = fm.Mixture(2).sample(Y, relabel=None, permute=True, **RUN)
    means = fm.relabel.draws(raw.to_arviz(), rng=0).posterior["mean"]
    assert_allclose(means.mean(("chain", "draw")), [Y[:30].mean(), Y[30:].mean()], atol=0.1)


def test_general_sampler():
    fit = fm.mcmc.sample(fm.mcmc.RandomWalk(lambda x: -x @ x / 2), np.zeros(3), **RUN)
    assert list(az.summary(fit.to_arviz()).index) == ["x[0]", "x[1]", "x[2]"]
    with pytest.raises(ValueError, match="log_likelihood=True needs a model of data"):
        fit.to_arviz(log_likelihood=True)


class Frame:
    """The little that a model needs of a data frame."""

    def __init__(self, **columns):
        self.columns = columns

    def __array__(self, dtype=None, copy=None):
        return np.column_stack(list(self.columns.values()))


COUNTS = np.round(abs(Y))
FAMILIES = {
    "normal": (Y, {}, "variance", ()),
    "poisson": (COUNTS, {}, "rate", ()),
    "mvnormal": (Frame(a=Y, b=Y[::-1]), {}, "covariance", ("column", "other_column")),
    "regression": (Y, {"X": Frame(x=np.sin(np.arange(60)))}, "coef", ("term", "column")),
    "autoregression": (Y, {"lengths": [20, 40]}, "coef", ("term",)),
    "student-t": (Y, {}, "location", ()),
    "scale": (Y, {}, "scale", ()),
    "binomial": (COUNTS, {}, "probability", ()),
    "categorical": (Frame(a=COUNTS % 2, b=COUNTS % 3), {}, "probability", ("column", "level")),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_under_an_hmm(name):
    y, design, parameter, axes = FAMILIES[name]
    family = fm.families.Binomial(trials=12) if name == "binomial" else name
    fit = fm.HMM(2, family).sample(y, **design, **RUN)
    data = fit.to_arviz(log_likelihood=True)
    assert data.posterior[parameter].dims[2:] == ("component", *axes)
    assert data.posterior["transition"].dims[2:] == ("component", "next_component")
    assert_allclose(data.log_likelihood["y"].sum("observation"), fit.log_likelihood())
    assert set(az.summary(data, kind="stats").index) == set(fit.summary().rows)


def test_reversible_jump():
    fit = fm.ReversibleJumpMixture(5).sample(Y, **RUN)
    data = fit.to_arviz(log_likelihood=True)
    assert_array_equal(data.posterior["k"], fit["k"])
    fixed = fm.Mixture(2).sample(Y, **RUN).to_arviz(log_likelihood=True)
    assert elpd(az.loo(data)) == pytest.approx(elpd(az.loo(fixed)), abs=3)
    assert_array_equal(fit.given(2).to_arviz().posterior["mean"], fit.given(2)["mean"])


def test_masked_image():
    mask = np.arange(60).reshape(6, 10) % 7 > 0
    fit = fm.HiddenPotts(2).sample(Y.reshape(6, 10), mask=mask, **RUN)
    data = fit.to_arviz()
    assert data.observed_data["y"].dims == ("pixel_row", "pixel_column")
    assert_array_equal(data.constant_data["mask"], mask)
    assert "beta" in az.summary(data, kind="stats").index
    with pytest.raises(ValueError, match="cannot be summed out"):
        fit.to_arviz(log_likelihood=True)
