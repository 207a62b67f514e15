"""Fast MCMC for mixtures, hidden Markov models and hidden Potts images."""

from fastmcmc._lazy import lazy_names

__version__ = "0.1.0"

_HOMES = {
    "Mixture": "models._mixture",
    "HMM": "models._hmm",
    "HiddenPotts": "models._potts",
    "PottsTable": "models._potts_table",
    "ReversibleJumpMixture": "models._jump",
    "Posterior": "posterior._base",
    "Interrupted": "_errors",
    "ConvergenceWarning": "_errors",
    "PivotWarning": "_errors",
    "load": "_saving",
    "sample_many": "models._many",
    "cpu_info": "_cpu",
    **dict.fromkeys(["datasets", "diagnostics", "families", "finite", "kernels", "mcmc"]),
    **dict.fromkeys(["montecarlo", "relabel"]),
}
__all__ = list(_HOMES)
__getattr__ = lazy_names(__name__, _HOMES)
