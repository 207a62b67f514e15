"""Short decimal numbers, converted eight characters at a time with array arithmetic.

The digits of a cell of at most 15 characters form an integer that a double holds exactly. So does
the power of ten that divides it, and so the quotient is the correctly rounded value.
"""

import numpy as np

from fastmcmc._checks import Floats

_LONGEST = 15
_EACH_BYTE = 0x0101010101010101
_LAST_BYTES = np.array([2**64 - 2 ** (64 - 8 * n) for n in range(9)], np.uint64)
_POWERS = np.array([10**n for n in range(_LONGEST + 1)], float)


def short_decimals(
    block: str, delimiter: str, decimal: str, width: int, columns: list[int]
) -> Floats | None:
    """A row per line, or None unless all lines have `width` cells and the chosen are like -12.5."""
    data = bytes(16) + block.encode("utf-8", "replace")
    codes = np.frombuffer(data, np.uint8)
    cuts = codes == ord("\n")
    lines = np.count_nonzero(cuts)
    cuts[16:] |= codes[16:] == ord(delimiter)
    cuts[15] = True
    edges = np.flatnonzero(cuts)
    if len(edges) != lines * width + 1 or (codes.take(edges[width::width]) != ord("\n")).any():
        return None
    starts, ends = edges[:-1] + 1, edges[1:]
    if columns != list(range(width)):
        starts, ends = (
            at.reshape(-1, width).take(columns, axis=1).ravel() for at in (starts, ends)
        )
    negative = codes.take(starts) == ord("-")
    lengths = ends - starts - negative
    if (longest := lengths.max()) > _LONGEST:
        return None

    words = np.ndarray(len(data) - 7, "<u8", data, strides=(1,))  # one starts at every byte
    number = np.zeros(len(ends))  # the digits, with a 0 in the place of the decimal mark
    marks, places = np.zeros((2, len(ends)), np.int64)
    for later in range(0, longest, 8):
        word = words[ends - (later + 8)]
        word ^= np.uint64(ord("0") * _EACH_BYTE)
        word &= _LAST_BYTES.take(lengths - later, mode="clip")
        digits = word.view(np.uint8)
        is_mark = digits == ord(decimal) ^ ord("0")
        digits *= ~is_mark
        if digits.max() > 9:
            return None
        # In a product's top byte, the first factor's bytes are summed with the second's as weights.
        marks += is_mark.view("<i8") * _EACH_BYTE >> 56
        places += is_mark.view("<i8") * (0x0706050403020100 + later * _EACH_BYTE) >> 56
        for bits, keep in (8, 0x00FF00FF00FF00FF), (16, 0x0000FFFF0000FFFF), (32, 0xFFFFFFFF):
            # Joins neighbouring groups of digits.
            word *= np.uint64(1 + (10 ** (bits // 8) << bits))
            word >>= np.uint64(bits)
            word &= np.uint64(keep)
        number += word.view("<i8") * _POWERS[later]
    if marks.max() > 1 or (lengths <= marks).any():
        return None
    if marks.any():
        scale = _POWERS.take(places)
        number -= np.floor(number / (10 * scale)) * (9 * marks) * scale
        number /= scale
    number *= 1 - 2 * negative.view(np.int8)
    return number.reshape(lines, len(columns))
