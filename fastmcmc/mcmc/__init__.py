"""Samplers for any target: steps that compose, annealing, perfect sampling and point processes."""

from fastmcmc.mcmc._anneal import Annealed, anneal
from fastmcmc.mcmc._conditionals import (
    Conditional,
    DataAugmentation,
    MetropolisedGibbs,
    ProductSlice,
)
from fastmcmc.mcmc._errors import ChainError, CoalescenceError, SignatureError, StartError
from fastmcmc.mcmc._green import Green, Move
from fastmcmc.mcmc._independence import Independence, RejectionMetropolis
from fastmcmc.mcmc._perfect import coupling_from_the_past, monotone_coupling, perfect_ising
from fastmcmc.mcmc._points import BirthDeath, HardCore, Strauss
from fastmcmc.mcmc._proposals import Metropolis, ProposedSweep
from fastmcmc.mcmc._sample import sample
from fastmcmc.mcmc._scans import Componentwise, Cycle, Gibbs, Mixture
from fastmcmc.mcmc._step import Step
from fastmcmc.mcmc._walks import Autoregressive, Langevin, Multiplicative, RandomWalk, Slice

__all__ = [
    "Annealed", "Autoregressive", "BirthDeath", "ChainError", "CoalescenceError", "Componentwise",
    "Conditional", "Cycle", "DataAugmentation", "Gibbs", "Green", "HardCore", "Independence",
    "Langevin", "Metropolis", "MetropolisedGibbs", "Mixture", "Move", "Multiplicative",
    "ProductSlice", "ProposedSweep", "RandomWalk", "RejectionMetropolis", "SignatureError", "Slice",
    "StartError", "Step", "Strauss", "anneal", "coupling_from_the_past", "monotone_coupling",
    "perfect_ising", "sample",
]  # fmt: skip
