"""Vectorised reading of short texts, by grouping those that are laid out alike.

A text's layout is the text in upper case with every digit made 0. A pattern is matched once for
each layout; the digits of all its texts then lie in known columns.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Integers, spans

Texts: TypeAlias = NDArray[Any]
"""A one-dimensional array of str or bytes."""
Characters: TypeAlias = NDArray[np.uint8]
"""One row of ASCII codes for each text."""

_LAYOUT_OF_CODE = bytes.maketrans(b"123456789\xa0", b"000000000 ").upper()


def by_layout(texts: Texts) -> Iterator[tuple[str, Integers | slice, Characters]]:
    """Yield each layout, the positions of the texts that have it, and their characters."""
    for span in spans(len(texts), 32_768):
        characters = _characters(texts[span])
        first = characters[0].tobytes().translate(_LAYOUT_OF_CODE)
        if _are_all(characters, first):
            yield first.rstrip(b"\0").decode("latin-1"), span, characters
            continue
        layouts = np.frombuffer(characters.tobytes().translate(_LAYOUT_OF_CODE), f"S{len(first)}")
        order = np.argsort(layouts, kind="stable")
        changes = np.flatnonzero(layouts[order[1:]] != layouts[order[:-1]]) + 1
        for rows in np.split(order, changes):
            yield layouts[rows[0]].decode("latin-1"), rows + span.start, characters[rows]


def _are_all(characters: Characters, layout: bytes) -> bool:
    """Tell, without translating them, whether texts differ from a layout only in their digits."""
    leeway = bytes(9 * (code == ord("0")) for code in layout)
    low, most = (np.frombuffer(row * len(characters), np.uint8) for row in (layout, leeway))
    return bool((characters.reshape(-1) - low <= most).all())


def layout_of(text: str) -> str:
    """Return the layout of one text."""
    return text.encode("latin-1", "replace").translate(_LAYOUT_OF_CODE).decode("latin-1")


def _characters(texts: Texts) -> Characters:
    texts = np.ascontiguousarray(texts, texts.dtype.newbyteorder("="))
    if texts.dtype.kind == "S":
        return texts.view(np.uint8).reshape(len(texts), -1)
    codes = texts.view(np.uint32).reshape(len(texts), -1)
    return np.minimum(codes, 255).astype(np.uint8)


def windows(codes: NDArray[np.uint8], width: int) -> NDArray[np.bytes_]:
    """View a text as the words of one width that start at each of its bytes."""
    return np.ndarray(len(codes) - width + 1, f"S{width}", codes, strides=(1,))


def number_in(characters: Characters, columns: range | list[int]) -> Integers:
    """Read the digits in some columns as one integer for each row; 0 for no columns."""
    number = np.zeros(len(characters), np.int64)
    # Digits are joined in pairs first, which halves the work on wide integers.
    for place in range(-(len(columns) % 2), len(columns), 2):
        pair = characters[:, columns[place + 1]] - np.uint8(ord("0"))
        if place >= 0:
            pair += (characters[:, columns[place]] - np.uint8(ord("0"))) * np.uint8(10)
        number *= 100
        number += pair
    return number


def text_at(texts: Texts, index: int) -> str:
    """Return one text, shortened to suit a message."""
    text = texts[index]
    return (text.decode("utf-8", "replace") if isinstance(text, bytes) else str(text)).strip()[:60]
