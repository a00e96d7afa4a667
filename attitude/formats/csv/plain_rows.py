"""A quick way through the commonest rows: a time of fixed length, and then only plain numbers.

Their cells are never found or cut out, which halves the work. A block with anything else in it is
left to the tokenizer, so this changes no result and makes no message.
"""

import contextlib
import functools
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from attitude._math.blocks import Floats
from attitude.formats.numbers import arrow_pays, arrow_table, plain_table
from attitude.formats.tabular.columns import LONGEST_CELL
from attitude.time.templates import Characters, windows

_STRETCH = LONGEST_CELL // 2
"""An overlong cell fills at least one of a text's stretches of this many bytes."""
_THREADS = 2
"""Parsing a block takes about twice as long as decoding it, so more would only wait."""


class PlainRows(NamedTuple):
    times: NDArray[np.bytes_]
    numbers: Floats


def plain_blocks(
    data: bytes, spans: Sequence[range], delimiter: str | None, width: int
) -> Iterator[PlainRows | None]:
    """Read each span of whole lines, if each line has a time and `width` numbers."""
    if delimiter is None or not width:
        yield from [None] * len(spans)
        return
    done = 0
    # Python refuses threads where it has none, and once the main one has ended.
    with contextlib.suppress(RuntimeError):
        if arrow_pays(sum(map(len, spans))):
            for rows in _in_threads(lambda span: _by_arrow(data, span, delimiter, width), spans):
                yield rows
                done += 1
    for span in spans[done:]:
        yield _by_json(data, span, delimiter, width)


def _in_threads(
    read: Callable[[range], PlainRows | None], spans: Sequence[range]
) -> Iterator[PlainRows | None]:
    """Read the next few spans while the caller decodes this one."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(_THREADS) as pool:
        started = (pool.submit(read, span) for span in spans)
        ahead = deque(islice(started, _THREADS))
        while ahead:
            ahead.extend(islice(started, 1))
            yield ahead.popleft().result()


def _by_json(data: bytes, span: range, delimiter: str, width: int) -> PlainRows | None:
    ending = b"" if data.endswith(b"\n", span.start, span.stop) else b"\n"
    content = bytearray().join([b"\n", memoryview(data)[span.start : span.stop], ending])
    if delimiter != ",":
        if b"," in content:
            return None
        content = content.replace(delimiter.encode(), b",")
    codes, length = np.frombuffer(content, np.uint8), content.find(b",") - 1
    line_ends = np.flatnonzero(codes == ord("\n"))
    starts = line_ends[:-1] + 1
    if not 2 <= length < min(_STRETCH, np.diff(line_ends).min() - 1):
        return None
    times = windows(codes, length)[starts]
    if not _are_bare(times) or (codes[starts + length] != ord(",")).any():
        return None
    numbers = None if _may_be_long(codes, ",") else plain_table(content, line_ends, length, width)
    return None if numbers is None else PlainRows(times, numbers)


def _by_arrow(data: bytes, span: range, delimiter: str, width: int) -> PlainRows | None:
    codes = np.frombuffer(data, np.uint8, len(span), span.start)
    length = data.find(delimiter.encode(), span.start, span.stop) - span.start
    if not 2 <= length < _STRETCH or _may_be_long(codes, delimiter):
        return None
    table = arrow_table(codes, delimiter, length, width)
    return PlainRows(*table) if table and _are_bare(table[0]) else None


def _are_bare(times: NDArray[np.bytes_]) -> bool:
    """Tell whether each text is one cell that starts with a digit and needs no tidying."""
    text = times.tobytes()
    first, last = text[:: times.itemsize], text[times.itemsize - 1 :: times.itemsize]
    return (
        first.isdigit() and last.isalnum() and text.isascii() and not (b"," in text or b'"' in text)
    )


def _may_be_long(codes: Characters, delimiter: str) -> bool:
    whole = codes[: len(codes) - len(codes) % _STRETCH]
    marks = np.packbits(whole == ord(delimiter)).view(np.uint16).reshape(-1, _STRETCH // 16)
    return not functools.reduce(np.bitwise_or, marks.T).all()
