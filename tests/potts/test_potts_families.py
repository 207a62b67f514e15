import numpy as np
import pytest
from helpers import assert_mean
from potts_twins import Enumeration, blobs, misclassified
from scipy import stats

import fastmcmc as fm
from fastmcmc.families import Binomial

TRUTH = blobs((31, 40), 2, 3)
RNG = np.random.default_rng(0)
NOISE, TRIALS = RNG.normal(size=(*TRUTH.shape, 3)), RNG.integers(8, 20, TRUTH.shape)
COLOUR = np.array([[100, 120, 90], [120, 100, 110]])[TRUTH] + 12 * NOISE
SUCCESSES = RNG.binomial(TRIALS, 0.3 + 0.3 * TRUTH)
IMAGES = {
    "colour": ("mvnormal", COLOUR, None),
    "outliers": ("student-t", 3 * TRUTH + RNG.standard_t(3, TRUTH.shape), None),
    "texture": ("scale", NOISE[..., 0] * (1 + 4 * TRUTH), None),
    "trials in the family": (Binomial(trials=TRIALS), SUCCESSES, None),
    "trials as X": ("binomial", SUCCESSES, TRIALS),
    "codes": ("categorical", TRUTH[..., None] ^ (NOISE > 0.9), None),
    "regression": ("regression", NOISE[..., 1] * (4 * TRUTH - 2) + NOISE[..., 0], NOISE[..., 1]),
}


@pytest.mark.parametrize("name", IMAGES)
def test_each_family_segments_a_masked_image_with_holes(name):
    family, y, x = IMAGES[name]
    y, mask = y.astype(float), np.ones(TRUTH.shape, bool)
    y.flat[::23] = np.nan
    mask[:9, :7] = False
    y[~mask] = -0.5
    model = fm.HiddenPotts(2, family, beta=1.0, boundary="periodic")
    fit = model.sample(y, X=x, mask=mask, draws=40, burn=80, chains=1, rng=1)
    assert misclassified(fit.labels.compressed(), TRUTH[mask], 2) < 0.06 * mask.sum()
    copy = fit.replicate(rng=2)[0]
    assert copy.shape == y.shape
    assert np.isnan(copy[~mask]).all()
    assert np.isfinite(copy[mask]).all()


@pytest.mark.parametrize("method", ["gibbs", "swendsen-wang"])
def test_colour_with_missing_channels_against_enumeration(method):
    mean, covariance = np.array([[0, 0], [1, 0.5]]), [[[1, 0.7], [0.7, 1]], [[1, -0.4], [-0.4, 2]]]
    y = NOISE[:3, :3, :2].copy()
    y[0, 1, 1] = y[2, 2] = np.nan
    emission = np.stack(
        [stats.multivariate_normal(mean[j], covariance[j]).logpdf(y) for j in range(2)], axis=-1
    )
    emission[0, 1], emission[2, 2] = stats.norm.logpdf(y[0, 1, 0], mean[:, 0]), 0
    fixed = {"mean": mean, "covariance": covariance}
    model = fm.HiddenPotts(2, "mvnormal", beta=0.5, boundary="periodic", method=method, fixed=fixed)
    fit = model.sample(y, draws=4000, burn=50, chains=2, rng=3, keep_allocations=True)
    exact = Enumeration((3, 3), 2, 4, "periodic").membership(0.5, emission)
    assert_mean(fit.allocations, exact[:, 1].reshape(3, 3))


@pytest.mark.verify
def test_a_colour_image_is_plotted_in_colour(pyplot):
    fit = fm.HiddenPotts(2, "mvnormal").sample(COLOUR, draws=10, burn=20, chains=1, rng=4)
    shown = fit.plot().axes[0].images[0].get_array()
    np.testing.assert_allclose(shown[..., :3], (COLOUR - COLOUR.min()) / np.ptp(COLOUR))
