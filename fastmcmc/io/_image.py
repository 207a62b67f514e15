"""Images in, segmentations out."""

import colorsys
import io
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmcmc import _checks
from fastmcmc._archive import PathLike
from fastmcmc._atomic import atomic_write
from fastmcmc.io._csv import label_array, write_csv
from fastmcmc.io._options import TableOptions
from fastmcmc.io._table import parse_table
from fastmcmc.io._text import Source, naming, read_bytes

_SIGNATURES = (b"\x89PNG", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_MASKED = 255  # the palette index of a masked pixel
_PALETTE = [
    *bytes.fromhex("0072b2 e69f00 009e73 cc79a7 56b4e9 d55e00 f0e442 999999"),  # Okabe and Ito
    *(
        round(255 * channel)
        for i in range(_MASKED - 8)
        for channel in colorsys.hsv_to_rgb(i * 0.618034 % 1, 0.45 + i % 2 * 0.4, 0.5 + i % 3 * 0.22)
    ),
    *(0, 0, 0),
]


@dataclass(frozen=True)
class Image:
    """Pixels read from a file.

    Attributes
    ----------
    values : ndarray ([pages,] rows, columns[, channels])
        On the file's own scale, such as 0 to 255.
    colour : bool
        Whether the last axis holds channels.
    mask : ndarray of bool ([pages,] rows, columns), or None
        False where a pixel is fully transparent. None if no pixel is.
    notes : list of str
        All that was left out or assumed. Show them to the user.
    """

    values: _checks.Floats
    colour: bool
    mask: NDArray[np.bool_] | None
    notes: list[str]


def read_image(source: Source, options: TableOptions | None = None) -> Image:
    """Read a PNG, TIFF or JPEG image, a .npy array or a table that is a grid of numbers.

    Parameters
    ----------
    source : path, "-" for standard input, or binary file
        The format is told from the contents.
    options : TableOptions, optional
        For a grid of numbers.
    """
    data = read_bytes(source)
    with naming(source):
        if data.startswith((b"GIF8", b"RIFF")) or (data[:2] == b"BM" and b"\0" in data[:16]):
            raise ValueError("this image format is not read; save it as PNG or TIFF")
        if not data.startswith((*_SIGNATURES, b"\x93NUMPY")):
            table = parse_table(data, options, keep_empty=True)
            return Image(table.values, False, None, table.notes)
        if options not in (None, TableOptions()):
            raise ValueError("options for tables, such as --column, do not apply to an image")
        return _read_picture(data) if data.startswith(_SIGNATURES) else _read_array(data)


def _read_array(data: bytes) -> Image:
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        old = npy.read_magic(stream) == (1, 0)
        shape, fortran, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
            stream
        )
    except Exception as error:  # the header is parsed as Python, with all the errors of that
        raise ValueError(f"not a readable .npy file ({error})") from None
    if dtype.kind not in "biuf":
        raise ValueError(f"the array must hold real numbers, but its type is {dtype}")
    if not 2 <= len(shape) <= 4 or min(shape) < 1:
        raise ValueError(f"the array must have 2 to 4 axes, none empty, but its shape is {shape}")
    if math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise ValueError(f"the file is too short for its array of shape {shape}")
    flat = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
    values = _checks.floats(
        "the array", flat.reshape(shape, order="F" if fortran else "C"), copy=True
    )
    colour, notes = len(shape) == 4 or (len(shape) == 3 and shape[-1] <= 4), []
    if len(shape) == 3:
        axes = "rows, columns, channels" if colour else "pages, rows, columns"
        notes.append(f"the array of shape {shape} is read as ({axes})")
    if colour and shape[-1] == 1:
        values, colour = values[..., 0], False
    return Image(values, colour, None, notes)


def _read_picture(data: bytes) -> Image:
    pillow = _checks.optional_module("PIL.Image", "plot")
    notes: list[str] = []
    try:
        with (
            warnings.catch_warnings(action="ignore"),  # about size, checked here, and metadata
            pillow.open(io.BytesIO(data), formats=["PNG", "TIFF", "JPEG"]) as picture,
        ):
            count = getattr(picture, "n_frames", 1)
            if count > 1 and picture.format != "TIFF":
                notes.append(f"only the first of {count} frames is read")
                count = 1
            pages, size = [], picture.size
            _checks.require_memory("this image", 40 * count * math.prod(size), "crop or shrink it")
            for page in range(count):
                picture.seek(page)
                pages.append(_read_page(picture, notes))
                if pages[-1][0].shape != pages[0][0].shape:
                    raise ValueError(f"page {page + 1} differs from page 1 in size or channels")
    except MemoryError:
        raise
    except pillow.UnidentifiedImageError:
        raise ValueError("the image is damaged, or of a kind that Pillow cannot read") from None
    except Exception as error:  # Pillow's decoders raise many kinds
        raise ValueError(f"the image cannot be read ({error})") from None
    values, mask = (
        np.stack(parts) if count > 1 else parts[0] for parts in zip(*pages, strict=True)
    )
    if count > 1:
        notes.append(f"the {count} pages are read as a volume")
    colour = bool((values != values[..., :1]).any(axis=-1)[mask].any()) and values.shape[-1] > 1
    if not mask.any():
        raise ValueError("every pixel is transparent")
    if not mask.all():
        notes.append(f"{(~mask).sum():,} transparent pixels are masked")
    values = _checks.floats("the image", values if colour else values[..., 0])
    return Image(values, colour, None if mask.all() else mask, list(dict.fromkeys(notes)))


def _read_page(picture: Any, notes: list[str]) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Values (rows, columns, channels), turned as a viewer shows them, and the visible pixels."""
    from PIL import ImageOps

    deep = picture.mode.startswith(("I", "F"))
    if not deep and any(";16" in str(tile[3]) for tile in picture.tile):
        notes.append("16-bit colour or alpha is read with 8 bits; save it as .npy to keep all 16")
    picture = ImageOps.exif_transpose(picture)
    if deep or picture.mode == "L":
        values = np.asarray(picture)
        return values[..., None], values != picture.info.get("transparency", math.inf)
    values = np.asarray(picture.convert("RGBA"))
    return values[..., :3], values[..., 3] > 0


def write_segmentation(path: PathLike, labels: ArrayLike) -> None:
    """Write labels as an image, in the format that the path's suffix names.

    Parameters
    ----------
    path : path ending in .png, .tif, .tiff, .npy or .csv
        PNG and TIFF get a palette, so each pixel stores its label and shows a colour.
    labels : array of int ([pages,] rows, columns)
        A volume needs TIFF or .npy. Masked or NaN labels are written as 255 in PNG (transparent)
        and TIFF (black), as -1 in .npy, and as NA in CSV.
    """
    suffix, codes = Path(path).suffix.lower(), label_array(labels)
    if suffix not in (".png", ".tif", ".tiff", ".npy", ".csv"):
        raise ValueError(
            f"path must end in .png, .tif, .tiff, .npy or .csv, which keep labels exact; got {path}"
        )
    if codes.ndim != 2 and (codes.ndim != 3 or suffix in (".png", ".csv")):
        raise ValueError(
            f"labels must have 2 axes, or 3 for .tif and .npy; got shape {codes.shape}"
        )
    if suffix == ".csv":
        write_csv(path, None, list(np.ma.filled(codes.astype(float), np.nan).T), missing="NA")
        return
    with atomic_write(path) as file:
        if suffix == ".npy":
            np.save(file, codes.filled(-1))
            return
        pillow, masked = _checks.optional_module("PIL.Image", "plot"), np.ma.is_masked(codes)
        indices = _checks.labels("labels", codes.data, _MASKED + (not masked))
        indices[codes.mask] = _MASKED
        pages = [pillow.fromarray(page) for page in indices.reshape(-1, *codes.shape[-2:])]
        for page in pages:
            page.putpalette(_PALETTE)
        if suffix == ".png":
            pages[0].save(file, "PNG", **({"transparency": _MASKED} if masked else {}))
        else:
            pages[0].save(file, "TIFF", save_all=True, append_images=pages[1:])
