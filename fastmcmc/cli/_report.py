"""What a command prints, as text or as JSON."""

import json
import math
import re
import textwrap
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

from fastmcmc.cli._messages import in_options, printable
from fastmcmc.diagnostics import Verdict
from fastmcmc.posterior._summary import Summary

JSON_FORMAT = 1
ENTRY = re.compile(r"(\S+)\[([^][]+)\]")


@dataclass
class Report:
    """Paragraphs for people and fields for programs, built side by side."""

    paragraphs: list[str] = field(default_factory=list)
    fields: dict[str, Any] = field(default_factory=dict)

    def add(self, *lines: str, **fields: Any) -> None:
        if lines:
            self.paragraphs.append("\n".join(map(_wrapped, lines)))
        self.fields |= fields

    def add_summary(self, summary: Summary) -> None:
        summary.notes = tuple(map(in_options, summary.notes))
        self.paragraphs.append(repr(summary))
        self.add(interval=summary.interval, summary=summary.to_dict(), notes=summary.notes)

    def add_verdict(self, verdict: Verdict, reword: Callable[[str], str] = str) -> None:
        finding, advice = (reword(in_options(text)) for text in (verdict.finding, verdict.advice))
        fields = asdict(verdict) | {"finding": finding, "advice": advice}
        self.add(finding, advice, verdict={name: _finite(v) for name, v in fields.items()})

    def render(self, as_json: bool) -> str:
        if as_json:
            return json.dumps({"format": JSON_FORMAT, **self.fields}, indent=2, allow_nan=False)
        return "\n\n".join(self.paragraphs)


def _wrapped(text: str) -> str:
    """A name such as ``transition[0, 1]`` stays on one line."""
    joined = ENTRY.sub(lambda entry: entry[0].replace(" ", "\0"), printable(text))
    return textwrap.fill(joined, 100, break_on_hyphens=False).replace("\0", " ")


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{('es' if noun.endswith('s') else 's') * (count != 1)}"
