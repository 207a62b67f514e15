"""What any install must do. A plain script, so that it runs with no test tools."""

import subprocess
import sys
import sysconfig
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

import fastmcmc as fm

package = Path(fm.__file__).parent
assert package.is_relative_to(sysconfig.get_path("platlib")), f"{package} is not an install"
assert version("fastmcmc") == fm.__version__
for shipped in ("py.typed", "capi.pxd", "_core/base.pxd", "_core/base.pyi"):
    assert (package / shipped).exists(), shipped
assert Path(fm.get_include(), "fastmcmc.h").is_relative_to(package)
assert Path(fm.get_include(), "fastmcmc", "base.h").exists()
for name in fm.__all__:
    getattr(fm, name)

rng = np.random.default_rng(0)
labels = np.repeat([0, 1, 2], 200)
means = np.array([0.0, 6.0, 12.0])
y = rng.normal(means[labels])
jobs = [(fm.Mixture(3), y), (fm.HMM(3), y), (fm.HiddenPotts(3, beta=0.8), y.reshape(30, 20))]
with tempfile.TemporaryDirectory() as folder:
    for model, data in jobs:
        fit = model.sample(data, rng=1, permute=True)
        np.testing.assert_allclose(fit["mean"].mean(axis=(0, 1)), means, atol=0.3)
        assert np.mean(fit.labels.ravel() == labels) > 0.98
        assert "mean[2]" in str(fit.summary())
        fit.save(Path(folder, "fit"))
        np.testing.assert_array_equal(fm.load(Path(folder, "fit"))["mean"], fit["mean"])

    fit = fm.Mixture(3).sample(y, rng=1, permute=True, relabel=None, keep_allocations=True)
    for method in ("ecr", "stephens"):
        assert fit.relabel(method)["mean"].std(axis=(0, 1)).max() < 0.2

    chances = fm.ReversibleJumpMixture().sample(y, rng=1, draws=5000).k_probabilities
    assert sum(chances.get(k, 0) for k in (3, 4, 5)) > 0.7 and chances.get(2, 0) == 0
    assert fm.datasets.load("galaxy").shape == (82,)

    np.savetxt(Path(folder, "y.csv"), y, header="y", comments="")
    command = [Path(sysconfig.get_path("scripts"), "fastmcmc"), "mixture", "y.csv", "-k", "3"]
    assert "mean[2]" in subprocess.check_output([*command, "--seed", "1"], cwd=folder, text=True)

print(
    f"main job passed: Python {sys.version.split()[0]}, NumPy {np.__version__},",
    f"SciPy {version('scipy')}, {fm.cpu_info()['simd']}",
)
