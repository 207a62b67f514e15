"""Follows docs/add-a-family.md in a copy of the tree."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.verify
def test_the_worked_family_builds_and_samples(tmp_path):
    page = (ROOT / "docs" / "add-a-family.md").read_text()

    def blocks(language):
        return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", page, re.MULTILINE | re.DOTALL))

    # Copies keep their times, so only the new file is compiled.
    built = [
        path for part in ("cython", "generated", "temp*") for path in ROOT.glob(f"build/{part}")
    ]
    for folder in (ROOT / "csrc", ROOT / "fastmcmc", *built):
        shutil.copytree(folder, tmp_path / folder.relative_to(ROOT))
    for name in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy2(ROOT / name, tmp_path)
    (tmp_path / "csrc" / "families" / "exponential.c").write_text(blocks("c"))
    for arguments in (["setup.py", "-q", "build_ext", "--inplace"], ["-c", blocks("py")]):
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": "."},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0 and "warning:" not in done.stderr, done.stderr
