import json
import shutil
from importlib.resources import files
from typing import NamedTuple

import pytest

from fastmcmc.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


class Shell:
    """Runs the command line in this process, in a folder that holds the bundled data."""

    def __init__(self, capsys):
        self._capsys = capsys

    def run(self, command):
        code = main(command.split() if isinstance(command, str) else command)
        return Outcome(code, *self._capsys.readouterr())

    def json(self, command):
        code, out, err = self.run(f"{command} --json")
        assert code == 0, err
        return json.loads(out, parse_constant=pytest.fail)

    def error(self, command):
        code, out, err = self.run(command)
        lines = [line for line in err.splitlines() if not line.startswith("fastmcmc: note: ")]
        assert (code, out, len(lines)) == (2, "", 1), err
        assert lines[0].startswith("fastmcmc: error: ")
        return lines[0]


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    for file in files("fastmcmc.datasets").iterdir():
        if file.name.endswith(".csv"):
            shutil.copy(file, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FASTMCMC_TRACEBACK", raising=False)
    return Shell(capsys)
