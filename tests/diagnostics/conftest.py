import json

import numpy as np
import pytest


@pytest.fixture(params=["ar1", "heavy", "unconverged", "antithetic", "counts"])
def oracle(request, shared):
    """Four chains, and what R's packages make of them."""
    table = np.genfromtxt(shared("oracles/diagnostics_chains.csv"), delimiter=",", names=True)
    expected = json.loads(shared("oracles/diagnostics_expected.json").read_text())
    return table[request.param].reshape(4, 1000), expected[request.param]
