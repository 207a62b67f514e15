"""The areas of the benchmark, in the page's order. Area `x` is the file `test_x.py`."""

from pathlib import Path
from typing import NamedTuple

BENCH = Path(__file__).resolve().parent


class Area(NamedTuple):
    """`charted` and `at_avx2` name tests, with or without their parameters."""

    title: str
    charted: tuple[str, ...] = ()
    at_avx2: tuple[str, ...] = ()


KNOWN = {
    "mixture": Area(
        "Normal mixtures", ("test_sweep", "test_galaxy"), ("test_sweep", "test_galaxy")
    ),
    "effective": Area("Effective draws", ("test_effective_draws[separate]",)),
    "families": Area(
        "Multivariate mixtures, and EM", ("test_sweep[4-300-20-10]", "test_em_step[4-100-10-10]")
    ),
    "hmm": Area(
        "Hidden Markov models",
        ("test_sweep[4-10]", "test_sweep[8-6]", "test_recursion[smooth-4]"),
        ("test_sweep",),
    ),
    "potts": Area(
        "Potts images",
        ("test_ising_sweep", "test_prior_sweep[6]", "test_hidden_sweep[fixed]"),
        ("test_ising_sweep", "test_prior_sweep", "test_hidden_sweep[fixed]"),
    ),
    "jump": Area("Reversible jump"),
    "relabel": Area("Relabelling and assignment", ("test_ecr",), ("test_ecr",)),
    "general": Area("General samplers", ("test_compiled_random_walk[fixed]",)),
    "diagnostics": Area("Diagnostics", ("test_summary[20000]",)),
    "tables": Area("Reading tables"),
    "others": Area("Other packages, and your own"),
    "memory": Area("Peak memory"),
    "scaling": Area("Scaling in n, k and threads"),
    "awkward": Area("Awkward data"),
    "limit": Area("Distance from bare vector loops", (), ("test_limit",)),
}
PRESENT = sorted(path.stem.removeprefix("test_") for path in BENCH.glob("test_*.py"))
AREAS = {name: KNOWN.get(name, Area(name)) for name in [*KNOWN, *PRESENT] if name in PRESENT}
