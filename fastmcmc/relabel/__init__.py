"""Undo label switching in any sampler's draws.

Draw axes come first: (draw, ...) or (chain, draw, ...). Observations lie on one axis.
"""

from fastmcmc.relabel._ecr import choose_pivot, count_classes, ecr, ecr_iterative
from fastmcmc.relabel._result import Relabelling
from fastmcmc.relabel._stephens import stephens

__all__ = ["Relabelling", "choose_pivot", "count_classes", "ecr", "ecr_iterative", "stephens"]
