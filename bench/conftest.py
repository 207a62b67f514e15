"""Races: our code and its peers, timed in turn in one run, so that load affects both alike."""

import json
import time
from pathlib import Path

import pytest

import fastmcmc as fm

RESULTS = Path(__file__).resolve().parents[1] / "build" / "bench"
ROWS = []


def seconds(work):
    """A function that returns a float has timed itself, as one that calls R must."""
    started = time.perf_counter()
    result = work()
    return result if type(result) is float else time.perf_counter() - started


@pytest.fixture
def race(benchmark, request):
    """race(case, unit, ours=(work, units), peers={name: (work, units)}, targets={name: ratio}).

    `work()` does `units` units of work. The best of `rounds` counts, which leaves out warming up.
    A test holds one race.
    """

    def run(case, unit, *, ours, peers, targets=None, rounds=3):
        best = {}

        def time_once(name, work, units):
            best[name] = min(best.get(name, float("inf")), seconds(work) / units)

        def time_peers():
            for name, peer in peers.items():
                time_once(name, *peer)

        benchmark.pedantic(time_once, ("", *ours), setup=time_peers, rounds=rounds)
        rows = [
            {
                "area": request.module.__name__.removeprefix("test_"),
                "case": case,
                "unit": unit,
                "simd": fm.cpu_info()["simd"],
                "ours": best[""],
                "peer": name,
                "theirs": best[name],
                "target": (targets or {}).get(name),
            }
            for name in peers
        ]
        benchmark.extra_info["races"] = rows
        ROWS.extend(rows)
        RESULTS.mkdir(parents=True, exist_ok=True)
        name = "".join(
            c if c.isalnum() else "_" for c in f"{request.node.nodeid} {rows[0]['simd']}"
        )
        (RESULTS / f"{name}.json").write_text(json.dumps(rows))

    return run


def pytest_terminal_summary(terminalreporter):
    for row in ROWS:
        ratio, target = row["theirs"] / row["ours"], row["target"]
        verdict = (
            f" (target {target:.3g}: {'met' if ratio >= target else 'MISSED'})" if target else ""
        )
        terminalreporter.write_line(
            f"{row['case']}: {row['ours'] * 1e9:.4g} ns per {row['unit']}, "
            f"{ratio:.3g}x {row['peer']}{verdict}"
        )
