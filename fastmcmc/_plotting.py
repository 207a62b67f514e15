"""What every plot shares. Plots return their Figure."""

from collections.abc import Sequence
from typing import Any

from fastmcmc._checks import optional_module


def subplots(rows: int = 1, columns: int = 1, *, size: tuple[float, float], **options: Any) -> Any:
    """A figure of `size` inches and its axes, always as a (rows, columns) array."""
    pyplot = optional_module("matplotlib.pyplot", "plot")
    return pyplot.subplots(
        rows, columns, figsize=size, squeeze=False, layout="constrained", **options
    )


def colour(index: int) -> str:
    """The colour of a component or a chain."""
    return f"C{index % 10}"


def literal(text: object) -> str:
    """A user's text, kept from being read as a formula."""
    return str(text).replace("$", r"\$")


def column_name(names: Sequence[str] | None, table: str, column: int, columns: int) -> str:
    return literal(names[column]) if names else table + f"[{column}]" * (columns > 1)
