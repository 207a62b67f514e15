"""Each family's prior and likelihood in plain NumPy, sharing no code with the library.

`draw` gives one set of parameters. `log_density` takes parameters with a leading axis of draws, and
gives (draw, n, k). The hyperparameters avoid 0 and 1, at which a wrong term could go unseen.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from fastmcmc import families

CENTRE, SPREAD = 0.7, 2.5
SHAPE, RATE_SHAPE, RATE_RATE = 2.5, 3.0, 1.5
LOCATION_PRIOR = {"prior_mean": CENTRE, "prior_variance": SPREAD}
PRECISION_PRIOR = {
    "precision_shape": SHAPE,
    "precision_rate_shape": RATE_SHAPE,
    "precision_rate_rate": RATE_RATE,
}


def draw_locations(shape, rng):
    return rng.normal(CENTRE, SPREAD**0.5, shape)


def draw_variances(count, floor, rng):
    """The variances and their random rate, jointly conditioned on the floor."""
    while True:
        rate = rng.gamma(RATE_SHAPE) / RATE_RATE
        variance = rate / rng.gamma(SHAPE, size=count)
        if variance.min() >= floor:
            return variance, rate


def by_row(values):
    """(draw, k, ...) as (draw, 1, k, ...), to meet observations of shape (n, 1, ...)."""
    return values[:, None]


class Emission:
    covariates = 0


@dataclass
class Normal(Emission):
    common: bool = False
    floor: float = 0
    bounds: tuple | None = None

    def family(self):
        means = {"mean_bounds": self.bounds} if self.bounds else LOCATION_PRIOR
        return families.Normal(self.common, **means, **PRECISION_PRIOR, min_variance=self.floor)

    def draw(self, k, rng):
        mean = rng.uniform(*self.bounds, k) if self.bounds else draw_locations(k, rng)
        variance, rate = draw_variances(1 if self.common else k, self.floor, rng)
        return {"mean": mean, "variance": np.resize(variance, k), "precision_rate": rate}

    def observe(self, p, z, x, rng):
        return rng.normal(p["mean"][z], p["variance"][z] ** 0.5)

    def log_density(self, p, y, x):
        return stats.norm.logpdf(y[:, None], by_row(p["mean"]), by_row(p["variance"]) ** 0.5)


class Poisson(Emission):
    def family(self):
        return families.Poisson(1.7, 0.6)

    def draw(self, k, rng):
        return {"rate": rng.gamma(1.7, size=k) / 0.6}

    def observe(self, p, z, x, rng):
        return rng.poisson(p["rate"][z])

    def log_density(self, p, y, x):
        return stats.poisson.logpmf(y[:, None], by_row(p["rate"]))


@dataclass
class MultivariateNormal(Emission):
    covariance: str = "full"
    d: int = 2
    floor: float = 0

    def family(self):
        return families.MultivariateNormal(
            self.covariance, **LOCATION_PRIOR, **PRECISION_PRIOR, min_variance=self.floor
        )

    def draw_covariances(self, k, rng):
        count, d = 1 if self.covariance == "common" else k, self.d
        while True:
            rate = rng.gamma(RATE_SHAPE, size=d) / RATE_RATE
            if self.covariance == "diagonal":
                precision = np.eye(d) * (rng.gamma(SHAPE, size=(count, 1, d)) / rate)
            else:
                # A Wishart matrix by its definition, as the degrees of freedom are whole.
                rows = rng.normal(size=(count, int(2 * SHAPE) + d - 1, d)) / (2 * rate) ** 0.5
                precision = rows.swapaxes(1, 2) @ rows
            covariance = np.linalg.inv(precision)
            if np.linalg.cholesky(covariance).diagonal(0, 1, 2).min() ** 2 >= self.floor:
                return {"covariance": np.resize(covariance, (k, d, d)), "precision_rate": rate}

    def draw(self, k, rng):
        return {"mean": draw_locations((k, self.d), rng), **self.draw_covariances(k, rng)}

    def fitted(self, p, x, n):
        """The mean of each row under each component, (..., n, k, d)."""
        return np.repeat(p["mean"][..., None, :, :], n, axis=-3)

    def observe(self, p, z, x, rng):
        noise = np.linalg.cholesky(p["covariance"])[z] @ rng.normal(size=(len(z), self.d, 1))
        return self.fitted(p, x, len(z))[np.arange(len(z)), z] + noise[..., 0]

    def log_density(self, p, y, x):
        residual = y[:, None] - self.fitted(p, x, len(y))
        squares = np.einsum(
            "snka,skab,snkb->snk", residual, np.linalg.inv(p["covariance"]), residual
        )
        return -0.5 * (squares + by_row(np.linalg.slogdet(2 * np.pi * p["covariance"])[1]))


@dataclass
class Regression(MultivariateNormal):
    conjugate: bool = False
    covariates = 1

    def family(self):
        return families.Regression(
            covariance=self.covariance,
            conjugate=self.conjugate,
            min_variance=self.floor,
            **LOCATION_PRIOR,
            **PRECISION_PRIOR,
        )

    def draw(self, k, rng):
        p, coef = self.draw_covariances(k, rng), draw_locations((k, 2, self.d), rng)
        if self.conjugate:
            coef = CENTRE + (coef - CENTRE) @ np.linalg.cholesky(p["covariance"]).swapaxes(1, 2)
        return {"coef": coef, **p}

    def fitted(self, p, x, n):
        return np.einsum("nr,...krd->...nkd", np.c_[np.ones(n), x], p["coef"])


class Autoregression(Emission):
    """Of order 2. The first two values are only conditioned on."""

    mean, variance = np.array([CENTRE, 0.3, -0.1]), np.array([SPREAD, 0.2, 0.1])

    def family(self):
        coef = {"prior_mean": self.mean, "prior_variance": self.variance}
        return families.Autoregression(2, **coef, **PRECISION_PRIOR, min_variance=0)

    def draw(self, k, rng):
        coef = rng.normal(self.mean, self.variance**0.5, (k, 3))
        variance, rate = draw_variances(k, 0, rng)
        return {"coef": coef, "variance": variance, "precision_rate": rate}

    def observe(self, p, z, x, rng):
        y = [0.4, -0.8]
        for j in z[2:]:
            y.append(rng.normal(p["coef"][j] @ [1, y[-1], y[-2]], p["variance"][j] ** 0.5))
        return np.array(y)

    def log_density(self, p, y, x):
        lags = np.c_[np.ones(len(y)), np.r_[np.nan, y[:-1]], np.r_[np.nan, np.nan, y[:-2]]]
        fitted = np.einsum("nr,skr->snk", lags, p["coef"])
        return stats.norm.logpdf(y[:, None], fitted, by_row(p["variance"]) ** 0.5)


@dataclass
class StudentT(Emission):
    df: float = 4

    def family(self):
        return families.StudentT(self.df, **LOCATION_PRIOR, **PRECISION_PRIOR, min_variance=0)

    def draw(self, k, rng):
        variance, rate = draw_variances(k, 0, rng)
        return {"location": draw_locations(k, rng), "scale": variance**0.5, "precision_rate": rate}

    def observe(self, p, z, x, rng):
        return p["location"][z] + p["scale"][z] * rng.standard_t(self.df, len(z))

    def log_density(self, p, y, x):
        return stats.t.logpdf(y[:, None], self.df, by_row(p["location"]), by_row(p["scale"]))


class Scale(Emission):
    def family(self):
        return families.ZeroMeanNormal(scale_bound_mean=2.5)

    def draw(self, k, rng):
        bound = rng.exponential(2.5)
        return {"scale": rng.uniform(0, bound, k), "scale_bound": bound}

    def observe(self, p, z, x, rng):
        return rng.normal(0, p["scale"][z])

    def log_density(self, p, y, x):
        return stats.norm.logpdf(y[:, None], 0, by_row(p["scale"]))


class Binomial(Emission):
    trials = np.array([5, 9, 1, 4, 7, 3, 12, 6])

    def family(self):
        return families.Binomial(self.trials, prior_successes=1.4, prior_failures=2.2)

    def draw(self, k, rng):
        return {"probability": rng.beta(1.4, 2.2, k)}

    def observe(self, p, z, x, rng):
        return rng.binomial(self.trials, p["probability"][z])

    def log_density(self, p, y, x):
        return stats.binom.logpmf(y[:, None], self.trials[:, None], by_row(p["probability"]))


class Categorical(Emission):
    """A column of three levels and one of two."""

    counts = np.array([0.6, 1.5, 2.4])

    def family(self):
        return families.Categorical([3, 2], prior_counts=self.counts)

    def draw(self, k, rng):
        gammas = rng.gamma(self.counts, size=(k, 2, 3)) * [[1, 1, 1], [1, 1, 0]]
        return {"probability": gammas / gammas.sum(axis=2, keepdims=True)}

    def observe(self, p, z, x, rng):
        return (p["probability"][z].cumsum(axis=2) < rng.random((len(z), 2, 1))).sum(axis=2)

    def log_density(self, p, y, x):
        chances = np.einsum("ncl,skcl->snkc", y[..., None] == range(3), p["probability"])
        return np.log(np.where(np.isnan(y)[:, None], 1, chances)).sum(axis=3)
