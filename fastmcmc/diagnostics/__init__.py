"""Output analysis for any sampler.

Draws are an array of shape (chain, draw, ...), or a vector for one chain. A `Posterior`, or a
mapping of such arrays, gives a dict with one result per parameter.
"""

from fastmcmc.diagnostics._correlation import autocorrelation, cross_correlation
from fastmcmc.diagnostics._standard import ess, mcse, rhat
from fastmcmc.diagnostics._variance import BatchMeans, asymptotic_variance, batch_means

__all__ = [
    "BatchMeans",
    "asymptotic_variance",
    "autocorrelation",
    "batch_means",
    "cross_correlation",
    "ess",
    "mcse",
    "rhat",
]
