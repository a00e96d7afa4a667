"""The container of a C-kernel, NAIF's Double precision Array File.

SPICE's own reader trusts the addresses in a file and can end the process on a damaged one, so
no C-kernel is handed to it. Records are 1,024 bytes; records and words count from 1.
"""

import os
from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from attitude import limits
from attitude._math.blocks import Floats
from attitude.errors import FormatError

_RECORD = 1024
_WORDS = 128
_SUMMARIES = 25
"""Segments that one summary record describes; the record after it holds their names."""
_NAME_LENGTH = 40
_COMMENT_LENGTH = 1000
_TRANSFER_TEST = b"FTPSTR:\r:\n:\r\n:\r\x00:\x81:\x10\xce:ENDFTP"
"""Bytes that a copy in text mode would change."""


class Descriptor(NamedTuple):
    """What a kernel says about one segment. The bounds are in clock ticks."""

    start: float
    stop: float
    instrument: int
    base: int
    type: int
    has_rates: bool
    name: str


class Entry(NamedTuple):
    """A segment's number in the file, from 1, and the addresses of its first and last words."""

    number: int
    descriptor: Descriptor
    first: int
    last: int


def damaged(problem: str) -> FormatError:
    return FormatError(f"the C-kernel is damaged: {problem}. Get a fresh copy.")


def _header_layout(order: str) -> np.dtype[np.void]:
    integer = f"{order}i4"
    fields = [("kind", "S8"), ("shape", integer, 2), ("title", "S60"), ("chain", integer, 2)]
    fields += [("free", integer), ("numbers", "S8"), ("", "V603"), ("test", "S28"), ("", "V297")]
    return np.dtype(fields)


def _summary_layout(order: str) -> np.dtype[np.void]:
    summary = np.dtype([("bounds", f"{order}f8", 2), ("codes", f"{order}i4", 6)])
    return np.dtype(
        [
            ("links", f"{order}f8", 3),
            ("summaries", summary, _SUMMARIES),
            ("names", f"S{_NAME_LENGTH}", _SUMMARIES),
        ]
    )


class Reader:
    """An open C-kernel whose table of segments has been checked."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._size = stream.seek(0, os.SEEK_END)
        stream.seek(0)
        head = stream.read(_RECORD)
        self._order = _byte_order(head)
        header = np.frombuffer(head, _header_layout(self._order))[0]
        self._first_summary, last_summary = header["chain"].tolist()
        self.entries = self._entries(last_summary, int(header["free"]))

    def comments(self) -> str:
        area = self._bytes(_RECORD, (self._first_summary - 2) * _RECORD)
        text = np.frombuffer(area, np.uint8).reshape(-1, _RECORD)[:, :_COMMENT_LENGTH].tobytes()
        return text.partition(b"\x04")[0].replace(b"\0", b"\n").decode("latin-1").strip("\n")

    def words(self, entry: Entry) -> Floats:
        data = self._bytes(8 * (entry.first - 1), 8 * (entry.last - entry.first + 1))
        return np.frombuffer(data, f"{self._order}f8").astype(np.float64, copy=False)

    def _bytes(self, offset: int, count: int) -> bytes:
        self._require_length(offset + count)
        limits.require_memory(count, "a part of the C-kernel")
        self._stream.seek(offset)
        return self._stream.read(count)

    def _require_length(self, needed: int) -> None:
        if needed > self._size:
            raise damaged(f"it is cut short, at {self._size:,} bytes of at least {needed:,}")

    def _entries(self, last_summary: int, free: int) -> list[Entry]:
        layout = _summary_layout(self._order)
        entries: list[Entry] = []
        taken = [(1, _WORDS * (self._first_summary - 1))]
        record, previous = self._first_summary, 0
        while True:
            if record < 2:
                raise damaged("its table of segments has no start")
            data = self._bytes((record - 1) * _RECORD, layout.itemsize)
            table = np.frombuffer(data, layout)[0]
            following, before, count = table["links"].tolist()
            if before != previous or count not in range(_SUMMARIES + 1):
                raise damaged(f"the table of segments is broken at record {record}")
            rows = zip(table["summaries"][: int(count)], table["names"], strict=False)
            for summary, name in rows:
                entries.append(_entry(len(entries) + 1, summary, name))
            taken.append((_WORDS * (record - 1) + 1, _WORDS * (record + 1)))
            if following == 0 and record == last_summary:
                break
            if not (following.is_integer() and following > record and count == _SUMMARIES):
                raise damaged(f"the table of segments is broken after record {record}")
            record, previous = int(following), record
        self._require_length(8 * max((entry.last for entry in entries), default=0))
        _require_all_listed(sorted([*taken, *((e.first, e.last) for e in entries)]), free)
        return entries


def _byte_order(head: bytes) -> str:
    if not head.startswith((b"DAF/CK", b"NAIF/DAF")):
        kind = head[:8].decode("latin-1").strip()
        raise FormatError(f"this is not a C-kernel: it starts with {kind!r}, not 'DAF/CK'.")
    if len(head) < _RECORD:
        raise damaged(f"it is cut short, at {len(head)} bytes")
    if b"FTPSTR" in head and _TRANSFER_TEST.removesuffix(b"ENDFTP") not in head:
        raise damaged("its line ends were changed, as by a copy in text mode")
    if b"VAX-" in head[88:96]:
        raise FormatError("this kernel holds VAX numbers. Convert it with NAIF's bingo.")
    for order, other in (("<", b"BIG-IEEE"), (">", b"LTL-IEEE")):
        header = np.frombuffer(head, _header_layout(order))[0]
        # Old kernels do not state their byte order.
        if header["shape"].tolist() == [2, 6] and header["numbers"] != other:
            return order
    raise damaged("its first record is not that of a C-kernel")


def _entry(number: int, summary: np.void, name: bytes) -> Entry:
    start, stop = summary["bounds"].tolist()
    instrument, base, kind, rates, first, last = summary["codes"].tolist()
    if not (start <= stop and 0 < first <= last and rates in (0, 1)):
        raise damaged(f"the descriptor of segment {number} makes no sense")
    title = name.decode("latin-1").strip()
    descriptor = Descriptor(start, stop, instrument, base, kind, bool(rates), title)
    return Entry(number, descriptor, first, last)


def _require_all_listed(taken: list[tuple[int, int]], free: int) -> None:
    first, last = np.array(taken).T
    if (first[1:] <= last[:-1]).any():
        raise damaged("two of its parts have the same address")
    if free - 1 > last[-1] and free - 1 != last[-1] + -last[-1] % _WORDS:
        raise damaged("it holds more data than its table of segments lists")


def encoded(
    segments: Sequence[tuple[Descriptor, Floats]], comments: list[str]
) -> Iterator[bytes | memoryview]:
    """Yield a little-endian C-kernel. Names must be printable ASCII."""
    text = "".join(f"{line}\0" for line in comments).encode("latin-1", "replace") + b"\x04"
    pages = [text[i : i + _COMMENT_LENGTH] for i in range(0, len(text), _COMMENT_LENGTH)]
    # SPICE expects room in the last table when it adds a segment.
    tables = np.zeros(len(segments) // _SUMMARIES + 1, _summary_layout("<"))
    records = len(pages) + 2 + 2 * np.arange(len(tables))
    tables["links"][:-1, 0], tables["links"][1:, 1] = records[1:], records[:-1]
    tables["names"] = b" " * _NAME_LENGTH
    free = _WORDS * (int(records[-1]) + 1) + 1
    if free + sum(len(words) for _, words in segments) >= 2**31:
        raise FormatError("a C-kernel holds at most 16 GiB. Write the history in parts.")
    for i, (descriptor, words) in enumerate(segments):
        table, row = divmod(i, _SUMMARIES)
        codes = (*descriptor[2:6], free, free + len(words) - 1)
        tables["summaries"][table, row] = (descriptor[:2], codes)
        tables["names"][table, row] = descriptor.name.ljust(_NAME_LENGTH)
        tables["links"][table, 2] += 1
        free += len(words)
    header = np.zeros((), _header_layout("<"))
    header["kind"], header["shape"], header["title"] = b"DAF/CK  ", (2, 6), b"attitude".ljust(60)
    header["chain"], header["free"] = records[[0, -1]], free
    header["numbers"], header["test"] = b"LTL-IEEE", _TRANSFER_TEST
    yield header.tobytes()
    yield from (page.ljust(_RECORD, b"\0") for page in pages)
    yield from (table.tobytes().ljust(2 * _RECORD, b" ") for table in tables)
    yield from (words.astype("<f8", copy=False).data for _, words in segments)
    yield bytes(8 * (-(free - 1) % _WORDS))
