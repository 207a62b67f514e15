import pytest

import fastmcmc as fm

INFO = fm.cpu_info()


@pytest.fixture(
    params=[
        pytest.param(name, marks=[] if name == INFO["simd"] else pytest.mark.verify)
        for name in INFO["available"]
    ]
)
def level(request, monkeypatch):
    """As `simd`, but only the level in use is among the quick tests."""
    monkeypatch.setenv("FASTMCMC_SIMD", request.param)
