"""Our whole sweeps against `limit.c`, an estimate of what this processor can do.

Its loops are single precision throughout and compiled for one k. They check nothing, draw no
parameters, and leave the stretches of an HMM unjoined, so they are a bound and not a sampler.
The file is read from a folder `shared` beside the checkout.
"""

import re
import shutil
import subprocess

import numpy as np
import pytest
from areas import BENCH
from workloads import SIDE, model_for, sampling, separated

import fastmcmc as fm

SOURCE = BENCH.parents[1] / "shared" / "limit.c"
FLAGS = {"avx512": ["-mprefer-vector-width=512"], "avx2": ["-mno-avx512f"]}
LOOPS = {
    "mixture": ("mixture sweep", "observation", 1.5),
    "ffbs": ("HMM sweep", "step", 2),
    "potts": ("Potts prior sweep", "site", 1.5),
}


@pytest.fixture(scope="module", params=[2, 4, 8])
def compiled(request, tmp_path_factory):
    k, level = request.param, fm.cpu_info()["simd"]
    if not SOURCE.exists():
        pytest.skip("limit.c is not beside the checkout")
    if level not in FLAGS or not shutil.which("gcc"):
        pytest.skip("limit.c needs gcc, and AVX2 or AVX-512")
    program = tmp_path_factory.mktemp("limit") / "limit"
    flags = ["-O3", "-march=native", *FLAGS[level], f"-DK={k}"]
    subprocess.run(["gcc", *flags, SOURCE, "-lm", "-o", program], check=True)
    return k, program


def ours(loop, k):
    """The sizes, data and beta of limit.c."""
    if loop != "potts":
        model = model_for("hmm" if loop == "ffbs" else loop, k)
        return sampling(model, separated(102_400, k), 2400 // k)
    field = np.zeros((SIDE, SIDE), np.uint8)
    options = {"sweeps": 400, "boundary": "periodic", "threads": 1, "rng": 0}
    return lambda: fm.kernels.potts_sweep(field, k, 0.6, **options), 400 * field.size


@pytest.mark.parametrize("loop", LOOPS)
def test_limit(race, compiled, loop):
    (k, program), (case, unit, allowance) = compiled, LOOPS[loop]

    def bare():
        printed = subprocess.check_output([program], text=True)
        return 1e-9 * float(re.search(rf"{loop} k=\d+: (\S+) ns", printed)[1])

    race(
        f"{case}, k = {k}",
        unit,
        ours=ours(loop, k),
        peers={"limit.c": (bare, 1)},
        targets={"limit.c": 1 / allowance},
        rounds=2,
    )
