"""The machine and the peers' versions, in words."""

import platform
import re
import shutil
import subprocess
from importlib import metadata
from pathlib import Path

import fastmcmc as fm

PYTHON_PEERS = (
    "numpy", "scipy", "numba", "scikit-learn", "hmmlearn", "dynamax", "jax", "numpyro", "mcising",
    "peapods", "lapx", "emcee", "arviz",
)  # fmt: skip
R_VERSIONS = """
cat("R", format(getRversion()))
for (p in c("bayesm", "mcmc", "spatstat.random", "rjags"))
    if (nzchar(system.file(package = p))) cat(",", p, packageDescription(p)$Version)
if (suppressMessages(require(rjags))) cat(", JAGS", format(jags.version()))
"""


def processor():
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    name = named[1] if named else platform.processor() or platform.machine()
    return f"{name}, {fm.cpu_info()['threads']} cores, {platform.system()}"


def versions():
    found = [f"fastmcmc {fm.__version__}", f"Python {platform.python_version()}"]
    for name in PYTHON_PEERS:
        found += [f"{name} {peer.version}" for peer in metadata.distributions(name=name)][:1]
    if shutil.which("Rscript"):
        done = subprocess.run(["Rscript", "-"], input=R_VERSIONS, text=True, capture_output=True)
        found.append(done.stdout.strip())
    return ", ".join(found)
