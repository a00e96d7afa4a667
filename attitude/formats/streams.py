"""What is read or written in place of an ordinary file: `-`, open files, pipes and devices."""

import codecs
import contextlib
import io
import os
import re
import stat
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias, TypeGuard

from attitude import limits
from attitude.advice import either
from attitude.errors import FormatError
from attitude.formats import packing

PathOrFile: TypeAlias = str | os.PathLike[str] | IO[Any] | io.IOBase
"""A path, "-" for standard input or output, or an open file in binary or text mode."""

_PIECE = 1 << 20
_PAUSE = 0.005
"""Seconds to wait for a stream that does not block, when it is not ready."""
_MOST_LINKS = 40
"""As many in a row as Linux follows."""
_DESCRIPTOR = re.compile(r"/(?:dev|proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d+)")


def is_path(place: PathOrFile) -> TypeGuard[str | os.PathLike[str]]:
    return isinstance(place, str | os.PathLike) and os.fspath(place) != "-"


def name_of(place: PathOrFile, direction: str = "input") -> Path:
    """Return what messages call a file. Its suffix, if it has one, names the format."""
    if isinstance(place, str | os.PathLike):
        return Path(place if is_path(place) else f"standard {direction}")
    if not hasattr(place, "read" if direction == "input" else "write"):
        raise TypeError(
            f"the {direction} is a path or an open file; got {type(place).__name__}."
            + " Wrap content in io.BytesIO()." * isinstance(place, bytes | bytearray)
        )
    name = getattr(place, "name", None)
    return Path(name if isinstance(name, str | os.PathLike) and Path(name).name else "open file")


def opened(place: PathOrFile, standard: IO[str] | None) -> Any:
    """Return the open file that is given, or for "-" the `standard` one, in binary if it can be."""
    if not isinstance(place, str | os.PathLike):
        return place
    if standard is None:
        raise FormatError("- stands for standard input or output, which is closed. Name a file.")
    return getattr(standard, "buffer", standard)


def is_stream(place: PathOrFile) -> bool:
    """Whether this is read or written in passing, and so is never opened again or replaced."""
    if not is_path(place) or _descriptor_behind(Path(place)):
        return True
    try:
        mode = Path(place).stat().st_mode
    except (OSError, ValueError):
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)


def read_to_end(stream: Any) -> tuple[bytes, bool]:
    """Return the rest of a stream, and whether it came as text, which is then in UTF-8."""
    content = io.BytesIO()
    while True:
        try:
            piece = stream.read(_PIECE)
            data = piece.encode(errors="surrogateescape") if isinstance(piece, str) else piece
        except UnicodeError as error:
            raise FormatError(
                f"the file is open as text, but is not valid {getattr(error, 'encoding', 'text')}. "
                "Open it in binary mode, 'rb', or give its path."
            ) from error
        if data is None:
            time.sleep(_PAUSE)
        elif data:
            limits.require_memory(content.tell() + len(data), "the input")
            content.write(data)
        else:
            return content.getvalue(), isinstance(piece, str)


@contextlib.contextmanager
def destination(place: PathOrFile, *, binary: bool = False) -> Iterator[Path]:
    """Yield the path of an ordinary file to write.

    For a stream that is a private file, which is sent on once it is whole. So a format may seek,
    and a write that fails sends nothing.
    """
    name = name_of(place, "output")
    if not is_stream(place):
        yield name
        return
    with _writing_to(place, name) as stream, tempfile.TemporaryDirectory() as folder:
        is_text = _takes_text(stream)
        if binary and is_text:
            raise FormatError("this format is not text. Open the file in mode 'wb'.", path=name)
        if binary and hasattr(stream, "isatty") and stream.isatty():
            reason = "this format is not text, so it is not sent to a terminal. Name a file."
            raise FormatError(reason, path=name)
        # What gzip.open() returns has the name of a packed file too, but does its own packing.
        is_plain = isinstance(getattr(stream, "raw", stream), io.FileIO)
        staged = Path(folder, (name if is_plain else packing.plain_path(name)).name)
        with known_as(name, staged):
            yield staged
        if others := sorted(p.suffix for p in Path(folder).iterdir() if p != staged):
            raise FormatError(
                f"this needs other files beside it ({', '.join(others)}), and a stream holds only "
                + either(python="one. Give a path.", shell="one. Name a file."),
                path=name,
            )
        _send(staged, stream, is_text)


@contextlib.contextmanager
def known_as(name: Path, copy: Path) -> Iterator[None]:
    """Make errors about a temporary copy name the file that the user knows."""
    try:
        yield
    except FormatError as error:
        if error.path != copy:
            raise
        raise type(error)(error.reason, path=name, line=error.line) from error


def _descriptor_behind(path: Path) -> re.Match[str] | None:
    """Follow links, as from /dev/stdout, until one stands for a file that a process has open."""
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if (found := _DESCRIPTOR.fullmatch(str(path))) or not os.path.islink(path):  # noqa: PTH114
            return found
        path = path.parent / path.readlink()
    return None


@contextlib.contextmanager
def _writing_to(place: PathOrFile, name: Path) -> Iterator[Any]:
    found = _descriptor_behind(name) if is_path(place) else None
    # What was printed earlier comes first.
    if sys.stdout and not sys.stdout.closed:
        sys.stdout.flush()
    try:
        if not is_path(place):
            yield opened(place, sys.stdout)
        elif found and found["process"] in (None, str(os.getpid())):
            # Opening it again would lose its position, and could empty what it is appended to.
            with os.fdopen(int(found["number"]), "wb", buffering=0, closefd=False) as stream:
                yield stream
        else:
            with name.open("ab", buffering=0) as stream:
                yield stream
    except OSError as error:
        if error.errno is None or isinstance(error.filename, str | Path):
            raise
        raise OSError(error.errno, error.strerror, str(name)) from error


def _takes_text(stream: Any) -> bool:
    try:
        stream.write(b"")
    except TypeError:
        return True
    return False


def _send(staged: Path, stream: Any, is_text: bool) -> None:
    with staged.open("rb") as file:
        pieces = iter(lambda: file.read(_PIECE), b"")
        for piece in codecs.iterdecode(pieces, "utf-8") if is_text else pieces:
            if not isinstance(stream, io.RawIOBase):
                stream.write(piece)
                continue
            # A file without a buffer may take only a part.
            rest = memoryview(piece)  # type: ignore[arg-type]
            while rest := rest[(count := stream.write(rest)) or 0 :]:
                time.sleep(0 if count else _PAUSE)
    if hasattr(stream, "flush"):
        stream.flush()
