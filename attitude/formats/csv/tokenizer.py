"""Cutting rows into cells, a block of lines at a time."""

import re
from collections.abc import Iterator
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from attitude import _progress
from attitude._math.blocks import Integers, Mask
from attitude.formats.csv.plain_rows import PlainRows, plain_blocks
from attitude.formats.tabular.columns import LONGEST_CELL
from attitude.formats.text import Text
from attitude.time.templates import Characters, windows

ByteTexts: TypeAlias = NDArray[np.bytes_]

COMMENT = (
    r"""[ \t]*"?(?:#(?!N/A|VALUE!|REF!|DIV/0!|NUM!|NAME\?|#{4,}[,;\t] *[-+\d])|%|//|!(?![,;\t]))"""
)
"""How a comment line starts. A spreadsheet's error values also start with #, and are cells."""

_BLOCK_BYTES = (1 << 17, 1 << 21)
"""The least and the most. Larger blocks are faster, but each takes many times its size."""
_NEWLINE, _QUOTE, _BLANK = b'\n" '
_COMMENT_LINE = re.compile(f"\n{COMMENT}.*".encode())
_COMMENT_AFTER_BLANK = re.compile(rb'[ \t]#[^"#\n]*$', re.MULTILINE)
_LOOKALIKES = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": ""}
_PADDING = np.isin(np.arange(256), list(b" \t\"'"))
_STARTS_NUMBER = np.isin(np.arange(256), list(b"0123456789+-."))


def plain(data: bytes) -> bytes:
    """Replace the minus sign and the blanks of word processors by ASCII ones."""
    if not data.isascii():
        for fancy, simple in _LOOKALIKES.items():
            data = data.replace(fancy.encode(), simple.encode())
    return data


@attrs.frozen(eq=False)
class Cells:
    """The rows of a block that are neither empty nor comments."""

    codes: Characters
    starts: Integers
    ends: Integers
    first: Integers
    """Index into `starts` and `ends` of each row's first cell."""
    count: Integers
    lines: Integers
    is_padded: bool
    """Whether any cell may have blanks or quotes around it."""

    def texts(self, field: int) -> ByteTexts:
        """Return every row's cell at a place, unquoted; empty where a row has none."""
        starts, ends = self._bounds(field)
        lengths = ends - starts
        width = min(int(lengths.max(initial=3)), LONGEST_CELL)
        texts: ByteTexts = windows(self.codes, width)[starts]
        characters = texts.view(np.uint8).reshape(-1, width)
        if lengths.min(initial=width) < width:
            keep = np.tri(width + 1, width, -1, np.uint8) * np.uint8(255)
            characters &= keep.take(lengths, axis=0, mode="clip")
        # What is left of an overlong cell must not pass for a number or a time.
        characters[lengths > width, -1] = ord("~")
        return texts

    def holds_number(self, field: int) -> Mask:
        """Tell which rows have a cell at a place that starts as a number does."""
        if self.count.max(initial=0) <= field:
            return np.zeros(len(self.count), np.bool_)
        starts, ends = self._bounds(field)
        found: Mask = (ends > starts) & _STARTS_NUMBER[self.codes[starts]]
        return found

    def _bounds(self, field: int) -> tuple[Integers, Integers]:
        cell = self.first + np.minimum(field, self.count - 1)
        starts = self.starts[cell]
        ends = np.where(field < self.count, self.ends[cell], starts)
        for _ in range(LONGEST_CELL if self.is_padded else 0):
            leading = _PADDING[self.codes[starts]] & (starts < ends)
            starts += leading
            trailing = _PADDING[self.codes[ends - 1]] & (starts < ends)
            ends -= trailing
            if not (leading.any() or trailing.any()):
                break
        return starts, ends


def blocks(
    source: Text, body: range, delimiter: str | None, skipped: list[int], plain_width: int = 0
) -> Iterator[tuple[Integers, Cells | PlainRows]]:
    """Yield the rows in a range of bytes, in blocks, each after the numbers of its lines.

    `delimiter` is None for runs of blanks. `skipped` are the numbers of lines that are no rows.
    With `plain_width`, a block whose rows all have that many numbers after the time may come as
    `PlainRows`.
    """
    line, data, left_out = source.line_of(body.start), source.data, np.unique(skipped)
    spans = [*_spans(data, body)]
    for span, rows in zip(spans, plain_blocks(data, spans, delimiter, plain_width), strict=True):
        count = len(rows.times) if rows else 0
        if rows and not ((line <= left_out) & (left_out < line + count)).any():
            yield np.arange(line, line + count), rows
        else:
            block = _tidied(data[span.start : span.stop], delimiter)
            cells, count = _split(block, delimiter, line)
            cells = _without(cells, left_out) if len(left_out) else cells
            yield cells.lines, cells
        _progress.report(span.stop, len(data))
        line += count


def _spans(data: bytes, body: range) -> Iterator[range]:
    start = body.start
    while start < body.stop:
        yield range(start, start := min(_block_end(data, start), body.stop))


def _without(cells: Cells, lines: Integers) -> Cells:
    kept = lines.take(np.searchsorted(lines, cells.lines), mode="clip") != cells.lines
    return attrs.evolve(
        cells, first=cells.first[kept], count=cells.count[kept], lines=cells.lines[kept]
    )


def _tidied(block: bytes, delimiter: str | None) -> bytes:
    """Blank comments, and shorten long runs of padding, which `Cells` strips a byte at a time."""
    # With a line end on both sides, the first and last lines are like any other.
    block = b"\n%s\n" % plain(block).removesuffix(b"\n")
    if any(mark in block for mark in (b"#", b"%", b"/", b"!")):
        block = _COMMENT_LINE.sub(b"\n", block)
        block = block if delimiter else _COMMENT_AFTER_BLANK.sub(b"", block)
    for pad in {b" ", b"\t"} - {(delimiter or "").encode()}:
        if pad in block and (run := pad * (10 if b'"' in block else LONGEST_CELL // 3)) in block:
            block = re.sub(run + b"+", pad, block)
    return block


def _block_end(data: bytes, start: int) -> int:
    """End a block at a line end, and if one is near, at one outside quotes."""
    size = int(np.clip(len(data) // 24, *_BLOCK_BYTES))
    end = candidate = data.find(b"\n", start + size) + 1 or len(data)
    quotes = data.count(b'"', start, end) if data.find(b'"', start, end) >= 0 else 0
    for _ in range(1000):
        if quotes % 2 == 0:
            return candidate
        following = data.find(b"\n", candidate) + 1 or len(data)
        quotes, candidate = quotes + data.count(b'"', candidate, following), following
    return end


def _split(block: bytes, delimiter: str | None, first_line: int) -> tuple[Cells, int]:
    codes = np.frombuffer(block + bytes(LONGEST_CELL + 1), np.uint8)
    content = codes[: len(block)]
    is_mark = content == ord(delimiter) if delimiter else (content == _BLANK) | (content == 9)
    marks = np.flatnonzero(is_mark | (content == _NEWLINE))
    row_marks = np.flatnonzero(content.take(marks) == _NEWLINE)
    newlines, lines = marks[row_marks], np.arange(first_line, first_line + len(row_marks) - 1)
    if b'"' in block:
        is_free = ~_quoted(block, delimiter, marks, newlines)
        marks, lines = marks[is_free], lines[is_free[row_marks[:-1]]]
        row_marks = np.flatnonzero(content.take(marks) == _NEWLINE)
    starts, ends = marks[:-1] + 1, marks[1:]
    row_starts = marks[row_marks[:-1]] + 1
    if delimiter is None:
        filled = ends > starts
        starts, ends = starts[filled], ends[filled]
        row_marks = np.append(0, np.cumsum(filled))[row_marks]
    first, count = row_marks[:-1], np.diff(row_marks)
    leading = content[row_starts]
    if (is_mark[row_starts] | _PADDING[leading] | (leading <= _BLANK)).any():
        is_text = ~(is_mark | (content <= _BLANK) | (content == _QUOTE))
        kept = np.logical_or.reduceat(is_text, row_starts)
        first, count, lines = first[kept], count[kept], lines[kept]
    padding = (b'"', b"'", *((b" ", b"\t") if delimiter else ()))
    is_padded = any(mark in block for mark in padding)
    return Cells(codes, starts, ends, first, count, lines, is_padded), len(newlines) - 1


def _quoted(block: bytes, delimiter: str | None, marks: Integers, newlines: Integers) -> Mask:
    """Tell which delimiters and line ends lie inside a quoted cell."""
    codes = np.frombuffer(block, np.uint8)
    quotes = np.flatnonzero(codes == _QUOTE)
    borders = list(f'\n\t "{delimiter or ""}'.encode())
    beside = np.append(codes[quotes[0::2] - 1], codes[quotes[1::2] + 1])
    if len(quotes) % 2 or not np.isin(beside, borders).all():
        # A stray quote, as in 5", is text. Only those that enclose a whole cell count.
        mark = re.escape(delimiter or " \t")
        cell = rf'(?<=[\n{mark}]) {{0,9}}("(?:[^"]|"")*+") {{0,9}}(?=[\n{mark}])'.encode()
        spans = [(found.start(1), found.end(1) - 1) for found in re.finditer(cell, block)]
        quotes = np.array(spans, np.int64).reshape(-1)
    pairs = quotes.reshape(-1, 2)
    # Two ditto marks would enclose the rows between them, which must not vanish.
    for index in np.flatnonzero(np.diff(np.searchsorted(newlines, pairs))[:, 0]):
        if re.search(
            rb"\n[^\n]*?(\d[ \t]*[,;|\t ][-+ \t.]*\d[^\n]*?){3}", block[slice(*pairs[index])]
        ):
            pairs[index, 1] = pairs[index, 0]
    inside: Mask = np.searchsorted(quotes, marks) % 2 == 1
    return inside
