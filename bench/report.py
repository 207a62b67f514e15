"""Fills the template page.md with the results."""

import ast
import re
import time
from dataclasses import replace
from string import Template

import chart
import machine
import wording
from areas import AREAS, BENCH

LEVELS = {"avx512": "AVX-512", "avx2": "AVX2", "neon": "NEON", "baseline": "baseline"}


def table(header, lines):
    """Columns with nothing in them are left out."""
    used = [i for i in range(len(header)) if any(line[i] for line in lines)]
    return "\n".join(
        "| " + " | ".join(line[i].replace("|", "\\|") for i in used) + " |"
        for line in [header, ["---"] * len(header), *lines]
    )


def paired(records, best):
    """(record, row, the same row at AVX2 or None) for each row at the best level."""
    twins = {
        (record.area, record.test, row.case, row.peer): row
        for record in records
        for row in record.rows
        if record.simd == "avx2" != best
    }
    return [
        (record, row, twins.get((record.area, record.test, row.case, row.peer)))
        for record in records
        for row in record.rows
        if record.simd == best
    ]


def area_table(entries):
    lines, previous = [], None
    for _, row, twin in entries:
        lead = [row.case, wording.cost(row)]
        lines.append(
            [
                *(["", ""] if lead == previous else lead),
                row.peer,
                wording.ratio(row),
                wording.verdict(row),
                wording.ratio(twin) if twin else "",
            ]
        )
        previous = lead
    return table(["Case", "Ours", "Against", "Ratio", "Target", "Ratio at AVX2"], lines)


def losses(entries, best):
    """Targets are set for the best level; a rival that is faster counts at any level."""

    def listed(title, rows):
        lines = [
            [row.case, row.peer, LEVELS[level], wording.ratio(row), wording.verdict(row)]
            for row, level in rows
        ]
        header = ["Case", "Against", "Level", "Ratio", "Target"]
        return f"{title}:\n\n{table(header, lines)}" if lines else f"{title}: none."

    missed = [(row, best) for _, row, _ in entries if row.missed]
    others = [(row, best) for _, row, _ in entries if not row.missed]
    others += [(replace(twin, targets=[]), "avx2") for *_, twin in entries if twin]
    slower = [(row, level) for row, level in others if row.has_rival and row.ratio < 1]
    return f"{listed('Targets missed', missed)}\n\n{listed('Other ratios under 1', slower)}"


def area_sections(records, entries):
    for name, area in AREAS.items():
        own = [entry for entry in entries if entry[0].area == name]
        reasons = {why for record in records if record.area == name for why in record.absent}
        yield f"### {area.title} (`{name}`)"
        if note := area_note(name):
            yield note
        if own:
            yield area_table(own)
        if reasons or not own:
            yield f"Not measured: {'; '.join(sorted(reasons)) or 'this area has not been run'}."


def area_note(name):
    """The docstring of the area's file."""
    return ast.get_docstring(ast.parse((BENCH / f"test_{name}.py").read_text()))


def write(records, best, folder):
    records = [record for name in AREAS for record in records if record.area == name]
    entries = paired(records, best)
    headlines = [
        (row, twin)
        for record, row, twin in entries
        if row.has_rival
        and {record.test, record.test.split("[")[0]} & {*AREAS[record.area].charted}
    ]
    if headlines:
        chart.draw(headlines, LEVELS[best], folder / "benchmarks.png")
    verdicts = [row.ratio >= target for _, row, _ in entries for target in row.targets]
    gaps = BENCH / "gaps.md"
    text = Template((BENCH / "page.md").read_text()).substitute(
        chart="![Speed against each peer](benchmarks.png)" if headlines else "",
        date=time.strftime("%Y-%m-%d", time.gmtime(max(record.made for record in records))),
        processor=machine.processor(),
        level=LEVELS[best],
        versions=machine.versions(),
        met=sum(verdicts),
        targets=len(verdicts),
        losses=losses(entries, best),
        gaps=gaps.read_text() if gaps.exists() else "",
        areas="\n\n".join(area_sections(records, entries)),
    )
    page = folder / "benchmarks.md"
    page.write_text(re.sub(r"\n{3,}", "\n\n", text))
    return page
