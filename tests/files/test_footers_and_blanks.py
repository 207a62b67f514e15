import csv
import io

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from fastmcmc.io import TableOptions, read_table

nan = np.nan
TABLE = "id,x\na,1.5\nb,2.5\nc,4\n"
X = [[1.5], [2.5], [4]]


def read(text, **options):
    return read_table(io.BytesIO(text.encode()), TableOptions(**options))


@pytest.mark.parametrize(
    ("text", "options", "values", "note"),
    [
        (TABLE + "Total,8\n", {}, X, "line 5 ('Total') is skipped"),
        (TABLE + ",\nGRAND TOTAL:,8\nMean,2.7\nSD,1.3\n,\n", {}, X, "line 8 ('SD') is skipped"),
        ("id,Total\na,1.5\nb,2.5\nc,4\nTotal,8\n", {}, X, "line 5"),
        ("year,x\n2001,1.5\n2002,2.5\n2003,4\nTotal,8\n", {"columns": "x"}, X, "line 5"),
        ("x;\n1,5;\n2,5;\n4;\n8;Summe\n", {}, X, "line 5 ('Summe')"),
        (TABLE.replace(",", " ") + "Grand total 8\n", {}, X, "line 5"),
        (TABLE + "Total,8\n", {"skip_footer": 0}, [*X, [8]], ""),
        (TABLE + "\nSource: a survey\n\n", {"skip_footer": 1}, X, ""),
        (TABLE + "Max,8\n", {}, [*X, [8]], ""),
        ("id,x\nAverage,1.5\nGood,2.5\nAverage,4\n", {}, X, ""),
        ("id,x\na,1\nTotal,1\nb,2\nTotal,2\n", {}, [[1], [1], [2], [2]], "look like totals"),
        ("x\n1\n2\n3\n4\n5\n15\n", {}, [[1], [2], [3], [4], [5], [15]], "the sum of the others"),
        ("a b c\n1  3\n 5 6\n7 8 \n", {}, [[1, nan, 3], [nan, 5, 6], [7, 8, nan]], "each space"),
        ("a b\n1 \n 2\n3 \n", {}, [[1, nan], [nan, 2], [3, nan]], "each space"),
        ("1  3\n 5 6\n", {"delimiter": "single-space"}, [[1, nan, 3], [nan, 5, 6]], ""),
        ("1  3\n 5 6\n", {"delimiter": "space"}, [[1, 3], [5, 6]], ""),
        (" 1 20\n10  2\n 3 40\n", {}, [[1, 20], [10, 2], [3, 40]], ""),
        ("-1.5  2.5\n 1.5 -2.5\n-3.5  0.5\n", {}, [[-1.5, 2.5], [1.5, -2.5], [-3.5, 0.5]], ""),
    ],
)
def test_read_rightly(text, options, values, note):
    table = read(text, **options)
    assert_array_equal(table.values, values)
    assert note in "\n".join(table.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE + "Total Recall,8\n", "line 5, .* --skip-footer 1 or --skip-footer 0"),
        (TABLE + "Source: a survey\n", "line 5, .*--skip-footer"),
        ("1  3\n 5 6\n7 8 \n", "line 2: .* --delimiter single-space"),
        ("a     b\n1.5\n      2.5\n3.5\n      4.5\n", "line 2 on, .* write NA"),
        ("1.5        3.5\n     5.5   6.5\n7.5  8.5\n", "line 1 on, .* write NA"),
        ("a    b    c\n1.5  2.5  3.5\n4.5       6.5\n7.5  8.5  9.5\n", "line 3, .* write NA"),
    ],
)
def test_refused(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@given(st.data(), st.integers(2, 4))
def test_spaced_tables_with_empty_cells_are_read_rightly(data, width):
    cell = st.sampled_from([None, 1.5, -20.25, 300])
    row = st.lists(cell, min_size=width, max_size=width).filter(any)
    rows = data.draw(st.lists(row, min_size=2, max_size=6))
    csv.writer(text := io.StringIO(), delimiter=" ").writerows([[*"abcd"[:width]], *rows])
    expected = np.array(rows, float)
    # Blanks that are alike in every row cannot be told from padding.
    assume(len(np.unique(np.isnan(expected), axis=0)) > 1)
    filled = ~np.isnan(expected).all(axis=0)
    table = read(text.getvalue())
    assert table.names == np.array([*"abcd"[:width]])[filled].tolist()
    assert_array_equal(table.values, expected[:, filled])
