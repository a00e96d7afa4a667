"""The variables of a MAT-file of any version, as one kind of tree."""

import contextlib
import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

import h5py
import numpy as np
from numpy.typing import NDArray

from attitude import limits
from attitude._extras import require
from attitude.errors import FormatError, library_warnings
from attitude.formats import packing
from attitude.formats.containers.guards import damaged, library_faults
from attitude.formats.hdf5 import access
from attitude.formats.source import Source

_KIND = "a MAT-file"
_HEADER = 128
_PIECE = 1 << 20
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_IS_COMPLEX = 0x800
_OTHER = "of a class that is not read"


class Array(NamedTuple):
    """Numbers, or a column of texts, in the shape that MATLAB shows."""

    shape: tuple[int, ...]
    load: Callable[[], NDArray[Any]]


Tree: TypeAlias = "dict[str, Tree] | list[Tree] | Array | str"
"""A struct; a cell array, or a field of a struct array; an array; or what an unread thing is."""


def held(values: NDArray[Any]) -> Array:
    return Array(values.shape, lambda: values)


@contextlib.contextmanager
def variables(source: Source) -> Iterator[Tree]:
    """Give a file's variables as a struct. Those of version 7.3 are loaded on demand."""
    if source.head[_HEADER - 4 : _HEADER] in (b"\0\2IM", b"\2\0MI"):
        with access.opened(source) as file:
            yield _from_hdf5(file, 0, iter(range(file.id.get_filesize() // 8)))
        return
    matlab = require("scipy.io.matlab", "reading a MAT-file older than version 7.3")
    with source.open() as stream:
        limits.require_memory(size := stream.seek(0, io.SEEK_END), "the file")
        stream.seek(0)
        content = stream.read(size)
    objects: dict[str, Tree] = {}
    with library_faults(_KIND), library_warnings("scipy.io", "error"):
        # SciPy only warns of a variable that it cannot read, or that is there twice.
        if 0 not in content[:4]:
            content = _checked(content, objects)
        loaded = matlab.loadmat(io.BytesIO(content))
        found = {name: _from_scipy(v) for name, v in loaded.items() if not name.startswith("__")}
    yield found | objects


def _from_scipy(value: Any) -> Tree:
    if type(value) is not np.ndarray:
        return _OTHER
    if fields := value.dtype.names:
        parts = {name: list(map(_from_scipy, value[name].ravel("F"))) for name in fields}
        return {name: items[0] if len(items) == 1 else items for name, items in parts.items()}
    if value.dtype.kind == "O":
        return [_from_scipy(item) for item in value.ravel("F") if item is not None]
    return held(value) if value.dtype.kind in "fiuU" else "complex"


def _from_hdf5(item: Any, depth: int, allowance: Iterator[int]) -> Tree:
    """HDF5 has every array's axes in reverse. `allowance` ends references that multiply."""
    _require_depth(depth)
    if next(allowance, None) is None:
        raise damaged(_KIND, "its references repeat without end")
    kind = access.text_attribute(item, "MATLAB_class")
    if "MATLAB_object_decode" in item.attrs or "MATLAB_sparse" in item.attrs:
        return _OTHER if "MATLAB_sparse" in item.attrs else f"of class {kind}"
    if isinstance(item, h5py.Group):
        members = {name: access.member(item, name) for name in map(str, item) if name[0] != "#"}
        return {
            name: _from_hdf5(member, depth + 1, allowance)
            for name, member in members.items()
            if member is not None
        }
    if not isinstance(item, h5py.Dataset) or "MATLAB_empty" in item.attrs:
        return held(np.empty(0))
    if h5py.check_ref_dtype(item.dtype):
        targets = (access.referred_to(item.file, at) for at in access.load(item).flat)
        return [_from_hdf5(target, depth + 1, allowance) for target in targets]
    if kind == "char" and item.dtype.kind == "u":
        rows = np.atleast_2d(access.load(item).T).astype("<u2")
        return held(np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows]))
    if item.dtype.kind not in "fiuS":
        return _OTHER
    return Array((item.shape or ())[::-1], lambda: access.load(item).T)


def _require_depth(depth: int) -> None:
    if depth > limits.current().nesting_depth:
        raise FormatError("the variables nest too deeply. " + limits.advice("nesting_depth"))


def _checked(content: bytes, objects: dict[str, Tree]) -> bytes:
    """Return a file of version 5 to 7 unpacked, and note the objects that are left out of it.

    SciPy trusts each element's type and size, and a damaged one crashes the process.
    """
    order = "<" if content[_HEADER - 2 : _HEADER] == b"IM" else ">"
    kept, size = [content[:_HEADER]], 0
    for kind, data in _elements(memoryview(content)[_HEADER:], order, padded=False):
        if kind == _COMPRESSED:
            unpacker, pieces, rest = zlib.decompressobj(), [], bytes(data)
            while not unpacker.eof and (piece := unpacker.decompress(rest, max(_PIECE, size))):
                packing.require_room(size := size + len(piece), len(content), "compressed")
                pieces.append(piece)
                rest = unpacker.unconsumed_tail
            if not unpacker.eof:
                raise damaged(_KIND, "a variable lacks its end")
            kind, data = next(_elements(memoryview(b"".join(pieces)), order))
        if kind != _MATRIX:
            raise damaged(_KIND, f"a variable has the type {kind}")
        mat_class, parts = _checked_matrix(data, order, 0)
        if mat_class == _OPAQUE:
            objects[bytes(parts[1]).decode()] = f"of class {bytes(parts[3]).decode()}"
        elif mat_class != _FUNCTION and parts and parts[2]:
            kept += [struct.pack(f"{order}II", _MATRIX, len(data)), bytes(data)]
    return b"".join(kept)


def _elements(
    data: memoryview, order: str, padded: bool = True
) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        start, end = at + 8, at + 8 + size + (-size % 8 if padded else 0)
        if kind >> 16:
            kind, size, start, end = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        if start + size > min(end, len(data)):
            raise damaged(_KIND, "a variable runs past its end")
        yield kind, data[start : start + size]
        at = end


def _checked_matrix(data: memoryview, order: str, depth: int) -> tuple[int, list[memoryview]]:
    """Require the elements that an array's class and shape call for. Return the class, and them."""
    _require_depth(depth)
    if not (elements := list(_elements(data, order))):
        return 0, []
    parts = [part for _, part in elements]
    flags, _ = struct.unpack(f"{order}II", parts[0])
    mat_class = flags & 0xFF
    count = 1 if mat_class == _OPAQUE else math.prod(np.frombuffer(parts[1], f"{order}u4").tolist())
    plain, nested = 4 + 2 * (mat_class == _SPARSE) + bool(flags & _IS_COMPLEX), 0
    if mat_class in (_STRUCT, _OBJECT):
        plain = 5 + (mat_class == _OBJECT)
        nested = count * (len(parts[plain - 1]) // struct.unpack(f"{order}I", parts[plain - 2])[0])
    elif mat_class in (_CELL, _FUNCTION, _OPAQUE):
        plain, nested = 3 + (mat_class == _OPAQUE), count if mat_class == _CELL else 1
    if mat_class != _SPARSE:
        limits.require_memory(8 * count, "a variable")
    kinds = [kind for kind, _ in elements]
    is_whole = len(kinds) == plain + nested and (mat_class == _OPAQUE or len(parts[1]) >= 8)
    if not (is_whole and {*kinds[:plain]} <= _PLAIN_TYPES and {*kinds[plain:]} <= {_MATRIX}):
        raise damaged(_KIND, "a variable's parts do not fit its class and shape")
    for part in parts[plain:]:
        _checked_matrix(part, order, depth + 1)
    return mat_class, parts
