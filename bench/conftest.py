"""Races: our code and its peers, timed in turn in one run, so that load affects both alike."""

import math
import time
from pathlib import Path

import numpy as np
import pytest
import wording
from results import Record, Row

import fastmcmc as fm

RECORDS = {}


def record_of(node_id):
    file, _, test = node_id.partition("::")
    area = Path(file).stem.removeprefix("test_")
    return RECORDS.setdefault(node_id, Record(area, test, fm.cpu_info()["simd"]))


def seconds(work):
    """A function that returns a float has timed itself, as one that calls R must."""
    started = time.perf_counter()
    result = work()
    return result if type(result) is float else time.perf_counter() - started


@pytest.fixture
def compare(request):
    """compare(case, unit, our cost, {peer: its cost}, {peer: target}) records known costs."""

    def add(case, unit, ours, peers, targets=None):
        record = record_of(request.node.nodeid)
        for name, theirs in peers.items():
            wanted = np.atleast_1d((targets or {}).get(name, [])).tolist()
            record.rows.append(Row(case, unit, ours, name, theirs, wanted))
        record.save()

    return add


@pytest.fixture
def race(benchmark, compare, request):
    """race(case, unit, ours=(work, units), peers={name: (work, units)}, targets={name: ratio}).

    `work()` does `units` units of work. The best of `rounds` counts, which leaves out warming up.
    A peer may have a tuple of targets, and drops out if its work skips. A test holds one race.
    """

    def run(case, unit, *, ours, peers, targets=None, rounds=3):
        best, running = {}, dict(peers)

        def time_once(name, work, units):
            best[name] = min(best.get(name, math.inf), seconds(work) / units)

        def time_peers():
            for name, peer in list(running.items()):
                try:
                    time_once(name, *peer)
                except pytest.skip.Exception as reason:
                    del running[name]
                    if not running:
                        raise
                    record_of(request.node.nodeid).absent.append(reason.msg)

        benchmark.pedantic(time_once, ("", *ours), setup=time_peers, rounds=rounds)
        compare(case, unit, best.pop(""), best, targets)

    return run


def pytest_runtest_logreport(report):
    if report.passed or Path(report.fspath).parent.name == "selftest":
        return
    record = record_of(report.nodeid)
    if report.skipped:
        record.absent.append(report.longrepr[2].removeprefix("Skipped: "))
    else:
        record.rows, record.absent = [], [f"`{record.test or 'the whole file'}` failed"]
    record.save()


pytest_collectreport = pytest_runtest_logreport


def pytest_terminal_summary(terminalreporter):
    for record in RECORDS.values():
        for row in record.rows:
            verdict = f" (target {wording.verdict(row)})" if row.targets else ""
            terminalreporter.write_line(
                f"{row.case}: {wording.cost(row)}, {wording.ratio(row)} {row.peer}{verdict}"
            )
