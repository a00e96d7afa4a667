"""The one decoding step of every text format: encodings and line ends."""

import codecs
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import attrs

from attitude import _progress, limits
from attitude.advice import keyword
from attitude.errors import FormatError, warn

_PIECE = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NARROW = rb"\xef\xbb\xbf[ -~]{2}|[\t\n\r -~]{24}"
_CHANGES = {
    "utf-8": re.compile(rb"\n(?=\xff\xfe[^\0]\0|\xfe\xff\0|(?:[\t -~]\0){8})"),
    "utf-16-le": re.compile(rb"\n\0(?=\xfe\xff|(?:\0[ -~]){8}|%s)" % _NARROW),
    "utf-16-be": re.compile(rb"\0\n(?=\xff\xfe|(?:[ -~]\0){8}|%s)" % _NARROW),
}
"""In each encoding, a line end after which the text goes on in another."""
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)["']""")


@attrs.frozen
class Text:
    """A file's content as valid UTF-8, with no byte-order mark and with \\n line ends.

    It is held as bytes, which NumPy and the C parsers take without another copy.
    """

    path: Path
    data: bytes = attrs.field(repr=False)

    def line_of(self, offset: int) -> int:
        """Return the number, from 1, of the line that holds a byte."""
        return self.data.count(b"\n", 0, offset) + 1

    def pieces(
        self, start: int = 0, stop: int | None = None, size: int = _PIECE
    ) -> Iterator[tuple[int, bytes]]:
        """Yield offsets and runs of whole lines of about `size` bytes, to bound memory."""
        stop = len(self.data) if stop is None else stop
        while start < stop:
            end = self.data.find(b"\n", min(start + size, stop), stop) + 1 or stop
            yield start, self.data[start:end]
            _progress.report(end, len(self.data))
            start = end


def decoded(content: bytes, path: Path, encoding: str | None = None) -> Text:
    """Decode a text file however it was saved; `encoding` settles a legacy code page."""
    parts = (_to_utf8(part, encoding, path) for part in _runs_of_one_encoding(content))
    data = _with_plain_lines(b"".join(parts))
    text = Text(path, data.removesuffix(b"\x1a"))
    if (offset := data.find(b"\0")) >= 0:
        raise FormatError(
            "the file holds a NUL byte, so it is damaged or is not text. Export it again as text.",
            path=path,
            line=text.line_of(offset),
        )
    _require_short_lines(text)
    return text


def decoded_start(start: bytes, encoding: str | None = None) -> bytes:
    """Decode the start of what may be text well enough to recognise it, with no complaint."""
    parts = list(_runs_of_one_encoding(start))
    for at, part in enumerate(parts):
        if stated := _marked_encoding(part) or encoding:
            with contextlib.suppress(LookupError, UnicodeError):
                parts[at] = _recoded(part, str(stated), errors="replace")
    return _with_plain_lines(b"".join(parts))


def _runs_of_one_encoding(data: bytes) -> Iterator[bytes]:
    """Cut where files in different encodings were joined, as Windows shells append UTF-16."""
    start = 0
    while data.find(b"\0", start) >= 0:
        name = _marked_encoding(data[start : start + 16]) or "utf-8"
        if name == "utf-16":
            name += "-le" if data.startswith(codecs.BOM_UTF16_LE, start) else "-be"
        changes = _CHANGES[name].finditer(data, start) if name in _CHANGES else ()
        ends = (m.end() for m in changes if name == "utf-8" or (m.end() - start) % 2 == 0)
        if (end := next(ends, None)) is None:
            break
        yield data[start:end]
        start = end
    yield data[start:]


def _with_plain_lines(data: bytes) -> bytes:
    if b"\r" in data:
        for line_end in (b"\r\r\n", b"\r\n", b"\n\r", b"\r"):
            data = data.replace(line_end, b"\n")
    if b"\x1a" in data:
        # DOS ends each file with this byte.
        data = data.replace(b"\n\x1a", b"\n")
    return data.removeprefix(codecs.BOM_UTF8)


def _to_utf8(data: bytes, encoding: str | None, path: Path) -> bytes:
    stated = _marked_encoding(data) or encoding
    if stated is None:
        if data.isascii():
            return data
        declared = _XML_DECLARATION.match(data)
        # An editor that saves as UTF-8 leaves the old declaration in place.
        if declared and not _is_utf8(data) and not declared[1].lower().startswith(b"utf"):
            stated = declared[1].decode()
    try:
        return _recoded(data, str(stated or "utf-8"))
    except LookupError:
        advice = "Give one such as " + keyword("encoding", "cp1252") + "."
        raise FormatError(f"{stated!r} is not a text encoding. " + advice, path=path) from None
    except UnicodeError as error:
        if stated is not None:
            reason = f"the text is not valid {stated}, so it is cut or damaged ({error})."
            raise FormatError(reason, path=path) from error
    if b"\0" not in data:
        warn(
            f"{path} is not UTF-8, and was read as Windows-1252. Numbers are not affected; if "
            "letters come out wrong, give " + keyword("encoding") + "."
        )
    return _recoded(data, "cp1252", errors="replace")


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # UTF-16 without a mark: the high byte of nearly every character is zero.
    even, odd = data[0:512:2], data[1:512:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) <= 0.05 * len(low):
            return name
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        _recoded(data, "utf-8")
    except UnicodeError:
        return False
    return True


def _recoded(data: bytes, encoding: str, errors: str = "strict") -> bytes:
    """Convert piece by piece, as one str of the whole could take four bytes a character."""
    "".encode(encoding)  # Refuses codecs that are not text encodings.
    pieces = (data[i : i + _PIECE] for i in range(0, len(data), _PIECE))
    decoded = codecs.iterdecode(pieces, encoding, errors)
    if encoding != "utf-8":
        return b"".join(piece.encode() for piece in decoded)
    for _ in decoded:
        pass
    return data


def _require_short_lines(text: Text) -> None:
    longest, start = limits.current().line_length, 0
    while len(text.data) - start > longest:
        last_break = text.data.rfind(b"\n", start, start + longest + 1)
        if last_break < 0:
            reason = "the line is too long. " + limits.advice("line_length")
            raise FormatError(reason, path=text.path, line=text.line_of(start))
        start = last_break + 1
