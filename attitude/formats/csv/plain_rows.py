"""A quick way through the commonest rows: a time of fixed length, and then only plain numbers.

Their cells are never found or cut out, which halves the work. A block with anything else in it is
left to the tokenizer, so this changes no result and makes no message.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Floats, Integers
from attitude.formats.numbers import plain_table
from attitude.formats.tabular.columns import LONGEST_CELL
from attitude.time.templates import Characters, windows

_STRETCH = LONGEST_CELL // 2
"""An overlong cell fills at least one of a text's stretches of this many bytes."""


class PlainRows(NamedTuple):
    lines: Integers
    times: NDArray[np.bytes_]
    numbers: Floats


def plain_rows(
    data: bytes, start: int, end: int, delimiter: str | None, line: int, width: int
) -> PlainRows | None:
    """Read the whole lines between two offsets, if each has a time and `width` numbers."""
    ending = b"" if data.endswith(b"\n", start, end) else b"\n"
    content = bytearray().join([b"\n", memoryview(data)[start:end], ending])
    if delimiter != ",":
        if delimiter is None or b"," in content:
            return None
        content = content.replace(delimiter.encode(), b",")
    codes, length = np.frombuffer(content, np.uint8), content.find(b",") - 1
    line_ends = np.flatnonzero(codes == ord("\n"))
    starts = line_ends[:-1] + 1
    if not 2 <= length < min(_STRETCH, np.diff(line_ends).min() - 1):
        return None
    times = windows(codes, length)[starts]
    if not _are_bare(times) or (codes[starts + length] != ord(",")).any() or _may_be_long(codes):
        return None
    numbers = plain_table(content, line_ends, length, width)
    return None if numbers is None else PlainRows(line + np.arange(len(starts)), times, numbers)


def _are_bare(times: NDArray[np.bytes_]) -> bool:
    """Tell whether each text is one cell that starts with a digit and needs no tidying."""
    text = times.tobytes()
    first, last = text[:: times.itemsize], text[times.itemsize - 1 :: times.itemsize]
    return (
        first.isdigit() and last.isalnum() and text.isascii() and not (b"," in text or b'"' in text)
    )


def _may_be_long(codes: Characters) -> bool:
    whole = codes[: len(codes) - len(codes) % _STRETCH]
    commas = np.packbits(whole == ord(",")).view(np.uint16).reshape(-1, _STRETCH // 16)
    return not functools.reduce(np.bitwise_or, commas.T).all()
