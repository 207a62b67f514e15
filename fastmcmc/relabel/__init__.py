"""Undo label switching in any sampler's draws.

Draw axes come first: (draw, ...) or (chain, draw, ...). Observations lie on one axis.
"""

from fastmcmc.relabel._compare import agreement, align
from fastmcmc.relabel._data_based import data_based
from fastmcmc.relabel._draws import Relabelled, draws
from fastmcmc.relabel._ecr import choose_pivot, count_classes, ecr, ecr_iterative
from fastmcmc.relabel._parameters import Modes, cluster_modes, minimise_loss, order, pra
from fastmcmc.relabel._result import Relabelling
from fastmcmc.relabel._sampler import permutation_sampler
from fastmcmc.relabel._stephens import stephens

__all__ = [
    "Modes",
    "Relabelled",
    "Relabelling",
    "agreement",
    "align",
    "choose_pivot",
    "cluster_modes",
    "count_classes",
    "data_based",
    "draws",
    "ecr",
    "ecr_iterative",
    "minimise_loss",
    "order",
    "permutation_sampler",
    "pra",
    "stephens",
]
