"""One small fit of each model and family. Run this file to write any missing fixtures."""

import json
from pathlib import Path

import numpy as np

import fastmcmc as fm

FIXTURES = Path(__file__).parent / "persistence" / "format-1"
load = fm.datasets.load


def with_gaps(y):
    y.flat[5::17] = np.nan
    return y


def image():
    rows, columns = np.indices((9, 11))
    y = 4.0 * (rows + columns > 9) + np.random.default_rng(0).normal(size=rows.shape)
    return {"y": with_gaps(y), "mask": rows * columns != 12}


CASES = {
    "mixture": lambda: (fm.Mixture(3), {"y": load("galaxy")}),
    "poisson-metropolis": lambda: (
        fm.Mixture(2, "poisson", method="metropolis", fixed={"weight": [0.6, 0.4]}),
        {"y": load("earthquakes")},
    ),
    "mvnormal": lambda: (fm.Mixture(2, "mvnormal"), {"y": with_gaps(load("faithful")[:60])}),
    "regression": lambda: (
        fm.Mixture(2, "regression"),
        {"y": load("no_ethanol")[:, 1], "X": load("no_ethanol")[:, 0]},
    ),
    "hmm": lambda: (fm.HMM(2, "poisson"), {"y": load("earthquakes"), "lengths": [40, 1, 66]}),
    "autoregression": lambda: (
        fm.HMM(2, fm.families.Autoregression(order=2), method="single-site"),
        {"y": with_gaps(load("gnp_hamilton"))},
    ),
    "potts": lambda: (fm.HiddenPotts(2), image()),
    "potts-path-sampling": lambda: (
        fm.HiddenPotts(2, beta="path-sampling", method="swendsen-wang"),
        image(),
    ),
    "jump": lambda: (fm.ReversibleJumpMixture(8), {"y": load("galaxy")}),
    "jump-common-means": lambda: (
        fm.ReversibleJumpMixture(6, common_means=True),
        {"y": load("galaxy")},
    ),
}

if __name__ == "__main__":
    FIXTURES.mkdir(exist_ok=True)
    index = FIXTURES / "means.json"
    means = json.loads(index.read_text()) if index.exists() else {}
    for name in [name for name in CASES if name not in means]:
        model, data = CASES[name]()
        fit = model.sample(draws=10, burn=20, chains=2, rng=1, **data)
        fit.save(FIXTURES / f"{name}.fmc")
        means[name] = {key: fit[key].mean(axis=(0, 1)).tolist() for key in fit.names}
    index.write_text(json.dumps(means) + "\n")
