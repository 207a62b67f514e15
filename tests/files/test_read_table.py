import csv
import io
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from fastmcmc.io import TableOptions, _body, read_table
from fastmcmc.io._decimals import short_decimals

nan = np.nan
CLEAN = "length,wait\n3.6,79\n1.85,54\n-0.5,74\n"
VALUES = [[3.6, 79], [1.85, 54], [-0.5, 74]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(content, categorical=False, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_table(io.BytesIO(data), TableOptions(**options), categorical=categorical)


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.replace(",", mark) for mark in [",", ";", "\t", "|", " ", "   ", " , ", ", "]),
        *(GERMAN.replace(";", mark) for mark in [";", "\t", " "]),
        *(CLEAN.replace("\n", end) for end in ["\r\n", "\r", "\r\r\n", "\n\n", ",\n", "\n,\n"]),
        *(CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]),
        *(CLEAN.encode(name) for name in ["utf-32", "utf-32-be"]),
        *(top + CLEAN for top in ["Geyser\n", "Geyser,\n\n", "Old Faithful, 1990\n", "# a, b\n"]),
        *(top + GERMAN for top in ["sep=;\n", "Geysir 1990\nStand: 1,5\n\n"]),
        "Old Faithful 1990\n\n" + CLEAN.replace(",", " "),
        "# " + CLEAN.replace(",", " "),
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace("1.85", "\ufefflength,wait\n1.85"),
        '"length","wait"\n"3,6","79"\n"1,85","54"\n"-0,5","74"\n',
        '"","length","wait"\n"1",3.6,79\n"2",1.85,54\n"3",-0.5,74\n',
        '"length" "wait"\n"1" 3.6 79\n"2" 1.85 54\n"3" -0.5 74\n',
        "length,wait\n3.6,79,\n1.85,54,\n-0.5,74,\n",
        'day,length,note,wait\n1/2/24,3.6,"a, ""b""\nc",79\n2/2/24,1.85,5" pipe,54\n,-.5,,74\n',
    ],
)
def test_saved_forms_give_the_clean_result(content):
    table = read(content)
    assert table.names == ["length", "wait"]
    assert_array_equal(table.values, VALUES)


@pytest.mark.parametrize(
    ("content", "options", "values", "note"),
    [
        ("3.6,79\n1.5,54\n", {}, [[3.6, 79], [1.5, 54]], "line 1 is read as data"),
        ("NA\n1\n2\n", {}, [[nan], [1], [2]], "1 in column 1"),
        ("x\n9,172\n9,35\n12\n", {}, [[9.172], [9.35], [12]], "part of the numbers"),
        ("x,y\n1,5\n2,7\n", {}, [[1, 5], [2, 7]], "as delimiters"),
        ("Start day,n\nMay 5,17\nMay 6,2\n", {}, [[17], [2]], "as delimiters"),
        ("3,6 79\n1,85 54\n", {}, [[3.6, 79], [1.85, 54]], "part of the numbers"),
        ("x\n1\n\n2\n\n", {}, [[1], [2]], "line 3: a blank row is skipped (--missing ''"),
        ("x\n\n1\n\n2\n", {"missing": ""}, [[nan], [1], [nan], [2]], "2 in column 1"),
        ('x\n1\n""\n2\n', {}, [[1], [nan], [2]], "1 in column 1"),
        ("x\n#N/A\n1\n?\n-\nNULL\n", {}, [[nan], [1], [nan], [nan], [nan]], "4 in"),
        ("x\n1\n-999.0\nn.d.\n", {"missing": [-999, "n.d."]}, [[1], [nan], [nan]], "2 in"),
        ("x;y\n1.234,5;2\n1.000;3\n", {}, [[1234.5, 2], [1000, 3]], "thousands"),
        ("x,y\n1,2.5\n# 3,4\n5,6\n", {}, [[1, 2.5], [5, 6]], "line 3: a comment"),
        ("id,x\n#1,2.5\n#2,3\n", {}, [[2.5], [3]], "left out as text: column 1 ('id')"),
        ("Größe\n1\n".encode("cp1252"), {"columns": "größe"}, [[1]], "cp1252"),
        ("Lake survey\nx\n1\n", {}, [[1]], "line 1 ('Lake survey') is skipped"),
        ('x,t\n1,"a\n2,b"\n3,c\n', {}, [[1], [3]], "line 2: a quoted cell runs"),
        ("id,x\na,1\nb,2\nTotal,3\n\n", {}, [[1], [2]], "line 4 ('Total') is skipped"),
        ("x,y\n1.5,\n2,NA\n", {}, [[1.5], [2]], "left out as empty: column 2 ('y')"),
        ("a,1\n5,6.5\n", {"header": True, "columns": "1"}, [[6.5]], "name of column 2"),
    ],
)
def test_what_is_assumed_is_noted(content, options, values, note):
    table = read(content, **options)
    assert_array_equal(table.values, values)
    assert note in "\n".join(table.notes)


@pytest.mark.parametrize(
    ("content", "message", "options", "values"),
    [
        ("1,5\n2,7\n", "line 1, column 1.*--decimal", {"decimal": ","}, [[1.5], [2.7]]),
        ("1,5\n2,7\n", "line 1, column 1.*--delimiter", {"delimiter": ","}, [[1, 5], [2, 7]]),
        ("v, km/s\n9,17\n", "line 2, column 1.*--decimal", {"decimal": ","}, [[9.17]]),
        ("May 5,17\nMay 6,2\n", "line 1, column 2.*--delim", {"delimiter": ","}, [[17], [2]]),
        ("Survey of 2020\n\n7,18\n", "line 3, column 1", {"delimiter": ","}, [[7, 18]]),
        ("Results\ny\n1.5\n", "line 2, column 1.*--skip-rows 1", {"columns": "Y"}, [[1.5]]),
        ("x\n1,234\n", "line 2, column 1.*--decimal", {"decimal": "."}, [[1234]]),
        ("x;y\n7;1.234\n", "line 2, column 2.*--decimal", {"decimal": ","}, [[7, 1234]]),
        ("x,2020\n1.5,2\n", "line 1, column 1.*--header", {"header": True}, [[1.5, 2]]),
        ("0\n.5\n.25\n", "line 1, column 1.*--no-header", {"header": False}, [[0], [0.5], [0.25]]),
        ("<0.1\n2\n", "line 1, column 1.*--header", {"missing": "<0.1"}, [[nan], [2]]),
        ("x\nlow\n2\n", "line 2, column 1.*--missing", {"missing": "low"}, [[nan], [2]]),
        ("x,y\ncm,kg\n1.5,2\n", "line 2, column 1.*--skip-rows 1", {"skip_rows": 1}, [[1.5, 2]]),
        ("x,y\n1.5,oops\n2,3\n", "line 2, column 2.*--column", {"columns": 1}, [[1.5], [2]]),
        ("x\n1\n#DIV/0!\n", "line 3, column 1.*--missing", {"missing": "#DIV/0!"}, [[1], [nan]]),
        ("x\n1\ninf\n", "line 3, column 1.*not finite", {"missing": "inf"}, [[1], [nan]]),
        ("x\n1 234\n2 000\n", "line 1.*--delimiter", {"delimiter": "none"}, [[1234], [2000]]),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(content, message, options, values):
    with pytest.raises(ValueError, match=message):
        read(content)
    assert_array_equal(read(content, **options).values, values)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no data"),
        ("x,y\n", {}, "no data"),
        (CLEAN + "4\n", {}, "line 5, column 2"),
        (CLEAN + "4,5,6\n", {"columns": 1}, "line 5, column 3"),
        (CLEAN + '"4"5,6\n', {}, "line 5, column 1"),
        (CLEAN + '4,"6\n', {}, "line 5, column 2"),
        (CLEAN + "1_0,6\n", {}, "line 5, column 1"),
        (GERMAN + "1.5;6\n", {}, "line 5, column 1.*--decimal"),
        (CLEAN + "\0\0\0", {}, "line 5.*zero byte"),
        (CLEAN, {"columns": "width"}, "1 'length', 2 'wait'"),
        (CLEAN, {"sheet": 1}, "--sheet applies"),
        ("a,A\n1.5,2\n", {"columns": " a"}, "give its number"),
        (b"x\n1\n\xff\n", {"encoding": "utf-8"}, "line 3.*--encoding"),
        (b"\x1f\x8b\x08", {}, "gzip"),
        (b"PK\x03\x04", {}, "xlsx"),
        (CLEAN, {"encoding": "hex"}, "--encoding must"),
        (CLEAN, {"delimiter": "ab"}, "--delimiter must"),
        (CLEAN, {"columns": 0}, "--column must"),
    ],
)
def test_refusals(content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_columns_by_name_or_number_in_the_order_asked():
    table = read("Sepal Length , Kind,w\n1.5,a,2\n", columns=["3", "sepal  length", 3])
    assert table.names == ["w", "Sepal Length", "w"]
    assert_array_equal(table.values, [[2, 1.5, 2]])


def test_categories():
    table = read("pet,legs\nnone,10\ncat,2.0\nNA,2\ncat,\n", categorical=True)
    assert table.levels == [["cat", "none"], ["2", "10"]]
    assert_array_equal(table.values, [[1, 1], [0, 0], [nan, 0], [0, nan]])
    assert read("a\nb\na\n", categorical=True).values.tolist() == [[0], [1], [0]]
    assert read("city\nNew York\nRome\n", categorical=True).levels == [["New York", "Rome"]]


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(GERMAN.encode("utf-16"))))
    assert_array_equal(read_table("-").values, VALUES)


def test_iris(shared):
    table = read_table(path := shared("data/iris.csv"))
    assert_array_equal(table.values, np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(4)))


def test_workbooks():
    rows = [["Geyser"], [], ["length", "wait"], *VALUES]
    assert_array_equal(read(workbook(empty=[], data=rows)).values, VALUES)
    assert "sheet 'data' is read" in read(workbook(about=[["Read me"]], data=rows)).notes[0]
    two = workbook(first=rows, Second=[["x"], [1.234], ["2.5"]])
    with pytest.raises(ValueError, match="--sheet"):
        read(two)
    for sheet in ["second", 2, "2"]:
        assert read(two, sheet=sheet).values.tolist() == [[1.234], [2.5]]
    with pytest.raises(ValueError, match="line 3, column 1.*never calculated"):
        read(workbook(data=[["x"], [1], ["=A2+1"]]))
    mixed = workbook(data=[["x"], [1.234], ["2,5"]])
    with pytest.raises(ValueError, match="line 3.*--decimal"):
        read(mixed)
    assert read(mixed, decimal=",").values.tolist() == [[1.234], [2.5]]


def test_lines_are_counted_across_blocks():
    text = "x,t\n" + "1.5,a\n" * 30_000 + '\n2,"b\nc"\n' + "1.5,a\n" * 30_000
    assert read(text).values.shape == (60_001, 1)
    with pytest.raises(ValueError, match="line 60005, column 1"):
        read(text + "oops,a\n")


@given(
    st.lists(st.tuples(st.floats(allow_infinity=False), st.text('ab ,;"\n', max_size=5))),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_what_the_csv_module_writes_is_read_exactly(rows, delimiter, decimal, encoding):
    rows = [(0.5, "a"), *rows]
    writer = csv.writer(text := io.StringIO(), delimiter=delimiter)
    writer.writerows([("x", "t"), *((repr(x).replace(".", decimal), t) for x, t in rows)])
    table = read(text.getvalue().encode(encoding), columns="x")
    assert_array_equal(table.values[:, 0], [x for x, _ in rows])


def test_short_decimals_are_rounded_as_python_rounds_them():
    rng, cells = np.random.default_rng(0), ["-0", "9" * 15, "9" * 14 + ".", "-." + "9" * 14]
    for length in rng.integers(1, 15, 20_000):
        digits, cut = f"{rng.integers(10**length):0{length}}", rng.integers(length + 1)
        cells.append("-" * rng.integers(2) + digits[:cut] + "." * rng.integers(2) + digits[cut:])
    values = short_decimals("".join(f"é;{cell}\n" for cell in cells), ";", ".", 2, [1])
    assert values.tobytes() == np.array(list(map(float, cells))).tobytes()
    for cell in ["", "-", ".", "-.", "1.2.3", "1.23456789.1", "1-2", "--1", "1:", "9" * 16, "1;2"]:
        assert short_decimals(f"1\n{cell}\n", ";", ".", 1, [0]) is None


PIECES = [*'012,,;\t  ""\n\n\n\r.#-xe\xa0\x0c', "1.5", "NA", "1,234", "nan", "inf", "\n1,2.5\n"]
MESS = st.lists(st.sampled_from(PIECES), max_size=25).map("".join)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "columns": st.sampled_from([1, 2, "x"]),
        "delimiter": st.sampled_from([",", " ", "none", "^"]),
        "decimal": st.sampled_from(".,"),
        "header": st.booleans(),
        "skip_rows": st.integers(0, 2),
        "missing": st.sampled_from(["", "x", "1"]),
        "categorical": st.booleans(),
    },
)


def outcome(content, options):
    try:
        table = read(content, **options)
    except ValueError as error:
        assert any(word in str(error) for word in ["line ", "--", "no data", "the file is"]), error
        return str(error)
    assert table.values.shape[1] == len(table.names) > 0
    return repr(table.values.tolist()), table.names, table.notes


@settings(max_examples=300)
@given(st.binary(max_size=40) | MESS, OPTIONS)
def test_any_bytes_give_a_table_or_a_clear_error(content, options):
    assert outcome(content, options)


@settings(max_examples=200)
@given(st.sampled_from(["x\n1.5\n", CLEAN, GERMAN, "x y\n1 2\n", "x,t\n1,a\n"]), MESS, OPTIONS)
def test_numpy_and_the_careful_reader_agree(top, mess, options):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_body, "BLOCK", 0)
        quick = outcome(top + mess, options)
        patch.setattr(_body.Body, "_plain_block", lambda *_: None)
        assert outcome(top + mess, options) == quick
