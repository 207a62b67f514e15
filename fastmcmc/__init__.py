"""Fast MCMC for mixtures, hidden Markov models and hidden Potts images."""

from typing import TYPE_CHECKING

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
    "get_include": "_headers",
    **dict.fromkeys(["datasets", "diagnostics", "families", "finite", "kernels", "mcmc"]),
    **dict.fromkeys(["io", "montecarlo", "relabel"]),
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from fastmcmc import datasets as datasets
    from fastmcmc import diagnostics as diagnostics
    from fastmcmc import families as families
    from fastmcmc import finite as finite
    from fastmcmc import io as io
    from fastmcmc import kernels as kernels
    from fastmcmc import mcmc as mcmc
    from fastmcmc import montecarlo as montecarlo
    from fastmcmc import relabel as relabel
    from fastmcmc._cpu import cpu_info as cpu_info
    from fastmcmc._errors import ConvergenceWarning as ConvergenceWarning
    from fastmcmc._errors import Interrupted as Interrupted
    from fastmcmc._errors import PivotWarning as PivotWarning
    from fastmcmc._headers import get_include as get_include
    from fastmcmc._saving import load as load
    from fastmcmc.models._hmm import HMM as HMM
    from fastmcmc.models._jump import ReversibleJumpMixture as ReversibleJumpMixture
    from fastmcmc.models._many import sample_many as sample_many
    from fastmcmc.models._mixture import Mixture as Mixture
    from fastmcmc.models._potts import HiddenPotts as HiddenPotts
    from fastmcmc.models._potts_table import PottsTable as PottsTable
    from fastmcmc.posterior._base import Posterior as Posterior
else:
    __getattr__ = lazy_names(__name__, _HOMES)


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
