"""Numbers and dates in text kernels, to the same last bit as in SPICE.

SPICE does not round a number correctly. A clock's last bit is 0.1 microsecond, which decides
whether SPICE finds a record at its own time, so its arithmetic is followed here.
"""

import contextlib
import datetime
import math
import re

from attitude.formats.ck import toolkit
from attitude.time.parsing import MONTHS

_NUMBER = re.compile(r"([+-]?)(?=\.?\d)(\d*)\.?(\d*)(?:[eEdD]([+-]?\d{1,3}))?", re.ASCII)
_DIGITS = 16
"""SPICE keeps this many of the whole part, and as many of the fraction."""
_DATE = re.compile(
    r"(?:(?P<year>\d{4})-(?P<month>\d\d?|[a-z]{3})-(?P<day>\d\d?)"
    r"|(?P<day_first>\d\d?)-(?P<name>[a-z]{3})-(?P<year_last>\d{4}))"
    r"(?:[-/t](?P<hour>\d\d?):(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?",
    re.ASCII | re.IGNORECASE,
)
_MONTHS = [name[:3].lower() for name in MONTHS]
_J2000 = datetime.datetime(2000, 1, 1, 12)


def number(text: str) -> float | None:
    if not (match := _NUMBER.fullmatch(text)):
        return None
    whole, fraction, exponent = match[2].lstrip("0"), match[3], int(match[4] or 0)
    if not whole:
        digits = fraction.lstrip("0")
        value = _integer(digits) + (digits[_DIGITS : _DIGITS + 1] >= "5")
        exponent -= len(fraction) - len(digits[_DIGITS:])
    else:
        dropped, fraction = whole[_DIGITS:], fraction[: _DIGITS - 1]
        value = _integer(whole) + (dropped[:1] > "5")
        value += _integer(fraction) / 10 ** len(fraction) * 0.1 ** len(dropped)
        exponent += len(dropped)
    tens, rest = divmod(abs(exponent), 10)
    for power in [1e10] * tens + [10**rest]:
        value = value * power if exponent > 0 else value / power
    return None if math.isinf(value) else -value if match[1] == "-" else value


def _integer(digits: str) -> float:
    """All but the last digit that is kept make a number that a float holds exactly."""
    exact, last = float(digits[: _DIGITS - 1] or 0), digits[_DIGITS - 1 : _DIGITS]
    return 10 * exact + int(last) if last else exact


def date(text: str) -> float | None:
    """Seconds past J2000, in days of 86,400 s. Forms that kernels seldom use are left to SPICE."""
    if match := _DATE.fullmatch(text):
        month = (match["month"] or match["name"]).lower()
        with contextlib.suppress(ValueError):
            minute = datetime.datetime(
                int(match["year"] or match["year_last"]),
                int(month) if month.isdigit() else _MONTHS.index(month) + 1,
                int(match["day"] or match["day_first"]),
                int(match["hour"] or 0),
                int(match["minute"] or 0),
            )
            return (minute - _J2000).total_seconds() + (number(match["second"] or "") or 0.0)
    return toolkit.parsed_date(text) if re.fullmatch(r"[-\w/:.]{6,60}", text, re.ASCII) else None
