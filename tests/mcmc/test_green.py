import numpy as np
import pytest
from helpers import assert_mean
from scipy import stats

from fastmcmc import mcmc

Y = np.array([1.5, -1.0, 0.4])


def log_density(x):
    """Y ~ N((x, 0, ...), I) with x ~ N(0, I), and lengths 0 to 3 equally likely."""
    if x.size > Y.size:
        return -np.inf
    return Y[: x.size] @ x - x @ x - 0.5 * np.log(2 * np.pi) * x.size


def birth(x, rng):
    u = rng.standard_normal()
    return np.append(x, 2 * u), 0.5 * u * u + 0.5 * np.log(2 * np.pi) + np.log(2)


def death(x, rng):
    return x[:-1], -0.5 * (x[-1] / 2) ** 2 - 0.5 * np.log(2 * np.pi) - np.log(2)


JUMP = mcmc.Move(
    birth,
    lambda x: 0.2 + 0.1 * x.size,
    reverse=death,
    reverse_probability=lambda x: 0.3 * (x.size > 0),
)
WALK = mcmc.Move(lambda x, rng: (x + rng.standard_normal(x.size), 0.0), 0.2)
STEP = mcmc.Green(log_density, [JUMP, WALK], max_size=3)


@pytest.mark.parametrize("draws", [1500, pytest.param(50_000, marks=pytest.mark.verify)])
def test_nested_normal_models_get_their_exact_probabilities(draws):
    evidence = np.array(
        [stats.norm.pdf(Y, 0, np.sqrt(1 + (np.arange(3) < k))).prod() for k in range(4)]
    )
    exact = evidence / evidence.sum()
    fit = mcmc.sample(STEP, [[], [0.0], [0.0, 0.0], [0.0]], draws=draws, burn=50, rng=1)
    assert_mean(fit["size"][..., None] == np.arange(4), exact)
    assert_mean(np.nan_to_num(fit.padded[..., 0]), Y[0] / 2 * (1 - exact[0]))
    assert fit.given(2)["x"].shape == (1, round(4 * draws * fit.size_probabilities[2]), 2)
    with pytest.raises(KeyError, match="given"):
        fit["x"]


def test_extend_equals_an_unbroken_run():
    short, long = (mcmc.sample(STEP, [], draws=n, burn=5, rng=2) for n in (10, 30))
    np.testing.assert_array_equal(short.extend(20).padded, long.padded)
    with pytest.raises(ValueError, match="extend the fit that they came from"):
        long.given(1).extend(5)


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (mcmc.Green(log_density, [JUMP], 2), "raise max_size"),
        (mcmc.Green(log_density, [WALK] * 6, 3), "above 1"),
        (mcmc.Green(log_density, [mcmc.Move(lambda x, rng: x, 1)], 3), r"\(y, log_ratio\)"),
        (mcmc.Green(log_density, [WALK], 1), "at most 1 values"),
        (mcmc.Cycle([STEP]), "cannot be part of another step"),
    ],
)
def test_bad_moves(step, words):
    with pytest.raises(ValueError, match=words):
        mcmc.sample(step, [0.0, 0.0], rng=1)
