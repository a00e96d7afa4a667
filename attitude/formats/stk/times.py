"""STK's ways of giving the time of a row."""

from typing import NamedTuple

import numpy as np

from attitude._math.blocks import Integers, Mask
from attitude.errors import AttitudeError, TimeError, suggestion
from attitude.formats.stk.header import Header
from attitude.time import Time, calendar
from attitude.time.counts import DAY, MAX_SECONDS, SECOND
from attitude.time.decimals import FRACTION_DIGITS, parse_decimals, parse_seconds
from attitude.time.instant import TimeLike
from attitude.time.scales import CONVERTIBLE, ELAPSED, checked_scale
from attitude.time.templates import Texts, text_at

_SECONDS_IN_UNIT = {"EpSec": 1, "EpMin": 60, "EpHr": 3600, "EpDay": 86_400}
_SCALE_OF_DATES = {"UTCG": "UTC", "TAIG": "TAI", "GPSG": "GPS", "TDTG": "TT", "TDBG": "TDB"}
_DAY_COUNTS = {
    # The scale, and the count at 2000-01-01T00:00:00 in half days.
    "JDate": ("UTC", 4_903_089),
    "JED": ("TT", 4_903_089),
    "ModJDate": ("UTC", 103_088),
}
_ISO = ("ISO-YMD", "ISO-YD")
_FORMATS = (*_SECONDS_IN_UNIT, *_SCALE_OF_DATES, *_ISO, *_DAY_COUNTS, "YYDDD")
_FIRST_TWO_DIGIT_YEAR = 1957


class Clock(NamedTuple):
    """How the first words of a row become a time."""

    format: str
    epoch: Time | None

    @property
    def words(self) -> int:
        return 4 if self.format in _SCALE_OF_DATES else 1

    def times(self, texts: Texts) -> Time:
        """Raises `TimeError` with the index of the first text that is no time."""
        if self.format in _SCALE_OF_DATES or self.format in _ISO:
            codes = texts.view(np.uint8)
            texts = np.where(codes == ord("\t"), np.uint8(ord(" ")), codes).view(texts.dtype)
            return Time(texts, _SCALE_OF_DATES.get(self.format, "UTC"))
        if self.format in _SECONDS_IN_UNIT:
            offsets, valid = _nanoseconds(texts, _SECONDS_IN_UNIT[self.format])
            self._require(valid, texts)
            return (self.epoch or Time._of(0, ELAPSED)) + offsets.view("m8[ns]")
        whole, fraction, valid = parse_decimals(texts)
        valid &= (whole >= 0) & (fraction >= 0) & (whole < 10**7)
        clock = _part_of(fraction, DAY)
        if self.format == "YYDDD":
            scale, (day, exists) = "UTC", _day_of_year(np.where(valid, whole, 1))
            valid &= exists
        else:
            scale, origin = _DAY_COUNTS[self.format]
            carried, clock = np.divmod(clock - origin % 2 * (DAY // 2), DAY)
            day = whole - origin // 2 + carried
        self._require(valid & (abs(day) < MAX_SECONDS // 86_400 - 1), texts)
        return Time._of(calendar.count_of(day, clock, scale), scale)

    def _require(self, valid: Mask, texts: Texts) -> None:
        if not valid.all():
            index = int(valid.argmin())
            raise TimeError(
                f"{text_at(texts, index)!r} is not a time in {self.format}. Mend it, or give the "
                "right TimeFormat.",
                index=index,
            )


def clock_of(header: Header, epoch: TimeLike | None) -> Clock:
    """Read TimeFormat and ScenarioEpoch. `epoch` stands in for the latter where it is missing."""
    stated = header.get("TimeFormat") or "EpSec"
    with header.reading("TimeFormat"):
        name = next((name for name in _FORMATS if name.lower() == stated.lower()), None)
        if name is None:
            raise AttitudeError(
                f"{stated[:40]!r} is not read.{suggestion(stated, _FORMATS)} Export the file with "
                f"one of {', '.join(_FORMATS)}."
            )
    text = header.get("ScenarioEpoch")
    if epoch is not None and (text is not None or name not in _SECONDS_IN_UNIT):
        raise AttitudeError("the file dates its own rows. Leave out epoch=.")
    if text is None or name not in _SECONDS_IN_UNIT:
        return Clock(name, None if epoch is None else Time(epoch))
    # We write a scale that has no relation to UTC as its own clock reading.
    scale = checked_scale(header.notes.text("time_scale") or "UTC")
    with header.reading("ScenarioEpoch"):
        return Clock(name, Time(text.strip('"'), "UTC" if scale in CONVERTIBLE else scale))


def _nanoseconds(texts: Texts, unit: int) -> tuple[Integers, Mask]:
    if unit == 1:
        return parse_seconds(texts)
    whole, fraction, valid = parse_decimals(texts)
    valid &= abs(whole) < MAX_SECONDS // unit
    return np.where(valid, whole, 0) * (unit * SECOND) + _part_of(fraction, unit * SECOND), valid


def _part_of(fraction: Integers, nanoseconds: int) -> Integers:
    part: Integers = np.rint(fraction * (nanoseconds / 10**FRACTION_DIGITS)).astype(np.int64)
    return part


def _day_of_year(yyddd: Integers) -> tuple[Integers, Mask]:
    two_digits, day_in_year = np.divmod(yyddd, 1000)
    year = _FIRST_TWO_DIGIT_YEAR + (two_digits - _FIRST_TWO_DIGIT_YEAR) % 100
    day = calendar.day_of(year, 1, day_in_year)
    return day, (two_digits < 100) & (day_in_year > 0) & (day < calendar.day_of(year + 1, 1, 1))
