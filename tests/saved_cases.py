"""One small fit of each model and family. Run this file to write any missing fixtures."""

import json
from pathlib import Path

import fastmcmc as fm

FIXTURES = Path(__file__).parent / "persistence" / "format-1"
load = fm.datasets.load

CASES = {
    "mixture": lambda: (fm.Mixture(3), {"y": load("galaxy")}),
    "poisson-metropolis": lambda: (
        fm.Mixture(2, "poisson", method="metropolis", fixed={"weight": [0.6, 0.4]}),
        {"y": load("earthquakes")},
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
