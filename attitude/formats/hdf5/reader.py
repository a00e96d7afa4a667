"""Reading histories and graphs from HDF5."""

import contextlib
from collections.abc import Iterator
from typing import Any

import h5py

from attitude.advice import keyword
from attitude.errors import FormatError, TimeError
from attitude.formats import own
from attitude.formats.dating import dated
from attitude.formats.hdf5 import access, schema
from attitude.formats.hdf5.stored import StoredHistory
from attitude.formats.source import Source
from attitude.geometry import Rotation
from attitude.history import AttitudeHistory
from attitude.history.checks import checked_window
from attitude.history.coverage import EARLIEST, LATEST
from attitude.time.instant import TimeLike

_OPTIONS_FOR_OUR_FILES = ("from_frame", "to_frame", "max_gap", "epoch")


def read(source: Source, **options: Any) -> list[AttitudeHistory]:
    """Read every history, or enough of each for a window. Most options are for others' files."""
    start, stop = options.pop("start", None), options.pop("stop", None)
    with access.opened(source) as file:
        if not schema.is_ours(file):
            from attitude.formats.hdf5.datasets import Datasets
            from attitude.formats.tabular.build import read_columns

            return [read_columns(Datasets(file), **options)]
        groups = schema.entries(file, own.HISTORY)
        if needless := [name for name in options if name not in _OPTIONS_FOR_OUR_FILES]:
            raise FormatError(
                "this file states its own layout and conventions, so "
                + keyword(needless[0])
                + " cannot be used with it. Leave that option out."
            )
        if "epoch" in options:
            # The window is given in dates, which the stored times do not have yet.
            start = stop = None
        histories = [_part(StoredHistory(group), start, stop) for group in groups]
    histories, max_gap = dated(histories, options.get("epoch")), options.get("max_gap")
    return histories if max_gap is None else [history.split_gaps(max_gap) for history in histories]


@contextlib.contextmanager
def columns(source: Source, **_: Any) -> Iterator[Any]:
    """Give the datasets of somebody else's file as columns; None for one of ours."""
    from attitude.formats.hdf5.datasets import Datasets

    with access.opened(source) as file:
        yield None if schema.is_ours(file) else Datasets(file)


@contextlib.contextmanager
def open_stored(source: Source) -> Iterator[list[StoredHistory] | None]:
    """Give the histories of one of our files, to be read in parts; None for anybody else's."""
    with access.opened(source) as file:
        is_ours = schema.is_ours(file)
        yield [StoredHistory(g) for g in schema.entries(file, own.HISTORY)] if is_ours else None


def _part(stored: StoredHistory, start: TimeLike | None, stop: TimeLike | None) -> AttitudeHistory:
    if start is None and stop is None:
        return stored.whole()
    try:
        low, high = checked_window(start, stop, stored.scale)
    except TimeError:
        # The caller cuts the window, and says what is wrong with it if this history is wanted.
        return stored.around(EARLIEST, EARLIEST)
    return stored.around(
        EARLIEST if low is None else int(low.nanoseconds),
        LATEST if high is None else int(high.nanoseconds),
    )


def read_links(source: Source) -> list[Rotation | AttitudeHistory]:
    with access.opened(source) as file:
        if not schema.is_ours(file):
            raise FormatError("the file holds no frame graph: it is not in the layout of one.")
        return [_link(group) for group in schema.entries(file, own.GRAPH)]


def _link(group: h5py.Group) -> Rotation | AttitudeHistory:
    kind = schema.text(group, "kind")
    if kind == "history":
        return StoredHistory(group).whole()
    if kind != "fixed":
        raise FormatError(f"the kind of {group.name} is 'fixed' or 'history'; got {kind[:60]!r}.")
    dataset = schema.dataset(group, "quaternion", "floats", (4,))
    with schema.located_at(group):
        return Rotation.from_quaternion(
            access.load(dataset),
            style=schema.text(dataset, "style"),
            from_frame=schema.text(group, "from_frame"),
            to_frame=schema.text(group, "to_frame"),
        )
