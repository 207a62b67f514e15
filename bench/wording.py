"""A result in words, for the terminal, the tables and the chart."""

from results import BYTES


def number(value):
    return f"{value:,.0f}" if value >= 999.5 else f"{value:#.3g}".rstrip(".")


def cost(row):
    if row.unit == BYTES:
        return f"{row.ours / 1e6:,.0f} MB"
    scales = {"s": 1, "ms": 1e-3, "µs": 1e-6}
    name, scale = next((pair for pair in scales.items() if row.ours >= pair[1]), ("ns", 1e-9))
    return f"{number(row.ours / scale)} {name} / {row.unit}"


def ratio(row):
    return f"{number(row.ratio)}x"


def verdict(row):
    return ", ".join(
        f"{target:.3g}x {'met' if row.ratio >= target else '**missed**'}" for target in row.targets
    )
