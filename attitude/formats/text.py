"""The one decoding step of every text format: gzip, encodings and line ends."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

import attrs

from attitude import _progress, limits
from attitude.errors import FormatError, warn

_PIECE = 1 << 20
_GZIP_ALWAYS_ALLOWED = 16 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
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


def read_text(path: Path, encoding: str | None = None) -> Text:
    """Read a text file however it was saved; `encoding` settles a legacy code page."""
    data = _to_utf8(_content(path), encoding, path).removeprefix(codecs.BOM_UTF8)
    if b"\r" in data:
        for line_end in (b"\r\r\n", b"\r\n", b"\n\r", b"\r"):
            data = data.replace(line_end, b"\n")
    text = Text(path, data.removesuffix(b"\x1a"))
    if (offset := data.find(b"\0")) >= 0:
        raise FormatError(
            "the file holds a NUL byte, so it is damaged or is not text. Export it again as text.",
            path=path,
            line=text.line_of(offset),
        )
    _require_short_lines(text)
    return text


def _content(path: Path) -> bytes:
    size = path.stat().st_size
    limits.require_memory(size, "the text")
    with path.open("rb") as stream:
        is_gzip = stream.read(2) == b"\x1f\x8b"
    if not is_gzip:
        return path.read_bytes()
    allowed = max(size * limits.current().gzip_ratio, _GZIP_ALWAYS_ALLOWED)
    pieces: list[bytes] = []
    try:
        with gzip.open(path) as unpacked:
            while piece := unpacked.read(_PIECE):
                pieces.append(piece)
                limits.require_memory(unpacked.tell(), "the unpacked text")
                if unpacked.tell() > allowed:
                    reason = "the gzip data expand too far. " + limits.advice("gzip_ratio")
                    raise FormatError(reason, path=path)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        reason = f"the gzip data are cut short or damaged ({error}). Get the file again."
        raise FormatError(reason, path=path) from error
    return b"".join(pieces)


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
        reason = f"{stated!r} is not a text encoding. Give one such as encoding='cp1252'."
        raise FormatError(reason, path=path) from None
    except UnicodeError as error:
        if stated is not None:
            reason = f"the text is not valid {stated}, so it is cut or damaged ({error})."
            raise FormatError(reason, path=path) from error
    if b"\0" not in data:
        warn(
            f"{path} is not UTF-8, and was read as Windows-1252. Numbers are not affected; if "
            "letters come out wrong, give encoding=."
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
