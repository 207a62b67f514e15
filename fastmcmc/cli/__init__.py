"""The `fastmcmc` command."""

from fastmcmc.cli._main import main

__all__ = ["main"]
