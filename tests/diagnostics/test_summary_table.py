import json
import pickle

import numpy as np
import pytest
from diagnostics_twins import ar1, twin
from hypothesis import given
from hypothesis import strategies as st

from fastmcmc.posterior._summary import summarise

X = ar1(0, 0.5, (4, 400, 2))


def test_values_and_indexing():
    summary = summarise({"mean": X, "sd": X[..., 0] + 1})
    expected = twin(X[..., 1])
    assert summary.rows == ("mean[0]", "mean[1]", "sd")
    assert summary["mean[1]"] == pytest.approx({name: expected[name] for name in summary.columns})
    assert summary["rhat"][1] == summary["mean[1]", "rhat"]
    assert summary.row("sd")["mean"] == pytest.approx(X[..., 0].mean() + 1)
    assert summary.to_pandas().loc["mean[1]", "mcse"] == summary["mean[1]", "mcse"]
    assert str(pickle.loads(pickle.dumps(summary))) == str(summary)
    with pytest.raises(KeyError, match=r"mean\[0\]"):
        summary["weight"]
    with pytest.raises(KeyError, match="ess_bulk"):
        summary["sd", "ess"]


def test_interval():
    summary = summarise({"x": X[..., 0]}, interval=0.8)
    assert summary["x", "lower"] == pytest.approx(np.quantile(X[..., 0], 0.1))
    assert str(summary).split()[2:5] == ["10%", "median", "90%"]
    with pytest.raises(ValueError, match="interval must lie between 0 and 1, got 95"):
        summarise({"x": X}, interval=95)


@given(st.integers(-280, 280), st.sampled_from([0, 1, -1e3, 1e9, 1e12]))
def test_print_resolves_the_spread_at_any_scale_and_offset(exponent, offset):
    summary = summarise({"x": (X[..., 0] + offset) * 10.0**exponent})
    printed, row = str(summary).splitlines()[1].split()[1:], summary["x"]
    assert max(map(len, printed)) <= 24
    for text, column in zip(printed[:6], summary.columns, strict=False):
        assert abs(float(text) - row[column]) <= 0.006 * row["sd"]


def test_undefined_values():
    broken = np.where(np.arange(400) == 7, np.inf, X[..., 0])
    stuck = np.repeat(np.arange(4.0)[:, None], 400, axis=1)
    draws = {"fixed": np.full((4, 400), 0.1), "x": np.dstack([X, broken]), "stuck": stuck}
    summary = summarise(draws, notes=["Mind the gap."])
    assert str(summary).splitlines()[1].split() == [
        "fixed",
        "0.1",
        "0",
        "0.1",
        "0.1",
        "0.1",
        "-",
        "-",
        "-",
        "-",
    ]
    assert summary["x[1]", "mean"] == pytest.approx(X[..., 1].mean())
    for words in ("Mind the gap.", "undefined: fixed", "infinite: x[2]", "1.05 for stuck"):
        assert words in str(summary)
    restored = json.loads(json.dumps(summary.to_dict(), allow_nan=False))
    assert restored["fixed"]["rhat"] is None
    assert restored["stuck"]["rhat"] > 1e300


@pytest.mark.parametrize("draws", range(1, 8))
@pytest.mark.filterwarnings("error")
def test_one_chain_of_few_draws(draws):
    summary = summarise({"x": X[:1, :draws]})
    assert summary["mean"] == pytest.approx(X[0, :draws].mean(axis=0))
    assert ("Too few draws" in str(summary)) == (draws < 6) == np.isnan(summary["mcse"]).all()


def test_names_stay_text():
    labels = {"x": [["<script>", "a\n\x1b{b}"]], "y": [["same", "same"]]}
    summary = summarise({"x": X, "y": X}, axis_labels=labels, notes=["<b>"])
    assert summary.rows[0::2] == ("x[<script>]", "y[0]")
    assert "<script>" not in summary._repr_html_()
    assert "&lt;b&gt;" in summary._repr_html_()
    assert r"x[a\n\x1b{b}]" in str(summary)
