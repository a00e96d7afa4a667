"""A quick way through lists of samples and of intervals that are laid out as we write them.

Each such list is converted in bulk, and the parser sees only a marker in its place. The parser
still decides what the document means: unless it meets every marker once, as such a list, the
fast path is abandoned and the whole text is parsed.
"""

import re

from attitude import _progress
from attitude.formats.text import Text
from attitude.formats.yaml.parser import Node
from attitude.formats.yaml.samples import ENDS, IntervalColumns, SampleColumns, SampleList

_BATCH_BYTES = 1 << 17
_TIME = rb'(?:"[-+.:0-9TZ]{1,40}+"|[-+]?[0-9][-+.:0-9TZ]{0,40}(?<!:))'
_ROW = rb"- \[%s(?:, [-+.0-9eE]++){1,15}+\]\n" % _TIME
_OPENING = re.compile(rb"(?m)^( *+(?:- )?)(samples|intervals):\n(?=( {0,64}+)- )")
_VALUES = {
    "interpolation": rb"[a-z_]++",
    "degree": rb"[0-9]++",
    "start": _TIME,
    "stop": _TIME,
    "has_rates": rb"false",
}
"""The keys of an interval that may come before its samples, in their order."""


def with_markers(source: Text, rows: SampleColumns) -> bytes:
    """Move plain lists into `rows`, and return the rest. Raises `ValueError` for a faulty list."""
    data, rest, position, line = source.data, bytearray(), 0, 1
    batch, searched = _Batch(data, rows), 0
    while opening := _OPENING.search(data, searched):
        key, name, indent = opening.groups()
        start = searched = opening.end()
        # A list that goes on in another layout is left to the parser.
        item = indent + _ROW if name == b"samples" else _interval(indent, capture=False)
        whole = re.compile(rb"(?:%s)++(?!(?: *+(?:#.*+)?\n)*+%s[- ])" % (item, indent))
        if len(indent) < len(key) or not (found := whole.match(data, start)):
            continue
        stop = searched = found.end()
        line += data.count(b"\n", position, start)
        count = data.count(b"\n", start, stop)
        if name == b"samples":
            marker = rows.marker(batch.add(start, stop, line))
        else:
            marker = rows.marker(_intervals(batch, indent, start, stop, line))
        # The blank lines keep every later line at its number.
        rest += data[position : start - 1] + b" " + marker + b"\n" * (count + 1)
        position, line = stop, line + count
    batch.flush()
    return bytes(rest + data[position:]) if position else data


class _Batch:
    """Rows of one width that wait to be converted together, however short their lists."""

    def __init__(self, data: bytes, rows: SampleColumns) -> None:
        self.data, self._rows = data, rows
        self._waiting, self._width = bytearray(), 0

    def add(self, start: int, stop: int, line: int) -> SampleList:
        data = self.data
        if (width := data.count(b",", start, data.index(b"\n", start))) != self._width:
            self.flush()
            self._width = width
        run = self._rows.reserve(data.count(b"\n", start, stop), width, line)
        while start < stop:
            end = data.find(b"\n", start + _BATCH_BYTES, stop) + 1 or stop
            self._waiting += data[start:end]
            if len(self._waiting) > _BATCH_BYTES:
                self.flush()
                _progress.report(end, len(data))
            start = end
        return run

    def flush(self) -> None:
        cells = bytes(self._waiting).translate(None, b'[]",').split()
        count, step = self._waiting.count(b"\n"), self._width + 2
        if len(cells) != count * step or cells[::step] != [b"-"] * count:
            raise ValueError("the rows differ in length")
        del cells[::step]
        times = cells[:: step - 1]
        del cells[:: step - 1]
        self._rows.fill(times, cells)
        self._waiting.clear()


def _interval(indent: bytes, *, capture: bool) -> bytes:
    """The pattern of one interval. Its groups are the `_VALUES`, and then the rows."""
    group = b"(%s)" if capture else b"(?:%s)"
    keys = b"".join(
        b"(?:%s: %s\n%s  )?" % (name.encode(), group % value, indent)
        for name, value in _VALUES.items()
    )
    return b"%s- %ssamples:\n%s" % (indent, keys, group % (b"(?:%s    %s)++" % (indent, _ROW)))


def _intervals(batch: _Batch, indent: bytes, start: int, stop: int, line: int) -> IntervalColumns:
    intervals = IntervalColumns()
    for found in re.compile(_interval(indent, capture=True)).finditer(batch.data, start, stop):
        values = method, degree, first, last, has_rates = found.group(1, 2, 3, 4, 5)
        rows_line = line + len(values) - values.count(None) + 1
        run = batch.add(*found.span(6), rows_line)
        kind = (run.width, method, degree, has_rates)
        if is_new := kind not in intervals.kinds:
            intervals.add_kind(kind, {"samples": Node("samples", run, rows_line - 1)})
        intervals.add(run, kind)
        if is_new or first or last:
            stated = [item for item in zip(_VALUES, values, strict=True) if item[1]]
            for at, (name, text) in enumerate(stated, line):
                if name in ENDS:
                    intervals.add_end(name, text.strip(b'"'), at)
                elif is_new:
                    intervals.kinds[kind][1][name] = Node(name, text.decode(), at)
        line = rows_line + run.row_count
    return intervals
