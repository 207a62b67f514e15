"""The library's advice reaches the shell in terms of options."""

from pathlib import Path

import numpy as np
import pytest

import fastmcmc as fm
from fastmcmc._runner import ProgressBar
from fastmcmc.cli import _messages
from fastmcmc.io import read_draws, write_draws_table

QUICK = "--draws 60 --burn 0 --seed 1"
GALAXY = f"mixture galaxy.csv {QUICK}"
CASES = {
    f"{GALAXY} -k 0": ["-k must"],
    f"{GALAXY} -k 2 --thin 0": ["--thin must"],
    f"{GALAXY} -k 2 --family poisson": ["the column to fit must"],
    f"{GALAXY} -k 40 --pivot map": ["or --pivot mode", "Raise --burn and --draws", "modes: try"],
    f"{GALAXY} -k 1 --checkpoint run.npz": ["(see --draws and --checkpoint)"],
    f"{GALAXY} -k 2 --checkpoint run.npz": ["read it with `fastmcmc summary`"],
    f"{GALAXY} -k auto --max-k 2": ["Raise --max-k"],
    "mixture galaxy.csv -k 2 --draws 5 --burn 0": ["Run longer."],
    "mixture flat.csv -k 2": ["with --prior, give prior_mean"],
    "hmm galaxy.csv -k 2 --lengths 3,4": ["--lengths must"],
    "hmm galaxy.csv -k 2 --transition-prior sticky": ["--transition-prior must"],
    f"potts grid.npy -k 2 {QUICK} --out grid.npz": ["--beta path-sampling"],
    "potts grid.npy -k 2 --beta-bounds 2 1": ["--beta-bounds must"],
    "relabel grid.npz": ["fit it with --keep-allocations"],
    "summary empty.npz": ["with this file as --checkpoint"],
    "summary drifting.csv": ["Look at --trace"],
    "summary swapped.csv": ["run `fastmcmc relabel`"],
    "relabel swapped.csv": ["--name allocations=VARIABLE", "give --data"],
    "relabel swapped.csv --data galaxy.csv": ["set --family, or"],
    "relabel swapped.csv --name centre=mu": ["the role in --name"],
    "relabel swapped.csv --name mean=loc": ["--name mean must be one of 'mu'"],
    "relabel weightless.csv --data galaxy.csv": ["--name weight= for equal"],
    "relabel labelled.csv": ["--component P:1,2"],
    "relabel labelled.csv --component P:1,2 --base 0": ["pass --base 1"],
    "relabel unclear.csv": ["with --component"],
}


def write_files():
    rng = np.random.default_rng(0)
    Path("flat.csv").write_text("y\n1\n1\n1\n")
    np.save("grid.npy", rng.normal(8 * (np.indices((6, 6))[0] > 2)))
    mu = rng.normal([[[0, 9]], [[9, 0]]], size=(2, 200, 2))
    z = np.tile([1, 2, 2], (2, 200, 1))
    tables = {
        "swapped": {"mu": mu, "w": np.full_like(mu, 0.5)},
        "drifting": {"a": mu.cumsum(axis=1)},
        "weightless": {"mu": mu, "sigma": np.ones_like(mu)},
        "labelled": {"mu": mu, "z": z, "P": np.ones((2, 200, 2, 2))},
        "unclear": {"z": z, "b": np.ones((2, 200, 5))},
    }
    for name, values in tables.items():
        write_draws_table(f"{name}.csv", values)


def save_a_run_stopped_in_burn_in(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(fm.Interrupted) as stop:
        patch.setattr(ProgressBar, "show", interrupt)
        fm.Mixture(2).sample(fm.datasets.load("galaxy"), rng=1)
    stop.value.posterior.save("empty.npz")


class RelabelledInVain(dict):
    pivot = np.zeros(1)


def test_every_phrase_is_met_and_translated(shell, monkeypatch):
    met = set()

    def noting(pattern, replacement):
        return lambda match: met.add(pattern) or match.expand(replacement)

    phrases = {pattern: noting(pattern, text) for pattern, text in _messages._PHRASES.items()}
    monkeypatch.setattr(_messages, "_PHRASES", phrases)
    write_files()
    save_a_run_stopped_in_burn_in(monkeypatch)
    wrong = {}
    for command, expected in CASES.items():
        _, out, err = shell.run(command)
        said = " ".join((out + err).split())
        if "fit." in said.replace("the fit.", "") or not all(words in said for words in expected):
            wrong[command] = said[-600:]
    assert wrong == {}
    swapped = RelabelledInVain(mu=read_draws("swapped.csv").values["mu"])
    advice = fm.diagnostics.verdict(swapped, component_axes={"mu": 1}).advice
    assert "Try `fastmcmc relabel --method stephens`" in _messages.in_options(advice)
    assert phrases.keys() - met == set()
