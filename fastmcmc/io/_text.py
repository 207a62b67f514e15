"""From a path or a stream to text whose lines all end in a line feed."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, TypeAlias

from fastmcmc import _checks
from fastmcmc._archive import PathLike

Source: TypeAlias = PathLike | BinaryIO

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"\xd0\xcf\x11\xe0": "is an old or password-protected workbook; save it as xlsx or CSV",
    b"\x89PNG": "is an image, not a table",
    b"\xff\xd8\xff": "is an image, not a table",
    b"\x93NUMPY": "is a NumPy array, not a table",
    b"%PDF-": "is a PDF document; save the table as CSV",
}


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    return str(getattr(source, "name", "the stream"))


@contextmanager
def naming(source: Source) -> Iterator[None]:
    """Puts the file's name in front of any complaint about its contents."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name_of(source)}: {error}") from None


def read_bytes(source: Source) -> bytes:
    if source == "-":
        return sys.stdin.buffer.read()
    if isinstance(source, str | os.PathLike):
        _checks.require_memory(f"reading {source}", 3 * os.path.getsize(source), "split the file")
        with open(source, "rb") as file:
            return file.read()
    data = source.read() if hasattr(source, "read") else None
    if not isinstance(data, bytes):
        raise TypeError(f"source must be a path, '-' or a binary file, got {_checks.show(source)}")
    return data


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    for start, complaint in _NOT_TEXT.items():
        if data.startswith(start):
            raise ValueError(f"the file {complaint}")
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = encoding or marked or _wide_encoding(data[:4096])
    try:
        text = data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(known or "utf-8", "replace")
        line = _unify_line_ends(before).count("\n") + 1
        if known:
            raise ValueError(f"line {line} is not valid {known}; give --encoding") from None
        # Code pages agree on digits and delimiters, so a wrong one can only misspell text.
        text = data.decode("cp1252", "surrogateescape")
        text = re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), text)
        notes.append(f"line {line} is not UTF-8, so the file is read as cp1252 (see --encoding)")
    text = _unify_line_ends(text.replace("\ufeff", "").removesuffix("\x1a"))
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(
            f"line {line} holds a zero byte: the file is damaged, is not text, or needs --encoding"
        )
    return text if text.endswith("\n") else text + "\n"


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 without a byte-order mark shows in where the zero bytes lie."""
    zeros = tuple(2 * head[i::4].count(0) > len(head[i::4]) for i in range(4))
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get(zeros)  # type: ignore[arg-type]


def _unify_line_ends(text: str) -> str:
    if "\r" not in text:
        return text
    decoder = io.IncrementalNewlineDecoder(None, translate=True)
    unified = decoder.decode(text, final=True)
    if decoder.newlines != "\r\n" and "\r\r\n" in text:  # a CRLF that was translated twice
        return decoder.decode(text.replace("\r\r\n", "\n"), final=True)
    return unified
