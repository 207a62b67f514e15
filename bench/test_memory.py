"""The peak resident memory of a fresh process: Python, the data, one chain with ECR, the output."""

import multiprocessing
import re
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest
from results import BYTES
from workloads import data_for, model_for

# Unlike getrusage, this does not inherit the parent's peak.
STATUS = Path("/proc/self/status")
pytestmark = pytest.mark.skipif(not STATUS.exists(), reason="peak memory is read on Linux only")


def fit_and_measure(structure, k, size, draws):
    warnings.simplefilter("ignore")
    y = data_for(structure, k, size=size)
    fit = model_for(structure, k).sample(y, draws=draws, burn=10, chains=1, rng=1, progress=False)
    assert fit.membership.shape == (*y.shape, k)
    return 1024 * int(re.search(r"VmHWM:\s*(\d+) kB", STATUS.read_text())[1])


def peak(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        return child.submit(fit_and_measure, *arguments).result()


def test_mixture(compare):
    few, many = (peak("mixture", 4, 10**7, draws) for draws in (50, 400))
    case, budget = "mixture with membership, n = 10,000,000, k = 4", "budget of 600 MB"
    targets = {budget: 1, "ours at 50 draws": 1 / 1.05}
    compare(f"{case}, 50 draws", BYTES, few, {budget: 600e6}, targets)
    compare(f"{case}, 400 draws", BYTES, many, {budget: 600e6, "ours at 50 draws": few}, targets)


@pytest.mark.parametrize(
    ("structure", "k", "size", "case", "gigabytes"),
    [
        ("hmm", 4, 10**7, "HMM with membership, T = 10,000,000", 1),
        ("potts", 6, 4096, "hidden Potts with membership, 4096 x 4096", 1.5),
    ],
    ids=["hmm", "potts"],
)
def test_structured(compare, structure, k, size, case, gigabytes):
    used, budget = peak(structure, k, size, 20), f"budget of {gigabytes} GB"
    compare(f"{case}, k = {k}, 20 draws", BYTES, used, {budget: gigabytes * 1e9}, {budget: 1})
