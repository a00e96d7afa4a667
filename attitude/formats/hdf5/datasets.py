"""Other people's HDF5, whose datasets the options name as they name a table's columns."""

import functools
import itertools
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from attitude.advice import keyword
from attitude.errors import FormatError, counted, warn
from attitude.formats.hdf5 import access, cf
from attitude.formats.hdf5.catalogue import Catalogue
from attitude.formats.tabular.arrays import ArrayColumns
from attitude.formats.tabular.columns import Column, Evidence
from attitude.formats.tabular.options import FORMS, Options
from attitude.formats.tabular.selection import (
    RATE_CONVENTIONS,
    Selection,
    UnclearColumnsError,
    attitude_options,
    signed_items,
)
from attitude.formats.tabular.source import Block

_MAY_BE_TEXT = ("time", "channels")
_WRITERS_LEAD = 0.1
"""The share by which one dataset of a live file may be ahead; more suggests another sample rate."""
_MOST_TIME_PARTS = 6
"""From year to second."""
_MOST_COMPONENTS = 4096
"""More than any table of telemetry has; beyond it lie images, which would be slow to split."""


class Datasets(ArrayColumns):
    """An open file. It may hold thousands of datasets, so only those named become columns."""

    position_name = "index"

    def __init__(self, file: h5py.File) -> None:
        super().__init__({}, first_row=0)
        self._catalogue = Catalogue(file, access.datasets(file))
        self._loaded: dict[str, NDArray[Any]] = {}
        self._time_dimensions: set[h5py.h5d.DatasetID] = set()
        self._rows: slice | None = None

    def select(self, options: Options, *, bare: bool) -> Selection:
        catalogue = self._catalogue
        form, choice = options.attitude()
        if choice is None:
            raise UnclearColumnsError(
                "this is not one of our HDF5 files, so name its datasets: "
                + keyword("time")
                + "; "
                + attitude_options()
                + "; and "
                + keyword("rates")
                + " if any."
                + catalogue.likely(),
                "quaternion" if catalogue.has_quaternions() else None,
            )
        items = catalogue.items(choice)
        path, _, _ = catalogue.locate(items[0], form)
        catalogue.group = path[: path.rfind("/") + 1]
        times = [] if options.step else catalogue.items(options.time or catalogue.only_time(path))
        named = [] if options.rates is None else signed_items(catalogue.items(options.rates))[0]
        others = self._datasets(items, form) + self._datasets(named, "rates")
        self._align(self._datasets(times, "time"), others)
        time = self._take(times, "time", None)[0] if times else []
        attitude, _ = self._take(items, form, FORMS.get(form))
        rates: list[Column] = []
        signs, unread = [1.0] * 3, ""
        if options.rates is not None:
            items, signs = signed_items(catalogue.items(options.rates))
            rates, widths = self._take(items, "rates", 3)
            signs = np.repeat(signs, widths).tolist()
        elif beside := catalogue.rates_beside():
            unread = f"{beside} was not read. For rates, give " + keyword("rates")
            unread += ", " + RATE_CONVENTIONS + "."
        calendars = [cf.calendar_of(dataset) for dataset in self._datasets(times, "time")]
        return Selection(
            time,
            form,
            attitude,
            rates,
            rate_signs=signs,
            unread_rates=unread,
            time_scale=next((c.scale for c in reversed(calendars) if c.scale), None),
            counts_leaps=calendars[0].counts_leaps if calendars else None,
            evidence={"time": Evidence.NAMES},
        )

    def blocks(self, chosen: Selection) -> Iterator[Block]:
        yield from super().blocks(chosen)
        # The rows have been copied, and cleaning them needs the room.
        self._loaded.clear()
        self._values.clear()

    def _datasets(self, items: list[str | int], option: str) -> list[h5py.Dataset]:
        catalogue = self._catalogue
        return [catalogue.datasets[catalogue.locate(item, option)[0]] for item in items]

    def _align(self, times: list[h5py.Dataset], others: list[h5py.Dataset]) -> None:
        """Note the dimension of time. Where datasets grow along it, keep the rows that all have."""
        self._time_dimensions = {s for t in times for axis in cf.dimensions_of(t)[:1] for s in axis}
        datasets = [*times, *others]
        if not all(dataset.shape and dataset.maxshape[0] is None for dataset in datasets):
            return
        fewest, most = (extreme(len(dataset) for dataset in datasets) for extreme in (min, max))
        is_live = self._catalogue.file.swmr_mode and most - fewest <= 1 + _WRITERS_LEAD * most
        if 0 < fewest < most and (is_live or all(self._time_axis(d) == 0 for d in others)):
            self._rows = slice(fewest)
            warn(f"left out the last {counted(most - fewest, 'row')}, which some datasets lack.")

    def _time_axis(self, dataset: h5py.Dataset) -> int | None:
        axes = enumerate(cf.dimensions_of(dataset))
        return next((axis for axis, scales in axes if scales & self._time_dimensions), None)

    def _take(
        self, items: list[str | int], option: str, wanted: int | None
    ) -> tuple[list[Column], list[int]]:
        """Add the columns that an option names. Return them, and how many each item gave."""
        groups = [self._columns_of(item, option) for item in items]
        columns = [column for group in groups for column in group]
        if not columns or len(columns) != (wanted or min(len(columns), _MOST_TIME_PARTS)):
            raise FormatError(
                keyword(option) + f" takes {wanted or 1} value(s) for each sample; "
                f"{', '.join(map(str, items))} has {len(columns)}." + self._catalogue.likely()
            )
        return columns, [*map(len, groups)]

    def _columns_of(self, item: str | int, option: str) -> list[Column]:
        path, field, part = self._catalogue.locate(item, option)
        dataset = self._catalogue.datasets[path]
        if path not in self._loaded:
            self._loaded[path] = access.load(dataset, self._rows)
        array, unit = self._loaded[path], cf.unit_of(dataset)
        if option in _MAY_BE_TEXT and array.dtype == "S1" and array.ndim == 2:
            # NetCDF's text is an array of characters.
            array = np.ascontiguousarray(array).view(f"S{max(array.shape[1], 1)}")
        fields = [field] if field else array.dtype.names or [None]
        tables = [self._split(array[name] if name else array, path, part) for name in fields]
        widths = [table.shape[1] for table in tables]
        components = [
            (f"{name or path.rpartition('/')[2]}{f'[{i}]' * (width > 1)}", table[:, i], before + i)
            for name, table, width, before in zip(
                fields, tables, widths, itertools.accumulate(widths, initial=0), strict=False
            )
            for i in range(width)[part if width > 1 else slice(None)]
        ]
        unpacked = functools.partial(
            cf.unpacked, dataset=dataset, text=option in _MAY_BE_TEXT, components=sum(widths)
        )
        return [
            column
            for title, values, index in (components[part] if len(fields) > 1 else components)
            for column in self.add(title, unpacked(values, component=index), unit)
        ]

    def _split(self, array: NDArray[Any], path: str, part: slice) -> NDArray[Any]:
        """Return a column for each component. The samples run along the first axis, or the last."""
        shape = array.shape or (1,)
        count = self._row_count() or max(shape)
        if (
            not array.size
            or count not in (shape[0], shape[-1])
            or array.size > _MOST_COMPONENTS * count
        ):
            raise FormatError(
                f"{path} has shape {array.shape}, but there are {count:,} times."
                if array.size
                else f"{path} is empty."
            )
        is_first = shape[0] == count and not (
            shape[-1] == count and self._time_axis(self._catalogue.datasets[path]) == len(shape) - 1
        )
        if not is_first and len(shape) > 2 and part == slice(None):
            raise FormatError(
                f"{path} has shape {shape}, which leaves open whether its matrices are stored by "
                f"rows or by columns. Name the nine elements row by row: '{path}[0],{path}[1],...'."
            )
        return array.reshape(count, -1) if is_first else array.reshape(-1, count).T
