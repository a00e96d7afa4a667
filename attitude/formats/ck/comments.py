"""What a kernel of ours says beyond the format: names as typed, metadata, and checksums.

The label is in the comment area and the checksums in the segments' names, where SPICE ignores them.
"""

import contextlib
import json
import re
import zlib
from typing import Any

import attrs
import numpy as np
from attrs.validators import instance_of

from attitude._math.blocks import Floats
from attitude.formats.ck.daf import Descriptor, Entry, damaged

_OPENING = "Written by the Python package attitude, which reads back this label:"
_WIDTH = 76
_BLOCK = re.compile(r"(?m)^((?:\|.*\|\n)++)(?:CRC-32 ([0-9a-f]{8})$)?")


@attrs.frozen
class LabelEntry:
    """About the history that one instrument and base frame came from."""

    instrument: int = attrs.field(validator=instance_of(int))
    base: int = attrs.field(validator=instance_of(int))
    from_frame: str = attrs.field(validator=instance_of(str))
    to_frame: str = attrs.field(validator=instance_of(str))
    scale: str = attrs.field(validator=instance_of(str))
    whole_microseconds: bool
    """Whether all its times were, in which case rounding restores them exactly."""
    ends: list[int]
    """Otherwise, in nanoseconds on `scale`, the intervals' starts and then their stops."""
    own_clock_epoch: float | None
    """Ephemeris time at tick zero, if the clock was made for this kernel."""
    metadata: dict[str, Any]


def as_comments(notes: list[LabelEntry]) -> list[str]:
    """JSON escapes all but printable ASCII, and the bars keep any line from being a directive."""
    text = json.dumps([attrs.asdict(note) for note in notes]).replace("\x7f", "\\u007f")
    lines = [f"|{text[i : i + _WIDTH]}|" for i in range(0, len(text), _WIDTH)]
    return [_OPENING, *lines, f"CRC-32 {zlib.crc32(text.encode()):08x}"]


def has_label(comments: str) -> bool:
    return _OPENING in comments or bool(notes_in(comments))


def notes_in(comments: str) -> list[LabelEntry]:
    """Return the notes of the label in a kernel's comments; none if it is not one of ours."""
    match = next((block for block in _BLOCK.finditer(comments) if block[2]), None)
    if not match and _OPENING not in comments:
        return []
    text = "".join(line[1:-1] for line in match[1].split("\n")) if match else ""
    with contextlib.suppress(TypeError, ValueError, RecursionError):
        if match and f"{zlib.crc32(text.encode()):08x}" == match[2]:
            return [LabelEntry(**fields) for fields in json.loads(text)]
    raise damaged("the label in its comments fails its checksum")


def segment_name(descriptor: Descriptor, words: Floats) -> str:
    checksum = zlib.crc32(words.astype("<f8", copy=False).data)
    checksum = zlib.crc32(np.array(descriptor[:-1], "<f8").data, checksum)
    return f"{len(words)} words, CRC-32 {checksum:08x}"


def require_intact(entry: Entry, words: Floats) -> None:
    """Check a segment of ours. One that a tool has sliced keeps its name but not its length."""
    name = entry.descriptor.name
    is_ours = name.startswith(f"{len(words)} words, CRC-32 ")
    if is_ours and name != segment_name(entry.descriptor, words):
        raise damaged(f"segment {entry.number} fails its checksum")
