"""Exact analysis of Markov chains on a finite set of states, and of Gibbs scans of a table.

A transition matrix has ``transition[i, j] = Pr(next = j | now = i)``. The states of a table are
its cells, in the order of ``table.ravel()``.
"""

from fastmcmc.finite._convergence import (
    Drift,
    Minorisation,
    asymptotic_variance,
    convergence_rate,
    distance_to_stationarity,
    drift,
    minorisation,
    n_step,
    resolvent,
    total_variation,
)
from fastmcmc.finite._samplers import gibbs_matrix, metropolis_matrix
from fastmcmc.finite._scans import BestWeights, ScanRates, best_order, best_weights, scan_rates
from fastmcmc.finite._structure import (
    communicating_classes,
    is_irreducible,
    is_reversible,
    period,
    return_times,
    stationary,
)
from fastmcmc.finite._tables import are_compatible, full_conditionals, joint_from_conditionals

__all__ = [
    "BestWeights",
    "Drift",
    "Minorisation",
    "ScanRates",
    "are_compatible",
    "asymptotic_variance",
    "best_order",
    "best_weights",
    "communicating_classes",
    "convergence_rate",
    "distance_to_stationarity",
    "drift",
    "full_conditionals",
    "gibbs_matrix",
    "is_irreducible",
    "is_reversible",
    "joint_from_conditionals",
    "metropolis_matrix",
    "minorisation",
    "n_step",
    "period",
    "resolvent",
    "return_times",
    "scan_rates",
    "stationary",
    "total_variation",
]
