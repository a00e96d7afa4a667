"""Rows of blank-separated words, a time and then numbers, read a block at a time."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Floats, Integers
from attitude.errors import counted
from attitude.formats.cleaning import Check
from attitude.formats.numbers import parse_float, parse_floats, plain_floats
from attitude.formats.text import Text
from attitude.time import parsing
from attitude.time.templates import Characters, windows

LONGEST_TIME = 64

_BLOCK_BYTES = 1 << 18
"""Parsing takes some 20 times this in temporaries; smaller blocks are slower."""
_NEWLINE, _BLANK = b"\n "
# Each is replaced by as many bytes, so that offsets hold.
_LOOKALIKES = {"\u2212": b"  -", "\u00a0": b"  ", "\u202f": b"   ", "\ufeff": b"   "}


class TextRows(NamedTuple):
    times: NDArray[np.bytes_]
    """Each row's time as it is written, shape (n,)."""
    numbers: Floats
    """Shape (n, width), each the float nearest to its digits; not finite in a faulty row."""
    offsets: Integers
    """Where each row starts in the file."""
    fault: str = ""
    """What is wrong with the first row that could not be read."""

    def check(self) -> Check:
        shape = len(self.offsets)
        faulty = ~np.isfinite(self.numbers).all(axis=1) if self.fault else np.zeros(shape, np.bool_)
        return np.asarray(faulty), lambda _: self.fault


def read_rows(
    text: Text,
    spans: Iterable[tuple[int, int]],
    width: int,
    *,
    time_words: int = 1,
    comment: bytes | None = b"#",
) -> TextRows:
    """Read the rows in some spans of bytes: `time_words` words of time, then `width` numbers.

    Blank lines are skipped, as is the rest of a line from a word that starts with `comment`.
    Exponents may be Fortran's. Any other row is kept as faulty, for `TextRows.check` to name.
    """
    none = TextRows(np.empty(0, "S1"), np.empty((0, width)), np.empty(0, np.int64))
    parts = row_blocks(text, spans, width, time_words=time_words, comment=comment)
    times, numbers, offsets, faults = zip(none, *parts, strict=True)
    fault = next(filter(None, faults), "")
    return TextRows(np.concatenate(times), np.concatenate(numbers), np.concatenate(offsets), fault)


def row_blocks(
    text: Text,
    spans: Iterable[tuple[int, int]],
    width: int,
    *,
    time_words: int = 1,
    comment: bytes | None = b"#",
) -> Iterator[TextRows]:
    """Yield what `read_rows` returns, a few thousand rows at a time."""
    remark = re.compile(rb"%s(?<!\S%s).*" % (2 * (re.escape(comment),))) if comment else None
    for block, starts, origins in _blocks(text, spans):
        if remark and comment and comment in block:
            block = remark.sub(lambda found: b" " * len(found[0]), block)
        rows = _rows_in(block, width, time_words)
        if len(rows.offsets):
            yield rows._replace(offsets=_in_file(rows.offsets, starts, origins))


def checked_dates(texts: NDArray[np.bytes_], scale: str) -> tuple[Integers, Check]:
    """Return the nanoseconds of some rows' dates, and which are no dates."""
    parsed = parsing.parse(texts, scale)
    return parsed.nanoseconds, (
        parsed.problems != 0,
        lambda row: parsing.explanation(texts, parsed, row, scale),
    )


def plain(text: bytes) -> bytes:
    """Replace the minus sign and the blanks of word processors, keeping the length."""
    if not text.isascii():
        for fancy, simple in _LOOKALIKES.items():
            text = text.replace(fancy.encode(), simple)
    return text


def _blocks(
    text: Text, spans: Iterable[tuple[int, int]]
) -> Iterator[tuple[bytes, Integers, Integers]]:
    """Join short spans and cut long ones. Yields where pieces lie in the block and the file."""
    pieces: list[bytes] = []
    origins: list[int] = []
    starts = [1]

    def block() -> tuple[bytes, Integers, Integers]:
        return plain(b"\n".join([b"", *pieces, b""])), np.array(starts), np.array(origins)

    for start, stop in spans:
        for origin, piece in text.pieces(start, stop, _BLOCK_BYTES):
            pieces.append(piece)
            origins.append(origin)
            starts.append(starts[-1] + len(piece) + 1)
            if starts[-1] > _BLOCK_BYTES:
                yield block()
                pieces, starts, origins = [], starts[:1], []
    if pieces:
        yield block()


def _in_file(offsets: Integers, starts: Integers, origins: Integers) -> Integers:
    piece = np.searchsorted(starts, offsets, side="right") - 1
    moved: Integers = offsets + (origins[piece] - starts[piece])
    return moved


def _rows_in(block: bytes, width: int, time_words: int) -> TextRows:
    """Read a block from `_blocks`."""
    codes = np.frombuffer(block + bytes(LONGEST_TIME), np.uint8)
    starts, ends = (np.flatnonzero(np.diff(codes > _BLANK)) + 1).reshape(-1, 2).T
    first_words = np.searchsorted(starts, np.flatnonzero(codes == _NEWLINE))
    word_counts = np.diff(first_words)
    first_words, word_counts = first_words[:-1][word_counts > 0], word_counts[word_counts > 0]
    offsets = starts[first_words]
    if not len(offsets):
        return TextRows(np.empty(0, "S1"), np.empty((0, width)), offsets)
    fits = word_counts == time_words + width
    fits[fits] = ends[first_words[fits] + time_words - 1] - offsets[fits] <= LONGEST_TIME
    first_words = first_words[fits]
    times = _words(codes, offsets[fits], ends[first_words + time_words - 1] - offsets[fits])
    words = (first_words[:, None] + np.arange(time_words, time_words + width)).ravel()
    starts, ends = starts[words], ends[words]
    if (numbers := plain_floats(codes, starts, ends)) is None:
        numbers = parse_floats(_words(codes, starts, np.minimum(ends - starts, LONGEST_TIME)))
        for long in np.flatnonzero(ends - starts > LONGEST_TIME):
            numbers[long] = parse_float(block[starts[long] : ends[long]].decode(errors="replace"))
    if fits.all() and np.isfinite(numbers).all():
        return TextRows(times, numbers.reshape(-1, width), offsets)
    rows = TextRows(np.zeros(len(fits), times.dtype), np.full((len(fits), width), np.nan), offsets)
    rows.times[fits], rows.numbers[fits] = times, numbers.reshape(-1, width)
    row, column = divmod(int(np.isfinite(rows.numbers).argmin()), width)
    line = block[offsets[row] : block.index(b"\n", offsets[row])]
    if fits[row]:
        place = row * width + column
        word = block[starts[place] : ends[place]][:40].decode(errors="replace")
        problem = f"{word!r} is not a finite number such as -1.5e-3"
    elif (found := int(word_counts[row]) - time_words) == width:
        problem = "it does not start with a time"
    else:
        problem = f"it has {counted(max(found, 0), 'value')} after the time, not {width}"
    return rows._replace(fault=_fault(line, problem))


def _words(codes: Characters, starts: Integers, lengths: Integers) -> NDArray[np.bytes_]:
    longest = int(lengths.max(initial=1))
    words: NDArray[np.bytes_] = windows(codes, longest)[starts]
    kept = np.tri(longest + 1, longest, -1, np.uint8)
    words.view(np.uint8).reshape(-1, longest)[:] *= kept.take(lengths, axis=0)
    return words


def _fault(line: bytes, problem: str) -> str:
    shown = " ".join(line[:400].decode(errors="replace").split())
    shown = shown if len(shown) <= 60 else f"{shown[:57]}..."
    return f"cannot read the row {shown!r}: {problem}. Fix it, or get the file again."
