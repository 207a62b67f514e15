"""peapods, and each function in `bench/references/`. Ours is a whole fit without relabelling."""

import os
import runpy
from pathlib import Path

import numpy as np
import pytest
from areas import BENCH
from workloads import MODELS, SIDE, TITLES, UNITS, data_for, model_for, sampling

import fastmcmc as fm

FOLDER = Path(os.environ.get("BENCH_REFERENCES", BENCH / "references"))
K, SWEEPS = 4, 5


def test_peapods(race):
    """Its coupling is half of beta, and its warm-up sweeps, which measure nothing, are quickest."""
    peapods, beta = pytest.importorskip("peapods"), np.log(1 + np.sqrt(2))
    ising = peapods.Ising((SIDE, SIDE), temperatures=np.array([2 / beta]))
    field = np.random.default_rng(0).integers(2, size=(SIDE, SIDE), dtype=np.uint8)
    options = {"sweeps": 300, "boundary": "periodic", "threads": 1, "rng": 0}
    race(
        "Potts prior sweep, k = 2",
        "site",
        ours=(lambda: fm.kernels.potts_sweep(field, 2, beta, **options), 300 * field.size),
        peers={"peapods": (lambda: ising.sample(50, warmup_ratio=0.98), 50 * field.size)},
        rounds=2,
    )


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.py")), ids=lambda file: file.stem)
def test_reference(race, file):
    try:
        defined = runpy.run_path(str(file))
    except ModuleNotFoundError as error:
        pytest.skip(f"{file.name} needs {error.name}")
    found = [name for name in MODELS if callable(defined.get(name))]
    if len(found) != 1:
        pytest.fail(f"{file.name} must define exactly one of {', '.join(MODELS)}; it has {found}")
    structure, y = found[0], data_for(found[0], K)
    race(
        f"{TITLES[structure]}, k = {K}",
        UNITS[structure],
        ours=sampling(model_for(structure, K), y, 300),
        peers={file.stem: (lambda: defined[structure](y.copy(), K, SWEEPS), SWEEPS * y.size)},
    )
