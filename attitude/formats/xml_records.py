"""Picking records out of XML as it streams past, so that the rest of a file costs no memory."""

import codecs
from collections.abc import Iterator, Mapping, Sequence
from xml.parsers import expat

import attrs

from attitude import _progress, limits
from attitude.errors import FormatError
from attitude.formats.source import Source

_PIECE = 1 << 18
_BYTES_PER_FIELD = 64
"""What Python spends on keeping a text, beyond its letters."""


@attrs.frozen
class XmlRecords:
    """The elements at one path: the line of each, and for each field a text from each."""

    lines: list[int]
    fields: dict[str, list[str]]

    def joined(self, *names: str) -> list[str]:
        """Return, for each record, some of its fields with blanks between."""
        return [" ".join(row) for row in zip(*map(self.fields.__getitem__, names), strict=True)]

    def first(self, name: str) -> str | None:
        """Return a field of the first record, or None if there is no such text."""
        return next(iter(self.fields[name]), None) or None


def read_xml(source: Source, wanted: Mapping[str, Sequence[str]]) -> list[XmlRecords]:
    """Return the records at each path of `wanted`, which has the names of their fields.

    A path leads from below the root, and has no namespaces. A field is a child's text or an
    attribute, and is empty where it is missing. A DTD is refused, and with it any entity.

    >>> from pathlib import Path
    >>> _ = Path("a.xml").write_text('<all><list><row n="1"><q>0.5</q></row></list></all>')
    >>> read_xml(Source("a.xml"), {"list/row": ["n", "q"]})
    [XmlRecords(lines=[1], fields={'n': ['1'], 'q': ['0.5']})]
    """
    reader, fed = _Reader(wanted), 0
    try:
        for piece in _pieces(source):
            reader.parser.Parse(piece)
            # The parser holds an unfinished tag or comment whole, and scans it anew each time.
            if (fed := fed + len(piece)) - reader.parser.CurrentByteIndex > reader.longest + _PIECE:
                raise reader.fault("a tag or comment is too long. " + limits.advice("line_length"))
            limits.require_memory(reader.kept, "the records")
        reader.parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise FormatError(
            f"the XML is cut short or damaged ({expat.ErrorString(error.code)}). Fix it, or get "
            "the file again.",
            line=error.lineno + source.text_head.partition(b"<")[0].count(b"\n"),
        ) from None
    above = source.text_head.partition(b"<")[0].count(b"\n")
    return [XmlRecords([n + above for n in r.lines], r.fields) for r in reader.records.values()]


def _pieces(source: Source) -> Iterator[bytes]:
    """Yield UTF-8 from the first tag on. Only a file in UTF-16 or UTF-32 is decoded whole."""
    if b"\0" in source.head[:4]:
        data = source.text.data.lstrip()
        yield from (data[start : start + _PIECE] for start in range(0, len(data), _PIECE))
        return
    # Names and numbers are ASCII, so a code page's other letters need not come out right.
    decode = codecs.getincrementaldecoder("utf-8")("replace").decode
    with source.open() as stream:
        size = stream.seek(0, 2)
        stream.seek(max(source.head.find(b"<"), 0))
        while piece := stream.read(_PIECE):
            yield decode(piece.removesuffix(b"\x1a")).encode()
            _progress.report(stream.tell(), size)


class _Reader:
    def __init__(self, wanted: Mapping[str, Sequence[str]]) -> None:
        self.records = {
            f"/{path}": XmlRecords([], {name: [] for name in names})
            for path, names in wanted.items()
        }
        self.kept = 0
        self.longest, self._deepest = limits.current().line_length, limits.current().nesting_depth
        self._ways = {path[:i] for path in self.records for i in range(len(path) + 1)}
        self._paths: list[str | None] = []
        """Of the open elements; None for one that leads to no record."""
        self._field: list[str] = []
        self._field_depth = 0
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end

    def fault(self, reason: str) -> FormatError:
        return FormatError(reason, line=self.parser.CurrentLineNumber)

    def _doctype(self, *_: object) -> None:
        raise self.fault("the XML has a DTD, which is never read. Take the DOCTYPE out.")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        paths = self._paths
        if len(paths) >= self._deepest:
            raise self.fault("the XML is nested too deep. " + limits.advice("nesting_depth"))
        if not paths or (parent := paths[-1]) is None:
            paths.append(None if paths else "")
            return
        name = tag.rpartition(":")[2]
        path = f"{parent}/{name}"
        paths.append(path if path in self._ways else None)
        if records := self.records.get(path):
            records.lines.append(self.parser.CurrentLineNumber)
            for field, texts in records.fields.items():
                texts.append(attributes.get(field, "").strip())
                self.kept += _BYTES_PER_FIELD + len(texts[-1])
        elif (records := self.records.get(parent)) and name in records.fields:
            self._field, self._field_depth = records.fields[name], len(paths)
            if self._field[-1]:
                raise self.fault(f"{name} is given twice in one record. Take one out.")
            self.parser.CharacterDataHandler = self._text

    def _text(self, text: str) -> None:
        self._field[-1] += text
        self.kept += len(text)
        if len(self._field[-1]) > self.longest:
            raise self.fault("an element's text is too long. " + limits.advice("line_length"))

    def _end(self, _: str) -> None:
        if len(self._paths) == self._field_depth:
            self.parser.CharacterDataHandler = None
            self._field[-1], self._field_depth = self._field[-1].strip(), 0
        self._paths.pop()
