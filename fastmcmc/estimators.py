"""The mixture and the hidden Markov model as scikit-learn estimators. They do not need it."""

import inspect
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc import _checks
from fastmcmc._checks import Floats, Seed
from fastmcmc._data import column_names
from fastmcmc.families import Family
from fastmcmc.models._hmm import HMM
from fastmcmc.models._mixture import Mixture

__all__ = ["HMMEstimator", "MixtureEstimator"]

try:
    from sklearn.base import BaseEstimator
    from sklearn.exceptions import NotFittedError
except ImportError:

    class NotFittedError(ValueError, AttributeError):  # type: ignore[no-redef]
        """The estimator was used before `fit`."""

    class BaseEstimator:  # type: ignore[no-redef]
        def get_params(self, deep: bool = True) -> dict[str, Any]:
            return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

        def set_params(self, **params: Any) -> Self:
            for name, value in params.items():
                setattr(self, _checks.choice("each parameter", name, self.get_params()), value)
            return self


@dataclass(eq=False, repr=False)
class _Estimator(BaseEstimator):
    n_components: int = 1
    _: KW_ONLY
    family: str | Family = "auto"
    fixed: Mapping[str, ArrayLike] | None = None
    draws: int = 1000
    burn: int = 1000
    thin: int = 1
    chains: int = 4
    threads: int | None = None
    random_state: Seed = None

    def _model(self, k: int, family: str | Family) -> Any:
        raise NotImplementedError

    def _fit(self, X: Any, y: Any, lengths: ArrayLike | None) -> Self:
        rows = _rows(X, 2)
        _refuse_lengths_as_y(y, len(rows))
        family = self.family
        if family == "auto":
            family = "normal" if rows.shape[1] == 1 else "mvnormal"
        model = self._model(_checks.component_count(self.n_components, "n_components"), family)
        if model.family.name == "regression":
            raise ValueError(
                f"a regression needs y to predict; use {type(model).__name__}.sample(y, X=X)"
            )
        fit = model.sample(
            X if column_names(X) else rows,
            lengths=lengths,
            draws=self.draws,
            burn=self.burn,
            thin=self.thin,
            chains=self.chains,
            threads=self.threads,
            rng=_seed(self.random_state),
        )
        self.posterior_, self.n_features_in_ = fit, rows.shape[1]
        self.parameters_ = {name: fit[name].mean(axis=(0, 1)) for name in fit.names}
        if names := _feature_names(X):
            self.feature_names_in_ = np.array(names, object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def _new_rows(self, X: Any) -> Floats:
        name = type(self).__name__
        if not hasattr(self, "posterior_"):
            raise NotFittedError(f"this {name} is not fitted yet; call fit first")
        rows, names = _rows(X), _feature_names(X)
        if rows.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {rows.shape[1]} features, but {name} is expecting {self.n_features_in_} "
                "features as input"
            )
        if names and names != (fitted := list(getattr(self, "feature_names_in_", names))):
            raise ValueError(f"X must have the columns {fitted} as in fit, got {names}")
        return rows

    def _membership(self, X: Any, lengths: ArrayLike | None) -> Floats:
        rows = self._new_rows(X)
        return self.posterior_.predict_membership(rows, lengths=lengths)

    def _log_densities(self, X: Any, lengths: ArrayLike | None) -> Floats:
        rows = self._new_rows(X)
        return self.posterior_.log_predictive_density(rows, lengths=lengths)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.input_tags.allow_nan = "density_estimator", True
        return tags


@dataclass(eq=False, repr=False, kw_only=True)
class MixtureEstimator(_Estimator):
    """A Bayesian finite mixture, in the manner of scikit-learn's `GaussianMixture`.

    X has shape (n, d), with NaN for a missing value. Predictions are averaged over the draws.

    Parameters
    ----------
    n_components : int
    family : str or an object from `fastmcmc.families`
        "auto" is "normal" for one column and "mvnormal" for more.
    concentration, fixed
        As for `fastmcmc.Mixture`.
    draws, burn, thin, chains, threads
        As for its `sample`.
    random_state : int, numpy.random.Generator, numpy.random.RandomState or None

    Attributes
    ----------
    posterior_ : Posterior
    parameters_ : dict
        The posterior mean of each parameter, after relabelling.
    n_features_in_, feature_names_in_
    """

    concentration: ArrayLike = 1.0

    def _model(self, k: int, family: str | Family) -> Mixture:
        return Mixture(k, family, concentration=self.concentration, fixed=self.fixed)

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Samples the posterior. `y` is ignored."""
        return self._fit(X, y, None)

    def fit_predict(self, X: ArrayLike, y: Any = None) -> NDArray[np.intp]:
        """`fit`, then `predict`."""
        return self.fit(X, y).predict(X)

    def predict_proba(self, X: ArrayLike) -> Floats:
        """The probability of each component, shape (n, n_components)."""
        return self._membership(X, None)

    def predict(self, X: ArrayLike) -> NDArray[np.intp]:
        """The most probable component of each row."""
        return self.predict_proba(X).argmax(axis=1)

    def score_samples(self, X: ArrayLike) -> Floats:
        """The log of each row's posterior predictive density."""
        return self._log_densities(X, None)

    def score(self, X: ArrayLike, y: Any = None) -> float:
        """The mean of `score_samples`."""
        return float(self.score_samples(X).mean())


@dataclass(eq=False, repr=False, kw_only=True)
class HMMEstimator(_Estimator):
    """A Bayesian hidden Markov model, in the manner of hmmlearn.

    The rows of X are time steps. Where X stacks several sequences, give their `lengths`.

    Parameters
    ----------
    n_components, family, fixed, draws, burn, thin, chains, threads, random_state
        As for `MixtureEstimator`, whose attributes it has too.
    transition_prior, initial
        As for `fastmcmc.HMM`.
    """

    transition_prior: str | ArrayLike = "persistent"
    initial: str | ArrayLike = "stationary"

    def _model(self, k: int, family: str | Family) -> HMM:
        prior, initial = self.transition_prior, self.initial
        return HMM(k, family, transition_prior=prior, initial=initial, fixed=self.fixed)

    def fit(self, X: ArrayLike, y: Any = None, *, lengths: ArrayLike | None = None) -> Self:
        """Samples the posterior. `y` is ignored."""
        return self._fit(X, y, lengths)

    def fit_predict(
        self, X: ArrayLike, y: Any = None, *, lengths: ArrayLike | None = None
    ) -> NDArray[np.intp]:
        """`fit`, then `predict`."""
        return self.fit(X, y, lengths=lengths).predict(X, lengths=lengths)

    def predict_proba(self, X: ArrayLike, *, lengths: ArrayLike | None = None) -> Floats:
        """The smoothed probability of each state, shape (n, n_components)."""
        return self._membership(X, lengths)

    def predict(self, X: ArrayLike, *, lengths: ArrayLike | None = None) -> NDArray[np.intp]:
        """The most probable state of each step. ``posterior_.decode`` gives Viterbi's path."""
        return self.predict_proba(X, lengths=lengths).argmax(axis=1)

    def score_samples(self, X: ArrayLike, *, lengths: ArrayLike | None = None) -> Floats:
        """The log of each step's predictive density, given the steps before it."""
        return self._log_densities(X, lengths)

    def score(self, X: ArrayLike, y: Any = None, *, lengths: ArrayLike | None = None) -> float:
        """The mean of `score_samples`. hmmlearn's score is a total."""
        _refuse_lengths_as_y(y, len(self._new_rows(X)))
        return float(self.score_samples(X, lengths=lengths).mean())


def _rows(X: Any, least_rows: int = 1) -> Floats:
    if hasattr(X, "toarray"):
        raise TypeError("X must be dense, not sparse; pass X.toarray()")
    # scikit-learn's own checks look for the wording of these errors.
    if getattr(getattr(X, "dtype", None), "kind", "") == "c":
        raise ValueError("Complex data not supported; X must be real")
    rows = _checks.floats("X", X)
    if rows.ndim != 2:
        raise ValueError(
            f"X must have shape (n, d), got {rows.shape}. Reshape your data: X.reshape(-1, 1) "
            "makes one column"
        )
    for what, count, least in zip(("sample", "feature"), rows.shape, (least_rows, 1), strict=True):
        if count < least:
            raise ValueError(
                f"X has {count} {what}(s) (shape={rows.shape}) while a minimum of {least} is "
                "required."
            )
    return rows


def _refuse_lengths_as_y(y: Any, rows: int) -> None:
    """hmmlearn takes `lengths` where scikit-learn takes `y`."""
    if y is not None and np.asarray(y).shape[:1] != (rows,):
        raise ValueError("y is ignored, but must match X; give an HMM's sequences as lengths=")


def _feature_names(X: Any) -> list[str]:
    names = list(getattr(X, "columns", ()))
    return names if all(isinstance(name, str) for name in names) else []


def _seed(random_state: Any) -> Seed:
    """Older NumPy cannot make a Generator from a RandomState."""
    legacy = isinstance(random_state, np.random.RandomState)
    return int(random_state.randint(2**63, dtype=np.int64)) if legacy else random_state
