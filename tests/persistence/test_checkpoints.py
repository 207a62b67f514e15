"""Runs that are killed, interrupted or out of disk, and then repeated."""

import errno
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from helpers import assert_same_fit
from saved_cases import CASES

import fastmcmc as fm
from fastmcmc import _checkpoint, _runner
from fastmcmc.families import Normal

pytestmark = pytest.mark.filterwarnings(
    "ignore::fastmcmc.ConvergenceWarning", "ignore::fastmcmc.PivotWarning"
)
GALAXY = fm.datasets.load("galaxy")


@pytest.fixture
def saves_every_sweep(monkeypatch):
    monkeypatch.setattr(_checkpoint, "LEAST_SECONDS", 0)
    monkeypatch.setattr(_checkpoint, "RUNNING_PER_SAVING", 0)
    monkeypatch.setattr(_runner, "CHUNK_SECONDS", 0)


def fail_from(monkeypatch, call, error):
    """The disk fails from this call of fsync on; a save makes two."""
    calls, fsync = iter(range(10**6)), os.fsync

    def failing(descriptor):
        if next(calls) >= call:
            raise error
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", failing)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("saves", [1, 7, 12])
def test_a_run_resumes_from_any_sweep(name, saves, tmp_path, monkeypatch, saves_every_sweep):
    model, data = CASES[name]()
    options = {"draws": 3, "burn": 8, "thin": 2, "chains": 2, **data}
    with monkeypatch.context() as patch:
        fail_from(patch, 2 * saves, SystemExit())
        with pytest.raises(SystemExit):
            model.sample(checkpoint=tmp_path / "run", **options)
    stopped = fm.load(tmp_path / "run")
    assert stopped.draws == (saves == 12)
    resumed = model.sample(checkpoint=tmp_path / "run", **options)
    assert_same_fit(resumed, model.sample(rng=stopped.seed, **options))
    assert_same_fit(fm.load(tmp_path / "run"), resumed)
    assert_same_fit(model.sample(checkpoint=tmp_path / "run", **options), resumed)


def test_a_full_disk_keeps_the_run_and_the_last_checkpoint(
    tmp_path, monkeypatch, saves_every_sweep
):
    options = {"draws": 10, "burn": 2, "rng": 1, "checkpoint": tmp_path / "run"}
    with monkeypatch.context() as patch:
        fail_from(patch, 12, OSError(errno.ENOSPC, "No space left on device"))
        with pytest.warns(UserWarning, match="No space left"):
            whole = fm.Mixture(2).sample(GALAXY, **options)
    assert os.listdir(tmp_path) == ["run"] and fm.load(tmp_path / "run").draws == 3
    assert_same_fit(fm.Mixture(2).sample(GALAXY, **options), whole)


def test_kill_9(tmp_path):
    path = tmp_path / "run"
    script = f"""
import fastmcmc as fm, fastmcmc._checkpoint as c
c.LEAST_SECONDS = c.RUNNING_PER_SAVING = 0
y = fm.datasets.load("galaxy")
fm.Mixture(3).sample(y, draws=10**6, thin=50, chains=1, checkpoint={str(path)!r})
"""
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", script], env=environment) as process:
        try:
            while not (path.exists() and fm.load(path).draws):
                assert process.poll() is None
                time.sleep(0.01)
        finally:
            process.kill()
    killed = fm.load(path)
    options = {"draws": killed.draws + 5, "thin": 50, "chains": 1}
    resumed = fm.Mixture(3).sample(GALAXY, checkpoint=path, **options)
    assert_same_fit(resumed, fm.Mixture(3).sample(GALAXY, rng=killed.seed, **options))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"y": GALAXY + 1}, "its y"),
        ({"model": fm.Mixture(3)}, "its k"),
        ({"model": fm.Mixture(2, Normal(precision_shape=3))}, "its precision_shape"),
        ({"model": fm.Mixture(2, fixed={"variance": 1})}, "its fixed"),
        ({"rng": 2}, "its seed"),
        ({"burn": 6}, "its burn"),
        ({"chains": 3}, "its chains"),
        ({"relabel": None}, "its relabel"),
        ({"start": {"mean": [1, 2]}}, "its start"),
        ({"draws": 4}, "5 draws already"),
    ],
)
def test_another_run_is_refused_and_the_file_kept(tmp_path, change, words):
    def call(model, **options):
        model.sample(checkpoint=tmp_path / "run", **options)

    original = {"model": fm.Mixture(2), "y": GALAXY, "draws": 5, "burn": 5, "rng": 1}
    call(**original)
    before = (tmp_path / "run").read_bytes()
    with pytest.raises(ValueError, match=words):
        call(**original | change)
    assert (tmp_path / "run").read_bytes() == before


def test_a_bad_path_fails_before_the_work(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(ValueError, match="not a fastmcmc file"):
        fm.Mixture(2).sample(GALAXY, burn=10**12, checkpoint=tmp_path / "notes")
    with pytest.raises(FileNotFoundError):
        fm.Mixture(2).sample(np.arange(9), burn=10**12, checkpoint=tmp_path / "absent" / "run")
    assert (tmp_path / "notes").read_text() == "mine"
