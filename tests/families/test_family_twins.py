"""Densities, statistics and priors against SciPy, at every SIMD level and at awkward sizes."""

import numpy as np
import pytest
from family_cases import CASES, PLAIN, Classes, Linear, Located, Successes
from scipy import special

import fastmcmc as fm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

AWKWARD = [
    (Linear(k=1, d=1), 1),
    (Linear(d=2), 15),
    (Linear(k=3, d=4), 1025),
    (Linear(d=5, missing=0.1), 257),
    (Linear(k=17, d=3), 513),
    (Linear(d=11), 600),
    (Linear(d=6, covariance="diagonal"), 511),
    (Linear(d=1, p=1), 17),
    (Linear(d=3, p=5), 4097),
    (Linear(d=2, p=2, intercept=False, missing=0.2), 300),
    (Located(k=9, df=4), 1025),
    (Successes(k=5, missing=0.1), 513),
    (Classes(k=3, missing=0.2, levels=(2, 30, 5, 9)), 1025),
]


def made(case, n, seed=0):
    rng = np.random.default_rng(seed)
    theta = case.draw(rng)
    return theta, case.simulate(theta, n, rng), case.covariates(n)


def log_joint(case, theta, y):
    return np.nan_to_num(case.log_density(theta, y)) + np.log(theta["weight"])


def last_draw(case, y, x):
    fit = case.model().sample(
        y, X=x, draws=1, burn=2, chains=1, rng=1, relabel=None, keep_allocations=True
    )
    theta = {name: fit[name][0, 0] for name in fit.names}
    joint = log_joint(case, theta, y)
    complete = joint[np.arange(len(y)), fit.allocations[0, 0]].sum()
    return fit, joint, complete + case.log_prior(theta) + special.gammaln(case.k)


def has_latent_values(case):
    return getattr(case, "df", None) or (isinstance(case, Linear) and case.missing)


@pytest.mark.parametrize(("case", "n"), AWKWARD, ids=str)
def test_densities_and_statistics(simd, case, n):
    fit, joint, log_posterior = last_draw(case, *made(case, n)[1:])
    pointwise = fit.log_likelihood(pointwise=True)[0, 0]
    np.testing.assert_allclose(pointwise, special.logsumexp(joint, axis=1), 1e-9, 1e-9)
    slack = 3 * case.k + 10 if has_latent_values(case) else 1e-6
    assert fit.log_posterior[0, 0] == pytest.approx(log_posterior, abs=slack)


@pytest.mark.parametrize("name", CASES)
def test_log_prior(name):
    case = CASES[name]
    fit = case.model().sample(
        made(case, 3)[1], X=case.covariates(3), draws=1, burn=3, chains=1, rng=1, relabel=None,
        prior_only=True, keep_allocations=True,
    )  # fmt: skip
    theta = {name: fit[name][0, 0] for name in fit.names}
    labels = np.log(theta["weight"])[fit.allocations[0, 0]].sum() + special.gammaln(case.k)
    assert fit.log_posterior[0, 0] == pytest.approx(case.log_prior(theta) + labels)


@pytest.mark.parametrize(("d", "p", "n"), [(1, 1, 63), (4, 0, 1025), (9, 0, 700), (3, 4, 513)])
def test_an_em_step_is_weighted_least_squares(simd, d, p, n):
    case = Linear(d=d, p=p)
    theta, y, x = made(case, n)
    theta["weight"] = np.array([0.4, 0.6])
    theta["covariance"] *= 30
    found = case.model().em(y, X=x, start=theta, max_steps=1, tolerance=0)
    y, design, expected = y.reshape(n, d), case.design(n), []
    for weight in special.softmax(log_joint(case, theta, y), axis=1).T:
        root = np.sqrt(weight)[:, None]
        coef = np.linalg.lstsq(design * root, y * root, rcond=None)[0]
        residuals = (y - design @ coef) * root
        expected.append((coef, residuals.T @ residuals / weight.sum()))
    for j, (coef, covariance) in enumerate(sorted(expected, key=lambda pair: pair[0][0, 0])):
        np.testing.assert_allclose(found[case.first][j].reshape(coef.shape), coef, 1e-7)
        np.testing.assert_allclose(found["covariance"][j], covariance, 1e-7)


def nudged(found, rng, size):
    """Moved a little in a random direction that keeps zeros, symmetry and what is common."""
    moved = {}
    for name, value in found.items():
        noise = rng.normal(size=value.shape[int(np.all(value == value[0])) :])
        if name == "covariance":
            noise = noise + noise.swapaxes(-1, -2)
        moved[name] = value * (1 + size * noise)
        if name == "weight" or (name == "probability" and value.ndim == 3):
            moved[name] /= moved[name].sum(axis=-1, keepdims=True)
    return moved


@pytest.mark.parametrize("name", CASES)
def test_em_climbs_to_a_maximum(name):
    case = CASES[name]
    _, y, x = made(case, 200, seed=2)
    found = case.model().em(y, X=x, starts=2, rng=1, tolerance=1e-12)
    assert np.diff(found.trace).min() > -1e-8

    def log_likelihood(theta):
        return special.logsumexp(log_joint(case, theta, y), axis=1).sum()

    assert found.log_likelihood == pytest.approx(log_likelihood(found))
    for size in (-1e-4, 1e-4) * (not found.collapsed):
        moved = nudged(found, np.random.default_rng(0), size)
        assert log_likelihood(moved) < found.log_likelihood + 1e-6


@pytest.mark.parametrize("name", PLAIN)
def test_each_parameter_can_be_fixed(name):
    case = PLAIN[name]
    theta, y, x = made(case, 40)
    for key, value in theta.items():
        model = case.model(fixed={key: value})
        assert np.all(model.sample(y, X=x, draws=3, burn=3, rng=1)[key] == value)
        assert np.all(model.em(y, X=x, starts=1, max_steps=3).get(key, value) == value)


@pytest.mark.parametrize("name", [*PLAIN, "mvnormal, missing"])
def test_threads_files_and_new_data(name, tmp_path):
    case = CASES[name]
    _, y, x = made(case, 4200)
    options = dict(X=x, burn=4, chains=1, rng=1)
    whole = case.model().sample(y, draws=6, threads=2, **options)
    case.model().sample(y, draws=3, threads=1, **options).save(tmp_path / "fit")
    resumed = fm.load(tmp_path / "fit").extend(3)
    for key in whole.names:
        np.testing.assert_array_equal(resumed[key], whole[key])
    assert whole.replicate(2, rng=1).shape == (2, *y.shape)
    pointwise = whole.log_likelihood(pointwise=True)[0, :, :5]
    np.testing.assert_allclose(
        whole.log_predictive_density(y[:5], X=None if x is None else x[:5]),
        special.logsumexp(pointwise, axis=0) - np.log(6),
        atol=1e-12,
    )
