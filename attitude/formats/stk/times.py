"""STK's ways of giving the time of a row."""

from typing import NamedTuple

import numpy as np

from attitude._math.blocks import Integers, Mask
from attitude._units import nanoseconds_in
from attitude.advice import keyword
from attitude.errors import AttitudeError, suggestion
from attitude.formats.cleaning import Check
from attitude.formats.dating import warn_of_leap_days
from attitude.formats.rows import checked_dates
from attitude.formats.stk.header import Header
from attitude.time import Time, calendar
from attitude.time.counts import DAY
from attitude.time.encodings import ENCODINGS, Decimals, TimeEncoding
from attitude.time.instant import TimeLike, as_time, wrap_time
from attitude.time.scales import CONVERTIBLE, checked_scale
from attitude.time.templates import Texts, text_at

_SINCE_EPOCH = ("EpSec", "EpMin", "EpHr", "EpDay")
_SCALE_OF_DATES = {"UTCG": "UTC", "TAIG": "TAI", "GPSG": "GPS", "TDTG": "TT", "TDBG": "TDB"}
_JULIAN_DATES = {
    "JDate": ENCODINGS["jd"].on("UTC"),
    "JED": ENCODINGS["jd"].on("TT"),
    "JDTDB": ENCODINGS["jd"].on("TDB"),
    "ModJDate": ENCODINGS["mjd"].on("UTC"),
}
_ISO = ("ISO-YMD", "ISO-YD")
_FORMATS = (*_SINCE_EPOCH, *_SCALE_OF_DATES, *_ISO, *_JULIAN_DATES, "YYDDD")
_FIRST_TWO_DIGIT_YEAR = 1957
_DAYS_FROM_2000 = TimeEncoding(DAY, -DAY // 2, "UTC", skips_leaps=True)


class TimeFormat(NamedTuple):
    """How the first words of a row become a time."""

    format: str
    epoch: Time | None

    @property
    def words(self) -> int:
        return 4 if self.format in _SCALE_OF_DATES else 1

    def times(self, texts: Texts) -> tuple[Time, Check]:
        """Return the times, and which texts are none."""
        if self.format in _SCALE_OF_DATES or self.format in _ISO:
            codes, scale = texts.view(np.uint8), _SCALE_OF_DATES.get(self.format, "UTC")
            texts = np.where(codes == ord("\t"), np.uint8(ord(" ")), codes).view(texts.dtype)
            nanoseconds, check = checked_dates(texts, scale)
            return wrap_time(nanoseconds, scale), check
        if self.format == "YYDDD":
            scale, (nanoseconds, valid) = "UTC", _year_and_day(texts)
        else:
            encoding = self._encoding()
            scale, (nanoseconds, valid) = str(encoding.scale), encoding.decode(texts)
        if self.format in _JULIAN_DATES:
            # A negative day is a fill value, not a date before 1858.
            valid &= ~np.char.startswith(texts, b"-")
            advice = "To leave no doubt, export the file with the TimeFormat UTCG."
            warn_of_leap_days(self._encoding(), nanoseconds[valid], advice)
        return wrap_time(nanoseconds, scale), (
            ~valid,
            lambda row: (
                f"{text_at(texts, row)!r} is not a time in {self.format}. Fix it, or give the "
                "right TimeFormat."
            ),
        )

    def _encoding(self) -> TimeEncoding:
        if (unit := nanoseconds_in(self.format)) is None:
            return _JULIAN_DATES[self.format]
        return TimeEncoding(unit) if self.epoch is None else TimeEncoding(unit).since(self.epoch)


def time_format_of(header: Header, epoch: TimeLike | None) -> TimeFormat:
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
    if epoch is not None and (text is not None or name not in _SINCE_EPOCH):
        raise AttitudeError("the file dates its own rows. Leave out " + keyword("epoch") + ".")
    if text is None or name not in _SINCE_EPOCH:
        return TimeFormat(name, None if epoch is None else as_time(epoch))
    # We write a scale that has no relation to UTC as its own clock reading.
    scale = checked_scale(header.notes.text("time_scale") or "UTC")
    with header.reading("ScenarioEpoch"):
        return TimeFormat(name, Time(text.strip('"'), "UTC" if scale in CONVERTIBLE else scale))


def _year_and_day(texts: Texts) -> tuple[Integers, Mask]:
    """Read YYDDD.ddd: the year's last two digits, then the day of the year with its fraction."""
    whole, fraction, valid = Decimals.of(texts)
    valid &= (whole >= 0) & (whole < 100_000)
    two_digits, day_in_year = np.divmod(np.where(valid, whole, 1), 1000)
    year = _FIRST_TWO_DIGIT_YEAR + (two_digits - _FIRST_TWO_DIGIT_YEAR) % 100
    day = calendar.day_of(year, 1, day_in_year)
    valid &= (day_in_year > 0) & (day < calendar.day_of(year + 1, 1, 1))
    return _DAYS_FROM_2000.decode_sum(Decimals(day, fraction, valid))
