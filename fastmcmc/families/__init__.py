"""Emission families: the law of an observation given its label, and the prior of that law."""

import importlib
import pkgutil

from fastmcmc.families._base import BY_NAME, Family

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
globals().update({family.__name__: family for family in BY_NAME.values()})

__all__ = ["Family", *(family.__name__ for family in BY_NAME.values())]
