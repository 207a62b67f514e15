"""A short round trip by simulated annealing. The towns lie on a grid, so the optimum is known."""

import numpy as np

import fastmcmc as fm

TOWNS = np.indices((4, 6)).reshape(2, -1).T
DISTANCE = np.linalg.norm(TOWNS[:, None] - TOWNS, axis=-1)


def length(tour):
    tour = tour.astype(int)
    return DISTANCE[tour[:-1], tour[1:]].sum() + DISTANCE[tour[-1], tour[0]]


def reverse_a_stretch(tour, rng):
    first, last = sorted((rng.random(2) * (tour.size + 1)).astype(int))
    tour[first:last] = tour[first:last][::-1]
    return tour


def run():
    step = fm.mcmc.Metropolis(lambda tour: -length(tour), reverse_a_stretch)
    start = np.random.default_rng(0).permutation(len(TOWNS))
    return fm.mcmc.anneal(step, start, np.geomspace(1, 0.05, 40), steps=500, rng=1)


if __name__ == "__main__":
    best = run()
    print(
        f"tour {best.x.astype(int)} of length {length(best.x):.2f}; the shortest has {len(TOWNS)}"
    )
