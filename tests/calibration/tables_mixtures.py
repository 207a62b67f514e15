"""Mixtures with a known number of components, and relabelling."""

import numpy as np
from figures import Estimate, Row, means_of_fits, of_draws, of_runs, read, sd_of_draws

import fastmcmc as fm

SOURCE = "Papastamoulis (2010)"
GALAXY = fm.datasets.load("galaxy")
FIVE_POINTS = [-2.5, -0.2, 0, 0.3, 3]
FIVE_POINT_FAMILY = fm.families.Normal(prior_mean=0, prior_variance=4, precision_rate=1)
LINES = fm.Mixture(2, fm.families.Regression.papastamoulis())


def together(fit, first, second):
    return of_draws(fit.allocations[..., first] == fit.allocations[..., second])


def exact_mixtures(shared):
    run = {"draws": 50_000, "thin": 4, "rng": 1, "keep_allocations": True}
    for method in "gibbs", "metropolis":
        fit = fm.Mixture(2, FIVE_POINT_FAMILY, method=method).sample(FIVE_POINTS, **run)
        quantity = f"normal, {method}: Pr(z1 = z5), Pr(z2 = z4)"
        yield Row(quantity, "exact", "0.41418 0.78710", together(fit, [0, 1], [4, 3]), 0.005)
    y = [[0, 1], [1, 0], [2, 3], [-3, 1], [4, 4], [-5, 0]]
    fit = LINES.sample(y, X=np.arange(6), **run | {"thin": 8})
    quantity = "regression: Pr(z4 = z6), Pr(z5 = z6)"
    yield Row(quantity, "exact", "0.9982 0.0200", together(fit, [3, 4], [5, 5]), [0.002, 0.008])
    log_psi = of_draws(np.log(2 * fit["precision_rate"][..., 0]))
    yield Row("regression: E log psi1", "exact", "0.0978", log_psi, 0.03)


def lines(p):
    """Intercept, slope, variance and weight on the last axis, after the components'."""
    parts = p["coef"][..., 0], p["covariance"][..., 0], p["weight"][..., None]
    return np.concatenate(parts, axis=-1)


def best_lines(y, x, log_likelihood, *components):
    best = LINES.em(y, X=x, starts=20, tolerance=1e-15, rng=1)
    yield Row("EM: log-likelihood", "independent", log_likelihood, Estimate(best.log_likelihood))
    for j, printed in enumerate(components):
        yield Row(f"EM: line {j + 1}", "independent", printed, Estimate(lines(best)[j]), 1e-5)


def ethanol(shared):
    x, y = fm.datasets.load("no_ethanol").T
    draws = lines(LINES.sample(y, X=x, draws=55_000, burn=5000, rng=1))
    for j, printed in enumerate(["0.570 0.0829 0.00239 0.479", "1.247 -0.0838 0.000906 0.521"]):
        tolerance = [0.001, 0.0003, 0.015 * float(printed.split()[2]), 0.003]
        yield Row(f"mean of line {j + 1}", SOURCE, printed, of_draws(draws[:, :, j]), tolerance)
    yield from best_lines(
        y, x, "122.0384",
        "0.564986 0.085023 0.001876 0.489724", "1.247081 -0.082999 0.000583 0.510276",
    )  # fmt: skip


def carbon(shared):
    x, y = read(shared, "co2_gnp", usecols=(1, 2)).T
    fit = LINES.sample(y, X=x, draws=30_000, burn=5000, chains=10, rng=1)
    medians = np.median(lines(fit.relabel("order", by="weight")), axis=1)
    for j, (printed, tolerance) in enumerate([
        ("1.50 0.669 1.76 0.241", [0.1, 0.006, 0.3, 0.02]),
        ("8.38 -0.009 4.61 0.759", [0.15, 0.01, 0.35, 0.02]),
    ]):  # fmt: skip
        ours = of_runs(medians[:, j])
        yield Row(f"median of line {j + 1}", "independent", printed, ours, tolerance)
    yield from best_lines(
        y, x, "-66.9398",
        "1.415143 0.676596 0.655109 0.245078", "8.678971 -0.023343 4.199705 0.754922",
    )  # fmt: skip


def multivariate(shared):
    for name, y, weight, mean, covariance in [
        ("Old Faithful", fm.datasets.load("faithful"), "0.357 0.643", "2.036 54.48 4.289 79.96",
         "0.0729 0.430 34.9 0.1718 0.941 36.8"),
        ("acidity", read(shared, "acidity", ndmin=2), "0.594 0.406", "4.334 6.245", "0.149 0.287"),
        ("iris", read(shared, "iris", usecols=range(4)), "0.334 0.308 0.359",
         "5.006 3.428 1.462 0.246 5.933 2.776 4.228 1.307 6.542 2.954 5.484 1.992", None),
    ]:  # fmt: skip
        # Iris has minor modes that can hold a chain for long, and the reference is the main one.
        start = np.repeat([0, 1, 2], 50) if name == "iris" else None
        model = fm.Mixture(len(weight.split()), "mvnormal")
        fit = model.sample(y, draws=10_000, rng=1, start=start)
        yield Row(f"{name}: weights", "independent", weight, of_draws(fit["weight"]), 0.005)
        yield Row(f"{name}: means", "independent", mean, of_draws(fit["mean"]), relative=0.01)
        if covariance:
            ours = of_draws(fit["covariance"][(..., *np.triu_indices(y.shape[1]))])
            yield Row(f"{name}: covariances", "independent", covariance, ours, relative=0.04)


def exact_ecr(shared):
    model = fm.Mixture(2, fm.families.Poisson(1.2, 0.2), fixed={"weight": [0.5, 0.5]})
    fit = model.sample([6, 12, 9, 4, 6], draws=100_000, burn=3000, rng=1, keep_allocations=True)
    z, rate = fit.allocations, fit["rate"]
    yield Row("pivot", SOURCE, "1 2 2 1 1", Estimate(fit.pivot + 1))
    yield Row("Pr(an empty component)", SOURCE, "0.0788", of_draws(np.ptp(z, axis=2) == 0))
    yield Row("ECR means", "exact", "5.865937 8.652677", of_draws(rate))
    yield Row("ECR sds", "exact", "1.807817 2.794133", sd_of_draws(rate))
    yield Row("ECR Pr(z = 2)", "exact", "0.311299 0.806759 0.713643 0.176370 0.311299", of_draws(z))
    yield Row("ordered means", "exact", "5.411176 9.107438", of_draws(np.sort(rate)))
    yield Row("mean without relabelling", "exact", "7.259307", of_draws(rate.mean(axis=2)))


def galaxy_six(shared):
    run = {"burn": 10_000, "chains": 1, "permute": True}
    fits = [fm.Mixture(6).sample(GALAXY, draws=60_000, rng=seed, **run) for seed in range(12)]
    printed, tolerance = "9.71 18.29 19.88 22.75 23.00 32.84", [0.02, 0.5, 0.05, 0.08, 0.7, 0.25]
    yield Row("ECR means", SOURCE, printed, means_of_fits(fits, "mean"), tolerance)
    # Without a tolerance from repeated runs, four of the table's standard errors are allowed.
    printed, errors = "0.57 2.15 0.79 2.63 2.10 2.05", [0.009, 0.101, 0.028, 0.055, 0.115, 0.125]
    ours = means_of_fits(fits, "variance")
    yield Row("ECR variances", SOURCE, printed, ours, 4 * np.array(errors))
    printed = "0.090 0.064 0.335 0.387 0.077 0.047"
    yield Row("ECR weights", SOURCE, printed, means_of_fits(fits, "weight"), 0.013)
    ours = of_runs([fit.tied_share for fit in fits])
    yield Row("share of draws with tied representatives", "independent", "0.18", ours, 0.03)

    pra = [fit.relabel("pra") for fit in fits]
    printed, errors = "7.92 16.35 19.86 22.21 25.53 34.60", [0.1, 0.083, 0.046, 0.038, 0.071, 0.094]
    yield Row("PRA means", SOURCE, printed, means_of_fits(pra, "mean"), 4 * np.array(errors))
    printed = "0.081 0.104 0.286 0.307 0.179 0.043"
    yield Row("PRA weights", SOURCE, printed, means_of_fits(pra, "weight"), 0.013)

    thinned = [
        fm.Mixture(6).sample(GALAXY, draws=4000, thin=15, rng=seed, keep_allocations=True, **run)
        for seed in range(6)
    ]
    ours = means_of_fits([fit.relabel("stephens") for fit in thinned], "mean")
    printed = "9.71 18.43 19.83 22.62 23.30 32.74"
    yield Row("Stephens means", "independent", printed, ours, tolerance)
    z = np.concatenate([fit.allocations for fit in thinned])
    ours = of_draws((np.diff(np.sort(z)) != 0).sum(axis=2) < 5)
    yield Row("share of draws with an empty component", "independent", "0.305", ours, 0.01)


def galaxy_three_t(shared):
    run = {"draws": 12_000, "burn": 10_000, "thin": 10, "chains": 8, "rng": 1}
    fit = fm.Mixture(3, "student-t").sample(GALAXY, **run).relabel("order")
    draws = np.stack([fit["location"], fit["scale"] ** 2, fit["weight"]], axis=2)
    minor = fit["location"].max(axis=2) > 28
    yield Row("weight of the minor mode", SOURCE, "0.169", of_draws(minor), 2 * 0.053)
    for mode, inside, locations, squares, weights in [
        ("major", ~minor, "9.69 19.77 22.56", "0.47 0.60 4.0", "0.093 0.319 0.588"),
        ("minor", minor, "9.70 21.28 33.06", "0.78 3.5 2.14", "0.093 0.862 0.045"),
    ]:
        means = np.array([own[kept].mean(axis=0) for own, kept in zip(draws, inside, strict=True)])
        place, square, share = map(of_runs, means.swapaxes(0, 1))
        yield Row(f"{mode} mode: locations", SOURCE, locations, place, 0.15)
        yield Row(f"{mode} mode: squared scales", SOURCE, squares, square, relative=0.08)
        yield Row(f"{mode} mode: weights", SOURCE, weights, share, 0.015)


TABLES = [exact_mixtures, ethanol, carbon, multivariate, exact_ecr, galaxy_six, galaxy_three_t]
