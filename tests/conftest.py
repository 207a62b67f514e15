import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import fastmcmc as fm

SHARED = Path(__file__).resolve().parents[2] / "shared"

# A run in the background starts with SIGINT ignored, and the tests of Ctrl-C would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """shared("data/iris.csv") is the path of a reference file that is kept outside the project."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"the reference file ../shared/{name} is absent")
        return SHARED / name

    return find


@pytest.fixture(params=fm.cpu_info()["available"])
def simd(request, monkeypatch):
    """Runs a test at every SIMD level that this machine has."""
    monkeypatch.setenv("FASTMCMC_SIMD", request.param)
    return request.param


@pytest.fixture
def pyplot():
    import matplotlib

    matplotlib.use("Agg")
    from matplotlib import pyplot

    yield pyplot
    pyplot.close("all")
