import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastmcmc as fm
from fastmcmc.diagnostics._labels import before_and_after

pytestmark = pytest.mark.filterwarnings("ignore::fastmcmc.ConvergenceWarning")


def clusters(*centres):
    return np.random.default_rng(0).normal(np.repeat(centres, 60))


def test_a_relabelled_fit_converges_and_its_raw_chains_do_not():
    def status(**options):
        return fm.diagnostics.verdict(
            fm.Mixture(3).sample(clusters(0, 8, 16), rng=1, **options)
        ).status

    assert status() == status(permute=True) == "converged"
    assert status(relabel=None, permute=True) == "labels"


def test_too_few_components_leave_chains_in_different_modes():
    y = clusters(0, 30, 60)
    fit = fm.Mixture(2).sample(y, chains=2, start=np.array([y > 15, y > 45], int), rng=1)
    found = fm.diagnostics.verdict(fit)
    assert found.status == "modes"
    assert f"Chain {fit.log_posterior.mean(axis=1).argmax()} has the highest" in found.advice


def test_an_asymmetric_model_is_never_told_to_relabel():
    model = fm.Mixture(2, fixed={"weight": [0.4, 0.6]})
    found = fm.diagnostics.verdict(model.sample(clusters(0, 30), chains=12, rng=1))
    assert found.status == "modes"
    assert "elabel" not in found.advice


def test_a_general_sampler(pyplot):
    fit = fm.mcmc.sample(fm.mcmc.RandomWalk(lambda x: -x @ x / 2, 2.4), [0.0], draws=2000, rng=1)
    assert fm.diagnostics.verdict(fit)
    lines = fm.diagnostics.plot_running_acceptance(fit).axes[0].lines
    assert [line.get_ydata()[-1] for line in lines] == pytest.approx(fit.acceptance_rate, abs=1e-3)


def test_the_plot_recovers_the_raw_chain(pyplot):
    y, options = clusters(0, 8, 16), {"draws": 100, "burn": 100, "permute": True, "rng": 1}
    fit, raw = (fm.Mixture(3).sample(y, relabel=how, **options) for how in ("auto", None))
    _, before, after = before_and_after(fit, "variance")
    assert_array_equal(before, raw["variance"])
    assert_array_equal(after, fit["variance"])
    for figure in (fm.diagnostics.plot_relabelling(fit), fm.diagnostics.plot_relabelling(raw, fit)):
        assert [axes.get_ylabel() for axes in figure.axes] == ["mean", "mean"]


def test_arviz_objects_give_what_the_fit_gives():
    pytest.importorskip("arviz")
    fit = fm.Mixture(2).sample(clusters(0, 8), draws=60, burn=50, rng=1)
    data = fit.to_arviz()
    for given in (data, data.posterior.transpose("component", "draw", "chain")):
        np.testing.assert_equal(fm.diagnostics.rhat(given), fm.diagnostics.rhat(fit))
    assert fm.diagnostics.verdict(data).rhat == fm.diagnostics.verdict(fit).rhat


@pytest.mark.filterwarnings("error::fastmcmc.ConvergenceWarning")
@pytest.mark.parametrize("name", ["rhat", "ess", "mcse", "gelman_rubin", "batch_means"])
def test_a_table_of_draws_is_not_silently_taken_for_chains(name):
    table, diagnose = np.random.default_rng(0).normal(size=(200, 8)), getattr(fm.diagnostics, name)
    diagnose(table.T)
    with pytest.warns(fm.ConvergenceWarning, match="200 chains of 8 draws"):
        diagnose(table)
