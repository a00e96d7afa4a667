"""Guarded access to any HDF5 file: no other file is opened, and memory is bounded.

Reach objects through `member` and `datasets` only. Indexing an h5py group follows links, and even
asking a virtual dataset for its shape can open the files behind it.
"""

import contextlib
import importlib
import math
import re
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from attitude import _progress, limits
from attitude._math.blocks import spans
from attitude.errors import AttitudeError, FormatError, warn
from attitude.formats.diagnostics import located
from attitude.formats.source import Source

_MOST_SOFT_LINKS = 16
_BYTES_PER_READ = 8 << 20
_ALWAYS_PLAUSIBLE = 32 << 20
_BEST_COMPRESSION = 2000
"""Deflate reaches about 1,030 to 1 on constant data."""
_IN_USE = re.compile("already open for write|SWMR .* flag not the same")
_BUSY = "The file is open for writing in another program; read it once that has closed it"
_NOT_DAMAGE = (FileNotFoundError, PermissionError, IsADirectoryError, BlockingIOError)


@contextlib.contextmanager
def opened(source: Source) -> Iterator[h5py.File]:
    """Open for reading. Whatever h5py raises inside the block becomes a `FormatError`."""
    try:
        with source.local_path() as path, _open(path) as file:
            yield file
    except (AttitudeError, *_NOT_DAMAGE):
        raise
    except Exception as error:
        frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
        if not any(frame.f_globals.get("__name__", "").startswith("h5py") for frame in frames):
            raise
        raise FormatError(
            f"the file is cut short, damaged or not HDF5 ({error}). Get it again.", path=source.path
        ) from error


def _open(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if not isinstance(error, BlockingIOError) and not _IN_USE.search(str(error)):
            raise
        try:
            file = h5py.File(path, "r", swmr=True)
        except OSError:
            if isinstance(error, BlockingIOError):
                raise BlockingIOError(error.errno, _BUSY, str(path)) from error
            raise FormatError(
                f"t{_BUSY[1:]}. If that program has died, `h5clear -s` on a copy clears its mark."
            ) from error
    warn("the file is still open to a writer (SWMR), so what it holds so far was read.")
    return file


def member(group: h5py.Group, name: str) -> h5py.Group | h5py.Dataset | None:
    """Return the group or dataset at a path, or None. Only links within the file are followed."""
    found = group.file if name.startswith("/") else group
    steps, soft_links = name.split("/"), 0
    while steps:
        step = steps.pop(0)
        if step in ("", "."):
            continue
        key = step.encode(errors="surrogateescape")
        if not isinstance(found, h5py.Group) or not found.id.links.exists(key):
            return None
        kind = found.id.links.get_info(key).type
        if kind == h5py.h5l.TYPE_HARD:
            found = found[key]
        elif kind != h5py.h5l.TYPE_SOFT:
            raise _elsewhere(name, "a link to another file")
        elif (soft_links := soft_links + 1) > _MOST_SOFT_LINKS:
            raise FormatError(f"the links at {name} run in a circle. Name the dataset itself.")
        else:
            target = found.id.links.get_val(key).decode(errors="surrogateescape")
            found = found.file if target.startswith("/") else found
            steps[:0] = target.split("/")
    if isinstance(found, h5py.Dataset):
        _require_inside(found)
    return found if isinstance(found, h5py.Group | h5py.Dataset) else None


def referred_to(file: h5py.File, reference: h5py.Reference) -> h5py.Group | h5py.Dataset:
    """Return the object that a reference points at, under the guard of `member`."""
    if isinstance(found := file[reference], h5py.Dataset):
        _require_inside(found)
    return found


def datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    """Return, by path without the leading slash, each dataset whose data are in this file."""
    found = {}
    waiting, seen = [("", file["/"])], set()
    while waiting:
        prefix, group = waiting.pop()
        if group.id in seen:
            continue
        seen.add(group.id)
        for key in group.id:
            if group.id.links.get_info(key).type != h5py.h5l.TYPE_HARD:
                continue
            name, item = prefix + key.decode(errors="surrogateescape"), group[key]
            if isinstance(item, h5py.Group):
                waiting.append((f"{name}/", item))
            elif isinstance(item, h5py.Dataset) and _outside(item) is None:
                found[name] = item
    return dict(sorted(found.items()))


def load(dataset: h5py.Dataset, rows: slice | None = None) -> NDArray[Any]:
    """Read a dataset, or a run of rows along its first axis, if that fits the memory limit."""
    _require_inside(dataset)
    try:
        return _values(dataset, rows)
    except OSError as error:
        if not _missing_filters(dataset):
            raise
        # Importing it is what registers its filters.
        with contextlib.suppress(ImportError):
            importlib.import_module("hdf5plugin")
        if missing := _missing_filters(dataset):
            raise FormatError(
                f"{dataset.name} is compressed with the HDF5 filter {' and '.join(missing)}, which "
                "is not installed here. `pip install hdf5plugin` adds the usual ones; for another, "
                "set HDF5_PLUGIN_PATH to its folder."
            ) from error
    return _values(dataset, rows)


def _missing_filters(dataset: h5py.Dataset) -> list[str]:
    properties = dataset.id.get_create_plist()
    filters = map(properties.get_filter, range(properties.get_nfilters()))
    return [
        f"{code} ({name.decode(errors='replace')[:40]})".removesuffix(" ()")
        for code, _, _, name in filters
        if not h5py.h5z.filter_avail(code)
    ]


def _values(dataset: h5py.Dataset, rows: slice | None) -> NDArray[Any]:
    shape, dtype, chunks = dataset.shape, dataset.dtype, dataset.chunks
    if shape is None:
        raise FormatError(f"the dataset {dataset.name} holds no data.")
    first, end, _ = (rows or slice(None)).indices(shape[0] if shape else 1)
    count, row_size = max(end - first, 0), math.prod(shape[1:]) * dtype.itemsize
    _require_room(dataset, max(count * row_size, math.prod(chunks or ()) * dtype.itemsize))
    if not shape:
        return np.asarray(dataset[()])
    if count * row_size <= _BYTES_PER_READ or dtype.hasobject or dtype.subdtype:
        return np.asarray(dataset[first:end])
    chunk_rows = chunks[0] if chunks else 1
    values = np.empty((count, *shape[1:]), dtype)
    for span in spans(count, max(_BYTES_PER_READ // (row_size * chunk_rows), 1) * chunk_rows):
        dataset.read_direct(values, np.s_[first + span.start : first + span.stop], span)
        _progress.report(span.stop, count)
    return values


def text_attribute(item: h5py.Group | h5py.Dataset, name: str) -> str | None:
    """Return an attribute that holds one string or number as text; otherwise None."""
    if name not in item.attrs:
        return None
    value = np.asarray(item.attrs[name])
    single = value.item() if value.size == 1 else None
    if isinstance(single, bytes):
        return single.decode(errors="replace")
    return str(single) if isinstance(single, str | int | float) else None


def _require_room(dataset: h5py.Dataset, size: int) -> None:
    if size > limits.current().memory_bytes:
        with located():
            limits.require_memory(size, f"the dataset {dataset.name}")
    if size > _ALWAYS_PLAUSIBLE:
        stored = min(dataset.id.get_storage_size(), dataset.file.id.get_filesize())
        if size > stored * _BEST_COMPRESSION:
            raise FormatError(
                f"the dataset {dataset.name} claims {size:,} bytes of memory, but the file stores "
                f"{stored:,} for it. It was never filled, or is damaged; write it again."
            )


def _outside(dataset: h5py.Dataset) -> str | None:
    properties = dataset.id.get_create_plist()
    if properties.get_layout() == h5py.h5d.VIRTUAL:
        return "a virtual dataset"
    return "in external storage" if properties.get_external_count() else None


def _require_inside(dataset: h5py.Dataset) -> None:
    if kind := _outside(dataset):
        raise _elsewhere(dataset.name, kind)


def _elsewhere(name: str, kind: str) -> FormatError:
    return FormatError(
        f"{name} is {kind}, and other files are never opened on a file's word. Read the file "
        "that holds the data, or copy the data into this one."
    )
