"""Counts as ASCII text, to the nanosecond."""

import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Integers, spans
from attitude.time import calendar
from attitude.time.counts import SECOND
from attitude.time.scales import ELAPSED


def printed(nanoseconds: Integers, scale: str, *, day_of_year: bool = False) -> NDArray[np.bytes_]:
    """Return ISO dates with nine decimals, or decimal seconds on the ELAPSED scale."""
    flat = nanoseconds.reshape(-1)
    width = 21 if scale == ELAPSED else 27 if day_of_year else 29
    texts = np.empty(len(flat), f"S{width}")
    for span in spans(len(flat), 32_768):
        block = flat[span]
        texts[span] = _seconds(block) if scale == ELAPSED else _dates(block, scale, day_of_year)
    return texts.reshape(nanoseconds.shape)


def brief(nanoseconds: int, scale: str) -> str:
    """Return one time without its trailing zeros, for people to read."""
    return str(printed(np.array([nanoseconds]), scale)[0].decode().rstrip("0").rstrip("."))


def _dates(nanoseconds: Integers, scale: str, day_of_year: bool) -> NDArray[np.bytes_]:
    day, time_of_day = calendar.day_and_clock(nanoseconds, scale)
    year, month, day_of_month = calendar.date_of(day)
    if day_of_year:
        date = [(year, 4, "-"), (day - calendar.day_of(year, 1, 0), 3, "T")]
    else:
        date = [(year, 4, "-"), (month, 2, "-"), (day_of_month, 2, "T")]
    seconds, rest = np.divmod(time_of_day, SECOND)
    minutes = np.minimum(seconds // 60, 1439)
    time = [(minutes // 60, 2, ":"), (minutes % 60, 2, ":"), (seconds - 60 * minutes, 2, ".")]
    return _joined([*date, *time, (rest, 9, "")])


def _seconds(nanoseconds: Integers) -> NDArray[np.bytes_]:
    whole, rest = np.divmod(abs(nanoseconds), SECOND)
    tail = _joined([(whole % 10, 1, "."), (rest, 9, "")])
    head = np.char.lstrip(_joined([(whole // 10, 9, "")]), b"0")
    return np.char.add(np.char.add(np.where(nanoseconds < 0, b"-", b""), head), tail)


def _joined(fields: list[tuple[Integers, int, str]]) -> NDArray[np.bytes_]:
    """Write each field with a fixed number of digits, followed by its separator."""
    width = sum(digits + len(separator) for _, digits, separator in fields)
    characters = np.empty((len(fields[0][0]), width), np.uint8)
    column = 0
    for numbers, digits, separator in fields:
        remaining = numbers.astype(np.uint32)
        for place in reversed(range(digits)):
            higher = remaining // 10
            characters[:, column + place] = remaining - 10 * higher + ord("0")
            remaining = higher
        column += digits
        if separator:
            characters[:, column] = ord(separator)
            column += 1
    return characters.view(f"S{width}")[:, 0]
