"""Public names that are imported on first use, which keeps `import fastmcmc` quick."""

import importlib
import sys
from collections.abc import Callable, Mapping


def lazy_names(package: str, homes: Mapping[str, str | None]) -> Callable[[str], object]:
    """A module `__getattr__`. `homes` gives each name's module, or None for a submodule."""

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        home = homes[name]
        module = importlib.import_module(f"{package}.{home or name}")
        value = getattr(module, name) if home else module
        setattr(sys.modules[package], name, value)
        return value

    return load
