"""One chain in Stan's CSV format."""

import math
import re
from dataclasses import dataclass

import numpy as np

from fastmcmc._checks import Floats, show
from fastmcmc.io._csv import encode_lines, number_cells

_REMARK = "# Draws rewritten by fastmcmc. Warm-up rows and adaptation results are the sampler's."


@dataclass(frozen=True)
class StanFile:
    lines: list[str]
    header: int  # positions in `lines`
    draws: list[int]
    warmup: int  # a count

    @property
    def names(self) -> list[str]:
        return [name.strip() for name in self.lines[self.header].split(",")]

    def values(self) -> Floats:
        names = self.names
        values = np.empty((len(self.draws), len(names)))
        for row, index in zip(values, self.draws, strict=True):
            cells = self.lines[index].split(",")
            if len(cells) != len(names):
                raise ValueError(
                    f"line {index + 1} has {len(cells)} columns where the header has "
                    f"{len(names)}; if the run was cut short, delete the line"
                )
            try:
                row[:] = list(map(float, cells))
            except ValueError:
                j = next(j for j, cell in enumerate(cells) if not _is_float(cell))
                raise ValueError(
                    f"line {index + 1}, column {j + 1} ({show(names[j])}): "
                    f"{show(cells[j])} is not a number"
                ) from None
        return values

    def rewritten(self, columns: dict[str, Floats]) -> bytes:
        """The file with new draws in the named columns, and everything else as it was."""
        lines = self.lines.copy()
        changed = [j for j, name in enumerate(self.names) if name in columns]
        values = np.column_stack([columns[name] for name in self.names if name in columns])
        for index, row in zip(self.draws, values, strict=True):
            cells = lines[index].split(",")
            for j, cell in zip(changed, number_cells(row, "nan"), strict=True):
                cells[j] = cell
            lines[index] = ",".join(cells)
        if _REMARK not in lines:
            lines.insert(self.header, _REMARK)
        return encode_lines(lines)


def is_stan(data: bytes) -> bool:
    return re.match(rb"(?:\xef\xbb\xbf)?(?:#[^\n]*+\n|\r?\n)*+lp__,", data) is not None


def parse_stan(text: str) -> StanFile:
    lines = text.split("\n")[:-1]
    header, *filled = (i for i, line in enumerate(lines) if line.strip() and line[0] != "#")
    adapted = [i for i, line in enumerate(lines) if line.startswith("# Adaptation terminated")]
    settings = dict(re.findall(r"^#\s*(\w+) ?= ?(\w+)", "\n".join(lines[:header]), re.MULTILINE))
    warmup = 0
    if adapted:
        warmup = sum(i < adapted[0] for i in filled)
    elif settings.get("save_warmup") in ("1", "true"):
        sampler = settings.get("algorithm", settings.get("sampler_t", ""))
        sweeps, thin = settings.get("num_warmup", settings.get("warmup")), settings.get("thin", "1")
        if sampler.lower() != "fixed_param":
            if not re.fullmatch("[0-9]{1,12} [1-9][0-9]{0,12}", f"{sweeps} {thin}"):
                raise ValueError("warm-up rows were saved, but the comments do not say how many")
            warmup = math.ceil(int(str(sweeps)) / int(thin))
    if settings.get("method", "sample") != "sample":
        raise ValueError(f"this is the output of Stan's method {settings['method']}, not of sample")
    if len(filled) <= warmup:
        raise ValueError("there are no draws" + " after the warm-up" * bool(warmup))
    return StanFile(lines, header, filled[warmup:], warmup)


def _is_float(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
