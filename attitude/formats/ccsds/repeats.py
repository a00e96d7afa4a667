"""A quick way through an AEM's segments that differ from the one before only in times and records.

Their other text is the same, byte for byte, so it means the same and needs no second reading.
"""

import re

from attitude.formats.ccsds.blocks import BOUNDS, Block, Entry, Repeats

WORDS_AGAIN = re.compile(rb"\n[ \t\xc2\xa0\xef\xbb\xbf]*+[A-Za-z]")
"""The end of a run of records."""

# Every epoch like this is read in the same way, whatever the time system.
_DATE = re.compile(rb"[1-9]\d{3}-[-\d]{3,5}T\d\d:[:.\dZ]{2,40}")


def take_repeats(data: bytes, start: int, stop: int, meta: Block, records: Block) -> int:
    """Give the repeats of a segment to its block of records; return the offset after them.

    The segment lies between `start` and `stop`, where it and the one before end their last lines.
    """
    keys = [key for key in meta.entries if key in BOUNDS]
    pieces = _fixed_pieces(data, start, stop, [meta.entries[key] for key in keys], records)
    if not pieces or not data.startswith(pieces[0], stop):
        return stop
    opening, *between, closing = pieces
    # A message's last segment is left, as any comments after it are its own.
    joint, position = closing + opening, stop + len(opening)
    dates: list[tuple[bytes, int]] = []
    spans: list[tuple[int, int]] = []
    while True:
        for piece in between:
            if not ((date := _DATE.match(data, position)) and data.startswith(piece, date.end())):
                break
            dates.append((date[0], position))
            position = date.end() + len(piece)
        else:
            end = _DATE.match(data, position) and WORDS_AGAIN.search(data, position)
            if end and data.startswith(joint, end.start()):
                spans.append((position, end.start()))
                position = end.start() + len(joint)
                continue
        break
    if not spans:
        return stop
    bounds = {key: dates[place :: len(keys)][: len(spans)] for place, key in enumerate(keys)}
    records.repeats = Repeats([first for first, _ in spans], bounds)
    records.lines.spans += spans
    return spans[-1][1] + len(closing)


def _fixed_pieces(
    data: bytes, start: int, stop: int, bounds: list[Entry], records: Block
) -> list[bytes]:
    """Return a segment's text around its bounds and its records; nothing if it is unusual."""
    if len(records.lines.spans) != 1 or not _DATE.match(data, records.lines.offset):
        return []
    ((first, last),) = records.lines.spans
    # A bound that is given twice must be compared each time.
    if data[start:first].upper().count(b"_TIME") != len(bounds):
        return []
    pieces = []
    for entry in bounds:
        if not _DATE.fullmatch(value := entry.value.encode()):
            return []
        pieces.append(data[start : (place := data.index(value, entry.offset))])
        start = place + len(value)
    return [*pieces, data[start:first], data[last:stop]]
