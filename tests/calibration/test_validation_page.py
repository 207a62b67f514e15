"""The tables of docs/validation.md, and the program that makes them."""

import re

import pytest
import validation
from figures import Estimate, Row


@pytest.mark.verify
@pytest.mark.parametrize("name", validation.TABLES)
def test_table_is_reproduced(name, shared):
    rows = validation.recompute(name, shared)
    assert rows
    assert [row.cells() for row in rows if not row.agrees] == []


def test_each_kind_of_tolerance_can_fail():
    def agrees(value, error=0, **tolerance):
        return Row("x", "exact", "1.0 2.00", Estimate([1, value], error), **tolerance).agrees

    assert agrees(2.004) and not agrees(2.006) and not agrees(float("nan"))
    assert agrees(2.4, 0.1) and not agrees(2.5, 0.1)
    assert agrees(2.1, 1, tolerance=[0, 0.2]) and not agrees(2.1, 1, tolerance=[0.2, 0])
    assert agrees(2.1, relative=0.06) and not agrees(2.1, relative=0.04)


def test_the_page_has_every_table_and_none_fails():
    page = validation.PAGE.read_text()
    filled = re.findall(r"<!-- (\w+) -->\n\n\|", page)
    assert sorted(filled) == sorted(validation.TABLES)
    assert set(re.findall(r"^\| (.*?) \| [\d.]", page, re.MULTILINE)) >= set(
        validation.CALIBRATIONS
    )
    assert not re.search(r"\((disagrees|fails)\)", page)


def test_the_program_rewrites_one_table_and_reports_a_failure(tmp_path, monkeypatch):
    page = tmp_path / "page.md"
    page.write_text("<!-- scan_rates -->\n\n| stale |\n\n<!-- pumps -->\n\n| kept |\n")
    monkeypatch.setattr(validation, "PAGE", page)
    assert validation.main(["scan*", "lamb", "--write", "--shared", str(tmp_path)]) == 0
    text = page.read_text()
    assert "0.280086" in text and "stale" not in text
    assert text.endswith(" |\n\n<!-- pumps -->\n\n| kept |\n")

    wrong = [Row("x", "exact", "1.0", Estimate(2))]
    monkeypatch.setitem(validation.TABLES, "pumps", lambda shared: wrong)
    assert validation.main(["pumps"]) == "Out of tolerance: pumps"
    assert page.read_text() == text
