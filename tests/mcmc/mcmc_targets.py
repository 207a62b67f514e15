"""Targets with known answers, and what the tests of the general samplers share."""

import numpy as np
from helpers import assert_mean

import fastmcmc as fm

MEAN = np.array([1.0, -2.0])
COVARIANCE = np.array([[1.0, 0.9], [0.9, 2.25]])
PRECISION = np.linalg.inv(COVARIANCE)


def standard_normal(x):
    return -0.5 * (x @ x)


def correlated_normal(x):
    x = x - MEAN
    return -0.5 * (x @ PRECISION @ x)


def correlated_gradient(x):
    return PRECISION @ (MEAN - x)


def conditional_of(i):
    slope, sd = -PRECISION[i, 1 - i] / PRECISION[i, i], PRECISION[i, i] ** -0.5
    return fm.mcmc.Conditional(
        lambda x, rng: rng.normal(MEAN[i] + slope * (x[1 - i] - MEAN[1 - i]), sd), i
    )


class Normal:
    """Like scipy.stats.norm, at a fraction of the cost per call."""

    def __init__(self, mean=0.0, sd=1.0):
        self.mean, self.sd = mean, sd

    def rvs(self, size=None, random_state=None):
        return random_state.normal(self.mean, self.sd, size)

    def logpdf(self, x):
        return -0.5 * ((x - self.mean) / self.sd) ** 2


class Exponential:
    def __init__(self, rate):
        self.rate = rate

    def rvs(self, size=None, random_state=None):
        return random_state.exponential(1 / self.rate, size)

    def logpdf(self, x):
        return np.where(x >= 0, -self.rate * x, -np.inf)


def autocovariance(centred, lag=1):
    return centred[:, lag:] * centred[:, :-lag]


def moved(fit):
    return np.diff(fit["x"][..., 0], axis=1) != 0


def assert_independent_mean(values, expected):
    """For independent values along the first axis: within four standard errors."""
    values = np.asarray(values, dtype=float)
    error = values.std(axis=0) / np.sqrt(len(values))
    assert np.all(np.abs(values.mean(axis=0) - expected) <= 4 * error), (values.mean(axis=0), error)


def assert_moments(x, mean, sd):
    assert_mean(x, mean)
    assert_mean((x - mean) ** 2, np.square(sd))
