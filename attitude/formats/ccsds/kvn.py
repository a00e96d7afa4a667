"""Cutting a KVN file, lines of KEY = value, into blocks."""

import re
from collections.abc import Iterator

from attitude.advice import keyword
from attitude.formats.ccsds.blocks import (
    KINDS,
    ORIENTATIONS,
    READ_BLOCKS,
    Block,
    Entry,
    Message,
)
from attitude.formats.ccsds.repeats import WORDS_AGAIN, take_repeats
from attitude.formats.diagnostics import OffsetError
from attitude.formats.text import Text

_LINE = re.compile(rb"\S.*")
_COMMENT = re.compile(r"(?:COMMENT\b(?:\s*=(?!=))?|#)\s*(.*)", re.IGNORECASE)
_VERSION = re.compile(r"(CCSDS|CIC)_(\w{3})_VERS")
_WITH_UNIT = re.compile(r"([-+.\d][^\s\[]*+)\s*+\[([^\]]*+)\]")
_MEANINGFUL = re.compile(r"COMMENT\b|#|\w++\s*+=|\w+_(START|STOP)\b", re.IGNORECASE)
_ROW_STARTS = "0123456789+-."

_APM_BLOCK_OF_KEY = [
    (re.compile(keys), name)
    for keys, name in (
        ("CREATION_DATE|ORIGINATOR|MESSAGE_ID|CLASSIFICATION", "HEADER"),
        ("OBJECT_.*|CENTER_NAME|TIME_SYSTEM", "META"),
        ("EPOCH", "DATA"),
        ("Q_.*|Q[123C].*", "QUAT"),
        ("EULER_.*|RATE_FRAME|[XYZ]_(ANGLE|RATE)", "EULER"),
        ("SPIN_.*|NUTATION.*|MOMENTUM_.*", "SPIN"),
        ("INERTIA_REF_FRAME|I[123XYZ]{2}", "INERTIA"),
        ("MAN_.*", "MAN"),
    )
]
"""An APM has keywords outside any START and STOP: in version 1.0, all of them."""


def blocks(text: Text, *, dropping: bool) -> Iterator[Block]:
    """Yield each message's HEADER, then its other blocks in order.

    With `dropping`, a line among records that is no keyword counts as a bad record.
    """
    data, position, reader = text.data, 0, _Reader()
    segment_start, segment = 0, list[Block]()
    while found := _LINE.search(data, position):
        offset, position = found.span()
        line = found[0].decode().lstrip("\ufeff").strip()
        if line and line[0] in _ROW_STARTS:
            rows_end = WORDS_AGAIN.search(data, position)
            position = rows_end.start() if rows_end else len(data)
            reader.take_rows(offset, position, line)
        elif line and dropping and reader.is_among_records() and not _MEANINGFUL.match(line):
            reader.take_rows(offset, position, line)
        elif line:
            reader.take_line(line, offset)
        # The last block is held back, as comments at the end of a message still go to it.
        if len(reader.begun) > 1 and reader.begun[-1].message.kind != "APM":
            segment = [*segment[-2:], *reader.begun[:-1]]
            yield from reader.begun[:-1]
            del reader.begun[:-1]
        if line == "DATA_STOP" and not dropping and reader.begun[-1].message.kind == "AEM":
            # What was yielded since the last such line is its block, and then this one's metadata.
            if [(b.name, b.delimited) for b in segment] == [("DATA", True), ("META", True)]:
                position = take_repeats(data, segment_start, position, segment[1], reader.begun[-1])
            segment_start, segment = position, []
    reader.end_message(max(len(data) - 1, 0))
    if not reader.begun:
        raise OffsetError(0, "the file holds only comments. Get it again.")
    yield from reader.begun


class _Reader:
    def __init__(self) -> None:
        self.begun: list[Block] = []
        self._open: Block | None = None
        """The block whose STOP line is still to come."""
        self._undelimited: dict[str, Block] = {}
        self._comments: list[str] = []

    def is_among_records(self) -> bool:
        block = self._open or (self.begun[-1] if self.begun else None)
        if block is None or block.name not in ("DATA", "ATT") or block.message.kind == "APM":
            return False
        return block is self._open or not block.delimited

    def take_line(self, line: str, offset: int) -> None:
        if line[0] in "Cc#" and (comment := _COMMENT.match(line)):
            (self._open.comments if self._open else self._comments).append(comment[1])
            return
        key, equals, value = line.partition("=")
        key = key.rstrip().upper()
        if key.endswith("_VERS") and (version := _VERSION.fullmatch(key)):
            self._begin_message(version, value, offset)
        elif not self.begun:
            raise self._stray(line, offset)
        elif equals and key.isidentifier():
            self._take_keyword(key, value.strip(), offset)
        elif not (key.isidentifier() and key.endswith(("_START", "_STOP"))):
            raise self._stray(line, offset)
        elif self._open:
            self._close(self._open, key, offset)
        elif key.endswith("_STOP"):
            raise OffsetError(
                offset, f"{key[:40]} has no {key[:-5][:40]}_START before it. Add that."
            )
        else:
            if self.begun[-1].name == "HEADER":
                self._give_comments(self.begun[-1])
            self._open = self._begin(key.removesuffix("_START"), offset)

    def take_rows(self, start: int, stop: int, line: str) -> None:
        block = self._open or (self.begun[-1] if self.begun else None)
        if block and not self._open and (block.message.kind, block.name) == ("AEM", "META"):
            block = self._begin("DATA", start, delimited=False)
        if block and block.name in ("DATA", "ATT") and (self._open or not block.delimited):
            block.lines.spans.append((start, stop))
        elif not self._open or self._open.name in READ_BLOCKS:
            raise self._stray(line, start)

    def end_message(self, offset: int) -> None:
        if self._open:
            raise OffsetError(
                offset,
                f"the message ends before {self._open.name[:40]}_STOP, so it is cut short. Get "
                "the file again.",
            )
        if self.begun:
            self._give_comments(self.begun[-1])

    def _begin_message(self, opening: re.Match[str], version: str, offset: int) -> None:
        if opening[2] not in KINDS:
            reason = f"{opening[0]} opens a message without attitude. Give an AEM, APM or ACM."
            raise OffsetError(offset, reason)
        self.end_message(offset)
        message = Message.of(opening[2], version.strip(), offset, is_cic=opening[1] == "CIC")
        self.begun.append(Block(message, "HEADER", offset, delimited=False))
        self._undelimited = {"HEADER": self.begun[-1]}

    def _begin(self, name: str, offset: int, *, delimited: bool = True) -> Block:
        last = self.begun[-1]
        if name == "HEADER":
            raise OffsetError(offset, "a header has no START line. Remove it.")
        if name == "META" and last.name == "DATA" and not last.delimited:
            self._give_comments(last)
        self.begun.append(Block(last.message, name, offset, delimited=delimited))
        self._give_comments(self.begun[-1])
        return self.begun[-1]

    def _close(self, block: Block, key: str, offset: int) -> None:
        if key == f"{block.name}_STOP":
            self._open = None
        elif not (block.name == "AD" and key.startswith("SENSOR_")):
            raise OffsetError(
                offset,
                f"expected {block.name[:40]}_STOP before {key[:40]}. Add it, or if lines are lost, "
                "get the file again.",
            )

    def _take_keyword(self, key: str, value: str, offset: int) -> None:
        block = self._open or self._block_for(key, offset)
        if block.lines:
            raise OffsetError(
                offset, f"the keyword {key[:40]} stands among records. Move or remove it."
            )
        self._give_comments(block)
        if block.name in (*ORIENTATIONS, "ANGVEL") and (number := _WITH_UNIT.fullmatch(value)):
            block.add(key, Entry(number[1], offset, number[2]))
        else:
            block.add(key, Entry(value, offset))

    def _block_for(self, key: str, offset: int) -> Block:
        last = self.begun[-1]
        if last.message.kind == "APM":
            name = next((name for keys, name in _APM_BLOCK_OF_KEY if keys.fullmatch(key)), None)
            if name and (name not in self._undelimited or key == "MAN_EPOCH_START"):
                self._undelimited[name] = self._begin(name, offset, delimited=False)
            if name:
                return self._undelimited[name]
        if last.delimited:
            reason = f"{key[:40]} stands outside any block. Move it between a START and its STOP."
            raise OffsetError(offset, reason)
        return last

    def _give_comments(self, block: Block) -> None:
        block.comments += self._comments
        self._comments.clear()

    def _stray(self, line: str, offset: int) -> OffsetError:
        if not self.begun:
            return OffsetError(
                offset,
                f"a CCSDS message starts with its version, as in CCSDS_AEM_VERS = 2.0; got "
                f"{line[:40]!r}. Add that line, or give "
                + keyword("format")
                + " if the file is of another kind.",
            )
        return OffsetError(
            offset,
            f"{line[:40]!r} has no meaning here. Put COMMENT before a remark; if the file is cut "
            "short or damaged, get it again.",
        )
