import io
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastmcmc.io import read_draws, write_draws_table, write_stan_csv

STAN = """\
# method = sample (Default)
#     num_warmup = 1
#     save_warmup = true
#     thin = 1 (Default)
lp__,divergent__,mu.1,mu.2,P.1.1,P.2.1,P.1.2,P.2.2,sigma
-9.50,1,7,8,0,0,0,0,1
# Adaptation terminated
# Step size = 0.8
-1.50,0,1.5,2.5,11,21,12,22,inf
-2.50,0,3.5,-4e-05,11,21,12,22,0.5

#  Elapsed Time: 0.01 seconds (Warm-up)
"""


def stream(text):
    return io.BytesIO(text.encode())


@pytest.mark.parametrize(
    "text", [STAN, STAN.replace("\n", "\r\n"), STAN.replace("# Adaptation terminated\n", "")]
)
def test_stan(text):
    draws = read_draws([stream(text), stream(text.replace(",1.5,", ",6,"))])
    assert draws.format == "stan"
    assert draws.values["mu"].tolist() == [[[1.5, 2.5], [3.5, -4e-5]], [[6, 2.5], [3.5, -4e-5]]]
    assert draws.values["P"][1, 1].tolist() == [[11, 12], [21, 22]]
    assert draws.values["sigma"][0].tolist() == [np.inf, 0.5]
    assert draws.sampler["lp__"][0].tolist() == [-1.5, -2.5]
    assert draws.notes == ["1 warm-up rows of each chain are left out"]


def test_stan_is_written_back_with_only_the_draws_changed(tmp_path):
    draws = read_draws(stream(STAN))
    write_stan_csv(path := tmp_path / "a.csv", {"mu": draws.values["mu"][..., ::-1]}, draws)
    lines = path.read_text().splitlines()
    assert "fastmcmc" in lines.pop(4)
    swapped = STAN.replace("1.5,2.5", "2.5,1.5").replace("3.5,-4e-05", "-4e-05,3.5")
    assert lines == swapped.splitlines()
    assert_array_equal(read_draws(path).values["mu"], draws.values["mu"][..., ::-1])


def test_no_chain_is_replaced_unless_all_can_be(tmp_path):
    draws = read_draws([stream(STAN), stream(STAN)])
    (first := tmp_path / "a.csv").write_text("old")
    with pytest.raises(FileNotFoundError):
        write_stan_csv([first, tmp_path / "absent" / "b.csv"], {}, draws)
    with pytest.raises(ValueError, match="a different file"):
        write_stan_csv([first, first], {}, draws)
    with pytest.raises(ValueError, match="must have shape"):
        write_stan_csv([first, tmp_path / "b.csv"], {"mu": [1]}, draws)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([STAN[: STAN.index("-4e")]], "line 10 has 4 columns"),
        ([STAN.replace("3.5", "x")], r"line 10, column 3 \('mu.1'\)"),
        ([STAN[: STAN.index("# Adapt")]], "no draws after the warm-up"),
        ([STAN.replace("= sample", "= variational")], "variational"),
        ([STAN, STAN[: STAN.index("-2.50")]], "equally long"),
        ([STAN, STAN.replace("sigma", "tau")], "columns differ"),
        ([STAN, "a\n1\n"], "together"),
        (["a,a\n1.5,2\n"], "more than one column"),
        (["chain,a\nx,1\ny,2\n"], "chains must hold numbers"),
        (["chain,draw\n1,1\n"], "no columns of parameters"),
    ],
)
def test_refusals(texts, message):
    with pytest.raises(ValueError, match=message):
        read_draws(list(map(stream, texts)))


def test_tables_keep_their_names(tmp_path):
    text = (
        ".chain;.draw;m[0];m[1];z[2];z[9]\n2;1;1,5;2;0;0\n1;1;3;4;0;0\n2;2;5;6;0;0\n1;2;7;8;0;0\n"
    )
    draws = read_draws(stream(text))
    assert list(draws.values) == ["m", "z[2]", "z[9]"]
    assert draws.values["m"].tolist() == [[[3, 4], [7, 8]], [[1.5, 2], [5, 6]]]
    write_draws_table(path := tmp_path / "a.csv", {"m": -draws.values["m"]}, draws)
    assert path.read_text().startswith('chain,draw,"m[0]","m[1]","z[2]","z[9]"\n1,1,-3,-4,0,0\n')


def test_tables_round_trip_exactly(tmp_path):
    rng = np.random.default_rng(0)
    values = {"P": rng.normal(size=(2, 5, 3, 2)), "s": rng.normal(size=(2, 5)) * 1e-200}
    values["s"][0, :2] = np.nan, -np.inf
    write_draws_table(tmp_path / "a.csv", values)
    np.testing.assert_equal(read_draws(tmp_path / "a.csv").values, values)


def test_coda_with_unequal_thinning(tmp_path):
    (tmp_path / "CODAindex.txt").write_text("a 1 3\nb[1] 4 5\n")
    for chain in [1, 2, 10]:
        (tmp_path / f"CODAchain{chain}.txt").write_text(f"1  {chain}\n2  6\n3  7\n1  8\n3  9\n")
    draws = read_draws(tmp_path)
    assert draws.values["a"].tolist() == [[1, 7], [2, 7], [10, 7]]
    assert draws.values["b"][0].tolist() == [[8], [9]]
    assert "only 2 of 3 iterations" in draws.notes[0]
    assert read_draws(tmp_path / "CODAchain2.txt").values["a"].tolist() == [[2, 7]]
    (tmp_path / "CODAchain2.txt").write_text("1  5\n2  6\n")
    with pytest.raises(ValueError, match="CODAchain2.txt.*calls for 5 rows"):
        read_draws(tmp_path / "CODAindex.txt")


@pytest.mark.skipif(not shutil.which("jags"), reason="JAGS is not installed")
def test_real_jags(tmp_path):
    (tmp_path / "model.bug").write_text(
        """model {
          for (i in 1:6) { z[i] ~ dcat(w); y[i] ~ dnorm(mu[z[i]], 4); own[i] <- mu[z[i]] }
          for (j in 1:2) { mu[j] ~ dnorm(0, 0.1); for (l in 1:3) { M[j, l] <- 10 * l + mu[j] } }
          w ~ ddirch(c(1, 1))
        }"""
    )
    (tmp_path / "data.R").write_text("y <- c(-2.1, -1.9, -2, 2, 2.2, 1.8)\n")
    (tmp_path / "run.cmd").write_text(
        'model in "model.bug"\ndata in "data.R"\ncompile, nchains(2)\ninitialize\nupdate 50\n'
        "monitor mu\nmonitor z\nmonitor own\nmonitor M, thin(2)\nupdate 40\ncoda *\nexit\n"
    )
    subprocess.run(["jags", "run.cmd"], cwd=tmp_path, check=True, capture_output=True, timeout=60)
    draws = read_draws(tmp_path / "CODAindex.txt")
    mu, z = draws.values["mu"], draws.values["z"].astype(int)
    assert (draws.format, mu.shape, z.shape) == ("coda", (2, 20, 2), (2, 20, 6))
    assert_allclose(draws.values["M"], mu[..., None] + [10, 20, 30], atol=1e-4)
    assert_array_equal(draws.values["own"], np.take_along_axis(mu, z - 1, axis=-1))
    write_draws_table(tmp_path / "draws.csv", {}, draws)
    np.testing.assert_equal(read_draws(tmp_path / "draws.csv").values, draws.values)


def test_a_second_file_is_not_taken_for_options():
    with pytest.raises(TypeError, match="several files as one list"):
        read_draws("chain_1.csv", "chain_2.csv")
