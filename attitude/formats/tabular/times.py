"""Settling how times are read, from `time_format`, `time_scale`, `epoch` and the header."""

import re
from typing import Any, NamedTuple

import numpy as np

from attitude.errors import TimeError, suggestion, warn
from attitude.formats.tabular import zones
from attitude.formats.tabular.clock import Clock, Dates, Numbers, relabelled
from attitude.formats.tabular.columns import Column, Kind, listed, nanoseconds_in, time_unit
from attitude.formats.tabular.options import BareOptions
from attitude.time import Time, parsing
from attitude.time.counts import DAY, SECOND
from attitude.time.decimals import parse_decimals
from attitude.time.scales import ELAPSED

_J2000, _UNIX = "2000-01-01T12:00:00", "1970-01-01"


class _Count(NamedTuple):
    """A way to count time in numbers."""

    unit: int
    """In nanoseconds."""
    origin: str | None
    scale: str | None = None
    skips_leaps: bool = False
    """Whether every day counts as 86,400 s."""
    at_origin: int = 0


_COUNTS = {
    "elapsed": _Count(SECOND, None),
    "elapsed_ms": _Count(10**6, None),
    "elapsed_us": _Count(10**3, None),
    "elapsed_ns": _Count(1, None),
    "unix": _Count(SECOND, _UNIX, skips_leaps=True),
    "unix_ms": _Count(10**6, _UNIX, skips_leaps=True),
    "unix_us": _Count(10**3, _UNIX, skips_leaps=True),
    "unix_ns": _Count(1, _UNIX, skips_leaps=True),
    "gps": _Count(SECOND, "1980-01-06", "GPS"),
    "et": _Count(SECOND, _J2000, "TDB"),
    "jd": _Count(DAY, _J2000, skips_leaps=True, at_origin=2_451_545),
    "mjd": _Count(DAY, "1858-11-17", skips_leaps=True),
}
_CHOICES = (
    f"{', '.join(_COUNTS)}, a text such as 'seconds since 2000-01-01', or a pattern such as "
    "'%d/%m/%Y %H:%M:%S'"
)
_SINCE = re.compile(r"\b(\w+) (?:since|from) (.+)", re.I)
_NOT_SECONDS = re.compile(r"(tick|count|sample|frame|cycle|year|yr)s?", re.I)
_FORMAT_WORDS = {"jd": "jd", "mjd": "mjd", "et": "et", "unix": "unix", "posix": "unix"}
_FILLER_WORDS = {"time", "timestamp", "t", "date", "utc", "tai", "tt", "tdb"}


def pattern_of(options: BareOptions) -> str | None:
    """Return `time_format` if it is a strptime pattern."""
    given = options.get("time_format")
    if given is None or "%" not in str(given):
        return None
    parsing.form_of_pattern(given)
    return given


def counts_numbers(options: BareOptions) -> bool:
    """Tell whether the options say that times are numbers."""
    if options.get("time_format") is None:
        return options.get("epoch") is not None or str(options.get("time_scale")).upper() == ELAPSED
    return pattern_of(options) is None and _format_name(options) != "iso"


def clock_of(columns: list[Column], options: BareOptions, file_scale: str | None = None) -> Clock:
    """Settle how to read some time columns; `file_scale` is one stated above the table.

    Raises `TimeError` where more must be said.
    """
    given = options.get("time_scale")
    in_zone = zones.ahead_of_utc(given) is not None
    scale = given if given in (None, file_scale) or in_zone else zones.known_scale(str(given))
    pattern = pattern_of(options)
    text = " ".join(column.typical for column in columns)
    numeric = all(column.kind is Kind.NUMBER for column in columns) and not parsing.is_date(text)
    if counts_numbers(options) or (numeric and options.get("time_format") is None):
        if in_zone:
            raise TimeError(f"only dates are in a zone such as {given}. Put an offset in epoch=.")
        return _numbers(columns, options, scale, file_scale)
    if options.get("epoch") is not None or scale == ELAPSED:
        raise TimeError("dates have no epoch=, and are not ELAPSED. Leave that option out.")
    stated = parsing.stated_scale(text, pattern)
    if stated is None and parsing.has_offset(text, pattern):
        stated = "UTC"
    scale = zones.settled_scale(scale, stated or zones.stated_for(columns, file_scale))
    ahead = zones.ahead_of_utc(scale)
    return Dates(scale, pattern) if ahead is None else Dates("UTC", pattern, ahead)


def _format_name(options: BareOptions) -> str:
    return str(options.get("time_format") or "").strip().lower().replace("-", "_")


def _since(text: str) -> _Count | None:
    match = _SINCE.search(text)
    unit = match and nanoseconds_in(match[1])
    if not (match and unit and parsing.is_date(match[2])):
        return None
    return _Count(unit, match[2], skips_leaps=True)


def _count_of(columns: list[Column], options: BareOptions) -> tuple[str, _Count]:
    """Return the way of counting that the options, or else the header, name."""
    name, first = _format_name(options), columns[0]
    in_header = _since(first.unit) or _since(first.name)
    if count := _since(str(options.get("time_format"))):
        return str(options["time_format"]), count
    if name and name not in _COUNTS:
        raise TimeError(
            f"time_format={options['time_format']!r} is not known.{suggestion(name, _COUNTS)} "
            f"It is one of {_CHOICES}."
        )
    if in_header and name in ("", "elapsed"):
        return "seconds since a date", in_header._replace(skips_leaps=not name)
    words = [w for w in [*first.words, first.unit.lower()] if w and w not in _FILLER_WORDS]
    words = [word for word in words if not nanoseconds_in(word)]
    if not name and len(words) == 1:
        name = {**_FORMAT_WORDS, "elapsed": "elapsed"}.get(words[0], "")
    if not name and counts_numbers(options):
        name = "elapsed"
    if not name:
        unit = f" in {first.unit!r}" if first.unit else ""
        raise TimeError(
            f"the times in {listed(columns)} are numbers{unit}, such as {first.typical}. Say what "
            f"they count with time_format=: {_CHOICES}. With elapsed, epoch= may date the zero."
        )
    return name, _COUNTS[name]


def _numbers(
    columns: list[Column], options: BareOptions, given: str | None, file_scale: str | None
) -> Numbers:
    name, count = _count_of(columns, options)
    units = [time_unit(column) for column in columns]
    if units[0] not in (None, count.unit) and name not in ("elapsed", "unix", "gps", "et"):
        if nanoseconds_in(columns[0].unit):
            raise TimeError(f"{columns[0]} is in {columns[0].unit}, which {name} is not.")
        units[0] = None
    if _NOT_SECONDS.fullmatch(columns[0].unit):
        warn(f"{columns[0]} is in {columns[0].unit}, but was read as {name}. Check time_format=.")
    units[0] = unit = units[0] or count.unit
    if len(columns) == 2 and unit > SECOND and name == "gps":
        units[1] = units[1] or SECOND

    epoch: Any = options.get("epoch")
    whole, fraction, is_number = parse_decimals(np.array([str(epoch)]))
    offset = (int(whole[0]) - count.at_origin, int(fraction[0]))
    if is_number[0] and count.origin is None:
        raise TimeError(f"epoch= is the date of zero, such as '2024-03-01T12:00'; got {epoch!r}.")
    origin = count.origin
    if epoch is not None and not is_number[0]:
        origin, offset = epoch, (0, 0)
    if origin is None:
        if given not in (None, ELAPSED):
            raise TimeError(f"elapsed times are on {given} only from a date. Give it as epoch=.")
        return Numbers(ELAPSED, name, units, 0, offset, skips_leaps=False)

    if count.scale and given not in (None, count.scale):
        raise TimeError(
            f"{name} times are on {count.scale}, not {given}. Leave time_scale= out, and convert "
            "after reading."
        )
    own = origin.scale if isinstance(origin, Time) else parsing.stated_scale(str(origin))
    hinted = None if name.startswith("unix") else zones.stated_for(columns, file_scale)
    hinted = None if zones.is_zone(hinted) else hinted
    scale = count.scale or (given or own if own else zones.settled_scale(given, hinted))
    start = _epoch(origin, own or scale).to_scale(scale or "UTC")
    counts = (
        relabelled(start.nanoseconds, start.scale, "TAI")
        if count.skips_leaps
        else start.nanoseconds
    )
    doubts = count.skips_leaps and name not in _COUNTS and options.get("time_format") is None
    return Numbers(start.scale, name, units, int(counts), offset, count.skips_leaps, doubts)


def _epoch(origin: object, scale: str | None) -> Time:
    try:
        epoch = Time(origin) if scale is None else Time(origin, scale)
    except TimeError as error:
        raise TimeError(f"cannot read the epoch: {error}") from error
    if epoch.shape or epoch.scale == ELAPSED:
        raise TimeError(f"epoch= is one date, on a scale that has dates; got {origin!r}.")
    return epoch
