"""Ten million rows, against numpy.loadtxt told everything about a clean file.

loadtxt is timed on the first two million.
"""

import numpy as np
import pytest

from fastmcmc.io import read_table

ROWS = 10**7
CASES = {
    "one column": ("y\n", "{0:.6f}\n", {}),
    "all digits": ("y\n", "{0!r}\n", {}),
    "counts": ("y\n", "{2}\n", {}),
    "two columns, CRLF": ("x,y\r\n", "{0:.4f},{1:.4f}\r\n", {}),
    "beside a date": ("day,y\n", "2024-05-17,{0:.6f}\n", {"usecols": 1}),
}


@pytest.mark.parametrize("case", CASES)
def test_table(race, tmp_path, case):
    header, row, options = CASES[case]
    values = np.random.default_rng(0).normal(size=(ROWS // 100, 2)).tolist()
    block = "".join(row.format(x, y, int(5 * x * x)) for x, y in values)
    (path := tmp_path / "table.csv").write_bytes((header + block * 100).encode())
    (part := tmp_path / "part.csv").write_bytes((header + block * 20).encode())
    race(
        f"table, {case}",
        "row",
        ours=(lambda: read_table(path), ROWS),
        peers={
            "loadtxt": (lambda: np.loadtxt(part, delimiter=",", skiprows=1, **options), ROWS // 5)
        },
        targets={"loadtxt": 1 / 1.5},
        rounds=1,
    )
    path.unlink()
    part.unlink()
