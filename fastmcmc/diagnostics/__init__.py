"""Output analysis for any sampler.

Draws are an array of shape (chain, draw, ...), or a vector for one chain. A `Posterior`, an ArviZ
object or a mapping of such arrays gives a dict with one result per parameter.
"""

from fastmcmc.diagnostics._conditional import (
    Estimate,
    RitterTanner,
    ZellnerMin,
    rao_blackwell_density,
    rao_blackwell_mean,
    ritter_tanner,
    zellner_min,
)
from fastmcmc.diagnostics._correlation import autocorrelation, cross_correlation
from fastmcmc.diagnostics._paths import cusum, running_acceptance, running_mean
from fastmcmc.diagnostics._plots import (
    plot_autocorrelation,
    plot_cusum,
    plot_histogram,
    plot_rank,
    plot_relabelling,
    plot_running_acceptance,
    plot_running_mean,
    plot_split_half,
    plot_trace,
)
from fastmcmc.diagnostics._standard import ess, mcse, rhat
from fastmcmc.diagnostics._stationarity import (
    GelmanRubin,
    HeidelbergerWelch,
    Significance,
    gelman_rubin,
    geweke,
    heidelberger_welch,
    split_half,
)
from fastmcmc.diagnostics._variance import BatchMeans, asymptotic_variance, batch_means
from fastmcmc.diagnostics._verdict import Verdict, verdict

__all__ = [
    "BatchMeans",
    "Estimate",
    "GelmanRubin",
    "HeidelbergerWelch",
    "RitterTanner",
    "Significance",
    "Verdict",
    "ZellnerMin",
    "asymptotic_variance",
    "autocorrelation",
    "batch_means",
    "cross_correlation",
    "cusum",
    "ess",
    "gelman_rubin",
    "geweke",
    "heidelberger_welch",
    "mcse",
    "plot_autocorrelation",
    "plot_cusum",
    "plot_histogram",
    "plot_rank",
    "plot_relabelling",
    "plot_running_acceptance",
    "plot_running_mean",
    "plot_split_half",
    "plot_trace",
    "rao_blackwell_density",
    "rao_blackwell_mean",
    "rhat",
    "ritter_tanner",
    "running_acceptance",
    "running_mean",
    "split_half",
    "verdict",
    "zellner_min",
]
