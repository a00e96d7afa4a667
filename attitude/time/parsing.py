"""Reading dates and times from text. The order of day and month is never guessed."""

import enum
import functools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Integers, Number, anywhere
from attitude._values import fault
from attitude.advice import keyword
from attitude.errors import TimeError
from attitude.time import calendar
from attitude.time.counts import MAX_SECONDS, RANGE, SECOND
from attitude.time.decimals import parse_seconds
from attitude.time.scales import CONVERTIBLE, ELAPSED, LABELS, converted
from attitude.time.templates import Texts, by_layout, layout_of, number_in, text_at

MONTHS = (
    *("JANUARY", "FEBRUARY", "MARCH", "APRIL", "MAY", "JUNE", "JULY"),
    *("AUGUST", "SEPTEMBER", "OCTOBER", "NOVEMBER", "DECEMBER"),
)

_FRACTION = r"(?:[.,](?P<fraction>0*))?"
_CLOCK = (
    r"(?:(?:T|_|[-/:]|\s*//\s*|\s*::\s*|,?\s+)(?P<hour>00?):(?P<minute>00?)"
    rf"(?::(?P<second>00?){_FRACTION})?(?:\s*(?P<half>[AP]M))?"
)
_COMPACT_CLOCK = rf"(?:[T_ ](?P<hour>00)(?P<minute>00)(?P<second>00){_FRACTION}"
_SPACED_CLOCK = rf"(?: +(?P<hour>00?) +(?P<minute>00?) +(?P<second>00?){_FRACTION}"
_OFFSET = r"(?P<sign>[-+])(?P<zone_hour>00|0(?=:))(?::?(?P<zone_minute>00))?"
_SCALE = r"(?P<scale>[A-Z]+0?)"
_ZONE = rf"(?:\s*{_OFFSET})?)?\s*{_SCALE}?"
_LEAD = r"\s*(?:(?P<prefix>[A-Z]+0?)=|(?:MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,?\s+)?"
# These are compiled on first use, which keeps importing quick.
_FORMS = [
    rf"{_LEAD}{date}{clock}{_ZONE}"
    for date, clock in (
        (r"(?P<year>0000)(?P<mark>[-/.])(?P<month>00?)(?P=mark)(?P<day>00?)", _CLOCK),
        (r"(?P<year>0000)[-/:](?P<day_of_year>000)", _CLOCK),
        (r"(?P<day>00?)\.?[-/ ]*(?P<name>[A-Z]{3,9})\.?[-/ ]*(?P<year>0000)", _CLOCK),
        (r"(?P<year>0000)[-/ ]+(?P<name>[A-Z]{3,9})[-/ ]+(?P<day>00?)", _CLOCK),
        (r"(?P<name>[A-Z]{3,9})\.?\s+(?P<day>00?),?\s+(?P<year>0000)", _CLOCK),
        (r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[T_ ]0)", _COMPACT_CLOCK),
        (r"(?P<year>0000)(?P<day_of_year>000)(?=[T_ ]0)", _COMPACT_CLOCK),
        (r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=[T_ ]0)", _CLOCK),
        (r"(?P<year>0000) +(?P<month>00?) +(?P<day>00?)(?= +0)", _CLOCK),
        (r"(?P<year>0000) +(?P<day_of_year>0{1,3})(?= +0)", _CLOCK),
        (r"(?P<year>0000) +(?P<month>00?) +(?P<day>00?)(?= +0)", _SPACED_CLOCK),
        (r"(?P<year>0000) +(?P<day_of_year>0{1,3})(?= +0)", _SPACED_CLOCK),
    )
]
_DIRECTIVES = {
    "Y": "(?P<year>0000)",
    "y": "(?P<short_year>00)",
    "m": "(?P<month>00?)",
    "b": "(?P<name>[A-Z]{3,9})",
    "B": "(?P<name>[A-Z]{3,9})",
    "d": "(?P<day>00?)",
    "j": "(?P<day_of_year>0{1,3})",
    "H": "(?P<hour>00?)",
    "I": "(?P<hour>00?)",
    "p": "(?P<half>[AP]M)",
    "M": "(?P<minute>00?)",
    "S": "(?P<second>00?)",
    "f": "(?P<fraction>0+)",
    "z": f"(?:(?P<zulu>Z)|{_OFFSET})",
    "Z": _SCALE,
    "a": "[A-Z]+",
    "A": "[A-Z]+",
    "%": "%",
}
_YEAR_LAST = re.compile(r"\s*00?[-/.](00?|[A-Z]{3})[-/.]00(00)?(?!0)")
_SCALE_OF_SUFFIX = {
    **{scale.replace("1", "0"): scale for scale in (*CONVERTIBLE, *LABELS)},
    "Z": "UTC",
    "GMT": "UTC",
    "UTCG": "UTC",
    "TDT": "TT",
    "GPST": "GPS",
}
_LONGEST = 200
_DECIMALS_READ = 10
"""One more than is kept, to round by."""


class Problem(enum.IntEnum):
    """Why a text is not a time."""

    NONE = 0
    UNKNOWN_FORM = enum.auto()
    AMBIGUOUS_ORDER = enum.auto()
    SHORT_YEAR = enum.auto()
    NO_SUCH_DATE = enum.auto()
    NO_SUCH_CLOCK = enum.auto()
    NO_LEAP_SECOND = enum.auto()
    OUT_OF_RANGE = enum.auto()
    OTHER_SCALE = enum.auto()
    NOT_SECONDS = enum.auto()
    OTHER_PATTERN = enum.auto()


_FAULTS = Problem.NO_SUCH_DATE, Problem.NO_SUCH_CLOCK, Problem.OUT_OF_RANGE, Problem.NO_LEAP_SECOND
"""What can be wrong with a date that is laid out well, in the order reported."""
_EXPLANATIONS = {
    Problem.UNKNOWN_FORM: "is not a time. Write it as 2024-03-01T12:00:00.5 or 2024-061T12:00:00.5",
    Problem.AMBIGUOUS_ORDER: (
        "may have the day or the month first, which is never guessed. Write the year first, or "
        "for a file give a time_format such as '%d/%m/%Y %H:%M:%S'"
    ),
    Problem.NO_SUCH_DATE: "is not a date of the calendar. Check its month and day",
    Problem.NO_SUCH_CLOCK: "is not a time of day. Check its hour, minute and second",
    Problem.NO_LEAP_SECOND: (
        "has second 60, but {scale} has no leap second then. Check the time scale; for a newly "
        "announced leap second, upgrade pyerfa"
    ),
    Problem.SHORT_YEAR: (
        "has a year of two digits, which could be the day. Write all four, or for a file give a "
        "time_format such as '%d-%b-%y %H:%M:%S'"
    ),
    Problem.OUT_OF_RANGE: f"is out of range: {RANGE}",
    Problem.OTHER_SCALE: "names a zone or scale other than {scale}. Give the scale that it is on",
    Problem.NOT_SECONDS: f"is not a number of seconds, which {ELAPSED} times are ({RANGE})",
    Problem.OTHER_PATTERN: "does not follow the time_format given. Compare the two",
}


class Parsed(NamedTuple):
    """Counts, and for each text its `Problem`; a count is meaningless where there is one."""

    nanoseconds: Integers
    problems: NDArray[np.uint8]


def parse(texts: Texts, scale: str, pattern: str | None = None, *, convert: bool = False) -> Parsed:
    """Read dates on a scale, or decimal seconds on the ELAPSED scale; a bad text does not raise.

    With a strptime `pattern`, only dates of that form are read. A date that states another scale
    is a problem, unless it is to be converted.
    """
    if scale == ELAPSED:
        counts, valid = parse_seconds(texts)
        return Parsed(counts, np.where(valid, 0, Problem.NOT_SECONDS).astype(np.uint8))
    parsed = Parsed(np.zeros(len(texts), np.int64), np.zeros(len(texts), np.uint8))
    for layout, rows, characters in by_layout(texts):
        own = (convert and _own_scale(layout, pattern)) or scale
        form, values = _form_of(layout, own, pattern), 0
        if isinstance(form, Problem):
            parsed.problems[rows] = form
        else:
            fields = {name: number_in(characters, at) for name, at in form.columns.items()}
            values, faults = _counted(form, fields, own)
            parsed.problems[rows] = np.select(faults, _FAULTS)
        parsed.nanoseconds[rows] = converted(np.asarray(values), own, scale)
    return parsed


def read_date(text: str, scale: str | None, *, convert: bool) -> tuple[Integers, str] | None:
    """Read one date, on `scale` or else its own. If it is none, `counts_of_texts` tells why."""
    layout = layout_of(text)
    own = ((convert or scale is None) and _own_scale(layout)) or scale or "UTC"
    form = _form_of(layout, own, None)
    if type(form) is not _Form or scale == ELAPSED:
        return None
    fields = {name: int(text[at.start : at.stop]) for name, at in form.columns.items()}
    count, faults = _counted(form, fields, own)
    if any(faults):
        return None
    return converted(np.array(count, np.int64), own, scale or own), scale or own


def explanation(texts: Texts, parsed: Parsed, index: int, scale: str) -> str:
    """Say what is wrong with one text, and what to do."""
    reason = _EXPLANATIONS[Problem(parsed.problems[index])].format(scale=scale)
    return f"{text_at(texts, index)!r} {reason}."


def counts_of_texts(texts: Texts, scale: str, *, convert: bool = False) -> Integers:
    """Read texts of any shape; raise `TimeError`, with its index, for the first that is no time."""
    flat = texts.reshape(-1)
    parsed = parse(flat, scale, convert=convert)
    if parsed.problems.any():
        bad = parsed.problems != 0
        first = int(bad.argmax())
        own = convert and _own_scale(layout_of(text_at(flat, first)))
        reason = explanation(flat, parsed, first, own or scale)
        raise fault(TimeError, bad.reshape(texts.shape), reason)
    return parsed.nanoseconds.reshape(texts.shape)


def is_date(text: str, pattern: str | None = None) -> bool:
    """Tell whether a text is laid out as a date, even one whose day and month are ambiguous."""
    layout = layout_of(text)
    return bool(_match(layout, pattern) or (pattern is None and _YEAR_LAST.match(layout)))


def stated_scale(text: str, pattern: str | None = None) -> str | None:
    """Return the scale that a date itself names, if it does."""
    match = _match(layout_of(text), pattern)
    words = _scale_words(match.groupdict()) if match else []
    return _SCALE_OF_SUFFIX.get(words[0]) if words else None


def own_scales(texts: Texts) -> Iterator[str | None]:
    """Yield the scale that the first text states, by name or by a zone, then those of the rest."""
    flat = texts.reshape(-1)
    for part in (flat[:1], flat[1:]):
        yield from (_own_scale(layout) for layout, _, _ in by_layout(part))


@functools.lru_cache(maxsize=64)
def _own_scale(layout: str, pattern: str | None = None) -> str | None:
    return "UTC" if has_offset(layout, pattern) else stated_scale(layout, pattern)


def has_offset(text: str, pattern: str | None = None) -> bool:
    """Tell whether a date gives its own offset from UTC."""
    match = _match(layout_of(text), pattern)
    return bool(match and match.groupdict().get("sign"))


@functools.lru_cache(maxsize=32)
def form_of_pattern(pattern: str) -> re.Pattern[str]:
    """Turn a strptime pattern into one for layouts; raise `TimeError` if it fixes no date.

    Unlike strptime it keeps nanoseconds and second 60, and seconds may always have decimals.
    """
    spelt = pattern.strip().replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    spelt = re.sub(r"%S[.,]%f", "%S", spelt)
    used = set(re.findall(r"%(.?)", spelt))
    if unknown := used - set(_DIRECTIVES):
        known = " ".join(f"%{letter}" for letter in _DIRECTIVES)
        raise TimeError(f"time_format cannot hold %{min(unknown)}. It takes {known} %F %T.")
    has_day = "j" in used or ("d" in used and used & set("mbB"))
    if not (used & set("Yy") and has_day) or ("I" in used) != ("p" in used):
        raise TimeError(
            keyword("time_format", pattern)
            + " must fix the year, the day and, with %I, the half of the day (%p), "
            "as '%d/%m/%Y %H:%M:%S' does."
        )

    def translated(part: str) -> str:
        if part.startswith("%"):
            return _DIRECTIVES[part[1]] + (_FRACTION if part == "%S" and "f" not in used else "")
        return r"\s+" if part.isspace() else re.escape(layout_of(part))

    try:
        return re.compile(r"\s*" + "".join(map(translated, re.findall(r"%.|\s+|.", spelt))))
    except re.error:
        reason = keyword("time_format", pattern) + " gives a field twice. Give each once."
        raise TimeError(reason) from None


def _match(layout: str, pattern: str | None) -> re.Match[str] | None:
    layout = layout.rstrip()
    forms: Sequence[str | re.Pattern[str]] = (
        _FORMS if pattern is None else [form_of_pattern(pattern)]
    )
    if len(layout) > _LONGEST:
        return None
    return next(filter(None, (re.fullmatch(form, layout) for form in forms)), None)


def _scale_words(found: dict[str, str]) -> list[str]:
    return [found[name] for name in ("prefix", "scale", "zulu") if found.get(name)]


class _Form(NamedTuple):
    """What all dates of one layout share."""

    columns: dict[str, range]
    """Where the digits of each field lie."""
    named_month: int | None
    """0 if the name is no month's."""
    half_of_day: str | None
    zone_sign: int


@functools.lru_cache(maxsize=64)
def _form_of(layout: str, scale: str, pattern: str | None) -> _Form | Problem:
    match = _match(layout, pattern)
    if match is None and pattern is not None:
        return Problem.OTHER_PATTERN
    if match is None:
        if unclear := _YEAR_LAST.match(layout):
            return Problem.SHORT_YEAR if unclear[1].isalpha() else Problem.AMBIGUOUS_ORDER
        return Problem.UNKNOWN_FORM
    found = {name: text for name, text in match.groupdict().items() if text}
    stated = [_SCALE_OF_SUFFIX.get(word) for word in _scale_words(found)]
    if any(name != scale for name in stated) or ("sign" in found and scale != "UTC"):
        return Problem.OTHER_SCALE
    digits = [name for name, text in found.items() if not text.strip("0")]
    name = found.get("name")
    return _Form(
        {field: range(*match.span(field))[:_DECIMALS_READ] for field in digits},
        sum(i for i, month in enumerate(MONTHS, 1) if month.startswith(name)) if name else None,
        found.get("half"),
        -1 if found.get("sign") == "-" else 1,
    )


def _counted(form: _Form, fields: dict[str, Number], scale: str) -> tuple[Number, list[Number]]:
    """The nanoseconds of dates, from ints or arrays, and which have each of `_FAULTS`."""
    # Two digits mean 1969 to 2068, as in strptime.
    year = fields["year"] if "year" in fields else (fields["short_year"] + 31) % 100 + 1969
    if "day_of_year" in fields:
        day_in_period, month, months = fields["day_of_year"], 1, 12
    else:
        month = fields["month"] if form.named_month is None else form.named_month
        day_in_period, months = fields["day"], 1
    day = calendar.day_of(year, month, day_in_period)
    no_such_date = (month < 1) | (month > 12) | (day_in_period < 1)
    if anywhere(day_in_period > 28):
        no_such_date |= day >= calendar.day_of(year, month + months, 1)

    hour, minute, second = fields.get("hour", 0), fields.get("minute", 0), fields.get("second", 0)
    decimals = len(form.columns.get("fraction", ()))
    tenths = fields.get("fraction", 0) * 10 ** (_DECIMALS_READ - decimals)
    past_midnight = (hour > 24) | ((hour == 24) & (minute + second + tenths > 0))
    no_such_clock = past_midnight | (minute > 59) | (second > 60)
    if form.half_of_day:
        no_such_clock |= (hour < 1) | (hour > 12)
        hour = hour % 12 + (12 if form.half_of_day == "PM" else 0)
    minutes = hour * 60 + minute
    if "zone_hour" in fields:
        zone_hour, zone_minute = fields["zone_hour"], fields.get("zone_minute", 0)
        no_such_clock |= (zone_hour > 23) | (zone_minute > 59)
        minutes -= (zone_hour * 60 + zone_minute) * form.zone_sign
    carried_days, minutes = divmod(minutes, 1440)
    day += carried_days

    false_leap = second == 60
    if scale == "UTC" and anywhere(false_leap):
        false_leap &= ~((minutes == 1439) & calendar.ends_with_leap_second(day))
    out_of_range = (abs(day) + 1) * 86_400 > MAX_SECONDS
    time_of_day = (minutes * 60 + second) * SECOND + (tenths + 5) // 10
    faults = [no_such_date, no_such_clock, out_of_range, false_leap]
    return calendar.count_of(day, time_of_day, scale), faults
