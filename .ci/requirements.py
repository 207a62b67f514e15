"""Prints the requirements of the extras that are named, or with none those of a build and a run."""

import sys
import tomllib
from collections.abc import Iterator
from pathlib import Path

CONFIG = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())


def of_extra(name: str) -> Iterator[str]:
    for requirement in CONFIG["project"]["optional-dependencies"][name]:
        if requirement.startswith("fastmcmc["):
            for inner in requirement.removeprefix("fastmcmc[").removesuffix("]").split(","):
                yield from of_extra(inner.strip())
        else:
            yield requirement


if __name__ == "__main__":
    core = CONFIG["build-system"]["requires"] + CONFIG["project"]["dependencies"]
    print("\n".join([line for name in sys.argv[1:] for line in of_extra(name)] or core))
