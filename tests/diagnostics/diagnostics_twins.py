"""Plain NumPy versions of the compiled diagnostics, and chains to try them on."""

import numpy as np
from scipy import signal, stats


def ar1(rng, phi, shape):
    """Stationary chains of unit variance along axis 1."""
    noise = np.random.default_rng(rng).standard_normal(shape)
    noise[:, 1:] *= np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], noise, axis=1)


def split(x):
    half = x.shape[1] // 2
    return np.concatenate([x[:, :half], x[:, -half:]]).astype(float)


def scores(x):
    return stats.norm.ppf((stats.rankdata(x).reshape(x.shape) - 0.375) / (x.size + 0.25))


def folded(x):
    """Distance from the median, less half the gap between the two middle draws."""
    middle = np.sort(x, axis=None)[[(x.size - 1) // 2, x.size // 2]]
    return np.maximum(middle[0] - x, x - middle[1])


def basic_rhat(x):
    n, within = x.shape[1], (x - x[:, :1]).var(axis=1, ddof=1).mean()
    if within == 0:
        return np.inf if np.ptp(x) else np.nan
    return np.sqrt((n - 1) / n + x.mean(axis=1).var(ddof=1) / within)


def basic_ess(x):
    if np.ptp(x) == 0:
        return np.nan
    n = x.shape[1]
    centred = x - x.mean(axis=1, keepdims=True)
    covariance = np.mean([signal.correlate(c, c)[n - 1 :] / n for c in centred], axis=0)
    pooled = covariance[0] + x.mean(axis=1).var(ddof=1)
    rho = 1 - (covariance[0] * n / (n - 1) - covariance) / pooled
    rho[0] = 1
    pairs = rho[:-1:2] + rho[1::2]
    kept = 0
    while 2 * kept < n - 5 and pairs[kept] > 0:
        kept += 1
    last = rho[2 * kept] if rho[2 * kept] > 0 or pairs[kept] >= 0 else 0
    time = 2 * np.minimum.accumulate(pairs[:kept]).sum() - 1 + last if kept else 2
    return x.size / max(time, 1 / np.log10(x.size))


def twin(x):
    """Every compiled statistic of one (chain, draw) array."""
    lower, median, upper = np.quantile(x, [0.025, 0.5, 0.975])
    tails = [basic_ess(split(x <= np.quantile(x, p))) for p in (0.05, 0.95)]
    return {
        "mean": x.mean(),
        "sd": x.std(ddof=1),
        "lower": lower,
        "median": median,
        "upper": upper,
        "rhat": np.fmax(basic_rhat(scores(split(x))), basic_rhat(scores(split(folded(x))))),
        "rhat_split": basic_rhat(split(x)),
        "ess_bulk": basic_ess(scores(split(x))),
        "ess_tail": np.fmin(*tails),
        "ess_mean": basic_ess(split(x)),
        "mcse": x.std(ddof=1) / np.sqrt(basic_ess(split(x))),
    }
