"""From the cells of time columns to counts of nanoseconds."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Integers, Mask
from attitude.errors import warn
from attitude.time import calendar, parsing
from attitude.time.counts import MAX_SECONDS, RANGE, SECOND
from attitude.time.decimals import FRACTION_DIGITS, parse_decimals
from attitude.time.templates import text_at

_ONE = 10**FRACTION_DIGITS
_FILLS = (0, -1, -99, -999, -9999, -99999)


class Timed(NamedTuple):
    counts: Integers
    bad: Mask
    reason: Callable[[int], str]
    """What is wrong in a row that is bad."""


@attrs.frozen
class Dates:
    """Times written as dates, in one cell or spread over several."""

    scale: str
    pattern: str | None
    ahead: int = 0
    """Nanoseconds by which the dates' zone is ahead of UTC."""

    def read(self, cells: Sequence[NDArray[Any]]) -> Timed:
        parts = [part if part.dtype.kind == "S" else part.astype("S") for part in cells]
        texts = functools.reduce(lambda a, b: np.char.add(np.char.add(a, b" "), b), parts)
        # A zone's clock is counted like TAI's, without leap seconds, until it is shifted.
        parsed = parsing.parse(texts, "TAI" if self.ahead else self.scale, self.pattern)
        bad = parsed.problems != 0
        # A date without its clock would pass for midnight.
        lacking = np.any([part == b"" for part in parts], axis=0)

        def reason(row: int) -> str:
            if lacking[row]:
                return "the time, or a part of it, is missing."
            told = parsing.explanation(texts, parsed, row, "the zone" if self.ahead else self.scale)
            if bad.all() and parsed.problems[row] == parsing.Problem.UNKNOWN_FORM:
                told += " Or give its layout, as in time_format='%a %b %d %H:%M:%S %Y'."
            return told

        counts = parsed.counts
        if self.ahead:
            counts = relabelled(np.where(bad, 0, counts) - self.ahead, "TAI", "UTC")
        return Timed(counts, bad | lacking, reason)


@attrs.frozen
class Numbers:
    """Times written as numbers. Where there are several columns, they add up."""

    scale: str
    name: str
    units: list[int | None]
    """Nanoseconds in each column's unit; None for a fraction of the first column's."""
    origin: int
    offset: tuple[int, int]
    """A whole part and a fraction to add to the first column."""
    skips_leaps: bool
    doubts_leaps: bool = False
    may_hold_fills: bool = True

    def read(self, cells: Sequence[NDArray[Any]]) -> Timed:
        counts = np.full(len(cells[0]), self.origin)
        seconds = counts / SECOND
        valid, fraction_only = np.ones((2, len(counts)), np.bool_)
        for position, (part, stated) in enumerate(zip(cells, self.units, strict=True)):
            whole, fraction, is_number = _decimals(part)
            valid &= is_number
            if position == 0:
                valid &= ~self._is_fill(whole, fraction, is_number)
                whole, fraction = whole + self.offset[0], fraction + self.offset[1]
            if stated is None:
                fraction_only &= whole == 0
            unit = stated or self.units[0] or SECOND
            rest = np.rint(fraction * (unit / _ONE)).astype(np.int64)
            # Rows that wrap round here are out of range, and are refused below.
            counts += whole * unit + rest
            seconds += whole * (unit / SECOND) + rest / SECOND
        in_range = abs(seconds) < MAX_SECONDS - 100
        bad = ~(valid & fraction_only & in_range)
        counts[bad] = 0
        if self.skips_leaps:
            counts = relabelled(counts, "TAI", self.scale)

        def reason(row: int) -> str:
            text = " ".join(text_at(part, row) for part in cells)
            if "~" in text:
                return "the time is too long, or has a mark that may part thousands. Remove those."
            if not text.strip():
                return "the time is missing, or is marked as a fill value."
            if not valid[row]:
                return f"the time {text!r} is a fill value, or is not a number as {self.name} is."
            if not fraction_only[row]:
                return (
                    f"in the time {text!r}, the unit of the second part is unknown. End its "
                    "column's name with one, such as _ms or _ns, or give only the first as time=."
                )
            return (
                f"{text!r}, read as {self.name}, is out of range: {RANGE}. Check time_format=; "
                "if a constant was subtracted, give it as epoch=, such as epoch=2457000."
            )

        return Timed(counts, bad, reason)

    def _is_fill(self, whole: Integers, fraction: Integers, valid: Mask) -> Mask:
        """Among large times, 0 and -999 stand for none, unless the steps lead up from them."""
        suspect: Mask = valid & (fraction == 0) & np.isin(whole, _FILLS) & self.may_hold_fills
        if not suspect.any():
            return suspect
        others = np.unique((whole + fraction / _ONE)[valid & ~suspect])
        if not others.size or others[0] <= (1e3 if self.name in ("jd", "mjd") else 1e6):
            return np.zeros_like(suspect)
        if others.size == 1:
            leads_up = self.name.startswith("elapsed")
        else:
            leads_up = others[0] <= 100 * np.median(np.diff(others))
        return suspect & (whole != 0) if leads_up else suspect

    def warn_of_leaps(self, last: int) -> None:
        """A unit of "seconds since" does not say whether leap seconds are counted."""
        if self.doubts_leaps and self.scale == "UTC":
            origin = relabelled(np.array(self.origin), "TAI", "UTC")
            leaps = last - int(relabelled(np.array(last), "UTC", "TAI")) - (origin - self.origin)
            if leaps:
                warn(
                    f"the times count from a date {abs(int(leaps)) // SECOND} leap second(s) away, "
                    "and were read as the CF conventions do, with 86,400 s in every day. If they "
                    "count leap seconds too, give time_format='elapsed'."
                )


Clock = Dates | Numbers


def relabelled(counts: Integers, old: str, new: str) -> Integers:
    """Return the counts at which another scale shows the same date and clock."""
    return calendar.count_of(*calendar.day_and_clock(counts, old), new)


def _decimals(cells: NDArray[Any]) -> tuple[Integers, Integers, Mask]:
    """Split texts or numbers as `parse_decimals` does."""
    if cells.dtype.kind == "S":
        return parse_decimals(cells)
    valid = abs(cells.astype(np.float64)) < 9.2e18
    numbers = np.where(valid, cells, 0)
    whole = numbers.astype(np.int64)
    if cells.dtype.kind != "f":
        return whole, np.zeros_like(whole), valid
    return whole, ((numbers.astype(np.float64) - whole) * _ONE).astype(np.int64), valid
