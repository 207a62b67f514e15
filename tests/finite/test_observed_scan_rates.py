"""The scans of fm.mcmc, held to the exact matrices and rates."""

import numpy as np
import pytest
from helpers import assert_mean

import fastmcmc as fm

TABLE = np.array([[4, 1, 1], [1, 3, 2], [1, 2, 5]])
SCANS = [
    ("systematic", None),
    ("forward-backward", None),
    ("permutation", None),
    ("permutation", [0.1, 0.9]),
    ("random", None),
    ("random", [0.2, 0.8]),
]


def visited_cells(scan, weights, draws):
    def update(axis):
        law = fm.finite.full_conditionals(TABLE)[axis].cumsum(axis)
        given = np.moveaxis(law, axis, 1)
        return fm.mcmc.Conditional(
            lambda x, rng: given[int(x[1 - axis])].searchsorted(rng.random()), on=axis
        )

    step = fm.mcmc.Gibbs([update(0), update(1)], scan, weights=weights)
    fit = fm.mcmc.sample(step, [0, 0], draws=draws, burn=50, chains=2, rng=1)
    return (fit["x"] @ [3, 1]).astype(int)


@pytest.mark.parametrize("draws", [4000, pytest.param(100_000, marks=pytest.mark.verify)])
@pytest.mark.parametrize(("scan", "weights"), SCANS)
def test_scans_show_their_exact_rates(scan, weights, draws):
    cells = visited_cells(scan, weights, draws)
    matrix = fm.finite.gibbs_matrix(TABLE, scan, weights=weights)
    rates = fm.finite.scan_rates(TABLE, weights=weights, order_weights=weights)._asdict()
    rate = rates.get(scan, fm.finite.convergence_rate(matrix))

    # Each step multiplies the expected value of the slowest eigenfunction by the rate.
    values, vectors = np.linalg.eig(matrix)
    slowest = vectors[:, np.argsort(-np.abs(values))[1]].real[cells]
    assert_mean(slowest[:, :-1] * (slowest[:, 1:] - rate * slowest[:, :-1]), 0)

    counts = np.zeros_like(matrix)
    np.add.at(counts, (cells[:, :-1], cells[:, 1:]), 1)
    expected = counts.sum(axis=1, keepdims=True) * matrix
    assert (np.abs(counts - expected) <= 4.5 * np.sqrt(expected * (1 - matrix))).all()
