"""Fails if `import fastmcmc` takes more than 1.5 times as long as `import numpy`."""

import subprocess
import sys

TIMER = "from time import perf_counter as now; start = now(); {}; print(now() - start)"
STATEMENTS = ["import numpy", "import fastmcmc", "from fastmcmc import Mixture"]

rounds = [
    [float(subprocess.check_output([sys.executable, "-c", TIMER.format(s)])) for s in STATEMENTS]
    for _ in range(5)
]
best = [min(times) for times in zip(*rounds, strict=True)]
for statement, seconds in zip(STATEMENTS, best, strict=True):
    print(f"{statement}: {1000 * seconds:.1f} ms, {seconds / best[0]:.2f} of NumPy's")
sys.exit(best[1] > 1.5 * best[0])
