"""A message as blocks of keywords and records: what KVN and XML are both read into."""

import difflib
import functools
import itertools
import re
from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from attitude.errors import suggestion
from attitude.formats import rows
from attitude.formats.diagnostics import OffsetError
from attitude.formats.numbers import parse_float
from attitude.formats.text import Text

KINDS = ("AEM", "APM", "ACM")
ORIENTATIONS = ("QUAT", "EULER", "SPIN")
"""The blocks of an APM that give an attitude."""
READ_BLOCKS = ("HEADER", "META", "DATA", "ATT", "ANGVEL", *ORIENTATIONS)
"""Of any other block, only the comments are kept."""
BOUNDS = ("START_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME")

_PER_AXIS = re.compile("([XYZ])_(ANGLE|RATE)")
_SPELLINGS = {
    "USABLE_START_TIME": "USEABLE_START_TIME",
    "USABLE_STOP_TIME": "USEABLE_STOP_TIME",
    "CENTRE_NAME": "CENTER_NAME",
    "INTERPOLATION": "INTERPOLATION_METHOD",
}
_LINE = re.compile(rb"(?=\S)([^#\n]{0,2000}).*")
_COMPARED = 99
"""Records enough for the sound ones to outnumber a run of damage at a segment's start."""


class Entry(NamedTuple):
    value: str
    offset: int
    unit: str = ""
    axis: str = ""
    """X, Y or Z, where version 1.0 names an angle or a rate by its axis."""


@attrs.frozen(eq=False)
class Message:
    kind: str
    version: int
    is_cic: bool = False

    @classmethod
    def of(cls, kind: str, version: str, offset: int, *, is_cic: bool = False) -> "Message":
        if not (number := re.fullmatch(r"([12])(\.0*)?", version.strip())):
            reason = f"the {kind}'s version is {version[:20]!r}. Versions 1.0 and 2.0 are read."
            raise OffsetError(offset, reason)
        # Both versions of the CIC protocol follow version 1.0 of the standard.
        return cls(kind, 1 if is_cic else int(number[1]), is_cic)


@attrs.define
class DataLines:
    """Rows of an epoch and numbers: spans of the file, or rows transcribed from keywords."""

    spans: list[tuple[int, int]] = attrs.Factory(list)
    text: bytearray = attrs.Factory(bytearray)
    origins: "array[int]" = attrs.Factory(lambda: array("q"))
    """Where in the file each line of `text` comes from."""

    def transcribe(self, row: str, offset: int) -> None:
        self.text += " ".join(row.split()).encode() + b"\n"
        self.origins.append(offset)

    @property
    def offset(self) -> int:
        return self.spans[0][0] if self.spans else self.origins[0]

    def __bool__(self) -> bool:
        return bool(self.spans or self.origins)

    def first_words(self, text: Text, *, typical: bool) -> list[bytes]:
        """Return the first record's words, or with `typical` those of an early one like most."""
        data = text.data if self.spans else bytes(self.text[: 200 * _COMPARED])
        start, stop = (self.offset, self.spans[-1][1]) if self.spans else (0, len(data))
        lines = itertools.islice(_LINE.finditer(data, start, stop), _COMPARED if typical else 1)
        records = [rows.plain(line[1]).split() for line in lines]
        shapes = [(len(w), b":" in b"".join(w[:2]), b"".join(w)[:1].isalpha()) for w in records]
        return records[shapes.index(max(shapes, key=shapes.count))] if records else []


class Repeats(NamedTuple):
    """The segments after one that differ from it only in their bounds and their records."""

    offsets: Sequence[int] = ()
    """Where the records of each start."""
    bounds: Mapping[str, list[tuple[bytes, int]]] = {}
    """By keyword, the date that each gives, and its offset."""


@attrs.define(eq=False)
class Block:
    """Keywords, in upper case, under the name that KVN 2.0 gives their block."""

    message: Message
    name: str
    offset: int
    entries: dict[str, Entry] = attrs.Factory(dict)
    comments: list[str] = attrs.Factory(list)
    lines: DataLines = attrs.Factory(DataLines)
    columns: dict[str, Entry] | None = None
    """The numbers of the first record, in the order of the rows, where records name them."""
    delimited: bool = True
    repeats: Repeats = attrs.Factory(Repeats)
    """Of the segment that this block ends. Their records are among its `lines`."""

    def add(self, key: str, entry: Entry) -> None:
        """Take a keyword. An empty one counts as absent."""
        if not entry.value or self.name not in READ_BLOCKS:
            return
        if key[1:2] == "_" and (named := _PER_AXIS.fullmatch(key)):
            # One axis may come twice, as in Y_ANGLE, X_ANGLE, Y_ANGLE, so these go by position.
            places = [f"{named[2]}_{place}" for place in (1, 2, 3)]
            key = next((place for place in places if place not in self.entries), "")
            if not key:
                raise OffsetError(
                    entry.offset, f"{named[0]} is a fourth {named[2].lower()}. Give three."
                )
            entry = entry._replace(axis=named[1])
        earlier = self.entries.setdefault(_SPELLINGS.get(key, key), entry)
        if earlier is not entry and earlier._replace(offset=entry.offset) != entry:
            raise OffsetError(
                entry.offset,
                f"{key[:40]} is given twice, as {earlier.value[:40]!r} and {entry.value[:40]!r}. "
                "Keep the right one.",
            )

    def require(self, key: str, why: str = "") -> Entry:
        if key not in self.entries:
            raise OffsetError(
                self.offset,
                f"the {self.name} block that starts here has no {key}{why}. Add it, or if the "
                "file is cut short, get it again.",
            )
        return self.entries[key]

    def word(self, key: str) -> str | None:
        return standard_spelling(self.entries[key].value) if key in self.entries else None

    def choice(self, key: str, choices: Collection[str], why: str = "") -> str:
        entry = self.require(key, why)
        if (word := standard_spelling(entry.value)) not in choices:
            raise OffsetError(
                entry.offset,
                f"{key} is {entry.value[:60]!r}, which is not read.{suggestion(word[:60], choices)}"
                f" It must be one of {', '.join(choices)}.",
            )
        return word

    def whole_number(self, key: str) -> int | None:
        if (entry := self.entries.get(key)) is None:
            return None
        number = parse_float(entry.value)
        if number < 0 or not number.is_integer():
            raise OffsetError(
                entry.offset, f"{key} must be a whole number; got {entry.value[:40]!r}."
            )
        return int(number)

    def unknown_keywords(self, known: tuple[str, ...]) -> list[str]:
        """Return the other keywords. One that may be a misspelling of an absent one is a fault."""
        others = [key for key in self.entries if key not in known]
        for key in others:
            if (meant := _nearest(key[:60], known)) and meant not in self.entries:
                reason = f"{key[:60]} is not a keyword. Did you mean {meant}? Fix or remove it."
                raise OffsetError(self.entries[key].offset, reason)
        return others

    def allow_only(self, known: Collection[str]) -> None:
        for key, entry in self.entries.items():
            if key not in known:
                raise OffsetError(
                    entry.offset,
                    f"{key[:60]} does not belong in this {self.name} block."
                    f"{suggestion(key[:60], known)} Fix or remove it.",
                )


def standard_spelling(value: str) -> str:
    """Letter case means nothing in a value, and a blank equals an underscore."""
    return "_".join(value.upper().replace("_", " ").split()).replace("_/", "/").replace("/_", "/")


@functools.lru_cache(maxsize=256)
def _nearest(key: str, known: tuple[str, ...]) -> str | None:
    return next(iter(difflib.get_close_matches(key, known, n=1, cutoff=0.85)), None)


def row_blocks(
    text: Text, lines: list[DataLines], width: int, time_words: int
) -> Iterator[rows.TextRows]:
    """Read records that are all of one kind, with their offsets in the file."""
    if lines[0].spans:
        spans = (span for part in lines for span in part.spans)
        yield from rows.row_blocks(text, spans, width, time_words=time_words)
        return
    transcript = Text(text.path, b"".join(part.text for part in lines))
    origins = np.concatenate([part.origins for part in lines])
    for part in lines:
        part.text.clear()
    done, whole = 0, [(0, len(transcript.data))]
    for block in rows.row_blocks(transcript, whole, width, time_words=time_words, comment=None):
        yield block._replace(offsets=origins[done : done + len(block.offsets)])
        done += len(block.offsets)
