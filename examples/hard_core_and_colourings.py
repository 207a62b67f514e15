"""Sample and count the independent sets and the proper colourings of a grid.

Both give each vertex a value so that no edge joins two values that clash.
"""

import numpy as np

import fastmcmc as fm

HARD_CORE = np.array([[False, False], [False, True]])  # two occupied neighbours clash


def colouring(colours):
    return np.eye(colours, dtype=bool)


def grid_edges(side):
    vertex = np.arange(side * side).reshape(side, side)
    across = zip(vertex[:, :-1].flat, vertex[:, 1:].flat, strict=True)
    down = zip(vertex[:-1].flat, vertex[1:].flat, strict=True)
    return [*across, *down]


def sample(side, edges, clash, draws, rng):
    """Uniform legal assignments: each sweep redraws every vertex among its legal values."""
    neighbours = [[a + b - v for a, b in edges if v in (a, b)] for v in range(side * side)]
    banned_by = [set(np.flatnonzero(row).tolist()) for row in clash]
    values = set(range(len(clash)))

    def sweep(x, rng):
        x = x.astype(int).tolist()
        for v, uniform in enumerate(rng.random(len(x)).tolist()):
            legal = sorted(values.difference(*(banned_by[x[w]] for w in neighbours[v])))
            x[v] = legal[int(uniform * len(legal))]
        return x

    chessboard = np.indices((side, side)).sum(axis=0).ravel() % 2
    fit = fm.mcmc.sample(fm.mcmc.Conditional(sweep), chessboard, draws=draws, burn=50, rng=rng)
    return fit["x"].astype(int)


def log_count(side, clash, draws=250):
    """The log of the number of legal assignments, and its standard error.

    Edges are added one at a time. Each multiplies the count by the chance that it finds no clash.
    """
    edges = grid_edges(side)
    total, variance = side * side * np.log(len(clash)), 0.0
    for i, (a, b) in enumerate(edges):
        x = sample(side, edges[:i], clash, draws, rng=i)
        legal = 1.0 - clash[x[..., a], x[..., b]]
        total += np.log(legal.mean())
        variance += (fm.diagnostics.mcse(legal) / legal.mean()) ** 2
    return total, variance**0.5


if __name__ == "__main__":
    sizes = sample(4, grid_edges(4), HARD_CORE, draws=1000, rng=1).sum(axis=-1)
    print(f"4 x 4: an independent set has {sizes.mean():.2f} vertices on average")
    print(f"4 x 4: about {np.exp(log_count(4, HARD_CORE)[0]):.0f} independent sets")
    print(f"3 x 3: about {np.exp(log_count(3, colouring(4))[0]):.0f} colourings with 4 colours")
