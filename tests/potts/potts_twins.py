"""Slow, plain versions of what the library computes on a lattice."""

import itertools

import numpy as np
from scipy.special import logsumexp, softmax

FORWARD = [(0, 1), (1, 0), (1, 1), (1, -1), (0, 2), (2, 0)]
STEPS = {4: FORWARD[:2], 8: FORWARD[:4], 12: FORWARD, 6: [(0, 0, 1), (0, 1, 0), (1, 0, 0)]}

HIDDEN_Y = np.array([[0.1, -0.4, 1.9], [0.3, 1.2, 3.5], [-0.2, 2.6, 0.9]])
HIDDEN_PARAMETERS = {"mean": [0.0, 2.0], "variance": [0.25, 2.25]}
HIDDEN_SECOND_CLASS = np.array([[0.0735, 0.2263, 0.9982], [0.1276, 0.8780, 1], [0.1440, 1, 0.8644]])


def edges(shape, neighbours=4, boundary="free", mask=None):
    """Two arrays of flat indices, with each unordered pair once."""
    at = np.indices(shape).reshape(len(shape), -1)
    inside = np.ones(at.shape[1], bool) if mask is None else mask.ravel()
    codes = []
    for step in STEPS[neighbours]:
        beyond = at + np.array(step)[:, None]
        within = ((beyond >= 0) & (beyond < np.array(shape)[:, None])).all(axis=0)
        a, b = np.arange(inside.size), np.ravel_multi_index(beyond, shape, mode="wrap")
        keep = (within | (boundary == "periodic")) & (a != b) & inside[a] & inside[b]
        codes.append((np.minimum(a, b) * inside.size + np.maximum(a, b))[keep])
    return np.divmod(np.unique(np.concatenate(codes)), inside.size)


def equal_pairs(fields, pairs):
    """U of flat fields."""
    return (fields[..., pairs[0]] == fields[..., pairs[1]]).sum(axis=-1)


def neighbour_counts(field, k, pairs):
    counts = np.zeros((field.size, k))
    for site, other in (pairs, pairs[::-1]):
        np.add.at(counts, (site, field[other]), 1)
    return counts


def log_pseudolikelihood(field, k, beta, pairs):
    """Masked pixels hold 255."""
    inside = field < k
    pull = beta * neighbour_counts(field, k, pairs)[inside]
    return (pull[np.arange(len(pull)), field[inside]] - logsumexp(pull, axis=1)).sum()


class Enumeration:
    """Every field of a small lattice."""

    def __init__(self, shape, k, neighbours=4, boundary="free"):
        self.k, self.edges = k, edges(shape, neighbours, boundary)
        n = int(np.prod(shape))
        self.fields = np.indices((k,) * n, np.uint8).reshape(n, -1).T
        self.pairs = equal_pairs(self.fields, self.edges)

    def log_constant(self, beta):
        values, counts = np.unique(self.pairs, return_counts=True)
        return logsumexp(np.multiply.outer(beta, values), b=counts, axis=-1)

    def log_evidence(self, log_emission):
        rows = log_emission.reshape(-1, self.k)
        return rows[np.arange(len(rows)), self.fields].sum(axis=1)

    def probabilities(self, beta, log_emission=None):
        data = 0 if log_emission is None else self.log_evidence(log_emission)
        return softmax(beta * self.pairs + data)

    def moments(self, beta, log_emission=None):
        p = self.probabilities(beta, log_emission)
        return p @ self.pairs, p @ (self.pairs - p @ self.pairs) ** 2

    def membership(self, beta, log_emission):
        p = self.probabilities(beta, log_emission)
        return np.stack([p @ (self.fields == j) for j in range(self.k)], axis=-1)


def misclassified(labels, truth, k):
    """Under the best matching of the labels."""
    return min((np.array(p)[labels] != truth).sum() for p in itertools.permutations(range(k)))


def blobs(shape, k, seed):
    """Regions around random centres, with every class present."""
    centres = np.random.default_rng(seed).random((3 * k, len(shape))) * shape
    at = np.moveaxis(np.indices(shape), 0, -1)
    return ((at[..., None, :] - centres) ** 2).sum(axis=-1).argmin(axis=-1) % k
