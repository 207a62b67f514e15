import numpy as np
import pytest
from diagnostics_twins import ar1
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from fastmcmc import diagnostics as d

RHO = 0.8
SD = np.sqrt(1 - RHO**2)


def test_agrees_with_r_mcmc(oracle):
    x, expected = oracle
    for method, name in {"positive": "var_pos", "monotone": "var_dec", "convex": "var_con"}.items():
        assert_allclose(d.asymptotic_variance(x, method), expected["initseq"][name], rtol=1e-10)
    assert_allclose(d.asymptotic_variance(x, "window", size=0), expected["initseq"]["gamma0"])


def test_agrees_with_r_coda(oracle):
    x, expected = oracle
    found = {
        "spectrum0": d.asymptotic_variance(x, "spectral"),
        "effective_size": [d.ess(chain, "spectral") for chain in x],
        "effective_size_total": d.ess(x, "spectral"),
        "geweke_z": d.geweke(x).statistic,
        "gelman": d.gelman_rubin(x, discard=0)[1:],
        "gelman_autoburnin": d.gelman_rubin(x)[1:],
        "batch_se": [d.mcse(chain, "batch", size=50) for chain in x],
        "batch_se_pooled": d.batch_means(x, 50).mcse,
    }
    for name, values in found.items():
        assert_allclose(values, expected["coda"][name], rtol=1e-8, err_msg=name)
    test, heidel = d.heidelberger_welch(x), expected["coda"]["heidel"]
    assert_array_equal(test.stationary, heidel["stest"])
    assert_allclose(test.pvalue, heidel["pvalue"], atol=1e-4)
    for ours, name in [
        (test.start + 1, "start"),
        (test.mean, "mean"),
        (test.halfwidth, "halfwidth"),
    ]:
        theirs = np.array(heidel[name], dtype=float)
        assert_allclose(ours[test.stationary], theirs[test.stationary], rtol=1e-8)


@pytest.mark.parametrize(
    ("method", "size", "time"),
    [
        *[(method, None, 19) for method in ("positive", "monotone", "convex", "spectral")],
        ("window", 80, 19),
        ("batch", 500, 19),
        ("cutoff", None, 17.03),
        ("naive", None, 1),
    ],
)
def test_autocorrelation_time_of_an_autoregression(method, size, time):
    x = ar1(0, 0.9, (8, 65000))
    variances = d.asymptotic_variance(3 * x, method, size=size) / 9
    assert abs(variances.mean() - time) < 4 * stats.sem(variances)
    assert d.ess(x, method, size=size) == pytest.approx(x.size / variances.mean(), rel=0.03)
    assert d.mcse(x, method, size=size) == pytest.approx(np.sqrt(variances.mean() / x.size))


def test_estimators_by_hand():
    x = np.array([1.0, 2, 3, 4, 5, 6])  # sums of lagged products: 17.5, 8.75, 1
    assert_allclose(d.autocorrelation(x, 2), [[1, 0.5, 1 / 17.5]])
    assert_allclose(d.asymptotic_variance(x, "window", size=2), 37 / 6)
    assert d.ess(x, "cutoff") == pytest.approx(3)
    reach = stats.t.ppf(0.975, 2) * 2 / np.sqrt(3)
    assert d.batch_means(x, 2) == pytest.approx((3.5, 2 / np.sqrt(3), 3.5 - reach, 3.5 + reach, 0))
    assert d.gelman_rubin([[1, 2, 3, 4], [2, 3, 4, 5]], 0).rhat == pytest.approx(1.024695)
    assert_allclose(d.cusum(x), [[-2.5, -4, -4.5, -4, -2.5, 0]])
    assert_allclose(d.running_mean(x), [(x + 1) / 2])
    assert_allclose(d.running_acceptance([[[0, 0], [0, 0], [0, 1], [0, 1]]]), [[0, 1 / 2, 1 / 3]])
    assert np.isnan(d.asymptotic_variance([1, -1] * 5, "window", size=1))


def test_cross_correlation_finds_which_series_leads():
    x = ar1(1, 0, (2, 5003))
    pair = {"leader": x[:, 3:] * 1e-200, "follower": x[:, :-3] + 1e6}
    assert_allclose(d.cross_correlation(pair, 3), [[0, 1], [0, 0]], atol=0.04)
    assert_allclose(d.cross_correlation(pair, -3), d.cross_correlation(pair, 3).T)
    table = ar1(2, 0.5, (1, 50, 3))
    assert_allclose(d.cross_correlation(table), np.corrcoef(table[0].T))


def test_split_half_agrees_with_scipy():
    x = ar1(3, 0, (1, 1200))
    expected = stats.ks_2samp(x[0, :600:2], x[0, 600::2])
    found = d.split_half(x, thin=2)
    assert found.statistic == pytest.approx(expected.statistic)
    assert found.pvalue == pytest.approx(expected.pvalue, abs=1e-3)
    sides = [stats.ks_2samp(x[0, :600], x[0, 600:], side).statistic for side in ("less", "greater")]
    assert d.split_half(x, "kuiper", thin=1).statistic == pytest.approx(sum(sides))


TESTS = {
    "geweke": lambda x: d.geweke(x).pvalue < 0.05,
    "ks": lambda x: d.split_half(x).pvalue < 0.05,
    "kuiper": lambda x: d.split_half(x, "kuiper").pvalue < 0.05,
    "heidelberger-welch": lambda x: d.heidelberger_welch(x).start > 0,
}


@pytest.mark.parametrize("name", TESTS)
@pytest.mark.parametrize(
    ("chains", "draws", "phi"),
    [
        (200, 1000, 0.3),
        *[pytest.param(1000, 4000, phi, marks=pytest.mark.verify) for phi in (0, 0.8)],
    ],
)
def test_nominal_size_and_power(name, chains, draws, phi):
    x = ar1(4, phi, (chains, draws))
    size = TESTS[name](x).mean()
    assert abs(size - 0.05) < 3.5 * np.sqrt(0.05 * 0.95 / chains)
    assert TESTS[name](x[:20] + np.linspace(0, 2, draws)).all()


def test_kuiper_is_better_at_a_change_of_spread():
    x = ar1(5, 0, (100, 600)) * np.repeat([1, 1.4], 300)
    assert TESTS["kuiper"](x).mean() > TESTS["ks"](x).mean() + 0.2


def test_overall_pvalue_counts_only_defined_tests():
    assert d.Significance(None, np.array([0.01, 0.5, np.nan])).overall_pvalue == 0.02


def test_r_hats_pass_stationary_chains_and_catch_a_drifting_one():
    x = ar1(6, 0.5, (4, 1000, 50))
    assert d.rhat(x).max() < 1.015
    assert d.gelman_rubin(x).rhat.max() < 1.02
    x[0] += np.linspace(0, 4, 1000)[:, None]
    assert min(d.rhat(x).min(), d.gelman_rubin(x).rhat.min()) > 1.2


@pytest.mark.filterwarnings("error")
def test_constants_are_undefined_and_scale_does_not_matter():
    x = ar1(7, 0.5, (3, 200, 1)) * [1, 1e-200, 1e200, 0] + [0, 0, 0, 0.1]
    results = [
        d.geweke(x).statistic,
        d.split_half(x).pvalue,
        d.heidelberger_welch(x).pvalue,
        d.autocorrelation(x, 3),
        d.batch_means(x).correlation,
        *d.gelman_rubin(x),
    ]
    for values in results:
        assert_allclose(values[..., 1:3], values[..., [0, 0]], rtol=1e-8)
        assert np.isfinite(values[..., 0]).all()
        assert np.isnan(values[..., 3]).all()


def normal_gibbs(seed, chains, draws):
    """Both coordinates of a Gibbs sampler of a standard normal pair with correlation RHO."""
    steps = ar1(seed, RHO, (chains, 2 * draws))
    return steps[:, 0::2], steps[:, 1::2]


def conditional(value, other):
    return np.exp(-(((value - RHO * other) / SD) ** 2) / 2) / (SD * np.sqrt(2 * np.pi))


def log_joint(a, b):
    return -(a * a - 2 * RHO * a * b + b * b) / (2 * SD**2)


def test_rao_blackwell():
    first, second = normal_gibbs(8, 4, 20000)
    mean = d.rao_blackwell_mean(lambda fit: RHO * fit["b"], {"b": second})
    assert abs(mean.value) < 4 * mean.mcse
    assert (mean.mcse / d.mcse(first)) ** 2 == pytest.approx(RHO**2, rel=0.05)
    grid = np.linspace(-2, 2, 9)
    density = d.rao_blackwell_density(conditional, second, grid)
    assert (abs(density.value - stats.norm.pdf(grid)) < 4 * density.mcse).all()
    assert density.mcse.max() < 0.003


def test_exact_marginals_give_zero_and_one():
    counts = np.array([[4, 1, 1], [1, 3, 2]])
    draws = tuple(np.repeat(axis.ravel(), counts.ravel()) for axis in np.indices(counts.shape))
    conditionals = (
        lambda a, b: (counts / counts.sum(0))[np.intp(a), np.intp(b)],
        lambda b, a: (counts.T / counts.sum(1))[np.intp(b), np.intp(a)],
    )
    assert_allclose(d.zellner_min(draws, conditionals).difference, 0, atol=1e-15)
    check = d.ritter_tanner(draws, conditionals, lambda a, b: np.log(counts[int(a), int(b)]))
    assert_allclose(check.ratios, 1)


def test_zellner_min_has_its_size_and_power():
    runs = list(zip(*normal_gibbs(9, 600, 1000), strict=True))
    pvalues = [d.zellner_min(run, [conditional] * 2, [(0.5, -0.5)]).pvalue for run in runs]
    assert np.mean(np.less(pvalues, 0.05)) == pytest.approx(0.05, abs=0.03)
    drifting = [block + np.linspace(0, 2, 4000) for block in normal_gibbs(10, 4, 4000)]
    assert d.zellner_min(drifting, [conditional] * 2, [(0.5, -0.5)]).pvalue < 0.01


def test_ritter_tanner_shrinks_only_for_a_sound_chain():
    def spread(draws, drift):
        blocks = [block + np.linspace(0, drift, draws) for block in normal_gibbs(11, 1, draws)]
        return d.ritter_tanner(blocks, [conditional] * 2, log_joint, 40).spread

    assert spread(40000, 0) < min(0.02, spread(400, 0) / 3)
    assert spread(40000, 2) > 0.5


X = ar1(12, 0, (2, 100))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: d.geweke(X[:, :30]), "at least 60 draws"),
        (lambda: d.geweke(X, 0.6), "at most 1"),
        (lambda: d.gelman_rubin(X[0]), "at least 2 chains"),
        (lambda: d.gelman_rubin(X, 1), "discard must lie between"),
        (lambda: d.split_half(X, thin=90), "thin must be from 1 to 25"),
        (lambda: d.batch_means(X, 51), "size must be from 1 to 50"),
        (lambda: d.ess(X, size=5), "size applies to"),
        (lambda: d.autocorrelation(X, 100), "max_lag must be from 0 to 99"),
        (lambda: d.cusum([1, np.nan]), r"x\[1\] is nan"),
        (lambda: d.running_acceptance({"a": X, "b": X[:1]}), "one .chain, draw. shape"),
        (lambda: d.rao_blackwell_mean(np.mean, X), "one value per draw"),
        (lambda: d.rao_blackwell_density(log_joint, X, [0]), "not its logarithm"),
        (lambda: d.zellner_min((X, X[:1]), [conditional] * 2), "same .chain, draw. shape"),
        (lambda: d.zellner_min((X, X), [conditional] * 2, (0, 1)), "points must be a count, or"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()
