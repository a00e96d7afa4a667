"""What the names and cells of columns suggest: which could be the time, the attitude, the rates."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from attitude._units import radians_in
from attitude.formats.tabular.columns import Column
from attitude.formats.tabular.units import angle_unit, is_part_of_period, rate_unit, time_unit
from attitude.time import parsing
from attitude.time.counts import DAY, SECOND

_SCALARS = ("w", "c", "s", "r", "scalar", "real", "angle")
_COMPONENT = r"[xyzwijkcsrabd]|[0-4]"
_QUATERNION_WORD = re.compile(r"q|quat.*|orient.*|ori|att|attitude|rot|rotation")
_RATE_WORD = re.compile(r"w|ω|av|.*rates?|omega|omg|gyro?|gyros.*|angvel|angular|ang|spin")
_BODY_WORD = re.compile(r"body|gyro?|gyros.*|omega")
_NOT_RATE_WORD = re.compile(
    r"b|bw|bg|.*bias.*|drift|offset|err.*|sig.*|std.*|cov.*|var.*|noise|acc.*|d?dot|euler|angles?"
    r"|wheels?|rwa?|mom.*|cmd|command.*|target|desired|pos.*|temp.*|count.*|quat.*|q|data|limit"
    r"|mag.*"
)
_TIME_WORD = re.compile(
    r".*(time|stamp|date)s?|epoch|utc.?|gmt|tai|tt|tdb|m?jd|met|sclk|obt|elapsed|unix|posix"
    r"|gregorian|(mod)?julian|datenum|tout|zeit|tiempo"
)
_FINER_WORD = re.compile(r"sub|subsec.*|frac.*|fine|tow|sow")
_DURATION_WORD = re.compile(r"delta|dt|exposure|exp|integration|latency|duration|dead|live(time)?")
_COUNTER_WORD = re.compile(r".*(count|counter|cnt|ticks)|counts|tick|cycles?")
_ROW_WORD = re.compile(r"(sample|frame|packet|pkt|record|row|step|iteration)s?|index|idx|seq.*|id")
_NUMBER_WORD = re.compile(r"no|nr|num|number")
_OTHER_WORD = re.compile(
    r"[pva][xyz]|pos(ition)?|vel(ocity)?|speed|acc(el.*)?|mag(net.*)?|sun|lat(itude)?"
    r"|long?(itude)?|alt(itude)?|height|range|dist(ance)?|temp(erature)?|volt.*|current|pressure"
    r"|spare|reserved|unused|flags?|status|mode|km|ft"
)
_TIME_NAMES = ("t", "ts", "et", "sec", "secs", "seconds", "gps", "millis", "micros")
_ATTACHED = re.compile(rf"(q|quat|quaternion|w|rate|omega|gyro?)({_COMPONENT}|angle)(?:coeff)?")
_CLOCK = re.compile(r"\d\d?:\d\d?(:\d\d?([.,]\d*)?)?( ?([A-Za-z]{1,3}|[-+]\d\d:?\d\d))?")
_AFTER_CLOCK = re.compile(r"[AP]M|Z|UTC|GMT|TAI|TT|TDB|GPS|[-+][01]\d:?(00|30|45)", re.I)
_CALENDAR_PARTS = (
    ("year|yr|yyyy", "month|mon|mo|mm", "day|dd|dy", "hour|hr|hh", "minute|min|mm|mi", "sec.*|ss"),
    ("year|yr|yyyy", "doy|day|ddd", "hour|hr|hh", "minute|min|mm|mi", "sec.*|ss"),
)
_AXIS_OF_WORD = {"x": 1, "y": 2, "z": 3, "roll": 1, "pitch": 2, "yaw": 3, "heading": 3}
_POINTING = {"ra": "ra", "dec": "dec", "decl": "dec", "declination": "dec", "roll": "roll"}

Group = dict[str, Column]
"""Columns whose names differ in one word, by that word, in the order of the file."""


def _words(column: Column) -> list[str]:
    """A name's words, with "qx" and "quaticoeff" each as two, and without an angle's unit."""
    words = [word for word in column.words if not radians_in(word)]
    parts = [m.groups() if (m := _ATTACHED.fullmatch(word)) else [word] for word in words]
    return [word for part in parts for word in part]


def _groups(columns: Sequence[Column]) -> Iterator[tuple[list[str], Group]]:
    """Yield each group of two or more, with the words that its names share."""
    found: dict[tuple[str, ...], list[tuple[str, Column]]] = defaultdict(list)
    for column in columns:
        words = _words(column)[:12]
        for at, word in enumerate(words):
            found[(*words[:at], "", *words[at + 1 :])].append((word, column))
    for shared, members in found.items():
        # Columns under one name make a group each.
        groups: list[Group] = [{}]
        for word, column in members:
            if word in groups[-1]:
                groups.append({})
            groups[-1][word] = column
        yield from (([*filter(None, shared)], group) for group in groups if len(group) > 1)


def _has(words: Sequence[str], pattern: re.Pattern[str]) -> bool:
    return any(map(pattern.fullmatch, words))


def quaternion_groups(columns: Sequence[Column]) -> Iterator[tuple[bool, Group]]:
    """Yield each four columns named as components, and whether they are called a quaternion."""
    for shared, group in _groups(columns):
        called = not shared or _has(shared, _QUATERNION_WORD)
        sets = [
            *([*vector, scalar] for vector in ("xyz", "ijk") for scalar in (*_SCALARS, "0", "4")),
            *([*"123", scalar] for scalar in (*_SCALARS, "0", "4")),
            [*"abcd"],
        ]
        for labels in sets:
            if set(labels) <= set(group):
                yield called, {word: group[word] for word in group if word in labels}


def scalar_of(group: Group) -> str | None:
    """Return the word that names the scalar. Among numbers alone, none does."""
    if all(map(str.isdigit, group)) or set(group) == set("abcd"):
        return None
    vector = next(set(labels) for labels in ("xyz", "ijk", "123") if set(labels) <= set(group))
    return (set(group) - vector).pop()


def scalar_among(columns: Sequence[Column]) -> Column | None:
    """Return which of four columns is named as the scalar, or is left over from x, y and z."""
    for _, group in quaternion_groups(columns):
        if (label := scalar_of(group)) is not None:
            return group[label]
    for _, group in _groups(columns):
        if set("xyz") <= set(group):
            return (set(columns) - {group[label] for label in "xyz"}).pop()
    return next((c for c in columns if {"scalar", "real"} & set(c.words)), None)


def rate_groups(columns: Sequence[Column]) -> list[list[Column]]:
    """Return each x, y and z of an angular velocity. Biases and errors are none."""
    groups = [item for item in _groups(columns) if not _has(item[0], _NOT_RATE_WORD)]
    named = [
        [group[label] for label in labels]
        for shared, group in groups
        if _has(shared, _RATE_WORD)
        for labels in ("xyz", "123", "012")
        if set(labels) <= set(group) and not set(group) & (set("04w") - set(labels))
        if labels != "012" or "3" not in group
    ]
    # A plain "roll rate" may be the derivative of an Euler angle.
    return named or [
        [group[label] for label in labels]
        for shared, group in groups
        for labels, is_rate in (
            ("xyz", all(map(rate_unit, group.values()))),
            (("roll", "pitch", "yaw"), _has(shared, _BODY_WORD) and _has(shared, _RATE_WORD)),
        )
        if is_rate and set(labels) <= set(group)
    ]


def mrp_groups(columns: Sequence[Column]) -> list[list[Column]]:
    """Return each three modified Rodrigues parameters. Basilisk calls them sigma_BN."""
    return [
        [group[label] for label in labels]
        for shared, group in _groups(columns)
        if {"mrp", "mrps"} & {*shared} or {"sigma", "bn"} <= {*shared}
        if not _has(shared, re.compile(r".*rates?|d?dot|err.*|std.*|cov.*"))
        for labels in ("xyz", "123", "012")
        if set(labels) == set(group)
    ]


def named_order(columns: Sequence[Column], form: str) -> list[Column] | None:
    """Return the same columns in the order that their names give, if they give one."""
    if form in ("matrix", "ra_dec_roll"):
        return next(iter((matrix_groups if form == "matrix" else pointing_groups)(columns)), None)
    if all(
        column.name.isdigit() or (column.name.endswith("]") and column.array) for column in columns
    ):
        return None  # Places in a table or an array are no names.
    for _, group in _groups(columns):
        labels = list(group)
        if len(group) == 4 and all(map(str.isdigit, labels)) and form == "quaternion":
            # Either end may be the scalar, and may be moved to the other end.
            rising = sorted(labels, key=int)
            is_turned = labels in (rising[1:] + rising[:1], rising[-1:] + rising[:-1])
            return None if is_turned else [group[label] for label in rising]
        for vector in ("xyz", "ijk", "123", ("roll", "pitch", "yaw")):
            if set(vector) <= set(group):
                ordered = iter(group[label] for label in vector)
                parts = {group[label] for label in vector}
                return [next(ordered) if column in parts else column for column in columns]
    return None


def is_bias(column: Column) -> bool:
    return _has(column.words, re.compile(r"b|bw|bg|.*bias.*|drift"))


def euler_groups(columns: Sequence[Column]) -> list[tuple[bool, list[Column]]]:
    """Return each three angles, and whether they are in order of axis, not in order applied."""
    found = []
    for shared, group in _groups(columns):
        if _has(shared, re.compile(r".*rates?|d?dot|err.*|sig.*|std.*|bias|vel.*")):
            continue
        if all(rate_unit(column) and not angle_unit(column) for column in group.values()):
            continue
        called = _has(shared, re.compile(r"angles?|ang|euler|eul|theta|rot|rotation"))
        sets = [("roll", "pitch", "yaw"), ("roll", "pitch", "heading")]
        if called or all(angle_unit(column) for column in group.values()):
            sets += [("x", "y", "z"), ("1", "2", "3")]
        found += [
            (labels[0] != "1", [group[label] for label in labels])
            for labels in sets
            if set(labels) <= set(group)
        ]
    return found


def axis_of(column: Column) -> int | None:
    """Return the axis, from 1, that an angle's name points to."""
    axes = {_AXIS_OF_WORD[word] for word in column.words if word in _AXIS_OF_WORD}
    return axes.pop() if len(axes) == 1 else None


def pointing_groups(columns: Sequence[Column]) -> list[list[Column]]:
    """Return each right ascension, declination and roll."""
    renamed = [
        {_POINTING[word]: column for word, column in group.items() if word in _POINTING}
        for _, group in _groups(columns)
    ]
    return [[group["ra"], group["dec"], group["roll"]] for group in renamed if len(group) == 3]


def matrix_groups(columns: Sequence[Column]) -> list[list[Column]]:
    """Return each nine columns named by row and then column, such as m11 or dcm_1_1, by rows."""
    found: dict[str, Group] = defaultdict(dict)
    for column in columns:
        if match := re.fullmatch(r"(.*?)(?<!\d)(\d)[\W_]{0,2}(\d)(\D*)", column.name.lower()):
            found[f"{match[1]} {match[4]}"][match[2] + match[3]] = column
    return [
        [group[key] for key in sorted(group)]
        for shared, group in found.items()
        for digits in ("123", "012")
        if set(group) == {row + column for row in digits for column in digits}
        if not re.search("cov|inertia", shared)
    ]


def is_time_name(column: Column) -> bool:
    words = column.words
    is_short = len(words) in (1, 2) and words[0] in _TIME_NAMES
    return _has(words, _TIME_WORD) or is_short or column.name.casefold().endswith(".t")


def is_in_days(column: Column) -> bool:
    return _has(column.words, re.compile(r"m?jd|(mod)?julian"))


def is_duration(column: Column) -> bool:
    return _has(column.words, _DURATION_WORD)


def is_counter_name(column: Column) -> bool:
    """Tell whether a name or a unit says that a column counts samples, or a clock's ticks."""
    words = [word for word in column.words if not _NUMBER_WORD.fullmatch(word)]
    if time_unit(column):
        return False
    if words in (["n"], ["i"]):
        return True
    if _has([*words, column.unit.lower()], _COUNTER_WORD) or words[-2:] == ["time", "fine"]:
        return True
    return _has([column.unit.lower(), *([] if is_time_name(column) else words)], _ROW_WORD)


def names_other_quantity(column: Column) -> bool:
    """Tell whether a name or a unit rules out both a time and a quaternion."""
    if column.unit in ("m", "km", "m/s", "km/s") or angle_unit(column) or rate_unit(column):
        return True
    return time_unit(column) is None and _has(column.words, _OTHER_WORD)


def date_runs(columns: Sequence[Column], *, adjacent: bool = False) -> list[list[Column]]:
    """Return the columns that hold a date, or that hold one between them.

    With `adjacent`, for a table separated by blanks, a zone may follow in a column of its own.
    """
    cells = [column.typical for column in columns]
    dates = [at for at, cell in enumerate(cells) if parsing.is_date(cell)]
    runs = {at: [at] for at in dates}
    days = [at for at in dates if ":" not in cells[at]]
    for at in (at for at, cell in enumerate(cells) if _CLOCK.fullmatch(cell)):
        before = [[*range(at - size, at)] for size in (1, 3, 2) if size <= at]
        for day in before + ([days] if len(days) == 1 and not adjacent else []):
            date = " ".join(cells[i] for i in day)
            if ":" not in date[5:] and parsing.is_date(f"{date} {cells[at]}"):
                if len(runs.get(day[0], [])) <= 1:
                    runs[day[0]] = [*day, at]
                break
    for run in runs.values() if adjacent else ():
        while run[-1] + 1 < len(cells) and _all_match(columns[run[-1] + 1], _AFTER_CLOCK):
            run.append(run[-1] + 1)
    return [[columns[at] for at in run] for run in runs.values()] + _calendar_runs(columns)


def _all_match(column: Column, pattern: re.Pattern[str]) -> bool:
    return all(map(pattern.fullmatch, column.sample))


def _calendar_runs(columns: Sequence[Column]) -> list[list[Column]]:
    names = [column.name.lower() for column in columns]
    return [
        list(columns[at : at + len(parts)])
        for parts in _CALENDAR_PARTS
        for at in range(len(columns) - len(parts) + 1)
        if all(map(re.fullmatch, parts, names[at:]))
    ]


def pattern_runs(columns: Sequence[Column], pattern: str) -> list[list[Column]]:
    """Return the runs of columns that, joined by blanks, follow a strptime pattern."""
    cells = [column.typical for column in columns]
    return [
        list(columns[at : at + size])
        for at in range(len(columns))
        for size in range(1, min(len(pattern.split()), len(columns) - at) + 1)
        if cells[at] and cells[at + size - 1]
        if parsing.is_date(" ".join(cells[at : at + size]), pattern)
    ]


def count_runs(columns: Sequence[Column]) -> list[list[Column]]:
    """Return the columns of numbers named as times, each with its finer part if one follows."""
    runs: list[list[Column]] = []
    for column in columns:
        if runs and len(runs[-1]) == 1 and _is_finer_part(column, runs[-1][0]):
            runs[-1].append(column)
        elif is_time_name(column):
            runs.append([column])
    return runs


def _is_finer_part(column: Column, whole: Column) -> bool:
    if column.index != whole.index + 1 or (np.modf(whole.numbers)[0] > 0).any():
        return False
    unit, coarse = time_unit(column), time_unit(whole) or (DAY if is_in_days(whole) else SECOND)
    if unit is None:
        return _has(column.words, _FINER_WORD) or is_part_of_period(column)
    return unit < coarse and not (column.numbers >= coarse / unit).any()


def numbers_the_rows(column: Column) -> bool:
    first = column.numbers[:3].tolist()
    return first in ([0, 1, 2][: len(first)], [1, 2, 3][: len(first)])
