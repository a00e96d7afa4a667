"""The units that columns state: in their cells, in brackets, or anywhere in their names."""

import itertools
import re
from collections.abc import Callable, Iterator
from typing import TypeAlias

from attitude._units import WEEK, nanoseconds_in, radians_in, radians_per_second_in
from attitude.formats.tabular.columns import Column, words_of

SizeOf: TypeAlias = Callable[[str], float | None]
"""Gives the size of a unit of one kind, and None for any other text."""

_ORIGIN_FOLLOWS = ("of", "since", "from", "after", "past", "into")
_FRACTIONS = ("milli", "micro", "nano", "centi", "arc")
_WEEK_NUMBER = re.compile(r"(gps|gnss|g)?(weeks?|wk)(num|number|no)?|wnc?")
_PART_OF_PERIOD = re.compile(r"(sec|second|time)s?of(week|day)|[st]o[wd]|(gps|i)tow")
_PLAINLY_TIME = re.compile(r"[mnuµμ]s(ec.*)?|(milli|micro|nano).*|(sec|second|minute|hour|day)s")
"""Inside a name, words such as "min", "d" and "day" more often mean something else."""
_SQUARED = re.compile(r"²|(\^|\*\*)-?2|squared|[/_](s|sec)[/_](per_)?(s|sec)(?![a-z])", re.I)
_FACTOR = re.compile(r"\d\.\d|\de-?\d|10\W*-|[x*/] ?10|^\d+ ?[a-z°]", re.I)


def angle_unit(column: Column) -> float | None:
    """Return the radians in a column's unit: "roll [deg]", "roll_deg" or "angle_deg_roll"."""
    words = [*_words(column), ""]
    # Inside a name, "rev" is more often a revision.
    found = {
        radians_in(word)
        for word, following in itertools.pairwise(words)
        if not nanoseconds_in(following) and not (following and word == "rev")
    }
    return radians_in(column.unit) or _only(found)


def rate_unit(column: Column) -> float | None:
    """Return the rad/s in a column's unit: "wx [deg/s]", "wx_dps" or "rate_deg_s_x"."""
    words = [] if _is_acceleration(column) else _words(column)
    spellings = [*words, *map("/".join, itertools.pairwise(words))]
    return radians_per_second_in(column.unit) or _only({*map(radians_per_second_in, spellings)})


def time_unit(column: Column) -> int | None:
    """Return the nanoseconds in a column's unit: "time_ms", "ms_since_boot" or "seconds_of_day"."""
    if unit := nanoseconds_in(column.unit):
        return unit
    words = [*itertools.takewhile(lambda word: word not in _ORIGIN_FOLLOWS, _joined(column))]
    if unit := nanoseconds_in("".join(words[-1:])):
        return unit
    if "".join(words) == "itow":
        return nanoseconds_in("ms")  # As u-blox receivers count it.
    if "US" in column.name and "us" in words:
        words.remove("us")
    inside = _only({nanoseconds_in(word) for word in words if _PLAINLY_TIME.fullmatch(word)})
    is_week = any(map(_WEEK_NUMBER.fullmatch, words)) and not {"time", "sec", "tow"} & {*words}
    return int(inside) if inside else WEEK if is_week else None


def is_part_of_period(column: Column) -> bool:
    """Tell whether a name is like "tow" or "seconds_of_day"."""
    words = column.words
    pairs = set(itertools.pairwise(words))
    return any(map(_PART_OF_PERIOD.fullmatch, words)) or bool(
        pairs & {("of", "week"), ("of", "day")}
    )


def is_stated_at_end(column: Column, size_of: SizeOf) -> bool:
    """Tell whether the unit stands where it can mean nothing else, and so outranks an option."""
    words = [word for word in column.words if word != "per"]
    return any(map(size_of, (column.unit, "".join(words[-1:]), "/".join(words[-2:]))))


def _is_acceleration(column: Column) -> bool:
    """In a name, the 2 of "rad_s2" is a power only where a letter gives the component."""
    has_axis = bool({*"xyz", "roll", "pitch", "yaw"} & {*column.words})
    if re.search(r"(s|sec)-?2$", column.unit.lower()) or _SQUARED.search(
        f"{column.name} {column.unit}"
    ):
        return True
    return has_axis and bool(re.search(r"(s|sec)2(?![^\W_])", column.name, re.I))


def _words(column: Column) -> list[str]:
    """The words that may be units. There are none where a factor, as in "[0.01 deg]", is given."""
    if column.stated_unit or _FACTOR.search(column.unit) or re.search(r"[x*]10+\b", column.name):
        return []
    return [word for word in [*_joined(column), *words_of(column.unit)] if word not in ("per", "p")]


def _joined(column: Column) -> Iterator[str]:
    """Yield a name's words, with "milli_deg", "arc sec" and "mRad" each as one."""
    words, name = list(column.words), column.name.lower()
    while words:
        word, pair = words.pop(0), None
        if words and (word in _FRACTIONS or (len(word) == 1 and word + words[0] in name)):
            pair = word + words[0]
        if pair and (radians_in(pair) or (len(word) > 1 and nanoseconds_in(pair))):
            word += words.pop(0)
        yield word


def _only(sizes: set[float | None]) -> float | None:
    found = sizes - {None}
    return found.pop() if len(found) == 1 else None
