"""What is calibrated: every pair of family and structure, then their other options."""

from dataclasses import replace

import prior_emissions as emissions
from calibration import FALSE_ALARM, Jump, Pair
from prior_structures import Chain, Lattice, Mixture

FAMILIES = {
    "normal": emissions.Normal(),
    "poisson": emissions.Poisson(),
    "mvnormal": emissions.MultivariateNormal(),
    "regression": emissions.Regression(),
    "autoregression": emissions.Autoregression(),
    "student-t": emissions.StudentT(),
    "scale": emissions.Scale(),
    "binomial": emissions.Binomial(),
    "categorical": emissions.Categorical(),
}
# With the thinning that makes the draws nearly independent.
STRUCTURES = {
    "Gibbs mixture": (Mixture(), 30),
    "Metropolis mixture": (Mixture("metropolis", k=2), 20),
    "HMM": (Chain(), 30),
    "Potts": (Lattice(), 40),
}
PAIRS = {
    f"{family}, {name}": Pair(emission, *STRUCTURES[name])
    for family, emission in FAMILIES.items()
    for name in STRUCTURES
    if (family, name) != ("autoregression", "Potts")
}
# A random walk mixes slowly over coefficients and covariances, and cannot impute a lag.
for family, missing_row in ("mvnormal", 4), ("regression", 4), ("autoregression", -1):
    name = f"{family}, Metropolis mixture"
    PAIRS[name] = replace(PAIRS[name], thin=50, missing_row=missing_row)

NORMAL, POISSON = FAMILIES["normal"], FAMILIES["poisson"]
OPTIONS = {
    "reversible jump": Jump(False),
    "reversible jump, common means": Jump(True),
    "reversible jump, common means, variance floor": Jump(True, floor=0.6),
    "normal, common variance, bounded means": Pair(emissions.Normal(True, 0, (-1, 3)), Mixture()),
    "normal, variance floor": Pair(emissions.Normal(floor=0.6), Mixture()),
    "mvnormal, 3 columns, variance floor": Pair(
        emissions.MultivariateNormal(d=3, floor=0.4), Mixture(k=2), 40
    ),
    "mvnormal, diagonal": Pair(emissions.MultivariateNormal("diagonal"), Mixture()),
    "mvnormal, common covariance": Pair(emissions.MultivariateNormal("common"), Mixture()),
    "regression, conjugate": Pair(emissions.Regression(conjugate=True), Mixture(k=2), 40),
    "student-t, fractional df": Pair(emissions.StudentT(2.3), Mixture()),
    "HMM, single-site": Pair(NORMAL, Chain("single-site"), 60),
    "HMM, uniform start": Pair(NORMAL, Chain(initial="uniform"), 40),
    "HMM, six short sequences": Pair(POISSON, Chain(lengths=(2, 1, 3, 2, 1, 2)), 30),
    "HMM, 520 steps in vector lanes": Pair(POISSON, Chain(k=2, lengths=(390, 130)), 150, 300),
    "Potts, Swendsen-Wang": Pair(NORMAL, Lattice("swendsen-wang")),
    "Potts, 8 neighbours on a torus": Pair(
        NORMAL, Lattice(k=2, shape=(3, 4), neighbours=8, boundary="periodic", beta=0.25), 40
    ),
    "Potts, 12 neighbours": Pair(POISSON, Lattice(shape=(3, 3), neighbours=12, beta=0.3), 40),
    "Potts, volume": Pair(POISSON, Lattice(shape=(2, 2, 2), neighbours=6, beta=0.7), 40),
}

CASES = PAIRS | OPTIONS
THRESHOLD = FALSE_ALARM / len(CASES)
