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

_LAYOUT_OF_CODE = np.frombuffer(bytes(range(256)).upper(), np.uint8).copy()
_LAYOUT_OF_CODE[ord("0") : ord("9") + 1] = ord("0")
_LAYOUT_OF_CODE[0xA0] = ord(" ")


def by_layout(texts: Texts) -> Iterator[tuple[str, Integers | slice, Characters]]:
    """Yield each layout, the positions of the texts that have it, and their characters."""
    for span in spans(len(texts), 32_768):
        characters = _characters(texts[span])
        layouts = _LAYOUT_OF_CODE[characters].view(f"S{characters.shape[1]}")[:, 0]
        if (layouts == layouts[0]).all():
            yield layouts[0].decode("latin-1"), span, characters
            continue
        order = np.argsort(layouts, kind="stable")
        changes = np.flatnonzero(layouts[order[1:]] != layouts[order[:-1]]) + 1
        for rows in np.split(order, changes):
            yield layouts[rows[0]].decode("latin-1"), rows + span.start, characters[rows]


def layout_of(text: str) -> str:
    """Return the layout of one text."""
    return text.encode("latin-1", "replace").translate(_LAYOUT_OF_CODE.data).decode("latin-1")


def _characters(texts: Texts) -> Characters:
    texts = np.ascontiguousarray(texts, texts.dtype.newbyteorder("="))
    if texts.dtype.kind == "S":
        return texts.view(np.uint8).reshape(len(texts), -1)
    codes = texts.view(np.uint32).reshape(len(texts), -1)
    return np.minimum(codes, 255).astype(np.uint8)


def number_in(characters: Characters, columns: range | list[int]) -> Integers:
    """Read the digits in some columns as one integer for each row; 0 for no columns."""
    number = np.zeros(len(characters), np.int64)
    for column in columns:
        number *= 10
        number += characters[:, column] & 0x0F
    return number


def text_at(texts: Texts, index: int) -> str:
    """Return one text, shortened to suit a message."""
    text = texts[index]
    return (text.decode("utf-8", "replace") if isinstance(text, bytes) else str(text)).strip()[:60]
