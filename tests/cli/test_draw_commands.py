"""relabel and summary, on other samplers' files and on saved fits."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastmcmc as fm
from fastmcmc.io import read_draws, read_table, write_draws_table

rng = np.random.default_rng(0)
Z = np.repeat([0, 1, 2], 10)
Y = rng.normal(8 * Z).round(3)
TRUE = {
    "theta": rng.dirichlet([30, 30, 30], (2, 40)),
    "mu": rng.normal([0, 8, 16], 0.3, (2, 40, 3)),
    "sigma": rng.gamma(50, 0.02, (2, 40, 3)),
}
SHUFFLE = fm.relabel.Relabelling(rng.permuted(np.tile(np.arange(3), (2, 40, 1)), axis=-1))
RAW = {name: SHUFFLE.apply(values) for name, values in TRUE.items()}


@pytest.fixture
def stan(shell):
    np.savetxt("y.csv", Y, header="y", comments="")
    header = "lp__," + ",".join(f"{name}.{j}" for name in RAW for j in (1, 2, 3))
    for c in range(2):
        rows = np.column_stack([-np.arange(40), *(values[c] for values in RAW.values())])
        top = f"# stan_version_major = 2\n# method = sample\n{header}"
        np.savetxt(f"chain_{c + 1}.csv", rows, delimiter=",", header=top, comments="")
    return "chain_1.csv chain_2.csv"


@pytest.mark.parametrize("method", ["ecr", "stephens", "pra", "order --by mu"])
def test_stan_files_come_back_relabelled(shell, stan, method):
    report = shell.json(f"relabel {stan} --data y.csv --method {method} --out o.csv --labels l.csv")
    back = read_draws(["o_1.csv", "o_2.csv"])
    np.testing.assert_equal(back.values, TRUE)
    assert_array_equal(back.sampler["lp__"][1], -np.arange(40))
    assert report["relabelling"]["permuted"] == list(TRUE)
    assert report["summary"]["mu[3]"]["mean"] == pytest.approx(TRUE["mu"][..., 2].mean())
    labels = read_table("l.csv")
    assert labels.names == ["y", "label", "membership_1", "membership_2", "membership_3"]
    assert_array_equal(labels.values[:, 1], Z + 1)


def test_the_report_counts_the_draws_that_moved(shell, stan):
    moved = (SHUFFLE.permutations != [0, 1, 2]).any(axis=-1).mean()
    assert f"{moved:.1%} of the draws got new" in shell.run(f"relabel {stan} --data y.csv").out


def test_summary_sees_the_switching_and_numbers_like_the_file(shell, stan):
    assert shell.json(f"summary {stan}")["verdict"]["status"] == "labels"
    rng = np.random.default_rng(1)
    apart = {"b": rng.normal(size=(2, 200, 2)) + np.array([[[0, 0]], [[0, 50]]])}
    write_draws_table("apart.csv", apart | {"c": rng.normal(size=(2, 200))})
    report = shell.json("summary apart.csv --parameter b")
    assert list(report["summary"]) == ["b[1]", "b[2]"]
    assert "for b[2]" in report["verdict"]["finding"]


@pytest.mark.parametrize("base", [0, 1])
def test_table_with_allocations_and_transitions(shell, base):
    moves = np.random.default_rng(1).random((2, 40, 3, 3))
    z = SHUFFLE.apply_allocations(np.tile(Z, (2, 40, 1))) + base
    raw = {"loc": RAW["mu"], "S": z, "P": SHUFFLE.apply(moves, axes=(-2, -1))}
    write_draws_table("d.csv", raw)
    command = "relabel d.csv --name allocations=S --name mean=loc --out o.csv"
    assert "--component P:1,2" in shell.error(command)
    assert shell.json(f"{command} --component P:1,2")["relabelling"]["base"] == base
    expected = {"loc": TRUE["mu"], "S": np.tile(Z + base, (2, 40, 1)), "P": moves}
    np.testing.assert_equal(read_draws("o.csv").values, expected)


def test_the_draws_have_layout_options_of_their_own(shell):
    Path("d.csv").write_text("mu.1;mu.2\n1.234;5.678\n6.789;2.345\n")
    assert "give --draws-decimal ." in shell.error("relabel d.csv --method order")
    assert "--draws-decimal" in shell.error("relabel d.csv --method order --decimal .")
    report = shell.json("relabel d.csv --method order --draws-decimal .")
    assert report["summary"]["mu[1]"]["mean"] == pytest.approx((1.234 + 2.345) / 2)


def test_files_that_are_only_implied_are_not_overwritten(shell, stan):
    assert "chain_1.csv would overwrite" in shell.error(f"relabel {stan} --out chain.csv")
    Path("CODAindex.txt").write_text("mu[1] 1 2\nmu[2] 3 4\n")
    Path("CODAchain1.txt").write_text("1 0.5\n2 3.5\n1 3.2\n2 0.1\n")
    for command in ("relabel CODAindex.txt --method order --out", "summary . --export"):
        assert "would overwrite an input" in shell.error(f"{command} CODAchain1.txt")


def test_saved_fit(shell):
    raw = fm.Mixture(3).sample(Y, draws=40, relabel=None, permute=True, rng=1)
    raw.save("raw.bin")
    shell.json("relabel raw.bin --method stephens --out new.npz")
    assert_array_equal(fm.load("new.npz")["mean"], raw.relabel("stephens")["mean"])
    assert "is a saved fit" in shell.error("mixture raw.bin -k 2")
    Path("cut.bin").write_bytes(Path("raw.bin").read_bytes()[:500])
    assert "truncated" in shell.error("summary cut.bin")


@pytest.mark.verify
def test_pictures_of_draws(shell, stan, pyplot):
    shell.json(f"relabel {stan} --data y.csv --plot a.svg --trace b.svg")
    shell.json(f"summary {stan} --plot c.svg")
    assert "After relabelling" in Path("a.svg").read_text()
    assert all("mu[3]" in Path(name).read_text() for name in ("b.svg", "c.svg"))
    assert "chain 2" in Path("b.svg").read_text() and "chain 0" not in Path("b.svg").read_text()


@pytest.mark.skipif(not shutil.which("jags"), reason="JAGS is not installed")
def test_real_jags_chains_with_opposite_labels(shell):
    Path("model.bug").write_text(
        """model {
          for (i in 1:20) { z[i] ~ dcat(w); y[i] ~ dnorm(mu[z[i]], 1) }
          for (j in 1:2) { mu[j] ~ dnorm(4, 0.01) }
          w ~ ddirch(c(1, 1))
        }"""
    )
    Path("data.R").write_text(f"y <- c({', '.join(map(str, Y[:20]))})\n")
    for c, (means, z) in enumerate([("0, 8", Z[:20] + 1), ("8, 0", 2 - Z[:20])], 1):
        Path(f"start{c}.R").write_text(
            f"mu <- c({means})\nz <- c({', '.join(map(str, z))})\n"
            f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {c}\n'
        )
    Path("run.cmd").write_text(
        'model in "model.bug"\ndata in "data.R"\ncompile, nchains(2)\n'
        'parameters in "start1.R", chain(1)\nparameters in "start2.R", chain(2)\ninitialize\n'
        "update 50\nmonitor mu\nmonitor w\nmonitor z\nupdate 400\ncoda *\nexit\n"
    )
    subprocess.run(["jags", "run.cmd"], check=True, capture_output=True, timeout=60)
    assert shell.json("summary CODAindex.txt --parameter mu")["summary"]["mu[1]"]["rhat"] > 1.5
    report = shell.json("relabel CODAindex.txt --out o.csv")
    assert report["summary"]["mu[1]"]["rhat"] < 1.02
    back = read_draws("o.csv").values
    exact = (Y[:20].reshape(2, 10).sum(axis=1) + 0.04) / 10.01
    assert_allclose(back["mu"].mean(axis=1), [exact, exact], atol=4 / np.sqrt(10 * 400))
    assert (back["z"] == Z[:20] + 1).all()
