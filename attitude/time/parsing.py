"""Reading dates and times from text. The order of day and month is never guessed."""

import enum
import functools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Integers
from attitude._values import fault
from attitude.advice import keyword
from attitude.errors import TimeError
from attitude.time import calendar
from attitude.time.counts import MAX_SECONDS, RANGE, SECOND
from attitude.time.decimals import parse_seconds
from attitude.time.scales import CONVERTIBLE, ELAPSED, LABELS, converted
from attitude.time.templates import Characters, Texts, by_layout, layout_of, number_in, text_at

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

    counts: Integers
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
        values, parsed.problems[rows] = _parse_alike(layout, characters, own, pattern)
        parsed.counts[rows] = converted(np.asarray(values), own, scale)
    return parsed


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
    return parsed.counts.reshape(texts.shape)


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


def _parse_alike(
    layout: str, characters: Characters, scale: str, pattern: str | None
) -> tuple[Integers | int, Integers | Problem]:
    match = _match(layout, pattern)
    if match is None and pattern is not None:
        return 0, Problem.OTHER_PATTERN
    if match is None:
        if unclear := _YEAR_LAST.match(layout):
            return 0, Problem.SHORT_YEAR if unclear[1].isalpha() else Problem.AMBIGUOUS_ORDER
        return 0, Problem.UNKNOWN_FORM
    found = {name: text for name, text in match.groupdict().items() if text}
    stated = [_SCALE_OF_SUFFIX.get(word) for word in _scale_words(found)]
    if any(name != scale for name in stated) or ("sign" in found and scale != "UTC"):
        return 0, Problem.OTHER_SCALE

    def field(name: str, width: int = 4) -> Integers:
        return number_in(characters, range(*match.span(name))[:width] if name in found else [])

    # Two digits mean 1969 to 2068, as in strptime.
    year = field("year") if "year" in found else (field("short_year") + 31) % 100 + 1969
    if "day_of_year" in found:
        day_in_period, month, months = field("day_of_year"), np.ones_like(year), 12
    elif "name" in found:
        named = [i for i, name in enumerate(MONTHS, 1) if name.startswith(found["name"])]
        day_in_period, month, months = field("day"), np.full_like(year, sum(named)), 1
    else:
        day_in_period, month, months = field("day"), field("month"), 1
    day = calendar.day_of(year, month, day_in_period)
    no_such_date = (month < 1) | (month > 12) | (day_in_period < 1)
    if day_in_period.max() > 28:
        no_such_date |= day >= calendar.day_of(year, month + months, 1)

    hour, minute, second = field("hour"), field("minute"), field("second")
    tenths = field("fraction", 10) * 10 ** max(10 - len(found.get("fraction", "")), 0)
    midnight_at_end = (hour == 24) & (minute + second + tenths == 0)
    no_such_clock = ((hour > 23) & ~midnight_at_end) | (minute > 59) | (second > 60)
    if "half" in found:
        no_such_clock |= (hour < 1) | (hour > 12)
        hour = hour % 12 + (12 if found["half"] == "PM" else 0)
    minutes = hour * 60 + minute
    if "sign" in found:
        zone_hour, zone_minute = field("zone_hour"), field("zone_minute")
        no_such_clock |= (zone_hour > 23) | (zone_minute > 59)
        minutes -= (zone_hour * 60 + zone_minute) * (-1 if found["sign"] == "-" else 1)
    carried_days, minutes = np.divmod(minutes, 1440)
    day += carried_days

    false_leap = second == 60
    if scale == "UTC" and false_leap.any():
        false_leap &= ~((minutes == 1439) & calendar.ends_with_leap_second(day))
    out_of_range = (abs(day) + 1) * 86_400 > MAX_SECONDS
    problems = np.select(
        [no_such_date, no_such_clock, out_of_range, false_leap],
        [Problem.NO_SUCH_DATE, Problem.NO_SUCH_CLOCK, Problem.OUT_OF_RANGE, Problem.NO_LEAP_SECOND],
    )
    time_of_day = (minutes * 60 + second) * SECOND + (tenths + 5) // 10
    return calendar.count_of(day, time_of_day, scale), problems
