"""Checks of the benchmark's own machinery: `pytest bench/selftest`."""

import os
import re
import subprocess
import sys

import pytest
import report
import results
from areas import BENCH
from results import Record, Row

import fastmcmc as fm

EXAMPLE = re.search(r"```py\n(.*?)```", (BENCH / "page.md").read_text(), re.DOTALL)[1]


def test_a_reference_is_one_function(tmp_path, monkeypatch):
    files = {
        "plain_gibbs": EXAMPLE,
        "self_timed": "def potts(y, k, sweeps):\n    return 2.0 * sweeps * y.size\n",
        "uninstalled": "import no_such_peer\n",
        "misnamed": "def sampler(y, k, sweeps): ...\n",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.py").write_text(text)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", f"{BENCH}/test_others.py::test_reference"],
        env=os.environ | dict.fromkeys(["BENCH_REFERENCES", "BENCH_RESULTS"], str(tmp_path)),
        text=True,
        capture_output=True,
    )
    assert "misnamed.py must define exactly one of mixture, hmm, potts" in done.stdout
    monkeypatch.setattr(results, "FOLDER", tmp_path)
    records = results.load()
    costs = {row.peer: row.theirs for record in records for row in record.rows}
    assert costs.keys() == {"plain_gibbs", "self_timed"}
    assert costs["self_timed"] == pytest.approx(2)
    page = report.write(records, fm.cpu_info()["simd"], tmp_path).read_text()
    assert re.search(r"\| mixture, k = 4 \| .* / observation \| plain_gibbs \| [\d.,]+x \|", page)
    assert "`test_reference[misnamed]` failed; uninstalled.py needs no_such_peer" in page
    assert str(tmp_path) not in page


def test_the_page_shows_every_loss(tmp_path):
    def record(simd, *rows):
        return Record("mixture", "test_sweep", simd, [Row(c, "step", 1e-9, *r) for c, *r in rows])

    best = record(
        "avx512",
        ("halfway", "Numba", 4e-9, [3, 5]),
        ("beaten", "NumPy", 0.5e-9, []),
        ("narrow", "NumPy", 2e-9, [1]),
        ("allowed", "ours without", 0.9e-9, [0.8]),
    )
    avx2 = record("avx2", ("narrow", "NumPy", 0.7e-9, [1]))
    page = report.write([best, avx2], "avx512", tmp_path).read_text()
    losses = page[page.index("## Where we lose") : page.index("## Results")]
    assert "We meet 3 of 4 targets" in page
    assert "| halfway | Numba | AVX-512 | 4.00x | 3x met, 5x **missed** |" in losses
    assert "| beaten | NumPy | AVX-512 | 0.500x |" in losses
    assert "| narrow | NumPy | AVX2 | 0.700x |" in losses
    assert "| allowed |" not in losses
    assert "| narrow | 1.00 ns / step | NumPy | 2.00x | 1x met | 0.700x |" in page
    assert (tmp_path / "benchmarks.png").exists()


def test_forgetting_an_area_keeps_the_others(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "FOLDER", tmp_path)
    kept = Record("hmm", "test_a", "avx2", [Row("case", "step", 1.0, "peer", 2.0, [1])])
    kept.save()
    Record("potts", "test_a", "avx2").save()
    results.forget("potts")
    assert results.load() == [kept]
