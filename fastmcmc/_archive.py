"""The saved-file container: a zip of one JSON manifest and plain .npy arrays, with no pickle."""

import json
import math
import os
import zipfile
from collections.abc import Sequence
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from fastmcmc import _checks
from fastmcmc._atomic import atomic_write

PathLike: TypeAlias = str | os.PathLike[str]

FORMAT, VERSION = "fastmcmc", 1
MANIFEST = "manifest.json"
DAMAGE = (
    zipfile.BadZipFile, ValueError, KeyError, IndexError, TypeError, AttributeError, EOFError,
    ArithmeticError, RuntimeError, OSError,
)  # fmt: skip


class FormatError(ValueError):
    """A file that this release cannot open."""


def checked_path(name: str, path: Any) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{name} must be a file path, got {_checks.show(path)}")
    return os.fspath(path)


def write(path: str, tree: Any, arrays: Sequence[NDArray[Any]]) -> None:
    manifest = json.dumps({"format": FORMAT, "version": VERSION, "content": tree}, allow_nan=False)
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        # A ZipInfo of our own has a constant date, so equal fits give equal files.
        archive.writestr(zipfile.ZipInfo(MANIFEST), manifest)
        for index, array in enumerate(arrays):
            with archive.open(zipfile.ZipInfo(f"{index}.npy"), "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(array, order="C"), (1, 0), allow_pickle=False)


def read(path: str) -> tuple[Any, list[NDArray[Any]]]:
    with open(path, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        _checks.require_memory(f"opening {path}", 2 * size, "open it on a larger machine")
        try:
            with zipfile.ZipFile(file) as archive:
                return read_members(path, archive, size)
        except FormatError:
            raise
        except DAMAGE as error:
            raise damaged(path, error) from None


def damaged(path: str, error: Exception) -> FormatError:
    return FormatError(f"{path} is not a fastmcmc file, or is truncated or damaged ({error})")


def read_members(path: str, archive: zipfile.ZipFile, size: int) -> tuple[Any, list[NDArray[Any]]]:
    members = archive.infolist()
    if MANIFEST not in archive.namelist():
        raise ValueError(f"it has no {MANIFEST}")
    # Members are not compressed, so the size of the file bounds what it can make us allocate.
    if sum(member.file_size for member in members) > size or any(m.compress_type for m in members):
        raise ValueError("it is compressed, or declares more data than it holds")
    manifest = json.loads(archive.read(MANIFEST))
    if manifest["format"] != FORMAT:
        raise ValueError("its manifest names another format")
    if manifest["version"] > VERSION:
        raise FormatError(
            f"{path} has format version {manifest['version']}, but this release reads up to "
            f"{VERSION}; install a newer fastmcmc"
        )
    arrays = []
    for index in range(len(members) - 1):
        member = archive.getinfo(f"{index}.npy")
        with archive.open(member) as stream:
            arrays.append(read_array(stream, member.file_size))
    return manifest["content"], arrays


def read_array(stream: IO[bytes], size: int) -> NDArray[Any]:
    if npy.read_magic(stream) != (1, 0):
        raise ValueError("an array has an unknown layout")
    shape, _, dtype = npy.read_array_header_1_0(stream)
    if dtype.kind not in "biuf" or math.prod(shape) * dtype.itemsize != size - stream.tell():
        raise ValueError(f"an array declares shape {shape} of {dtype}, which it does not hold")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)
