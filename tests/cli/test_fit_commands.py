"""mixture, hmm and potts give what the Python calls give."""

import csv
import io
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_same_fit
from numpy.testing import assert_array_equal

import fastmcmc as fm
from fastmcmc.cli import _parser
from fastmcmc.families._base import BY_NAME
from fastmcmc.io import read_draws
from fastmcmc.relabel._methods import METHODS

pytestmark = pytest.mark.filterwarnings(
    "ignore::fastmcmc.ConvergenceWarning", "ignore::fastmcmc.PivotWarning"
)
SHORT = "--draws 30 --burn 30 --chains 2 --seed 1"
RUN = {"draws": 30, "burn": 30, "chains": 2, "rng": 1}

rng = np.random.default_rng(0)
A, B = rng.normal(np.repeat([0, 5], 20), size=(2, 40)).round(3)
TRIALS = rng.integers(5, 12, 40)
COUNT, WORD = rng.binomial(TRIALS, 0.4), rng.integers(3, size=40)
IDS = ["10000000000000000001"] * 15 + ["10000000000000000002"] * 25
TRUTH = (np.indices((12, 16)).sum(axis=0) > 13).astype(int)
PIXELS = (60 + 120 * TRUTH + rng.normal(0, 10, TRUTH.shape)).astype(np.uint8)


def write_rows(path, rows):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows(rows)


def read_rows(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def table(shell):
    words = np.array(["high", "low", "none"])[WORD]
    columns = {"id": IDS, "a": A, "b": B, "count": COUNT, "trials": TRIALS, "word": words}
    write_rows("t.csv", [list(columns), *zip(*columns.values(), strict=True)])


def test_help_offers_all_that_the_library_has():
    assert set(_parser.FAMILIES) == set(BY_NAME)
    assert set(_parser.METHODS) == set(METHODS)


@pytest.mark.parametrize("command", ["mixture", "hmm"])
@pytest.mark.parametrize(
    ("options", "family", "settings", "y", "design"),
    [
        ("--column a", "Normal", {}, A, {}),
        ("--column 2 --common-variance", "Normal", {"common_variance": True}, A, {}),
        ("--column a --prior prior_mean=-1", "Normal", {"prior_mean": -1}, A, {}),
        ("--column count --family poisson", "Poisson", {}, COUNT, {}),
        ("--column b --column a", "MultivariateNormal", {}, np.c_[B, A], {}),
        ("--column a --covariate b count", "Regression", {}, A, {"X": np.c_[B, COUNT]}),
        (
            "--column a --covariate b --no-intercept",
            "Regression",
            {"intercept": False},
            A,
            {"X": B},
        ),
        ("--column a --order 2", "Autoregression", {"order": 2}, A, {}),
        ("--column a --order 1 --sequence id", "Autoregression", {}, A, {"lengths": [15, 25]}),
        ("--column a --df 6", "StudentT", {"df": 6}, A, {}),
        ("--column a --family scale", "ZeroMeanNormal", {}, A, {}),
        ("--column count --trials 12", "Binomial", {"trials": 12}, COUNT, {}),
        ("--column count --trials trials", "Binomial", {}, COUNT, {"X": TRIALS}),
        ("--column word --family categorical", "Categorical", {}, WORD, {}),
    ],
)
def test_every_family(shell, table, command, options, family, settings, y, design):
    shell.json(f"{command} t.csv -k 2 {options} {SHORT} --out fit.npz --labels l.csv")
    model = {"mixture": fm.Mixture, "hmm": fm.HMM}[command]
    expected = model(2, getattr(fm.families, family)(**settings)).sample(y, **design, **RUN)
    assert_same_fit(fm.load("fit.npz"), expected)
    assert [int(row["label"]) for row in read_rows("l.csv")] == expected.labels.tolist()


def test_options_reach_the_hmm(shell, table):
    shell.json(
        "hmm --column a t.csv -k 2 --lengths 10,30 --transition-prior [[9,1],[1,9]] --thin 2 "
        "--initial uniform --method single-site --fixed variance=1,1 --pivot map "
        f"--keep-allocations {SHORT} --out fit.npz"
    )
    options = {"initial": "uniform", "method": "single-site", "fixed": {"variance": [1, 1]}}
    model = fm.HMM(2, transition_prior=[[9, 1], [1, 9]], **options)
    expected = model.sample(A, lengths=[10, 30], thin=2, pivot="map", keep_allocations=True, **RUN)
    assert_same_fit(fm.load("fit.npz"), expected)
    assert_array_equal(fm.load("fit.npz").allocations, expected.allocations)


def test_json_is_stable_and_summary_repeats_it(shell):
    command = f"mixture galaxy.csv -k 3 {SHORT} --json"
    first = shell.run(f"{command} --out fit.npz --threads 2").out
    assert (
        first == shell.run(f"{command} --threads 1").out == shell.run("summary fit.npz --json").out
    )
    report = shell.json("summary fit.npz --interval 0.5 --export draws.csv")
    assert list(report) == [
        "format", "model", "data", "sampling", "interval", "summary", "notes", "verdict",
    ]  # fmt: skip
    fit = fm.Mixture(3).sample(fm.datasets.load("galaxy"), **RUN)
    assert report["summary"] == fit.summary(interval=0.5).to_dict()
    assert report["model"] == {"kind": "mixture", "family": "normal", "k": 3}
    assert_array_equal(read_draws("draws.csv").values["mean"], fit["mean"])


def test_undefined_numbers_are_null(shell):
    report = shell.json("mixture galaxy.csv -k 1 --draws 1 --chains 1")
    assert report["summary"]["mean[0]"]["rhat"] is report["verdict"]["rhat"] is None


def test_a_reported_seed_repeats_the_run(shell):
    first = shell.run("mixture galaxy.csv -k 2 --draws 30").out
    seed = re.search(r"seed (\d+)", first)[1]
    assert shell.run(f"mixture galaxy.csv -k 2 --draws 30 --seed {seed}").out == first


def test_unknown_k(shell):
    report = shell.json(f"mixture galaxy.csv -k auto --max-k 5 {SHORT} --out f.npz --labels l.csv")
    fit = fm.ReversibleJumpMixture(5).sample(fm.datasets.load("galaxy"), **RUN)
    shares = fit.k_probabilities
    assert report["k_probabilities"] == {str(k): share for k, share in shares.items()}
    assert report["given"] == max(shares, key=shares.get) == len(read_rows("l.csv")[0]) - 2
    rarest = min(shares, key=shares.get)
    summary = shell.json(f"summary f.npz --given {rarest}")["summary"]
    assert summary == fit.given(rarest).summary().to_dict()
    patterns = shell.json(f"mixture galaxy.csv -k auto --common-means {SHORT}")
    assert sum(patterns["pattern_probabilities"].values()) == pytest.approx(1)


def test_a_spreadsheets_file_on_standard_input(shell, monkeypatch):
    rows = [
        f"{i};{str(a).replace('.', ',')};{str(b).replace('.', ',')}"
        for i, a, b in zip(IDS, A, B, strict=True)
    ]
    text = "\r\n".join(["Messung", "", "Gerät; A ;B", *rows, "Summe;99,5;98,5", ""])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
    code, _, err = shell.run(
        f"hmm - -k 2 --sequence gerät --covariate b --column a {SHORT} --out f.npz"
    )
    assert (code, err.count("skipped as a title"), err.count("skipped as a summary")) == (0, 1, 1)
    expected = fm.HMM(2, "regression").sample(A, X=B, lengths=[15, 25], **RUN)
    assert_same_fit(fm.load("f.npz"), expected)


def test_labels_keep_text_as_text_and_every_row(shell):
    ids = ["007", "-3", "=cmd()", "NA", *map(str, range(36))]
    x = ["", *B[1:]]
    write_rows("t.csv", [["id", "=1+1", "x"], *zip(ids, A, x, strict=True)])
    code, _, err = shell.run(f"mixture t.csv -k 2 --keep id --covariate x {SHORT} --labels l.csv")
    assert code == 0 and "lack a --covariate value count as missing: 1" in err
    rows = read_rows("l.csv")
    assert list(rows[0]) == ["id", "x", "'=1+1", "label", "membership_0", "membership_1"]
    assert [row["id"] for row in rows[:4]] == ["007", "-3", "'=cmd()", "NA"]
    assert [float(row["'=1+1"]) for row in rows] == A.tolist()


def test_a_checkpoint_extends_under_its_own_seed(shell):
    command = "hmm gnp_hamilton.csv -k 2 --burn 10 --checkpoint run.npz"
    seed = shell.json(f"{command} --draws 20")["sampling"]["seed"]
    shell.json(f"{command} --draws 50 --out run.npz")
    y = fm.datasets.load("gnp_hamilton")
    assert_same_fit(fm.load("run.npz"), fm.HMM(2).sample(y, draws=50, burn=10, rng=seed))
    assert "holds another run" in shell.error(f"{command} --draws 50 --thin 2")


def test_segmentation_with_a_mask(shell):
    image = pytest.importorskip("PIL.Image")
    mask = np.indices(TRUTH.shape)[1] > 2
    image.fromarray(PIXELS.astype(np.uint16) * 256).save("scan.tif")
    image.fromarray(mask).save("mask.png")
    report = shell.json(
        f"potts scan.tif -k 2 --mask mask.png --beta 0.8 --neighbours 8 {SHORT} "
        "--segmentation s.png --labels l.csv --out fit.npz"
    )
    assert (report["data"]["n"], report["data"]["missing"]) == (mask.sum(), 0)
    expected = fm.HiddenPotts(2, beta=0.8, neighbours=8).sample(PIXELS * 256.0, mask=mask, **RUN)
    assert_same_fit(fm.load("fit.npz"), expected)
    assert_array_equal(image.open("s.png"), np.where(mask, TRUTH, 255))
    last = read_rows("l.csv")[-1]
    assert (last["row"], last["column"], last["label"]) == ("11", "15", "1")
    shell.json("summary fit.npz --segmentation again.npy")
    assert_array_equal(np.load("again.npy"), np.where(mask, TRUTH, -1))


@pytest.mark.parametrize(
    ("pixels", "options", "family"),
    [
        (np.stack([PIXELS, PIXELS[::-1, ::-1], PIXELS // 2 + PIXELS % 7], -1), "", "mvnormal"),
        (np.stack([PIXELS] * 5), "", "normal"),
        (PIXELS, "--covariate other.npy", "regression"),
        (PIXELS, "--trials other.npy", "binomial"),
    ],
)
def test_colour_volumes_and_layers(shell, pixels, options, family):
    np.save("image.npy", pixels)
    np.save("other.npy", 250 + np.indices(TRUTH.shape).sum(axis=0) % 2)
    report = shell.json(f"potts image.npy -k 2 {options} {SHORT} --segmentation s.npy")
    assert report["model"]["family"] == family
    agreement = (np.load("s.npy") == TRUTH).mean()
    assert max(agreement, 1 - agreement) > 0.98


def test_a_row_without_trials_is_missing(shell):
    write_rows("t.csv", [["hits", "n"], [3, ""], *zip(COUNT, TRIALS, strict=True)])
    assert shell.json(f"mixture t.csv -k 1 --trials n {SHORT}")["data"]["missing"] == 1


def test_picture(shell, pyplot):
    assert shell.run(f"mixture galaxy.csv -k 1 {SHORT} --plot a.svg").code == 0
    assert "velocity" in Path("a.svg").read_text()


@pytest.mark.verify
@pytest.mark.parametrize("page", ["help", "manual"])
def test_examples_run_with_their_pictures(shell, page, pyplot):
    manual = (Path(__file__).parents[2] / "docs/command-line.md").read_text()
    blocks = re.findall(r"```sh\n(.*?)```", manual, re.DOTALL)
    text = "\n".join(_parser.EXAMPLES.values() if page == "help" else blocks)
    commands = [line.split()[1:] for line in text.splitlines() if line]
    ran = 0
    for command in commands:
        if Path(command[1]).exists():
            short = SHORT.split() if "-k" in command else []
            code, _, err = shell.run([*command, *short, "--plot", "plot.png"])
            assert code == 0, (command, err)
            ran += 1
    assert ran >= 8
