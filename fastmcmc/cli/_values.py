"""Reading the values of options."""

import argparse
import json
from typing import Any, NoReturn


def _refuse(text: str, wanted: str) -> NoReturn:
    raise argparse.ArgumentTypeError(f"expected {wanted}, got {text!r}")


def count(text: str) -> int | str:
    if text == "auto":
        return text
    return int(text) if text.isdecimal() else _refuse(text, "a whole number such as 3")


def seed(text: str) -> int:
    valid = text.isdecimal() and int(text) < 2**64
    return int(text) if valid else _refuse(text, "a whole number from 0 to 2**64 - 1")


def probability(text: str) -> float:
    value = setting(text)
    valid = isinstance(value, float) and 0 < value < 1
    return value if valid else _refuse(text, "a probability between 0 and 1, such as 0.9")


def lengths(text: str) -> list[int]:
    parts = [part.strip() for part in text.split(",")]
    valid = all(map(str.isdecimal, parts))
    return list(map(int, parts)) if valid else _refuse(text, "counts such as 40,25,60")


def pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    return (name.strip(), value.strip()) if name and equals else _refuse(text, "NAME=VALUE")


def setting(text: str) -> Any:
    """A number or a list, with or without its outer brackets; anything else stays a word."""
    for read in (json.loads, float, lambda text: json.loads(f"[{text}]")):
        try:
            return read(text)
        except (ValueError, RecursionError):
            continue
    return text
