import importlib.util
import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastmcmc as fm
from fastmcmc.estimators import HMMEstimator, MixtureEstimator

pytestmark = pytest.mark.filterwarnings(
    "ignore::fastmcmc.ConvergenceWarning", "ignore::fastmcmc.PivotWarning"
)
RUN = {"draws": 30, "burn": 50, "chains": 1, "random_state": 0}
Z = np.tile(np.repeat([0, 1], 10), 6)
X = np.random.default_rng(0).normal(8 * Z[:, None], size=(120, 2))
BOTH = pytest.mark.parametrize("kind", [MixtureEstimator, HMMEstimator])


@BOTH
def test_pipeline_in_a_search_finds_two_clusters(kind):
    pytest.importorskip("sklearn")
    from sklearn.model_selection import GridSearchCV
    from sklearn.pipeline import Pipeline
    from sklearn.preprocessing import StandardScaler

    pipeline = Pipeline([("scale", StandardScaler()), ("fit", kind(**RUN))])
    search = GridSearchCV(pipeline, {"fit__n_components": [1, 2]}, cv=2, error_score="raise").fit(X)
    assert search.best_params_ == {"fit__n_components": 2}
    assert_array_equal(pickle.loads(pickle.dumps(search)).predict(X), Z)


@pytest.mark.verify
@BOTH
def test_scikit_learns_own_checks(kind):
    checks = pytest.importorskip("sklearn.utils.estimator_checks")
    checks.check_estimator(kind(2, draws=3, burn=3, chains=1), on_skip=None)


def test_mixture_scores_are_the_posterior_mean_density():
    estimator = MixtureEstimator(2, **RUN).fit(X[:, :1])
    fit, new = estimator.posterior_, np.array([[-1.0], [4.0], [9.0]])
    joint = fit["weight"][0] * stats.norm.pdf(
        new[:, None], fit["mean"][0], fit["variance"][0] ** 0.5
    )
    assert_allclose(estimator.score(new), np.log(joint.sum(axis=2).mean(axis=1)).mean())
    shares = (joint / joint.sum(axis=2, keepdims=True)).mean(axis=1)
    assert_allclose(estimator.predict_proba(new), shares, atol=1e-9)


def test_hmm_scores_and_smooths_like_hmmlearn():
    theirs = pytest.importorskip("hmmlearn.hmm").GaussianHMM(2)
    theirs.startprob_, theirs.transmat_ = np.array([0.3, 0.7]), np.array([[0.9, 0.1], [0.2, 0.8]])
    theirs.means_, theirs.covars_ = np.array([[0.0], [6.0]]), np.array([[9.0], [16.0]])
    fixed = {"transition": theirs.transmat_, "mean": [0, 6], "variance": [9, 16]}
    y, lengths = X[:, :1], [35, 85]
    ours = HMMEstimator(2, fixed=fixed, initial=[0.3, 0.7], **RUN).fit(y, lengths=lengths)
    assert_allclose(ours.score(y, lengths=lengths) * 120, theirs.score(y, lengths))
    assert_allclose(ours.predict_proba(y, lengths=lengths), theirs.predict_proba(y, lengths))
    assert_array_equal(ours.posterior_.decode(y, lengths=lengths), theirs.predict(y, lengths))


def test_lengths_in_the_place_of_y_are_not_ignored():
    with pytest.raises(ValueError, match="lengths="):
        HMMEstimator(2, **RUN).fit(X, [60, 60])
    with pytest.raises(ValueError, match="lengths="):
        HMMEstimator(2, **RUN).fit(X).score(X, [60, 60])


def test_data_frames_and_family_objects():
    frame = pytest.importorskip("pandas").DataFrame(X, columns=["a", "b"])
    family = fm.families.MultivariateNormal(prior_mean=[4, 4])
    estimator = MixtureEstimator(
        2, family=family, **RUN | {"random_state": np.random.RandomState(0)}
    )
    assert_array_equal(estimator.fit_predict(frame), Z)
    assert "mean[1, b]" in estimator.posterior_.summary()
    with pytest.raises(ValueError, match=r"columns \['a', 'b'\]"):
        estimator.predict(frame[["b", "a"]])
    assert not hasattr(estimator.fit(X), "feature_names_in_")


def test_without_scikit_learn(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.base", None)
    spec = importlib.util.find_spec("fastmcmc.estimators")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    estimator = module.MixtureEstimator(**RUN).set_params(n_components=2)
    assert module.BaseEstimator.__module__ == "fastmcmc.estimators"
    assert estimator.get_params() == MixtureEstimator(2, **RUN).get_params()
    with pytest.raises(ValueError, match="not fitted"):
        estimator.predict(X)
    assert_array_equal(estimator.fit_predict(X), Z)
