"""Checked access to the parts of version 1, which schemas/hdf5-layout-1.json describes."""

import sys
from contextlib import AbstractContextManager

import h5py

from attitude.errors import FormatError
from attitude.formats import own
from attitude.formats.diagnostics import located
from attitude.formats.hdf5 import access

TIME_UNITS = "ns"
RATE_UNITS = "rad/s"
TABLE_COLUMNS = ("first", "start", "stop", "interpolation", "degree", "has_rates")

_KINDS = {"integers": "iu", "floats": "f", "text": "SO"}


def is_ours(file: h5py.File) -> bool:
    return (access.text_attribute(file, "format") or "").strip().lower().startswith("attitude-")


def entries(file: h5py.File, kind: str) -> list[h5py.Group]:
    """Return the groups of a file's histories, or of its graph's links, in order."""
    own.require_kind(text(file, "format"), access.text_attribute(file, "version"), kind)
    parent = group(file, "histories" if kind == own.HISTORY else "links")
    return [group(parent, str(position)) for position in range(len(parent))]


def group(parent: h5py.Group, name: str) -> h5py.Group:
    found = access.member(parent, name)
    if not isinstance(found, h5py.Group):
        raise _missing(parent, f"group {name!r}")
    return found


def dataset(
    parent: h5py.Group, name: str, holds: str, shape: tuple[int | None, ...]
) -> h5py.Dataset:
    """Return a dataset of "integers", "floats" or "text"; None in `shape` is any size but 0."""
    found = access.member(parent, name)
    if not isinstance(found, h5py.Dataset):
        raise _missing(parent, f"dataset {name!r}")
    actual = found.shape or ()
    fits = len(actual) == len(shape) and all(
        size > 0 if wanted is None else size == wanted
        for size, wanted in zip(actual, shape, strict=True)
    )
    if not fits or found.dtype.kind not in _KINDS[holds]:
        raise FormatError(
            f"{found.name} must hold {holds} of shape {str(shape).replace('None', 'n')}; got "
            f"{found.dtype} of shape {actual}. Write the file again."
        )
    return found


def text(item: h5py.Group | h5py.Dataset, name: str) -> str:
    value = access.text_attribute(item, name)
    if value is None:
        raise _missing(item, f"attribute {name!r}")
    return value


def require_units(item: h5py.Dataset, units: str) -> None:
    if (stated := text(item, "units")) != units:
        raise FormatError(f"the units of {item.name} must be {units!r}; got {stated[:60]!r}.")


def located_at(item: h5py.Group, first_row: int = 0) -> AbstractContextManager[None]:
    """Report bad values as faults of the file, with their group and row."""
    return located(rows=range(first_row, sys.maxsize), noun="row", prefix=item.name)


def _missing(item: h5py.Group | h5py.Dataset, what: str) -> FormatError:
    return FormatError(
        f"{item.name} has no {what}, which format version {own.VERSION} requires. "
        "Write the file again."
    )
