"""Settling how times are read, from `time_format`, `time_scale`, `epoch` and the header."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from attitude._units import nanoseconds_in
from attitude.advice import keyword
from attitude.errors import TimeError, suggestion, warn
from attitude.formats.tabular import zones
from attitude.formats.tabular.columns import Column, Evidence, Kind, listed, time_unit
from attitude.formats.tabular.options import Options
from attitude.formats.tabular.time_decoders import (
    DateDecoder,
    InstantDecoder,
    NumberDecoder,
    TimeDecoder,
)
from attitude.time import Time, parsing
from attitude.time.counts import SECOND
from attitude.time.decimals import parse_decimals
from attitude.time.encodings import ENCODINGS, TimeEncoding
from attitude.time.instant import on_scale
from attitude.time.scales import ELAPSED

_CHOICES = (
    f"{', '.join(ENCODINGS)}, a text such as 'seconds since 2000-01-01', or a pattern such as "
    "'%d/%m/%Y %H:%M:%S'"
)
_SINCE = re.compile(r"\b(\w+) (?:since|from) (.+)", re.I)
_NOT_SECONDS = re.compile(r"(tick|count|sample|frame|cycle|year|yr)s?", re.I)
_FORMAT_WORDS = {word: word for word in ("jd", "mjd", "et", "unix", "elapsed")} | {"posix": "unix"}
_FILLER_WORDS = {"time", "timestamp", "t", "date", "utc", "tai", "tt", "tdb"}
_FORMAT, _SCALE, _EPOCH = map(keyword, ("time_format", "time_scale", "epoch"))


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
        return options.epoch is not None or str(options.time_scale).upper() == ELAPSED
    return pattern_of(options) is None and _format_name(options) != "iso"


def decoder_of(columns: Sequence[Column], options: Options, file_scale: str | None) -> TimeDecoder:
    """Settle how to read some time columns; `file_scale` is one stated outside them.

    Raises `TimeError` where more must be said.
    """
    given = options.time_scale
    in_zone = zones.ahead_of_utc(given) is not None
    scale = given if given in (None, file_scale) or in_zone else zones.known_scale(str(given))
    if own := columns[0].time_scale:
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
    ahead = zones.ahead_of_utc(scale)
    return DateDecoder(scale if ahead is None else "UTC", why, pattern, ahead or 0)


def _stated_if(found: object) -> Evidence:
    return Evidence.STATED if found else Evidence.DEFAULT


def _format_name(options: Options) -> str:
    return str(options.time_format or "").strip().lower().replace("-", "_")


def _since(text: str, name: str, *, skips_leaps: bool = True) -> _NumberFormat | None:
    match = _SINCE.search(text)
    unit = match and nanoseconds_in(match[1])
    if not (match and unit and parsing.is_date(match[2])):
        return None
    return _NumberFormat(name, TimeEncoding(unit, scale=None, skips_leaps=skips_leaps), match[2])


def _number_format(columns: Sequence[Column], options: Options) -> tuple[_NumberFormat, Evidence]:
    """Return the way of counting that the options, or else the header, name."""
    name, first = _format_name(options), columns[0]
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
    words = [w for w in [*first.words, first.unit.lower()] if w and w not in _FILLER_WORDS]
    words = [word for word in words if not nanoseconds_in(word)]
    if not name and len(words) == 1:
        name = _FORMAT_WORDS.get(words[0], "")
    if name:
        return _NumberFormat(name, ENCODINGS[name]), Evidence.NAMES
    if expects_numbers(options):
        return _NumberFormat("elapsed", ENCODINGS["elapsed"]), Evidence.DEFAULT
    unit = f" in {first.unit!r}" if first.unit else ""
    raise TimeError(
        f"the times in {listed(columns)} are numbers{unit}, such as {first.typical}. Say what they "
        "count with " + _FORMAT + f": {_CHOICES}. With elapsed, " + _EPOCH + " may date the zero."
    )


def _units(columns: Sequence[Column], name: str, usual: int) -> tuple[int, list[int | None]]:
    """Return the nanoseconds in the first column's unit, and in those of the others."""
    first = columns[0]
    unit, *further = map(time_unit, columns)
    if unit not in (None, usual) and name not in ("elapsed", "unix", "gps", "et"):
        if nanoseconds_in(first.unit):
            raise TimeError(f"{first} is in {first.unit}, which {name} is not.")
        unit = None
    if _NOT_SECONDS.fullmatch(first.unit):
        warn(f"{first} is in {first.unit}, but was read as {name}. Check " + _FORMAT + ".")
    unit = unit or usual
    is_week_and_seconds = name == "gps" and unit > SECOND and further == [None]
    return unit, [SECOND] if is_week_and_seconds else further


def _number_decoder(
    columns: Sequence[Column], options: Options, given: str | None, file_scale: str | None
) -> NumberDecoder:
    (name, encoding, since), why = _number_format(columns, options)
    unit, further = _units(columns, name, int(encoding.unit))
    encoding, epoch = encoding._replace(unit=unit), options.epoch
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
    if zero is not None:
        encoding = encoding.since(_epoch(zero, own or scale).to_scale(scale))
    elif scale == ELAPSED != fixed:
        raise TimeError(f"{name} times are dates, not ELAPSED. Leave " + _SCALE + " out.")
    if is_number[0]:
        encoding = encoding._replace(offset=(encoding.offset[0] + int(whole[0]), int(fraction[0])))
    evidence = {"time_format": why, "time_scale": why if fixed else _stated_if(own or hinted)}
    doubts_leaps = since is not None and options.time_format is None
    return NumberDecoder(name, evidence, encoding.on(scale), further, doubts_leaps)


def _epoch(zero: object, scale: str) -> Time:
    try:
        epoch = on_scale(zero, scale)
    except TimeError as error:
        raise TimeError("cannot read the epoch: " + error.message) from error
    if epoch.shape or epoch.scale == ELAPSED:
        raise TimeError(_EPOCH + f" is one date, on a scale that has dates; got {zero!r}.")
    return epoch
