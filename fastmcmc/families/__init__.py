"""Emission families: the law of an observation given its label, and the prior of that law."""

from fastmcmc.families._autoregression import Autoregression
from fastmcmc.families._base import Family
from fastmcmc.families._binomial import Binomial
from fastmcmc.families._categorical import Categorical
from fastmcmc.families._gaussian import MultivariateNormal, Regression
from fastmcmc.families._normal import Normal
from fastmcmc.families._poisson import Poisson
from fastmcmc.families._scale import ZeroMeanNormal
from fastmcmc.families._student_t import StudentT

__all__ = [
    "Autoregression",
    "Binomial",
    "Categorical",
    "Family",
    "MultivariateNormal",
    "Normal",
    "Poisson",
    "Regression",
    "StudentT",
    "ZeroMeanNormal",
]
