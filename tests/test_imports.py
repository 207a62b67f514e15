"""The package's parts import one another in one direction."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "fastmcmc"
# The private modules at the top of the package, such as _checks, lie between the first two.
LAYERS = [
    {"_core", "capi"},
    {"diagnostics", "families", "relabel", "kernels", "finite", "montecarlo", "datasets"},
    {"posterior"},
    {"models", "mcmc"},
    {"io"},
    {"cli", "estimators"},
]
HEIGHTS = {name: height for height, names in enumerate(LAYERS) for name in names}


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.fixture(scope="module")
def imports():
    """For each top-level module or subpackage, the others that it imports, even lazily."""
    found = defaultdict(set)
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for name in imported_names(path):
            package, part, *_ = *name.split("."), own
            if package == "fastmcmc" and part not in (own, "__version__"):
                found[own].add(part)
    del found["__init__"], found["__main__"]
    return found


def height(part):
    return HEIGHTS.get(part, 0.5) if part.startswith("_") else HEIGHTS[part]


def test_no_part_imports_a_higher_layer(imports):
    upward = [(a, b) for a in imports for b in imports[a] if height(b) > height(a)]
    assert upward == []


def test_no_parts_import_each_other(imports):
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("_checks") < order.index("posterior") < order.index("models")
