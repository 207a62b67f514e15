"""Each family with every hyperparameter given, and SciPy twins of its prior and density."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

import fastmcmc as fm
from fastmcmc import families

SHAPE, RATE_SHAPE = 2.5, 3.0


@dataclass
class Case:
    k: int = 2
    missing: float = 0.0

    def covariates(self, n):
        return None

    def model(self, **options):
        family = self.family()
        if "precision_rate" in options.get("fixed", ()):
            family = replace(family, precision_rate_shape=None, precision_rate_rate=None)
        return fm.Mixture(self.k, family, **options)

    def draw(self, rng):
        return {**self.draw_family(rng), "weight": rng.dirichlet(np.ones(self.k))}

    def simulate(self, theta, n, rng):
        y, _ = self.model().simulate(theta, n, X=self.covariates(n), rng=rng)
        lost = rng.random(y.shape) < self.missing
        lost[0] = False
        return np.where(lost, np.nan, y)


@dataclass
class Located(Case):
    """Normal without `df`, and Student's t with it."""

    df: float | None = None
    common: bool = False

    def family(self):
        prior = dict(prior_mean=1, prior_variance=4, precision_shape=SHAPE, min_variance=0)
        prior |= dict(precision_rate_shape=RATE_SHAPE, precision_rate_rate=2)
        if self.df:
            return families.StudentT(self.df, common_scale=self.common, **prior)
        return families.Normal(self.common, **prior)

    def draw_family(self, rng):
        rate, mean = rng.gamma(RATE_SHAPE) / 2, rng.normal(1, 2, self.k)
        variance = np.ones(self.k) * rate / rng.gamma(SHAPE, size=1 if self.common else self.k)
        if self.df:
            return {"location": mean, "scale": variance**0.5, "precision_rate": rate}
        return {"mean": mean, "variance": variance, "precision_rate": rate}

    def log_density(self, theta, y):
        if self.df:
            return stats.t.logpdf(y[:, None], self.df, theta["location"], theta["scale"])
        return stats.norm.logpdf(y[:, None], theta["mean"], theta["variance"] ** 0.5)

    def log_prior(self, theta):
        mean, spread, rate = list(theta.values())[:3]
        spread = spread[: 1 if self.common else None]
        variance, jacobian = (spread**2, 2 * spread) if self.df else (spread, 1)
        return (
            stats.norm.logpdf(mean, 1, 2).sum()
            + (stats.invgamma.logpdf(variance, SHAPE, scale=rate) + np.log(jacobian)).sum()
            + stats.gamma.logpdf(rate, RATE_SHAPE, scale=1 / 2)
        )


@dataclass
class Linear(Case):
    """Multivariate normal without covariates, and regression with `p` of them."""

    d: int = 3
    p: int = 0
    covariance: str = "full"
    intercept: bool = True
    conjugate: bool = False
    floor: float = 0.0

    def __post_init__(self):
        q = self.p + self.intercept
        self.mean = np.cos(np.arange(q * self.d)).reshape(q, self.d)
        self.variance = 1.5 + (self.mean[:, :1] if self.conjugate else self.mean)
        self.rate_rate = np.linspace(1, 3, self.d)
        self.first = "coef" if self.p else "mean"
        self.freedom = 2 * SHAPE + self.d - 1

    def covariates(self, n):
        return np.random.default_rng(0).normal(1, 1, (n, self.p)) if self.p else None

    def family(self):
        prior = dict(prior_mean=self.mean, prior_variance=self.variance, precision_shape=SHAPE)
        prior |= dict(precision_rate_shape=RATE_SHAPE, precision_rate_rate=self.rate_rate)
        prior |= dict(min_variance=self.floor, covariance=self.covariance)
        if self.p:
            return families.Regression(self.intercept, conjugate=self.conjugate, **prior)
        return families.MultivariateNormal(**prior)

    def draw_covariance(self, rate, rng):
        if self.covariance == "diagonal":
            return np.diag(rate / rng.gamma(SHAPE, size=self.d))
        rows = rng.normal(size=(int(self.freedom), self.d)) / np.sqrt(2 * rate)
        return np.linalg.inv(rows.T @ rows)

    def draw_family(self, rng):
        while True:
            rate = rng.gamma(RATE_SHAPE, size=self.d) / self.rate_rate
            covariance = np.array([self.draw_covariance(rate, rng) for _ in range(self.k)])
            if self.covariance == "common":
                covariance[:] = covariance[0]
            factor = np.linalg.cholesky(covariance)
            if np.all(np.diagonal(factor, 0, 1, 2) ** 2 >= self.floor):
                break
        noise = rng.normal(size=(self.k, *self.mean.shape)) * self.variance**0.5
        coef = self.mean + (noise @ factor.swapaxes(1, 2) if self.conjugate else noise)
        first = coef if self.p else coef[:, 0]
        return {self.first: first, "covariance": covariance, "precision_rate": rate}

    def design(self, n):
        return np.hstack([np.ones((n, int(self.intercept))), *[self.covariates(n)] * (self.p > 0)])

    def log_density(self, theta, y):
        y = y.reshape(len(y), -1)
        residuals = y - self.design(len(y)) @ theta[self.first].reshape(self.k, -1, self.d)
        out = np.zeros((len(y), self.k))
        for seen in np.unique(~np.isnan(y), axis=0):
            rows = np.all(np.isnan(y) != seen, axis=1)
            for j in range(self.k * seen.any()):
                out[rows, j] = stats.multivariate_normal.logpdf(
                    residuals[j][np.ix_(rows, seen)], cov=theta["covariance"][j][np.ix_(seen, seen)]
                )
        return out

    def log_prior(self, theta):
        rate, covariances = theta["precision_rate"], theta["covariance"]
        total = stats.gamma.logpdf(rate, RATE_SHAPE, scale=1 / self.rate_rate).sum()
        for covariance in covariances[: 1 if self.covariance == "common" else None]:
            if self.covariance == "diagonal":
                total += stats.invgamma.logpdf(np.diag(covariance), SHAPE, scale=rate).sum()
            else:
                total += stats.invwishart.logpdf(covariance, self.freedom, np.diag(2 * rate))
        for coef, covariance in zip(theta[self.first], covariances, strict=True):
            if self.conjugate:
                rows = np.diag(self.variance[:, 0])
                total += stats.matrix_normal.logpdf(coef, self.mean, rows, covariance)
            else:
                total += stats.norm.logpdf(coef, self.mean, self.variance**0.5).sum()
        return total


class Counts(Case):
    def family(self):
        return families.Poisson(2, 0.5)

    def draw_family(self, rng):
        return {"rate": rng.gamma(2, 2, self.k)}

    def log_density(self, theta, y):
        return stats.poisson.logpmf(y[:, None], theta["rate"])

    def log_prior(self, theta):
        return stats.gamma.logpdf(theta["rate"], 2, scale=2).sum()


class Successes(Case):
    def covariates(self, n):
        return (5 + 3 * np.arange(n)) % 14

    def family(self):
        return families.Binomial(prior_successes=0.8, prior_failures=2)

    def draw_family(self, rng):
        return {"probability": rng.beta(0.8, 2, self.k)}

    def log_density(self, theta, y):
        trials = self.covariates(len(y))[:, None]
        return stats.binom.logpmf(y[:, None], trials, theta["probability"])

    def log_prior(self, theta):
        return stats.beta.logpdf(theta["probability"], 0.8, 2).sum()


@dataclass
class Classes(Case):
    levels: tuple[int, ...] = (2, 4, 3)

    def counts(self):
        return np.linspace(0.7, 2, max(self.levels))

    def family(self):
        counts = np.tile(self.counts(), (len(self.levels), 1))
        return families.Categorical(self.levels, prior_counts=counts)

    def draw_family(self, rng):
        probability = np.zeros((self.k, len(self.levels), max(self.levels)))
        for c, levels in enumerate(self.levels):
            probability[:, c, :levels] = rng.dirichlet(self.counts()[:levels], self.k)
        return {"probability": probability}

    def log_density(self, theta, y):
        chosen = theta["probability"][:, np.arange(y.shape[1]), np.nan_to_num(y).astype(int)]
        return np.log(np.where(np.isnan(y), 1, chosen)).sum(axis=2).T

    def log_prior(self, theta):
        return sum(
            stats.dirichlet.logpdf(theta["probability"][:, c, :levels].T, self.counts()[:levels])
            for c, levels in enumerate(self.levels)
        ).sum()


PLAIN = {
    "normal": Located(),
    "poisson": Counts(),
    "mvnormal": Linear(),
    "regression": Linear(d=2, p=2),
    "student-t": Located(df=4),
    "binomial": Successes(),
    "categorical": Classes(missing=0.2),
}
CASES = PLAIN | {
    "normal, common": Located(common=True, missing=0.2),
    "mvnormal, diagonal": Linear(covariance="diagonal"),
    "mvnormal, diagonal, missing": Linear(covariance="diagonal", missing=0.3),
    "mvnormal, common": Linear(k=3, covariance="common"),
    "mvnormal, missing": Linear(missing=0.35),
    "mvnormal, bounded": Linear(d=2, floor=0.6),
    "regression, origin": Linear(d=1, p=2, intercept=False),
    "regression, diagonal": Linear(d=2, p=1, covariance="diagonal"),
    "regression, conjugate": Linear(d=2, p=1, conjugate=True),
    "regression, conjugate, common": Linear(
        d=2, p=1, conjugate=True, covariance="common", missing=0.3
    ),
    "student-t, odd": Located(df=3, missing=0.2),
    "student-t, fractional, common": Located(df=0.7, common=True),
}
