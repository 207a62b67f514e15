import io
import struct
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastmcmc.io import TableOptions, read_image, write_segmentation

Picture = pytest.importorskip("PIL.Image")
GREY = np.arange(12, dtype=np.uint8).reshape(3, 4) * 20
RGB = np.stack([GREY, GREY[::-1], GREY // 2], axis=-1)


def saved(picture, kind, **options):
    stream = io.BytesIO()
    if kind == "npy":
        np.save(stream, picture)
    else:
        picture = Picture.fromarray(picture) if isinstance(picture, np.ndarray) else picture
        picture.save(stream, kind, **options)
    return io.BytesIO(stream.getvalue())


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "npy"])
@pytest.mark.parametrize("pixels", [GREY, GREY.astype(np.uint16) * 257 + 1, RGB])
def test_exact_formats(pixels, kind):
    image = read_image(saved(pixels, kind))
    assert_array_equal(image.values, pixels)
    assert (image.colour, image.mask) == (pixels.ndim == 3, None)


@pytest.mark.parametrize("pixels", [GREY.astype(">u2") * 200, GREY / np.float32(7)])
def test_deep_tiff(pixels):
    assert_array_equal(read_image(saved(pixels, "TIFF")).values, pixels)


def test_jpeg_is_turned_as_a_viewer_shows_it():
    exif = Picture.Exif()
    exif[0x0112] = 6
    image = read_image(saved(GREY, "JPEG", quality=100, exif=exif))
    assert_allclose(image.values, np.rot90(GREY, -1), atol=2)


def test_palette_gives_colours_and_equal_channels_give_grey():
    assert_array_equal(read_image(saved(Picture.fromarray(RGB).quantize(), "PNG")).values, RGB)
    assert_array_equal(read_image(saved(np.dstack([GREY] * 3), "PNG")).values, GREY)


@pytest.mark.parametrize("pixels", [GREY, RGB])
def test_alpha_is_a_mask(pixels):
    image = read_image(saved(np.dstack([pixels, GREY]), "PNG"))
    assert_array_equal(image.values, pixels)
    assert_array_equal(image.mask, GREY > 0)


def test_lost_depth_is_noted():
    def chunk(body):
        return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))

    header = b"IHDR" + struct.pack(">IIBBBBB", 1, 1, 16, 2, 0, 0, 0)
    chunks = [header, b"IDAT" + zlib.compress(bytes(range(7))), b"IEND"]
    image = read_image(io.BytesIO(b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, chunks))))
    assert "read with 8 bits" in image.notes[0]


def test_pages_are_a_volume():
    def pages(second):
        return saved(GREY, "TIFF", save_all=True, append_images=[Picture.fromarray(second)])

    image = read_image(pages(GREY + 1))
    assert_array_equal(image.values, [GREY, GREY + 1])
    assert not image.colour
    with pytest.raises(ValueError, match="page 2 differs"):
        read_image(pages(GREY[:2]))


def test_grid_and_fortran_order():
    grid = read_image(io.BytesIO(b"V1;V2\n1;2,5\nNA;4\n"))
    assert_array_equal(grid.values, [[1, 2.5], [np.nan, 4]])
    assert_array_equal(read_image(saved(GREY.T, "npy")).values, GREY.T)


def test_refusals():
    with pytest.raises(ValueError, match="real numbers"):
        read_image(saved(np.array([[{}]]), "npy"))
    huge = saved(GREY, "npy").read().replace(b"(3, 4), }" + b" " * 10, b"(300000, 400000), }")
    with pytest.raises(ValueError, match="too short"):
        read_image(io.BytesIO(huge))
    with pytest.raises(ValueError, match="do not apply"):
        read_image(saved(GREY, "PNG"), TableOptions(columns=1))
    with pytest.raises(ValueError, match="save it as PNG"):
        read_image(saved(GREY, "BMP"))


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "JPEG", "npy"])
def test_a_file_cut_short_is_refused(kind):
    data = saved(np.random.default_rng(0).integers(256, size=(40, 40), dtype=np.uint8), kind).read()
    for length in [9, 30, len(data) // 2]:
        with pytest.raises(ValueError, match="the stream"):
            read_image(io.BytesIO(data[:length]))


def test_segmentations(tmp_path):
    labels = np.ma.masked_array(GREY // 100, (GREY < 80) | (GREY % 80 == 60))
    for name in ["a.png", "a.TIF", "a.npy", "a.csv"]:
        write_segmentation(tmp_path / name, labels)
    for name in ["a.png", "a.TIF"]:
        with Picture.open(tmp_path / name) as picture:
            assert_array_equal(picture, labels.filled(255))
    assert_array_equal(read_image(tmp_path / "a.png").mask, ~labels.mask)
    assert_array_equal(np.load(tmp_path / "a.npy"), labels.astype(int).filled(-1))
    assert_array_equal(read_image(tmp_path / "a.csv").values, labels.astype(float).filled(np.nan))


def test_every_label_has_its_own_colour(tmp_path):
    write_segmentation(tmp_path / "a.tiff", np.arange(256).reshape(4, 8, 8))
    colours = read_image(tmp_path / "a.tiff").values
    assert colours.shape == (4, 8, 8, 3)
    assert len(np.unique(colours.reshape(-1, 3), axis=0)) == 256


@pytest.mark.parametrize(
    ("name", "labels"),
    [("a.jpg", [[0]]), ("a.png", [[[0]]]), ("a.png", [[-1]]), ("a.png", [[255, np.nan]])],
)
def test_unwritable_segmentations(tmp_path, name, labels):
    with pytest.raises(ValueError, match="must"):
        write_segmentation(tmp_path / name, labels)
    assert not list(tmp_path.iterdir())
