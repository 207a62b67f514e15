"""Bad input, failed writes, Ctrl-C and closed pipes."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_fit

import fastmcmc as fm
from fastmcmc.models._latent import LatentModel

GALAXY = "mixture galaxy.csv -k 2"


def start(command, **streams):
    environment = os.environ | {"PYTHONPATH": str(Path(fm.__file__).parents[1])}
    arguments = [sys.executable, "-m", "fastmcmc", *command.split()]
    return subprocess.Popen(
        arguments, env=environment, stderr=subprocess.PIPE, text=True, **streams
    )


@pytest.mark.parametrize("command", ["", "mixture", "hmm", "potts", "relabel", "summary"])
def test_help_has_examples(shell, command):
    code, out, err = shell.run(f"{command} --help")
    assert (code, err) == (0, "") and f"examples:\n  fastmcmc {command}" in out


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("", "required: command"),
        ("mixture -k 2", "FILE is missing"),
        ("mixture absent.csv -k 2", "absent.csv: No such file"),
        ("mixture galaxy.csv -k 0", "-k must be from 1 to 255"),
        ("mixture galaxy.csv -k two", "expected a whole number"),
        ("mixture faithful.csv -k 2", "('eruptions', 'waiting'); choose one"),
        ("mixture faithful.csv -k 2 --column 1 --covariate x", "--covariate 'x' is not among"),
        ("mixture faithful.csv -k 2 --column 1 --covariate 1", "has another use"),
        ("mixture faithful.csv -k 2 --column eruptions,waiting", "each name on its own"),
        ("mixture faithful.csv -k auto --column 1 2", "-k auto is for"),
        ("mixture earthquakes.csv -k 2 --column 2 --lengths 100,7", "--lengths is for hmm"),
        ("hmm earthquakes.csv -k 2 --sequence count", "comes back in row 10 of the data"),
        ("hmm galaxy.csv -k 2 --lengths 3,4", "--lengths must sum to the 82"),
        (f"{GALAXY} --sed 1", "--sed 1 (see fastmcmc mixture --help)"),
        (f"{GALAXY} --draws 0", "--draws must be at least 1"),
        (f"{GALAXY} --draws 1000000000000", "GB"),
        (f"{GALAXY} --family poisson", "row 1 of the data is 9.172"),
        (f"{GALAXY} --family regression", "needs --covariate"),
        (f"{GALAXY} --family poisson --order 2", "--order is for the autoregression family"),
        (f"{GALAXY} --no-intercept", "does not apply to the normal family"),
        (f"{GALAXY} --prior mean=1", "the normal family has common_variance, prior_mean"),
        (f"{GALAXY} --max-k 5", "needs -k auto"),
        (f"{GALAXY} --keep 1", "needs --labels"),
        ("potts galaxy.csv -k 2 --mask faithful.csv", "has (272, 2) pixels"),
        ("summary galaxy.csv --labels l.csv", "needs a fit"),
    ],
)
def test_bad_input_gets_one_message(shell, command, cause):
    assert cause in shell.error(command)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--labels galaxy.csv", "would overwrite an input"),
        ("--export symbolic.csv", "would overwrite an input"),
        ("--checkpoint hard", "would overwrite an input"),
        ("--labels a.csv --export ./a.csv", "would overwrite the file of --labels"),
        ("--out absent/fit.npz", "its folder does not exist"),
        ("--out galaxy.csv/fit.npz", "cannot be written"),
        ("--out .", "needs the name of a file"),
        ("--out result.csv", "see --labels"),
        ("--labels labels.xlsx", "writes CSV"),
        ("--plot fit.gif", "must end in .png"),
    ],
)
def test_outputs_are_checked_before_sampling(shell, monkeypatch, options, cause):
    os.symlink("galaxy.csv", "symbolic.csv")
    os.link("galaxy.csv", "hard")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr(LatentModel, "sample", lambda *_, **__: pytest.fail("it sampled"))
    assert cause in shell.error(f"{GALAXY} {options}")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_missing_extra_is_named_before_sampling(shell, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "[plot] extra" in shell.error(f"{GALAXY} --plot fit.png")


def test_one_failed_file_does_not_cost_the_rest(shell, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(fm.Posterior, "save", full_disk)
    code, out, err = shell.run(f"{GALAXY} --draws 20 --out fit.npz --labels l.csv")
    assert code == 2 and "mean[1]" in out and Path("l.csv").exists()
    assert err.endswith("error: --out fit.npz was not written: No space left on device\n")


def test_warnings_are_single_lines_about_options(shell):
    code, _, err = shell.run("mixture galaxy.csv -k 90 --draws 60 --burn 0 --seed 1 --pivot map")
    lines = err.splitlines()
    assert code == 0 and lines and all(line.startswith("fastmcmc: warning: ") for line in lines)
    assert "--" in err and "fit." not in err and "=" not in err


def test_names_cannot_steer_the_terminal(shell):
    Path("t.csv").write_text("a\x1b[2Jb\n1.5\n2.5\n4.5\n")
    _, out, err = shell.run("mixture t.csv -k 1 --draws 5")
    assert r"a\x1b[2Jb" in out and "\x1b" not in out + err


def test_a_closed_pipe_is_quiet_and_costs_no_file(shell):
    reader, writer = os.pipe()
    os.close(reader)
    with start(
        f"{GALAXY} --draws 20 --pivot mode --seed 1 --out fit.npz", stdout=writer
    ) as process:
        os.close(writer)
        assert (process.stderr.read(), process.wait()) == ("", 141)
    assert fm.load("fit.npz").draws == 20


def test_ctrl_c_keeps_draws_that_resume(shell):
    y = np.random.default_rng(0).normal(np.repeat([0, 5], 2000))
    np.savetxt("y.txt", y, header="y")
    command = "mixture y.txt -k 2 --burn 0 --chains 1 --seed 1"
    with start(f"{command} --draws 5000000 --out fit.npz --progress") as process:
        try:
            process.stderr.read(1)  # the bar appears after the first sweeps
            time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            err = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130 and "Traceback" not in err
    assert "to go on, add --checkpoint fit.npz" in err
    draws = fm.load("fit.npz").draws + 5
    assert draws > 5
    shell.json(f"{command} --draws {draws} --checkpoint fit.npz")
    assert_same_fit(
        fm.load("fit.npz"), fm.Mixture(2).sample(y, draws=draws, burn=0, chains=1, rng=1)
    )
