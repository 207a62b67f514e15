import numpy as np
import pytest
from family_cases import CASES, PLAIN, Linear
from geweke import geweke_scores
from helpers import assert_mean

import fastmcmc as fm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
# About a thousand scores are judged in all.
LIMIT = 4.2


@pytest.mark.parametrize("name", PLAIN)
def test_sweeps_keep_the_joint_distribution(name):
    assert np.abs(geweke_scores(PLAIN[name], 100)).max() < LIMIT


@pytest.mark.verify
@pytest.mark.parametrize("name", CASES)
def test_sweeps_keep_the_joint_distribution_closely(name):
    assert np.abs(geweke_scores(CASES[name], 2000, seed=1)).max() < LIMIT


@pytest.mark.verify
@pytest.mark.parametrize(
    ("name", "fixed"),
    [
        ("mvnormal", "mean"),
        ("mvnormal", "covariance"),
        ("mvnormal", "precision_rate"),
        ("regression, conjugate", "coef"),
        ("student-t", "location"),
        ("student-t", "scale"),
    ],
)
def test_the_others_are_drawn_given_what_is_fixed(name, fixed):
    case = CASES[name]
    assert np.abs(geweke_scores(case, 1000, seed=2, fixed=[fixed])).max() < LIMIT


@pytest.mark.verify
def test_coefficients_drawn_in_several_blocks_have_their_exact_mean():
    case, n, rng = Linear(k=1, d=3, p=44), 80, np.random.default_rng(3)
    theta = case.draw(rng)
    y, x = case.simulate(theta, n, rng), case.design(n)
    precision = np.linalg.inv(theta["covariance"][0])
    exact = np.linalg.solve(
        np.kron(x.T @ x, precision) + np.diag(1 / case.variance.ravel()),
        (x.T @ y @ precision + case.mean / case.variance).ravel(),
    )
    model = case.model(fixed={"covariance": theta["covariance"]})
    fit = model.sample(y, X=case.covariates(n), draws=600, burn=50, chains=2, rng=1)
    assert_mean(fit["coef"].reshape(2, 600, -1), exact, errors=4.5)


def label_free(fit):
    """The log-likelihood, and each parameter's smallest and largest component."""
    columns = [fit.log_likelihood()]
    for name, axes in fit.component_axes.items():
        values = np.arcsinh(fit[name])
        columns += [values.min(axis=2), values.max(axis=2)] if axes else [values]
    return np.concatenate([c.reshape(fit.chains, fit.draws, -1) for c in columns], axis=2)


@pytest.mark.verify
@pytest.mark.parametrize("name", CASES)
def test_metropolis_agrees_with_gibbs(name):
    case, rng = CASES[name], np.random.default_rng(4)
    y = case.simulate(case.draw(rng), 12, rng)
    options = dict(X=case.covariates(12), draws=3000, thin=2, rng=5)
    gibbs = label_free(case.model().sample(y, **options))
    metropolis = label_free(case.model(method="metropolis").sample(y, **options))
    error = np.nan_to_num(np.hypot(fm.diagnostics.mcse(gibbs), fm.diagnostics.mcse(metropolis)))
    assert np.all(np.abs(gibbs.mean(axis=(0, 1)) - metropolis.mean(axis=(0, 1))) <= LIMIT * error)
