"""Settling how times are read, from `time_format`, `time_scale`, `epoch` and the header."""

import math
import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from attitude._units import WEEK, nanoseconds_in
from attitude.advice import keyword
from attitude.errors import TimeError, suggestion, warn
from attitude.formats.tabular import detection, looks, zones
from attitude.formats.tabular.columns import Column, Evidence, Kind, listed
from attitude.formats.tabular.options import Options, nanoseconds_of
from attitude.formats.tabular.time_decoders import (
    DateDecoder,
    InstantDecoder,
    NumberDecoder,
    TimeDecoder,
)
from attitude.formats.tabular.units import is_part_of_period, time_unit
from attitude.time import Time, parsing
from attitude.time.counts import DAY, SECOND
from attitude.time.decimals import parse_decimals
from attitude.time.encodings import ENCODINGS, TimeEncoding
from attitude.time.instant import on_scale
from attitude.time.scales import ELAPSED

_CHOICES = (
    f"{', '.join(ENCODINGS)}, a text such as 'seconds since 2000-01-01', or a pattern such as "
    "'%d/%m/%Y %H:%M:%S'"
)
_SINCE = re.compile(r"\b(\w+) (?:since|from) (.+)", re.I)
_NOT_SECONDS = re.compile(r"(year|yr)s?", re.I)
_FORMAT_WORDS = {word: word for word in ("jd", "mjd", "datenum", "et", "unix", "elapsed")} | {
    "posix": "unix"
}
_FILLER_WORDS = {"time", "timestamp", "t", "date", "utc", "tai", "tt", "tdb"}
_LIKELY = {
    **{
        name: (looks.YEARS_OF_SECONDS * SECOND / way.unit, 5e9 * SECOND / way.unit)
        for name, way in ENCODINGS.items()
        if name.startswith(("unix", "gps"))
    },
    **dict.fromkeys(("jd", "erfa_jd"), (2_436_000, 2_500_000)),
    **dict.fromkeys(("mjd", "erfa_mjd"), (36_000, 100_000)),
    "gmat_mjd": (6_000, 70_000),
    "datenum": (714_000, 780_000),
}
"""The counts from about the first satellite, or three years after their zero, to about 2130."""
_GMAT_DAYS_BELOW = 40_000
"""As GMAT counts, the year 2050; as a standard MJD, 1968."""
_MOST_WEEKS = 8192
"""GPS broadcasts its week in 13 bits; older messages have 10, which wrapped in 1999 and 2019."""
_FORMAT, _SCALE, _EPOCH = map(keyword, ("time_format", "time_scale", "epoch"))
ROW_NUMBER = Column(-1)
"""Stands in for the time column where the option `step` is given."""


class _NumberFormat(NamedTuple):
    name: str
    encoding: TimeEncoding
    since: str | None = None
    """The date of zero, where it is given as text and so is not yet on a scale."""


def pattern_of(options: Options) -> str | None:
    """Return `time_format` if it is a strptime pattern."""
    if options.time_format is None or "%" not in str(options.time_format):
        return None
    parsing.form_of_pattern(options.time_format)
    return options.time_format


def expects_numbers(options: Options) -> bool:
    """Tell whether the options say that times are numbers."""
    if options.time_format is None:
        counting = (options.epoch, options.step, options.tick)
        return any(o is not None for o in counting) or str(options.time_scale).upper() == ELAPSED
    return pattern_of(options) is None and format_name(options) != "iso"


def dated_range(options: Options) -> tuple[float, float]:
    """Return between which numbers real times lie; both are infinite if that is not known."""
    is_plain = options.epoch is None and options.tick is None
    return _LIKELY.get(format_name(options) if is_plain else "", (math.inf, math.inf))


def decoder_of(columns: Sequence[Column], options: Options, file_scale: str | None) -> TimeDecoder:
    """Settle how to read some time columns; `file_scale` is one stated outside them.

    Raises `TimeError` where more must be said.
    """
    given = options.time_scale
    in_zone = zones.ahead_of_utc(given) is not None
    scale = given if given in (None, file_scale) or in_zone else zones.known_scale(str(given))
    if not columns:
        if format_name(options) not in ("", "elapsed"):
            raise TimeError(keyword("step") + " gives elapsed times. Leave " + _FORMAT + " out.")
        columns = [ROW_NUMBER]
    if own := columns[0].time_scale:
        if options.tick is not None:
            raise TimeError(f"{columns[0]} holds whole times. Leave " + keyword("tick") + " out.")
        if len(columns) > 1 or options.time_format is not None or scale not in (None, own):
            raise TimeError(
                f"{columns[0]} holds whole times, on {own}. Give it alone, and no "
                + _FORMAT
                + " or "
                + _SCALE
                + "."
            )
        return InstantDecoder(own, dict.fromkeys(("time_format", "time_scale"), Evidence.STATED))
    pattern = pattern_of(options)
    text = " ".join(column.typical for column in columns)
    numeric = all(column.kind is Kind.NUMBER for column in columns) and not parsing.is_date(text)
    if options.tick is not None and (pattern or columns[0].kind is Kind.TIME):
        raise TimeError("dates have no " + keyword("tick") + ". Leave that option out.")
    if expects_numbers(options) or (numeric and options.time_format is None):
        if in_zone:
            raise TimeError(
                f"only dates are in a zone such as {given}. Put an offset in " + _EPOCH + "."
            )
        return _number_decoder(columns, options, scale, file_scale)
    if options.epoch is not None or scale == ELAPSED:
        raise TimeError("dates have no " + _EPOCH + ", and are not ELAPSED. Leave that option out.")
    stated = parsing.stated_scale(text, pattern)
    if stated is None and parsing.has_offset(text, pattern):
        stated = "UTC"
    stated = stated or zones.stated_for(columns, file_scale)
    scale = zones.settled_scale(scale, stated)
    why = {"time_format": Evidence.VALUES, "time_scale": _stated_if(stated)}
    if scale == zones.A1:
        return DateDecoder("TAI", why, pattern, zones.A1_AHEAD_OF_TAI)
    ahead = zones.ahead_of_utc(scale)
    return DateDecoder(scale if ahead is None else "UTC", why, pattern, ahead or 0)


def _stated_if(found: object) -> Evidence:
    return Evidence.STATED if found else Evidence.DEFAULT


def format_name(options: Options) -> str:
    return str(options.time_format or "").strip().lower().replace("-", "_")


def _since(text: str, name: str, *, skips_leaps: bool = True) -> _NumberFormat | None:
    match = _SINCE.search(text)
    unit = match and nanoseconds_in(match[1])
    if not (match and unit and parsing.is_date(match[2])):
        return None
    return _NumberFormat(name, TimeEncoding(unit, scale=None, skips_leaps=skips_leaps), match[2])


def _number_format(columns: Sequence[Column], options: Options) -> tuple[_NumberFormat, Evidence]:
    """Return the way of counting that the options, or else the header, name."""
    name, first = format_name(options), columns[0]
    if found := _since(str(options.time_format), str(options.time_format)):
        return found, Evidence.GIVEN
    if name and name not in ENCODINGS:
        raise TimeError(
            keyword("time_format", options.time_format)
            + f" is not known.{suggestion(name, ENCODINGS)} It is one of {_CHOICES}."
        )
    for text in (first.unit, first.name) if name in ("", "elapsed") else ():
        if found := _since(text, "seconds since a date", skips_leaps=not name):
            return found, Evidence.STATED
    if _is_gmat_days(first, name, options):
        name = "gmat_mjd"
    named = _format_in_name(first)
    agrees = named in ("", "elapsed") or name.removeprefix("erfa_").startswith(
        (named, "elapsed", "gmat")
    )
    if name and not agrees and options.epoch is None:
        warn(f"{first} was read as " + keyword("time_format", name) + f", not as {named}.")
    name = name or named
    if name:
        return _NumberFormat(name, ENCODINGS[name]), Evidence.NAMES
    if expects_numbers(options):
        return _NumberFormat("elapsed", ENCODINGS["elapsed"]), Evidence.DEFAULT
    counter = " For a counter, give the seconds in one count as " + keyword("tick") + "."
    unit = f" in {first.unit!r}" if first.unit else ""
    raise TimeError(
        f"the times in {listed(columns)} are numbers{unit}, such as {first.typical}. Say what they "
        "count with "
        + _FORMAT
        + f": {_CHOICES}. With elapsed, "
        + _EPOCH
        + " may date the zero."
        + (counter if detection.is_counter_name(first) or looks.counts_by_one(first) else "")
    )


def _format_in_name(column: Column) -> str:
    """Return the format that is the one telling word of a name, as in "Sat.ElapsedSecs"."""
    last = Column(0, column.name.rpartition(".")[2])
    for words in (column.words, last.words):
        telling = [w for w in [*words, column.unit.lower()] if w and w not in _FILLER_WORDS]
        telling = [word for word in telling if not nanoseconds_in(word)]
        if len(telling) == 1:
            return _FORMAT_WORDS.get(telling[0], "")
    return ""


def _is_gmat_days(column: Column, name: str, options: Options) -> bool:
    """GMAT's ModJulian counts from JD 2430000, which is 82 years after the standard's zero."""
    if options.epoch is not None or name not in ("", "mjd"):
        return False
    if not re.search("modjulian|a1mjd", "".join(column.words)):
        return False
    is_gmat = looks.median(column) < _GMAT_DAYS_BELOW
    if name:
        read_as, other = ("gmat_mjd", "mjd") if is_gmat else ("mjd", "gmat_mjd")
        warn(
            f"{column} is named as GMAT's days from JD 2430000. It was read as "
            + keyword("time_format", read_as)
            + f", since {column.typical} is no likely date as {other}."
        )
    return is_gmat


def _units(
    columns: Sequence[Column], name: str, usual: int, options: Options
) -> list[int | Fraction | None]:
    """Return the nanoseconds in each column's unit; None for a fraction of the first one's."""
    first = columns[0]
    if options.step is not None:
        return [nanoseconds_of(options.step, "step")]
    unit, *further = map(time_unit, columns)
    if unit not in (None, usual) and name not in ("elapsed", "unix", "gps", "et"):
        if nanoseconds_in(first.unit):
            raise TimeError(f"{first} is in {first.unit}, which {name} is not.")
        if usual != DAY:
            warn(f"{first} was read as {name}, though its name gives another unit.")
        unit = None
    if _NOT_SECONDS.fullmatch(first.unit):
        warn(f"{first} is in {first.unit}, but was read as {name}. Check " + _FORMAT + ".")
    if unit is None and len(columns) == 2 and _are_week_and_seconds(columns, name, options):
        unit = WEEK
    if unit is None and name == "elapsed" and detection.is_in_days(first):
        unit = DAY
    is_week = unit == WEEK and name == "gps"
    if further == [None] and (unit or usual) >= DAY and (is_week or is_part_of_period(columns[1])):
        further = [SECOND]
    units: list[int | Fraction | None] = [unit or usual, *further]
    if options.tick is not None:
        units[-1] = nanoseconds_of(options.tick, "tick")
        if (len(units) == 1 and usual != SECOND) or time_unit(columns[-1]) not in (None, units[-1]):
            warn(f"{columns[-1]} was read in units of " + keyword("tick") + ", not in its own.")
    return units


def _are_week_and_seconds(columns: Sequence[Column], name: str, options: Options) -> bool:
    """Whole GPS seconds this few would lie in the first hours of 1980."""
    is_gps = name == "gps" and options.epoch is None and options.tick is None
    return is_gps and looks.is_whole(columns[0]) and looks.median(columns[0]) < _MOST_WEEKS


def _warn_of_unlikely_dates(columns: Sequence[Column], name: str, unit: int | Fraction) -> None:
    first, count = columns[0], looks.median(columns[0])
    week = "name both columns, as in " + keyword("time", "week,tow")
    if name == "gps" and unit == WEEK and count < _MOST_WEEKS // 8:
        problem = "a week before 1999. If its number has wrapped, add 1024 or 2048 with " + _EPOCH
    elif name == "gps" and len(columns) == 1 and count * unit < WEEK:
        problem = "in the first week of 1980. For seconds of a week, " + week
    elif name.startswith("unix") and unit == WEEK:
        problem = "weeks from 1970. For GPS weeks, give " + keyword("time_format", "gps")
    elif name == "mjd" and count < _LIKELY[name][0]:
        problem = "before 1957. For GMAT's days, give " + keyword("time_format", "gmat_mjd")
    else:
        return
    warn(f"as {name}, {first.typical} in {first} is " + problem + ".")


def _number_decoder(
    columns: Sequence[Column], options: Options, given: str | None, file_scale: str | None
) -> NumberDecoder:
    (name, encoding, since), why = _number_format(columns, options)
    unit, *further = _units(columns, name, int(encoding.unit), options)
    encoding, epoch = encoding._replace(unit=unit or SECOND), options.epoch
    whole, fraction, is_number = parse_decimals(np.array([str(epoch)]))
    if is_number[0] and encoding.scale == ELAPSED:
        raise TimeError(
            _EPOCH + f" is the date of zero, such as '2024-03-01T12:00'; got {epoch!r}."
        )
    zero = since if epoch is None or is_number[0] else epoch
    fixed = None if encoding.scale == ELAPSED and zero is not None else encoding.scale
    if fixed == ELAPSED and given not in (None, ELAPSED):
        raise TimeError(
            f"elapsed times are on {given} only from a date. Give it as " + _EPOCH + "."
        )
    if fixed and given not in (None, fixed):
        raise TimeError(
            f"{name} times are on {fixed}, not {given}. Leave "
            + _SCALE
            + " out, and convert after reading."
        )

    if hasattr(zero, "jd1"):
        zero = Time.from_astropy(zero)
    own = zero.scale if isinstance(zero, Time) else None
    if zero is not None and own is None:
        own = parsing.stated_scale(str(zero))
    hinted = None if name.startswith("unix") else zones.stated_for(columns, file_scale)
    hinted = None if zones.is_zone(hinted) else hinted
    scale = fixed or (given or own if own else zones.settled_scale(given, hinted))
    ahead = zones.A1_AHEAD_OF_TAI if scale == zones.A1 else 0
    scale = "TAI" if ahead else scale
    if zero is not None:
        encoding = encoding.since(_epoch(zero, own or scale).to_scale(scale))
    elif scale == ELAPSED != fixed:
        raise TimeError(f"{name} times are dates, not ELAPSED. Leave " + _SCALE + " out.")
    if is_number[0]:
        encoding = encoding._replace(offset=(encoding.offset[0] + int(whole[0]), int(fraction[0])))
    if own is None:
        encoding = encoding._replace(origin=encoding.origin - ahead)
    if epoch is None:
        _warn_of_unlikely_dates(columns, name, encoding.unit)
    is_seconds = options.tick is None and encoding.unit == SECOND and len(columns) == 1
    if counts := is_seconds and detection.is_counter_name(first := columns[0]):
        what = f"is in {first.unit}" if first.unit else "is named as a counter"
        advice = "Give the seconds in one count as " + keyword("tick") + "."
        warn(f"{first} {what}, but was read as seconds. " + advice)
    evidence = {"time_format": why, "time_scale": why if fixed else _stated_if(own or hinted)}
    doubts_leaps = since is not None and options.time_format is None
    return NumberDecoder(
        name, evidence, encoding.on(scale), further, doubts_leaps, ahead=ahead, doubts_unit=counts
    )


def _epoch(zero: object, scale: str) -> Time:
    try:
        epoch = on_scale(zero, scale)
    except TimeError as error:
        raise TimeError("cannot read the epoch: " + error.message) from error
    if epoch.shape or epoch.scale == ELAPSED:
        raise TimeError(_EPOCH + f" is one date, on a scale that has dates; got {zero!r}.")
    return epoch
