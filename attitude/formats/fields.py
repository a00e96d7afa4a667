"""Numbers and times from a file's fields, where a bad one spoils its row and not the whole file."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from attitude._math.blocks import Floats, Mask, spans
from attitude.formats.numbers import parse_floats
from attitude.time import Time, parsing
from attitude.time.counts import MAX_SECONDS, as_seconds
from attitude.time.instant import wrap_time
from attitude.time.scales import checked_scale

_LONGEST_WORD = 96
"""In bytes. No number or time is longer."""
_BLOCK_ROWS = 1 << 14
"""Enough that NumPy's overhead is small, and few enough that a block's words take little room."""


def parse_numbers(texts: Sequence[str], width: int) -> Floats:
    """Read `width` numbers, with blanks between, from each text. What is not a number gives NaN.

    So does the whole of a text that holds more or fewer. `Samples` takes such a row as bad.

    >>> parse_numbers(["1 2.5D1", "3 oops", "4"], 2).tolist()
    [[1.0, 25.0], [3.0, nan], [nan, nan]]
    """
    numbers, spoilt = np.empty((len(texts), width)), ["~"] * width
    for span in spans(len(texts), _BLOCK_ROWS):
        rows = (text.split(None, width) for text in texts[span])
        words = [word for row in rows for word in (row if len(row) == width else spoilt)]
        numbers[span] = parse_floats(_as_bytes(words)).reshape(-1, width)
    return numbers


def parse_dates(texts: Sequence[str], scale: str) -> tuple[Time, dict[str, Mask]]:
    """Read dates on a scale. Return them and, as `Samples` takes for `invalid`, the bad ones.

    >>> times, invalid = parse_dates(["2024-03-01T12:00:00", "soon"], "GPS")
    >>> print(times[0], *invalid.values())
    2024-03-01T12:00:00 GPS [False  True]
    """
    cells, scale = _as_bytes(texts), checked_scale(scale)
    parsed = parsing.parse(cells, scale)
    bad = parsed.problems != 0
    invalid = (
        {parsing.explanation(cells, parsed, int(bad.argmax()), scale): bad} if bad.any() else {}
    )
    return wrap_time(np.where(bad, 0, parsed.nanoseconds), scale), invalid


def count_seconds(seconds: ArrayLike, zero: Time) -> tuple[Time, dict[str, Mask]]:
    """Count seconds from `zero`. Return the times and, as `parse_dates` does, the bad ones.

    >>> times, invalid = count_seconds([60, np.nan], Time("2024-03-01", "TT"))
    >>> print(times[0], *invalid.values())
    2024-03-01T00:01:00 TT [False  True]
    """
    counts = np.asarray(seconds, np.float64)
    bad = ~(np.maximum(abs(counts), abs(counts + as_seconds(zero.nanoseconds))) < MAX_SECONDS - 1)
    return zero + np.where(bad, 0, counts), {"the time is not a number, or is out of range.": bad}


def _as_bytes(texts: Sequence[str]) -> NDArray[np.bytes_]:
    return np.array([t if len(t) <= _LONGEST_WORD and t.isascii() else "~" for t in texts], "S")
