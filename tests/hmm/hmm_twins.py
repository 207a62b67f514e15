"""Slow, plain versions of the recursions, and exact answers by enumeration."""

import itertools

import numpy as np
from scipy.special import logsumexp


def logs(values):
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(values, float))


def sequences(rows, lengths):
    return [rows] if lengths is None else np.split(rows, np.cumsum(lengths)[:-1])


def recursions(log_emission, transition, initial, lengths=None):
    """Filtered and smoothed probabilities, each step's log-likelihood, and the best log-joint."""
    log_p = logs(transition)
    filtered, smoothed, terms, best = [], [], [], 0.0
    for rows in sequences(log_emission, lengths):
        alpha, beta = np.empty_like(rows), np.zeros_like(rows)
        arriving = top = logs(initial)
        for t, row in enumerate(rows):
            terms.append(np.logaddexp.reduce(arriving + row))
            alpha[t], score = arriving + row - terms[-1], top + row
            arriving = np.logaddexp.reduce(alpha[t, :, None] + log_p, axis=0)
            top = (score[:, None] + log_p).max(axis=0)
        for t in range(len(rows) - 2, -1, -1):
            beta[t] = np.logaddexp.reduce(log_p + rows[t + 1] + beta[t + 1], axis=1)
            beta[t] -= beta[t].max()
        filtered.append(np.exp(alpha))
        smoothed.append(np.exp(alpha + beta - logsumexp(alpha + beta, axis=1, keepdims=True)))
        best += score.max()
    return np.concatenate(filtered), np.concatenate(smoothed), np.array(terms), best


def log_joint(paths, log_emission, transition, initial, lengths=None):
    """Of paths (..., n) and the data."""
    n = len(log_emission)
    first = np.isin(np.arange(n), [0] if lengths is None else np.cumsum([0, *lengths]))
    arriving = np.where(
        first, logs(initial)[paths], logs(transition)[np.roll(paths, 1, axis=-1), paths]
    )
    return (arriving + log_emission[np.arange(n), paths]).sum(axis=-1)


def all_paths(n, k):
    return np.array(list(itertools.product(range(k), repeat=n)))


def assert_path_frequencies(drawn, *chain):
    """Independent paths (draws, n) pass a chi-square test against enumeration."""
    from scipy.stats import chi2

    n, k = chain[0].shape
    scores = log_joint(all_paths(n, k), *chain)
    expected = len(drawn) * np.exp(scores - logsumexp(scores))
    seen = np.bincount(drawn @ k ** np.arange(n)[::-1], minlength=k**n)
    assert not seen[np.isinf(scores)].any()
    common = expected > 5
    seen, expected = (np.append(x[common], x[~common].sum()) for x in (seen, expected))
    statistic = ((seen - expected) ** 2 / np.maximum(expected, 1)).sum()
    assert chi2.sf(statistic, common.sum()) > 1e-4


def stationary(transition):
    k = len(transition)
    return np.linalg.solve((np.eye(k) - transition + 1).T, np.ones(k))


def sticky(k, stay):
    return np.eye(k) * stay + (1 - np.eye(k)) * (1 - stay) / (k - 1)


def left_to_right(k, leave):
    transition = np.eye(k) * (1 - leave) + np.eye(k, k=1) * leave
    transition[-1, -1] = 1
    return transition


def random_chain(rng, n, k, spread=2.0):
    return spread * rng.normal(size=(n, k)), rng.dirichlet(np.ones(k), k), rng.dirichlet(np.ones(k))
