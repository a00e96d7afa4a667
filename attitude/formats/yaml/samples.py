"""A document's samples and intervals, held as flat columns so that they take little memory."""

import os
from array import array
from collections.abc import Hashable, Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from yaml import ScalarEvent, SequenceEndEvent, SequenceStartEvent

from attitude import _progress
from attitude._math.blocks import Floats, Integers, spans
from attitude.errors import FormatError
from attitude.formats.numbers import parse_words
from attitude.formats.yaml.parser import Event, Node, line_of, number
from attitude.time import parsing
from attitude.time.decimals import parse_seconds
from attitude.time.scales import ELAPSED

_LONGEST_TIME = 64
_LONGEST_ROW = 16
_ROW_EXAMPLE = (
    "each sample is a list of a time and numbers, such as - [2024-03-01T12:00:00, 0, 0, 0]"
)


class SampleList(NamedTuple):
    """One list of samples: where it lies among the rows, and how many numbers each row has."""

    first_row: int
    row_count: int
    first_number: int
    width: int


class TimeTexts:
    """Times as they were typed, end to end, with their lines."""

    def __init__(self) -> None:
        self.lines = array("q")
        self._characters = bytearray()
        self._ends = array("q", [0])

    def add(self, text: bytes, line: int) -> None:
        self._characters += text
        self._ends.append(len(self._characters))
        self.lines.append(line)

    def fill(self, texts: list[bytes]) -> None:
        """Add times whose lines are already in `lines`."""
        self._ends.extend(accumulate(map(len, texts), initial=self._ends.pop()))
        self._characters += b"".join(texts)

    def parsed(self, chosen: Integers, scale: str) -> Integers:
        characters = np.frombuffer(self._characters, np.uint8)
        ends = np.frombuffer(self._ends, np.int64)
        nanoseconds = np.empty(len(chosen), np.int64)
        for span in spans(len(chosen), 2048):
            first, end = ends[chosen[span], None], ends[chosen[span] + 1, None]
            at = first + np.arange((end - first).max())
            padded = characters.take(at, mode="clip") * (at < end)
            texts = padded.view(f"S{padded.shape[1]}")[:, 0]
            parsed = parsing.parse(texts, scale)
            if parsed.problems.any():
                bad = int((parsed.problems != 0).argmax())
                reason = parsing.explanation(texts, parsed, bad, scale)
                if scale != ELAPSED and parse_seconds(texts)[1][bad]:
                    reason += f" For plain seconds, the time_scale is {ELAPSED}."
                raise FormatError(reason, line=self.lines[chosen[span][bad]])
            nanoseconds[span] = parsed.nanoseconds
        return nanoseconds


class SampleColumns:
    """The times and numbers of every list of samples in a document."""

    def __init__(self, line_count: int) -> None:
        self._line_count = line_count
        self._numbers = array("d")
        self._reserved = 0
        self._marker_tag = f"!rows{os.urandom(4).hex()}"
        self.times = TimeTexts()
        self.unclaimed: dict[str, object] = {}
        """What was taken in bulk, and whose markers the parser has yet to meet."""

    def reserve(self, count: int, width: int, line: int) -> SampleList:
        """Make way for rows, one on each line from `line`. All are filled before any `take`."""
        run = SampleList(len(self.times.lines), count, self._reserved, width)
        self.times.lines.extend(range(line, line + count))
        self._reserved += count * width
        return run

    def fill(self, times: list[bytes], numbers: list[bytes]) -> None:
        if np.isnan(values := parse_words(numbers)).any():
            raise ValueError("a cell is no number")
        self.times.fill(times)
        self._numbers.frombytes(values.tobytes())

    def marker(self, value: object) -> bytes:
        """Return the YAML that stands for a value taken in bulk."""
        name = str(len(self.unclaimed))
        self.unclaimed[name] = value
        return f"{self._marker_tag} '{name}'".encode()

    def claim(self, event: Event) -> object:
        """Return what a marker stands for, once; None for any other event."""
        return self.unclaimed.pop(event.value, None) if event.tag == self._marker_tag else None

    def take(self, opening: Event, events: Iterator[Event]) -> SampleList:
        """Consume a list of rows, of which `opening` is the first event."""
        if type(opening) is not SequenceStartEvent:
            reason = f"samples is a list, in which {_ROW_EXAMPLE}. The file may be cut short."
            raise FormatError(reason, line=line_of(opening))
        first_row, first_number, width = len(self.times.lines), len(self._numbers), 0
        while type(row := next(events)) is not SequenceEndEvent:
            line = line_of(row)
            cells: list[str] = []
            if type(row) is not SequenceStartEvent:
                raise FormatError(f"{_ROW_EXAMPLE}.", line=line)
            while type(cell := next(events)) is ScalarEvent and len(cells) < _LONGEST_ROW:
                cells.append(cell.value)
            if type(cell) is not SequenceEndEvent or len(cells) < 2:
                raise FormatError(f"{_ROW_EXAMPLE}: flat, with commas between.", line=line)
            if len(cells) - 1 != (width := width or len(cells) - 1):
                raise FormatError(
                    f"this sample has {len(cells) - 1} numbers after its time, but those before "
                    f"it have {width}. Look for a missing comma or a decimal comma.",
                    line=line,
                )
            self._add(cells, line)
        if not width:
            raise FormatError("the list of samples is empty; give at least one.", line=line_of(row))
        return SampleList(first_row, len(self.times.lines) - first_row, first_number, width)

    def _add(self, cells: list[str], line: int) -> None:
        self._numbers.fromlist(_numbers(cells[1:], line))
        self.times.add(time_text(cells[0], line), line)
        if not len(self.times.lines) % 4096:
            _progress.report(line, self._line_count)

    def numbers(self, firsts: Integers, width: int) -> Floats:
        """Return `width` numbers from each of some positions, shape (n, width)."""
        every = np.frombuffer(self._numbers, np.float64)
        return np.lib.stride_tricks.sliding_window_view(every, width)[firsts]


def _numbers(cells: list[str], line: int) -> list[float]:
    # Python's `float` is quicker. All else that it takes, NaN and infinity, is refused later.
    if (text := "".join(cells)).isascii() and "_" not in text:
        try:
            return list(map(float, cells))
        except ValueError:
            pass
    return [number(cell, line) for cell in cells]


def time_text(text: str, line: int) -> bytes:
    if not 0 < len(text) <= _LONGEST_TIME:
        raise FormatError(f"{text[:_LONGEST_TIME]!r} is not a time.", line=line)
    return text.encode("latin-1", "replace")


_SETTINGS = ("interpolation", "degree", "has_rates")
ENDS = ("start", "stop")


class IntervalColumns:
    """Intervals with the same settings and width of row are of one kind, which is checked once."""

    def __init__(self) -> None:
        self.kinds: dict[Hashable, tuple[int, dict[str, Node]]] = {}
        """The number of each kind, and the keys of its first interval."""
        self.ends = {name: (array("q"), TimeTexts()) for name in ENDS}
        """The intervals that state a start or a stop, and what they state."""
        self._table = array("q")

    def add(self, run: SampleList, kind: Hashable) -> None:
        """Add an interval of a kind that is already among `kinds`."""
        self._table.extend((*run, self.kinds[kind][0]))

    def add_end(self, name: str, text: bytes, line: int) -> None:
        """Give the last interval its start or stop."""
        indices, texts = self.ends[name]
        indices.append(len(self._table) // 5 - 1)
        texts.add(text, line)

    def add_kind(self, kind: Hashable, keys: dict[str, Node]) -> None:
        self.kinds.setdefault(kind, (len(self.kinds), keys))

    def add_node(self, item: Node) -> None:
        keys = item.keys(("samples",), (*_SETTINGS, *ENDS))
        run = keys["samples"].value
        kind = (run.width, *(keys[name].text() if name in keys else None for name in _SETTINGS))
        self.add_kind(kind, keys)
        self.add(run, kind)
        for name in ENDS:
            if node := keys.get(name):
                self.add_end(name, time_text(node.text(), node.line), node.line)

    def columns(self) -> Integers:
        """Return each interval's `SampleList` and the number of its kind, shape (5, m)."""
        return np.frombuffer(self._table, np.int64).reshape(-1, 5).T
