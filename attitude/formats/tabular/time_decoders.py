"""From the cells of time columns to nanoseconds."""

import functools
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Integers, Mask
from attitude.advice import keyword
from attitude.errors import counted, warn
from attitude.formats.cleaning import GAP_FACTOR, Check
from attitude.formats.dating import warn_of_leap_days
from attitude.formats.tabular.columns import Evidence
from attitude.time import calendar, parsing
from attitude.time.counts import RANGE
from attitude.time.encodings import ONE, Decimals, TimeEncoding, relabelled
from attitude.time.templates import text_at

_FILL_VALUES = (0, -1, -99, -999, -9999, -99999)
_LARGE_DAYS, _LARGE_COUNT = 1e3, 1e6
"""A record whose times all lie above this did not start at its clock's zero."""
_MOST_STEPS_FROM_ZERO = 100
"""A zero is a real time if the first of the others is no more than this many usual steps on."""
_FEWEST_BITS = 8
"""No counter wraps sooner than a byte does."""
_MISSING = "the time, or a part of it, is missing."


@attrs.frozen
class InstantDecoder:
    """Times that the store has decoded already, as `Time.nanoseconds`."""

    scale: str
    evidence: Mapping[str, Evidence]

    def decode(self, cells: Sequence[NDArray[Any]]) -> tuple[Integers, Check]:
        return cells[0], (cells[0] == np.iinfo(np.int64).min, lambda _: _MISSING)


@attrs.frozen
class DateDecoder:
    """Times written as dates, in one cell or spread over several."""

    scale: str
    evidence: Mapping[str, Evidence]
    pattern: str | None
    ahead: int = 0
    """Nanoseconds by which the dates' own clock, such as a zone's, is ahead of `scale`."""

    def decode(self, cells: Sequence[NDArray[Any]]) -> tuple[Integers, Check]:
        # A zone's clock is counted like TAI's, without leap seconds, until it is shifted.
        scale = "TAI" if self.ahead else self.scale
        if len(cells) == 1 and cells[0].dtype.kind == "M":
            missing = np.isnat(cells[0])
            dates = np.where(missing, np.zeros((), cells[0].dtype), cells[0])
            nanoseconds = calendar.counts_of_datetimes(dates, scale)
            check: Check = missing, lambda _: _MISSING
        else:
            nanoseconds, check = self._parsed(cells, scale)
        if self.ahead:
            shifted = np.where(check[0], 0, nanoseconds) - self.ahead
            nanoseconds = relabelled(shifted, "TAI", self.scale)
        return nanoseconds, check

    def _parsed(self, cells: Sequence[NDArray[Any]], scale: str) -> tuple[Integers, Check]:
        parts = [part if part.dtype.kind == "S" else part.astype("S") for part in cells]
        texts = joined_by_blanks(parts)
        parsed = parsing.parse(texts, scale, self.pattern)
        bad = parsed.problems != 0

        def reason(row: int) -> str:
            if not texts[row]:
                return _MISSING
            told = parsing.explanation(texts, parsed, row, "the zone" if self.ahead else self.scale)
            if bad.all() and parsed.problems[row] == parsing.Problem.UNKNOWN_FORM:
                example = keyword("time_format", "%a %b %d %H:%M:%S %Y")
                return told + " Or give its layout, as in " + example + "."
            return told

        return parsed.nanoseconds, (bad | (texts == b""), reason)


def joined_by_blanks(parts: Sequence[NDArray[np.bytes_]]) -> NDArray[np.bytes_]:
    """Join the parts of dates. One that lacks a part is left empty, lest it pass for midnight."""
    texts = functools.reduce(lambda a, b: np.char.add(np.char.add(a, b" "), b), parts)
    if len(parts) > 1:
        texts[np.any([part == b"" for part in parts], axis=0)] = b""
    return texts


@attrs.frozen
class NumberDecoder:
    """Times written as numbers. Where there are several columns, they add up."""

    name: str
    evidence: Mapping[str, Evidence]
    encoding: TimeEncoding
    further_units: Sequence[int | Fraction | None]
    """Nanoseconds in each later column's unit; None for a fraction of the first column's."""
    doubts_leaps: bool = False
    """A unit of "seconds since" does not say whether leap seconds are counted."""
    may_hold_fills: bool = True
    ahead: int = 0
    """Nanoseconds by which the numbers' own scale is ahead; `encoding` allows for them."""
    doubts_unit: bool = False
    """The column seems to count something else than the unit in which it is read."""

    @property
    def scale(self) -> str:
        return self.encoding.scale or "UTC"

    def decode(self, cells: Sequence[NDArray[Any]]) -> tuple[Integers, Check]:
        first, *further = map(Decimals.of, cells)
        valid = first.valid & ~self._is_fill(first)
        fraction_only = np.ones_like(valid)
        parts = []
        for part, unit in zip(further, self.further_units, strict=True):
            valid &= part.valid
            if unit is None:
                fraction_only &= part.whole == 0
            parts.append((part, unit or self.encoding.unit))
        nanoseconds, in_range = self.encoding.decode_sum(first, *parts)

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
                    "column's name with one, such as _ms or _ns, or give its seconds as "
                    + keyword("tick")
                    + "."
                )
            return (
                f"{text!r}, read as {self.name}, is out of range: {RANGE}. Check "
                + keyword("time_format")
                + "; if a constant was subtracted, give it as "
                + keyword("epoch")
                + ", such as "
                + keyword("epoch", 2457000)
                + "."
            )

        return nanoseconds, (~(valid & fraction_only & in_range), reason)

    def _is_fill(self, numbers: Decimals) -> Mask:
        """Among large times, 0 and -999 stand for none, unless the steps lead up from them."""
        whole, fraction, valid = numbers
        suspect: Mask = valid & (fraction == 0) & np.isin(whole, _FILL_VALUES) & self.may_hold_fills
        if not suspect.any():
            return suspect
        others = np.unique((whole + fraction / ONE)[valid & ~suspect])
        large = _LARGE_DAYS if self.name.endswith(("jd", "datenum")) else _LARGE_COUNT
        if not others.size or others[0] <= large:
            return np.zeros_like(suspect)
        if others.size == 1:
            leads_up = self.name.startswith("elapsed")
        else:
            leads_up = others[0] <= _MOST_STEPS_FROM_ZERO * np.median(np.diff(others))
        return suspect & (whole != 0) if leads_up else suspect

    def unwrapped(self, nanoseconds: Integers) -> Integers:
        """Continue a counter that wraps at a power of two, be it signed or not."""
        steps = np.diff(nanoseconds)
        if self.further_units or not (falls := steps < 0).any() or falls.all():
            return nanoseconds
        zero = min(self.encoding.origin, int(nanoseconds.min()))
        bits = round((int(nanoseconds.max()) - zero) / self.encoding.unit).bit_length()
        period = self.encoding.unit * 2**bits
        across = steps[falls] + float(period)
        usual = np.median(steps[~falls])
        if bits < _FEWEST_BITS or not ((across > 0) & (across <= GAP_FACTOR * usual)).all():
            if -steps.min() > np.ptp(nanoseconds) / 2:
                warn(
                    "the counter starts again, and the time lost is unknown, so the later rows "
                    "may be dated before the earlier. If it was reset, read each part alone."
                )
            return nanoseconds
        wraps = np.cumsum(np.append(0, falls))
        warn(f"the counter was continued past {counted(int(wraps[-1]), 'wrap')} at {2**bits:,}.")
        added = wraps * int(period) + np.rint(wraps * float(period % 1)).astype(np.int64)
        return np.asarray(nanoseconds + added)

    def warn_of_leaps(self, nanoseconds: Integers) -> None:
        # A day and its seconds leave no doubt; only a fraction of a day does.
        if self.name in ("jd", "mjd") and not any(self.further_units):
            erfa = keyword("time_format", f"erfa_{self.name}")
            warn_of_leap_days(self.encoding, nanoseconds, "If one wrote them, give " + erfa + ".")
        if self.doubts_leaps and (leaps := self.encoding.leaps_skipped(int(nanoseconds[-1]))):
            warn(
                f"the times count from a date {leaps} leap second(s) away, and were read as the CF "
                "conventions do, with 86,400 s in every day. If they count leap seconds too, give "
                + keyword("time_format", "elapsed")
                + "."
            )


TimeDecoder = InstantDecoder | DateDecoder | NumberDecoder
