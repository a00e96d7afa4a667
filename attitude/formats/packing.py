"""gzip, bzip2 and xz around any format: told by content on reading, and by suffix on writing."""

import importlib
import io
import re
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO, NamedTuple

from attitude import limits
from attitude.errors import FormatError

_PACKED_PIECE, _PIECE = 1 << 16, 1 << 20
_ALWAYS_ALLOWED = 16 << 20
"""Content this small is harmless, however well it packs."""


class Packing(NamedTuple):
    name: str
    signature: bytes
    module: str
    """Imported on use, since Python can be built without it."""
    decoder: Callable[[ModuleType], Any]
    writer: Callable[[ModuleType, BinaryIO], BinaryIO]

    def library(self) -> ModuleType:
        try:
            return importlib.import_module(self.module)
        except ImportError:
            reason = f"this Python lacks its {self.module} module. Use the {self.name} program."
            raise FormatError(reason) from None


PACKINGS = {
    ".gz": Packing(
        "gzip",
        rb"\x1f\x8b",
        "gzip",
        lambda gzip: gzip.zlib.decompressobj(wbits=31),
        lambda gzip, file: gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0),
    ),
    ".bz2": Packing(
        "bzip2",
        rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
        "bz2",
        lambda bz2: bz2.BZ2Decompressor(),
        lambda bz2, file: bz2.BZ2File(file, "wb"),
    ),
    ".xz": Packing(
        "xz",
        rb"\xfd7zXZ\x00",
        "lzma",
        lambda lzma: lzma.LZMADecompressor(lzma.FORMAT_XZ),
        lambda lzma, file: lzma.LZMAFile(file, "wb"),
    ),
}


def by_suffix(path: Path) -> Packing | None:
    return PACKINGS.get(path.suffix.lower())


def by_content(head: bytes) -> Packing | None:
    return next((p for p in PACKINGS.values() if re.match(p.signature, head)), None)


def plain_path(path: Path) -> Path:
    """Return the name that a file has once unpacked: a.csv for a.csv.xz."""
    return path.with_suffix("") if by_suffix(path) else path


def pack(plain: Path, packed: Path, packing: Packing) -> None:
    with (
        plain.open("rb") as content,
        packed.open("wb") as file,
        packing.writer(packing.library(), file) as stream,
    ):
        shutil.copyfileobj(content, stream, _PIECE)


def unpacked(stream: BinaryIO, packing: Packing, stored_size: int, path: Path) -> bytes:
    """Return all of the content, unless it passes the limit on memory or on expansion."""
    content = io.BytesIO()
    for piece in _pieces(stream, packing, path):
        require_room(content.tell() + len(piece), stored_size, packing.name, path)
        content.write(piece)
    return content.getvalue()


def require_room(size: int, stored_size: int, name: str, path: Path | None = None) -> None:
    """Refuse content that unpacks past the limit on memory or on expansion."""
    limits.require_memory(size, "the unpacked content")
    if size > max(stored_size * limits.current().gzip_ratio, _ALWAYS_ALLOWED):
        reason = f"the {name} data expand too far. " + limits.advice("gzip_ratio")
        raise FormatError(reason, path=path)


def _pieces(stream: BinaryIO, packing: Packing, path: Path) -> Iterator[bytes]:
    """Unpack every part of a file, which may have several, with zeros between them.

    `BZ2File` and `LZMAFile` will not do: they take a damaged later part for the end of the file.
    """

    def damaged(why: object) -> FormatError:
        reason = f"the {packing.name} data are cut short or damaged ({why}). Get the file again."
        return FormatError(reason, path=path)

    library, decoder = packing.library(), None
    while block := stream.read(_PACKED_PIECE):
        while decoder or (block := block.lstrip(b"\0")):
            decoder = decoder or packing.decoder(library)
            try:
                piece = decoder.decompress(block, _PIECE)
            except MemoryError:
                raise
            except Exception as error:  # The three libraries share no narrower class.
                raise damaged(error) from error
            yield piece
            block = getattr(decoder, "unconsumed_tail", b"")
            if decoder.eof:
                block, decoder = decoder.unused_data, None
            elif len(piece) < _PIECE and not block:
                break
    if decoder:
        raise damaged("their end is missing")
