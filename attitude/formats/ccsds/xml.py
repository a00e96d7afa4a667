"""Cutting an XML file into the blocks that its KVN twin would have, without building a tree."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from attitude import _progress, limits
from attitude.advice import keyword
from attitude.formats.ccsds.blocks import KINDS, Block, Entry, Message
from attitude.formats.diagnostics import OffsetError, WarningTally
from attitude.formats.text import Text

_BLOCK_OF_ELEMENT = {
    "QUATERNIONSTATE": "QUAT",
    "EULERANGLESTATE": "EULER",
    "EULERELEMENTSTHREE": "EULER",
    "EULERELEMENTSSPIN": "SPIN",
    "ANGULARVELOCITY": "ANGVEL",
    "SPACECRAFTPARAMETERS": "INERTIA",
    "MANEUVERPARAMETERS": "MAN",
}
_PIECE = 1 << 16
_RECORD_END = re.compile(rb"</(?:[\w.-]{1,40}:)?attitudeState\s{0,9}>", re.IGNORECASE)
_VALUE = re.compile(rb"(?<=>)\s*+[^<\s]++\s*+(?=</)")
_LONGEST_TEMPLATE = 4096
_ABSENT = Entry("(absent)", 0)


class _Element(NamedTuple):
    name: str
    attributes: dict[str, str]
    offset: int
    block: Block | None
    """Where the keywords inside it go."""


def blocks(text: Text, warnings: WarningTally, *, dropping: bool) -> Iterator[Block]:
    """Yield each message's HEADER, then its other blocks as they end.

    With `dropping`, a record that lacks a value is passed on, for its row to be found bad.
    """
    data = text.data
    position = data.index(b"<")
    reader = _Reader(position, warnings, dropping)
    while position < len(data):
        # The parser scans an unfinished comment or tag anew with each piece, so pieces then grow.
        least = position + max(position - reader.offset, 0)
        record_end = _RECORD_END.search(data, least, least + _PIECE)
        stop = record_end.end() if record_end else least + _PIECE
        reader.feed(data[position:stop])
        position = stop
        if record_end:
            position = reader.take_alike(data, record_end)
        _progress.report(position, len(data))
        yield from reader.ended
        reader.ended.clear()
    reader.feed(b"", final=True)
    yield from reader.ended


class _Reader:
    def __init__(self, start: int, warnings: WarningTally, dropping: bool) -> None:
        self.ended: list[Block] = []
        self._remarks, self._dropping = warnings, dropping
        self._unfed = start
        """Bytes so far that the parser has not seen, and so does not count."""
        self._deepest = limits.current().nesting_depth
        self._stack = [_Element("", {}, 0, None)]
        self._text: list[str] = []
        self._is_leaf = False
        self._header: Block | None = None
        self._header_is_out = False
        self._outer_comments: list[str] = []
        self._last_record: tuple[Block, Block, int] | None = None
        """The record that ended last, its DATA block, and the offset of its end tag."""
        # The text is UTF-8 by now, whatever its declaration says.
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.StartDoctypeDeclHandler = self._doctype
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text.append

    def feed(self, piece: bytes, *, final: bool = False) -> None:
        try:
            self._parser.Parse(piece, final)
        except expat.ExpatError as error:
            raise OffsetError(
                max(self._parser.ErrorByteIndex, 0) + self._unfed,
                f"the XML is cut short or damaged ({expat.ErrorString(error.code)}). Fix it, or "
                "get the file again.",
            ) from None

    def take_alike(self, data: bytes, record_end: re.Match[bytes]) -> int:
        """Transcribe the next records whose markup is that of the last; return where they end.

        The parser has passed that markup once, and would take ten times as long over the rest.
        """
        position = record_end.end()
        if self._last_record is None or self._last_record[2] != record_end.start():
            return position
        record, block, _ = self._last_record
        if record.comments or position - record.offset > _LONGEST_TEMPLATE:
            return position
        markup = tuple(_VALUE.split(data[record.offset : position]))
        if len(markup) != len(record.entries) + 1 or any(b"<!" in m or b"<?" in m for m in markup):
            return position
        if not data.startswith(markup[0], data.find(b"<", position)):
            return position
        group_of = {key: group for group, key in enumerate(record.entries, 2)}
        groups = [group_of[key] for key in ("EPOCH", *(block.columns or ()))]
        match, text, origins = _template(markup).match, block.lines.text, block.lines.origins
        while found := match(data, position):
            text += b" ".join(found.group(*groups)) + b"\n"
            origins.append(found.start(1))
            position = found.end()
        self._unfed += position - record_end.end()
        return position

    @property
    def offset(self) -> int:
        """How far into the file the parser has got."""
        return self._parser.CurrentByteIndex + self._unfed

    def _doctype(self, _: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if system or public or has_subset:
            raise OffsetError(
                self.offset,
                "the XML has a DTD, whose entities could expand without limit or name other "
                "files. A CCSDS message needs none: remove the <!DOCTYPE ...> declaration.",
            )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name, offset, parent = _local(tag), self.offset, self._stack[-1]
        if len(self._stack) > self._deepest:
            raise OffsetError(
                offset, "the XML is nested too deeply. " + limits.advice("nesting_depth")
            )
        self._require_no_text(parent)
        if attributes:
            attributes = {_local(key): value for key, value in attributes.items()}
        block = parent.block
        if self._header is None:
            if name in KINDS:
                message = Message.of(name, attributes.get("VERSION", ""), offset)
                self._header = Block(message, "HEADER", offset, comments=self._outer_comments)
                self._header_is_out, self._outer_comments = False, []
            elif parent.name == "NDM" and "VERSION" in attributes:
                self._remarks.leave_out(f"{name[:20]} message")
        elif block is None:
            if name == "HEADER":
                block = self._header
            elif name in ("METADATA", "DATA"):
                block = Block(self._header.message, name[:4], offset)
            elif name not in ("BODY", "SEGMENT"):
                raise OffsetError(
                    offset, f"<{tag[:40]}> is not in a header, metadata or data element."
                )
        elif block.name == "DATA" and parent.name == "DATA" and name not in ("COMMENT", "EPOCH"):
            block = self._inner_block(block, name, offset)
        self._stack.append(_Element(name, attributes, offset, block))
        self._is_leaf = True

    def _inner_block(self, data: Block, name: str, offset: int) -> Block:
        if data.message.kind != "AEM":
            return Block(data.message, _BLOCK_OF_ELEMENT.get(name, name), offset)
        if name != "ATTITUDESTATE":
            raise OffsetError(
                offset, f"expected <attitudeState> in an AEM's data; got {name[:40]}."
            )
        return Block(data.message, "ATT", offset)

    def _end(self, _: str) -> None:
        element = self._stack.pop()
        block, parent = element.block, self._stack[-1]
        if self._is_leaf and block is parent.block:
            self._take_leaf(element, "".join(self._text).strip(), parent)
            self._text.clear()
        else:
            self._require_no_text(element)
        self._is_leaf = False
        if self._header is None:
            return
        if block is None and element.name in KINDS:
            self._release(None)
            self._header = None
        elif block is None or block is parent.block or block is self._header:
            return
        elif parent.block and block.message.kind == "AEM":
            self._take_record(block, parent.block)
        else:
            self._release(block)

    def _release(self, block: Block | None) -> None:
        if self._header and not self._header_is_out:
            self.ended.append(self._header)
            self._header_is_out = True
        if block:
            self.ended.append(block)

    def _take_leaf(self, element: _Element, text: str, parent: _Element) -> None:
        name, attributes, offset, block = element
        if block is None:
            if name == "COMMENT" and parent.name == "NDM":
                self._outer_comments.append(text)
        elif name == "COMMENT":
            block.comments.append(text)
        elif name == "ATTLINE" and block.name == "ATT" and block.message.kind == "ACM":
            if text:
                block.lines.transcribe(text, offset)
        elif name in ("ROTATION1", "ROTATION2", "ROTATION3"):
            kind = "RATE" if parent.name == "ROTATIONRATES" else "ANGLE"
            stated = attributes.get(kind, "").strip().upper()
            if stated and stated not in [f"{axis}_{kind}" for axis in "XYZ"]:
                raise OffsetError(
                    offset, f"expected X_{kind}, Y_{kind} or Z_{kind}; got {stated[:40]!r}."
                )
            entry = Entry(text, offset, attributes.get("UNITS", ""), stated[:1])
            block.add(f"{kind}_{name[-1]}", entry)
        else:
            block.add(name, Entry(text, offset, attributes.get("UNITS", "")))

    def _take_record(self, record: Block, data: Block) -> None:
        numbers = dict(record.entries)
        is_whole = numbers.pop("EPOCH", None) is not None and bool(numbers)
        if not data.columns or (self._dropping and numbers.keys() > data.columns.keys()):
            data.columns = numbers
        is_alike = _meanings(numbers) == _meanings(data.columns)
        if not (self._dropping or (is_whole and is_alike)):
            reason = (
                "the record differs from the segment's first in its elements, units or axes. "
                "Make them alike."
                if is_whole
                else "the record needs an EPOCH and an attitude. Add them."
            )
            advice = " To leave it out, give " + keyword("on_bad", "drop") + "."
            raise OffsetError(record.offset, reason + advice)
        values = [record.entries.get(key, _ABSENT).value for key in ("EPOCH", *data.columns)]
        if not is_alike and numbers.keys() >= data.columns.keys():
            values[-1] = "(unlike_the_first_record)"
        data.lines.transcribe(" ".join(values), record.offset)
        data.comments += record.comments
        self._last_record = (record, data, self.offset) if is_whole and is_alike else None

    def _require_no_text(self, element: _Element) -> None:
        text = "".join(self._text).strip()
        if text and self._header:
            reason = f"the text {text[:40]!r} stands bare in {element.name[:40]}. Fix its tags."
            raise OffsetError(self.offset, reason)
        self._text.clear()


@functools.lru_cache(maxsize=256)
def _local(tag: str) -> str:
    return tag.rpartition(":")[2].upper()


@functools.lru_cache(maxsize=16)
def _template(markup: tuple[bytes, ...]) -> re.Pattern[bytes]:
    """Match a record with any plain values. Group 1 marks its start; the values follow."""
    return re.compile(rb"\s*+()" + rb"\s*+([-+.:\w]++)\s*+".join(map(re.escape, markup)))


def _meanings(numbers: dict[str, Entry]) -> dict[str, tuple[str, str]]:
    return {key: (entry.unit, entry.axis) for key, entry in numbers.items()}
