import csv
import errno
import io
import os

import numpy as np
import pytest

from fastmcmc._atomic import atomic_write
from fastmcmc.io import Table, read_table, write_labels


def test_labels_and_membership(tmp_path):
    labels = np.ma.masked_array([[1, 0]], [[False, True]])
    write_labels(path := tmp_path / "a.csv", labels, [[[0.25, 0.75], [np.nan, np.nan]]])
    assert path.read_text() == "label,membership_0,membership_1\n1,0.25,0.75\n,,\n"
    write_labels(path, labels)
    np.testing.assert_equal(read_table(path).values, [[1], [np.nan]])
    with pytest.raises(ValueError, match="membership must"):
        write_labels(path, [0, 1], [[1.0]])


def test_formulas_stay_text(tmp_path):
    names = ["=1+1", " +a", "-b", "@c", "d;=1", 'é,"', "label"]
    data = Table(np.full((1, 7), -1.5), names, None, [])
    write_labels(path := tmp_path / "a.csv", [0], data=data)
    assert list(csv.reader(io.StringIO(path.read_text("utf-8-sig")))) == [
        ["'=1+1", "' +a", "'-b", "'@c", "d;'=1", 'é,"', "label", "fit_label"],
        ["-1.5"] * 7 + ["0"],
    ]
    write_labels(path, [0, 1], data=Table(np.array([[0], [np.nan]]), ["x"], [["=A1"]], []))
    assert path.read_text() == 'x,label\n"\'=A1",0\n,1\n'


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space") as caught:
        write_labels(path, [0])
    assert caught.value.filename == str(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_links_and_permissions_survive(tmp_path):
    (path := tmp_path / ("a" * 255)).touch(0o600)
    (link := tmp_path / "link").symlink_to(path)
    with atomic_write(link) as file:
        file.write(b"new")
    assert (link.is_symlink(), path.read_text(), path.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


def test_a_pipe_is_written_and_a_folder_refused(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_labels(pipe, [2])
        assert reader.read() == b"label\n2\n"
    with pytest.raises(IsADirectoryError):
        write_labels(tmp_path, [0])
