"""Peers that run in R. Each times itself there, so that starting R does not count."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest


def r_run(package, setup, timed, y=None, result="NULL"):
    """The seconds that `timed` takes after `setup`, and the numbers in `result`.

    `y` is there as a matrix.
    """
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    with tempfile.TemporaryDirectory() as folder:
        script = f"if (!suppressMessages(require({package}))) quit(status = 3)\nset.seed(1)\n"
        if y is not None:
            np.asarray(y, float).T.tofile(Path(folder, "y"))
            script += f'y <- matrix(readBin("y", "double", {np.size(y)}), {len(y)})\n'
        script += f'{setup}\nelapsed <- system.time({{{timed}}})[["elapsed"]]\n'
        script += f'writeBin(as.double(c(elapsed, {result})), "out")\n'
        done = subprocess.run(
            ["Rscript", "-"], input=script, cwd=folder, text=True, capture_output=True
        )
        if done.returncode == 3:
            pytest.skip(f"the R package {package} is not installed")
        assert done.returncode == 0, done.stderr
        numbers = np.fromfile(Path(folder, "out"))
    return float(numbers[0]), numbers[1:]


def r_seconds(package, setup, timed, y=None):
    return r_run(package, setup, timed, y)[0]


def bayesm_sweeps(y, k, sweeps):
    """Only the last draw is kept, which is bayesm's fastest setting."""
    mcmc = f"list(R = {sweeps}, keep = {sweeps}, nprint = 0)"
    return r_seconds("bayesm", "", f"rnmixGibbs(list(y = y), list(ncomp = {k}), {mcmc})", y)
