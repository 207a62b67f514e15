"""docs/api.md lists, and so pins, every public name. Run this file to rewrite it."""

import importlib
import inspect
import re
from functools import cached_property
from pathlib import Path

import fastmcmc as fm

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "api.md"
MODULES = ["", "families", "kernels", "relabel", "diagnostics", "finite", "mcmc", "montecarlo"]
MODULES += ["io", "datasets", "estimators"]
# What the public calls return; users read these and never build them.
RESULTS = {
    "posterior._components": ["ComponentPosterior"],
    "posterior._hmm": ["HMMPosterior"],
    "posterior._potts": ["PottsPosterior"],
    "posterior._jump": ["JumpPosterior"],
    "posterior._summary": ["Summary"],
    "models._em": ["EMEstimate"],
    "mcmc._posterior": ["StepPosterior"],
    "mcmc._green": ["GreenPosterior"],
    "mcmc._points": ["PointPosterior"],
}
PROTOTYPE = re.compile(r"^FMC_API\s+(?:FMC_CHECKED\s+)?([^;]+;)", re.MULTILINE)
INTRODUCTION = """# API reference

Every public name; `help()` on each gives its details. Programs written against this page keep
working in later releases. Any other name may change.
"""


def call(name, function):
    signature = inspect.signature(function)
    plain = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return f"{name}{inspect.Signature(plain)}"


def row(text, value):
    first = (value.__doc__ or "").strip().split("\n\n")[0]
    summary = "" if first.startswith(text.partition("(")[0] + "(") else " ".join(first.split())
    summary = summary.replace("``", "`").replace("|", r"\|")
    return f"| `{text}` | {summary} |"


def members(cls, listed):
    for owner in cls.__mro__:
        if not owner.__module__.startswith("fastmcmc"):
            continue
        if owner in listed:
            names = [name for name in dir(owner) if not name.startswith("_")]
            if any(inspect.isfunction(getattr(owner, name)) for name in names):
                yield f"| `{cls.__name__}.*` | Other methods: see `{listed[owner]}`. |"
            return
        listed[owner] = cls.__name__
        for name, value in vars(owner).items():
            if name.startswith("_"):
                continue
            if isinstance(value, property | cached_property):
                yield row(f"{cls.__name__}.{name}", value)
            elif inspect.isfunction(value):
                yield row(call(f"{cls.__name__}.{name}", value), value)


def python_section(title, values, listed, constructors=True):
    yield f"\n## {title}\n\n| Name | What it is |\n|---|---|"
    for name, value in values.items():
        if inspect.isclass(value):
            built = constructors and not issubclass(
                value, BaseException | fm.Posterior | fm.io.Draws
            )
            yield row(call(name, value) if built else name, value)
            yield from members(value, listed)
        elif callable(value):
            yield row(call(name, value), value)


def c_section():
    yield "\n## C\n\nThe headers document each; see also [embedding](embedding.md).\n\n```c"
    for header in sorted((ROOT / "csrc" / "include" / "fastmcmc").glob("*.h")):
        yield f"/* fastmcmc/{header.name} */"
        for prototype in PROTOTYPE.findall(header.read_text()):
            yield " ".join(prototype.split())
    yield "```"


def reference():
    lines, listed = [INTRODUCTION.rstrip()], {}
    for name in MODULES:
        module = importlib.import_module(f"fastmcmc.{name}".rstrip("."))
        values = {public: getattr(module, public) for public in module.__all__}
        lines += python_section(f"`{module.__name__}`", values, listed)
    results = {
        name: getattr(importlib.import_module(f"fastmcmc.{module}"), name)
        for module, names in RESULTS.items()
        for name in names
    }
    lines += python_section("Results", results, listed, constructors=False)
    return "\n".join([*lines, *c_section()]) + "\n"


def test_the_reference_lists_exactly_the_public_names():
    assert reference().splitlines() == PAGE.read_text().splitlines()


if __name__ == "__main__":
    PAGE.write_text(reference())
