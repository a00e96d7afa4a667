"""`Source`: the file that a reader is given, whether on disk, a stream or packed."""

import contextlib
import io
import os
import stat
import sys
import tempfile
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from attitude import limits
from attitude.errors import FormatError
from attitude.formats import packing, streams
from attitude.formats.streams import PathOrFile
from attitude.formats.text import Text, decoded, decoded_start

HEAD_SIZE = 16_384
"""How much of a file's start is searched for a signature."""
_MOST_BYTES_PER_CHARACTER = 4
_MOST_LAYERS = 3
"""A file may be packed twice by accident, or be made to unpack into itself for ever."""


class Source:
    """A file to be read, in whichever form suits its reader: lines, bytes or a path.

    `path` may be "-" or an open file, which is read from where it stands and is left open. The
    file is opened once and unpacked once, however many of these forms are asked for.
    `encoding` is the code page of text that is not Unicode.

    >>> next(Source("sample_data/spinner.aem").lines()).split()[0]
    'CCSDS_AEM_VERS'
    """

    __slots__ = (
        "__weakref__",
        "_content",
        "_encoding",
        "_file",
        "_lock",
        "_start",
        "_text",
        "path",
    )

    def __init__(self, path: PathOrFile, encoding: str | None = None) -> None:
        self.path = streams.name_of(path)
        self._encoding = encoding
        self._text: Text | None = None
        self._content: bytes | None = None
        self._file: io.FileIO | None = None
        self._lock = threading.Lock()
        if streams.is_path(path):
            self._file = self.path.open("rb", buffering=0)
            weakref.finalize(self, self._file.close)
            if not stat.S_ISREG((status := os.fstat(self._file.fileno())).st_mode):
                with self._file:
                    self._content, _ = streams.read_to_end(self._file)
        else:
            self._take_rest(streams.opened(path, sys.stdin))
        size = status.st_size if self._content is None else len(self._content)
        for layers in range(_MOST_LAYERS + 1):
            with self.open() as stream:
                self._start = stream.read(HEAD_SIZE * _MOST_BYTES_PER_CHARACTER)
                if layers == _MOST_LAYERS or not (found := packing.by_content(self._start)):
                    break
                stream.seek(0)
                self._content = packing.unpacked(stream, found, size, self.path)

    def _take_rest(self, stream: Any) -> None:
        self._content, was_text = streams.read_to_end(stream)
        if was_text:
            self._encoding = None
        if not self._content and getattr(stream, "seekable", bool)() and stream.tell():
            raise FormatError("the file stands at its end. Go back with .seek(0).", path=self.path)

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
            if (content := self._content) is None:
                with self.open() as stream:
                    limits.require_memory(size := stream.seek(0, os.SEEK_END), "the text")
                    stream.seek(0)
                    content = stream.read(size)
            self._text = decoded(content, self.path, self._encoding)
        return self._text

    def lines(self) -> Iterator[str]:
        """Yield every line of `text`, without its line end."""
        for _, piece in self.text.pieces():
            yield from piece.decode().removesuffix("\n").split("\n")

    def open(self) -> BinaryIO:
        """Return the content as a seekable binary file, to use in a `with` block."""
        if self._content is not None:
            return io.BytesIO(self._content)
        assert self._file is not None
        return io.BufferedReader(_Cursor(self._file, self._lock, self))

    def close(self) -> None:
        """Let go of the file now, and not only when the source is no longer referred to."""
        if self._file is not None:
            self._file.close()

    @contextlib.contextmanager
    def local_path(self) -> Iterator[Path]:
        """Give, in a `with` block, a file on disk with the content: a temporary one if need be."""
        if self._content is None:
            yield self.path
            return
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, packing.plain_path(self.path).name or "content")
            copy.write_bytes(self._content)
            with streams.known_as(self.path, copy):
                yield copy


class _Cursor(io.RawIOBase):
    """A position of its own in a source's file, which stays open when this is closed."""

    def __init__(self, file: io.FileIO, lock: "threading.Lock", owner: Source) -> None:
        # The file closes when its owner goes.
        self._file, self._lock, self._owner, self._position = file, lock, owner, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._file.fileno()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        with self._lock:
            self._file.seek(self._position)
            self._position = self._file.seek(offset, whence)
        return self._position

    def readinto(self, buffer: Any) -> int:
        with self._lock:
            self._file.seek(self._position)
            self._position += (count := self._file.readinto(buffer) or 0)
        return count
