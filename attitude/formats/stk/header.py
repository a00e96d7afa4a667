"""The keywords above an attitude block's rows."""

import difflib
import math
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import NamedTuple

import attrs

from attitude.errors import AttitudeError, FormatError, counted, suggestion, warn
from attitude.formats.diagnostics import located
from attitude.formats.numbers import parse_float
from attitude.formats.stk.comments import JsonComments
from attitude.formats.text import Text
from attitude.history.intervals import HERMITE, LAGRANGE, SLERP

_MEANINGFUL = (
    *("ScenarioEpoch", "TimeFormat", "NumberOfAttitudePoints", "RepeatPattern"),
    *("CentralBody", "CoordinateAxes", "CoordinateAxesEpoch", "Sequence"),
    *("InterpolationMethod", "InterpolationOrder"),
    *("InitialQuaternion", "InitialEulerAngle", "InitialYPRAngle"),
)
_KEYWORDS = {name.lower(): name for name in _MEANINGFUL} | {
    # The words of ephemeris files, which people carry over.
    "coordinatesystem": "CoordinateAxes",
    "coordinatesystemepoch": "CoordinateAxesEpoch",
    "interpolationsamplesm1": "InterpolationOrder",
}
_WITHOUT_EFFECT = ("blockingfactor", "messagelevel", "attitudedeviations", "trendingcontrolstep")

BODY = "BODY"
"""STK never names the TO frame."""
METADATA_KEYWORDS = {"center": "CentralBody", "coordinate_axes_epoch": "CoordinateAxesEpoch"}

_UNSAFE = re.compile(r"[^\w ./:()+-]", re.ASCII)
_LINE = re.compile(rb"\S.*")
_REMARK = re.compile(r"\s#.*")


class Entry(NamedTuple):
    value: str
    line: int


@attrs.define
class Header:
    """One block's keywords by their usual spelling, and the comments among them."""

    entries: dict[str, Entry] = attrs.Factory(dict)
    comments: list[str] = attrs.Factory(list)
    notes: JsonComments = attrs.Factory(JsonComments)
    data_type: Entry = attrs.field(default=Entry("", 0))
    """The keyword that says what the rows hold."""
    rows_start: int = 0

    def get(self, keyword: str) -> str | None:
        return self.entries[keyword].value if keyword in self.entries else None

    def reading(self, keyword: str) -> AbstractContextManager[None]:
        """Report a bad value as a fault of the keyword's line."""
        return located(self.entries.get(keyword, self.data_type).line, prefix=keyword)

    def whole_number(self, keyword: str) -> int | None:
        if (text := self.get(keyword)) is None:
            return None
        with self.reading(keyword):
            (number,) = numbers(text.split(), 1)
            if number < 0 or not number.is_integer():
                raise AttitudeError(f"expected a whole number; got {text[:40]!r}.")
        return int(number)


def numbers(words: list[str], count: int) -> list[float]:
    """Read a keyword's value as so many finite numbers."""
    found = list(map(parse_float, words))
    if len(found) == count and all(map(math.isfinite, found)):
        return found
    raise AttitudeError(f"expected {counted(count, 'number')}; got {' '.join(words)[:80]!r}.")


def keyword_value(text: str) -> str:
    """Return a user's text as plain words that cannot leave their line."""
    return " ".join(_UNSAFE.sub("_", text.strip()).split())


def is_keyword(word: str) -> bool:
    """Tell whether a line that starts with this word belongs to a header."""
    key = word.lower()
    return key in _KEYWORDS or key == "begin" or key.startswith(("stk.v", "attitudetime"))


def method_of(hermite: bool, order: int) -> tuple[int, int]:
    """The method and degree for an InterpolationOrder, which is one less than the samples used."""
    if hermite:
        return HERMITE, 2 * order + 1
    return (LAGRANGE if order > 1 else SLERP), order


def read_header(text: Text, start: int) -> Header:
    """Read from an offset, through BEGIN Attitude, to the keyword that opens the rows."""
    header, begun, skipping = Header(), False, False
    unknown: list[Entry] = []
    for number, end, line in _lines(text, start):
        if line.startswith("#"):
            if not header.notes.take(line, number) and (comment := line.lstrip("# \t")):
                header.comments.append(comment)
            continue
        word, *rest = _REMARK.sub("", line).split()
        key, value = word.lower(), " ".join(rest)
        if skipping:
            skipping = key != "end"
        elif key == "begin" and not begun:
            _require_attitude(value, number)
            begun = True
        elif key.startswith("attitudetime"):
            _require_complete(begun, value, number)
            _warn_of_unknown(unknown)
            header.data_type, header.rows_start = Entry(word, number), end
            return header
        elif key in _KEYWORDS:
            _add(header, _KEYWORDS[key], Entry(value, number))
        elif key == "begin":
            skipping = True
            if not value.lower().startswith("trendingcontrol"):
                unknown.append(Entry(line, number))
        elif key == "end" or (begun and not word[0].isalpha()):
            raise FormatError(
                f"expected a keyword such as AttitudeTimeQuaternions, to say what the rows hold; "
                f"got {line[:40]!r}.",
                line=number,
            )
        elif key not in _WITHOUT_EFFECT and not key.startswith("stk.v"):
            _require_no_misspelling(word, number)
            unknown.append(Entry(word, number))
    missing = "keyword such as AttitudeTimeQuaternions" if begun else "line BEGIN Attitude"
    raise FormatError(f"there is no {missing}, so the file is cut or is no STK attitude file.")


def _lines(text: Text, start: int) -> Iterator[tuple[int, int, str]]:
    """The number, end offset and trimmed text of each line that holds anything."""
    number = text.line_of(start)
    for match in _LINE.finditer(text.data, start):
        number += text.data.count(b"\n", start, match.start())
        start = match.start()
        if line := match[0].decode().strip():
            yield number, min(match.end() + 1, len(text.data)), line


def _require_attitude(group: str, line: int) -> None:
    if group.lower() != "attitude":
        raise FormatError(
            f"expected BEGIN Attitude; got BEGIN {group[:40]}. Of STK's files, only attitude (.a) "
            "and sensor pointing (.sp) are read.",
            line=line,
        )


def _require_complete(begun: bool, rest: str, line: int) -> None:
    if not begun:
        raise FormatError("the line BEGIN Attitude is missing above. Add it.", line=line)
    if rest:
        raise FormatError(f"the rows start on the next line; move {rest[:40]!r} there.", line=line)


def _add(header: Header, keyword: str, entry: Entry) -> None:
    if not entry.value and keyword != "RepeatPattern":
        raise FormatError(f"{keyword} has no value. Give one, or delete it.", line=entry.line)
    earlier = header.entries.setdefault(keyword, entry)
    if earlier.value.lower() != entry.value.lower():
        raise FormatError(
            f"{keyword} was given another value on line {earlier.line}. Keep one.", line=entry.line
        )


def _require_no_misspelling(word: str, line: int) -> None:
    """Ignoring a misspelt keyword would put its default in the place of its value."""
    name = re.split(r"[=:,;\d]", word)[0].lower()
    if difflib.get_close_matches(name, _KEYWORDS, n=1, cutoff=0.75):
        raise FormatError(
            f"{word[:40]!r} is not a keyword.{suggestion(name, _MEANINGFUL)} A blank separates a "
            "keyword from its value.",
            line=line,
        )


def _warn_of_unknown(unknown: list[Entry]) -> None:
    if unknown:
        listed = ", ".join(f"{name[:40]!r} (line {line})" for name, line in unknown[:5])
        warn(f"ignored {counted(len(unknown), 'unknown STK keyword')}: {listed}.")
