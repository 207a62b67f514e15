"""Recomputes the tables of docs/validation.md, and fails if a figure is out of tolerance.

Run it as: python tests/calibration/validation.py [--write] [PATTERN ...]
"""

import argparse
import fnmatch
import re
import sys
import warnings
from pathlib import Path

# Outside pytest, nothing else puts the tests' helpers on the path.
sys.path.append(str(Path(__file__).resolve().parents[1]))

import tables_general
import tables_hmm
import tables_jump
import tables_mixtures
import tables_potts
from calibration import corrected, p_values
from calibration_cases import CASES, FAMILIES, OPTIONS, STRUCTURES, THRESHOLD
from figures import HEADER, ROOT

import fastmcmc as fm

PAGE = ROOT / "docs" / "validation.md"
AREAS = [tables_mixtures, tables_hmm, tables_potts, tables_jump, tables_general]
TABLES = {table.__name__: table for area in AREAS for table in area.TABLES}
CALIBRATIONS = {family: [f"{family}, {name}" for name in STRUCTURES] for family in FAMILIES}
CALIBRATIONS |= {name: [name] for name in OPTIONS}


def recompute(name, shared):
    """The rows of one table. `shared` gives the path of a file that is not bundled."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fm.ConvergenceWarning)
        warnings.simplefilter("ignore", fm.PivotWarning)
        return list(TABLES[name](shared))


def table_line(cells):
    return f"| {' | '.join(cells)} |\n"


def new_table(name, shared):
    """The pattern of its place in the page, its text, and whether it passes."""
    rows = recompute(name, shared)
    lines = [HEADER, ["-"] * len(HEADER), *(row.cells() for row in rows)]
    place = rf"(?<=<!-- {name} -->\n\n)(\|.*\n)*"
    return place, "".join(map(table_line, lines)), all(row.agrees for row in rows)


def new_calibration(name):
    """The same for one line of corrected p-values."""
    cells, passed = [name], True
    for case in CALIBRATIONS[name]:
        if case not in CASES:
            cells.append("")
            continue
        p = corrected(p_values(CASES[case], case))[1]
        cells.append(f"{p:.2g}" if p > THRESHOLD else f"**{p:.2g} (fails)**")
        passed &= p > THRESHOLD
    return rf"(?m)^\| {re.escape(name)} \|.*\n", table_line(cells), passed


def rewrite(place, text):
    page, count = re.subn(place, lambda match: text, PAGE.read_text())
    if count != 1:
        raise ValueError(f"{PAGE} must have one place that matches {place}, but has {count}")
    PAGE.write_text(page)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    names = [*TABLES, *CALIBRATIONS]
    parser.add_argument("patterns", nargs="*", help=f"shell patterns for: {'; '.join(names)}")
    parser.add_argument("--write", action="store_true", help="put the new tables in the page")
    parser.add_argument(
        "--shared", default=ROOT.parent / "shared", type=Path, help="the folder that holds data/"
    )
    options = parser.parse_args(arguments)
    for pattern in options.patterns:
        if not fnmatch.filter(names, pattern):
            parser.error(f"no table matches {pattern!r}; choose from {'; '.join(names)}")
    failed = []
    for name in [n for p in options.patterns or ["*"] for n in fnmatch.filter(names, p)]:
        try:
            place, text, passed = (
                new_table(name, options.shared.joinpath)
                if name in TABLES
                else new_calibration(name)
            )
        except FileNotFoundError as error:
            print(f"{name} was skipped: {error}", file=sys.stderr)
            continue
        print(name, text, sep="\n", flush=True)
        if not passed:
            failed.append(name)
        if options.write:
            rewrite(place, text)
    return f"Out of tolerance: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
