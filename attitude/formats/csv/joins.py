"""Finding where another file starts among a table's rows, and refusing one that differs."""

import re
from collections import Counter
from collections.abc import Iterator

import attrs
import numpy as np

from attitude._units import radians_per_second_in
from attitude.errors import FormatError, warn
from attitude.formats.csv import later_headers
from attitude.formats.csv.dialect import KEY_AND_VALUE, Dialect
from attitude.formats.csv.header import cells_of
from attitude.formats.csv.preamble import Preamble, own_preamble
from attitude.formats.csv.tokenizer import COMMENT, plain
from attitude.formats.tabular import zones
from attitude.formats.tabular.columns import DATA, Kind, kind_of
from attitude.formats.tabular.options import Options
from attitude.formats.tabular.selection import Selection
from attitude.formats.text import Text
from attitude.geometry.frames import frame_key, side_of
from attitude.geometry.styles import checked_style

_MARK = "\N{ZERO WIDTH NO-BREAK SPACE}"
_FREE_NUMBER = re.compile(r"(?<![\w\[(])\d+")
"""Digits that are no part of a name such as q0, and so may vary from file to file."""
_MOST_LIKE_ROWS = 16
"""Lines of a preamble that are sought again though they start as rows do. Each slows the search."""
_SKIPPED_AT_ONCE = 1 << 18
"""Bytes that stay in cache."""
_ENTRY = re.compile(r"\W*(\w[\w .-]{0,60}?)\s*[:=]\s*(\S.*?)[\s,;\"]*")
_CONVENTION = re.compile(
    "frame|ref|coord|style|convention|quaternion|order|scalar|direction|sequence|axes|unit|epoch"
    "|interpolation|scale|system|zone|times",
    re.IGNORECASE,
)
_SPLIT = "Split the file here, and read each part."


@attrs.define
class Joins:
    """What lies among the rows. All places are line numbers."""

    starts: list[int] = attrs.field(factory=list)
    """Where each file but the first starts."""
    skipped: list[int] = attrs.field(factory=list)
    """The lines of later preambles and headers."""
    preambles: dict[int, Preamble] = attrs.field(factory=dict)
    widths: set[int] = attrs.field(factory=set)
    """The counts of columns in later headers."""


class JoinFinder:
    """Holds every run of lines that are not rows against what stands above the first row."""

    def __init__(
        self, dialect: Dialect, selection: Selection, options: Options, own: Preamble | None
    ) -> None:
        self._dialect, self._selection, self._options, self._own = dialect, selection, options, own
        mark = re.escape(dialect.delimiter or " \t")
        number = r"[ \t\"']*+[-+]?\.?\d"
        self._row = re.compile(
            rf"{number}|(?!{COMMENT}).*?[{mark}]{number}[^{mark}\n]*+[{mark}]{number}"
        )
        self._above = [line for line in dialect.above if re.search(r"\w", line)]
        self._layouts = Counter(_layout(line) for line in self._above)
        self._entries = _entries(self._above)
        self._found = Joins()
        self._said: set[str] = set()

    def joins_in(self, text: Text) -> Joins:
        found = self._found
        known: dict[str, tuple[int, list[int]] | None] = {}
        for number, run in self._runs(text):
            try:
                if (layout := _layout(run)) not in known:
                    known[layout] = self._join_in(run, number)
                if (join := known[layout]) is not None:
                    found.starts.append(number + join[0])
                    found.skipped += [number + at for at in join[1]]
                if _CONVENTION.search(run):
                    self._compare_statements(_lines(run), number, is_join=join is not None)
            except FormatError as error:
                raise FormatError(error.reason, line=number + (error.line or 1) - 1) from None
        later_headers.require_none_after_a_row(text, self._dialect, self._selection)
        return found

    def _runs(self, text: Text) -> Iterator[tuple[int, str]]:
        """Yield the first line's number and the text of each run of lines that may be no rows."""
        header, body = self._dialect.header, self._dialect.body
        like_rows = dict.fromkeys(
            re.escape(line) if line in header else _FREE_NUMBER.sub(r"\\d+", re.escape(line))
            for line in self._above
            if self._row.match(line)
        )
        again = "".join(rf"|(?={pattern}\n)" for pattern in [*like_rows][-_MOST_LIKE_ROWS:])
        odd = rf"(?:(?!{self._row.pattern})|(?={_MARK}){again})"
        runs = re.compile(rf"\n(?!\n){odd}(.++(?:\n{odd}.*+)*+)".encode())
        number, counted_to = 1, 0
        start = body.start if like_rows else _end_of_plain_rows(text.data, body)
        for run in runs.finditer(text.data, start, body.stop):
            number += text.data.count(b"\n", counted_to, counted_to := run.start(1))
            yield number, run[1].decode()

    def _join_in(self, run: str, number: int) -> tuple[int, list[int]] | None:
        """Return the index of the line at which a file starts, and of those that are no rows."""
        lines, dialect = _lines(run), self._dialect
        worded = {
            at: line
            for at, line in enumerate(lines)
            if line in dialect.header or (line.strip() and not self._row.match(line))
        }
        header, width = later_headers.checked(
            worded, dialect, self._selection, number, may_drop=self._options.on_bad == "drop"
        )
        self._found.widths |= {width} - {0}
        repeated = {_layout(line) for line in worded.values()} & self._layouts.keys()
        if not header and 2 * len(repeated) <= len(self._layouts):
            marked = (at for at, line in enumerate(run.split("\n")) if line.startswith(_MARK))
            return next(((at, []) for at in marked), None)
        start, unused = max(header or worded), self._layouts.copy()
        skipped = [at for at, line in worded.items() if at in header or self._is_remark(line)]
        # A line of counts is no row only as often as the first preamble has its like.
        for at in range(start, -1, -1):
            if at not in worded and unused[layout := _layout(lines[at])] > 0:
                unused[layout] -= 1
                skipped.append(at)
        return start, skipped

    def _is_remark(self, line: str) -> bool:
        """Tell a line of a preamble from a damaged row, which must not vanish."""
        if _layout(line) in self._layouts or KEY_AND_VALUE.match(line):
            return True
        kinds = [*map(kind_of, cells_of(line, self._dialect.delimiter))]
        opens_with_a_word = kinds[:1] == [Kind.TEXT] and self._dialect.columns[0].kind in DATA
        return not {*kinds} & {*DATA} or (opens_with_a_word and self._dialect.delimiter is None)

    def _compare_statements(self, lines: list[str], number: int, *, is_join: bool) -> None:
        if (later := own_preamble(lines, self._dialect.delimiter)) is not None:
            self._require_same(later)
            self._found.preambles[number] = later
            if not is_join:
                self._found.starts.append(number)
            if self._own is not None and later.metadata not in (None, self._own.metadata):
                self._warn(number, "the file joined here has other metadata, which is left out.")
            return
        scale = zones.stated_above(lines)
        if scale not in (None, first := self._selection.time_scale):
            if first is not None:
                raise _differs("time_scale", scale, first)
            if scale != self._scale():
                self._warn(number, f"the times below are called {scale}. If those above are not: ")
        for key, value in _entries(lines).items():
            is_new = self._entries.get(key, None if is_join else value) != value
            if is_new and self._own is not None and key in attrs.fields_dict(Preamble):
                raise _differs(key, value, self._entries.get(key))
            if is_new and not (key == "epoch" and self._has_dates()):
                self._warn(
                    number,
                    f"{key} is {value[:60]!r} from here on, unlike above, but all rows were read "
                    "alike. If that changes what they mean: ",
                )

    def _require_same(self, later: Preamble) -> None:
        options, own = self._options, self._own
        pairs: dict[str, tuple[object, object]] = {
            "from_frame": (frame_key(later.from_frame), frame_key(options.from_frame)),
            "to_frame": (frame_key(later.to_frame), frame_key(options.to_frame)),
            "time_scale": (later.time_scale, self._scale()),
            "quaternion_style": (
                later.quaternion_style,
                options.style and checked_style(options.style),
            ),
            "interpolation": (later.interpolation, own.interpolation if own else "slerp"),
            "degree": (later.degree, own and own.degree),
        }
        for key, (below, above) in pairs.items():
            if above not in (None, below):
                raise _differs(key, getattr(later, key), getattr(own or options, key, above))
        if later.rates_frame and (frame := options.rates_frame):
            if side_of(later, frame) != side_of(later, later.rates_frame):
                raise _differs("rates_frame", later.rates_frame, frame)
            unit = options.rates_unit or later.rates_unit
            if radians_per_second_in(str(unit)) != radians_per_second_in(str(later.rates_unit)):
                raise _differs("rates_unit", later.rates_unit, unit)

    def _scale(self) -> str:
        stated = zones.stated_for(self._selection.time, self._selection.time_scale)
        undated = "ELAPSED" if str(self._options.time_format).startswith("elapsed") else "UTC"
        return (self._options.time_scale or stated or undated).upper()

    def _has_dates(self) -> bool:
        return any(column.kind is Kind.TIME for column in self._selection.time)

    def _warn(self, number: int, message: str) -> None:
        """Warn once of each subject, however many files are joined."""
        if (subject := " ".join(message.split()[:2])) not in self._said:
            self._said.add(subject)
            warn(f"at line {number}: {message}" + _SPLIT.lower() * message.endswith(" "))


def _end_of_plain_rows(data: bytes, body: range) -> int:
    """Skip lines that start with a digit, several times faster than the pattern for runs does."""
    codes = np.frombuffer(data, np.uint8)
    for start in body[::_SKIPPED_AT_ONCE]:
        piece = codes[start : start + _SKIPPED_AT_ONCE + 1]
        digits = piece[1:] - np.uint8(ord("0"))
        digits *= (piece[:-1] == ord("\n")).view(np.uint8)
        if digits.max(initial=0) > 9:
            return start
    return body.stop


def _lines(run: str) -> list[str]:
    return plain(run.encode()).decode().split("\n")


def _layout(text: str) -> str:
    return _FREE_NUMBER.sub("0", text)


def _entries(lines: list[str]) -> dict[str, str]:
    """The "key: value" lines whose key may be a convention."""
    return {
        "_".join(match[1].lower().split()): " ".join(match[2].lower().split())
        for line in lines
        if (match := _ENTRY.fullmatch(line[:300]))
        and _CONVENTION.search(match[1])
        and not re.search("scale|system|zone|times", match[1], re.IGNORECASE)
        and (match[1].lower() == "epoch" or not match[2].isdigit() or len(match[2]) == 3)
    }


def _differs(key: str, below: object, above: object) -> FormatError:
    return FormatError(
        f"a file is joined here whose {key} is {below!r}, where the rows above have {above!r}. "
        + _SPLIT
    )
