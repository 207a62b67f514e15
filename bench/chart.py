"""The headline ratios, as bars on a logarithmic axis."""

import wording
from matplotlib.figure import Figure


def draw(pairs, level, path):
    """`pairs` holds each row at the best level, with its twin at AVX2 or None."""
    figure = Figure(figsize=(9, 1.2 + 0.27 * len(pairs)), layout="constrained")
    axes = figure.subplots()
    ratios = [row.ratio for row, _ in pairs]
    axes.barh(range(len(pairs)), [r - 1 for r in ratios], 0.66, 1, color="#8fb8de", label=level)
    twins = [(twin.ratio, y) for y, (_, twin) in enumerate(pairs) if twin]
    targets = [(target, y) for y, (row, _) in enumerate(pairs) for target in row.targets]
    for points, style, label in [(twins, "o", "AVX2"), (targets, "|", "target")]:
        if points:
            x, y = zip(*points, strict=True)
            size = 4 if style == "o" else 11
            axes.plot(x, y, style, color="#17324d", markersize=size, mew=1.5, label=label)
    axes.set_yticks(range(len(pairs)), [row.case for row, _ in pairs])
    right = axes.secondary_yaxis("right")
    right.set_yticks(range(len(pairs)), [f"{wording.ratio(row)} {row.peer}" for row, _ in pairs])
    axes.set(xscale="log", ylim=(len(pairs) - 0.4, -0.6), xlabel="times as fast as the peer")
    axes.xaxis.set_major_formatter("{x:,g}x")
    axes.grid(axis="x", color="0.88")
    axes.set_axisbelow(True)
    for side in (axes, right):
        side.tick_params(axis="y", length=0, labelsize=9)
        side.spines[:].set_visible(False)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=90)
