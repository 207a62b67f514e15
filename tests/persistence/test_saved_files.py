"""save, load and the refusal of files that are not whole."""

import io
import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_fit
from hypothesis import given
from hypothesis import strategies as st
from saved_cases import CASES, FIXTURES

import fastmcmc as fm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
GALAXY = fm.datasets.load("galaxy")


@pytest.mark.parametrize("name", CASES)
def test_40_draws_save_load_and_60_more_equal_100(name, tmp_path):
    model, data = CASES[name]()
    options = {"burn": 20, "thin": 2, "chains": 2, "rng": 1, **data}
    first = model.sample(draws=40, **options)
    first.save(tmp_path / "fit")
    loaded = fm.load(tmp_path / "fit")
    assert_same_fit(loaded, first)
    assert str(loaded.summary()) == str(first.summary())
    assert_same_fit(loaded.extend(60), model.sample(draws=100, **options))
    assert_same_fit(pickle.loads(pickle.dumps(first)), first)


@pytest.mark.parametrize("name", CASES)
def test_files_of_format_1_open_whole(name):
    """These files are never rewritten. Beside each lie the means that its release computed."""
    fit = fm.load(FIXTURES / f"{name}.fmc")
    expected = json.loads((FIXTURES / "means.json").read_text())[name]
    assert fit.names == list(expected)
    for parameter, means in expected.items():
        np.testing.assert_allclose(fit[parameter].mean(axis=(0, 1)), means, rtol=1e-12)
    longer = fit.extend(5)
    assert longer.draws == fit.draws + 5
    assert all(np.isfinite(longer[parameter]).all() for parameter in expected)


def test_names_allocations_and_later_relabelling_are_kept(tmp_path):
    y = pd.Series(GALAXY, name="=vitesse é")
    fit = fm.Mixture(3).sample(y, draws=30, keep_allocations=True, rng=1).relabel("stephens")
    fit.save(tmp_path / "fit")
    loaded = fm.load(tmp_path / "fit")
    assert_same_fit(loaded, fit)
    np.testing.assert_array_equal(loaded.allocations, fit.allocations)
    assert loaded._run.data.y_names == ("=vitesse é",)


def test_a_general_sampler_keeps_its_draws_and_rates(tmp_path):
    fit = fm.mcmc.sample(fm.mcmc.RandomWalk(lambda x: -x @ x), [0.0, 1.0], draws=20, burn=20, rng=1)
    fit.save(tmp_path / "fit")
    loaded = fm.load(tmp_path / "fit")
    np.testing.assert_array_equal(loaded["x"], fit["x"])
    np.testing.assert_array_equal(loaded.acceptance_rate, fit.acceptance_rate)
    with pytest.raises(ValueError, match="cannot be extended"):
        loaded.extend(5)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "fit"
    fit = fm.Mixture(2).sample(GALAXY[::8], draws=4, burn=4, chains=1, rng=1)
    fit.save(path)
    return fit, path.read_bytes(), path.with_name("changed")


@given(st.data())
def test_a_truncated_file_is_refused(saved, data):
    _, whole, path = saved
    path.write_bytes(whole[: data.draw(st.integers(0, len(whole) - 1))])
    with pytest.raises(ValueError, match="truncated or damaged"):
        fm.load(path)


def test_a_changed_byte_is_refused_or_harmless(saved):
    fit, whole, path = saved
    for place in range(0, len(whole), 13):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x41]) + whole[place + 1 :])
        try:
            loaded = fm.load(path)
        except ValueError as error:
            assert "damaged" in str(error)
        else:
            assert_same_fit(loaded, fit)


def rewritten(saved, member, change, compression=zipfile.ZIP_STORED):
    _, whole, path = saved
    with zipfile.ZipFile(io.BytesIO(whole)) as old, zipfile.ZipFile(path, "w", compression) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return path


def header(shape, descr):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        stream, {"descr": descr, "fortran_order": False, "shape": shape}
    )
    return stream.getvalue() + bytes(8)


@pytest.mark.parametrize(
    ("member", "change", "words"),
    [
        ("manifest.json", lambda text: text.replace(b'"version": 1', b'"version": 2'), "newer"),
        ("manifest.json", lambda text: text.replace(b'"Normal"', b'"Popen"'), "damaged"),
        (
            "manifest.json",
            lambda text: text.replace(b'"draws": 4', b'"draws": 4000000000'),
            "damaged",
        ),
        ("manifest.json", lambda text: text.replace(b'"k": 2', b'"k": 3'), "damaged"),
        ("manifest.json", lambda text: b"[" * 100_000, "damaged"),
        ("1.npy", lambda data: header((10**12,), "<f8"), "does not hold"),
        ("1.npy", lambda data: header((1,), "|O"), "does not hold"),
    ],
)
def test_a_newer_or_inconsistent_file_is_refused(saved, member, change, words):
    with pytest.raises(ValueError, match=words):
        fm.load(rewritten(saved, member, change))


def test_foreign_files_are_refused(saved, tmp_path):
    np.savez(tmp_path / "other.npz", x=[1])
    (tmp_path / "text").write_text("1,2,3")
    bomb = rewritten(saved, "1.npy", lambda data: bytes(10**7), zipfile.ZIP_DEFLATED)
    for path in (tmp_path / "other.npz", tmp_path / "text", bomb):
        with pytest.raises(ValueError, match="not a fastmcmc file"):
            fm.load(path)
    with pytest.raises(FileNotFoundError):
        fm.load(tmp_path / "absent")
