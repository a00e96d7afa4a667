"""`Source`: the file that a reader is given, whether it is on disk, a pipe or compressed."""

import contextlib
import gzip
import io
import os
import stat
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from attitude import limits
from attitude.errors import FormatError
from attitude.formats.text import Text, decoded, decoded_start

HEAD_SIZE = 16_384
"""How much of a file's start is searched for a signature."""
_MOST_BYTES_PER_CHARACTER = 4
_PIECE = 1 << 20
_GZIP_MAGIC = b"\x1f\x8b"
_GZIP_ALWAYS_ALLOWED = 16 << 20


class Source:
    """A file to be read, in whichever form suits its reader: lines, bytes or a path.

    A pipe is read once, and gzip is unpacked once, however many of these forms are asked for.
    `encoding` is the code page of text that is not Unicode.

    >>> next(Source("sample_data/spinner.aem").lines()).split()[0]
    'CCSDS_AEM_VERS'
    """

    __slots__ = ("_content", "_encoding", "_start", "_text", "path")

    def __init__(self, path: str | os.PathLike[str], encoding: str | None = None) -> None:
        self.path = Path(path)
        self._encoding = encoding
        self._text: Text | None = None
        self._content: bytes | None = None
        with self.path.open("rb") as stream:
            if not stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
                self._content = b"".join(_pieces(stream, "the input"))
        with self.open() as stream:
            if stream.read(2) == _GZIP_MAGIC:
                self._content = _gunzipped(stream, self.path)
        with self.open() as stream:
            self._start = stream.read(HEAD_SIZE * _MOST_BYTES_PER_CHARACTER)

    def __repr__(self) -> str:
        return f"<Source {self.path}>"

    @property
    def head(self) -> bytes:
        """The first 16 KiB of the content."""
        return self._start[:HEAD_SIZE]

    @property
    def text_head(self) -> bytes:
        """The first 16 KiB as `text` has them; empty if they are not text. It never raises."""
        start = decoded_start(self._start, self._encoding)[:HEAD_SIZE]
        return b"" if b"\0" in start else start

    @property
    def is_on_disk(self) -> bool:
        """Whether `path` holds the content as it is, so that reading a part of it is cheap."""
        return self._content is None

    @property
    def text(self) -> Text:
        """The whole content as UTF-8 with plain line ends, however it was saved."""
        if self._text is None:
            if self._content is None:
                limits.require_memory(self.path.stat().st_size, "the text")
            with self.open() as stream:
                self._text = decoded(stream.read(), self.path, self._encoding)
        return self._text

    def lines(self) -> Iterator[str]:
        """Yield every line of `text`, without its line end."""
        for _, piece in self.text.pieces():
            yield from piece.decode().removesuffix("\n").split("\n")

    def open(self) -> BinaryIO:
        """Return the content as a seekable binary file, to use in a `with` block."""
        return self.path.open("rb") if self._content is None else io.BytesIO(self._content)

    @contextlib.contextmanager
    def local_path(self) -> Iterator[Path]:
        """Give, in a `with` block, a file on disk with the content: a temporary one if need be."""
        if self._content is None:
            yield self.path
            return
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, self.path.name.removesuffix(".gz") or "content")
            copy.write_bytes(self._content)
            try:
                yield copy
            except FormatError as error:
                if error.path != copy:
                    raise
                raise type(error)(error.reason, path=self.path, line=error.line) from error


def _pieces(stream: BinaryIO | gzip.GzipFile, what: str) -> Iterator[bytes]:
    size = 0
    while piece := stream.read(_PIECE):
        limits.require_memory(size := size + len(piece), what)
        yield piece


def _gunzipped(stream: BinaryIO, path: Path) -> bytes:
    allowed = max(stream.seek(0, os.SEEK_END) * limits.current().gzip_ratio, _GZIP_ALWAYS_ALLOWED)
    stream.seek(0)
    pieces = []
    try:
        with gzip.GzipFile(fileobj=stream) as unpacked:
            for piece in _pieces(unpacked, "the unpacked content"):
                pieces.append(piece)
                if unpacked.tell() > allowed:
                    reason = "the gzip data expand too far. " + limits.advice("gzip_ratio")
                    raise FormatError(reason, path=path)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        reason = f"the gzip data are cut short or damaged ({error}). Get the file again."
        raise FormatError(reason, path=path) from error
    return b"".join(pieces)
